"""Advanced RAIM by multiple-hypothesis solution separation: Blanch et al.'s baseline algorithm."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from wad.settings.coverage import ArchitectureSettings
from wad.studies.architectures.channel import range_var_m2
from wad.studies.architectures.estimator import EAST_NORTH_UP, UP, Sky, SubsetSolutions, bias_m, sigma_m
from wad.studies.architectures.fault_modes import FaultModes, fault_modes
from wad_core.arrays import Bools, Floats
from wad_user.operations import OPERATIONS

_EMT_LIMIT_M, _ACCURACY_LIMIT_M = 15.0, 1.87  # of LPV-200
_HALVINGS = 12  # of an interval a few metres long


@dataclass(frozen=True)
class Hypotheses:
    """Each hypothesis's solution. Arrays are (axis, mode, geometry); NaN where it has none."""

    modes: FaultModes
    sigma_m: Floats
    bias_m: Floats
    accuracy_m: Floats  # the sigma without the margin for integrity
    threshold_m: Floats  # on its distance from the all-in-view solution


@dataclass(frozen=True)
class AraimLevels:
    """Arrays are (geometry,); infinite where the risk cannot be met."""

    vpl_m: Floats
    hpl_m: Floats
    emt_m: Floats  # effective monitor threshold
    accuracy_m: Floats  # vertical sigma


def hypotheses(sky: Sky, axes: slice, settings: ArchitectureSettings) -> Hypotheses:
    """Sigma, bias and threshold of every fault mode, on the given axes of east, north and up."""
    araim = settings.araim
    modes = fault_modes(tuple(sky.system.tolist()), settings.integrity_risk, araim)
    integrity_m2 = range_var_m2(sky, settings)
    accuracy_m2 = integrity_m2 - (1 - araim.ure_over_ura**2) * settings.clock_ephemeris_sigma_m**2
    rows = np.concatenate(list(_projections(sky, integrity_m2, modes, axes)), axis=1)
    false_alert = np.array([araim.false_alert_horizontal / 4] * 2 + [araim.false_alert_vertical / 2])
    k_fa = -ndtri(false_alert[axes, None, None] / (len(modes.prior) - 1))
    return Hypotheses(
        modes,
        sigma_m(rows, integrity_m2),
        bias_m(rows, settings.max_bias_m),
        sigma_m(rows, accuracy_m2),
        k_fa * sigma_m(rows - rows[:, :1], accuracy_m2),
    )


def araim_levels(sky: Sky, settings: ArchitectureSettings) -> AraimLevels:
    """Protection levels, effective monitor threshold and accuracy."""
    tests = hypotheses(sky, EAST_NORTH_UP, settings)
    east_m, north_m, up_m = _solve(tests, _budgets(tests.modes, settings))
    return AraimLevels(
        up_m,
        np.hypot(east_m, north_m),
        _emt_m(tests, settings.araim.emt_probability),
        np.nan_to_num(tests.accuracy_m[2, 0], nan=np.inf),
    )


def araim_available(sky: Sky, settings: ArchitectureSettings) -> Bools:
    """Whether each geometry gives service. The VPL alone needs no search: only the risk at the limit."""
    if not settings.araim.lpv_200:
        tests = hypotheses(sky, UP, settings)
        risk = _risk(tests, np.array([[settings.vertical_limit_m]]))
        met: Bools = risk[0] <= _budgets(tests.modes, settings)[2]
        return met
    levels = araim_levels(sky, settings)
    protected = (levels.vpl_m <= settings.vertical_limit_m) & (levels.hpl_m <= OPERATIONS["LPV-200"].hal_m)
    return protected & (levels.emt_m <= _EMT_LIMIT_M) & (levels.accuracy_m <= _ACCURACY_LIMIT_M)


def _projections(sky: Sky, var_m2: Floats, modes: FaultModes, axes: slice) -> Iterator[Floats]:
    """Rows of S, (axis, mode, satellite, geometry), in the order of the modes."""
    for family in modes.families:
        estimator = SubsetSolutions(
            Sky(sky.los_enu[:, family.kept], sky.system[family.kept]), var_m2[family.kept]
        )
        pieces = [estimator.projection[axes, None]] if family.own_mode else []
        if len(family.singles):
            pieces.append(estimator.without_each(axes)[:, family.singles[0] : family.singles[-1] + 1])
        for piece in pieces:
            if family.kept.all():
                yield piece
            else:
                widened = np.zeros((*piece.shape[:2], *var_m2.shape))
                widened[:, :, family.kept] = piece
                yield widened


def _budgets(modes: FaultModes, settings: ArchitectureSettings) -> Floats:
    """The risk that is left for east, north and up, each in a row of its own."""
    share = settings.araim.horizontal_share
    return np.asarray(
        (settings.integrity_risk - modes.unmonitored) * np.array([[share / 2], [share / 2], [1 - share]])
    )


def _tails(modes: FaultModes) -> Floats:
    """Each mode's weight in the risk, as a column; without a fault, both tails count."""
    return np.concatenate([[2.0], modes.prior[1:]])[:, None]


def _risk(tests: Hypotheses, level_m: Floats) -> Floats:
    """Chance of an undetected error above the level, (axis, geometry). An untestable fault counts fully."""
    exceeded = ndtr((tests.threshold_m + tests.bias_m - level_m[:, None]) / tests.sigma_m)
    risk: Floats = np.sum(_tails(tests.modes) * np.fmin(exceeded, 1), axis=1)
    return risk


def _solve(tests: Hypotheses, budget: Floats) -> Floats:
    """The level at which the risk meets the budget, by bisection that keeps the upper end."""
    tails, untestable = _tails(tests.modes), np.isnan(tests.sigma_m)
    left = budget - np.sum(tails * untestable, axis=1)

    def largest_m(risk: Floats) -> Floats:
        """The level at which no one mode has more than this risk."""
        k = -ndtri(risk[:, None] / np.maximum(tails, np.abs(risk[:, None])))
        level_m: Floats = np.fmax.reduce(
            tests.threshold_m + tests.bias_m + k * tests.sigma_m, axis=1, initial=0
        )
        return level_m

    low_m, high_m = largest_m(left), largest_m(left / len(tails))
    for _ in range(_HALVINGS):
        middle_m = (low_m + high_m) / 2
        met = _risk(tests, middle_m) <= budget
        low_m, high_m = np.where(met, low_m, middle_m), np.where(met, middle_m, high_m)
    return np.where(left > 0, high_m, np.inf)


def _emt_m(tests: Hypotheses, probability: float) -> Floats:
    """The largest vertical error that a likely fault causes, unnoticed, with the given probability."""
    likely = np.flatnonzero(tests.modes.prior >= probability)[1:]
    k = -ndtri(probability / (2 * tests.modes.prior[likely, None]))
    errors_m = tests.threshold_m[2, likely] + k * tests.accuracy_m[2, likely]
    emt_m: Floats = np.nan_to_num(errors_m.max(axis=0, initial=0), nan=np.inf)
    return emt_m
