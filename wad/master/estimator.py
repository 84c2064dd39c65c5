"""The first half of the master station: from observations to satellite errors and pierce points."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from wad.master.bounds.covariance import range_covariance
from wad.master.estimate.bias_filter import BiasFilter
from wad.master.estimate.clock_orbit import ClockOrbit, SatelliteErrors
from wad.master.events import Event
from wad.master.ionosphere.interface import PiercePoints
from wad.master.measure.ephemeris_log import EphemerisLog
from wad.master.measure.geometry import Sites, monitor_geometry
from wad.master.measure.measurements import Measurements
from wad.master.monitors.blunders import BlunderMonitor
from wad.master.monitors.coordinates import CoordinateCheck
from wad.master.monitors.cross_check import CrossChecked, WrongRangeLog, cross_check
from wad.master.monitors.lost_lock import LockMonitor
from wad.master.monitors.range_errors import RangeErrorMonitor
from wad.master.preprocessor import Preprocessor
from wad.master.settings import MasterSettings
from wad.master.state.contents import SavedEphemerides, SavedEstimator, SavedHolds
from wad.master.timers import Hold
from wad_core.arrays import Bools, Floats, Ints, take, zero_unless
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.gnss.observations import NetworkBlock
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.gnss.signals import C_M_S, L1_L2, SignalPair

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class IonosphereFreeErrors:
    """Errors of the satellites for a user of the same pair of signals. Arrays are (epoch, satellite, ...)."""

    error_m: Floats  # (..., 4): position, and the clock's range error for the ionosphere-free combination
    cov_m2: Floats  # (..., 4, 4); NaN if no station sees the satellite


@dataclass(frozen=True)
class Estimates:
    """All that is known at each epoch, whatever the ionospheric algorithm."""

    time_s: Floats
    sites: Sites
    satellites: SatelliteAxis
    signals: SignalPair
    ephemerides: Ephemerides
    events: list[Event]
    # (epoch, satellite, ...)
    row: Ints  # of the ephemeris that is corrected
    monitored: Bools
    lost: Bools  # no longer monitored, in a way that calls for an alert
    dont_use: Bools
    error_m: Floats  # (..., 4): true less broadcast position, and the clock's range error, for L1 C/A
    long_term_m: Floats  # (..., 4): the slow part of that
    rate_m_s: Floats  # (..., 3)
    shift_m: Floats  # (..., 4): the sum of the steps that ephemeris changes have made in both
    centre_ecef: Floats  # (..., 3): the stations' mean line of sight
    cov_m2: Floats  # (..., 4, 4); NaN if no station sees the satellite
    satellite_bias_m: Floats  # inter-frequency, in metres of L1 delay, with TGD and the rays' shared delay
    satellite_bias_var_m2: Floats  # its part of the clock's variance in cov_m2
    # (epoch, station, satellite)
    los_ecef: Floats
    los_enu: Floats
    range_error_m: Floats  # less the station's clock
    range_weight: Floats  # zero for a range that is absent or was left out
    delay_m: Floats  # slant, less the biases; NaN if absent or left out
    delay_var_m2: Floats
    arc: Ints
    receiver_var_m2: Floats  # (epoch, station): the part of delay_var_m2 that a station's delays share

    def split(self, count: int) -> tuple["Estimates", "Estimates"]:
        """The first `count` epochs and the rest, each with its own events."""
        last_s = self.time_s[count - 1]
        first = replace(take(self, slice(count)), events=[e for e in self.events if e.time_s <= last_s])
        rest = replace(take(self, slice(count, None)), events=[e for e in self.events if e.time_s > last_s])
        return first, rest

    def pierce_points(self, epoch: int) -> PiercePoints:
        """The vertical delays of one epoch."""
        return self.sites.pierce_points(
            los_enu=self.los_enu[epoch],
            delay_m=self.delay_m[epoch],
            var_m2=self.delay_var_m2[epoch],
            receiver_var_m2=self.receiver_var_m2[epoch],
            arc=self.arc[epoch],
            satellites=self.satellites,
        )

    def ionosphere_free(self) -> IonosphereFreeErrors:
        """The errors of the ionosphere-free combination that the stations measured.

        A satellite's bias is the same at every station, so it went into the clock alone.
        """
        error_m = self.error_m.copy()
        error_m[..., 3] -= self.satellite_bias_m
        cov_m2 = self.cov_m2.copy()
        cov_m2[..., 3, 3] -= self.satellite_bias_var_m2
        return IonosphereFreeErrors(error_m, cov_m2)


class Estimator:
    """Measurements, then biases, then clocks and orbits, with the fault monitors between them."""

    def __init__(
        self,
        monitors: Mapping[str, Floats],
        ephemerides: Ephemerides | None,
        settings: MasterSettings,
        satellites: SatelliteAxis = GPS,
        signals: SignalPair = L1_L2,
    ) -> None:
        names = tuple(monitors)
        sites = Sites(np.array(list(monitors.values()), float))
        integrity = settings.integrity
        self._names = names
        self._sites = sites
        self._satellites = satellites
        self._signals = signals
        self._settings = integrity
        self._ephemeris_log = EphemerisLog(ephemerides, integrity, satellites)
        self._blunders = BlunderMonitor(names, integrity)
        self._preprocessor = Preprocessor(names, settings, satellites, signals)
        self._wrong_ranges = WrongRangeLog(names, integrity, satellites)
        self._biases = BiasFilter(names, sites, settings, satellites)
        self._coordinates = CoordinateCheck(names, sites, integrity.coordinate_limit_m, integrity)
        self._lock = LockMonitor(settings, satellites)
        self._clock_orbit = ClockOrbit(names, settings, satellites)
        self._range_errors = RangeErrorMonitor(names, integrity, satellites)

    @property
    def ephemerides(self) -> Ephemerides:
        """Those that it holds now."""
        return self._ephemeris_log.ephemerides

    def add_ephemerides(self, ephemerides: Ephemerides, now_s: float = -np.inf) -> None:
        """Take more, for the epochs to come. By `now_s` old ones are dropped even if no epochs come."""
        self._ephemeris_log.add(ephemerides, now_s)

    def feed(self, block: NetworkBlock) -> Estimates:
        """Process the next epochs."""
        block.require(self._satellites, self._signals)
        time_s = block.time_s

        # Measure: ionosphere-free range errors and slant delays, against the selected ephemerides.
        selection, ephemeris_events = self._ephemeris_log.feed(time_s)
        geometry = monitor_geometry(self._sites, block, selection.ephemerides, selection.row)
        blundering, blunder_events = self._blunders.feed(block, geometry, selection)
        measured, jump_events = self._preprocessor.feed(block, geometry, selection, blundering)
        excluded = measured.set_aside[..., None] | measured.dont_use[:, None]
        ionosphere_free_m = np.where(excluded, np.nan, measured.error_m)

        # Test each range before a filter sees it. For this, TGD will do as the satellite's bias.
        tgd_m = zero_unless(selection.row != NONE, C_M_S * selection.ephemerides.tgd_s[selection.row])
        rough_l1_m = ionosphere_free_m + tgd_m[:, None]
        checked = cross_check(
            rough_l1_m, measured.error_var_m2, geometry.mapping, selection.range_limit_m, self._settings
        )
        measured = _without_wrong_ranges(measured, checked)

        # A satellite's inter-frequency bias turns the ionosphere-free error into that of L1 C/A.
        biases, bias_events = self._biases.feed(measured, geometry, tgd_m)
        error_m = ionosphere_free_m + biases.satellite_m[:, None]

        # An offset d in an unknown direction has the variance d² / 3 along any line of sight.
        offsets, coordinate_events = self._coordinates.feed(measured, geometry, tgd_m)
        var_m2 = measured.error_var_m2 + offsets.station_m[..., None] ** 2 / 3

        # Clocks and orbits.
        solution, shift_m = self._clock_orbit.feed(
            time_s, error_m, var_m2, geometry, selection, gross=checked.gross
        )
        present = np.isfinite(error_m)
        used = solution.weight > 0
        left_out = (measured.set_aside | solution.set_aside)[..., None] | solution.failed

        # Verdicts on the satellites and on single ranges.
        refused, residual_events = self._range_errors.feed(time_s, solution)
        dont_use = measured.dont_use | refused
        monitored = self._enough_stations(solution) & ~dont_use
        failed = (checked.failed | solution.failed) & ~dont_use[:, None]
        range_events = self._wrong_ranges.feed(time_s, checked, failed, used, measured.outlier_m)
        lost, lock_events = self._lock.feed(time_s, used, present, geometry.elevation_rad, dont_use)

        # Covariances. A satellite that one station sees gets one too, so that its type 28 is out in time.
        unmonitored = ~used.any(axis=1, keepdims=True)
        sound = used | (present & ~left_out & unmonitored)
        network_shift_m2 = (offsets.network_m[:, None] / self._settings.network_shift_sigmas) ** 2
        centre_ecef, cov_m2 = range_covariance(
            los_ecef=geometry.los_ecef,
            weight=zero_unless(sound, 1 / var_m2),
            code_weight=zero_unless(sound, 1 / measured.code_var_m2),
            orbit_cov_m2=solution.orbit_cov_m2,
            threat_m2=solution.threat_m2,
            bias_var_m2=biases.satellite_var_m2 + network_shift_m2,
            settings=self._settings,
            lag_m=measured.lag_m,
        )

        # Slant delays for the grid.
        delay_m = measured.delay_m - biases.satellite_m[:, None] - biases.receiver_m[..., None]
        delay_m[left_out | measured.incoherent[:, None]] = np.nan

        events = ephemeris_events + blunder_events + jump_events + range_events
        events += bias_events + coordinate_events + residual_events + lock_events
        return Estimates(
            time_s=time_s,
            sites=self._sites,
            satellites=self._satellites,
            signals=self._signals,
            ephemerides=selection.ephemerides,
            events=events,
            row=selection.row,
            monitored=monitored,
            lost=lost,
            dont_use=dont_use,
            error_m=solution.error_m,
            long_term_m=solution.long_term_m,
            rate_m_s=solution.rate_m_s,
            shift_m=shift_m,
            centre_ecef=centre_ecef,
            cov_m2=cov_m2,
            satellite_bias_m=biases.satellite_m,
            satellite_bias_var_m2=biases.satellite_var_m2,
            los_ecef=geometry.los_ecef,
            los_enu=geometry.los_enu,
            range_error_m=solution.range_error_m,
            range_weight=solution.weight,
            delay_m=delay_m,
            delay_var_m2=measured.delay_var_m2 + biases.sum_var_m2,
            arc=measured.arc,
            receiver_var_m2=biases.receiver_var_m2,
        )

    def _enough_stations(self, solution: SatelliteErrors) -> Bools:
        """(epoch, satellite). Where a station's range has failed, it takes more to outvote that one."""
        stations = np.count_nonzero(solution.weight, axis=1)
        to_outvote = self._settings.outvoting_stations * solution.failed.any(axis=1)
        return np.asarray(stations >= np.maximum(self._settings.min_stations, to_outvote))

    def suspect_coordinates(self) -> dict[str, float]:
        """The monitors whose listed position the data contradict, with the distance; warns of each."""
        offsets_m = zip(self._names, self._coordinates.suspect_m().tolist(), strict=True)
        suspects = {name: round(offset_m, 2) for name, offset_m in offsets_m if offset_m}
        suspects |= {name: round(offset_m, 2) for name, offset_m in self._blunders.misplaced_m.items()}
        for name, offset_m in suspects.items():
            _log.warning("coordinates of %s are off by %.1f m", name, offset_m)
        return suspects

    def saved(self, epoch_s: float) -> SavedEstimator:
        """For a later start, after that epoch, which is the latest."""
        holds = {name: hold.remaining_s(epoch_s, len(held)) for name, (hold, held) in self._holds().items()}
        return SavedEstimator(
            biases=self._biases.saved(),
            orbits=self._clock_orbit.saved(),
            ephemerides=self._ephemeris_log.saved(),
            coordinates=self._coordinates.saved(),
            holds=SavedHolds(**holds),
        )

    def resume_ephemerides(self, saved: SavedEphemerides, epoch_s: float) -> None:
        """The first step of a start from a state saved at that epoch. It comes before other ephemerides."""
        self._ephemeris_log.resume(saved, epoch_s)

    def resume(self, saved: SavedEstimator, epoch_s: float, first_epoch_s: float) -> None:
        """The second step, once the first epoch, and so the gap, is known."""
        still_valid = self._ephemeris_log.still_valid(first_epoch_s)
        self._biases.resume(saved.biases)
        self._clock_orbit.resume(saved.orbits, first_epoch_s - epoch_s, still_valid)
        self._coordinates.resume(saved.coordinates, epoch_s)
        # Nobody saw a fault end during the gap, so the gap does not count towards a hold.
        for name, (hold, held) in self._holds().items():
            remaining_s = getattr(saved.holds, name)
            hold.resume(first_epoch_s, remaining_s)
            for item in np.flatnonzero(remaining_s):
                _log.warning(
                    "%s is still held for %s, from the saved state", held[item], name.removesuffix("_s")
                )

    def _holds(self) -> dict[str, tuple[Hold, tuple[str, ...]]]:
        """By their names in a saved state, each with the names of what it holds."""
        satellites = self._satellites.names
        return {
            "unhealthy_s": (self._ephemeris_log.unhealthy_hold, satellites),
            "bad_ephemeris_s": (self._ephemeris_log.rejected_hold, satellites),
            "clock_jump_s": (self._preprocessor.jumps.satellite_hold, satellites),
            "code_carrier_s": (self._preprocessor.coherence.hold, satellites),
            "out_of_range_s": (self._range_errors.out_of_range_hold, satellites),
            "range_residuals_s": (self._range_errors.residuals_hold, satellites),
            "station_bias_s": (self._preprocessor.jumps.station_hold, self._names),
            "station_residuals_s": (self._clock_orbit.station_hold, self._names),
        }


def _without_wrong_ranges(measured: Measurements, checked: CrossChecked) -> Measurements:
    """What the filters of biases and of coordinates may see."""
    unchecked = checked.doubtful | measured.dont_use[:, None]
    # Wrong coordinates spoil many of a station's ranges, and must stay in view. They do not spoil just one.
    alone = checked.failed & (checked.failed.sum(axis=2, keepdims=True) == 1)
    return replace(
        measured,
        delay_m=np.where(unchecked, np.nan, measured.delay_m),
        raw_error_m=np.where(alone | checked.gross, np.nan, measured.raw_error_m),
    )
