"""From corrections to sealed L1 frames: the schedule filled with content."""

import copy
from collections.abc import Iterable
from typing import Self

import numpy as np

from wad.master.bounds.service_area import ServiceArea
from wad.master.broadcast.corrections import Corrections, GridCorrections, IndicatorFloor, latest
from wad.master.broadcast.l1.mask import MASK_SATELLITES
from wad.master.broadcast.l1.message_set import NO_POINT, MessageSet
from wad.master.broadcast.l1.satellite_messages import SatelliteMessages, covariance_frames
from wad.master.broadcast.l1.schedule import Scheduler
from wad.master.broadcast.l1.static_messages import GEO_TYPES, geo_frames
from wad.master.broadcast.schedule import ScheduleAction, Slot, as_arrays
from wad.master.ionosphere.interface import GridPoints
from wad.master.settings import BroadcastSettings
from wad_core.arrays import Ints
from wad_core.sbas import timing
from wad_core.sbas.codec import encode
from wad_core.sbas.frames import FRAME_BYTES, Frames
from wad_core.sbas.indicators import GIVEI_NOT_MONITORED
from wad_core.sbas.log import MessageLog

_OLDEST_GRID_S = timing.GRID_DELAY.update_s + 60  # an older grid update is sent as "not monitored"


class Transmitter:
    """Makes the L1 message of every second. It is a `ServiceTransmitter`."""

    def __init__(
        self,
        settings: BroadcastSettings,
        grid: GridPoints,
        area: ServiceArea,
        network_longitude_deg: float | None = None,
        grid_update_s: int = 120,
        may_suspend: bool = False,
    ) -> None:
        """The GEO stands at `network_longitude_deg` unless the settings place it. See also Scheduler."""
        self._may_suspend = may_suspend
        self._messages = MessageSet(settings, grid, area, network_longitude_deg, grid_update_s)
        self.satellites = MASK_SATELLITES
        self.block_of = self._messages.grid_blocks.block_of
        self.udrei_floors = IndicatorFloor(len(self.satellites), settings.udrei_recovery_s)
        self.givei_floors = IndicatorFloor(len(grid.band), settings.givei_recovery_s)
        self._satellite_messages = SatelliteMessages.start(settings.velocity_code)
        self.start(0)

    @property
    def time_s(self) -> int:
        """The second of the next message."""
        return self.scheduler.time_s

    def start(self, time_s: int) -> None:
        """Set the second of the first message."""
        messages = self._messages
        self.scheduler = Scheduler(
            time_s,
            messages.short,
            messages.long,
            len(messages.grid_blocks),
            messages.halves,
            self._may_suspend,
        )

    def copy(self) -> Self:
        """An independent transmitter in the same state. Everything is copied but what is fixed for a run."""
        shared = {id(fixed): fixed for fixed in (self._messages, self.satellites)}
        return copy.deepcopy(self, shared)

    def act(self, action: ScheduleAction) -> None:
        """Change the schedule from the next message on."""
        self.scheduler.act(action)

    def take_begun(self) -> dict[int, list[int]]:
        """By block, the seconds at which grid alerts have begun since the last call."""
        return self.scheduler.take_begun()

    def take_suspensions(self) -> list[tuple[int, int]]:
        """The first second of each suspension since the last call, and how many blocks were waiting."""
        return self.scheduler.take_suspensions()

    def send(self, last_s: int, corrections: Corrections, actions: Iterable[ScheduleAction]) -> MessageLog:
        """The messages up to `last_s`. The actions are in time order."""
        first_s = self.time_s
        slots: list[Slot] = []
        for action in actions:
            slots += self.scheduler.until(action.time_s)
            self.scheduler.act(action)
        slots += self.scheduler.until(last_s)
        types, items = as_arrays(slots)
        time_s = first_s + np.arange(len(slots))
        suspended = np.isin(time_s, self.scheduler.take_suspended_s())

        satellite_frames, self._satellite_messages = self._satellite_messages.compose(
            time_s, types, corrections.satellites, self.udrei_floors, suspended
        )
        frames = np.zeros((len(slots), FRAME_BYTES), np.uint8)
        for message_type in np.unique(types).tolist():
            of_type = types == message_type
            if message_type in satellite_frames:
                frames[of_type] = satellite_frames[message_type]
            else:
                frames[of_type] = self._frames(message_type, time_s[of_type], items[of_type], corrections)
        return MessageLog.sealed(time_s, self._messages.settings.geo_prn, frames)

    def _frames(self, message_type: int, time_s: Ints, items: Ints, corrections: Corrections) -> Frames:
        """Those of a type that does not depend on the messages before it."""
        if message_type == 26:
            return self._grid_frames(time_s, items, corrections.grid)
        if message_type == 28:
            return covariance_frames(time_s, items, corrections.matrices)
        if message_type in GEO_TYPES:
            return geo_frames(message_type, time_s, self._messages.settings)
        distinct, place = np.unique(items, return_inverse=True)
        constant = [self._messages.constant_frames[message_type, item] for item in distinct.tolist()]
        return np.vstack(constant)[place]

    def _grid_frames(self, time_s: Ints, block: Ints, grid: GridCorrections) -> Frames:
        """Type 26. Arrays are (message, place in the block)."""
        blocks = self._messages.grid_blocks
        points = blocks.points[block]
        row = latest(grid.time_s, time_s)[:, None]
        givei = np.maximum(grid.givei[row, points], self.givei_floors.at(time_s[:, None], points))
        stale = time_s[:, None] - grid.time_s[row] > _OLDEST_GRID_S
        unknown = (points == NO_POINT) | stale
        fields = {
            "band": blocks.band[block],
            "block": blocks.number[block],
            "delay_m": grid.delay_m[row, points] * ~unknown,
            "givei": np.where(unknown, GIVEI_NOT_MONITORED, givei),
        }
        return encode(26, fields)
