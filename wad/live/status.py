"""What the live master station says about itself. A Status never changes, so any thread may read it."""

from dataclasses import dataclass
from enum import StrEnum

from wad.master.events import Event
from wad_core.arrays import Floats, Ints


class ServiceState(StrEnum):
    """What a user who hears every message has now."""

    STARTING = "starting"  # there has been no service yet
    IN_SERVICE = "in service"  # at least four satellites are usable, and some of the grid
    WITHDRAWN = "withdrawn"


@dataclass(frozen=True)
class StreamStatus:
    """One input."""

    name: str  # the station's id, or "ephemerides"
    role: str  # "monitor", "user" or "ephemerides"
    address: str  # without any login
    connected: bool
    detail: str  # the connection's state, in words
    lat_deg: float | None = None
    lon_deg: float | None = None
    epoch_age_s: float | None = None  # since its latest epoch
    latency_s: float | None = None  # from that epoch to its arrival; None in play-back
    satellites: int = 0  # with both frequencies at that epoch
    bad_frames: int = 0
    late_epochs: int = 0
    delivering: bool = False  # its epochs come, and in time


@dataclass(frozen=True)
class SatelliteStatus:
    """One satellite, as broadcast."""

    name: str
    udrei: int  # 14 is "not monitored", and 15 "don't use"
    usable: bool  # for a precision approach


@dataclass(frozen=True)
class GridStatus:
    """The grid as broadcast. Arrays are (grid point,)."""

    lat_deg: Floats
    lon_deg: Floats
    delay_m: Floats  # NaN where there is none
    givei: Ints  # 15 is "not monitored"


@dataclass(frozen=True)
class UserStatus:
    """One user's recent epochs, oldest first. Without a solution, errors are NaN and levels infinite."""

    name: str
    time_s: Floats
    horizontal_m: Floats
    vertical_m: Floats  # the error's size
    hpl_m: Floats
    vpl_m: Floats
    above_level: int  # epochs since the start with an error above a level


@dataclass(frozen=True)
class Status:
    """The state after one second's message."""

    time_s: float | None  # of that message; None before the first
    service: ServiceState
    reason: str  # one sentence on why
    problems: tuple[str, ...]  # what an operator should mend, such as a full disk or a wrong clock
    healthy: bool  # the service is on, and the clock is right
    geo_prn: int
    playback: bool  # the streams' epochs are the clock
    simulated: bool
    streams: tuple[StreamStatus, ...]
    satellites: tuple[SatelliteStatus, ...]
    grid: GridStatus
    users: tuple[UserStatus, ...]
    events: tuple[Event, ...]  # the latest, oldest first
    last_alert_s: float | None  # when the latest alert was first sent
    alerts: int  # since the start, as are the next two
    messages: int
    late_messages: int  # that left more than 50 ms after their second
    clients: tuple[tuple[str, int], ...]  # each output's address, and how many listen to it
