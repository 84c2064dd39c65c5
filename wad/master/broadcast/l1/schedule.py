"""Which L1 message goes out at each second. The content is not its concern.

The update intervals and time-outs are DO-229's, from wad_core.sbas.timing. The repeats chosen within them
are no settings, since the intervals that type 10 names rest on them.
"""

import copy
from collections.abc import Sequence

from wad.master.bounds.udre import MATRIX_DELAY_S
from wad.master.broadcast.l1.mask import FAST_TYPES
from wad.master.broadcast.schedule import ActionKind, MessageRotation, ScheduleAction, Slot
from wad_core.sbas import timing
from wad_core.sbas.indicators import BLOCK_SLOTS

_NULL = (63, 0)
_INTEGRITY = (6, 0)
_LONG_TERM = (25, 0)
_LONG_TERM_READY_S = 100  # the age at which type 25 helps type 24 out
_SHORT_READY_S = 96  # the repeat of what is due every 120 s
_LONG_READY_S = 240  # and of what is due every 300 s
_MARGIN_S = 12  # data this near to being due go before a grid alert's repeats
_OVERDUE_S = 40  # data this late go before all of it
_MOST_LOAD = 0.9  # of the spare seconds; the rest is for alerts
_SPARE_SHARE = 1 - len(FAST_TYPES) / timing.UDREI.update_s  # of all seconds
_ROUNDS_TO_RESUME = 2  # after "not monitored", users need two fast corrections


def _type_25_share(halves: int) -> float:
    """The share of all seconds for the long-term corrections that type 24 cannot bring round in time."""
    needed_per_s = halves / _LONG_TERM_READY_S
    in_type_24_per_s = 1 / timing.UDREI.update_s
    return max(needed_per_s - in_type_24_per_s, 0) / 2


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
        self.time_s = start_s  # of the next message

        self._long_term = MessageRotation.in_bursts(
            [_LONG_TERM] * halves,
            _LONG_TERM_READY_S,
            timing.LONG_TERM.update_s,
            start_s + timing.UDREI.update_s,
        )
        # In bursts these two would hold type 26 up by turns, and type 10 could name no interval for it.
        self._short = MessageRotation.spread(short, _SHORT_READY_S, timing.PRN_MASK.update_s, start_s)
        self._long = MessageRotation.spread(long, _LONG_READY_S, timing.GRID_MASK.update_s, start_s)
        self._grid = MessageRotation.in_bursts(
            [(26, block) for block in range(grid_blocks)], _LONG_READY_S, timing.GRID_DELAY.update_s, start_s
        )
        self._rotations = [self._long_term, self._short, self._long, self._grid]  # by priority

        # When each block of fast corrections was last sent. They first fall due just after the start.
        self._fast_s = [start_s + 1 + block - timing.UDREI.update_s for block in range(len(FAST_TYPES))]
        self._integrity_s = min(self._fast_s)  # of the last type 6
        self._hurried: list[int] = []  # blocks of fast corrections that do not wait for their turn

        self._satellite_repeats = 0  # type 6 messages still to go in the present alert
        self._grid_repeats = 0  # the same for type 26
        self._grid_block = 0  # of that alert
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
        return copy.deepcopy(self)

    def act(self, action: ScheduleAction) -> None:
        """Change the schedule from the next message on."""
        match action.kind:
            case ActionKind.ALERT_SATELLITES:
                self.alert_satellites()
            case ActionKind.HURRY_SATELLITE:
                self.hurry(action.item // BLOCK_SLOTS)
            case ActionKind.HURRY_COVARIANCES:
                self.hurry_covariances()
            case ActionKind.ALERT_GRID:
                self.alert_grid(action.item)
            case ActionKind.GRID_UPDATED:
                self.grid_updated()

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
        suspensions = self._suspensions
        self._suspensions = []
        return suspensions

    def take_suspended_s(self) -> list[int]:
        """The seconds since the last call whose UDREIs must all be "not monitored" or worse."""
        suspended_s = self._suspended_s
        self._suspended_s = []
        return suspended_s

    def hurry(self, block: int) -> None:
        """Send this block of fast corrections in the first spare second."""
        if block not in self._hurried:
            self._hurried.append(block)

    def grid_updated(self) -> None:
        """Make every type 26 ready."""
        self._grid.outdated_s = self.time_s - 1

    def hurry_covariances(self) -> None:
        """Send a whole round of the 120 s messages once the new type 28 may go: service waits for it."""
        self._short.hurry(self.time_s - 1 + MATRIX_DELAY_S)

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
        """A satellite alert, else a grid alert, else the routine."""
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
        """A fast correction that is due or hurried, else the first rotation that is ready."""
        oldest_s = min(self._fast_s)
        if self._resuming or time_s - oldest_s >= timing.UDREI.update_s:
            return self._fast(time_s, self._fast_s.index(oldest_s))
        if self._hurried:
            return self._fast(time_s, self._hurried[0])
        for rotation in self._rotations:
            if rotation.is_ready(time_s):
                if rotation is self._long_term:
                    rotation.take(time_s)  # type 25 holds two halves
                return rotation.take(time_s)
        return _NULL

    def _fast(self, time_s: int, block: int) -> Slot:
        self._fast_s[block] = time_s
        self._resuming = max(self._resuming - 1, 0)
        if block in self._hurried:
            self._hurried.remove(block)
        if FAST_TYPES[block] == 24:
            self._long_term.take(time_s)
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
        """Whether a grid alert's four messages fit now, and keep no other block from its first."""
        has_time = self._room_s(time_s) >= timing.ALERT_REPEATS and self._late_s(time_s) < -_MARGIN_S
        others_announced = self._unannounced in ([], self._unrepeated[:1])
        return has_time and (self._suspended or others_announced)

    def _may_announce(self, time_s: int) -> bool:
        """Whether a grid alert may go out once, ahead of its run of four."""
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
        return max(rotation.overdue_s(time_s) for rotation in self._rotations)
