"""What distinguishes one kind of user from another: its ranges, weights and protection levels."""

from typing import Protocol

import numpy as np

from wad_core.arrays import Floats
from wad_core.gnss.observations import Observations
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.gnss.signals import L1
from wad_core.gnss.smoothing import CarrierSmoother, Smoothed
from wad_user.reasons import Reason
from wad_user.receiver import budget, protection
from wad_user.receiver.carrier_jumps import CarrierJumps
from wad_user.receiver.corrections import SlantIonosphere, grid_ionosphere
from wad_user.receiver.position import TrialGeometry
from wad_user.receiver.protection import Fit
from wad_user.receiver.solution import SatelliteTerms
from wad_user.receiver.suspicions import Suspicions
from wad_user.settings import ReceiverSettings
from wad_user.store import MessageStore


class RangeModel(Protocol):
    """What the receiver asks of a kind of user.

    It holds all that a user remembers between stretches, so each user needs its own.
    Except in `ranges`, the last axis holds the satellites of each epoch in no fixed order.
    """

    settings: ReceiverSettings
    satellites: SatelliteAxis  # of the observations and the solutions
    ionosphere_free: bool
    carrier_jumps: CarrierJumps
    suspicions: Suspicions
    astray_epochs: int  # so far, at which the carriers did not follow the codes

    def ranges(self, observations: Observations) -> Smoothed:
        """The next stretch's ranges."""

    def ionosphere(self, store: MessageStore, sight: TrialGeometry) -> SlantIonosphere:
        """The delay to subtract from each range, and its variance."""

    def air_var_m2(self, elevation_rad: Floats) -> Floats:
        """The variance of the receiver's own errors."""

    def unsettled_var_m2(self, elevation_rad: Floats, smoothed_s: Floats) -> Floats:
        """What a code that is not yet smoothed adds to that."""

    def tolerated_var_m2(self, terms: SatelliteTerms) -> Floats:
        """The variance by which a range may differ from the others; infinite if it is not in use."""

    def fit(self, terms: SatelliteTerms) -> Fit:
        """The weighted solution of the usable satellites."""

    def protection_levels(self, fit: Fit, terms: SatelliteTerms) -> tuple[Floats, Floats]:
        """HPL and VPL."""


class SingleFrequency:
    """The standard L1 user, a `RangeModel`. Another kind may override what differs."""

    satellites = GPS
    ionosphere_free = False

    def __init__(self, settings: ReceiverSettings) -> None:
        self.settings = settings
        self._smoother = CarrierSmoother(
            settings.smoothing_s, settings.step_limit_m, settings.step_limit_m_s, settings.slight_step_m
        )
        self.carrier_jumps = CarrierJumps(settings, self.satellites)
        self.suspicions = Suspicions(settings.distrust_s, self.satellites)
        self.astray_epochs = 0

    def ranges(self, observations: Observations) -> Smoothed:
        """The next stretch's ranges, referred to L1 C/A."""
        code_m = observations.code_m[..., L1]
        carrier_m = observations.carrier_m[..., L1]
        return self._smoother.feed(observations.time_s, code_m, carrier_m, observations.lost_lock[..., L1])

    def ionosphere(self, store: MessageStore, sight: TrialGeometry) -> SlantIonosphere:
        """The delay to subtract from each range, and its variance."""
        return grid_ionosphere(
            store,
            sight.time_s,
            sight.lat_rad,
            sight.lon_rad,
            sight.los_enu,
            precision=self.settings.precision,
        )

    def air_var_m2(self, elevation_rad: Floats) -> Floats:
        """The variance of the receiver's own errors."""
        return budget.air_var_m2(elevation_rad, self.settings)

    def unsettled_var_m2(self, elevation_rad: Floats, smoothed_s: Floats) -> Floats:
        """What a code that is not yet smoothed adds to that; nothing if smoothing is switched off."""
        if self.settings.smoothing_s == 0:
            return np.zeros(np.shape(elevation_rad))
        return self._raw_var_m2(elevation_rad, smoothed_s)

    def tolerated_var_m2(self, terms: SatelliteTerms) -> Floats:
        """The variance by which a range may differ from the others; infinite if it is not in use."""
        var_m2 = terms.sigma_m**2
        if self.settings.smoothing_s == 0:  # σ_air then leaves out the raw code's noise, which is no fault
            var_m2 = var_m2 + self._raw_var_m2(terms.elevation_rad, terms.smoothed_s)
        return np.where(terms.reason == Reason.USED, var_m2, np.inf)

    def fit(self, terms: SatelliteTerms) -> Fit:
        """The weighted solution of the usable satellites."""
        var_m2 = np.where(terms.reason == Reason.USED, terms.sigma_m**2, np.inf)
        return protection.weighted_fit(terms.los_enu, var_m2)

    def protection_levels(self, fit: Fit, terms: SatelliteTerms) -> tuple[Floats, Floats]:
        """HPL and VPL."""
        return protection.protection_levels(fit, self.settings.precision)

    def _raw_var_m2(self, elevation_rad: Floats, smoothed_s: Floats) -> Floats:
        typical_m2 = budget.unsettled_var_m2(elevation_rad, smoothed_s, self.settings.smoothing_s)
        return self.settings.raw_code_factor**2 * typical_m2
