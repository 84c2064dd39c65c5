"""Lock time indicators, and what they say of slips (RTCM 10403.2: DF013, DF402 and DF407)."""

from bisect import bisect_right
from typing import NamedTuple, TypeAlias

from wad_core.formats.rtcm.layouts import LEGACY


class Lock(NamedTuple):
    """The carrier has been tracked for at least `least_ms`, and for less than `step_ms` more."""

    least_ms: int
    step_ms: int


Scale: TypeAlias = tuple[Lock, ...]  # by indicator

NO_LOCK = Lock(0, 0)


def _extended(indicator: int) -> Lock:
    doublings = max(0, indicator // 32 - 1)
    return Lock((indicator - 32 * doublings) << doublings, 1 << doublings)


def _legacy(indicator: int) -> Lock:
    doublings = indicator // 24
    least_s = (indicator << doublings) - (0, 24, 120, 408, 1176, 3096)[doublings]
    return Lock(1000 * min(least_s, 937), 1000 << doublings)


_STANDARD = (Lock(0, 32), *(Lock(16 << indicator, 16 << indicator) for indicator in range(1, 16)))
_EXTENDED = tuple(map(_extended, range(705)))  # higher indicators are reserved
_LEGACY = tuple(map(_legacy, range(128)))


def scale_of(message: int) -> Scale:
    """That of a type of observations."""
    if message == LEGACY:
        return _LEGACY
    return _STANDARD if message % 10 <= 5 else _EXTENDED


def indicator_of(scale: Scale, lock_ms: int) -> int:
    """The highest that the lock time has reached."""
    return bisect_right(scale, lock_ms, key=lambda lock: lock.least_ms) - 1


def is_continuous(before: Lock, now: Lock, elapsed_ms: int) -> bool:
    """The standard's rule for multiple signal messages, with its "may have slipped" taken as a slip.

    A lock time of 0 is always one: between epochs under a second apart, type 1004 could hide a slip in it.
    """
    spans_the_gap = 0 < elapsed_ms <= now.least_ms
    has_risen = now.least_ms > before.least_ms
    could_not_rise = now.least_ms == before.least_ms and elapsed_ms < now.step_ms
    return spans_the_gap and (has_risen or could_not_rise)
