"""Satellite errors at every epoch: the slow filter's orbits and clocks, with the epoch's own on top."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wad.master.estimate.epoch_clocks import common_error_m, solve_clocks
from wad.master.estimate.orbit_filter import OrbitFilter, orbit_axes
from wad.master.estimate.unverified_orbits import UnverifiedOrbitBound
from wad.master.events import Action, Event, EventKind, events_at
from wad.master.measure.ephemeris_log import EphemerisSelection
from wad.master.measure.geometry import Geometry, along
from wad.master.settings import MasterSettings
from wad.master.timers import FILTER_STEP_S, Cadence, Hold, stretches
from wad_core.arrays import Bools, Floats, concatenate, take, zero_unless
from wad_core.gnss.ephemerides import NONE
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.series import RunningSum

_SLEW_M = 0.25  # most that a long-term correction moves at an update, so that users' old ones stay near


@dataclass(frozen=True)
class SatelliteErrors:
    """Arrays are (epoch, satellite, ...), or (epoch, station, ...) from `weight` on."""

    error_m: Floats  # (..., 4): orbit and clock
    long_term_m: Floats  # (..., 4): its slow part
    rate_m_s: Floats  # (..., 3)
    orbit_cov_m2: Floats  # (..., 3, 3)
    threat_m2: Floats  # (..., 3, 3): of orbit errors that may have passed the ephemeris check
    out_of_range_m: Floats  # the error, where it is beyond the limit; else 0
    inconsistent: Bools
    weight: Floats  # of each range that passed
    range_error_m: Floats  # measured, less the station's clock and zenith delay
    failed: Bools
    set_aside: Bools
    newly_aside: Bools


class ClockOrbit:
    """Runs the snapshots and the filter in turn, so that each sees only what the other has passed."""

    def __init__(
        self, names: Sequence[str], settings: MasterSettings, satellites: SatelliteAxis = GPS
    ) -> None:
        self._satellites = satellites
        self._names = names
        self._settings = settings.integrity
        self._filter, self._cadence = (
            OrbitFilter(len(names), settings.clocks, satellites),
            Cadence(FILTER_STEP_S),
        )
        self._shift, self._probation = RunningSum(), UnverifiedOrbitBound(settings.integrity, satellites)
        # As of the last update. The shift is the sum of all steps that ephemeris changes have made.
        self._shift_m, self._error_m, self._long_term_m = np.zeros((3, len(self._satellites), 4))
        self._rate_m_s, self._orbit_cov_m2 = np.zeros((len(self._satellites), 3)), self._filter.orbit_cov_m2
        self._stations = Hold(settings.integrity.station_hold_s)
        self._out_of_range, self._inconsistent = (Hold(settings.integrity.satellite_hold_s) for _ in range(2))

    def feed(
        self,
        time_s: Floats,
        error_m: Floats,
        var_m2: Floats,
        sight: Geometry,
        sets: EphemerisSelection,
        gross: Bools | None = None,
    ) -> tuple[SatelliteErrors, Floats, Bools, list[Event]]:
        """The solution, the running shift, "don't use" and events, from L1 range errors.

        gross: the ranges (epoch, station, satellite) that are already known to be wrong.
        """
        gross = np.zeros(error_m.shape, bool) if gross is None else gross
        due, shift_m, parts = self._cadence.due(time_s), self._shift.add(sets.step_m), []
        frames = zip(*orbit_axes(sets.ephemerides, sets.row[due], time_s[due]), strict=True)
        for rows, update in stretches(due):
            los_ecef, mapping = sight.los_ecef[rows], sight.mapping[rows]
            moved_m = shift_m[rows] - self._shift_m
            ranges = (error_m[rows] - self._filter.zenith_m[:, None] * mapping, var_m2[rows], los_ecef)
            part = self._solve(time_s[rows], *ranges, moved_m, take(sets, rows), gross[rows])
            parts.append(part)
            if update:
                last, (axes, spin_rad_s) = rows.stop - 1, next(frames)
                weight = part.weight[-1] * ~part.inconsistent[-1]
                ranges_m = part.range_error_m[-1] + self._filter.zenith_m[:, None] * mapping[-1]
                clock_m = (part.error_m[-1] - self._error_m - moved_m[-1])[:, 3]
                self._filter.predict(time_s[last], axes, moved_m[-1], weight.any(axis=0))
                self._filter.update(ranges_m, weight, los_ecef[-1], mapping[-1], clock_m)
                # UnverifiedOrbitBound also hears the ranges that were left out for being too far off.
                heard = np.isfinite(part.range_error_m[-1]) & part.weight[-1].any(axis=1, keepdims=True)
                heard = zero_unless(heard & (heard.sum(axis=0) >= 2), 1 / var_m2[last])
                self._probation.update(
                    time_s[last], sets.chain[last], axes, los_ecef[-1], part.range_error_m[-1], heard
                )
                self._publish(shift_m[last], spin_rad_s, sets.refused[last] | (sets.row[last] == NONE))
        solution = concatenate(parts)
        return solution, shift_m, *self._verdicts(time_s, solution)

    def _solve(
        self,
        time_s: Floats,
        error_m: Floats,
        var_m2: Floats,
        los_ecef: Floats,
        moved_m: Floats,
        sets: EphemerisSelection,
        gross: Bools,
    ) -> SatelliteErrors:
        slow_m, on = self._error_m + moved_m, self._settings.monitors
        left_m = error_m - along(los_ecef, slow_m[:, None])
        common_m = common_error_m(error_m)
        out_of_range = (np.abs(common_m) > sets.range_limit_m) & on
        left_m = np.where(out_of_range[:, None], np.nan, left_m)
        sigmas = self._settings.residual_sigmas if on else np.inf
        snapshot = solve_clocks(left_m, var_m2, sigmas, gross)
        set_aside, newly_aside = self._stations.update(time_s, snapshot.bad_station)
        if (set_aside & ~snapshot.bad_station).any():
            snapshot = solve_clocks(np.where(set_aside[..., None], np.nan, left_m), var_m2, sigmas, gross)
        slow_m[..., 3] += snapshot.satellite_m
        return SatelliteErrors(
            error_m=slow_m,
            long_term_m=self._long_term_m + moved_m,
            rate_m_s=np.broadcast_to(self._rate_m_s, (len(time_s), len(self._satellites), 3)),
            orbit_cov_m2=np.broadcast_to(self._orbit_cov_m2, (len(time_s), len(self._satellites), 3, 3)),
            threat_m2=self._probation.threat_m2(sets.chain),
            out_of_range_m=common_m * out_of_range,
            inconsistent=snapshot.bad_satellite,
            weight=snapshot.weight,
            range_error_m=error_m - snapshot.station_m[..., None],
            failed=snapshot.failed,
            set_aside=set_aside | snapshot.bad_station,
            newly_aside=newly_aside,
        )

    def _publish(self, shift_m: Floats, spin_rad_s: Floats, dropped: Bools) -> None:
        self._error_m, self._orbit_cov_m2 = self._filter.error_m, self._filter.orbit_cov_m2
        long_term_m = self._long_term_m + shift_m - self._shift_m
        long_term_m += np.clip(self._error_m - long_term_m, -_SLEW_M, _SLEW_M)
        self._long_term_m, self._shift_m = long_term_m * ~dropped[:, None], shift_m
        self._rate_m_s = np.cross(spin_rad_s, self._long_term_m[:, :3])

    def _verdicts(self, time_s: Floats, solution: SatelliteErrors) -> tuple[Bools, list[Event]]:
        far, went_far = self._out_of_range.update(time_s, solution.out_of_range_m != 0)
        odd, went_odd = self._inconsistent.update(time_s, solution.inconsistent)
        failures, limit = (
            solution.failed.sum(axis=1),
            np.full(solution.set_aside.shape, self._settings.residual_sigmas),
        )
        far_text, odd_text = "range error of {:.1f} m", "{:.0f} stations disagree with the rest"
        aside_text = "three ranges beyond {:g} sigma"
        return far | odd, [
            *events_at(
                time_s,
                went_far,
                self._satellites.names,
                EventKind.OUT_OF_RANGE,
                far_text,
                solution.out_of_range_m,
                Action.DONT_USE,
            ),
            *events_at(
                time_s,
                went_odd,
                self._satellites.names,
                EventKind.RANGE_RESIDUALS,
                odd_text,
                failures,
                Action.DONT_USE,
            ),
            *events_at(
                time_s,
                solution.newly_aside,
                self._names,
                EventKind.STATION_RESIDUALS,
                aside_text,
                limit,
                Action.SET_ASIDE,
            ),
        ]
