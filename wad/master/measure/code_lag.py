"""How far a receiver's L2 code may lag behind a changing ionosphere.

Receivers without the P(Y) key track L2 in a very slow loop that L1 aids. Its code then trails the true delay
by minutes. Near solar maximum that is metres at a setting satellite, and alike at every station.
"""

import numpy as np

from wad.master.timers import Cadence
from wad_core.arrays import Floats, zero_unless
from wad_core.gnss.arcs import Screened
from wad_core.gnss.signals import L2, SignalPair
from wad_core.series import History, RunningSum

_RATE_PERIOD_S = 60  # the delay's rate is taken over this time, since over 1 s it is all noise


class CodeLag:
    """Follows each line of sight's rate of delay, from the carriers."""

    def __init__(self, l2_lag_s: float, signals: SignalPair) -> None:
        self._signals = signals
        self._lag_s = l2_lag_s if signals.band == L2 else 0.0  # an open code is tracked on its own
        self._delay = History()
        self._change = RunningSum()
        self._cadence = Cadence(_RATE_PERIOD_S)
        self._sample_time = History()
        self._sample = History()
        self._rate_m_s: Floats | float = 0.0

    def feed(self, time_s: Floats, screened: Screened) -> Floats:
        """The largest lag of the L2 code, with its sign: (epoch, station, satellite)."""
        delay_m = self._signals.carrier_delay_m(screened.carrier_m)
        step_m = self._delay.change(delay_m)
        change_m = self._change.add(zero_unless(np.isfinite(step_m) & ~screened.slipped, step_m))

        due = self._cadence.due(time_s)
        rates_m_s = np.empty((1 + np.count_nonzero(due), *delay_m.shape[1:]))
        rates_m_s[0] = self._rate_m_s
        if due.any():
            interval_s = self._sample_time.change(time_s[due])[:, None, None]
            rates_m_s[1:] = np.nan_to_num(self._sample.change(change_m[due]) / interval_s)
        self._rate_m_s = rates_m_s[-1]
        return np.asarray(-self._lag_s * rates_m_s[np.cumsum(due)])


def beyond_lag_m(deviation_m: Floats, lag_m: Floats) -> Floats:
    """Code less levelled carrier (..., band), without the part of L2's that a lag up to `lag_m` explains."""
    explained_m = np.clip(deviation_m[..., 1], np.minimum(lag_m, 0), np.maximum(lag_m, 0))
    return np.stack([deviation_m[..., 0], deviation_m[..., 1] - explained_m], axis=-1)
