"""Which of several signals on a band is used, and the observations that result."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wad_core.arrays import Bools, Floats, concatenate, take
from wad_core.gnss.observations import Observations
from wad_core.gnss.signals import N_GPS, WAVELENGTH_M

# RINEX 3 tracking modes, best first. Corrections refer to L1 C/A, and the broadcast TGD to L2 P(Y).
PRIORITY = {"1": "CWPYSLX", "2": "WPYDLXSC", "5": "QXI"}
MEMORY_S = 3600.0  # a lesser signal does not stand in for one that the satellite gave this recently

_KINDS = "CLS"
_VERSION_2 = {
    "C1": "C1C",
    "P1": "C1W",
    "L1": "L1C",
    "S1": "S1C",
    "P2": "C2W",
    "C2": "C2X",
    "L2": "L2W",
    "S2": "S2W",
    "C5": "C5X",
    "L5": "L5X",
    "S5": "S5X",
    "CA": "C1C",
    "LA": "L1C",
    "SA": "S1C",
    "CC": "C2X",
    "LC": "L2X",
    "SC": "S2X",  # version 2.20
}
# Versions 2.12 and 2.20 have types of their own for the civil signals. Beside those, L1 and S1 are of the
# P code; without them, a band's one strength stands for whichever code was tracked.
_CIVIL_TYPES = {"1": {"CA", "LA", "SA"}, "2": {"CC", "LC", "SC"}, "5": set()}
_BESIDE_CIVIL = {"L1": "L1W", "S1": "S1W"}


@dataclass(frozen=True)
class Tracked(Observations):
    """Observations, with the signal that each value is of."""

    choice: NDArray[np.uint8]  # (epoch, satellite, band): 16 × the code's rank + the carrier's; 0 is none

    def plain(self) -> Observations:
        """Without the choices."""
        signals = self.code_m, self.carrier_m, self.lost_lock, self.snr_dbhz
        return Observations(self.time_s, *signals, self.antenna_enu_m)


def usable(types: Iterable[str]) -> dict[str, tuple[str, int, int]]:
    """Kind (C, L or S), band and rank from 1 of each of the types that can be used, best first."""
    names = list(types)
    meanings = _VERSION_2 | (_BESIDE_CIVIL if _CIVIL_TYPES["1"].intersection(names) else {})
    found = {}
    for name in names:
        kind, band, mode = list(meanings.get(name, name).ljust(3)[:3])
        if kind in _KINDS and mode in PRIORITY.get(band, ""):
            found[name] = kind, list(PRIORITY).index(band), PRIORITY[band].index(mode) + 1
    return dict(sorted(found.items(), key=lambda item: (item[1][1], item[1])))


class Chooser:
    """Takes each satellite's best signal of the last hour. It looks only back, so a run stays causal."""

    def __init__(self) -> None:
        self.used: Counter[str] = Counter()  # codes and carriers taken, by type
        self._seen_s: dict[str, Floats] = {}

    def choose(
        self, time_s: Floats, values: Mapping[str, Floats], slips: Mapping[str, Bools], antenna_enu_m: Floats
    ) -> Tracked:
        """`values` and `slips` are (epoch, satellite) by RINEX type, with carriers in cycles."""
        shape = len(time_s), N_GPS, len(PRIORITY)
        chosen = {kind: np.full(shape, np.nan) for kind in "CL"}
        lost_lock, choice = np.zeros(shape, dtype=bool), np.zeros(shape, dtype=np.uint8)
        settled: dict[tuple[str, int], Bools] = {}
        for name, (kind, band, rank) in usable(values).items():
            if kind == "S":
                continue
            present = ~np.isnan(values[name])
            better = settled.get((kind, band), np.zeros_like(present))
            taken = present & ~better
            settled[kind, band] = better | self._recent(name, time_s, present)
            np.copyto(chosen[kind][..., band], values[name], where=taken)
            if taken.any():
                self.used[name] += int(np.count_nonzero(taken))
                choice[..., band] += taken * np.uint8(rank * 16 if kind == "C" else rank)
            if kind == "L":
                lost_lock[..., band] |= slips[name] & ~better
        carrier_m = chosen["L"] * WAVELENGTH_M
        snr_dbhz = _strengths_dbhz(values, choice)
        return Tracked(time_s, chosen["C"], carrier_m, lost_lock, snr_dbhz, antenna_enu_m, choice)

    def _recent(self, name: str, time_s: Floats, present: Bools) -> Bools:
        seen_s = np.maximum.accumulate(np.where(present, time_s[:, None], -np.inf))
        seen_s = np.maximum(seen_s, self._seen_s.get(name, -np.inf))
        self._seen_s[name] = seen_s[-1]
        return time_s[:, None] - seen_s <= MEMORY_S


def _strengths_dbhz(values: Mapping[str, Floats], choice: NDArray[np.uint8]) -> NDArray[np.float32]:
    """The strength of the signal whose code was chosen, or else whose carrier; NaN if the file has none.

    Another signal's will not do: the P code, tracked without its key, reads some 15 dB below C/A.
    """
    strengths_dbhz = np.full(choice.shape, np.nan, dtype=np.float32)
    for name, (kind, band, rank) in usable(values).items():
        if kind != "S":
            continue
        code_rank = choice[..., band] >> 4
        chosen_rank = np.where(code_rank > 0, code_rank, choice[..., band] & 15)
        of_whole_band = name[1:] in _CIVIL_TYPES and not _CIVIL_TYPES[name[1:]].intersection(values)
        applies = ((chosen_rank == rank) | of_whole_band) & ~np.isnan(values[name])
        np.copyto(strengths_dbhz[..., band], values[name], where=applies)
    return strengths_dbhz


def in_order(stretches: Sequence[Tracked]) -> Tracked:
    """The epochs by time, each once: the fullest of its copies, and of equals the first."""
    joined = stretches[0] if len(stretches) == 1 else concatenate(stretches)
    if np.all(np.diff(joined.time_s) > 0):
        return joined
    order = np.lexsort((-np.count_nonzero(joined.choice, axis=(1, 2)), joined.time_s))
    return take(joined, order[np.diff(joined.time_s[order], prepend=-np.inf) > 0])


class Arcs:
    """Marks a loss of lock wherever a satellite's code or carrier becomes that of another signal."""

    def __init__(self) -> None:
        self._last = np.zeros((2, 1, N_GPS, len(PRIORITY)), dtype=np.uint8)

    def mark(self, stretch: Tracked) -> Observations:
        """The next stretch in time order, whose flags are changed in place."""
        for last, ranks in zip(self._last, (stretch.choice >> 4, stretch.choice & 15), strict=True):
            ranks = np.concatenate([last, ranks])
            highest = ranks.max(axis=0)
            last[0] = highest
            for satellite, band in np.argwhere(((ranks != highest) & (ranks > 0)).any(axis=0)):
                rows = np.flatnonzero(ranks[:, satellite, band])
                given = ranks[rows, satellite, band]
                stretch.lost_lock[rows[1:][given[1:] != given[:-1]] - 1, satellite, band] = True
                last[0, satellite, band] = given[-1]
        return stretch.plain()
