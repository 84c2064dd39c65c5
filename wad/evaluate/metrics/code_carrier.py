"""How a user's codes moved against their carriers in the minutes around an epoch."""

import math

import numpy as np

from wad_core.arrays import Floats, median
from wad_core.gnss.observations import Observations
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.gnss.signals import L1, ionosphere_free, ionosphere_free_noise_factor
from wad_user.settings import ReceiverSettings

REACH_S = 600.0  # either way; a receiver's own smoothing lets go of a slip within this time
_LEAST_SEEN_S = 100.0  # less says nothing of a code's steadiness


class CodeCarrierLog:
    """Feed it one user's stretches in order. `band` is the second one of an ionosphere-free user."""

    def __init__(self, settings: ReceiverSettings, band: int | None, satellites: SatelliteAxis = GPS) -> None:
        self._settings, self._band = settings, band
        self._time_s = np.empty(0)
        self._offset_m = np.empty((0, len(satellites)))
        self._lost_lock = np.empty((0, len(satellites)), bool)

    def add(self, observations: Observations) -> Floats:
        """Take the next stretch, and return its code minus carrier (epoch, satellite)."""
        offsets_m = observations.code_m - observations.carrier_m
        offset_m, lost_lock = offsets_m[..., L1], observations.lost_lock[..., L1]
        if self._band is not None:
            offset_m = ionosphere_free(offset_m, offsets_m[..., self._band], self._band)
            lost_lock = lost_lock | observations.lost_lock[..., self._band]

        kept = self._time_s >= self._time_s.max(initial=-np.inf) - 2 * REACH_S
        self._time_s = np.concatenate([self._time_s[kept], observations.time_s])
        self._offset_m = np.concatenate([self._offset_m[kept], offset_m])
        self._lost_lock = np.concatenate([self._lost_lock[kept], lost_lock])
        return offset_m

    def around(self, time_s: float, sat: int) -> tuple[float, bool]:
        """The span of code minus carrier, NaN if too little was seen; and whether it stepped."""
        near = np.abs(self._time_s - time_s) <= REACH_S
        interval_s = np.diff(self._time_s[near])
        changes_m = np.where(self._lost_lock[near][1:], np.nan, np.diff(self._offset_m[near], axis=0))
        change_m = changes_m[:, sat] - median(changes_m, axis=1)[:, 0]  # less the receiver's clock
        if interval_s[np.isfinite(change_m)].sum() < _LEAST_SEEN_S:
            return math.nan, False

        span_m = float(np.ptp(np.append(0, np.nancumsum(change_m))))
        if self._band is not None:  # without an ionosphere, a slow move is as telling as a step
            return span_m, span_m > self._settings.step_limit_m * ionosphere_free_noise_factor(self._band)
        limit_m = self._settings.step_limit_m + self._settings.step_limit_m_s * interval_s
        return span_m, bool((np.abs(change_m) > limit_m).any())
