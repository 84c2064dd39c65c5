"""Carriers that jump against the other satellites' from one epoch to the next.

A receiver that smooths its own code drags the code along at an unflagged slip, so code minus carrier shows
no step. The changes of all carriers must still fit one motion and one clock, to decimetres. That needs no
message, so every satellite in view is a witness. Arrays are (epoch, satellite), packed as in the receiver.
"""

import numpy as np

from wad_core.arrays import Bools, Floats, Ints, norm
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.sbas.grid import obliquity
from wad_user.receiver.consistency import GROSS_M, outlier_test
from wad_user.receiver.position import TrialGeometry
from wad_user.receiver.protection import CLOCK, weighted_fit
from wad_user.settings import ReceiverSettings


class CarrierJumps:
    """One user's check. Feed it the stretches in order."""

    def __init__(self, settings: ReceiverSettings, satellites: SatelliteAxis = GPS) -> None:
        self._satellites = satellites
        self._settings = settings
        self._last: dict[str, Floats] = {}

    def feed(
        self,
        sight: TrialGeometry,
        sat: Ints,
        ephemeris_row: Ints,
        code_m: Floats,
        carrier_m: Floats,
        unbroken: Bools,
    ) -> Bools:
        """The satellites whose carrier may have jumped by more than the step limit.

        sight: from the standalone position.
        code_m, carrier_m: corrected for the satellite's clock; NaN for a satellite that is no witness.
        unbroken: the receiver claims to have held the carrier since the epoch before.
        """
        if not len(sat):
            return np.zeros(sat.shape, bool)
        settings = self._settings
        predicted_m = sight.range_m + sight.troposphere_m()
        excess_m = carrier_m - predicted_m
        change_m = excess_m - self._previous("excess", excess_m, sat)
        same_ephemeris = ephemeris_row == self._previous("row", ephemeris_row.astype(float), sat)
        time_s = np.broadcast_to(sight.time_s[:, None], sat.shape)
        interval_s = time_s - self._previous("time", time_s, sat)

        drift_m = settings.carrier_change_m + settings.carrier_change_m_s * interval_s
        var_m2 = (obliquity(sight.elevation_rad) * drift_m) ** 2
        var_m2 += self._misplacement_m(sight, sat, code_m - predicted_m) ** 2
        witness = unbroken & same_ephemeris & (sight.elevation_rad >= np.radians(settings.elevation_mask_deg))
        test = outlier_test(sight.los_enu, np.where(witness, var_m2, np.inf), change_m)

        # Leaving a satellite out lowers the chi-square sum by the square of its normalised residual.
        squares = test.sigmas**2
        limit = settings.contradiction_sigmas**2
        explains = (squares > limit) & (squares >= squares.max(axis=1, keepdims=True) - limit)
        harmful = np.abs(test.error_m) > settings.step_limit_m + settings.step_limit_m_s * interval_s
        return np.asarray(explains & harmful)

    def _misplacement_m(self, sight: TrialGeometry, sat: Ints, code_excess_m: Floats) -> Floats:
        """What an error of the previous position adds to a change, as the line of sight turns.

        That error is the most by which leaving out one code would move the position. The result is unbounded
        where a code is so far off that the position is no place to linearise at.
        """
        var_m2 = np.where(np.isnan(code_excess_m), np.inf, obliquity(sight.elevation_rad) ** 2)
        gain = norm(weighted_fit(sight.los_enu, var_m2).projection[:, :CLOCK].swapaxes(1, 2))
        separation_m = np.nan_to_num(
            gain * np.abs(outlier_test(sight.los_enu, var_m2, code_excess_m).error_m)
        )
        worst_m = np.broadcast_to(separation_m.max(axis=1, keepdims=True), sat.shape)
        previous_worst_m = self._previous("separation", worst_m, sat)
        turn_rad = norm(sight.los_ecef - self._previous("line of sight", sight.los_ecef, sat))
        misplacement_m = turn_rad * previous_worst_m
        return np.where(np.maximum(worst_m, previous_worst_m) > GROSS_M, np.inf, misplacement_m)

    def _previous(self, name: str, values: Floats, sat: Ints) -> Floats:
        """The same satellites' values an epoch earlier; NaN where there were none."""
        epochs = np.arange(len(sat))[:, None]
        by_prn = np.full((len(sat) + 1, len(self._satellites), *values.shape[2:]), np.nan)
        by_prn[0] = self._last.get(name, np.nan)
        by_prn[epochs + 1, sat] = values
        self._last[name] = by_prn[-1].copy()
        return by_prn[epochs, sat]
