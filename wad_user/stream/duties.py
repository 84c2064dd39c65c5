"""Items that a stream must renew, and the faults when it does not. Each service lists its own."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from wad_core.arrays import Bools, Floats, Ints
from wad_core.sbas import timing
from wad_user.store.intake import Block
from wad_user.stream.alerts import recovering
from wad_user.stream.faults import Kind, StreamFault, latest_before, lost_between


class Duty(NamedTuple):
    """An item that must be renewed. Arrays other than `sent_s` have a value at each message of the stream."""

    what: str
    satellite: str
    sent_s: Ints
    update_s: Ints | int
    timeout_s: Floats | Ints | float
    due: Bools | bool = True

    @classmethod
    def of(
        cls, what: str, sent_s: Ints, interval: timing.Interval, due: Bools | bool = True, satellite: str = ""
    ) -> "Duty":
        return cls(what, satellite, sent_s, interval.update_s, interval.precision_s, due)


class _Lapse(NamedTuple):
    time_s: int  # of the first message at which it shows
    kind: Kind
    since_s: int
    until_s: int
    limit_s: float
    renewed: bool


def duty_faults(duties: Iterable[Duty], block: Block, alerts_s: Ints) -> Iterator[StreamFault]:
    """Late updates and timeouts. A lateness that an alert explains is none."""
    excused = recovering(alerts_s, block.time_s - 1)  # lateness shows a second after the missed slot
    satellites: dict[tuple[str, _Lapse], list[str]] = defaultdict(list)
    for duty in duties:
        for lapse in _lapses(duty, block.time_s, excused):
            satellites[duty.what, lapse].append(duty.satellite)
    for (what, lapse), names in satellites.items():
        whose = f" of {' '.join(names)}" if any(names) else ""
        waited = f"{'sent after' if lapse.renewed else 'not sent for'} {lapse.until_s - lapse.since_s} s"
        limit = "timeout" if lapse.kind is Kind.TIMEOUT else "update interval"
        lost = "; messages were lost meanwhile" if lost_between(block, lapse.since_s, lapse.until_s) else ""
        cause = f"{what}{whose} {waited}, beyond the {limit} of {lapse.limit_s:g} s{lost}"
        yield StreamFault(lapse.kind, cause, lapse.time_s)


def _lapses(duty: Duty, time_s: Ints, excused: Bools) -> Iterator[_Lapse]:
    if np.diff(duty.sent_s, prepend=time_s[0], append=time_s[-1]).max() <= np.min(duty.update_s):
        return
    due, update_s, timeout_s = np.broadcast_arrays(duty.due, duty.update_s, duty.timeout_s, time_s)[:3]
    due_from_s = np.maximum.accumulate(np.where(np.append(False, due[:-1]), time_s[0], time_s))
    since_s = np.maximum(np.append(duty.sent_s, 0)[latest_before(duty.sent_s, time_s)], due_from_s)
    age_s = (time_s - since_s) * due
    expired = age_s > timeout_s
    late = np.flatnonzero(expired | ((age_s > update_s) & ~excused))
    if not len(late):
        return
    for rows in np.split(late, np.flatnonzero(np.diff(since_s[late])) + 1):
        first = rows[0]
        start_s = int(since_s[first])
        span = np.arange(first, np.searchsorted(since_s, start_s, side="right"))
        until_s = int(time_s[span[due[span]][-1]])
        kind, limit_s = (Kind.TIMEOUT, timeout_s) if expired[rows].any() else (Kind.LATE, update_s)
        yield _Lapse(int(time_s[first]), kind, start_s, until_s, limit_s[first], until_s in duty.sent_s)
