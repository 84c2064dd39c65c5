"""A satellite that all its stations lose at once. A clock step can do that, and leaves no arc to test."""

import numpy as np

from wad.master.events import Action, Event, EventKind, events_at
from wad.master.settings import MasterSettings
from wad_core.arrays import Bools, Floats
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.series import History


class LockMonitor:
    """Counts only stations that go on tracking other satellites."""

    def __init__(self, settings: MasterSettings, satellites: SatelliteAxis = GPS) -> None:
        self._settings = settings.integrity
        self._satellites = satellites
        mask_rad = np.radians(settings.measurements.elevation_mask_deg)
        self._lowest_rad = mask_rad + np.radians(settings.integrity.setting_margin_deg)
        self._used = History(1, 0.0)

    def feed(
        self, time_s: Floats, used: Bools, present: Bools, elevation_rad: Floats, dont_use: Bools
    ) -> tuple[Bools, list[Event]]:
        """The satellites (epoch, satellite) that were just lost, from the ranges in use and those at hand."""
        used_before = self._used.previous(used & (elevation_rad > self._lowest_rad)) > 0
        still_tracking = used.any(axis=2, keepdims=True)
        count = (used_before & ~present & still_tracking).sum(axis=1)
        too_few_left = used.sum(axis=1) < self._settings.min_stations
        lost = (count >= 2) & too_few_left & ~dont_use & self._settings.monitors

        names = self._satellites.names
        detail = "{:.0f} stations lost it at once"
        return lost, events_at(time_s, lost, names, EventKind.LOST_LOCK, detail, count, Action.NOT_MONITORED)
