"""From ranges to a position, with no prior knowledge of it. Arrays are (epoch, satellite)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from wad_core.arrays import Bools, Floats, dot, norm
from wad_core.gnss import troposphere
from wad_core.gnss.frames import SEMI_MAJOR_M, ecef_to_geodetic, elevation_azimuth, enu_axes
from wad_core.gnss.orbits import line_of_sight
from wad_user.receiver.protection import CLOCK, UP, Fit, guarded_inverse

_LINEAR_M = 300.0  # over a step this long, a range departs from its linearisation by 2 mm
_PASSES = 6
_LOWEST_M = -1000.0  # keeps the troposphere model finite for a wild trial position
_LORENTZ = np.array([1.0, 1.0, 1.0, -1.0])


@dataclass(frozen=True)
class TrialGeometry:
    """The satellites as seen from a trial position."""

    time_s: Floats  # (epoch,)
    ecef_m: Floats  # (epoch, 3)
    axes: Floats  # (epoch, 3, 3): east, north and up
    lat_rad: Floats  # (epoch, 1), as are the next two
    lon_rad: Floats
    height_m: Floats
    range_m: Floats
    los_ecef: Floats  # (epoch, satellite, 3), as is the next
    los_enu: Floats
    elevation_rad: Floats
    azimuth_rad: Floats

    def troposphere_m(self, above_m: Floats | float = 0.0) -> Floats:
        """The modelled slant delay at, or so far above, the trial position."""
        height_m = np.maximum(self.height_m + above_m, _LOWEST_M)
        zenith_m = troposphere.zenith_delay_m(self.lat_rad, height_m, self.time_s[:, None])
        return zenith_m * troposphere.mapping(self.elevation_rad)


@dataclass(frozen=True)
class Fix:
    """A solved position; NaN where there is none."""

    ecef_m: Floats  # (epoch, 3)
    clock_m: Floats  # (epoch,)
    tropo_m: Floats
    residual_m: Floats  # also of the satellites that were left out


def look(time_s: Floats, ecef_m: Floats, sat_ecef_m: Floats) -> TrialGeometry:
    """The geometry from positions (epoch, 3) to satellites (epoch, satellite, 3)."""
    lat_rad, lon_rad, height_m = ecef_to_geodetic(ecef_m)
    axes = enu_axes(lat_rad, lon_rad)
    range_m, los_ecef = line_of_sight(sat_ecef_m, ecef_m[:, None])
    los_enu = los_ecef @ axes.swapaxes(-1, -2)
    place = lat_rad[:, None], lon_rad[:, None], height_m[:, None]
    return TrialGeometry(
        time_s, ecef_m, axes, *place, range_m, los_ecef, los_enu, *elevation_azimuth(los_enu)
    )


def rough_position(sat_ecef_m: Floats, range_m: Floats, used: Bools) -> Floats:
    """Bancroft's closed form (epoch, 3), good to some tens of metres; NaN with fewer than four satellites."""
    rows = np.where(used[..., None], np.concatenate([sat_ecef_m, range_m[..., None]], axis=-1), 0)
    targets = np.stack([used.astype(float), dot(rows * _LORENTZ, rows) / 2], axis=-1)
    inverse, _ = guarded_inverse(rows.swapaxes(-1, -2) @ rows, used)
    u, v = np.moveaxis(inverse @ (rows.swapaxes(-1, -2) @ targets), -1, 0)
    a = dot(u * _LORENTZ, u)
    half_b = dot(u * _LORENTZ, v) - 1
    c = dot(v * _LORENTZ, v)
    root = np.sqrt(np.maximum(half_b**2 - a * c, 0))
    one, other = (((sign * root - half_b) / a)[:, None] * u[:, :3] + v[:, :3] for sign in (1, -1))
    nearer = np.abs(norm(one) - SEMI_MAJOR_M) <= np.abs(norm(other) - SEMI_MAJOR_M)

    # At times the false root also lies near the surface, but on the far side, with the satellites below it.
    mean_sat_m = rows[..., :3].sum(axis=1) / np.maximum(used.sum(axis=1), 1)[:, None]
    one_sees, other_sees = (dot(mean_sat_m - place_m, place_m) > 0 for place_m in (one, other))
    better = np.where(one_sees == other_sees, nearer, one_sees)
    return np.asarray(np.where(better[:, None], one, other))


def solve(sight: TrialGeometry, fit: Fit, corrected_m: Floats) -> Fix:
    """One linear step from the trial position, for ranges corrected for all but the troposphere."""
    used = fit.weighted_geometry[..., CLOCK] > 0
    step_m = np.zeros((len(sight.time_s), 4))
    for _ in range(2):  # the second time with the troposphere at the height just found
        tropo_m = sight.troposphere_m(np.nan_to_num(step_m[:, UP, None]))
        excess_m = corrected_m - tropo_m - sight.range_m
        step_m = dot(fit.projection, np.where(used, excess_m, 0)[:, None])
    residual_m = excess_m + dot(sight.los_enu, step_m[:, None, :CLOCK]) - step_m[:, CLOCK, None]
    return Fix(
        sight.ecef_m + (step_m[:, None, :CLOCK] @ sight.axes)[:, 0], step_m[:, CLOCK], tropo_m, residual_m
    )


class _Positioned(Protocol):
    @property
    def ecef_m(self) -> Floats: ...


Result = TypeVar("Result", bound=_Positioned)


def converge(start_ecef_m: Floats, attempt: Callable[[Floats], Result]) -> tuple[Result, Bools]:
    """Repeat an attempt, moving on only those epochs whose step was long; and which never came to rest."""
    for _ in range(_PASSES):
        result = attempt(start_ecef_m)
        moving = norm(result.ecef_m - start_ecef_m) > _LINEAR_M
        if not moving.any():
            break
        start_ecef_m = np.where(moving[:, None], result.ecef_m, start_ecef_m)
    return result, moving
