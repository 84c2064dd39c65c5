"""Dual-frequency arcs: code outliers, cycle slips, and causal levelling of the carrier to the code.

Arrays are (epoch, ..., satellite), with a last axis of two (L1, then the second band) for signals. Every
object is fed consecutive blocks of epochs, and its answers do not depend on where the blocks are cut.
"""

from dataclasses import dataclass

import numpy as np

from wad_core.arrays import Bools, Floats, median, zero_unless
from wad_core.gnss.signals import GAMMA, L2, MILLISECOND_M, SignalPair
from wad_core.series import History, Latch, RestartingSum, RunningSum

MAX_GAP_S = 90.0  # a longer silence ends every arc

_RECENT = 8  # epochs that tell how rough the ionosphere is on this line of sight
_MULTIPATH_TIME_S = 180.0  # code errors this far apart count as independent
_LEVEL_FLOOR_M = 0.06  # what averaging never removes, such as the antenna's group delay pattern
_PRIOR_SAMPLES = 50.0  # weight of the nominal noise against a receiver's own
_SCALE_FLOOR = 0.5
_LARGEST_RATIO = 25  # one code counts as at most 5 sigma towards a receiver's noise
_WHOLE_MILLISECOND_M = 10  # a common step of the codes this near a whole millisecond is the clock's


@dataclass(frozen=True)
class ScreenLimits:
    """What counts as an outlier, and as a cycle slip. Slips are in metres of L1 delay."""

    outlier_sigmas: float = 7.0
    slip_ratio: float = 8.0  # times the mean size of the recent second differences
    slip_floor_m: float = 0.2  # one cycle on L1 alone is 0.29 m, and on L2 alone 0.38 m
    slip_ceiling_m: float = 2.5  # the storm of 30 October 2003 changed the delay by up to 1.8 m in 30 s


def code_sigma_m(elevation_rad: Floats) -> Floats:
    """Noise and multipath of one code on a geodetic receiver, 1 sigma."""
    sigma_m: Floats = 0.2 + 0.6 * np.exp(-np.maximum(elevation_rad, 0) / np.radians(15))
    return sigma_m


@dataclass(frozen=True)
class Screened:
    """What the screen found. Slips show at once; a jump of code against carrier takes two epochs."""

    carrier_m: Floats  # with the receiver's whole-millisecond clock jumps matched to the code's
    multipath_m: Floats  # per band, code less the carriers' prediction of it: noise plus a constant per arc
    jump_m: Floats  # per band, multipath_m less the median of the three epochs before
    slipped: Bools  # a new arc starts here; also set on the first epoch after a gap
    outlier: Bools  # this epoch's code is wrong
    clean: Bools  # the code could be tested, and passed
    clock_jump_ms: Floats  # (epoch, ...): milliseconds by which the code jumped and the carrier did not


@dataclass(frozen=True)
class Levelled:
    """Carrier-levelled measurements; NaN where the arc has no clean code yet, or this code is an outlier."""

    code_m: Floats  # L1 code with the carrier's noise
    delay_m: Floats  # slant L1 delay, with the receiver's and satellite's inter-frequency biases in it
    var_m2: Floats  # of the level on each band; `delay_var_factor` gives the delay's
    deviation_m: Floats  # per band, this epoch's code less the level; also given for outliers
    code_var_m2: Floats  # of one raw code, at this receiver's own noise level


def delay_var_factor(band: int = L2) -> float:
    """Variance of a delay over that of each of the two codes it comes from."""
    return 2 / (GAMMA[band] - 1) ** 2


class Screen:
    """Finds cycle slips and code outliers from a receiver's own two bands."""

    def __init__(self, band: int = L2, limits: ScreenLimits | None = None) -> None:
        self._signals = SignalPair(band)
        self._limits = limits or ScreenLimits()
        self._time = History()
        self._raw = History()
        self._delay = History()
        self._rate = History()
        self._bends = History(_RECENT, 0.0)
        self._multipath = History(3)
        self._broken = History(2, 1.0)
        self._outlier = History(1, 0.0)
        self._clock_ms = RunningSum()

    def feed(
        self, time_s: Floats, code_m: Floats, carrier_m: Floats, lost_lock: Bools, elevation_rad: Floats
    ) -> Screened:
        """Screen the next epochs. `elevation_rad` only sets the outlier limit; NaN counts as the horizon."""
        step_s = self._time.change(time_s).reshape(-1, *[1] * (code_m.ndim - 2))

        # The multipath combinations: MP₁ = ρ₁ - Φ₁ - 2I and MP₂ = ρ₂ - Φ₂ - 2γI.
        delay_m = self._signals.carrier_delay_m(carrier_m)
        multipath_m = code_m - carrier_m - 2 * delay_m[..., None] * np.array([1, self._signals.gamma])
        clock_jump_ms = self._clock_jump_ms(multipath_m[..., 0])
        repair_m = self._clock_ms.add(clock_jump_ms)[..., None] * MILLISECOND_M
        multipath_m -= repair_m

        # An arc ends at the receiver's flag, at a gap, or at a bend in the delay.
        rate_m_s = self._delay.change(delay_m) / step_s
        broken = lost_lock[..., 0] | lost_lock[..., 1] | np.isnan(rate_m_s) | (step_s > MAX_GAP_S)
        broken |= self._carrier_slipped(np.where(broken, np.nan, rate_m_s), step_s)

        # Each code against the three before it, if all four are of one arc.
        joined_m = self._multipath.extend(multipath_m)
        jump_m = multipath_m - _median_of_three(joined_m[:-3], joined_m[1:-2], joined_m[2:-1])
        breaks = self._broken.extend(broken)
        jump_m[breaks[:-2] + breaks[1:-1] + breaks[2:] > 0] = np.nan
        size_m = np.maximum(np.abs(jump_m[..., 0]), np.abs(jump_m[..., 1]))
        limit_m = self._limits.outlier_sigmas * code_sigma_m(np.fmax(elevation_rad, 0))
        outlier = size_m > limit_m

        # Two outliers running are a step of the code against the carrier.
        slipped = broken | (outlier & (self._outlier.previous(outlier) > 0))
        slipped &= np.isfinite(delay_m)
        return Screened(
            carrier_m=carrier_m + repair_m,
            multipath_m=multipath_m,
            jump_m=jump_m,
            slipped=slipped,
            outlier=outlier,
            clean=size_m <= limit_m,
            clock_jump_ms=clock_jump_ms[..., 0],
        )

    def _clock_jump_ms(self, multipath_m: Floats) -> Floats:
        step_ms = median(self._raw.change(multipath_m), axis=-1) / MILLISECOND_M
        whole_ms = np.round(step_ms)
        return zero_unless(np.abs(step_ms - whole_ms) * MILLISECOND_M < _WHOLE_MILLISECOND_M, whole_ms)

    def _carrier_slipped(self, rate_m_s: Floats, step_s: Floats) -> Bools:
        """A bend in the delay well above the recent ones: the limit follows a storm instead of tripping."""
        limits = self._limits
        bend_m = np.abs(self._rate.change(rate_m_s)) * step_s
        mean_m = self._bends.recent_mean(np.fmin(np.fmax(bend_m, 0), limits.slip_ceiling_m))
        limit_m = np.clip(limits.slip_ratio * mean_m, limits.slip_floor_m, limits.slip_ceiling_m)
        slipped: Bools = (bend_m > limit_m) | (np.abs(rate_m_s) * step_s > 2 * limits.slip_ceiling_m)
        return slipped


def _median_of_three(a: Floats, b: Floats, c: Floats) -> Floats:
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def level_var_m2(information_s_m2: Floats, code_var_m2: Floats) -> Floats:
    """Variance of a level, from the arc's sum of sampling interval over code variance."""
    return _LEVEL_FLOOR_M**2 + 1 / (information_s_m2 / _MULTIPATH_TIME_S + 1 / code_var_m2)


class Leveller:
    """Levels each arc by the weighted mean of its multipath combination so far."""

    def __init__(self, band: int = L2) -> None:
        self._signals = SignalPair(band)
        self._time = History()
        self._origin = Latch(0.0)
        self._information = RestartingSum()
        self._moment = RestartingSum()
        self._squares = RunningSum()
        self._samples = RunningSum()

    def feed(self, time_s: Floats, code_m: Floats, screened: Screened, elevation_rad: Floats) -> Levelled:
        """Level the next epochs. Nothing counts where `elevation_rad` is NaN."""
        step_s = np.fmin(self._time.change(time_s), MAX_GAP_S).reshape(-1, *[1] * (code_m.ndim - 2))
        nominal_m2 = code_sigma_m(elevation_rad) ** 2
        used = screened.clean & np.isfinite(nominal_m2)
        weight = zero_unless(used, step_s / nominal_m2)
        start = screened.slipped
        information = self._information.add(start, weight)

        # Sums run from the arc's first clean value, since the constant can be millions of metres.
        first = used & (information < 1.000001 * weight)
        offset_m = screened.multipath_m - self._origin.update(first[..., None], screened.multipath_m)
        moment = self._moment.add(
            start[..., None], zero_unless(used[..., None], offset_m) * weight[..., None]
        )
        deviation_m = offset_m - moment / np.where(information > 0, information, np.nan)[..., None]

        level_m2 = level_var_m2(information, nominal_m2)
        scale = self._noise_scale(deviation_m, nominal_m2, used & (level_m2 < nominal_m2 / 3))
        smooth_m = np.where(used[..., None], code_m - deviation_m, np.nan)
        delay_m = self._signals.code_delay_m(smooth_m)
        # A quiet receiver may only be smoothing its own code, which leaves the slow multipath in the level.
        var_m2 = np.where(used, level_m2 * np.maximum(scale, 1), np.nan)
        return Levelled(smooth_m[..., 0], delay_m, var_m2, deviation_m, nominal_m2 * scale)

    def _noise_scale(self, deviation_m: Floats, nominal_m2: Floats, settled: Bools) -> Floats:
        """This receiver's code variance over the nominal one, from all that it has shown so far."""
        both_bands_m2 = deviation_m[..., 0] ** 2 + deviation_m[..., 1] ** 2
        ratio = np.minimum(both_bands_m2 / (2 * nominal_m2), _LARGEST_RATIO)
        squares = self._squares.add(zero_unless(settled, ratio).sum(axis=-1, keepdims=True))
        samples = self._samples.add(settled.sum(axis=-1, keepdims=True))
        return np.maximum((squares + _PRIOR_SAMPLES) / (samples + _PRIOR_SAMPLES), _SCALE_FLOOR)
