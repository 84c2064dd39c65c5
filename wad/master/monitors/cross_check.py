"""Single ranges against the other stations' and the broadcast ephemeris, before any filter sees them.

A wrong code spoils the ionospheric delay as much as the range. Delays cannot be compared between stations,
but ionosphere-free ranges can. So a delay is used only if its range passes here.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wad.master.estimate.epoch_clocks import common_error_m, solve_clocks
from wad.master.events import Action, Event, EventKind
from wad.master.settings import IntegritySettings
from wad.master.timers import Hold
from wad_core.arrays import Bools, Floats, median
from wad_core.gnss.satellites import SatelliteAxis
from wad_core.gnss.time import iso
from wad_core.gnss.troposphere import ZENITH_SIGMA_M

_log = logging.getLogger(__name__)

_LEAST_RANGES = 3  # fewer cannot tell a station's clock from an error


@dataclass(frozen=True)
class CrossChecked:
    """Arrays are (epoch, station, satellite)."""

    off_m: Floats  # from the broadcast range, less the station's clock and what all stations see
    gross: Bools  # so far off that least squares could blame another range
    failed: Bools  # gross, or contradicted
    doubtful: Bools  # its delay is not to be used: it failed, or nothing vouches for it


def cross_check(
    error_m: Floats, var_m2: Floats, mapping: Floats, range_limit_m: Floats, settings: IntegritySettings
) -> CrossChecked:
    """Test L1 range errors (epoch, station, satellite), which still hold both clocks.

    range_limit_m: (epoch, satellite), the largest error that a sound satellite's ephemeris leaves.
    """
    present = np.isfinite(error_m)
    if not settings.monitors:
        none = np.zeros_like(present)
        return CrossChecked(np.zeros_like(error_m), none, none, none)
    enough = present.sum(axis=2, keepdims=True) >= _LEAST_RANGES
    from_broadcast_m = np.where(enough, error_m - median(error_m, axis=2), np.nan)
    common_m = common_error_m(error_m)[:, None]
    off_m = from_broadcast_m - common_m
    satellite_sound = np.abs(common_m) <= range_limit_m[:, None]
    gross = satellite_sound & (np.abs(off_m) > settings.blunder_limit_m)

    # No filter has taken out orbit errors and zenith delays yet, so they count as noise.
    unfiltered_m2 = var_m2 + settings.cross_check_orbit_sigma_m**2 + (ZENITH_SIGMA_M * mapping) ** 2
    clocks = solve_clocks(error_m, unfiltered_m2, settings.residual_sigmas, gross)
    confirmed = clocks.weight > 0

    # A range that no other station confirms has only the ephemeris to vouch for it.
    plausible = np.abs(from_broadcast_m) <= range_limit_m[:, None]
    # Of two that differ, either may be wrong.
    disputed = (clocks.failed & ~gross).any(axis=1, keepdims=True)
    vouched = plausible & ~gross & ~disputed & ~clocks.bad_station[..., None]
    return CrossChecked(off_m, gross, clocks.failed, present & ~confirmed & ~vouched)


class WrongRangeLog:
    """Names the station and the satellite of each range that was left out, once for each spell."""

    def __init__(self, names: Sequence[str], settings: IntegritySettings, satellites: SatelliteAxis) -> None:
        self._names = names
        self._satellites = satellites
        self._settings = settings
        self._hold = Hold(settings.station_hold_s)
        self._warned: set[int] = set()

    def feed(
        self, time_s: Floats, checked: CrossChecked, failed: Bools, used: Bools, outlier_m: Floats | float
    ) -> list[Event]:
        """Arrays are (epoch, station, satellite). `failed` and `used` are the verdicts of all tests together.

        outlier_m: the jumps of codes that were screened out. Only blunders are named, not multipath.
        """
        size_m = np.nan_to_num(np.abs(checked.off_m))
        furthest = size_m == size_m.max(axis=1, keepdims=True)
        outvoted = used.any(axis=1, keepdims=True)
        blamed = np.where(outvoted, failed & ~used, furthest & failed.any(axis=1, keepdims=True))
        outlier_m = np.broadcast_to(outlier_m, size_m.shape)
        jumped = (outlier_m > self._settings.blunder_limit_m) & self._settings.monitors
        wrong = (blamed & (size_m > 0)) | jumped
        _, began = self._hold.update(time_s, wrong.reshape(len(wrong), -1))

        events = []
        for epoch, station, sat in np.argwhere(began.reshape(wrong.shape)).tolist():
            at = epoch, station, sat
            satellite = self._satellites.names[sat]
            if jumped[at]:
                detail = f"its code to {satellite} jumped by {outlier_m[at]:.1f} m"
            else:
                detail = f"its ionosphere-free range to {satellite} is {checked.off_m[at]:.1f} m off"
            events.append(
                Event(
                    float(time_s[epoch]), EventKind.WRONG_RANGE, self._names[station], detail, Action.LEFT_OUT
                )
            )
        self._warn(time_s, checked)
        return events

    def _warn(self, time_s: Floats, checked: CrossChecked) -> None:
        """Once for each station whose code is steady and still far off, which no multipath explains."""
        for station in np.flatnonzero(checked.gross.any(axis=(0, 2))).tolist():
            if station not in self._warned:
                self._warned.add(station)
                epoch, sat = np.argwhere(checked.gross[:, station])[0]
                _log.warning(
                    "monitor %s: its ionosphere-free range to %s is %.0f m off at %s, and is left out. "
                    "The event log names any others.",
                    self._names[station],
                    self._satellites.names[sat],
                    checked.off_m[epoch, station, sat],
                    iso(time_s[epoch]),
                )
