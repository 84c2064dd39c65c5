"""Verdicts on the clock and orbit solution: errors too large to correct, and stations that disagree."""

from collections.abc import Sequence

import numpy as np

from wad.master.estimate.clock_orbit import SatelliteErrors
from wad.master.events import Action, Event, EventKind, events_at
from wad.master.settings import IntegritySettings
from wad.master.timers import Hold
from wad_core.arrays import Bools, Floats
from wad_core.gnss.satellites import GPS, SatelliteAxis


class RangeErrorMonitor:
    """The solution has left such ranges out. This holds their satellites at "don't use", and names them."""

    def __init__(
        self, names: Sequence[str], settings: IntegritySettings, satellites: SatelliteAxis = GPS
    ) -> None:
        self._stations = names
        self._satellites = satellites.names
        self._limit_sigmas = settings.residual_sigmas
        self.out_of_range_hold = Hold(settings.satellite_hold_s)
        self.residuals_hold = Hold(settings.satellite_hold_s)

    def feed(self, time_s: Floats, solution: SatelliteErrors) -> tuple[Bools, list[Event]]:
        """Which satellites (epoch, satellite) must not be used."""
        error_m = solution.out_of_range_m
        out_of_range, began = self.out_of_range_hold.update(time_s, error_m != 0)
        detail = "range error of {:.1f} m"
        kind = EventKind.OUT_OF_RANGE
        events = events_at(time_s, began, self._satellites, kind, detail, error_m, Action.DONT_USE)

        inconsistent, began = self.residuals_hold.update(time_s, solution.inconsistent)
        failures = solution.failed.sum(axis=1)
        detail = "{:.0f} stations disagree with the rest"
        kind = EventKind.RANGE_RESIDUALS
        events += events_at(time_s, began, self._satellites, kind, detail, failures, Action.DONT_USE)

        began = solution.newly_aside
        limit = np.full(began.shape, self._limit_sigmas)
        detail = "three ranges beyond {:g} sigma"
        kind = EventKind.STATION_RESIDUALS
        events += events_at(time_s, began, self._stations, kind, detail, limit, Action.SET_ASIDE)
        return out_of_range | inconsistent, events
