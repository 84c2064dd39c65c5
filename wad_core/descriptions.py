"""Phrases for printing large objects in a line or two."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from wad_core.gnss.time import iso

_MOST_NAMES = 8


def counted(count: int, noun: str) -> str:
    """Such as "1 user" or "2,880 epochs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], noun: str) -> str:
    """Such as "2 users (0058, 0083)"; a long list is cut short."""
    if not names:
        return counted(0, noun)
    more = ", ..." if len(names) > _MOST_NAMES else ""
    return f"{counted(len(names), noun)} ({', '.join(names[:_MOST_NAMES])}{more})"


def spanned(time_s: ArrayLike) -> str:
    """Such as ", 2024-03-20T00:00:00 to 2024-03-20T01:00:00"; empty without times."""
    known_s = np.asarray(time_s, float)
    known_s = known_s[np.isfinite(known_s)]
    if not known_s.size:
        return ""
    try:
        return f", {iso(known_s.min())} to {iso(known_s.max())}"
    except OverflowError:  # beyond the calendar
        return f", {known_s.min():g} to {known_s.max():g} s"
