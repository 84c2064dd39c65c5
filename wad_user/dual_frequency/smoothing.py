"""The three kinds of carrier smoothing that two frequencies allow, behind one screen for slips and outliers.

Equation numbers are from Suzuki, Pullen, Enge and Ono, "Evaluation of Dual-Frequency GBAS Performance using
Data from Public Receiver Networks".
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from wad_core.arrays import Bools, Floats
from wad_core.gnss.arcs import Screen, Screened
from wad_core.gnss.observations import Observations
from wad_core.gnss.signals import L1, divergence_free, ionosphere_free, ionosphere_free_noise_factor
from wad_core.gnss.smoothing import CarrierSmoother, Smoothed
from wad_user.receiver.budget import STANDARD_SMOOTHING_S
from wad_user.settings import ReceiverSettings


class Smoothing(StrEnum):
    """Which code is smoothed by which carrier. The values are the names in result files."""

    SFCS = "sfcs"  # (4): L1 by L1, so a changing ionosphere leaves a lag
    DFREE = "dfree"  # (7): L1 by the carrier combination that has the L1 code's ionosphere
    IFREE = "ifree"  # (11): ionosphere-free by ionosphere-free

    @property
    def label(self) -> str:
        """The paper's spelling."""
        return {"sfcs": "SFCS", "dfree": "DFree", "ifree": "IFree"}[self]


@dataclass(frozen=True)
class ScreenedRanges(Smoothed):
    """Also `rejected` are the first three epochs of an arc, at which the screen cannot yet test the codes."""

    carrier_m: Floats  # the combination that did the smoothing


class ScreenedSmoother:
    """Smooths one receiver's stretches, in order. A range needs both codes and both carriers."""

    def __init__(self, kinds: Iterable[Smoothing], band: int, settings: ReceiverSettings) -> None:
        self._band = band
        self._screen = Screen(band)
        step_limits = {  # only a single frequency's code and carrier drift apart
            Smoothing.SFCS: (settings.step_limit_m, settings.step_limit_m_s),
            Smoothing.DFREE: (settings.step_limit_m, 0.0),
            Smoothing.IFREE: (settings.step_limit_m * ionosphere_free_noise_factor(band), 0.0),
        }
        self._smoothers = {kind: CarrierSmoother(settings.smoothing_s, *step_limits[kind]) for kind in kinds}
        self._step_watches = [
            CarrierSmoother(STANDARD_SMOOTHING_S, settings.step_limit_m, settings.step_limit_m_s)
            for _ in (L1, band)
        ]
        self._offset_s = np.full((1, 1), -np.inf)  # when each code was last an outlier twice in a row

    def feed(
        self, observations: Observations, elevation_rad: Floats | None = None
    ) -> dict[Smoothing, ScreenedRanges]:
        """The next epochs. Without elevations (epoch, satellite), the outlier limit is the horizon's."""
        time_s = observations.time_s
        pair = np.s_[..., [L1, self._band]]
        code_m = observations.code_m[pair]
        if elevation_rad is None:
            elevation_rad = np.zeros(code_m.shape[:2])
        screened = self._screen.feed(
            time_s, code_m, observations.carrier_m[pair], observations.lost_lock[pair], elevation_rad
        )
        since_step_s, astray = self._steps(observations, screened)
        complete = np.isfinite(screened.multipath_m).all(axis=-1)
        code_m = np.where((complete & ~screened.outlier)[..., None], code_m, np.nan)
        ranges = {}
        for kind, smoother in self._smoothers.items():
            kind_code_m, carrier_m = self._combined(kind, code_m, screened.carrier_m)
            smoothed = smoother.feed(time_s, kind_code_m, carrier_m, screened.slipped)
            rejected = smoothed.rejected | (complete & ~screened.clean)
            range_m = np.where(rejected, np.nan, smoothed.range_m)
            ranges[kind] = ScreenedRanges(
                range_m,
                smoothed.age_s,
                smoothed.count,
                rejected,
                carrier_m,
                since_step_s=since_step_s,
                astray=astray,
            )
        return ranges

    def _steps(self, observations: Observations, screened: Screened) -> tuple[Floats | None, Bools | None]:
        """The time since either code stepped against the two carriers, and where the carriers are astray.

        The screen only starts a new arc at such a step, and would then take a wrong code for right.
        """
        lost_lock = observations.lost_lock[..., L1] | observations.lost_lock[..., self._band]
        found = []
        for index, band in enumerate((L1, self._band)):
            code_m = observations.code_m[..., band]
            predicted_m = code_m - screened.multipath_m[..., index]
            found.append(self._step_watches[index].feed(observations.time_s, code_m, predicted_m, lost_lock))
        first, second = found
        if first.since_step_s is None or second.since_step_s is None:  # no epochs
            return None, None

        # The screen sees smaller steps than the watches, since it compares with several epochs.
        time_s = observations.time_s[:, None]
        offset_s = np.where(screened.slipped & screened.outlier, time_s, self._offset_s)
        offset_s = np.maximum.accumulate(offset_s, axis=0)
        self._offset_s = offset_s[-1:]
        return np.minimum.reduce([first.since_step_s, second.since_step_s, time_s - offset_s]), first.astray

    def _combined(self, kind: Smoothing, code_m: Floats, carrier_m: Floats) -> tuple[Floats, Floats]:
        codes = (code_m[..., 0], code_m[..., 1])
        carriers = (carrier_m[..., 0], carrier_m[..., 1])
        if kind is Smoothing.IFREE:
            return ionosphere_free(*codes, self._band), ionosphere_free(*carriers, self._band)
        return codes[0], divergence_free(*carriers, self._band) if kind is Smoothing.DFREE else carriers[0]


def with_raw_codes(smoothed: Smoothed, observations: Observations, band: int) -> Smoothed:
    """With the raw ionosphere-free code at epochs where the receiver as a whole has no usable carriers."""
    if smoothed.astray is None or smoothed.since_step_s is None:  # no epochs
        return smoothed
    code_m = ionosphere_free(observations.code_m[..., L1], observations.code_m[..., band], band)
    carrier_m = ionosphere_free(observations.carrier_m[..., L1], observations.carrier_m[..., band], band)
    no_carriers = np.isnan(code_m + carrier_m).all(axis=1)
    raw = (no_carriers | smoothed.astray)[:, None]
    return replace(
        smoothed,
        range_m=np.where(raw, code_m, smoothed.range_m),
        age_s=np.where(raw, 0.0, smoothed.age_s),
        count=np.where(raw, 1, smoothed.count),
        rejected=smoothed.rejected & ~raw,
        since_step_s=np.where(smoothed.astray[:, None], np.inf, smoothed.since_step_s),
    )
