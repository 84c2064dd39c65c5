"""The code-carrier coherence monitor: a satellite's code drifting from its carrier at every station."""

import numpy as np

from wad.master.events import Action, Event, EventKind, events_at
from wad.master.settings import IntegritySettings
from wad.master.timers import Hold
from wad_core.arrays import Bools, Floats, zero_unless
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_user.receiver.protection import K_VERTICAL

_HIDING_SIGMAS = 2.5  # noise can hide a fault this far beyond the limit


def undetected_var_m2(code_weight: Floats, limit_sigmas: float, lag_m: Floats | float = 0.0) -> Floats:
    """The variance that covers a divergence too small to trip, from weights (epoch, station, satellite).

    lag_m: what the test puts down to each receiver's lag, and so overlooks.
    """
    # The test leaves one station out, at worst the best one. Its sigma is 1 / √(the others' weight).
    best = code_weight.max(axis=1)
    others = code_weight.sum(axis=1) - best
    tested = np.where(others > 1e-6, others, np.maximum(best, 1e-6))

    # The largest divergence that may pass: the limit, what noise can hide, and what is excused.
    excused_m = (code_weight * np.abs(lag_m)).sum(axis=1) / np.maximum(code_weight.sum(axis=1), 1e-6)
    largest_m = (limit_sigmas + _HIDING_SIGMAS) / np.sqrt(tested) + excused_m

    # A user's protection level multiplies the sigma by K (DO-229, Appendix J).
    return np.asarray((largest_m / K_VERTICAL) ** 2)


class CodeCarrierMonitor:
    """Tests the stations' weighted mean of code less levelled carrier, on each band.

    The station that adds most is left out, so that no station's multipath or fault can trip it alone.
    """

    def __init__(self, settings: IntegritySettings, satellites: SatelliteAxis = GPS) -> None:
        self._settings = settings
        self._satellites = satellites
        self.hold = Hold(settings.coherence_hold_s)

    def feed(self, time_s: Floats, deviation_m: Floats, code_var_m2: Floats) -> tuple[Bools, list[Event]]:
        """Which satellites (epoch, satellite) must not be used. `deviation_m` has a last axis of bands."""
        tested = np.isfinite(deviation_m[..., 0] + code_var_m2)
        enough = tested.sum(axis=1) >= 2
        weight = zero_unless(tested, 1 / code_var_m2)
        others_weight = np.maximum(weight.sum(axis=1, keepdims=True) - weight, 1e-6)
        root_weight = np.sqrt(others_weight)

        # The weighted mean in its own sigmas is Σ w d / √(Σ w). It is taken without each station in turn.
        sigmas = np.zeros(enough.shape)
        for band in range(deviation_m.shape[-1]):
            weighted = zero_unless(tested, deviation_m[..., band]) * weight
            without_each = (weighted.sum(axis=1, keepdims=True) - weighted) / root_weight
            least = np.maximum(without_each.min(axis=1), -without_each.max(axis=1))
            sigmas = np.maximum(sigmas, least * enough)
        failed = (sigmas > self._settings.coherence_sigmas) & self._settings.monitors
        dont_use, began = self.hold.update(time_s, failed)

        names = self._satellites.names
        detail = "code is {:.1f} sigma from the carrier"
        events = events_at(time_s, began, names, EventKind.CODE_CARRIER, detail, sigmas, Action.DONT_USE)
        return dont_use, events
