"""The first half of the master station: from observations to satellite errors and pierce points."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from wad.master.bounds.udre import range_covariance
from wad.master.estimate.bias_filter import BiasFilter
from wad.master.estimate.clock_orbit import ClockOrbit
from wad.master.events import Event
from wad.master.ionosphere.interface import PiercePoints
from wad.master.measure.ephemeris_log import EphemerisLog
from wad.master.measure.geometry import Sites, sight
from wad.master.measure.measurements import Measurements
from wad.master.monitors.blunders import BlunderMonitor
from wad.master.monitors.coordinates import CoordinateCheck
from wad.master.monitors.cross_check import CrossChecked, WrongRangeLog, cross_check
from wad.master.monitors.lost_lock import LockMonitor
from wad.master.monitors.range_errors import RangeErrorMonitor
from wad.master.preprocessor import Preprocessor
from wad.master.settings import MasterSettings
from wad_core.arrays import Bools, Floats, Ints, take, zero_unless
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.gnss.observations import NetworkBlock
from wad_core.gnss.signals import C_M_S

_log = logging.getLogger(__name__)
_SHIFT_SIGMAS = 2.5  # a shift of the whole network counts as so many sigmas of every range
_OUTVOTING = 3  # stations that must agree for another's failed range to be put down to that station


@dataclass(frozen=True)
class Estimates:
    """All that is known at each epoch, whatever the ionospheric algorithm."""

    time_s: Floats
    sites: Sites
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
    satellite_bias_m: Floats  # inter-frequency, in metres of L1 delay, TGD included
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
        slant = self.delay_m, self.delay_var_m2, self.receiver_var_m2, self.arc
        return self.sites.pierce_points(self.los_enu[epoch], *(values[epoch] for values in slant))


class Estimator:
    """Measurements, then biases, then clocks and orbits, with the fault monitors between them."""

    def __init__(
        self, monitors: Mapping[str, Floats], ephemerides: Ephemerides | None, settings: MasterSettings
    ) -> None:
        self._names, self._sites = tuple(monitors), Sites(np.array(list(monitors.values()), float))
        self._settings = settings.integrity
        self._ephemeris_log = EphemerisLog(ephemerides, settings.integrity)
        self._blunders = BlunderMonitor(self._names, settings.integrity)
        self._preprocessor = Preprocessor(self._names, settings)
        self._wrong_ranges = WrongRangeLog(self._names, settings.integrity)
        self._biases = BiasFilter(self._names, self._sites, settings)
        self._coordinates = CoordinateCheck(self._names, self._sites, settings.integrity.coordinate_limit_m)
        self._lock = LockMonitor(settings)
        self._clock_orbit = ClockOrbit(self._names, settings)
        self._range_errors = RangeErrorMonitor(self._names, settings.integrity)

    def add_ephemerides(self, ephemerides: Ephemerides) -> None:
        """Take more, for the epochs to come."""
        self._ephemeris_log.add(ephemerides)

    def feed(self, block: NetworkBlock) -> Estimates:
        """Process the next epochs."""
        time_s, settings = block.time_s, self._settings
        sets, events = self._ephemeris_log.feed(time_s)
        seen = sight(self._sites, block, sets.ephemerides, sets.row)
        blundering, blunders = self._blunders.feed(block, seen, sets)
        measured, jumps = self._preprocessor.feed(block, seen, sets, blundering)
        tgd_m = zero_unless(sets.row != NONE, C_M_S * sets.ephemerides.tgd_s[sets.row])

        # A satellite's bias turns the ionosphere-free error into that of L1 C/A. To test by, TGD will do.
        excluded = measured.set_aside[..., None] | measured.dont_use[:, None]
        iono_free_m = np.where(excluded, np.nan, measured.error_m)
        checked = cross_check(
            iono_free_m + tgd_m[:, None], measured.error_var_m2, seen.mapping, sets.range_limit_m, settings
        )
        measured = _without_wrong_ranges(measured, checked)
        biases, changes = self._biases.feed(measured, seen, tgd_m)
        error_m = iono_free_m + biases.satellite_m[:, None]

        offsets, misplaced = self._coordinates.feed(measured, seen, tgd_m)
        var_m2 = measured.error_var_m2 + offsets.station_m[..., None] ** 2 / 3
        solution, shift_m = self._clock_orbit.feed(time_s, error_m, var_m2, seen, sets, checked.gross)
        refused, verdicts = self._range_errors.feed(time_s, solution)

        dont_use, stations = measured.dont_use | refused, np.count_nonzero(solution.weight, axis=1)
        failed = (checked.failed | solution.failed) & ~dont_use[:, None]
        wrong = self._wrong_ranges.feed(time_s, checked, failed, solution.weight > 0, measured.outlier_m)
        needed = np.maximum(settings.min_stations, _OUTVOTING * solution.failed.any(axis=1))
        left_out = (measured.set_aside | solution.set_aside)[..., None] | solution.failed
        # A satellite that one station sees gets a covariance too, so that its type 28 is out in time.
        sound = (solution.weight > 0) | (np.isfinite(error_m) & ~left_out & (stations == 0)[:, None])
        weight, code_weight = zero_unless(sound, 1 / var_m2), zero_unless(sound, 1 / measured.code_var_m2)
        centre, cov_m2 = range_covariance(
            seen.los_ecef,
            weight,
            code_weight,
            solution.orbit_cov_m2,
            solution.threat_m2,
            biases.satellite_var_m2 + (offsets.network_m[:, None] / _SHIFT_SIGMAS) ** 2,
            settings,
            measured.lag_m,
        )
        delay_m = measured.delay_m - biases.satellite_m[:, None] - biases.receiver_m[..., None]
        delay_m[left_out | measured.incoherent[:, None]] = np.nan
        lost, losses = self._lock.feed(
            time_s, solution.weight > 0, np.isfinite(error_m), seen.elevation_rad, dont_use
        )
        return Estimates(
            time_s=time_s,
            sites=self._sites,
            ephemerides=sets.ephemerides,
            events=events + blunders + jumps + wrong + changes + misplaced + verdicts + losses,
            row=sets.row,
            monitored=(stations >= needed) & ~dont_use,
            lost=lost,
            dont_use=dont_use,
            error_m=solution.error_m,
            long_term_m=solution.long_term_m,
            rate_m_s=solution.rate_m_s,
            shift_m=shift_m,
            centre_ecef=centre,
            cov_m2=cov_m2,
            satellite_bias_m=biases.satellite_m,
            los_ecef=seen.los_ecef,
            los_enu=seen.los_enu,
            range_error_m=solution.range_error_m,
            range_weight=solution.weight,
            delay_m=delay_m,
            delay_var_m2=measured.delay_var_m2 + biases.sum_var_m2,
            arc=measured.arc,
            receiver_var_m2=biases.receiver_var_m2,
        )

    def suspect_coordinates(self) -> dict[str, float]:
        """The monitors whose listed position the data contradict, with the distance; warns of each."""
        offsets_m = zip(self._names, self._coordinates.suspect_m().tolist(), strict=True)
        suspects = {name: round(offset_m, 2) for name, offset_m in offsets_m if offset_m}
        suspects |= {name: round(offset_m, 2) for name, offset_m in self._blunders.misplaced_m.items()}
        for name, offset_m in suspects.items():
            _log.warning("coordinates of %s are off by %.1f m", name, offset_m)
        return suspects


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
