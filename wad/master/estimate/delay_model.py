"""What the bias filter assumes about the ionosphere: enough to tell it from the biases, and no more.

The errors of a thin shell look much like receiver biases, and do not average out. So the shell's height and
the plasmasphere above it are unknowns here, and the rest is a random field that grows with the delay.
"""

from dataclasses import dataclass

import numpy as np

from wad.master.ionosphere.geometry import chord_m
from wad_core.arrays import Floats, Ints, dot
from wad_core.gnss.satellites import GPS
from wad_core.sbas.grid import EARTH_RADIUS_M, SHELL_HEIGHT_M

# The users' shell, one step higher, and the middle of the plasmasphere.
_HEIGHTS_M = np.array([[SHELL_HEIGHT_M], [SHELL_HEIGHT_M + 100e3], [4_000e3]])
# The two unknowns: by how many steps the true shell is higher, and the plasmasphere's vertical delay.
# Their expected values and sigmas, then the sigma of their change through the day.
LAYER_MEAN, LAYER_SIGMA, _LAYER_SWING = np.array([[0.5, 0.5], [0.7, 0.4], [0.5, 0.2]])
_FINE_M, _FINE_SHARE = 0.25, 0.05  # sigma of the rough field: this much, plus this share of the delay
_NUGGET = 0.01  # the share of its variance that no two rays have in common
_SMOOTH_SHARE, _SMOOTH_RANGE_M = 0.25, 1_200e3  # crests and troughs
_TREND_SHARE, _LEVEL_M = 1.5, 10.0  # a plane's change over one Earth radius, and its level
_SLANT_SHARE = 0.02  # each ray's own error, as a share of the delay that obliquity adds
_COMMON_SIGMAS = 3.0


@dataclass(frozen=True)
class DelayModel:
    """One epoch's rays."""

    layers: Floats  # (ray, 2): the slant delay that one unit of each unknown adds
    shell_cov_m2: Floats  # (ray, ray): of slant delays on the users' shell, as measured
    level_m: float  # the median ray's vertical delay, as its station sees it on average

    @property
    def cov_m2(self) -> Floats:
        """Of the slant delays, less the layers' part."""
        return np.asarray(self.shell_cov_m2 + (self.layers * _LAYER_SWING**2) @ self.layers.T)

    def common_delay_m(
        self, slant_m: Floats, sat: Ints, sigma_m: float, satellite_count: int = len(GPS)
    ) -> Floats:
        """(satellite,): the delay that each one's rays share, and that the users' shell cannot explain."""
        cov_m2 = self.shell_cov_m2 + sigma_m**2 * (sat == sat[:, None])
        pull = np.linalg.solve(cov_m2, slant_m)
        roughness = max(float(pull @ slant_m) / len(sat), 1.0)
        common_m: Floats = sigma_m**2 * np.bincount(sat, pull, satellite_count) / roughness
        return common_m.clip(-_COMMON_SIGMAS * sigma_m, _COMMON_SIGMAS * sigma_m)


def delay_model(
    up: Floats, los_ecef: Floats, slant_m: Floats, var_m2: Floats, station: Ints, range_m: float
) -> DelayModel:
    """`up` is each ray's station's zenith. `slant_m` need be known only roughly: it sets the scale."""
    sine, ratio = dot(up, los_ecef), EARTH_RADIUS_M / (EARTH_RADIUS_M + _HEIGHTS_M)
    slant, higher, plasmasphere = 1 / np.sqrt(1 - ratio**2 * (1 - sine**2))
    places = ratio[0] * up + (1 / slant - ratio[0] * sine)[:, None] * los_ecef
    level_m = np.maximum(np.bincount(station, slant_m / slant)[station] / np.bincount(station)[station], 1)
    cosine = places @ places.T
    distance_m, delay_m, fine_m = chord_m(cosine), slant * level_m, slant * (_FINE_M + _FINE_SHARE * level_m)
    smooth = _SMOOTH_SHARE**2 * np.exp(-((distance_m / _SMOOTH_RANGE_M) ** 2) / 2) + _TREND_SHARE**2 * cosine
    cov_m2 = smooth * np.outer(delay_m, delay_m) + np.exp(-distance_m / range_m) * np.outer(fine_m, fine_m)
    own_m2 = var_m2 + _NUGGET * fine_m**2 + (_SLANT_SHARE * (delay_m - level_m)) ** 2
    cov_m2 += _LEVEL_M**2 * np.outer(slant, slant) + np.diag(own_m2)
    return DelayModel(
        np.column_stack([(higher - slant) * level_m, plasmasphere]), cov_m2, float(np.median(level_m))
    )
