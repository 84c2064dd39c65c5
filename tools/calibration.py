"""Sets simulated days beside real ones, measured alike, in docs/simulation.md. Half a minute of CPU."""

from collections.abc import Sequence

import numpy as np

from tools.docs import SHARED_DATA, replace_block
from wad.evaluate.metrics.own_delays import DelayMeter
from wad.evaluate.results.tables import Table
from wad.inputs.dataset import Dataset, open_dataset
from wad.simulate.scenario import load_scenario
from wad.simulate.world import Simulation
from wad_core.arrays import Floats, concatenate, dot, zero_unless
from wad_core.gnss.frames import elevation_azimuth, enu_axes_at
from wad_core.gnss.orbits import line_of_sight, satellite_state
from wad_core.gnss.signals import L1, L2, carrier_delay_m, divergence_free
from wad_core.sbas.grid import obliquity
from wad_user.receiver.protection import UP, weighted_fit

SEEDS = range(1, 11)
DAYS = {"storm-2003-303": ("storm",), "geonet-2011-070": ("quiet", "active")}
_MASK_RAD = np.radians(10)
_SLIP_M = 3.0  # a larger step in 30 s is taken for a slip


def figures(dataset: Dataset) -> dict[str, float]:
    """Delays, rates and noise of a 30 s day, from the observations alone; the mean over its stations."""
    each = [_station_figures(dataset, station.id) for station in dataset.stations]
    return {name: float(np.mean([one[name] for one in each])) for name in each[0]}


def twin(real: Dataset, scenario: str, seed: int) -> Dataset:
    """A simulation of the same stations and day."""
    return Simulation(real.stations, load_scenario(scenario), real.start_s, seed=seed).dataset()


def _station_figures(dataset: Dataset, station_id: str) -> dict[str, float]:
    observed, marker_m = (
        concatenate(list(dataset.observations(station_id))),
        dataset.station(station_id).marker_ecef_m,
    )
    assert marker_m is not None
    time_s, sets = observed.time_s, dataset.ephemerides
    sat_ecef_m, _ = satellite_state(sets, sets.newest(time_s), time_s[:, None])
    los_enu = line_of_sight(sat_ecef_m, marker_m)[1] @ enu_axes_at(marker_m).T
    elevation_rad, azimuth_rad = elevation_azimuth(los_enu)
    meter = DelayMeter(sets)
    meter.add(observed, elevation_rad, azimuth_rad)
    slant_m = np.where(elevation_rad >= _MASK_RAD, meter.release(np.inf), np.nan)
    vertical_m = slant_m / obliquity(elevation_rad)
    hourly_m = [np.nanmedian(hour) for hour in np.array_split(vertical_m, 24)]
    scatter_m = _scatter_m(vertical_m, los_enu * obliquity(elevation_rad)[..., None])

    carriers_m = observed.carrier_m[..., L1], observed.carrier_m[..., L2]
    step_m = np.diff(carrier_delay_m(*carriers_m), axis=0)
    locked = ~observed.lost_lock[1:, :, : L2 + 1].any(axis=-1) & (np.diff(time_s) < 31)[:, None]
    step_m[~(locked & (elevation_rad[1:] >= _MASK_RAD) & (np.abs(step_m) < _SLIP_M))] = np.nan
    noise_m = np.abs(np.diff(observed.code_m[..., L1] - divergence_free(*carriers_m), axis=0))
    in_view = np.where(elevation_rad >= np.radians(5), 1.0, np.inf)
    vdop = np.sqrt(weighted_fit(los_enu, in_view).covariance_m2[:, UP, UP])
    return {
        "Vertical delay, lowest hour": min(hourly_m),
        "Vertical delay, highest hour": max(hourly_m),
        "Largest slant delay": np.nanmax(slant_m),
        "Scatter about a plane, median": np.nanmedian(scatter_m),
        "Scatter about a plane, 99 %": np.nanpercentile(scatter_m, 99),
        "Change in 30 s, median": np.nanmedian(np.abs(step_m)),
        "Change in 30 s, 99 %": np.nanpercentile(np.abs(step_m), 99),
        "Change in 30 s, 99.9 %": np.nanpercentile(np.abs(step_m), 99.9),
        "Change of that change, median": np.nanmedian(np.abs(np.diff(step_m, axis=0))),
        "Change of that change, 99 %": np.nanpercentile(np.abs(np.diff(step_m, axis=0)), 99),
        "Code noise step below 20°, median": np.nanmedian(noise_m[elevation_rad[1:] < np.radians(20)]),
        "Code noise step above 45°, median": np.nanmedian(noise_m[elevation_rad[1:] > np.radians(45)]),
        "VDOP above 5°, median (no unit)": np.nanmedian(vdop),
        "VDOP above 5°, 99 % (no unit)": np.nanpercentile(vdop, 99),
    }


def _scatter_m(vertical_m: Floats, reach: Floats) -> Floats:
    """Each epoch's standard deviation about the best plane through six or more pierce points."""
    rich = np.isfinite(vertical_m).sum(axis=1) >= 6
    used = np.isfinite(vertical_m[rich])
    design = zero_unless(used[..., None], np.insert(reach[rich, :, :2], 0, 1, axis=-1))
    values_m = zero_unless(used, vertical_m[rich])
    left_m = values_m - (design @ (np.linalg.pinv(design) @ values_m[..., None]))[..., 0]
    return np.asarray(np.sqrt(dot(left_m, left_m) / (used.sum(axis=1) - 3)))


def _cell(values: Sequence[float]) -> str:
    low, middle, high = (
        f"{value:.{max(1 - int(np.floor(np.log10(abs(value)))), 0)}f}"
        for value in np.percentile(values, [0, 50, 100])
    )
    return middle if len(values) == 1 else f"{middle} ({low} to {high})"


def main() -> None:
    columns = {}
    for day, scenarios in DAYS.items():
        real = open_dataset([SHARED_DATA / day / "obs", SHARED_DATA / day / "nav"])
        columns[day] = [figures(real)]
        for scenario in scenarios:
            columns[f"`{scenario}` (simulated)"] = [figures(twin(real, scenario, seed)) for seed in SEEDS]
    names = columns[next(iter(DAYS))][0]
    rows = [[name, *(_cell([run[name] for run in runs]) for runs in columns.values())] for name in names]
    replace_block("docs/simulation.md", "calibration", Table("", ["L1 metres", *columns], rows).markdown())


if __name__ == "__main__":
    main()
