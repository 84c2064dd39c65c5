"""Which message goes out at each second. The content is not its concern."""

import copy
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from wad_core.arrays import Ints
from wad_core.sbas import timing

Slot: TypeAlias = tuple[int, int]  # a message type, and which of that type's messages

FAST_TYPES = (2, 3, 24)  # PRN 1-32 fill two blocks and six places, which leaves half a message free
_NULL, _INTEGRITY, _LONG_TERM = (63, 0), (6, 0), (25, 0)
_LONG_TERM_READY_S = 100  # the age at which type 25 helps type 24 out
_SHORT_READY_S = 96  # the repeat of what is due every 120 s
_LONG_READY_S = 240  # and of what is due every 300 s
_MARGIN_S = 12  # data this near to being due go before a grid alert's repeats
_OVERDUE_S = 40  # data this late go before all of it
_MOST_LOAD = 0.9
_SPARE_SHARE = 1 - len(FAST_TYPES) / timing.UDREI.update_s  # of all seconds
_ROUNDS_TO_RESUME = 2  # after "not monitored", users need two fast corrections


@dataclass
class _Rota:
    """Messages that share an interval, and so take turns."""

    slots: Sequence[Slot]
    ready_s: int  # age from which one may be sent
    due_s: int  # and by which it must be
    sent_s: deque[int]  # oldest first
    turn: int = 0
    stale_s: int = -1  # those sent up to this second are ready, whatever their age
    next_s: float | None = None  # if given, the messages are spread evenly, and the next is ready then
    at_once: int = 0  # so many go out without that spacing

    def is_ready(self, time_s: int) -> bool:
        if self.next_s is not None:
            return time_s >= self.next_s
        return self.sent_s[0] <= max(time_s - self.ready_s, self.stale_s)

    def take(self, time_s: int) -> Slot:
        slot = self.slots[self.turn]
        self.turn = (self.turn + 1) % len(self.slots)
        self.sent_s.append(time_s)
        if self.at_once:
            self.at_once -= 1
        if self.next_s is not None and not self.at_once:
            self.next_s = max(self.next_s, time_s - self.ready_s) + self.ready_s / len(self.slots)
        return slot


def _type_25_share(halves: int) -> float:
    """The share of all seconds for the long-term corrections that type 24 cannot bring round in time."""
    return max(halves / _LONG_TERM_READY_S - 1 / timing.UDREI.update_s, 0) / 2


def free_share(short: int, long: int, halves: int) -> float:
    """The share of the spare seconds that stays free, with so many 120 s, 300 s and long-term messages."""
    load = short / _SHORT_READY_S + long / timing.GRID_DELAY.update_s + _type_25_share(halves)
    return _MOST_LOAD - load / _SPARE_SHARE


def grid_repeat_s(short: int, long: int, grid_blocks: int, halves: int, update_s: int) -> int:
    """How often each type 26 goes out: after every grid update, unless a round of the grid takes longer."""
    grid_share = _SPARE_SHARE - short / _SHORT_READY_S - long / _LONG_READY_S - _type_25_share(halves)
    return max(min(update_s, _LONG_READY_S), int(grid_blocks / grid_share))


class Scheduler:
    """Alerts first, then fast corrections every six seconds, then the most frequent of what is ready.

    An alert is four messages in a row, so only one fits in the time to alert. With `may_suspend`, a grid
    alert that cannot start at once suspends the service: type 6 says "not monitored" for every satellite,
    and so do the fast corrections until each block has had its four. Without it, each goes out once first.
    """

    def __init__(
        self,
        start_s: int,
        short: Sequence[Slot],
        long: Sequence[Slot],
        grid_blocks: int,
        halves: int,
        may_suspend: bool = False,
    ) -> None:
        def rota(slots: Sequence[Slot], ready_s: int, due_s: int, wait_s: int = 0) -> _Rota:
            return _Rota(slots, ready_s, due_s, deque([start_s + wait_s - ready_s] * len(slots), len(slots)))

        def spread(slots: Sequence[Slot], ready_s: int, due_s: int) -> _Rota:
            # In bursts they would hold type 26 up by turns, and type 10 could name no interval for it.
            # They start half a round behind, so that users soon have the first round.
            return replace(rota(slots, ready_s, due_s), next_s=start_s - ready_s / 2)

        self.time_s = start_s  # of the next message
        self._rotas = [
            rota([_LONG_TERM] * halves, _LONG_TERM_READY_S, timing.LONG_TERM.update_s, timing.UDREI.update_s),
            spread(short, _SHORT_READY_S, timing.PRN_MASK.update_s),
            spread(long, _LONG_READY_S, timing.GRID_MASK.update_s),
            rota([(26, block) for block in range(grid_blocks)], _LONG_READY_S, timing.GRID_DELAY.update_s),
        ]
        self._fast_s = [start_s - 5 + block for block in range(len(FAST_TYPES))]
        self._integrity_s = min(self._fast_s)  # of the last type 6
        self._hurried: list[int] = []
        self._satellite_repeats = 0
        self._grid_repeats = 0
        self._grid_block = 0
        self._unannounced: list[int] = []  # grid alerts of which nothing has gone out
        self._unrepeated: list[int] = []  # and those that still lack their run of four
        self._may_suspend = may_suspend
        self._suspended = False
        self._resuming = 0  # fast corrections still to be sent back to back after a suspension
        # Records, kept until they are taken.
        self._begun: list[tuple[int, int]] = []
        self._suspensions: list[tuple[int, int]] = []
        self._suspended_s: list[int] = []

    def copy(self) -> "Scheduler":
        """An independent scheduler in the same state."""
        twin = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, list):
                setattr(twin, name, value.copy())
        twin._rotas = [replace(rota, sent_s=rota.sent_s.copy()) for rota in self._rotas]
        return twin

    def alert_satellites(self) -> None:
        """Send type 6 at once, four times. A grid alert that it cuts short starts again afterwards."""
        self._satellite_repeats = timing.ALERT_REPEATS
        if self._grid_repeats and self._grid_block not in self._unrepeated:
            self._unrepeated.insert(0, self._grid_block)
        self._grid_repeats = 0

    def alert_grid(self, block: int) -> None:
        """Send this type 26 four times running."""
        for queue in self._unannounced, self._unrepeated:
            if block not in queue:
                queue.append(block)

    def take_begun(self) -> dict[int, list[int]]:
        """By block, the seconds at which grid alerts have begun since the last call."""
        begun: dict[int, list[int]] = {}
        for time_s, block in self._begun:
            begun.setdefault(block, []).append(time_s)
        self._begun = []
        return begun

    def take_suspensions(self) -> list[tuple[int, int]]:
        """The first second of each suspension since the last call, and how many blocks were waiting."""
        suspensions, self._suspensions = self._suspensions, []
        return suspensions

    def take_suspended_s(self) -> list[int]:
        """The seconds since the last call whose UDREIs must all be "not monitored" or worse."""
        suspended_s, self._suspended_s = self._suspended_s, []
        return suspended_s

    def hurry(self, block: int) -> None:
        """Send this block of fast corrections in the first spare second."""
        if block not in self._hurried:
            self._hurried.append(block)

    def grid_updated(self) -> None:
        """Make every type 26 ready."""
        self._rotas[-1].stale_s = self.time_s - 1

    def hurry_covariances(self, delay_s: int) -> None:
        """After the delay, send a whole round of type 28 and its fellows at once: service waits for it."""
        rota = self._rotas[1]
        rota.next_s = self.time_s - 1 + delay_s
        rota.at_once = len(rota.slots)

    def until(self, last_s: int) -> list[Slot]:
        """The messages from `time_s` to `last_s`."""
        slots = []
        for time_s in range(self.time_s, last_s + 1):
            slots.append(self._next(time_s))
            if self._suspended:
                self._suspended_s.append(time_s)
        self.time_s += len(slots)
        return slots

    def _next(self, time_s: int) -> Slot:
        if self._unrepeated and self._may_suspend and not self._suspended:
            self._alert_or_suspend(time_s)
        if self._satellite_repeats:
            self._satellite_repeats -= 1
            self._integrity_s = time_s
            return _INTEGRITY
        if self._unrepeated and not self._grid_repeats:
            if self._may_run(time_s):
                self._begin_run(time_s)
            elif self._may_announce(time_s):
                return 26, self._announce(time_s, self._unannounced[0])
        if self._grid_repeats:
            self._grid_repeats -= 1
            return 26, self._grid_block
        if self._suspended and not self._unrepeated:
            self._suspended = False
            self._resuming = _ROUNDS_TO_RESUME * len(FAST_TYPES)
        return self._routine(time_s)

    def _routine(self, time_s: int) -> Slot:
        oldest_s = min(self._fast_s)
        if self._resuming or time_s - oldest_s >= timing.UDREI.update_s:
            return self._fast(time_s, self._fast_s.index(oldest_s))
        if self._hurried:
            return self._fast(time_s, self._hurried[0])
        for rota in self._rotas:
            if rota.is_ready(time_s):
                if rota is self._rotas[0]:
                    rota.take(time_s)  # type 25 holds two halves
                return rota.take(time_s)
        return _NULL

    def _fast(self, time_s: int, block: int) -> Slot:
        self._fast_s[block] = time_s
        self._resuming = max(self._resuming - 1, 0)
        if block in self._hurried:
            self._hurried.remove(block)
        if FAST_TYPES[block] == 24:
            self._rotas[0].take(time_s)
        return FAST_TYPES[block], block

    def _alert_or_suspend(self, time_s: int) -> None:
        """Whichever it is, the next four messages each protect a user who hears it."""
        running = [self._grid_block] if self._grid_repeats else []
        blocks = len({*self._unrepeated, *running})
        alone = blocks == 1 and not self._satellite_repeats
        if alone and self._room_s(time_s) >= timing.ALERT_REPEATS and self._late_s(time_s) < _OVERDUE_S:
            self._begin_run(time_s)
            return
        self.alert_satellites()
        self._suspended = True
        self._resuming = 0
        self._suspensions.append((time_s, blocks))
        for block in self._unannounced.copy():
            self._announce(time_s, block)

    def _may_run(self, time_s: int) -> bool:
        has_time = self._room_s(time_s) >= timing.ALERT_REPEATS and self._late_s(time_s) < -_MARGIN_S
        return has_time and (self._suspended or self._unannounced in ([], self._unrepeated[:1]))

    def _may_announce(self, time_s: int) -> bool:
        has_time = self._room_s(time_s) >= 1 and self._late_s(time_s) < _OVERDUE_S
        return has_time and bool(self._unannounced) and not self._suspended

    def _begin_run(self, time_s: int) -> None:
        self._grid_block = self._announce(time_s, self._unrepeated.pop(0))
        self._grid_repeats = timing.ALERT_REPEATS

    def _announce(self, time_s: int, block: int) -> int:
        if block in self._unannounced:
            self._unannounced.remove(block)
            self._begun.append((time_s, block))
        return block

    def _room_s(self, time_s: int) -> int:
        """How many other messages may go out, with every UDREI still able to follow before its timeout."""
        renewed_s = sorted(max(sent_s, self._integrity_s) for sent_s in self._fast_s)
        oldest_s = max(time_s + place - sent_s for place, sent_s in enumerate(renewed_s))
        return int(timing.UDREI.precision_s) - 1 - oldest_s

    def _late_s(self, time_s: int) -> int:
        """How far the latest of the slow data is past its update interval."""
        return max(time_s - rota.sent_s[0] - rota.due_s for rota in self._rotas)


ScheduleAction: TypeAlias = tuple[
    int, Callable[[Scheduler], None]
]  # a second, and what to do after its message


def as_arrays(slots: list[Slot]) -> tuple[Ints, Ints]:
    """Each second's type, and which message of that type."""
    types, items = np.array(slots, np.int64).reshape(-1, 2).T
    return types, items
