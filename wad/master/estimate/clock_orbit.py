"""Satellite errors at every epoch: the slow filter's orbits and clocks, with the epoch's own on top.

The method is in docs/master.md, under "Clocks and orbits".
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wad.master.estimate.epoch_clocks import common_error_m, solve_clocks
from wad.master.estimate.orbit_filter import OrbitFilter, orbit_axes
from wad.master.estimate.unverified_orbits import UnverifiedOrbitBound
from wad.master.measure.ephemeris_log import EphemerisSelection
from wad.master.measure.geometry import Geometry
from wad.master.settings import MasterSettings
from wad.master.state.contents import SavedOrbits
from wad.master.timers import FILTER_STEP_S, Cadence, Hold, stretches
from wad_core.arrays import Bools, Floats, Ints, concatenate, take, zero_unless
from wad_core.gnss.ephemerides import NONE
from wad_core.gnss.orbits import along
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.series import RunningSum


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


@dataclass(frozen=True)
class _Ranges:
    """Arrays are (epoch, station, satellite, ...)."""

    time_s: Floats  # (epoch,)
    error_m: Floats
    var_m2: Floats
    los_ecef: Floats
    mapping: Floats  # of the troposphere
    gross: Bools


class ClockOrbit:
    """Runs the epoch clocks and the filter in turn, so that each sees only what the other has passed."""

    def __init__(
        self, names: Sequence[str], settings: MasterSettings, satellites: SatelliteAxis = GPS
    ) -> None:
        self._integrity = settings.integrity
        self._settings = settings.clocks
        self._filter = OrbitFilter(len(names), settings.clocks, satellites)
        self._unverified = UnverifiedOrbitBound(settings.integrity, satellites)
        self._cadence = Cadence(FILTER_STEP_S)
        self._shift = RunningSum()  # of all steps that ephemeris changes have made
        self._latest_shift_m = np.zeros((len(satellites), 4))
        self._awaiting_ranges = False
        self.station_hold = Hold(settings.integrity.station_hold_s)

        # As of the last update:
        self._shift_m = np.zeros((len(satellites), 4))
        self._error_m = np.zeros((len(satellites), 4))
        self._long_term_m = np.zeros((len(satellites), 4))
        self._rate_m_s = np.zeros((len(satellites), 3))
        self._orbit_cov_m2 = self._filter.orbit_cov_m2

    def feed(
        self,
        time_s: Floats,
        error_m: Floats,
        var_m2: Floats,
        geometry: Geometry,
        selection: EphemerisSelection,
        gross: Bools | None = None,
    ) -> tuple[SatelliteErrors, Floats]:
        """The solution from L1 range errors, and the sum of the steps that ephemeris changes have made.

        gross: the ranges (epoch, station, satellite) that are already known to be wrong.
        """
        gross = np.zeros(error_m.shape, bool) if gross is None else gross
        ranges = _Ranges(time_s, error_m, var_m2, geometry.los_ecef, geometry.mapping, gross)
        shift_m = self._shift.add(selection.step_m)
        self._latest_shift_m = shift_m[-1]
        due = self._cadence.due(time_s)
        orbit_frames = zip(*orbit_axes(selection.ephemerides, selection.row[due], time_s[due]), strict=True)

        solutions = []
        for epochs, ends_with_update in stretches(due):
            stretch = take(ranges, epochs)
            moved_m = shift_m[epochs] - self._shift_m
            solution = self._solve(stretch, moved_m, take(selection, epochs))
            solutions.append(solution)
            if ends_with_update:
                last = epochs.stop - 1
                axes, spin_rad_s = next(orbit_frames)
                # New arcs give no ranges at first, and an update without any would drop a saved state.
                self._awaiting_ranges &= not solution.weight.any()
                if self._awaiting_ranges:
                    continue
                self._update_filter(stretch, solution, moved_m[-1], axes)
                self._verify_orbits(stretch, solution, selection.chain[last], axes)
                dropped = selection.refused[last] | (selection.row[last] == NONE)
                self._publish(shift_m[last], spin_rad_s, dropped)
        return concatenate(solutions), shift_m

    def saved(self) -> SavedOrbits:
        """For a later start."""
        return SavedOrbits(
            filter=self._filter.saved(),
            evidence=self._unverified.saved(),
            long_term_m=self._long_term_m,
            ephemeris_steps_m=self._latest_shift_m - self._shift_m,
        )

    def resume(self, saved: SavedOrbits, gap_s: float, still_valid: Bools) -> None:
        """Start from a saved state. An error is carried only if its ephemeris is `still_valid`."""
        carried = still_valid & (gap_s <= self._settings.restart_gap_s)
        self._filter.resume(saved.filter, gap_s, carried)
        self._awaiting_ranges = True
        self._unverified.resume(saved.evidence)
        self._error_m = self._filter.error_m
        self._orbit_cov_m2 = self._filter.orbit_cov_m2
        self._long_term_m = saved.long_term_m * carried[:, None]
        self._shift_m = -saved.ephemeris_steps_m * carried[:, None]  # the sum of steps starts again at zero

    def _solve(self, ranges: _Ranges, moved_m: Floats, selection: EphemerisSelection) -> SatelliteErrors:
        """Each epoch's clocks, on top of the last update. `moved_m`: the ephemeris steps since then."""
        time_s = ranges.time_s
        monitors_on = self._integrity.monitors
        error_m = ranges.error_m - self._filter.zenith_m[:, None] * ranges.mapping
        satellite_m = self._error_m + moved_m
        residual_m = error_m - along(ranges.los_ecef, satellite_m[:, None])

        common_m = common_error_m(error_m)
        out_of_range = (np.abs(common_m) > selection.range_limit_m) & monitors_on
        residual_m = np.where(out_of_range[:, None], np.nan, residual_m)

        limit_sigmas = self._integrity.residual_sigmas if monitors_on else np.inf
        clocks = solve_clocks(residual_m, ranges.var_m2, limit_sigmas, ranges.gross)
        set_aside, newly_aside = self.station_hold.update(time_s, clocks.bad_station)
        if (set_aside & ~clocks.bad_station).any():
            residual_m = np.where(set_aside[..., None], np.nan, residual_m)
            clocks = solve_clocks(residual_m, ranges.var_m2, limit_sigmas, ranges.gross)
        satellite_m[..., 3] += clocks.satellite_m

        return SatelliteErrors(
            error_m=satellite_m,
            long_term_m=self._long_term_m + moved_m,
            rate_m_s=np.broadcast_to(self._rate_m_s, (len(time_s), *self._rate_m_s.shape)),
            orbit_cov_m2=np.broadcast_to(self._orbit_cov_m2, (len(time_s), *self._orbit_cov_m2.shape)),
            threat_m2=self._unverified.threat_m2(selection.chain),
            out_of_range_m=common_m * out_of_range,
            inconsistent=clocks.bad_satellite,
            weight=clocks.weight,
            range_error_m=error_m - clocks.station_m[..., None],
            failed=clocks.failed,
            set_aside=set_aside | clocks.bad_station,
            newly_aside=newly_aside,
        )

    def _update_filter(
        self, ranges: _Ranges, solution: SatelliteErrors, moved_m: Floats, axes: Floats
    ) -> None:
        """With the ranges of the last epoch that passed."""
        weight = solution.weight[-1] * ~solution.inconsistent[-1]
        mapping = ranges.mapping[-1]
        with_zenith_m = solution.range_error_m[-1] + self._filter.zenith_m[:, None] * mapping
        epoch_clock_m = (solution.error_m[-1] - self._error_m - moved_m)[:, 3]
        self._filter.predict(ranges.time_s[-1], axes, moved_m, weight.any(axis=0))
        self._filter.update(with_zenith_m, weight, ranges.los_ecef[-1], mapping, epoch_clock_m)

    def _verify_orbits(self, ranges: _Ranges, solution: SatelliteErrors, chain: Ints, axes: Floats) -> None:
        """With the ranges of the last epoch, even those that were left out for being too far off."""
        error_m = solution.range_error_m[-1]
        has_clock = solution.weight[-1].any(axis=1, keepdims=True)
        heard = np.isfinite(error_m) & has_clock
        weight = zero_unless(heard & (heard.sum(axis=0) >= 2), 1 / ranges.var_m2[-1])
        self._unverified.update(ranges.time_s[-1], chain, axes, ranges.los_ecef[-1], error_m, weight)

    def _publish(self, shift_m: Floats, spin_rad_s: Floats, dropped: Bools) -> None:
        """Take the filter's estimate for the epochs up to the next update."""
        self._error_m = self._filter.error_m
        self._orbit_cov_m2 = self._filter.orbit_cov_m2

        # A long-term correction follows slowly, so that the old one that a user holds stays near.
        slew_m = self._settings.long_term_slew_m
        long_term_m = self._long_term_m + shift_m - self._shift_m
        long_term_m += np.clip(self._error_m - long_term_m, -slew_m, slew_m)
        self._long_term_m = long_term_m * ~dropped[:, None]
        self._shift_m = shift_m

        # An error that is fixed in the orbit's axes turns with them: dx/dt = ω × x
        self._rate_m_s = np.cross(spin_rad_s, self._long_term_m[:, :3])
