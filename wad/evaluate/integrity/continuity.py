"""Continuity: how often a service that was available is lost."""

import numpy as np

from wad.evaluate.metrics.statistics import SERVICES
from wad_core.arrays import Bools
from wad_core.gnss.arcs import MAX_GAP_S
from wad_core.series import History
from wad_user.receiver.solution import Solution

EXPOSURE_S = 15  # ICAO states the continuity risk of an approach per 15 s


class Continuity:
    """Counts one user's losses of each service from one epoch to the next. A gap in its data is no loss."""

    def __init__(self, settled_s: float) -> None:
        self._settled_s, self._time, self._available = settled_s, History(), History(1, 0.0)
        self._losses, self._available_s = np.zeros(len(SERVICES), np.int64), np.zeros(len(SERVICES))

    def add(self, solution: Solution) -> None:
        """Take the next stretch."""
        step_s = self._time.change(solution.time_s)
        now: Bools = np.stack(
            [each.available(solution.hpl_m, solution.vpl_m) for each in SERVICES.values()], 1
        )
        counts = (step_s <= MAX_GAP_S) & (solution.time_s > self._settled_s)
        before = (self._available.previous(now) > 0) & counts[:, None]
        self._losses += (before & ~now).sum(axis=0)
        self._available_s += np.nan_to_num(step_s) @ before

    def summary(self) -> dict[str, dict[str, float | None]]:
        """By service: the losses, the time for which it was available, and the losses per 15 s of that."""
        return {
            name: {
                "losses": int(losses),
                "available_s": available_s,
                "risk_per_15_s": EXPOSURE_S * losses / available_s if available_s else None,
            }
            for name, losses, available_s in zip(SERVICES, self._losses, self._available_s, strict=True)
        }
