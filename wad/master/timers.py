"""Timers that run on the epochs, and do not depend on how these are cut into blocks."""

from collections.abc import Iterator

import numpy as np

from wad_core.arrays import Bools, Floats
from wad_core.series import History, Latch

FILTER_STEP_S = 300  # between updates of the slow filters


class Cadence:
    """Marks the first epoch in each period of GPS time."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._period = History()

    def due(self, time_s: Floats) -> Bools:
        """Shape (epoch,)."""
        return np.asarray(self._period.change(time_s // self._period_s) != 0)


class Onset:
    """Marks the epochs at which a flag goes up."""

    def __init__(self, initially: bool = False) -> None:
        self._flag = History(1, initially)

    def of(self, flags: Bools) -> Bools:
        """Shape (epoch, ...)."""
        return np.asarray(flags & (self._flag.previous(flags) == 0))


class Hold:
    """Keeps a flag up for a while after the last epoch that raised it."""

    def __init__(self, duration_s: float) -> None:
        self._duration_s = duration_s
        self._raised = Latch(-np.inf)
        self._onset = Onset()

    def update(self, time_s: Floats, flags: Bools) -> tuple[Bools, Bools]:
        """Where the flag is up, and where it went up, both (epoch, item)."""
        now_s = time_s[:, None]
        raised_s = self._raised.update(flags, now_s)
        up = now_s - raised_s <= self._duration_s
        return up, self._onset.of(up)

    def remaining_s(self, time_s: float, count: int) -> Floats:
        """For how long after that epoch each of so many flags stays up."""
        raised_s = self._raised.update(np.zeros((1, count), bool), 0.0)[0]
        return np.asarray(np.maximum(raised_s + self._duration_s - time_s, 0))

    def resume(self, time_s: float, remaining_s: Floats) -> None:
        """Put flags up, from that epoch on. They went up earlier, so they have no onset."""
        up = remaining_s[None] > 0
        self._raised.update(up, time_s + np.minimum(remaining_s - self._duration_s, 0))
        self._onset.of(up)


def stretches(due: Bools) -> Iterator[tuple[slice, bool]]:
    """The epochs in runs that end with each due one, and whether the run does: the last one may not."""
    first = 0
    for last in np.flatnonzero(due).tolist():
        yield slice(first, last + 1), True
        first = last + 1
    if first < len(due):
        yield slice(first, len(due)), False
