"""The receiver's memory of one GEO's messages."""

import copy

import numpy as np
from numpy.typing import ArrayLike

from wad_core.arrays import Floats
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.signals import N_GPS
from wad_core.sbas.interpolation import Cells, select_cells
from wad_core.sbas.log import MessageLog
from wad_user.settings import TYPE_0_RULES
from wad_user.store.grid_rules import held_grid, held_masks
from wad_user.store.held import HeldGrid, HeldSatellites, Missed
from wad_user.store.intake import sound_block
from wad_user.store.satellite_rules import held_satellites
from wad_user.store.tables import Moments, Tables, empty_tables


class MessageStore:
    """Takes messages in blocks of any size, and tells what a user holds at any times.

    An answer for time t rests only on messages received by t, so it does not depend on how far ahead the
    store was fed, and any number of users can share one store.
    """

    def __init__(self, type_0: str = "obey") -> None:
        if type_0 not in TYPE_0_RULES:
            raise ValueError(f"type_0 is {type_0!r}, but must be one of {', '.join(TYPE_0_RULES)}")
        self._type_0 = type_0
        self._prn: int | None = None
        self.tables: Tables = empty_tables()

    @property
    def last_s(self) -> int:
        """T of the last message taken; 0 before the first."""
        return self.tables.last_s

    def feed(self, log: MessageLog) -> None:
        """Take the next messages. A damaged frame counts as lost, and a repeated second is passed over."""
        if not len(log):
            return
        self._prn = self._prn or int(log.prn[0])
        if np.any(log.prn != self._prn):
            raise ValueError("a store listens to one GEO: pick it with choose_geo")
        block = sound_block(log, self._type_0, self.last_s)
        if len(block.time_s):
            self.tables = self.tables.added(block)

    def copy(self) -> "MessageStore":
        """An independent store in the same state, at no cost."""
        return copy.copy(self)

    def forget(self, before_s: float) -> None:
        """Free what only queries before this time could need."""
        self.tables = self.tables.since(before_s)

    def satellites(
        self,
        time_s: ArrayLike,
        ephemerides: Ephemerides | None = None,
        *,
        precision: bool = True,
        missed: int | Missed = 0,
        sat: ArrayLike | None = None,
    ) -> HeldSatellites:
        """What is held about each satellite at times (epoch,).

        ephemerides: if given, a long-term correction counts only with a set of its IODE.
        missed: for a user who lost so many of the latest messages about each satellite.
        sat: distinct PRN - 1 per epoch, (epoch, any), instead of all 32.
        """
        now = self._moments(time_s, 2, precision)
        wanted = np.arange(N_GPS) if sat is None else np.asarray(sat)
        wanted = np.broadcast_to(wanted, (len(now.time_s), wanted.shape[-1]))
        lost = missed if isinstance(missed, Missed) else Missed(missed, missed, missed)
        return held_satellites(self.tables, now, wanted, ephemerides, lost)

    def grid(
        self, time_s: ArrayLike, points: ArrayLike, *, precision: bool = True, missed: int = 0
    ) -> HeldGrid:
        """What is held at times (epoch,) about grid points (point,), or (epoch, ...) if they vary."""
        wanted = np.atleast_2d(points)
        return held_grid(self.tables, self._moments(time_s, wanted.ndim, precision), wanted, missed)

    def cells(self, time_s: ArrayLike, lat_rad: Floats, lon_rad: Floats) -> Cells:
        """The cells of pierce points (epoch, ...) under the mask held at each time."""
        masks, row = held_masks(self.tables, self._moments(time_s, 2, True))
        return select_cells(lat_rad, lon_rad, masks, row.reshape(-1, *[1] * (lat_rad.ndim - 1)))

    def _moments(self, time_s: ArrayLike, ndim: int, precision: bool) -> Moments:
        return Moments(self.tables, np.asarray(time_s, float).reshape(-1, *[1] * (ndim - 1)), precision)
