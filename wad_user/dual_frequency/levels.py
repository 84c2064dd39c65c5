"""Everything the dual-frequency equations say about a geometry."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wad_core.arrays import Bools, Floats, take
from wad_user.dual_frequency import equations
from wad_user.dual_frequency.errors import RangeErrors
from wad_user.dual_frequency.settings import DualFrequencySettings
from wad_user.dual_frequency.weights import optimised_up_row
from wad_user.receiver.protection import CLOCK, UP, Fit, weighted_fit


@dataclass(frozen=True)
class Levels:
    """Per geometry, (...); infinite, and not accurate, where there is no fix."""

    projection: Floats  # (..., 3, n_sat): east, north and up; the estimator that these levels hold for
    hpl_m: Floats  # (16)
    vpl_m: Floats  # (7)
    conventional_hpl_m: Floats  # (12) east and north, with K_H,PA, root-sum-squared
    conventional_vpl_m: Floats  # (12)
    horizontal_sigma_m: Floats  # the root in (17) and (18)
    vertical_sigma_m: Floats  # the root in (9) and (13)
    accurate: Bools  # passes all four accuracy tests


@dataclass(frozen=True)
class _OptimisedFit(Fit):
    """A fit whose height has weights of its own; the covariance remains that of the conventional weights."""

    up: Floats

    @cached_property
    def projection(self) -> Floats:
        rows = super().projection.copy()
        rows[..., UP, :] = self.up
        return rows


def estimator(los_enu: Floats, errors: RangeErrors, settings: DualFrequencySettings) -> Fit:
    """(5), weighted by the overbounding variances. Optimised weights change the height alone."""
    fit = weighted_fit(los_enu, errors.var_m2)
    if not settings.optimise_weights:
        return fit
    up = fit.projection[..., UP, :].copy()
    fixed = fit.solvable
    lines = np.broadcast_to(los_enu, (*errors.var_m2.shape, 3))[fixed]
    up[fixed] = optimised_up_row(lines, up[fixed], take(errors, fixed), settings)
    return _OptimisedFit(fit.covariance_m2, fixed, fit.weighted_geometry, up)


def protection_levels(los_enu: Floats, errors: RangeErrors, settings: DualFrequencySettings) -> Levels:
    """Levels and accuracy tests for unit vectors (..., n_sat, 3) to the satellites."""
    fit = estimator(los_enu, errors, settings)
    return levels_of(fit.projection[..., :CLOCK, :], fit.solvable, errors, settings)


def levels_of(
    projection: Floats, fixed: Bools, errors: RangeErrors, settings: DualFrequencySettings
) -> Levels:
    """Levels and accuracy tests of the estimator with these east, north and up rows, where `fixed`."""
    east, north, up = np.moveaxis(projection, -2, 0)

    def if_fixed(value_m: Floats) -> Floats:
        return np.where(fixed, value_m, np.inf)

    east_m, north_m, up_m = (equations.sigma_m(row, errors.accuracy_var_m2) for row in (east, north, up))
    horizontal_sigma_m = if_fixed(np.hypot(east_m, north_m))
    vertical_sigma_m = if_fixed(up_m)
    level_m = (equations.conventional_bound_m(row, errors, settings.k_horizontal) for row in (east, north))
    return Levels(
        projection=projection,
        hpl_m=if_fixed(equations.hpl_m(east, north, errors, settings)),
        vpl_m=if_fixed(equations.vpl_m(up, errors, settings)),
        conventional_hpl_m=if_fixed(np.hypot(*level_m)),
        conventional_vpl_m=if_fixed(equations.conventional_bound_m(up, errors, settings.k_vertical)),
        horizontal_sigma_m=horizontal_sigma_m,
        vertical_sigma_m=vertical_sigma_m,
        accurate=equations.accurate(vertical_sigma_m, horizontal_sigma_m, settings),
    )
