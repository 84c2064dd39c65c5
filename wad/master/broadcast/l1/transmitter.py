"""From orders to sealed frames: the schedule filled with content."""

import copy
import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from wad.master.bounds.service_area import ServiceArea
from wad.master.bounds.udre import Type28Matrices
from wad.master.broadcast.corrections import GridCorrections, IndicatorFloor, SatelliteCorrections, latest
from wad.master.broadcast.l1.satellite_messages import (
    COVARIANCE_MESSAGES,
    SatelliteComposer,
    covariance_frames,
    long_term_halves,
)
from wad.master.broadcast.l1.schedule import (
    ScheduleAction,
    Scheduler,
    Slot,
    as_arrays,
    free_share,
    grid_repeat_s,
)
from wad.master.broadcast.l1.static_messages import GEO_TYPES, constant_frames, degradation_frame, geo_frames
from wad.master.ionosphere.interface import GridPoints
from wad.master.settings import BroadcastSettings
from wad_core.arrays import Ints
from wad_core.errors import InputError
from wad_core.gnss.signals import N_GPS
from wad_core.sbas import timing
from wad_core.sbas.codec import encode
from wad_core.sbas.frames import FRAME_BYTES, Frames
from wad_core.sbas.indicators import BLOCK_POINTS, GIVEI_NOT_MONITORED
from wad_core.sbas.log import MessageLog

_log = logging.getLogger(__name__)
_UDREI_STEP_S, _GIVEI_STEP_S = 60.0, 300.0  # a raised indicator returns by one step in this time


@dataclass(frozen=True)
class Corrections:
    """Everything that the messages of one block of epochs draw on."""

    satellites: SatelliteCorrections
    shapes: Type28Matrices
    grid: GridCorrections


class Transmitter:
    """Makes the message of every second. A copy can run ahead, and be thrown away."""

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
        self._settings = settings
        self._constant = constant_frames(settings, grid, area)
        rank = np.arange(len(grid.band)) - np.searchsorted(grid.band, grid.band)
        self.block_of: Ints = np.cumsum(rank % BLOCK_POINTS == 0) - 1  # each grid point's type 26
        self._points = np.full((self.block_of[-1] + 1, BLOCK_POINTS), -1)
        self._points[self.block_of, rank % BLOCK_POINTS] = np.arange(len(rank))
        self._bands = grid.band[self._points[:, 0]]
        self._numbers = rank[self._points[:, 0]] // BLOCK_POINTS

        covariances = [(28, item) for item in range(COVARIANCE_MESSAGES) if settings.delta_udre_type == 28]
        self._short = [(1, 0), *covariances[:1], (7, 0), (10, 0), *covariances[1:]]
        self._long = [slot for slot in self._constant if slot[0] in (18, 27)]
        self._halves = long_term_halves(settings.velocity_code)
        if settings.geo_longitude_deg is not None:
            self._short.append((9, 0))
            self._long += [(12, 0), (17, 0)]
        if not self._has_room():
            raise InputError(
                f"the monitors see {len(rank)} grid points, which is more than one GEO can repeat in time. "
                "List the stations of one continent, or raise [ionosphere] mask_elevation_deg."
            )
        if settings.geo_longitude_deg is None and network_longitude_deg is not None:
            self._add_geo(network_longitude_deg)
        load = len(self._short), len(self._long), len(self._points), self._halves
        self._constant[10, 0] = degradation_frame(grid_repeat_s(*load, grid_update_s))

        self.udrei_floors = IndicatorFloor(N_GPS, _UDREI_STEP_S)
        self.givei_floors = IndicatorFloor(len(rank), _GIVEI_STEP_S)
        self._composer = SatelliteComposer.start(settings.velocity_code)
        self.start(0)

    def _has_room(self, more_short: int = 0, more_long: int = 0) -> bool:
        short = len(self._short) + more_short
        long = len(self._long) + len(self._points) + more_long
        return free_share(short, long, self._halves) >= 0

    def _add_geo(self, longitude_deg: float) -> None:
        """Types 9 and 17, from which receivers choose their GEO. The largest grids leave no room for them."""
        if not self._has_room(more_short=1, more_long=1):
            _log.warning(
                "the grid leaves no room for types 9 and 17, so other receivers must be told to use PRN %d. "
                "Raise [ionosphere] mask_elevation_deg to make room.",
                self._settings.geo_prn,
            )
            return
        self._settings = replace(self._settings, geo_longitude_deg=longitude_deg)
        self._short.append((9, 0))
        self._long.append((17, 0))

    def start(self, time_s: int) -> None:
        """Set the second of the first message."""
        self.scheduler = Scheduler(
            time_s, self._short, self._long, len(self._points), self._halves, self._may_suspend
        )

    def copy(self) -> "Transmitter":
        """A transmitter in the same state. The two share their floors."""
        twin = copy.copy(self)
        twin.scheduler = self.scheduler.copy()
        return twin

    def send(self, last_s: int, orders: Corrections, cues: Iterable[ScheduleAction]) -> MessageLog:
        """The messages up to `last_s`. Each cue acts on the schedule after the message of its second."""
        first_s, slots = self.scheduler.time_s, list[Slot]()
        for cue_s, act in cues:
            slots += self.scheduler.until(cue_s)
            act(self.scheduler)
        types, items = as_arrays(slots + self.scheduler.until(last_s))
        time_s, frames = first_s + np.arange(len(types)), np.zeros((len(types), FRAME_BYTES), np.uint8)
        suspended = np.isin(time_s, self.scheduler.take_suspended_s())
        by_type, self._composer = self._composer.compose(
            time_s, types, orders.satellites, self.udrei_floors, suspended
        )
        for message_type in np.unique(types).tolist():
            mine = types == message_type
            if message_type not in by_type:
                by_type[message_type] = self._frames(message_type, time_s[mine], items[mine], orders)
            frames[mine] = by_type[message_type]
        return MessageLog.sealed(time_s, self._settings.geo_prn, frames)

    def _frames(self, message_type: int, time_s: Ints, items: Ints, orders: Corrections) -> Frames:
        if message_type == 26:
            return self._grid_frames(time_s, items, orders.grid)
        if message_type == 28:
            return covariance_frames(time_s, items, orders.shapes)
        if message_type in GEO_TYPES:
            return geo_frames(message_type, time_s, self._settings)
        distinct, place = np.unique(items, return_inverse=True)
        return np.vstack([self._constant[message_type, item] for item in distinct.tolist()])[place]

    def _grid_frames(self, time_s: Ints, blocks: Ints, grid: GridCorrections) -> Frames:
        row, points = latest(grid.time_s, time_s)[:, None], self._points[blocks]
        givei = np.maximum(grid.givei[row, points], self.givei_floors.at(time_s[:, None], points))
        stale = time_s[:, None] - grid.time_s[row] > timing.GRID_DELAY.update_s + 60
        unknown = (points < 0) | stale
        fields = {"band": self._bands[blocks], "block": self._numbers[blocks]}
        delay_m, givei = grid.delay_m[row, points] * ~unknown, np.where(unknown, GIVEI_NOT_MONITORED, givei)
        return encode(26, {**fields, "delay_m": delay_m, "givei": givei})
