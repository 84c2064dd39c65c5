"""All that the broadcaster, the alerts and the self-check know of a service's message types."""

from collections.abc import Iterable
from typing import Protocol, Self

from wad.master.broadcast.corrections import Corrections, IndicatorFloor
from wad.master.broadcast.schedule import ScheduleAction
from wad_core.arrays import Ints
from wad_core.gnss.satellites import SatelliteAxis
from wad_core.sbas.log import MessageLog


class ServiceTransmitter(Protocol):
    """Turns corrections into one service's messages. `l1.transmitter.Transmitter` is L1's."""

    satellites: SatelliteAxis  # those of the mask
    block_of: Ints  # (grid point,): which message of the grid carries it
    udrei_floors: IndicatorFloor
    givei_floors: IndicatorFloor

    @property
    def time_s(self) -> int:
        """The second of the next message."""

    def start(self, time_s: int) -> None:
        """Set the second of the first message."""

    def send(self, last_s: int, corrections: Corrections, actions: Iterable[ScheduleAction]) -> MessageLog:
        """The messages up to `last_s`. The actions are in time order."""

    def act(self, action: ScheduleAction) -> None:
        """Change the schedule from the next message on."""

    def take_begun(self) -> dict[int, list[int]]:
        """By block, the seconds at which grid alerts have begun since the last call."""

    def take_suspensions(self) -> list[tuple[int, int]]:
        """The first second of each suspension since the last call, and how many blocks were waiting."""

    def copy(self) -> Self:
        """An independent transmitter in the same state."""
