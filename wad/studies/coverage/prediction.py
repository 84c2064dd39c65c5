"""What the master station would broadcast from a geometry alone, by the code that makes the real bounds."""

from dataclasses import dataclass, replace

import numpy as np

from wad.master.bounds.covariance import range_covariance
from wad.master.bounds.service_area import ServiceArea
from wad.master.bounds.udre import covering_udrei, make_matrices
from wad.master.broadcast.corrections import GridCorrections
from wad.master.ionosphere.interface import GridPoints
from wad.master.ionosphere.mask import grid_mask
from wad.master.ionosphere.protection import make_protected
from wad.master.measure.geometry import Sites
from wad.master.measure.measurements import range_var_m2
from wad.master.settings import MasterSettings
from wad_core.arrays import Bools, Floats, Ints, zero_unless
from wad_core.gnss import troposphere
from wad_core.gnss.arcs import code_sigma_m, delay_var_factor, level_var_m2
from wad_core.gnss.frames import elevation
from wad_core.gnss.orbits import line_of_sight
from wad_core.progress import Progress, silent
from wad_core.sbas import covariance
from wad_core.sbas.indicators import UDREI_NOT_MONITORED
from wad_core.series import History, RestartingSum

# Sigmas at which the bias filter settles after some hours of a quiet ionosphere.
_SATELLITE_BIAS_M, _RECEIVER_BIAS_M = 0.25, 0.3
_TRACKED_S = 3_600.0  # assumed for the arcs that are under way at the first epoch
_EPOCHS = 48  # at a time


@dataclass(frozen=True)
class Prediction:
    """The bounds that a user holds who has missed no message, and so adds no degradation to them."""

    udrei: Ints  # (epoch, satellite)
    factor: Floats  # (epoch, satellite, 4, 4): R of type 28; with type 27, the one that gives δUDRE = 1
    grid: GridPoints
    givei: Ints  # (epoch, grid point)


def predict_broadcast(
    monitor_ecef_m: Floats,
    time_s: Floats,
    sat_ecef_m: Floats,
    settings: MasterSettings,
    station_up: Bools | None = None,
    progress: Progress = silent,
) -> Prediction:
    """UDREI, type 28 and GIVEI on a quiet day with settled filters, nominal receivers and no cycle slips.

    sat_ecef_m: (epoch, satellite, 3), NaN for one that is out. station_up: (epoch, station).
    """
    sites = Sites(monitor_ecef_m)
    grid = grid_mask(monitor_ecef_m, settings.ionosphere)
    area = ServiceArea(monitor_ecef_m, settings.broadcast)
    algorithm = make_protected(settings.ionosphere)
    up = np.ones((len(time_s), len(sites)), bool) if station_up is None else station_up
    step_s = np.diff(time_s, prepend=time_s[0] - _TRACKED_S)[:, None, None]
    information = RestartingSum()
    seen_before = History(1, 1.0)
    bounds = []
    givei = []
    for first in range(0, len(time_s), _EPOCHS):
        rows = slice(first, first + _EPOCHS)
        los_ecef = line_of_sight(sat_ecef_m[rows, None], monitor_ecef_m[:, None])[1]
        los_enu = sites.to_enu(los_ecef)
        elevation_rad = elevation(los_enu)
        seen = (elevation_rad >= np.radians(settings.measurements.elevation_mask_deg)) & up[rows, :, None]
        var_m2 = code_m2 = np.where(seen, code_sigma_m(elevation_rad) ** 2, np.nan)
        if settings.measurements.kind == "levelled":
            risen = seen_before.previous(seen) == 0
            var_m2 = level_var_m2(information.add(risen, zero_unless(seen, step_s[rows] / code_m2)), code_m2)
        weight = zero_unless(
            seen, 1 / range_var_m2(var_m2, troposphere.mapping(elevation_rad), settings.measurements)
        )
        code_weight = zero_unless(seen, 1 / code_m2)
        bounds.append(_satellite_bounds(sat_ecef_m[rows], los_ecef, weight, code_weight, area, settings))

        receiver_m2 = np.full(len(sites), _RECEIVER_BIAS_M**2)
        delay_m2 = delay_var_factor() * var_m2 + _SATELLITE_BIAS_M**2 + _RECEIVER_BIAS_M**2
        for now_s, los, slant_m2 in zip(time_s[rows].tolist(), los_enu, delay_m2, strict=True):
            points = sites.pierce_points(
                los, 0 * slant_m2, slant_m2, receiver_m2, np.zeros(slant_m2.shape, np.int64)
            )
            estimate = algorithm.estimate(now_s, replace(points, delay_m=None), grid)
            givei.append(
                GridCorrections.of(now_s, replace(estimate, delay_m=np.zeros(len(grid.band)))).givei[0]
            )
        progress("Predicting the broadcast", len(givei) / len(time_s))
    udrei, factor = map(np.concatenate, zip(*bounds, strict=True))
    return Prediction(udrei, factor, grid, np.array(givei))


def _satellite_bounds(
    sat_ecef_m: Floats,
    los_ecef: Floats,
    weight: Floats,
    code_weight: Floats,
    area: ServiceArea,
    settings: MasterSettings,
) -> tuple[Ints, Floats]:
    integrity = settings.integrity
    clocks = settings.clocks
    each = np.ones(sat_ecef_m.shape[:2])
    unit = each[..., None, None] * np.eye(3)
    orbit_m2 = unit * (clocks.along_sigma_m**2 + clocks.cross_sigma_m**2) / 2
    threat_m2 = unit * integrity.orbit_threat_m**2
    bias_m2 = each * _SATELLITE_BIAS_M**2
    _, cov_m2 = range_covariance(los_ecef, weight, code_weight, orbit_m2, threat_m2, bias_m2, integrity)
    with_type_28 = settings.broadcast.delta_udre_type == 28
    shapes = make_matrices(
        each[:, 0], cov_m2, sat_ecef_m, area.points_ecef_m, with_type_28, settings=settings.broadcast
    )
    udrei = covering_udrei(cov_m2, shapes, [np.arange(len(each))])
    udrei[np.count_nonzero(weight, axis=1) < integrity.min_stations] = UDREI_NOT_MONITORED
    factor = covariance.factor(shapes.exponent, shapes.diagonal, shapes.upper) * with_type_28
    factor[..., 3, 3] += ~(shapes.made & with_type_28)
    return udrei, factor
