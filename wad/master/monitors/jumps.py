"""Jumps from one epoch to the next, each laid at the door of a station, a satellite or one arc."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wad.master.events import Action, Event, EventKind, agreed, events_at
from wad.master.settings import IntegritySettings
from wad.master.timers import Hold, Onset
from wad_core.arrays import Bools, Floats, median
from wad_core.gnss.arcs import Screened
from wad_core.gnss.signals import PRN_NAMES
from wad_core.series import History

_SLIP_M = 0.3  # of the ionosphere-free carrier; the troposphere moves it by 0.1 m in 30 s near the horizon
_LEAST_JUMP_M = 0.2
_CODE_STEP_M, _CODE_STEP_SPREADS, _CODE_STEP_SATELLITES = 0.8, 3.0, 5
_ENOUGH_STATIONS = 4  # fewer cannot spare one whose clock jumps, and its clock is free anyway
_CLOCK_BEND_M, _CLOCK_BEND_RATIO, _RECENT = 30.0, 10.0, 8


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

    def __init__(self, names: Sequence[str], settings: IntegritySettings) -> None:
        self._names, self._settings = names, settings
        self._time, self._error, self._rate, self._bends = History(), History(), History(), History(_RECENT)
        self._satellites, self._stations = Hold(settings.satellite_hold_s), Hold(settings.station_hold_s)
        self._lost, self._found = Onset(), Onset(initially=True)

    def feed(
        self, time_s: Floats, screened: Screened, carrier_error_m: Floats, step_m: Floats, tracking: Bools
    ) -> tuple[Jumps, list[Event]]:
        """Test the next epochs.

        carrier_error_m: the ionosphere-free carrier less its prediction, (epoch, station, satellite).
        step_m: what a change of ephemeris added to that. tracking: (epoch, station), has any measurement.
        """
        interval_s = self._time.change(time_s)[:, None]
        change_m = np.where(screened.slipped, np.nan, self._error.change(carrier_error_m) - step_m)
        enough = np.count_nonzero(~np.isnan(change_m), axis=2, keepdims=True) >= 3
        clock_m = np.where(enough, median(change_m, axis=2), np.nan)
        change_m -= clock_m
        slipped = np.abs(change_m - median(change_m, axis=1)) > _SLIP_M

        on, jump_m = self._settings.monitors, agreed(change_m)
        limit_m = np.maximum(self._settings.clock_jump_m * np.sqrt(interval_s / 30), _LEAST_JUMP_M)
        dont_use, jumped = self._satellites.update(time_s, (np.abs(jump_m) > limit_m) & on)
        code_step_m = _code_step_m(screened.jump_m) * on
        set_aside, stepped = self._stations.update(time_s, code_step_m != 0)
        clock_jump_m = self._clock_jump_m(clock_m[..., 0], interval_s) * on

        names, count = self._names, tracking.sum(axis=1, keepdims=True) + np.zeros(tracking.shape)
        moved, left = "range moved by {:.1f} m between two epochs", "{:.0f} stations have data"
        events = [
            *events_at(time_s, jumped, PRN_NAMES, EventKind.CLOCK_JUMP, moved, jump_m, Action.DONT_USE),
            *events_at(
                time_s,
                stepped,
                names,
                EventKind.STATION_BIAS,
                "all codes moved by {:.1f} m",
                code_step_m,
                Action.SET_ASIDE,
            ),
            *events_at(
                time_s,
                clock_jump_m != 0,
                names,
                EventKind.STATION_CLOCK_JUMP,
                moved,
                clock_jump_m,
                Action.NEW_CLOCK,
            ),
            *events_at(
                time_s,
                self._lost.of(~tracking),
                names,
                EventKind.STATION_OUTAGE,
                left,
                count,
                Action.SET_ASIDE,
            ),
            *events_at(
                time_s,
                self._found.of(tracking),
                names,
                EventKind.STATION_RETURN,
                left,
                count,
                Action.NEW_ARCS,
            ),
        ]
        changed, spared = code_step_m != 0, (clock_jump_m != 0) & (count > _ENOUGH_STATIONS)
        return Jumps(slipped | changed[..., None], changed, set_aside, spared, dont_use), events

    def _clock_jump_m(self, change_m: Floats, interval_s: Floats) -> Floats:
        """A bend in a station's clock far above its recent ones, which a drifting crystal makes large."""
        bend_m = self._rate.change(change_m / interval_s) * interval_s
        mean_m = self._bends.recent_mean(np.abs(bend_m))
        return np.where(np.abs(bend_m) > np.maximum(_CLOCK_BEND_RATIO * mean_m, _CLOCK_BEND_M), bend_m, 0.0)


def _code_step_m(jump_m: Floats) -> Floats:
    """(epoch, station): the step of code against carrier that all satellites share on a band, or 0."""
    step_m = median(jump_m, axis=2)
    limit_m = _CODE_STEP_M + _CODE_STEP_SPREADS * median(np.abs(jump_m - step_m), axis=2)
    enough = np.count_nonzero(~np.isnan(jump_m), axis=2, keepdims=True) >= _CODE_STEP_SATELLITES
    first_m, second_m = np.moveaxis(
        np.where(enough & (np.abs(step_m) > limit_m), step_m, 0.0)[:, :, 0], -1, 0
    )
    return np.asarray(np.where(np.abs(first_m) > np.abs(second_m), first_m, second_m))
