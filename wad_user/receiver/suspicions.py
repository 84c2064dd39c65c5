"""The receiver's memory of which satellites the others have contradicted.

A fault that fades passes through sizes that the test cannot see, but that can still break a level where
the geometry checks the satellite poorly. So a verdict stands for some time after the last contradiction.
"""

from typing import NamedTuple

import numpy as np

from wad_core.arrays import Bools, Floats
from wad_core.gnss.satellites import GPS, SatelliteAxis


class Verdicts(NamedTuple):
    """Arrays are (epoch, satellite)."""

    excluded: Bools  # this satellite alone explained a contradiction
    suspect: Bools  # one of several that could


class Suspicions:
    """One user's verdicts. Feed it the stretches in order."""

    def __init__(self, distrust_s: float, satellites: SatelliteAxis = GPS) -> None:
        self.satellites = satellites
        self._distrust_s = distrust_s
        self._excluded_until_s = np.full(len(satellites), -np.inf)
        self._suspect_until_s = np.full(len(satellites), -np.inf)

    def feed(self, time_s: Floats, candidates: Bools) -> Verdicts:
        """candidates: (epoch, satellite), those that may be at fault; none where the ranges agree."""
        contradicted = candidates.any(axis=1)
        excluded_until_s = [self._excluded_until_s.copy()]
        suspect_until_s = [self._suspect_until_s.copy()]
        for epoch in np.flatnonzero(contradicted):
            self._judge(time_s[epoch], candidates[epoch])
            excluded_until_s.append(self._excluded_until_s.copy())
            suspect_until_s.append(self._suspect_until_s.copy())

        latest = np.cumsum(contradicted)
        return Verdicts(
            excluded=time_s[:, None] <= np.array(excluded_until_s)[latest],
            suspect=time_s[:, None] <= np.array(suspect_until_s)[latest],
        )

    def _judge(self, time_s: float, candidates: Bools) -> None:
        """A contradiction that an earlier one's satellites explain is taken for the same fault."""
        until_s = time_s + self._distrust_s
        excluded_before = candidates & (time_s <= self._excluded_until_s)
        if excluded_before.any():
            self._excluded_until_s[excluded_before] = until_s
            return

        suspect_before = candidates & (time_s <= self._suspect_until_s)
        if suspect_before.any():
            candidates = suspect_before
            self._suspect_until_s[:] = -np.inf

        if candidates.sum() == 1:
            self._excluded_until_s[candidates] = until_s
        else:
            self._suspect_until_s[candidates] = until_s
