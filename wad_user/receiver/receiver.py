"""The user receiver: observations and a message store in, positions and protection levels out.

It works on the satellites of each epoch packed to the front of a short axis, and spreads them out at the end.
"""

import logging
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wad_core.arrays import Bools, Floats, Ints, take
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.gnss.observations import Observations
from wad_core.gnss.orbits import satellite_state, state_at_transmission
from wad_core.gnss.signals import C_M_S, L1
from wad_user.reasons import Reason, first_reason
from wad_user.receiver import budget
from wad_user.receiver.consistency import grossly_inconsistent, outlier_test
from wad_user.receiver.corrections import SlantIonosphere, delta_udre, flt_var_m2, long_term_correction_m
from wad_user.receiver.exclusion import Trial, guarded_solution
from wad_user.receiver.model import RangeModel, SingleFrequency
from wad_user.receiver.position import TrialGeometry, converge, look, rough_position, solve
from wad_user.receiver.protection import K_VERTICAL, UNKNOWNS, UP, Fit, vertical_sigma_m
from wad_user.receiver.solution import SatelliteTerms, Solution
from wad_user.receiver.standalone import broadcast_ionosphere, standalone_position
from wad_user.settings import ReceiverSettings
from wad_user.store import MessageStore
from wad_user.store.held import HeldSatellites
from wad_user.store.satellite_rules import FLIGHT_S

_LEAST_STRONGEST_DBHZ = 30  # RINEX 2 lets a receiver give strengths in a unit of its own, often lower


@dataclass(frozen=True)
class _Tracked:
    """What is known about the packed satellites before any position. Arrays are (epoch, satellite)."""

    sat: Ints
    faults: dict[Reason, Bools]
    held: HeldSatellites
    range_m: Floats
    smoothed_s: Floats
    step_var_m2: Floats | float = 0.0  # covers a recent slight step of the code against the carrier
    distrusted: dict[Reason, Bools] = field(default_factory=dict)  # causes that rank after all others

    def at(self, epochs: Ints) -> "_Tracked":
        """Some of the epochs, in order."""
        if len(epochs) == len(self.sat):
            return self
        return replace(
            take(self, epochs),
            faults={reason: applies[epochs] for reason, applies in self.faults.items()},
            held=take(self.held, epochs),
            distrusted={reason: applies[epochs] for reason, applies in self.distrusted.items()},
        )


@dataclass(frozen=True)
class _Ranges:
    """What a position is solved from. Arrays are (epoch, satellite) unless noted."""

    time_s: Floats  # (epoch,)
    sat_ecef_m: Floats  # (epoch, satellite, 3)
    range_m: Floats  # corrected for the satellite's broadcast clock
    usable: Bools  # well measured, and allowed by the messages
    standalone_ecef_m: Floats  # (epoch, 3)


class Receiver:
    """One user. Feed the store up to the end of a stretch before feeding the stretch."""

    def __init__(
        self,
        store: MessageStore,
        ephemerides: Ephemerides,
        settings: ReceiverSettings,
        model: RangeModel | None = None,
    ) -> None:
        self._store = store
        self._ephemerides = ephemerides
        self._settings = settings
        self._model = model or SingleFrequency(settings)
        self._warned_of_units = False

    def feed(self, observations: Observations) -> Solution:
        """Solve the next epochs. Each is solved afresh, so the user may move."""
        time_s = observations.time_s
        ephemerides = self._ephemerides
        sat = _packed(np.isfinite(observations.code_m[..., L1]))
        packed = np.arange(len(sat))[:, None], sat
        newest = ephemerides.newest(time_s)[packed]
        tracked = self._tracked(observations, sat, newest)
        measured = first_reason(tracked.faults | tracked.distrusted) == Reason.USED

        code_m = np.where(np.isnan(tracked.range_m), observations.code_m[..., L1][packed], tracked.range_m)
        sat_ecef_m, clock_s = state_at_transmission(ephemerides, newest, time_s[:, None], code_m)
        ura_m = np.nan_to_num(np.append(ephemerides.ura_m, 0))[newest]
        standalone_ecef_m, standalone_n_sat = standalone_position(
            ephemerides, self._model, time_s, sat_ecef_m, tracked.range_m + C_M_S * clock_s, ura_m, measured
        )

        sat_clock_m = np.where(measured, C_M_S * clock_s, np.nan)
        jumped = self._model.carrier_jumps.feed(
            look(time_s, standalone_ecef_m, sat_ecef_m),
            sat,
            newest,
            code_m=tracked.range_m + sat_clock_m,
            carrier_m=observations.carrier_m[..., L1][packed] + sat_clock_m,
            unbroken=tracked.smoothed_s > 0,
        )

        rows = tracked.held.ephemeris_row
        other = np.nonzero((rows != newest) & (rows != NONE))
        sat_ecef_m[other], clock_s[other] = state_at_transmission(
            ephemerides, rows[other], time_s[other[0]], code_m[other]
        )
        range_m = tracked.range_m + C_M_S * clock_s
        usable = measured & (tracked.held.reason == Reason.USED)
        ranges = _Ranges(time_s, sat_ecef_m, range_m, usable, standalone_ecef_m)
        if self._settings.exclusion:
            solve_some = partial(self._trial, tracked, ranges)
            solution = guarded_solution(solve_some, sat, usable, jumped, self._model.suspicions)
        else:
            solution = self._trial(tracked, ranges, np.arange(len(sat)), np.zeros_like(usable)).solution
        return replace(
            solution,
            standalone_ecef_m=standalone_ecef_m,
            standalone_n_sat=standalone_n_sat,
            satellites=solution.satellites.by_prn(sat, self._model.satellites),
        )

    def levels_at(self, ecef_m: ArrayLike, time_s: Floats) -> Solution:
        """Protection levels at a fixed place from all satellites in view, without observations."""
        place_m = np.broadcast_to(np.asarray(ecef_m, float), (len(time_s), 3))
        newest = self._ephemerides.newest(time_s)
        sat_ecef_m, _ = satellite_state(self._ephemerides, newest, time_s[:, None], FLIGHT_S)
        in_view = look(time_s, place_m, sat_ecef_m).elevation_rad >= np.radians(
            self._settings.elevation_mask_deg
        )
        sat = _packed(in_view)
        packed = np.arange(len(sat))[:, None], sat
        held = self._held(time_s, sat)
        faults = {Reason.NOT_TRACKED: ~in_view[packed]} | self._ephemeris_faults(newest[packed])
        unmeasured = np.full(sat.shape, np.nan)
        geometry = look(time_s, place_m, sat_ecef_m[packed])
        terms = self._terms(_Tracked(sat, faults, held, unmeasured, unmeasured), geometry)
        solution = self._solution(
            geometry, self._model.fit(terms), replace(terms, tropo_m=geometry.troposphere_m())
        )
        solution.reason[(newest == NONE).all(axis=1)] = Reason.NO_EPHEMERIS
        return replace(solution, satellites=solution.satellites.by_prn(sat, self._model.satellites))

    def _held(self, time_s: Floats, sat: Ints) -> HeldSatellites:
        return self._store.satellites(time_s, self._ephemerides, precision=self._settings.precision, sat=sat)

    def _tracked(self, observations: Observations, sat: Ints, newest: Ints) -> _Tracked:
        packed = np.arange(len(sat))[:, None], sat
        weak = self._weak(observations.snr_dbhz[..., L1])
        strong = replace(observations, code_m=np.where(weak[..., None], np.nan, observations.code_m))
        smoothed = self._model.ranges(strong)
        held = self._held(observations.time_s, sat)
        range_m = smoothed.range_m[packed]
        smoothed_s = smoothed.age_s[packed]
        faults = self._ephemeris_faults(newest) | {
            Reason.NOT_TRACKED: np.isnan(observations.code_m[..., L1][packed]),
            Reason.WEAK_SIGNAL: weak[packed],
            Reason.MEASUREMENT_STEP: smoothed.rejected[packed],
            Reason.MISSING_SIGNAL: np.isnan(range_m),
            Reason.SETTLING: (smoothed_s < self._settings.settling_s) & (self._settings.smoothing_s > 0),
        }
        distrusted = {}
        if smoothed.lacks_carrier is not None:
            distrusted[Reason.NO_CARRIER] = smoothed.lacks_carrier[packed]
        if smoothed.since_step_s is not None:
            distrusted[Reason.AFTER_STEP] = smoothed.since_step_s[packed] < self._settings.distrust_s
        if smoothed.astray is not None:
            self._model.astray_epochs += int(smoothed.astray.sum())
        step_var_m2 = np.zeros(sat.shape)
        if smoothed.since_slight_step_s is not None:
            step_var_m2 = budget.slight_step_var_m2(smoothed.since_slight_step_s[packed], self._settings)
        return _Tracked(sat, faults, held, range_m, smoothed_s, step_var_m2, distrusted)

    def _weak(self, snr_dbhz: NDArray[np.float32]) -> Bools:
        weak = (snr_dbhz > 0) & (snr_dbhz < self._settings.snr_mask_dbhz)
        in_dbhz = (snr_dbhz >= _LEAST_STRONGEST_DBHZ).any(axis=1, keepdims=True)
        if (weak & ~in_dbhz).any() and not self._warned_of_units:
            self._warned_of_units = True
            logging.getLogger(__name__).warning(
                f"at some epochs no signal strength reaches {_LEAST_STRONGEST_DBHZ}, so the unit cannot be "
                "dB-Hz; snr_mask_dbhz is not applied there."
            )
        return np.asarray(weak & in_dbhz)

    def _ephemeris_faults(self, newest: Ints) -> dict[Reason, Bools]:
        unhealthy = np.append(self._ephemerides.health != 0, False)  # the last entry answers for NONE
        return {Reason.NO_EPHEMERIS: newest == NONE, Reason.UNHEALTHY: unhealthy[newest]}

    def _trial(self, tracked: _Tracked, ranges: _Ranges, epochs: Ints, left_out: Bools) -> Trial:
        """The solution at some epochs without some satellites, and whether the others agree."""
        tracked = tracked.at(epochs)
        ranges = take(ranges, epochs)
        tracked = replace(tracked, distrusted=tracked.distrusted | {Reason.CONTRADICTED: left_out})

        # Only satellites that the messages allow may shape the start: a faulty one can be kilometres off.
        usable = ranges.usable & ~left_out
        rough_m = rough_position(ranges.sat_ecef_m, ranges.range_m, usable)
        start_m = np.where(np.isnan(rough_m), ranges.standalone_ecef_m, rough_m)
        solution, unconverged = converge(
            start_m,
            lambda at: self._solve(tracked, look(ranges.time_s, at, ranges.sat_ecef_m), ranges.range_m),
        )

        terms = solution.satellites
        test = outlier_test(terms.los_enu, self._model.tolerated_var_m2(terms), terms.residual_m)
        contradicted = (np.abs(test.sigmas) > self._settings.contradiction_sigmas).any(axis=1)
        contradicted |= grossly_inconsistent(rough_m, ranges.sat_ecef_m, ranges.range_m, usable)
        return Trial(solution.without(unconverged, Reason.BAD_GEOMETRY), contradicted)

    def _solve(self, tracked: _Tracked, geometry: TrialGeometry, range_m: Floats) -> Solution:
        terms = self._terms(tracked, geometry)
        fit = self._model.fit(terms)
        fix = solve(
            geometry, fit, range_m + terms.fast_m + terms.range_rate_m + terms.long_term_m - terms.iono_m
        )
        solution = self._solution(
            geometry, fit, replace(terms, tropo_m=fix.tropo_m, residual_m=fix.residual_m)
        )
        return replace(solution, ecef_m=fix.ecef_m, clock_m=fix.clock_m)

    def _terms(self, tracked: _Tracked, geometry: TrialGeometry) -> SatelliteTerms:
        """All terms but those that wait for the solution, which are NaN."""
        held = tracked.held
        iono = self._ionosphere(geometry)
        elevation_rad = geometry.elevation_rad
        delta = delta_udre(held, geometry.los_ecef, geometry.lat_rad, geometry.lon_rad)
        flt_m2 = flt_var_m2(held, delta)
        unsettled_m2 = self._model.unsettled_var_m2(elevation_rad, tracked.smoothed_s)
        air_m2 = self._model.air_var_m2(elevation_rad) + unsettled_m2 + tracked.step_var_m2
        variance = budget.range_variance(flt_m2, iono.var_m2, air_m2, elevation_rad)
        unseen = first_reason({Reason.TOO_FEW_SATELLITES: np.isnan(elevation_rad)}, iono.reason)
        low = {Reason.BELOW_MASK: elevation_rad < np.radians(self._settings.elevation_mask_deg)}
        reason = first_reason(tracked.faults | low, np.where(held.reason == Reason.USED, unseen, held.reason))
        if tracked.distrusted:
            reason = np.where(reason == Reason.USED, first_reason(tracked.distrusted), reason)
        pending = np.full(elevation_rad.shape, np.nan)
        return SatelliteTerms(
            reason=reason,
            prn=tracked.sat + 1,
            los_enu=geometry.los_enu,
            elevation_rad=elevation_rad,
            azimuth_rad=geometry.azimuth_rad,
            range_m=tracked.range_m,
            smoothed_s=tracked.smoothed_s,
            iode=held.iode,
            udrei=held.udrei,
            fast_m=held.fast_m,
            range_rate_m=held.range_rate_m,
            long_term_m=long_term_correction_m(held, geometry.los_ecef),
            iono_m=iono.delay_m,
            tropo_m=pending,
            sigma_udre_m=held.sigma_udre_m,
            delta_udre=delta,
            eps_fast_m=held.eps_fast_m,
            eps_range_rate_m=held.eps_range_rate_m,
            eps_long_term_m=held.eps_long_term_m,
            eps_en_route_m=held.eps_en_route_m,
            sigma_flt_m=np.sqrt(variance.flt_m2),
            sigma_uire_m=np.sqrt(variance.uire_m2),
            sigma_tropo_m=np.sqrt(variance.tropo_m2),
            sigma_air_m=np.sqrt(variance.air_m2),
            sigma_m=np.sqrt(variance.total_m2),
            pierce_lat_rad=iono.pierce_lat_rad,
            pierce_lon_rad=iono.pierce_lon_rad,
            obliquity=iono.obliquity,
            residual_m=pending,
            up_gain=pending,
        )

    def _ionosphere(self, geometry: TrialGeometry) -> SlantIonosphere:
        """The model's; where it has none, a non-precision user takes the GPS broadcast model's."""
        iono = self._model.ionosphere(self._store, geometry)
        if self._settings.precision or self._ephemerides.klobuchar is None:
            return iono
        delay_m, var_m2 = broadcast_ionosphere(self._ephemerides, geometry)
        own = iono.reason == Reason.USED
        return replace(
            iono,
            delay_m=np.where(own, iono.delay_m, delay_m),
            var_m2=np.where(own, iono.var_m2, var_m2),
            reason=np.full_like(iono.reason, Reason.USED),
        )

    def _solution(self, geometry: TrialGeometry, fit: Fit, terms: SatelliteTerms) -> Solution:
        """The solution as it stands at the trial position."""
        terms = replace(terms, up_gain=fit.projection[:, UP])
        n = len(geometry.time_s)
        hpl_m, vpl_m = self._model.protection_levels(fit, terms)
        return Solution(
            time_s=geometry.time_s,
            ecef_m=np.where(fit.solvable[:, None], geometry.ecef_m, np.nan),
            clock_m=np.full(n, np.nan),
            hpl_m=hpl_m,
            vpl_m=vpl_m,
            vpl_iono_m=K_VERTICAL * vertical_sigma_m(fit, terms.sigma_uire_m**2),
            n_sat=(terms.reason == Reason.USED).sum(axis=1),
            reason=_epoch_reasons(terms.reason, fit.solvable),
            standalone_ecef_m=np.full((n, 3), np.nan),
            standalone_n_sat=np.zeros(n, np.int64),
            satellites=terms,
        )


def levels_at(
    store: MessageStore,
    ephemerides: Ephemerides,
    settings: ReceiverSettings,
    ecef_m: ArrayLike,
    time_s: Floats,
    model: RangeModel | None = None,
) -> Solution:
    """Protection levels at a fixed place from all satellites in view. Memory grows with the epochs."""
    return Receiver(store, ephemerides, settings, model).levels_at(ecef_m, np.asarray(time_s, float))


def _packed(present: Bools) -> Ints:
    """(epoch, as many as needed): distinct satellites, those present first."""
    return np.argsort(~present, axis=1, kind="stable")[:, : present.sum(axis=1).max(initial=UNKNOWNS)]


def _epoch_reasons(reasons: Ints, solvable: Bools) -> Ints:
    """USED where there is a solution; else the commonest reason among the satellites in view."""
    places = reasons + len(Reason) * np.arange(len(reasons))[:, None]
    counts = np.bincount(places.ravel(), minlength=len(reasons) * len(Reason)).reshape(-1, len(Reason))
    counts[:, [Reason.NOT_TRACKED, Reason.BELOW_MASK]] = 0
    in_view = counts.sum(axis=1)
    used = counts[:, Reason.USED].copy()
    counts[:, [Reason.USED, Reason.TOO_FEW_SATELLITES]] = 0
    cause = np.where(counts.any(axis=1) & (used < UNKNOWNS), counts.argmax(axis=1), Reason.BAD_GEOMETRY)
    return np.where(solvable, Reason.USED, np.where(in_view < UNKNOWNS, Reason.TOO_FEW_SATELLITES, cause))
