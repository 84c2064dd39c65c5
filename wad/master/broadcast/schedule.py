"""What every service's schedule is made of: messages that take turns, and actions that break the routine."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

import numpy as np

from wad_core.arrays import Ints

Slot: TypeAlias = tuple[int, int]  # a message type, and which of that type's messages


class ActionKind(Enum):
    """What a schedule can be asked to do."""

    ALERT_SATELLITES = auto()  # send every UDREI at once, four times
    HURRY_SATELLITE = auto()  # send one satellite's UDREI in the first spare second
    HURRY_COVARIANCES = auto()  # send a whole round of covariance matrices as soon as they may go out
    ALERT_GRID = auto()  # send one block of the grid four times
    GRID_UPDATED = auto()  # every block of the grid has new delays


class ScheduleAction(NamedTuple):
    """Acts on the schedule after the message of its second."""

    time_s: int
    kind: ActionKind
    item: int = 0  # the satellite, or the block of the grid


@dataclass
class MessageRotation:
    """Messages that share an update interval, and so take turns."""

    slots: Sequence[Slot]
    ready_s: int  # age from which one may be sent
    due_s: int  # and by which it must be
    sent_s: deque[int]  # when each was last sent, oldest first
    turn: int = 0
    outdated_s: int = -1  # those sent up to this second are ready, whatever their age
    next_s: float | None = None  # if given, the messages are spread evenly, and the next is ready then
    at_once: int = 0  # so many go out without that spacing

    @classmethod
    def in_bursts(cls, slots: Sequence[Slot], ready_s: int, due_s: int, first_s: int) -> "MessageRotation":
        """Each message is ready at `first_s`, and then whenever it is `ready_s` old."""
        sent_s = deque([first_s - ready_s] * len(slots), maxlen=len(slots))
        return cls(slots, ready_s, due_s, sent_s)

    @classmethod
    def spread(cls, slots: Sequence[Slot], ready_s: int, due_s: int, first_s: int) -> "MessageRotation":
        """A round takes `ready_s`. The first starts half a round behind, so that users soon have it."""
        rotation = cls.in_bursts(slots, ready_s, due_s, first_s)
        rotation.next_s = first_s - ready_s / 2
        return rotation

    def is_ready(self, time_s: int) -> bool:
        """Whether the next message may go out."""
        if self.next_s is not None:
            return time_s >= self.next_s
        return self.sent_s[0] <= max(time_s - self.ready_s, self.outdated_s)

    def overdue_s(self, time_s: int) -> int:
        """How far the oldest message is past its update interval; negative if it is not."""
        return time_s - self.sent_s[0] - self.due_s

    def take(self, time_s: int) -> Slot:
        """The next message, noted as sent."""
        slot = self.slots[self.turn]
        self.turn = (self.turn + 1) % len(self.slots)
        self.sent_s.append(time_s)
        if self.at_once:
            self.at_once -= 1
        if self.next_s is not None and not self.at_once:
            spacing_s = self.ready_s / len(self.slots)
            self.next_s = max(self.next_s, time_s - self.ready_s) + spacing_s  # at most one round behind
        return slot

    def hurry(self, from_s: int) -> None:
        """Send a whole round of a spread rotation without spacing, from that second on."""
        self.next_s = from_s
        self.at_once = len(self.slots)


def as_arrays(slots: list[Slot]) -> tuple[Ints, Ints]:
    """Each second's type, and which message of that type."""
    types, items = np.array(slots, np.int64).reshape(-1, 2).T
    return types, items
