"""Fault detection and exclusion: what the receiver does when its ranges contradict each other.

Each satellite is left out in turn. If that restores agreement for just one, it is excluded. If it does for
several, they are suspects, and the levels cover each of them being wrong by any amount. If it does for
none, there is no solution. Arrays are (epoch, satellite), with the satellites packed as in the receiver.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wad_core.arrays import Bools, Floats, Ints, dot
from wad_core.gnss.frames import enu_axes_at
from wad_user.reasons import Reason
from wad_user.receiver.protection import EAST, NORTH, UP
from wad_user.receiver.solution import Solution
from wad_user.receiver.suspicions import Suspicions


class Trial(NamedTuple):
    """A solution from some of the satellites."""

    solution: Solution
    contradicted: Bools  # (epoch,)


Solver = Callable[[Ints, Bools], Trial]  # takes the epochs' numbers, and the satellites to leave out at each


def guarded_solution(
    solve: Solver, sat: Ints, usable: Bools, jumped: Bools, suspicions: Suspicions
) -> Solution:
    """The solution without the excluded satellites, under levels that cover the suspects.

    jumped: the satellites that could explain a jump among the carriers.
    """
    epochs = np.arange(len(sat))
    count = len(suspicions.satellites)
    trial = solve(epochs, np.zeros_like(usable))
    explains = _explanations(solve, usable & trial.contradicted[:, None])
    unexplained = trial.contradicted & ~explains.any(axis=1)

    candidates = _combined(np.where(unexplained[:, None], usable, explains), jumped)
    verdicts = suspicions.feed(trial.solution.time_s, _by_prn(candidates, sat, count))
    excluded = usable & np.take_along_axis(verdicts.excluded, sat, axis=1)
    suspect = usable & np.take_along_axis(verdicts.suspect, sat, axis=1) & ~excluded
    if excluded.any():
        trial = solve(epochs, excluded)
        unexplained |= trial.contradicted & ~suspect.any(axis=1)

    solution = trial.solution
    hpl_m, vpl_m = _levels_for_suspects(solve, solution, excluded, suspect)
    unbounded = np.isinf(vpl_m) & ((solution.reason == Reason.USED) | trial.contradicted)
    in_use = solution.satellites.reason == Reason.USED
    solution = replace(solution, hpl_m=hpl_m, vpl_m=vpl_m, suspect=_by_prn(suspect & in_use, sat, count))
    return solution.without(unexplained | unbounded, Reason.CONTRADICTED)


def levels_around(ecef_m: Floats, sound: Solution) -> tuple[Floats, Floats]:
    """HPL and VPL of positions (epoch, 3), if `sound` is free of faults: its own, plus the separation."""
    separation_m = dot(enu_axes_at(sound.ecef_m), (ecef_m - sound.ecef_m)[:, None])
    hpl_m = sound.hpl_m + np.hypot(separation_m[:, EAST], separation_m[:, NORTH])
    vpl_m = sound.vpl_m + np.abs(separation_m[:, UP])
    return np.where(np.isnan(hpl_m), np.inf, hpl_m), np.where(np.isnan(vpl_m), np.inf, vpl_m)


def _explanations(solve: Solver, tried: Bools) -> Bools:
    """Which of the tried satellites leave no contradiction when they alone are left out."""
    explains = np.zeros_like(tried)
    for column in np.flatnonzero(tried.any(axis=0)):
        epochs = np.flatnonzero(tried[:, column])
        left_out = np.zeros_like(tried[epochs])
        left_out[:, column] = True
        explains[epochs, column] = ~solve(epochs, left_out).contradicted
    return explains


def _combined(by_ranges: Bools, by_carriers: Bools) -> Bools:
    """The satellites that explain both findings; if there are none, those that explain either."""
    both = by_ranges & by_carriers
    return np.where(both.any(axis=1, keepdims=True), both, by_ranges | by_carriers)


def _levels_for_suspects(
    solve: Solver, solution: Solution, excluded: Bools, suspect: Bools
) -> tuple[Floats, Floats]:
    """The largest HPL and VPL over the hypotheses: no fault, and a fault on each suspect."""
    hpl_m = solution.hpl_m.copy()
    vpl_m = solution.vpl_m.copy()
    for column in np.flatnonzero(suspect.any(axis=0)):
        epochs = np.flatnonzero(suspect[:, column])
        left_out = excluded[epochs]
        left_out[:, column] = True
        faulted_hpl_m, faulted_vpl_m = levels_around(
            solution.ecef_m[epochs], solve(epochs, left_out).solution
        )
        hpl_m[epochs] = np.maximum(hpl_m[epochs], faulted_hpl_m)
        vpl_m[epochs] = np.maximum(vpl_m[epochs], faulted_vpl_m)
    return hpl_m, vpl_m


def _by_prn(packed: Bools, sat: Ints, count: int) -> Bools:
    spread = np.zeros((len(sat), count), bool)
    np.put_along_axis(spread, sat, packed, axis=1)
    return spread
