"""Check the grid's bounds in the storm of 30 October 2003, for docs/storms.md: python -m tools.real_storm.

Two stations are too few for a master station. So their own delays go straight to the grid algorithms, without
some of the satellites, and the rays of those satellites are the users.
"""

from collections.abc import Sequence

import numpy as np

from tools.docs import SHARED_DATA, replace_block
from tools.storms import DEFAULT, PAGE
from wad.evaluate.metrics.delta_v import DELTA_V_LIMIT
from wad.evaluate.metrics.own_delays import DelayMeter
from wad.evaluate.results.tables import Table, number, percent
from wad.evaluate.threat.survey import Update
from wad.inputs.dataset import Dataset, open_dataset
from wad.master.broadcast.corrections import GridCorrections
from wad.master.ionosphere.interface import GridPoints
from wad.master.ionosphere.mask import grid_mask, lattice_mask, lattice_points
from wad.master.ionosphere.protection import make_protected
from wad.master.ionosphere.settings import IonosphereSettings
from wad.master.measure.geometry import Sites
from wad_core.arrays import Floats, concatenate, take
from wad_core.gnss.frames import elevation_azimuth, enu_axes_at
from wad_core.gnss.orbits import line_of_sight, satellite_state
from wad_core.gnss.signals import N_GPS
from wad_core.sbas.grid import N_POINTS
from wad_core.sbas.indicators import GIVE_VAR_M2
from wad_core.sbas.interpolation import interpolate, select_cells

CASES = {
    "adaptive": IonosphereSettings("adaptive", threat_model=False),
    DEFAULT: IonosphereSettings(),
    "kriging": IonosphereSettings("kriging"),
}
_GROUPS = 4  # of satellites, by PRN; each is withheld in turn
_MASK_RAD = np.radians(5)
_BIAS_M, _LEVEL_M = 0.5, 0.3  # assumed slant sigmas of a station's bias, and of the rest of an own delay


def own_pierce_points(dataset: Dataset, sites: Sites, interval_s: int) -> list[Update]:
    """Every station's own delays, at each grid update."""
    time_s = np.arange(dataset.start_s, dataset.end_s, interval_s)
    los_enu = np.zeros((len(time_s), len(sites), N_GPS, 3))
    delay_m = np.full(los_enu.shape[:-1], np.nan)
    for index, (station, marker_m) in enumerate(zip(dataset.stations, sites.ecef_m, strict=True)):
        observed = concatenate(list(dataset.observations(station.id)))
        rows = dataset.ephemerides.newest(observed.time_s)
        sat_ecef_m, _ = satellite_state(dataset.ephemerides, rows, observed.time_s[:, None])
        seen_enu = line_of_sight(sat_ecef_m, marker_m)[1] @ enu_axes_at(marker_m).T
        elevation_rad, azimuth_rad = elevation_azimuth(seen_enu)
        meter = DelayMeter(dataset.ephemerides)
        meter.add(observed, elevation_rad, azimuth_rad)
        slant_m = np.where(elevation_rad >= _MASK_RAD, meter.release(np.inf), np.nan)
        _, update, epoch = np.intersect1d(time_s, observed.time_s.round(), return_indices=True)
        los_enu[update, index] = seen_enu[epoch]
        delay_m[update, index] = slant_m[epoch]
    var_m2 = np.full(delay_m.shape[1:], _BIAS_M**2 + _LEVEL_M**2)
    bias_var_m2 = np.full(len(sites), _BIAS_M**2)
    arc = np.zeros(var_m2.shape, np.int64)
    return [
        (now_s, sites.pierce_points(los, slant_m, var_m2, bias_var_m2, arc))
        for now_s, los, slant_m in zip(time_s.tolist(), los_enu, delay_m, strict=True)
    ]


def withheld_residuals(updates: Sequence[Update], grid: GridPoints, settings: IonosphereSettings) -> Floats:
    """Each withheld ray against the grid of the update before: (2: residual and σ_UIVE in metres, ray)."""
    mask, lattice = lattice_mask(grid), lattice_points(grid)
    found = []
    for group in range(_GROUPS):
        algorithm = make_protected(settings)
        held_m, held_var_m2 = np.zeros(N_POINTS), np.full(N_POINTS, np.inf)
        for time_s, points in updates:
            withheld = points.prn % _GROUPS == group
            rays = take(points, withheld)
            assert rays.delay_m is not None
            cells = select_cells(rays.lat_rad, rays.lon_rad, mask)
            delay_m, var_m2 = interpolate(cells, held_m[cells.points], held_var_m2[cells.points])
            found.append([rays.delay_m - delay_m, np.sqrt(var_m2)])
            sent = GridCorrections.of(time_s, algorithm.estimate(time_s, take(points, ~withheld), grid))
            held_m[lattice] = sent.delay_m[0]
            held_var_m2[lattice] = GIVE_VAR_M2[sent.givei[0]]
    return np.hstack(found)


def main() -> None:
    dataset = open_dataset([SHARED_DATA / "storm-2003-303"])
    sites = Sites(np.array([station.marker_ecef_m for station in dataset.stations]))
    defaults = IonosphereSettings()
    updates = own_pierce_points(dataset, sites, defaults.update_interval_s)
    grid = grid_mask(sites.ecef_m, defaults)
    rows = []
    for name, settings in CASES.items():
        residual_m, sigma_m = withheld_residuals(updates, grid, settings)
        bounded = np.isfinite(residual_m + sigma_m)
        size_m = np.abs(residual_m[bounded])
        delta_v = size_m / sigma_m[bounded]
        counts = str(len(bounded)), percent(bounded.mean())
        above = str(np.sum(delta_v > DELTA_V_LIMIT))
        rows.append([name, *counts, number(size_m.max()), number(delta_v.max()), above])
    header = ["Algorithm", "Rays", "With a bound", "Largest residual", "Max δv", "Over 5.33"]
    replace_block(PAGE, "real-storm", Table("", header, rows).markdown())


if __name__ == "__main__":
    main()
