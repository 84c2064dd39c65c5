"""What the live master station is given. The same steps in the same order always give the same messages."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TypeAlias

from wad_core.formats.stations import Station


class ClockSource(StrEnum):
    """What tells the time."""

    SYSTEM = "system"
    STREAMS = "streams"  # the newest epoch that most monitors have reached


@dataclass(frozen=True)
class Network:
    """The streams of a run: one for each station, in that order, and then any for ephemerides alone."""

    stations: tuple[Station, ...]  # each with its marker
    addresses: tuple[str, ...]  # of all streams, without logins
    clock: ClockSource
    date_s: float | None = None  # with the streams' clock, a time within half a week of their start
    end_s: float | None = None  # of the last message
    simulated: bool = False

    def name(self, stream: int) -> str:
        """The station's id, or "ephemerides"."""
        return self.stations[stream].id if stream < len(self.stations) else "ephemerides"

    def streams_of(self, role: str) -> list[int]:
        """The streams of the monitors, or of the users."""
        return [stream for stream, station in enumerate(self.stations) if station.role == role]


@dataclass(frozen=True)
class Received:
    """Bytes from one stream."""

    stream: int
    time_s: float  # by the system clock, as GPS time
    data: bytes


@dataclass(frozen=True)
class ConnectionChange:
    """A stream has been connected or lost."""

    stream: int
    time_s: float
    connected: bool
    detail: str


Arrival: TypeAlias = Received | ConnectionChange


@dataclass(frozen=True)
class Step:
    """All that has arrived since the last step, and the second whose message is now wanted."""

    arrivals: tuple[Arrival, ...]
    second: int | None  # None where the streams tell the time
