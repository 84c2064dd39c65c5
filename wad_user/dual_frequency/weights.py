"""Weights that minimise the proposed VPL while the vertical accuracy tests hold.

The VPL is convex in the vertical row s of the projection. At its minimum, s is the least-squares row for
the variances

    K σ_ff,i² / σ  +  (b_i + μ_i B_i) / |s_i|  +  ν σ_accuracy,i² / σ_accuracy

where μ shares 1 among the hypotheses that reach the VPL, K is their μ-weighted multiplier, and ν is 0 unless
the accuracy limit binds. So the search is a reweighted least squares that also adjusts μ and ν.
"""

import numpy as np

from wad_core.arrays import Floats
from wad_user.dual_frequency import equations
from wad_user.dual_frequency.errors import RangeErrors
from wad_user.dual_frequency.settings import DualFrequencySettings
from wad_user.receiver.protection import weighted_fit

_ROUNDS = 40
_SHARE_GAIN = 6.0  # how fast μ moves to the hypotheses with the largest bounds
_ACCURACY_GAIN = 8.0  # how fast ν follows the accuracy's excess over its limit
_LEAST_GAIN = 1e-4  # keeps every satellite's weight above 0, and so the geometry solvable


def optimised_up_row(
    los_enu: Floats, up: Floats, errors: RangeErrors, settings: DualFrequencySettings
) -> Floats:
    """A vertical row that passes the accuracy tests with a lower VPL than `up`; `up` where none is found.

    los_enu: (fix, n_sat, 3); up: (fix, n_sat), the row for the conventional weights. Every fix is solvable.
    """
    used = np.isfinite(errors.var_m2)
    limit_m = equations.vertical_sigma_limit_m(settings) * (1 - 1e-9)
    k = settings.k_vertical
    k_faulted = settings.k_vertical_faulted

    def row_for(var_m2: Floats) -> Floats:
        return weighted_fit(los_enu, np.where(used, var_m2, np.inf)).projection[:, 2]

    most_accurate = row_for(errors.accuracy_var_m2)
    can_pass = equations.sigma_m(most_accurate, errors.accuracy_var_m2) <= limit_m
    best = up
    best_vpl_m = equations.vpl_m(up, errors, settings)
    row = up
    shares = np.column_stack([np.ones(len(up)), used])
    tension = np.zeros((len(up), 1))
    for _ in range(_ROUNDS):
        bounds_m = equations.hypothesis_bounds_m(row, errors, k, k_faulted)
        shares = shares * (bounds_m / bounds_m.max(axis=1, keepdims=True)) ** _SHARE_GAIN
        shares /= shares.sum(axis=1, keepdims=True)
        spread_m = equations.sigma_m(row, errors.fault_free_var_m2)[:, None]
        accuracy_m = equations.sigma_m(row, errors.accuracy_var_m2)[:, None]
        tension = np.maximum(tension + _ACCURACY_GAIN * (1 + tension) * np.log(accuracy_m / limit_m), 0)
        tension *= can_pass[:, None]
        row = row_for(
            (k_faulted + shares[:, :1] * (k - k_faulted)) * errors.fault_free_var_m2 / spread_m
            + (errors.bias_m + shares[:, 1:] * errors.fault_m) / np.maximum(np.abs(row), _LEAST_GAIN)
            + tension * errors.accuracy_var_m2 / accuracy_m
        )
        candidate = _within_limit(row, most_accurate, errors.accuracy_var_m2, limit_m)
        vpl_m = equations.vpl_m(candidate, errors, settings)
        better = can_pass & row.any(axis=1) & (vpl_m < best_vpl_m)
        best = np.where(better[:, None], candidate, best)
        best_vpl_m = np.where(better, vpl_m, best_vpl_m)
    return best


def _within_limit(row: Floats, most_accurate: Floats, var_m2: Floats, limit_m: float) -> Floats:
    """The row, moved towards the most accurate one just far enough to meet the limit."""
    # The difference of the two is uncorrelated with the most accurate, so their variances add.
    room_m2 = np.maximum(limit_m**2 - equations.sigma_m(most_accurate, var_m2) ** 2, 0)
    step_m = np.maximum(equations.sigma_m(row - most_accurate, var_m2), 1e-12)
    moved: Floats = most_accurate + np.minimum(np.sqrt(room_m2) / step_m, 1)[:, None] * (row - most_accurate)
    return moved
