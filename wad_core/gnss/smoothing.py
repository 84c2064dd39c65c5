"""Smoothing a code with its carrier (the Hatch filter of DO-229D 2.1.4.1.1), guarded against slips."""

import math
from dataclasses import dataclass, field

import numpy as np

from wad_core.arrays import Bools, Floats, Ints
from wad_core.gnss.signals import MILLISECOND_M

_WITNESSES = 3  # satellites needed to tell a step of the receiver's clock from a step of one signal


@dataclass(frozen=True)
class Smoothed:
    """Arrays are (epoch, satellite)."""

    range_m: Floats  # NaN without a code, or if rejected
    age_s: Floats  # since the filter restarted
    count: Ints  # epochs since then, this one included
    rejected: Bools  # code minus carrier stepped: an outlier or a slip, which one epoch cannot tell apart
    # Since the last such step that did not step back at once; infinite if there was none.
    since_step_s: Floats | None = field(default=None, kw_only=True)
    # The same for steps that the smoother counts as slight, which the field before then leaves out.
    since_slight_step_s: Floats | None = field(default=None, kw_only=True)
    # The carrier is absent, at an epoch where most codes have one.
    lacks_carrier: Bools | None = field(default=None, kw_only=True)
    # (epoch,): most satellites stepped, each by its own amount, as when the carrier has the wrong sign.
    astray: Bools | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class _State:
    """What the last epoch leaves. Arrays are (satellite,); offsets are code minus carrier."""

    time_s: float
    offset_m: Floats
    step_m: Floats  # of the offset, where that epoch was rejected; else NaN
    smooth_offset_m: Floats
    count: Ints
    start_s: Floats
    stepped_s: Floats  # when the last lasting step was seen
    slightly_stepped_s: Floats


class CarrierSmoother:
    """Smooths any code with a carrier that moves as it does, stretch by stretch.

    An epoch at which code minus carrier steps by more than `step_limit_m` plus `step_limit_m_s` times the
    interval is rejected, and the filter restarts after it. A step common to all satellites is the
    receiver's clock and is followed. A code without a carrier, or a time constant of 0, passes unchanged.
    So do all codes of an epoch at which most satellites step by different amounts: the carriers are astray.
    """

    def __init__(
        self,
        time_constant_s: float,
        step_limit_m: float = math.inf,
        step_limit_m_s: float = 0,
        slight_step_m: float = 0.0,
    ) -> None:
        self._slight_step_m = slight_step_m
        self._time_constant_s = time_constant_s
        self._step_limit_m, self._step_limit_m_s = step_limit_m, step_limit_m_s
        self._state: _State | None = None

    def feed(self, time_s: Floats, code_m: Floats, carrier_m: Floats, lost_lock: Bools) -> Smoothed:
        """The next epochs; signals are (epoch, satellite), NaN if absent."""
        if self._time_constant_s == 0 or not len(time_s):
            zeros = np.zeros(code_m.shape)
            return Smoothed(code_m, zeros, np.ones(code_m.shape, np.int64), zeros.astype(bool))
        nothing = np.full(code_m.shape[1], np.nan)
        never_s = np.full(code_m.shape[1], -np.inf)
        last = self._state or _State(
            time_s[0], nothing, nothing, nothing, np.zeros(len(nothing), int), nothing, never_s, never_s
        )
        interval_s = np.diff(time_s, prepend=last.time_s)[:, None]
        offset_m = code_m - carrier_m
        step_m = np.diff(offset_m, axis=0, prepend=last.offset_m[None])
        step_m[lost_lock | (interval_s > self._time_constant_s)] = np.nan
        limit_m = self._step_limit_m + self._step_limit_m_s * interval_s
        clock_m = _clock_steps_m(step_m, np.minimum(limit_m, MILLISECOND_M / 2))
        step_m -= clock_m
        astray = _most_step(step_m, limit_m)
        step_m[astray] = np.nan
        rejected, last_step_m = _screen(step_m, limit_m, last.step_m)
        lasting_m = _lasting_steps_m(step_m, rejected, last.step_m)
        stepped_s = _latest_s(time_s, lasting_m > self._slight_step_m, last.stepped_s)
        slightly_stepped_s = _latest_s(time_s, lasting_m <= self._slight_step_m, last.slightly_stepped_s)

        after_rejection = np.vstack([np.isfinite(last.step_m), rejected[:-1]])
        restart = np.isnan(step_m) | rejected | after_rejection
        epochs = np.arange(len(time_s))[:, None]
        began = np.maximum.accumulate(np.where(restart, epochs, -1), axis=0)
        count = epochs - began + np.where(began < 0, last.count, 1)
        start_s = np.where(began < 0, last.start_s, time_s[began])
        gain = np.where(restart, 1, np.maximum(1 / count, interval_s / self._time_constant_s))
        smooth_m = _recurse(1 - gain, gain * offset_m + (1 - gain) * clock_m, last.smooth_offset_m)

        self._state = _State(
            time_s[-1],
            offset_m[-1],
            last_step_m,
            smooth_m[-1],
            count[-1],
            start_s[-1],
            stepped_s[-1],
            slightly_stepped_s[-1],
        )
        range_m = np.where(rejected, np.nan, np.where(restart, code_m, carrier_m + smooth_m))
        return Smoothed(
            range_m,
            time_s[:, None] - start_s,
            count,
            rejected,
            since_step_s=time_s[:, None] - stepped_s,
            since_slight_step_s=time_s[:, None] - slightly_stepped_s,
            lacks_carrier=_lacks_carrier(code_m, carrier_m),
            astray=astray,
        )


def _lacks_carrier(code_m: Floats, carrier_m: Floats) -> Bools:
    """The codes without a carrier, at epochs where most have one."""
    tracked = np.isfinite(code_m)
    alone = tracked & np.isnan(carrier_m)
    exceptional = 2 * alone.sum(axis=1) < tracked.sum(axis=1)
    return np.asarray(alone & exceptional[:, None])


def _most_step(step_m: Floats, limit_m: Floats) -> Bools:
    """(epoch,): whether most satellites, and enough of them, step by more than the limit."""
    seen = np.isfinite(step_m).sum(axis=1)
    stepping = (np.abs(step_m) > limit_m).sum(axis=1)
    return np.asarray((seen >= _WITNESSES) & (2 * stepping > seen))


def _lasting_steps_m(step_m: Floats, rejected: Bools, before_m: Floats) -> Floats:
    """At the epoch after a rejection, the size of its step, unless it stepped back; else NaN."""
    rejected_m = np.where(rejected, step_m, np.nan)
    previous_m = np.vstack([before_m, rejected_m[:-1]])
    returned = ~rejected & (np.abs(step_m + previous_m) < np.abs(previous_m) / 2)
    return np.where(returned, np.nan, np.abs(previous_m))


def _latest_s(time_s: Floats, happens: Bools, before_s: Floats) -> Floats:
    """When something last happened to each satellite."""
    return np.maximum.accumulate(np.where(happens, time_s[:, None], before_s), axis=0)


def _clock_steps_m(step_m: Floats, limit_m: Floats) -> Floats:
    """(epoch, 1): the step that most satellites share, where it is too large for noise; else 0."""
    clock_m = np.zeros_like(limit_m)
    seen = np.isfinite(step_m).sum(axis=1)
    suspect = _most_step(step_m, limit_m)
    if suspect.any():
        steps_m, near_m = step_m[suspect], limit_m[suspect]
        common_m = np.nanmedian(steps_m, axis=1, keepdims=True)
        whole_m = np.rint(common_m / MILLISECOND_M) * MILLISECOND_M
        shared = 2 * (np.abs(steps_m - common_m) <= near_m).sum(axis=1) > seen[suspect]
        clock_m[suspect] = np.where(np.abs(common_m - whole_m) <= near_m, whole_m, common_m) * shared[:, None]
    return clock_m


def _screen(step_m: Floats, limit_m: Floats, before_m: Floats) -> tuple[Bools, Floats]:
    """Which steps are rejected, and the last epoch's. A step back from a rejected one is no new fault."""
    rejected = np.abs(step_m) > limit_m
    for epoch in np.flatnonzero(rejected.any(axis=1)):
        previous_m = np.where(rejected[epoch - 1], step_m[epoch - 1], np.nan) if epoch else before_m
        rejected[epoch] &= ~(np.abs(step_m[epoch] + previous_m) <= limit_m[epoch])
    return rejected, np.where(rejected[-1], step_m[-1], np.nan)


def _recurse(keep: Floats, new: Floats, first: Floats) -> Floats:
    """x[n] = keep[n]·x[n-1] + new[n], with NaN read as 0."""
    values, previous = np.where(np.isnan(new), 0, new), np.nan_to_num(first)
    for row, factor in zip(values, keep, strict=True):
        row += factor * previous
        previous = row
    return values
