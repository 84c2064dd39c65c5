"""What the issue-number rules of both services share."""

import numpy as np

from wad_core.arrays import Ints
from wad_core.sbas import timing
from wad_user.store.history import Columns
from wad_user.store.intake import Block
from wad_user.stream.faults import latest_before


def changed_silently(issue: Ints, content: Ints) -> Ints:
    """The rows whose content differs from the row before, under the same issue."""
    return np.flatnonzero((np.diff(issue) == 0) & np.diff(content, axis=0).any(axis=1)) + 1


def mask_of(block: Block, data: Columns, mask_s: Ints, mask_issue: Ints, interval: timing.Interval) -> Ints:
    """Which mask serves each message, or -1. At the start of a log, one still to come may serve."""
    found = np.full(len(data["sent_s"]), -1)
    for issue in np.unique(mask_issue):
        masks = np.flatnonzero(mask_issue == issue)
        rows = np.flatnonzero(data["issue"] == issue)
        sent_s = data["sent_s"][rows]
        last = latest_before(mask_s[masks], sent_s)
        mask = masks[np.maximum(last, 0)]
        opening = (sent_s < mask_s[0]) | (sent_s - block.time_s[0] <= interval.update_s)
        serves = (np.abs(sent_s - mask_s[mask]) <= interval.precision_s) & ((last >= 0) | opening)
        found[rows] = np.where(serves, mask, -1)
    return found
