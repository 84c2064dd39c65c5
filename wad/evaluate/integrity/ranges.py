"""What is left of each satellite's clock and orbit error after the corrections, at the worst place."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wad.simulate.fault_kinds import Divergence, Fault
from wad_core.arrays import Floats, Ints, concatenate, dot, median, norm
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.frames import ecef_to_geodetic, enu_axes, geodetic_to_ecef
from wad_core.gnss.orbits import satellite_state
from wad_core.gnss.satellites import GPS
from wad_core.gnss.signals import C_M_S
from wad_user.reasons import Reason
from wad_user.receiver.corrections import delta_udre, flt_var_m2, range_correction_m
from wad_user.settings import ReceiverSettings
from wad_user.store import MessageStore

_BATCH = 12_000  # places times epochs at a time


class SatelliteTruth(Protocol):
    """A simulation, its files, or precise products."""

    def satellites(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Position (epoch, satellite, 3) and L1 C/A clock (epoch, satellite); NaN if unknown."""


@dataclass(frozen=True)
class WorstRangeErrors:
    """Arrays are (epoch, satellite), where error over σ_flt is largest; NaN if nobody may use it."""

    time_s: Floats
    error_m: Floats  # measured less computed range
    sigma_flt_m: Floats
    udrei: Ints
    unjudged: Floats  # (epoch,): usable satellites without truth

    @property
    def ratio(self) -> Floats:
        """|error| / σ_flt; zero where there is none."""
        return np.nan_to_num(np.abs(self.error_m) / self.sigma_flt_m)


class RangeJudge:
    """Compares what users hold with the truth. It takes non-precision users, who accept the most."""

    def __init__(
        self,
        store: MessageStore,
        ephemerides: Ephemerides,
        truth: SatelliteTruth,
        settings: ReceiverSettings,
        faults: Sequence[Fault] = (),
    ) -> None:
        """`ephemerides` are those on air, and `faults` those that the truth does not know of."""
        self._store, self._ephemerides, self._truth = store, ephemerides, truth
        self._settings, self._faults = settings, faults

    def worst(self, time_s: Floats, places_ecef_m: Floats) -> WorstRangeErrors:
        """The errors over places (place, 3), after each epoch's common clock."""
        parts = np.array_split(time_s, min(len(time_s), 1 + len(time_s) * len(places_ecef_m) // _BATCH))
        return concatenate([self._worst(part, places_ecef_m) for part in parts])

    def _worst(self, time_s: Floats, places_ecef_m: Floats) -> WorstRangeErrors:
        held = self._store.satellites(time_s, self._ephemerides, precision=False)
        error_m, sigma_m = np.full((2, *held.reason.shape), np.nan)
        sat = np.flatnonzero((held.reason == Reason.USED).any(axis=0))
        unjudged = np.zeros(len(time_s))
        if len(sat):
            errors_m, sigmas_m = self.everywhere(time_s, places_ecef_m, sat)
            unjudged += (np.isfinite(sigmas_m) & np.isnan(errors_m)).any(axis=0).sum(axis=-1)
            best = np.nan_to_num(sigmas_m, nan=np.inf).argmin(axis=0)[None]
            errors_m -= median(np.take_along_axis(errors_m, best, axis=0), axis=-1)
            worst = np.nan_to_num(np.abs(errors_m) / sigmas_m, nan=-1).argmax(axis=0)[None]
            error_m[:, sat], sigma_m[:, sat] = (
                np.take_along_axis(v, worst, 0)[0] for v in (errors_m, sigmas_m)
            )
        return WorstRangeErrors(time_s, error_m, sigma_m, held.udrei, unjudged)

    def everywhere(self, time_s: Floats, places_ecef_m: Floats, sat: Ints) -> tuple[Floats, Floats]:
        """Errors, with the common clock in them, and σ_flt: (place, epoch, `sat`); NaN if unusable there."""
        held = self._store.satellites(time_s, self._ephemerides, precision=False, sat=sat)
        told_m, told_s = satellite_state(self._ephemerides, held.ephemeris_row, time_s[:, None])
        true_m, true_s = (values[:, sat] for values in self._truth.satellites(time_s))
        lat_rad, lon_rad, _ = ecef_to_geodetic(places_ecef_m[:, None, None])
        los = told_m - places_ecef_m[:, None, None]
        los /= norm(los)[..., None]
        error_m = dot(true_m - told_m, los) - C_M_S * (true_s - told_s) + range_correction_m(held, los)
        error_m += self._injected_m(time_s)[:, sat]
        sigma_m = np.sqrt(flt_var_m2(held, delta_udre(held, los, lat_rad, lon_rad)))
        lowest = np.sin(np.radians(self._settings.elevation_mask_deg))
        usable = (dot(los, enu_axes(lat_rad, lon_rad)[..., 2, :]) >= lowest) & (held.reason == Reason.USED)
        return np.where(usable, error_m, np.nan), np.where(usable, sigma_m, np.nan)

    def _injected_m(self, time_s: Floats) -> Floats:
        """A bad ephemeris needs no term: it is among the sets on air."""
        error_m = np.zeros((len(time_s), len(GPS)))
        for fault in self._faults:
            error_m += fault.clock_error_m(time_s)
            if isinstance(fault, Divergence):
                error_m += fault.smoothed_error_m(time_s, self._settings.smoothing_s)
        return error_m


def whole_earth(count: int = 200) -> Floats:
    """Places spread evenly over the globe, on a Fibonacci lattice, (place, 3)."""
    turn = np.arange(count) + 0.5
    return geodetic_to_ecef(np.arcsin(2 * turn / count - 1), np.pi * (1 + 5**0.5) * turn, 0.0)
