"""What can be wrong with a stream, and the view of one GEO's messages that the rules share."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from wad_core.arrays import Bools, Ints
from wad_user.store.intake import Block


class Kind(StrEnum):
    """The kinds of fault, by their printed names."""

    CORRUPT = "corrupt"
    CRC = "CRC"
    PREAMBLE = "preamble"
    ORDER = "order"
    GAP = "gap"
    LATE = "late"
    TIMEOUT = "timeout"
    IODP = "IODP"
    IODF = "IODF"
    IODI = "IODI"
    IODS = "IODS"
    IODM = "IODM"
    IODG = "IODG"
    CONTENT = "content"
    STEP = "step"


@dataclass(frozen=True)
class StreamFault:
    """One fault, or a run of like ones."""

    kind: Kind
    cause: str
    time_s: int | None = None  # T of the first message that shows it; None for a fault of the file
    prn: int | None = None
    count: int = 1


def lost_between(block: Block, first_s: ArrayLike, last_s: ArrayLike) -> Bools:
    """Whether any second between those of two messages lacks a sound one."""
    present = np.searchsorted(block.time_s, last_s) - np.searchsorted(block.time_s, first_s)
    return np.asarray(present < np.subtract(last_s, first_s))


def latest_before(sent_s: Ints, time_s: Ints) -> Ints:
    """Which of the sorted times is the last before each `time_s`; -1 if none."""
    return np.searchsorted(sent_s, time_s) - 1


def in_runs(faults: Iterable[StreamFault], within_s: float) -> list[StreamFault]:
    """With each fault that recurs within so many seconds counted in its first occurrence."""
    runs: list[StreamFault] = []
    open_runs: dict[tuple[Kind, str], tuple[int, int]] = {}  # place in `runs`, and the latest time
    for fault in sorted(faults, key=lambda fault: fault.time_s or 0):
        key = (fault.kind, fault.cause)
        time_s = fault.time_s or 0
        if key in open_runs and time_s - open_runs[key][1] <= within_s:
            place = open_runs[key][0]
            runs[place] = replace(runs[place], count=runs[place].count + fault.count)
        else:
            place = len(runs)
            runs.append(fault)
        open_runs[key] = place, time_s
    return runs
