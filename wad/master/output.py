"""What the master station hands back."""

from dataclasses import dataclass

from wad.master.events import Event
from wad.master.ionosphere.interface import GridEstimate, PiercePoints
from wad_core.descriptions import counted, spanned
from wad_core.gnss.time import iso
from wad_core.sbas.log import MessageLog


@dataclass(frozen=True)
class GridUpdate:
    """One run of the ionospheric algorithm."""

    time_s: float
    points: PiercePoints
    estimate: GridEstimate

    def __repr__(self) -> str:
        pierce_points = counted(len(self.points.lat_rad), "pierce point")
        grid_points = counted(len(self.estimate.delay_m), "grid point")
        return f"<GridUpdate: {grid_points} from {pierce_points}, {iso(self.time_s)}>"


@dataclass(frozen=True)
class MasterOutput:
    """The work done on one block of epochs. The log runs up to the block's last epoch."""

    log: MessageLog
    grid: list[GridUpdate]
    events: list[Event]

    def __repr__(self) -> str:
        messages = counted(len(self.log), "message") + spanned(self.log.time_s)
        updates = counted(len(self.grid), "grid update")
        return f"<MasterOutput: {messages}; {updates}; {counted(len(self.events), 'event')}>"
