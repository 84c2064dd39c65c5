"""Monitors whose data cannot be right, told from each one's own data before any filter sees them.

The other monitors vote, and a vote can be lost: two swapped sites agree that a satellite is wrong, and
at the first epoch nothing is known yet. These tests need no other station and no history beyond 3 epochs.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wad.master.events import Action, Event, EventKind
from wad.master.measure.ephemeris_log import EphemerisSelection
from wad.master.measure.geometry import Geometry
from wad.master.monitors.diagnosis import StationRanges, diagnose
from wad.master.settings import IntegritySettings
from wad.master.timers import Hold
from wad_core.arrays import Bools, median
from wad_core.gnss.arcs import MAX_GAP_S
from wad_core.gnss.observations import NetworkBlock
from wad_core.gnss.signals import BAND_NAMES
from wad_core.gnss.time import iso
from wad_core.series import History

_log = logging.getLogger(__name__)

_LEAST_RANGES = 3  # with fewer, one faulty satellite would be half of them
_BELOW_HORIZON = np.sin(np.radians(-5.0))  # no antenna on the ground sees a satellite so low
_RUNNING_EPOCHS = 3  # a slip, an outlier or a clock jump parts code from carrier for one or two


@dataclass(frozen=True)
class _Failures:
    """One test's verdicts on the stations. Arrays are (epoch, station)."""

    set_aside: Bools
    began: Bools


class BlunderMonitor:
    """Sets a station aside while its ranges, its two codes or its carriers make no sense."""

    def __init__(self, names: Sequence[str], settings: IntegritySettings) -> None:
        self._names = names
        self._settings = settings
        self._ranges_hold = Hold(settings.station_hold_s)
        self._codes_hold = Hold(settings.station_hold_s)
        self._carrier_hold = Hold(settings.station_hold_s)
        self._arc_hold = Hold(settings.station_hold_s)
        self._time = History()
        self._code_less_carrier = History()
        self._parted = History(_RUNNING_EPOCHS - 1, 0.0)
        self._warned: set[tuple[str, EventKind]] = set()
        self.misplaced_m: dict[str, float] = {}  # stations whose ranges fit another place, with its distance

    def feed(
        self, block: NetworkBlock, geometry: Geometry, selection: EphemerisSelection
    ) -> tuple[Bools, list[Event]]:
        """The stations (epoch, station) whose data must not be used."""
        if not self._settings.monitors:
            return np.zeros(block.tag_offset_s.shape, bool), []
        time_s = block.time_s

        misfit = self._ranges_misfit(block, geometry, selection)
        ranges = _Failures(*self._ranges_hold.update(time_s, misfit))

        code_bias_m = median(block.code_m[..., 1] - block.code_m[..., 0], axis=2)[..., 0]
        enough = np.isfinite(block.code_m).all(axis=-1).sum(axis=2) >= _LEAST_RANGES
        codes_apart = enough & (np.abs(code_bias_m) > self._settings.code_bias_limit_m)
        codes = _Failures(*self._codes_hold.update(time_s, codes_apart))

        parted, testable = self._carrier_parted(block)
        carrier = _Failures(*self._carrier_hold.update(time_s, _most(parted, testable)))

        events = []
        for epoch, station in np.argwhere(ranges.began).tolist():
            events.append(self._diagnosed(block, selection, epoch, station))
        for epoch, station in np.argwhere(codes.began).tolist():
            band = BAND_NAMES[block.signals.band]
            detail = f"its {band} codes are {code_bias_m[epoch, station]:.0f} m from its L1 codes"
            events.append(self._event(time_s[epoch], EventKind.STATION_CODES, station, detail))
        for epoch, station in np.argwhere(carrier.began).tolist():
            detail = "its carrier does not follow its code, as if its sign were reversed"
            events.append(self._event(time_s[epoch], EventKind.STATION_CARRIER, station, detail))
        set_aside = ranges.set_aside | codes.set_aside | carrier.set_aside
        events += self._arc_events(block, parted & ~set_aside[..., None])
        return set_aside, events

    def _ranges_misfit(self, block: NetworkBlock, geometry: Geometry, selection: EphemerisSelection) -> Bools:
        """(epoch, station): no clock makes most of its ranges fit the listed place at the tagged time."""
        error_m = block.signals.ionosphere_free(block.code_m) - geometry.predicted_m
        error_m = np.where(selection.refused[:, None], np.nan, error_m)
        far = np.abs(error_m - median(error_m, axis=2)) > self._settings.blunder_limit_m
        hidden = (geometry.los_enu[..., 2] < _BELOW_HORIZON) & ~selection.refused[:, None]
        return _most(far | hidden, np.isfinite(error_m) | hidden)

    def _carrier_parted(self, block: NetworkBlock) -> tuple[Bools, Bools]:
        """(epoch, station, satellite): code and carrier part at every epoch; and where that was tested."""
        step_m = self._code_less_carrier.change(block.code_m - block.carrier_m)
        step_m[~(self._time.change(block.time_s) <= MAX_GAP_S)] = np.nan
        parted = np.asarray((np.abs(step_m) > self._settings.blunder_limit_m).any(axis=-1))
        joined = self._parted.extend(parted)
        running = np.all([joined[first : first + len(parted)] for first in range(_RUNNING_EPOCHS)], axis=0)
        return running, np.asarray(np.isfinite(step_m).any(axis=-1))

    def _diagnosed(
        self, block: NetworkBlock, selection: EphemerisSelection, epoch: int, station: int
    ) -> Event:
        ranges = StationRanges(
            ephemerides=selection.ephemerides,
            row=selection.row[epoch],
            tag_s=float(block.time_s[epoch] + block.tag_offset_s[epoch, station]),
            code_m=np.where(selection.refused[epoch], np.nan, block.code_m[epoch, station, :, 0]),
            antenna_ecef_m=block.antenna_ecef_m[epoch, station],
        )
        cause = diagnose(ranges, dict(zip(self._names, block.antenna_ecef_m[epoch], strict=True)))
        if cause.offset_m:
            self.misplaced_m[self._names[station]] = cause.offset_m
        return self._event(block.time_s[epoch], cause.kind, station, cause.detail)

    def _event(self, time_s: float, kind: EventKind, station: int, detail: str) -> Event:
        name = self._names[station]
        if (name, kind) not in self._warned:
            self._warned.add((name, kind))
            _log.warning("monitor %s is set aside at %s: %s.", name, iso(time_s), detail)
        return Event(float(time_s), kind, name, detail, Action.SET_ASIDE)

    def _arc_events(self, block: NetworkBlock, parted: Bools) -> list[Event]:
        """Name the single ranges that can never be levelled."""
        time_s = block.time_s
        _, began = self._arc_hold.update(time_s, parted.reshape(len(parted), -1))
        events = []
        for epoch, station, sat in np.argwhere(began.reshape(parted.shape)).tolist():
            detail = f"the carrier of {block.satellites.names[sat]} does not follow its code"
            events.append(
                Event(
                    float(time_s[epoch]),
                    EventKind.WRONG_CARRIER,
                    self._names[station],
                    detail,
                    Action.LEFT_OUT,
                )
            )
        return events


def _most(failed: Bools, tested: Bools) -> Bools:
    """(epoch, station): more than half of its ranges (epoch, station, satellite) failed."""
    count = tested.sum(axis=2)
    return np.asarray((count >= _LEAST_RANGES) & (2 * failed.sum(axis=2) > count))
