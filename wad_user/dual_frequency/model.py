"""The dual-frequency user as a model for the receiver: `Receiver(store, ephemerides, settings, model)`."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wad_core.arrays import Floats
from wad_core.errors import InputError
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.observations import Observations
from wad_core.gnss.signals import L5, ionosphere_free_noise_factor
from wad_core.gnss.smoothing import Smoothed
from wad_user.dual_frequency.biases import known_bias_m, unknown_bias_bound_m
from wad_user.dual_frequency.errors import RangeErrors, range_errors
from wad_user.dual_frequency.levels import estimator, levels_of
from wad_user.dual_frequency.settings import DualFrequencySettings
from wad_user.dual_frequency.smoothing import ScreenedSmoother, Smoothing, with_raw_codes
from wad_user.reasons import Reason
from wad_user.receiver import budget
from wad_user.receiver.corrections import SlantIonosphere
from wad_user.receiver.model import SingleFrequency
from wad_user.receiver.position import TrialGeometry
from wad_user.receiver.protection import CLOCK, UP, Fit, weighted_fit
from wad_user.receiver.solution import SatelliteTerms, Solution
from wad_user.settings import ReceiverSettings
from wad_user.store import MessageStore

_LOG = logging.getLogger(__name__)
_COLUMNS = ("conventional_hpl_m", "conventional_vpl_m", "horizontal_sigma_m", "vertical_sigma_m", "accurate")


class DualFrequency(SingleFrequency):
    """Ionosphere-free smoothed code with the clock and orbit corrections, and no grid. One for each user.

    `l2c` says that the receiver gives the L2C code in place of P2, for some satellites or all.
    """

    ionosphere_free = True

    def __init__(
        self,
        receiver: ReceiverSettings,
        settings: DualFrequencySettings,
        ephemerides: Ephemerides,
        l2c: bool = False,
    ) -> None:
        if not receiver.precision:
            raise InputError(
                "The dual-frequency protection levels are defined for precision approach only. "
                'Set [receiver] mode = "precision", or use a single frequency.'
            )
        if settings.band == L5 and settings.l5_bias_bound_m and not settings.l5_bias_ns:
            _LOG.warning(
                "the satellites' L5 biases are only bounded, at %g m, which costs accuracy and availability. "
                "Give them as [dual_frequency] l5_bias_ns, or use l1l2.",
                settings.l5_bias_bound_m,
            )
        super().__init__(receiver)
        self._dual = settings
        self._ephemerides = ephemerides
        self._screened = ScreenedSmoother([Smoothing.IFREE], settings.band, receiver)
        self._noise_gain = ionosphere_free_noise_factor(settings.band) ** 2
        self._bias_bound_m = unknown_bias_bound_m(settings, l2c)

    def ranges(self, observations: Observations) -> Smoothed:
        """The next stretch's ionosphere-free ranges, referred to L1 C/A as far as the biases are known."""
        screened = self._screened.feed(observations)[Smoothing.IFREE]
        smoothed = with_raw_codes(screened, observations, self._dual.band)
        bias_m = known_bias_m(self._ephemerides, observations.time_s, self._dual)
        return replace(smoothed, range_m=smoothed.range_m + bias_m)

    def ionosphere(self, store: MessageStore, sight: TrialGeometry) -> SlantIonosphere:
        """No delay, no variance and no pierce point."""
        shape = sight.elevation_rad.shape
        zero = np.zeros(shape)
        none = np.full(shape, np.nan)
        return SlantIonosphere(zero, zero, np.full(shape, Reason.USED, np.int64), none, none, none)

    def air_var_m2(self, elevation_rad: Floats) -> Floats:
        """The variance of the receiver's own errors in the combination."""
        return self._noise_gain * super().air_var_m2(elevation_rad)

    def unsettled_var_m2(self, elevation_rad: Floats, smoothed_s: Floats) -> Floats:
        """Nothing: this user counts it apart from σ_air, since it also adds to the fault-free variance."""
        return np.zeros(np.shape(elevation_rad))

    def tolerated_var_m2(self, terms: SatelliteTerms) -> Floats:
        """The overbounding variance, with the bias bound as if it were a three-sigma point."""
        errors = self._errors(terms)
        return errors.var_m2 + (errors.bias_m / 3) ** 2

    def fit(self, terms: SatelliteTerms) -> Fit:
        """The estimator for the satellites in use."""
        return estimator(terms.los_enu, self._errors(terms), self._dual)

    def protection_levels(self, fit: Fit, terms: SatelliteTerms) -> tuple[Floats, Floats]:
        """The proposed HPL and VPL."""
        levels = levels_of(fit.projection[:, :CLOCK], fit.solvable, self._errors(terms), self._dual)
        return levels.hpl_m, levels.vpl_m

    def columns(self, solution: Solution) -> dict[str, NDArray[Any]]:
        """The conventional levels and the accuracy tests of a solution's own estimator, each (epoch,)."""
        terms = solution.satellites
        errors = self._errors(solution.satellites)
        projection = weighted_fit(terms.los_enu, errors.var_m2).projection[:, :CLOCK]
        projection[:, UP] = np.nan_to_num(terms.up_gain)
        levels = levels_of(projection, np.isfinite(solution.vpl_m), errors, self._dual)
        columns = {name: getattr(levels, name) for name in _COLUMNS}
        if solution.suspect is not None:  # the conventional levels must cover the suspects too
            doubted = solution.suspect.any(axis=1)
            for name in ("hpl_m", "vpl_m"):
                least_m = np.where(doubted, getattr(solution, name), 0)
                columns[f"conventional_{name}"] = np.maximum(columns[f"conventional_{name}"], least_m)
        return columns

    def _errors(self, terms: SatelliteTerms) -> RangeErrors:
        return range_errors(
            terms.elevation_rad,
            terms.sigma_udre_m,
            np.where(terms.reason == Reason.USED, terms.sigma_flt_m, np.inf),
            terms.sigma_air_m**2 / self._noise_gain,
            self._dual,
            self._bias_bound_m[terms.prn - 1],
            self._unsettled_var_m2(terms),
        )

    def _unsettled_var_m2(self, terms: SatelliteTerms) -> Floats:
        """A typical raw code's variance. One at its filter's start may be unscreened, and counts as on L1."""
        typical_m2 = budget.unsettled_var_m2(terms.elevation_rad, terms.smoothed_s, self.settings.smoothing_s)
        unscreened = (terms.smoothed_s == 0) & (self.settings.smoothing_s > 0)
        return np.where(unscreened, max(self.settings.raw_code_factor, 1) ** 2 * typical_m2, typical_m2)


def comparison(table: Mapping[str, NDArray[Any]]) -> dict[str, float | None]:
    """The proposed VPL over the conventional one, and the share of solutions that pass the accuracy tests."""
    solved = np.isfinite(table["vpl_m"])
    names = "vpl_ratio_mean", "vpl_ratio_max", "accurate_share"
    if not solved.any():
        return dict.fromkeys(names)
    ratio = table["vpl_m"][solved] / table["conventional_vpl_m"][solved]
    figures = ratio.mean(), ratio.max(), table["accurate"][solved].mean()
    return {name: round(float(figure), 6) for name, figure in zip(names, figures, strict=True)}
