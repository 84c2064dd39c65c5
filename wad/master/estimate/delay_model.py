"""What the bias filter assumes about the ionosphere: enough to tell it from the biases, and no more.

The errors of a thin shell look much like receiver biases, and do not average out. So the shell's height and
the plasmasphere above it are unknowns here, and the rest is a random field that grows with the delay.
"""

from dataclasses import dataclass

import numpy as np

from wad.master.ionosphere.geometry import chord_m
from wad.master.settings import BiasSettings
from wad_core.arrays import Floats, Ints, dot
from wad_core.gnss.satellites import GPS
from wad_core.sbas.grid import EARTH_RADIUS_M, SHELL_HEIGHT_M

# The users' shell, one step higher, and the middle of the plasmasphere.
_HEIGHTS_M = np.array([[SHELL_HEIGHT_M], [SHELL_HEIGHT_M + 100e3], [4_000e3]])
# The two unknowns: by how many steps the true shell is higher, and the plasmasphere's vertical delay (m).
LAYER_MEAN = np.array([0.5, 0.5])
LAYER_SIGMA = np.array([0.7, 0.4])
LAYER_WALK = 0.1  # in a day
_LAYER_SWING = np.array([0.5, 0.2])  # sigma of their change through the day
# A plane of vertical delays is left nearly free.
_LEVEL_SIGMA_M = 10.0
_TREND_SHARE = 1.5  # of the delay: its change over one Earth radius
_NUGGET = 0.01  # the share of the rough field's variance that no two rays have in common
_COMMON_SIGMAS = 3.0


@dataclass(frozen=True)
class DelayModel:
    """One epoch's rays."""

    layers: Floats  # (ray, 2): the slant delay that one unit of each unknown adds
    shell_cov_m2: Floats  # (ray, ray): of slant delays on the users' shell, as measured
    level_m: float = 1.0  # the median ray's vertical delay, as its station sees it on average

    @property
    def cov_m2(self) -> Floats:
        """Of the slant delays, less the layers' part."""
        return np.asarray(self.shell_cov_m2 + (self.layers * _LAYER_SWING**2) @ self.layers.T)

    def common_delay_m(
        self, slant_m: Floats, sat: Ints, sigma_m: float, satellite_count: int = len(GPS)
    ) -> Floats:
        """(satellite,): the delay that each one's rays share, and that the users' shell cannot explain."""
        # Least-squares collocation: s = C_sy C_yy⁻¹ y, weakened by the chi-square of y
        cov_m2 = self.shell_cov_m2 + sigma_m**2 * (sat == sat[:, None])
        pull = np.linalg.solve(cov_m2, slant_m)
        roughness = max(float(pull @ slant_m) / len(sat), 1.0)
        common_m: Floats = sigma_m**2 * np.bincount(sat, pull, satellite_count) / roughness
        return common_m.clip(-_COMMON_SIGMAS * sigma_m, _COMMON_SIGMAS * sigma_m)


def delay_model(
    up: Floats,
    los_ecef: Floats,
    slant_m: Floats,
    var_m2: Floats,
    station: Ints,
    range_m: float,
    settings: BiasSettings | None = None,
) -> DelayModel:
    """`up` is each ray's station's zenith. `slant_m` need be known only roughly: it sets the scale.

    range_m: over which the rough field decorrelates.
    """
    settings = settings or BiasSettings()

    # The thin shell's obliquity at each height: F = (1 − (R cos E / (R + h))²)^−½
    sin_elevation = dot(up, los_ecef)
    radius_ratio = EARTH_RADIUS_M / (EARTH_RADIUS_M + _HEIGHTS_M)
    obliquity, higher_obliquity, plasmasphere_obliquity = 1 / np.sqrt(
        1 - radius_ratio**2 * (1 - sin_elevation**2)
    )

    # Pierce points, in radii of the users' shell
    to_shell = 1 / obliquity - radius_ratio[0] * sin_elevation
    pierce = radius_ratio[0] * up + to_shell[:, None] * los_ecef
    cosine = pierce @ pierce.T
    distance_m = chord_m(cosine)

    # The scale: each station's mean vertical delay
    mean_m = np.bincount(station, slant_m / obliquity)[station] / np.bincount(station)[station]
    level_m = np.maximum(mean_m, 1)
    expected_m = obliquity * level_m

    # Crests and troughs (Gaussian covariance), a plane, and a rough field (exponential covariance)
    crests = settings.smooth_share**2 * np.exp(-((distance_m / settings.smooth_range_m) ** 2) / 2)
    smooth_m2 = (crests + _TREND_SHARE**2 * cosine) * np.outer(expected_m, expected_m)
    level_m2 = _LEVEL_SIGMA_M**2 * np.outer(obliquity, obliquity)
    rough_m = obliquity * (settings.rough_sigma_m + settings.rough_share * level_m)
    rough_m2 = np.exp(-distance_m / range_m) * np.outer(rough_m, rough_m)
    mapping_m = settings.mapping_share * (expected_m - level_m)
    own_m2 = var_m2 + _NUGGET * rough_m**2 + mapping_m**2

    return DelayModel(
        layers=np.column_stack([(higher_obliquity - obliquity) * level_m, plasmasphere_obliquity]),
        shell_cov_m2=smooth_m2 + rough_m2 + (level_m2 + np.diag(own_m2)),
        level_m=float(np.median(level_m)),
    )
