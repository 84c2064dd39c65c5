"""Jumps from one epoch to the next, each laid at the door of a station, a satellite or one arc."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wad.master.events import Action, Event, EventKind, events_at
from wad.master.measure.agreement import agreed
from wad.master.settings import IntegritySettings
from wad.master.timers import Hold, Onset
from wad_core.arrays import Bools, Floats, median
from wad_core.gnss.arcs import Screened
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.series import History

_LIMIT_INTERVAL_S = 30  # the interval for which clock_jump_m is given
_CLOCK_SATELLITES = 3  # fewer cannot tell a station's clock from one satellite's jump
_CODE_STEP_SATELLITES = 5  # fewer can share a step by their multipath
_ENOUGH_STATIONS = 4  # fewer cannot spare one whose clock jumps, and its clock is free anyway
_RECENT = 8  # epochs that tell how steady a station's clock is
_MOVED = "range moved by {:.1f} m between two epochs"


@dataclass(frozen=True)
class Jumps:
    """What jumped."""

    restart: Bools  # (epoch, station, satellite): arcs that must be levelled anew
    bias_changed: Bools  # (epoch, station)
    set_aside: Bools  # (epoch, station)
    clock_jumped: Bools  # (epoch, station): its ranges are left out for this epoch
    dont_use: Bools  # (epoch, satellite)


class JumpMonitor:
    """A jump on all of a station's satellites is the station's; one at all stations is the satellite's."""

    def __init__(
        self, names: Sequence[str], settings: IntegritySettings, satellites: SatelliteAxis = GPS
    ) -> None:
        self._names = names
        self._settings = settings
        self._satellites = satellites
        self._time = History()
        self._error = History()
        self._rate = History()
        self._bends = History(_RECENT)
        self.satellite_hold = Hold(settings.satellite_hold_s)
        self.station_hold = Hold(settings.station_hold_s)
        self._lost = Onset()
        self._found = Onset(initially=True)

    def feed(
        self, time_s: Floats, screened: Screened, carrier_error_m: Floats, step_m: Floats, tracking: Bools
    ) -> tuple[Jumps, list[Event]]:
        """Test the next epochs.

        carrier_error_m: the ionosphere-free carrier less its prediction, (epoch, station, satellite).
        step_m: what a change of ephemeris added to that. tracking: (epoch, station), has any measurement.
        """
        interval_s = self._time.change(time_s)[:, None]
        change_m = np.where(screened.slipped, np.nan, self._error.change(carrier_error_m) - step_m)

        # What a station's satellites share is its clock.
        enough = np.count_nonzero(~np.isnan(change_m), axis=2, keepdims=True) >= _CLOCK_SATELLITES
        station_clock_m = np.where(enough, median(change_m, axis=2), np.nan)
        change_m -= station_clock_m

        # What the stations then share is the satellite's. What is left belongs to one arc: a cycle slip.
        dont_use, satellite_events = self._satellite_jumps(time_s, change_m, interval_s)
        slipped = np.abs(change_m - median(change_m, axis=1)) > self._settings.carrier_slip_m

        bias_changed, set_aside, bias_events = self._code_steps(time_s, screened.jump_m)
        clock_jumped, clock_events = self._station_clock_jumps(time_s, station_clock_m[..., 0], interval_s)
        stations = np.broadcast_to(tracking.sum(axis=1, keepdims=True), tracking.shape)
        outage_events = self._outages(time_s, tracking, stations)
        jumps = Jumps(
            restart=slipped | bias_changed[..., None],
            bias_changed=bias_changed,
            set_aside=set_aside,
            clock_jumped=clock_jumped & (stations > _ENOUGH_STATIONS),
            dont_use=dont_use,
        )
        return jumps, satellite_events + bias_events + clock_events + outage_events

    def _satellite_jumps(
        self, time_s: Floats, change_m: Floats, interval_s: Floats
    ) -> tuple[Bools, list[Event]]:
        """The satellites (epoch, satellite) that must not be used."""
        settings = self._settings
        jump_m = agreed(change_m)
        # A sound clock is a random walk, whose steps grow with the root of the interval.
        walk_m = settings.clock_jump_m * np.sqrt(interval_s / _LIMIT_INTERVAL_S)
        limit_m = np.maximum(walk_m, settings.least_clock_jump_m)
        jumped = (np.abs(jump_m) > limit_m) & settings.monitors
        dont_use, began = self.satellite_hold.update(time_s, jumped)

        names = self._satellites.names
        events = events_at(time_s, began, names, EventKind.CLOCK_JUMP, _MOVED, jump_m, Action.DONT_USE)
        return dont_use, events

    def _code_steps(self, time_s: Floats, jump_m: Floats) -> tuple[Bools, Bools, list[Event]]:
        """(epoch, station): all its codes have just stepped against its carriers; it is set aside."""
        step_m = _code_step_m(jump_m, self._settings) * self._settings.monitors
        stepped = step_m != 0
        set_aside, began = self.station_hold.update(time_s, stepped)

        detail = "all codes moved by {:.1f} m"
        events = events_at(
            time_s, began, self._names, EventKind.STATION_BIAS, detail, step_m, Action.SET_ASIDE
        )
        return stepped, set_aside, events

    def _station_clock_jumps(
        self, time_s: Floats, change_m: Floats, interval_s: Floats
    ) -> tuple[Bools, list[Event]]:
        """(epoch, station): a bend in its clock far above the recent ones, which a crystal makes large."""
        settings = self._settings
        bend_m = self._rate.change(change_m / interval_s) * interval_s
        usual_m = self._bends.recent_mean(np.abs(bend_m))
        limit_m = np.maximum(settings.station_clock_jump_ratio * usual_m, settings.station_clock_jump_m)
        jumped = (np.abs(bend_m) > limit_m) & settings.monitors

        kind = EventKind.STATION_CLOCK_JUMP
        return jumped, events_at(time_s, jumped, self._names, kind, _MOVED, bend_m, Action.NEW_CLOCK)

    def _outages(self, time_s: Floats, tracking: Bools, stations: Floats) -> list[Event]:
        lost = self._lost.of(~tracking)
        found = self._found.of(tracking)
        names = self._names
        detail = "{:.0f} stations have data"
        return [
            *events_at(time_s, lost, names, EventKind.STATION_OUTAGE, detail, stations, Action.SET_ASIDE),
            *events_at(time_s, found, names, EventKind.STATION_RETURN, detail, stations, Action.NEW_ARCS),
        ]


def _code_step_m(jump_m: Floats, settings: IntegritySettings) -> Floats:
    """(epoch, station): the step of code against carrier that all satellites share on a band, or 0."""
    step_m = median(jump_m, axis=2)
    spread_m = median(np.abs(jump_m - step_m), axis=2)
    limit_m = settings.code_step_m + settings.code_step_spreads * spread_m
    enough = np.count_nonzero(~np.isnan(jump_m), axis=2, keepdims=True) >= _CODE_STEP_SATELLITES
    step_m = np.where(enough & (np.abs(step_m) > limit_m), step_m, 0.0)

    first_band_m = step_m[:, :, 0, 0]
    second_band_m = step_m[:, :, 0, 1]
    return np.where(np.abs(first_band_m) > np.abs(second_band_m), first_band_m, second_band_m)
