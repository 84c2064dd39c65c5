"""What the master station hands back."""

from dataclasses import dataclass

from wad.master.events import Event
from wad.master.ionosphere.interface import GridEstimate, PiercePoints
from wad_core.sbas.log import MessageLog


@dataclass(frozen=True)
class GridUpdate:
    """One run of the ionospheric algorithm."""

    time_s: float
    points: PiercePoints
    estimate: GridEstimate


@dataclass(frozen=True)
class MasterOutput:
    """The work done on one block of epochs. The log runs up to the block's last epoch."""

    log: MessageLog
    grid: list[GridUpdate]
    events: list[Event]
