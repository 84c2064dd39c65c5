"""Why a satellite is left out, or an epoch has no solution."""

from enum import IntEnum

import numpy as np

from wad_core.arrays import Bools, Ints


class Reason(IntEnum):
    """Where several apply, the first in this order is given."""

    USED = 0
    NOT_TRACKED = 1
    NO_EPHEMERIS = 2
    BELOW_MASK = 3
    UNHEALTHY = 4
    WEAK_SIGNAL = 5
    MEASUREMENT_STEP = 6
    MISSING_SIGNAL = 7
    SETTLING = 8
    NO_MESSAGES = 9
    TYPE_0 = 10
    NO_PRN_MASK = 11
    NOT_IN_MASK = 12
    DONT_USE = 13
    NOT_MONITORED = 14
    MESSAGES_LOST = 15
    NO_UDREI = 16
    UDREI_TOO_HIGH = 17
    NO_FAST_DEGRADATION = 18
    NO_DEGRADATION = 19
    NO_FAST_CORRECTION = 20
    NO_RANGE_RATE = 21
    NO_LONG_TERM = 22
    IODE_MISMATCH = 23
    NO_DELTA_UDRE = 24
    TOO_FEW_SATELLITES = 25
    OUTSIDE_GRID = 26
    GRID_DONT_USE = 27
    GRID_NOT_MONITORED = 28
    BAD_GEOMETRY = 29
    NO_CARRIER = 30
    AFTER_STEP = 31
    CONTRADICTED = 32

    @property
    def label(self) -> str:
        """The name in result files."""
        return self.name.lower()

    @property
    def text(self) -> str:
        """The cause in words."""
        return _TEXTS[self]


_TEXTS = {
    Reason.USED: "used",
    Reason.NOT_TRACKED: "no L1 code was observed",
    Reason.NO_EPHEMERIS: "the navigation data hold no ephemeris for that time",
    Reason.BELOW_MASK: "below the elevation mask",
    Reason.UNHEALTHY: "the GPS ephemeris marks the satellite unhealthy",
    Reason.WEAK_SIGNAL: "the signal is weaker than the mask",
    Reason.MEASUREMENT_STEP: "code minus carrier stepped: an outlier or a cycle slip",
    Reason.MISSING_SIGNAL: "a second signal that the range needs is missing",
    Reason.SETTLING: "the smoothing filter has not yet settled",
    Reason.NO_MESSAGES: "the log has no message in the ten minutes before",
    Reason.TYPE_0: "the GEO sent type 0 (do not use) within the last minute; see the setting type_0",
    Reason.NO_PRN_MASK: "no PRN mask (type 1) is in force",
    Reason.NOT_IN_MASK: "the satellite is not in the PRN mask",
    Reason.DONT_USE: 'the satellite is marked "don\'t use" (UDREI 15)',
    Reason.NOT_MONITORED: 'the satellite is marked "not monitored" (UDREI 14)',
    Reason.MESSAGES_LOST: "four messages in a row were lost since the last UDREI",
    Reason.NO_UDREI: "no UDREI is in force",
    Reason.UDREI_TOO_HIGH: "UDREI 12 or 13 serves the non-precision mode only",
    Reason.NO_FAST_DEGRADATION: "no fast degradation factor (type 7) is in force",
    Reason.NO_DEGRADATION: "no degradation parameters (type 10) are in force",
    Reason.NO_FAST_CORRECTION: "no fast correction is in force",
    Reason.NO_RANGE_RATE: "no second fast correction is near enough to give a range rate",
    Reason.NO_LONG_TERM: "no long-term correction is in force",
    Reason.IODE_MISMATCH: "no ephemeris has the IODE of the long-term correction",
    Reason.NO_DELTA_UDRE: "the provider sends type 27 or 28, but none is in force for the satellite",
    Reason.TOO_FEW_SATELLITES: "fewer than four satellites are in view",
    Reason.OUTSIDE_GRID: "no cell of the grid mask (type 18) contains the pierce point",
    Reason.GRID_DONT_USE: 'a grid point of the cell is marked "don\'t use"',
    Reason.GRID_NOT_MONITORED: "too few grid points of the cell are monitored and in force",
    Reason.BAD_GEOMETRY: "the satellites' geometry or ranges give no position",
    Reason.NO_CARRIER: "the code has no carrier, while most others do",
    Reason.AFTER_STEP: "code minus carrier took a large step a short while ago, and did not step back",
    Reason.CONTRADICTED: "the ranges contradict each other, or did a short while ago",
}


def first_reason(causes: dict[Reason, Bools], otherwise: Ints | Reason = Reason.USED) -> Ints:
    """The first cause that applies to each element; the conditions broadcast together."""
    shape = np.broadcast_shapes(np.shape(otherwise), *(applies.shape for applies in causes.values()))
    reason = np.full(shape, otherwise, np.int64)
    for cause in sorted(causes, reverse=True):
        np.copyto(reason, int(cause), where=causes[cause])
    return reason


def count_reasons(reasons: Ints) -> dict[str, int]:
    """How often each reason occurs, by label, the commonest first; NOT_TRACKED is not counted."""
    counts = np.bincount(reasons.ravel(), minlength=len(Reason))
    counts[Reason.NOT_TRACKED] = 0
    return {Reason(r).label: int(counts[r]) for r in np.argsort(-counts, kind="stable") if counts[r]}
