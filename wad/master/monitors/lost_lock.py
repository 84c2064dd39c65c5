"""A satellite that all its stations lose at once. A clock step can do that, and leaves no arc to test."""

import numpy as np

from wad.master.events import Action, Event, EventKind, events_at
from wad.master.settings import MasterSettings
from wad_core.arrays import Bools, Floats
from wad_core.gnss.signals import PRN_NAMES
from wad_core.series import History

_SETTING_RAD = np.radians(2.0)  # this near the mask, a satellite may simply have set


class LockMonitor:
    """Counts only stations that go on tracking other satellites."""

    def __init__(self, settings: MasterSettings) -> None:
        self._lowest_rad = np.radians(settings.measurements.elevation_mask_deg) + _SETTING_RAD
        self._settings, self._used = settings.integrity, History(1, 0.0)

    def feed(
        self, time_s: Floats, used: Bools, present: Bools, elevation_rad: Floats, dont_use: Bools
    ) -> tuple[Bools, list[Event]]:
        """The satellites (epoch, satellite) that were just lost, from the ranges in use and those at hand."""
        before = self._used.previous(used & (elevation_rad > self._lowest_rad)) > 0
        count = (before & ~present & used.any(axis=2, keepdims=True)).sum(axis=1)
        lost = (count >= 2) & (used.sum(axis=1) < self._settings.min_stations) & ~dont_use
        lost &= self._settings.monitors
        detail = "{:.0f} stations lost it at once"
        return lost, events_at(
            time_s, lost, PRN_NAMES, EventKind.LOST_LOCK, detail, count, Action.NOT_MONITORED
        )
