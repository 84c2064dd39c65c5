"""Which L1 messages a network needs, and the content of those that never change."""

import logging
from dataclasses import replace

import numpy as np

from wad.master.bounds.service_area import ServiceArea
from wad.master.broadcast.l1.satellite_messages import COVARIANCE_MESSAGES, long_term_halves
from wad.master.broadcast.l1.schedule import free_share, grid_repeat_s
from wad.master.broadcast.l1.static_messages import constant_frames, degradation_frame
from wad.master.ionosphere.interface import GridPoints
from wad.master.settings import BroadcastSettings
from wad_core.arrays import Ints
from wad_core.errors import InputError
from wad_core.sbas.indicators import BLOCK_POINTS

_log = logging.getLogger(__name__)
NO_POINT = -1


class GridBlocks:
    """The grid's points in type 26 messages: each band's, in the order of its mask, 15 at a time."""

    def __init__(self, grid: GridPoints) -> None:
        point = np.arange(len(grid.band))
        rank_in_band = point - np.searchsorted(grid.band, grid.band)
        number, place = np.divmod(rank_in_band, BLOCK_POINTS)
        opens_block = place == 0

        self.block_of: Ints = np.cumsum(opens_block) - 1  # (point,)
        self.band = grid.band[opens_block]  # (block,)
        self.number = number[opens_block]  # (block,): within its band
        self.points = np.full((len(self.band), BLOCK_POINTS), NO_POINT)
        self.points[self.block_of, place] = point

    def __len__(self) -> int:
        return len(self.band)


class MessageSet:
    """Fixed for a run. `short` are the messages that are due every 120 s, and `long` every 300 s."""

    def __init__(
        self,
        settings: BroadcastSettings,
        grid: GridPoints,
        area: ServiceArea,
        network_longitude_deg: float | None,
        grid_update_s: int,
    ) -> None:
        self.settings = settings
        self.constant_frames = constant_frames(settings, grid, area)
        self.grid_blocks = GridBlocks(grid)
        self.halves = long_term_halves(settings.velocity_code)

        covariances = [(28, item) for item in range(COVARIANCE_MESSAGES) if settings.delta_udre_type == 28]
        self.short = [(1, 0), *covariances[:1], (7, 0), (10, 0), *covariances[1:]]
        self.long = [slot for slot in self.constant_frames if slot[0] in (18, 27)]
        if settings.geo_longitude_deg is not None:
            self.short.append((9, 0))
            self.long += [(12, 0), (17, 0)]
        if not self._has_room():
            raise InputError(
                f"the monitors see {len(grid.band)} grid points, which is more than one GEO can repeat in "
                "time. List the stations of one continent, or raise [ionosphere] mask_elevation_deg."
            )
        if settings.geo_longitude_deg is None and network_longitude_deg is not None:
            self._add_geo(network_longitude_deg)

        repeat_s = grid_repeat_s(
            len(self.short), len(self.long), len(self.grid_blocks), self.halves, grid_update_s
        )
        self.constant_frames[10, 0] = degradation_frame(repeat_s)

    def _has_room(self, more_short: int = 0, more_long: int = 0) -> bool:
        short = len(self.short) + more_short
        long = len(self.long) + len(self.grid_blocks) + more_long
        return free_share(short, long, self.halves) >= 0

    def _add_geo(self, longitude_deg: float) -> None:
        """Types 9 and 17, from which receivers choose their GEO. The largest grids leave no room for them."""
        if not self._has_room(more_short=1, more_long=1):
            _log.warning(
                "the grid leaves no room for types 9 and 17, so other receivers must be told to use PRN %d. "
                "Raise [ionosphere] mask_elevation_deg to make room.",
                self.settings.geo_prn,
            )
            return
        self.settings = replace(self.settings, geo_longitude_deg=longitude_deg)
        self.short.append((9, 0))
        self.long.append((17, 0))
