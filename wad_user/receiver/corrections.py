"""From what a user holds and its lines of sight to range corrections and their variances.

Held arrays broadcast against the lines of sight, so one call can serve many users.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wad_core.arrays import Floats, Ints, dot
from wad_core.sbas import covariance
from wad_core.sbas.grid import pierce_point
from wad_core.sbas.interpolation import forbidden, interpolate
from wad_user.reasons import Reason, first_reason
from wad_user.store import MessageStore
from wad_user.store.held import HeldSatellites


@dataclass(frozen=True)
class SlantIonosphere:
    """The L1 delay along each line of sight; without one, NaN with an infinite variance and a reason."""

    delay_m: Floats
    var_m2: Floats
    reason: Ints
    pierce_lat_rad: Floats
    pierce_lon_rad: Floats
    obliquity: Floats


def long_term_correction_m(held: HeldSatellites, los_ecef: Floats) -> Floats:
    """The long-term clock and orbit corrections as one range, with the sign of a fast correction."""
    return held.delta_clock_m - dot(held.delta_ecef_m, los_ecef)


def range_correction_m(held: HeldSatellites, los_ecef: Floats) -> Floats:
    """What to add to a pseudorange before it is compared with the broadcast orbit and clock."""
    return held.fast_m + held.range_rate_m + long_term_correction_m(held, los_ecef)


def delta_udre(held: HeldSatellites, los_ecef: Floats, lat_rad: ArrayLike, lon_rad: ArrayLike) -> Floats:
    """The factor on σ_UDRE from type 28 or 27. The user's place broadcasts against `los_ecef[..., 0]`."""
    factor = covariance.delta_udre(held.covariance_factor, los_ecef, held.eps_covariance)
    for number, service in enumerate(held.services):
        if any(service):
            regional = service.delta_udre(np.degrees(lat_rad), np.degrees(lon_rad))
            factor = np.where(held.service == number, np.maximum(factor, regional), factor)
    return factor


def flt_var_m2(held: HeldSatellites, delta: Floats) -> Floats:
    """σ²_flt, the variance left after fast and long-term corrections (DO-229D J.2.2), given δUDRE."""
    terms_m = held.eps_fast_m, held.eps_range_rate_m, held.eps_long_term_m, held.eps_en_route_m
    with np.errstate(invalid="ignore"):  # no UDREI, and a null matrix
        udre_m = np.where(np.isinf(held.sigma_udre_m), np.inf, held.sigma_udre_m * delta)
    added_m2 = (udre_m + sum(terms_m)) ** 2
    if not held.root_sum_square.any():
        return np.asarray(added_m2)
    squared_m2: Floats = udre_m**2 + sum(term**2 for term in terms_m)
    return np.asarray(np.where(held.root_sum_square, squared_m2, added_m2))


def grid_ionosphere(
    store: MessageStore,
    time_s: Floats,
    lat_rad: ArrayLike,
    lon_rad: ArrayLike,
    los_enu: Floats,
    missed: int = 0,
    precision: bool = True,
) -> SlantIonosphere:
    """Slant delay and σ²_UIRE from the grid, for times (epoch,) and lines of sight (epoch, ..., 3)."""
    pierce_lat_rad, pierce_lon_rad, obliquity = pierce_point(lat_rad, lon_rad, los_enu)
    cells = store.cells(time_s, pierce_lat_rad, pierce_lon_rad)
    held = store.grid(time_s, cells.points, precision=precision, missed=missed)
    delay_m, var_m2 = interpolate(cells, held.delay_m, held.var_m2)
    faults = {
        Reason.OUTSIDE_GRID: ~(cells.in_mask[..., 0] | cells.in_mask[..., 1]),
        Reason.GRID_DONT_USE: forbidden(cells, held.delay_m),
        Reason.GRID_NOT_MONITORED: np.isnan(delay_m),
    }
    return SlantIonosphere(
        obliquity * delay_m,
        obliquity**2 * var_m2,
        first_reason(faults),
        pierce_lat_rad,
        pierce_lon_rad,
        obliquity,
    )
