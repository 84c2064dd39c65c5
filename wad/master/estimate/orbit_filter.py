"""Kalman filter of the satellites' orbit and clock errors and the stations' zenith delays.

A satellite's error is a 4-vector: true less broadcast position, and the range error of its clock. Its range
error along the unit vector u is (u, 1) times that. Station clocks are new unknowns at every update.
"""

import numpy as np

from wad.master.estimate.least_squares import NormalEquations, independent_share, measurement_update
from wad.master.settings import ClockSettings
from wad.master.state.contents import SavedOrbitFilter
from wad_core.arrays import Bools, Floats, Ints, norm
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.orbits import EARTH_RATE_RAD_S, satellite_state
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.gnss.troposphere import ZENITH_SIGMA_M

_EARTH_RAD_S = np.array([0, 0, EARTH_RATE_RAD_S])
_HOUR_S = 3_600
_FREED = 100  # times the square of a clock's unusual change: a variance that leaves the clock free


def orbit_axes(ephemerides: Ephemerides, row: Ints, time_s: Floats) -> tuple[Floats, Floats]:
    """Rows radial, along and cross track (epoch, satellite, 3, 3), and their angular velocity in ECEF."""
    position_m, _ = satellite_state(ephemerides, row, time_s[:, None], 0.0)
    second_before_m, _ = satellite_state(ephemerides, row, time_s[:, None], 1.0)
    inertial_m_s = position_m - second_before_m + np.cross(_EARTH_RAD_S, position_m)
    momentum_m2_s = np.cross(position_m, inertial_m_s)  # h = r × v
    radius_m = norm(position_m)[..., None]

    radial = position_m / radius_m
    cross_track = momentum_m2_s / norm(momentum_m2_s)[..., None]
    along_track = np.cross(cross_track, radial)
    axes = np.stack([radial, along_track, cross_track], axis=-2)
    spin_rad_s = momentum_m2_s / radius_m**2 - _EARTH_RAD_S  # ω = h / r², seen from the turning Earth
    return np.where(np.isnan(axes), np.eye(3), axes), np.nan_to_num(spin_rad_s)


class OrbitFilter:
    """Orbit errors and zenith delays are Gauss-Markov processes, and clocks random walks.

    The states are radial, along track, cross track and clock for each satellite, then the zenith delays.
    """

    def __init__(self, stations: int, settings: ClockSettings, satellites: SatelliteAxis = GPS) -> None:
        count = len(satellites)

        def per_state(satellite: list[float], station: float) -> Floats:
            return np.concatenate([np.tile(satellite, count), np.full(stations, station)])

        self._settings = settings
        self._of_satellite = np.arange(4 * count).reshape(count, 4)
        self._of_station = 4 * count + np.arange(stations)

        orbit_m = [settings.radial_sigma_m, settings.along_sigma_m, settings.cross_sigma_m]
        self._prior_m2 = per_state([*orbit_m, settings.clock_sigma_m], ZENITH_SIGMA_M) ** 2
        self._lifetime_s = per_state([settings.orbit_time_s] * 3 + [np.inf], settings.zenith_time_s)
        self._walk_m2_s = per_state([0, 0, 0, settings.clock_walk_m**2 / _HOUR_S], 0)

        self._state_m = np.zeros(len(self._prior_m2))
        self._cov_m2 = np.diag(self._prior_m2)
        self._axes = np.tile(np.eye(4), (count, 1, 1))  # from ECEF to the orbit's; the clock stays
        self._time_s: float | None = None
        self._elapsed_s = 0.0

    @property
    def error_m(self) -> Floats:
        """(satellite, 4) in ECEF."""
        return np.asarray((self._state_m[self._of_satellite][:, None] @ self._axes)[:, 0])

    @property
    def orbit_cov_m2(self) -> Floats:
        """(satellite, 3, 3) in ECEF."""
        orbit = self._of_satellite[:, :3]
        axes = self._axes[:, :3, :3]
        return np.asarray(axes.swapaxes(1, 2) @ self._cov_m2[orbit[:, :, None], orbit[:, None]] @ axes)

    @property
    def zenith_m(self) -> Floats:
        """(station,): what the troposphere model lacks."""
        return self._state_m[self._of_station]

    def saved(self) -> SavedOrbitFilter:
        """For a later start."""
        return SavedOrbitFilter(self._time_s or 0.0, self._state_m, self._cov_m2, self._axes[:, :3, :3])

    def resume(self, saved: SavedOrbitFilter, gap_s: float, carried: Bools) -> None:
        """Start from a saved state. The satellites that are not `carried` start again."""
        self._time_s = saved.updated_s
        self._state_m = saved.error_m.copy()
        self._cov_m2 = saved.cov_m2.copy()
        self.predict(saved.updated_s + gap_s, saved.axes_ecef, np.zeros((len(carried), 4)), carried)

    def predict(self, time_s: float, axes: Floats, step_m: Floats, tracked: Bools) -> None:
        """Move to a time. `step_m` (satellite, 4) is from ephemeris changes; the untracked start again."""
        self._elapsed_s = 0.0 if self._time_s is None else time_s - self._time_s
        self._time_s = time_s
        self._axes[:, :3, :3] = axes
        own = self._of_satellite

        # First-order Gauss-Markov: x ← φx and P ← φPφ + σ²(1 − φ²), with φ = exp(−Δt/τ)
        kept = np.exp(-self._elapsed_s / self._lifetime_s)
        kept[own[~tracked]] = 0
        process_m2 = self._prior_m2 * (1 - kept**2) + self._walk_m2_s * self._elapsed_s
        self._state_m *= kept
        self._cov_m2 *= kept * kept[:, None]
        self._cov_m2 += np.diag(process_m2)

        # The truth is continuous, but the new ephemeris may well be nearer to it than the estimate was.
        step_m = (self._axes @ (step_m * tracked[:, None])[..., None])[..., 0]
        self._state_m[own] += step_m
        self._cov_m2[own[:, :, None], own[:, None]] += step_m[:, :, None] * step_m[:, None] / 4

    def update(
        self, error_m: Floats, weight: Floats, los_ecef: Floats, mapping: Floats, clock_m: Floats
    ) -> None:
        """Take one epoch's ranges (station, satellite). `clock_m` is how far each clock is seen to be off."""
        used = weight > 0
        station, sat = np.nonzero(used)
        if not len(sat):
            return
        tracked = used.any(axis=0)

        # An unusual change is given to the clock alone, and kept out of the orbit.
        clocks = self._of_satellite[:, 3]
        unusual_m2 = np.maximum(clock_m**2 - self._settings.usual_clock_change_m**2, 0)
        self._cov_m2[clocks, clocks] += tracked * unusual_m2 * _FREED

        # Measurement model: range error = (u, 1)·x + mapping × zenith delay + station clock
        ray = np.arange(len(sat))
        direction = np.column_stack([los_ecef[used], np.ones(len(sat))])
        design = np.zeros((len(sat), len(self._state_m)))
        design[ray[:, None], self._of_satellite[sat]] = (self._axes[sat] @ direction[..., None])[..., 0]
        design[ray, self._of_station[station]] = mapping[used]
        clock_design = np.eye(len(self._of_station))[station]
        innovation_m = error_m[used] - design @ self._state_m

        # The untracked satellites have just started again, so they are independent of the rest.
        active = np.append(self._of_satellite[tracked], self._of_station)
        block = np.ix_(active, active)
        share = independent_share(self._elapsed_s, self._settings.error_time_s)
        normal = NormalEquations.of_ranges(
            design[:, active], innovation_m, weight[used] * share, clock_design
        )
        gained_m, self._cov_m2[block] = measurement_update(self._cov_m2[block], normal)
        self._state_m[active] += gained_m
