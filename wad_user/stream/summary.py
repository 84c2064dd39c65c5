"""How often a stream sends each type."""

from typing import NamedTuple

import numpy as np

from wad_core.sbas.log import MessageLog


class TypeSummary(NamedTuple):
    """One type from one GEO. The intervals are between successive messages; None with only one."""

    prn: int
    type: int
    messages: int
    median_s: float | None
    longest_s: int | None


def summarise(log: MessageLog) -> list[TypeSummary]:
    """A row for each GEO and type, in their order."""
    rows = []
    types = log.types
    for prn, message_type in np.unique(np.column_stack([log.prn, types]), axis=0).tolist():
        steps_s = np.diff(log.time_s[(log.prn == prn) & (types == message_type)])
        intervals_s = (float(np.median(steps_s)), int(steps_s.max())) if len(steps_s) else (None, None)
        rows.append(TypeSummary(prn, message_type, len(steps_s) + 1, *intervals_s))
    return rows
