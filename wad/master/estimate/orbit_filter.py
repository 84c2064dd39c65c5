"""Kalman filter of the satellites' orbit and clock errors and the stations' zenith delays.

A satellite's error is a 4-vector: true less broadcast position, and the range error of its clock. Its range
error along the unit vector u is (u, 1) times that. Station clocks are new unknowns at every update.
"""

import numpy as np

from wad.master.settings import ClockSettings
from wad_core.arrays import Bools, Floats, Ints, norm
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.orbits import EARTH_RATE_RAD_S, satellite_state
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.gnss.troposphere import ZENITH_SIGMA_M

_CLOCK_SIGMA_M = 3.0
_USUAL_CHANGE_M = 1.0  # of a clock between updates; what goes beyond is given to the clock alone
_EARTH_RAD_S = np.array([0, 0, EARTH_RATE_RAD_S])


def orbit_axes(ephemerides: Ephemerides, row: Ints, time_s: Floats) -> tuple[Floats, Floats]:
    """Rows radial, along and cross track (epoch, satellite, 3, 3), and their angular velocity in ECEF."""
    now_m, before_m = (satellite_state(ephemerides, row, time_s[:, None], ago_s)[0] for ago_s in (0.0, 1.0))
    momentum = np.cross(now_m, now_m - before_m + np.cross(_EARTH_RAD_S, now_m))
    radial, cross = now_m / norm(now_m)[..., None], momentum / norm(momentum)[..., None]
    axes = np.stack([radial, np.cross(cross, radial), cross], axis=-2)
    spin_rad_s = momentum / norm(now_m)[..., None] ** 2 - _EARTH_RAD_S
    return np.where(np.isnan(axes), np.eye(3), axes), np.nan_to_num(spin_rad_s)


def without_clocks(design: Floats, weight: Floats, clocks: Floats, prior: Floats | float = 0.0) -> Floats:
    """The normal matrix of `design` (range, column), after the unknowns whose columns are `clocks`.

    prior: the weight with which each clock is known to be zero.
    """
    both = np.hstack([clocks, design])
    normal, count = both.T @ (both * weight[:, None]), clocks.shape[1]
    mixed = normal[:count, count:]
    taken = mixed.T @ np.linalg.solve(normal[:count, :count] + (prior + 1e-8) * np.eye(count), mixed)
    return np.asarray(normal[count:, count:] - taken)


class OrbitFilter:
    """Orbit errors and zenith delays are Gauss-Markov processes, and clocks random walks."""

    def __init__(self, stations: int, settings: ClockSettings, satellites: SatelliteAxis = GPS) -> None:
        self._count = len(satellites)

        def per_state(satellite: list[float], station: float) -> Floats:
            return np.concatenate([np.tile(satellite, self._count), np.full(stations, station)])

        self._settings = settings
        orbit_m = [settings.radial_sigma_m, settings.along_sigma_m, settings.cross_sigma_m]
        self._prior_m2 = per_state([*orbit_m, _CLOCK_SIGMA_M], ZENITH_SIGMA_M) ** 2
        self._lifetime_s = per_state([settings.orbit_time_s] * 3 + [np.inf], settings.zenith_time_s)
        self._walk_m2_s = per_state([0, 0, 0, settings.clock_walk_m**2 / 3600], 0)
        self._state_m, self._cov_m2 = np.zeros(len(self._prior_m2)), np.diag(self._prior_m2)
        self._axes = np.tile(np.eye(4), (self._count, 1, 1))  # from ECEF to the orbit's; the clock stays
        self._own = 4 * np.arange(self._count)[:, None] + np.arange(4)
        self._time_s: float | None = None
        self._elapsed_s = 0.0

    @property
    def error_m(self) -> Floats:
        """(satellite, 4) in ECEF."""
        return np.asarray((self._state_m[self._own][:, None] @ self._axes)[:, 0])

    @property
    def orbit_cov_m2(self) -> Floats:
        """(satellite, 3, 3) in ECEF."""
        own, axes = self._own[:, :3], self._axes[:, :3, :3]
        return np.asarray(axes.swapaxes(1, 2) @ self._cov_m2[own[:, :, None], own[:, None]] @ axes)

    @property
    def zenith_m(self) -> Floats:
        """(station,): what the troposphere model lacks."""
        return self._state_m[4 * self._count :]

    def predict(self, time_s: float, axes: Floats, step_m: Floats, tracked: Bools) -> None:
        """Move to a time. `step_m` (satellite, 4) is from ephemeris changes; the untracked start again."""
        self._elapsed_s, self._time_s = time_s - (self._time_s or time_s), time_s
        self._axes[:, :3, :3] = axes
        kept = np.exp(-self._elapsed_s / self._lifetime_s)
        kept[self._own[~tracked]] = 0
        step_m = (self._axes @ (step_m * tracked[:, None])[..., None])[..., 0]
        self._state_m *= kept
        self._state_m[self._own] += step_m
        self._cov_m2 *= kept * kept[:, None]
        self._cov_m2 += np.diag(self._prior_m2 * (1 - kept**2) + self._walk_m2_s * self._elapsed_s)
        # The truth is continuous, but the new set may well be nearer to it than the estimate was.
        self._cov_m2[self._own[:, :, None], self._own[:, None]] += step_m[:, :, None] * step_m[:, None] / 4

    def update(
        self, error_m: Floats, weight: Floats, los_ecef: Floats, mapping: Floats, clock_m: Floats
    ) -> None:
        """Take one epoch's ranges (station, satellite). `clock_m` is how far each clock is seen to be off."""
        used = weight > 0
        station, sat = np.nonzero(used)
        if not len(sat):
            return
        clocks = self._own[:, 3]
        self._cov_m2[clocks, clocks] += (
            used.any(axis=0) * np.maximum(clock_m**2 - _USUAL_CHANGE_M**2, 0) * 100
        )
        rows, stations = np.arange(len(sat)), len(used)
        design = np.zeros((len(sat), len(self._state_m)))
        direction = np.column_stack([los_ecef[used], np.ones(len(sat))])
        design[rows[:, None], self._own[sat]] = (self._axes[sat] @ direction[..., None])[..., 0]
        design[rows, 4 * self._count + station] = mapping[used]
        active = np.append(self._own[used.any(axis=0)], 4 * self._count + np.arange(stations))
        columns = np.column_stack([design[:, active], error_m[used] - design @ self._state_m])
        share = min(self._elapsed_s / self._settings.error_time_s / 2, 1)
        normal = without_clocks(columns, weight[used] * share, np.eye(stations)[station])
        block = np.ix_(active, active)
        cov_m2 = self._cov_m2[block]
        cov_m2 = np.linalg.solve(np.eye(len(active)) + cov_m2 @ normal[:-1, :-1], cov_m2)
        self._cov_m2[block] = (cov_m2 + cov_m2.T) / 2
        self._state_m[active] += cov_m2 @ normal[:-1, -1]
