"""Whether the ranges of an epoch agree with each other. Arrays are (epoch, satellite)."""

from typing import NamedTuple

import numpy as np

from wad_core.arrays import Bools, Floats, dot, median, norm
from wad_user.receiver.protection import CLOCK, UNKNOWNS, weighted_fit

# Corrections reach 256 m, and the atmosphere and the Earth's rotation some 200 m more.
GROSS_M = 1000.0
_LEAST_REDUNDANCY = 1e-6  # below this share of its variance, a range's residual is rounding error


class OutlierTest(NamedTuple):
    """Both are 0 for a range that is left out, or that no other one checks."""

    sigmas: Floats  # the residual over its own sigma
    error_m: Floats  # the range's error, if all others are right


def outlier_test(los_enu: Floats, var_m2: Floats, residual_m: Floats) -> OutlierTest:
    """Baarda's w-test of each range against the others. An infinite variance leaves a satellite out."""
    used = np.isfinite(var_m2) & np.isfinite(residual_m)
    fit = weighted_fit(los_enu, np.where(used, var_m2, np.inf))
    geometry = np.concatenate([-los_enu, np.ones_like(los_enu[..., :1])], axis=-1)

    # The residuals may come from other weights, so fit them once more with these.
    step_m = dot(fit.projection, np.where(used, residual_m, 0)[:, None])
    refitted_m = residual_m - dot(geometry, step_m[:, None])

    redundancy = 1 - dot(geometry, fit.projection.swapaxes(-1, -2))
    checked = (fit.weighted_geometry[..., CLOCK] > 0) & (redundancy > _LEAST_REDUNDANCY)
    redundancy = np.where(checked, redundancy, np.nan)
    sigmas = refitted_m / np.sqrt(var_m2 * redundancy)
    return OutlierTest(np.where(checked, sigmas, 0), np.where(checked, refitted_m / redundancy, 0))


def grossly_inconsistent(ecef_m: Floats, sat_ecef_m: Floats, range_m: Floats, used: Bools) -> Bools:
    """(epoch,): whether uncorrected ranges miss their own rough position (epoch, 3) by a kilometre.

    Such a position may lie outside the grid, where too few satellites remain for the finer test.
    """
    clock_m = np.where(used, range_m - norm(sat_ecef_m - ecef_m[:, None]), np.nan)
    misfit_m = np.abs(clock_m - median(clock_m, axis=1))
    redundant = used.sum(axis=1) > UNKNOWNS  # the closed form can miss just four, in a poor geometry
    return np.asarray(redundant & (misfit_m > GROSS_M).any(axis=1))
