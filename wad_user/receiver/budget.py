"""A range's error budget: its sum, and the parts that no message carries (DO-229D A.4.2.5, J.2.3, J.2.4)."""

from typing import NamedTuple

import numpy as np

from wad_core.arrays import Floats
from wad_core.gnss import troposphere
from wad_core.gnss.arcs import code_sigma_m
from wad_user.settings import ReceiverSettings

STANDARD_SMOOTHING_S = 100.0  # the airborne error models describe a code smoothed for this long
_STEP_FADING_S = 2 * STANDARD_SMOOTHING_S

# Noise of the airborne accuracy designators: floor (m), excess at the horizon (m), and its decay (degrees).
_DESIGNATORS = {"aad_a": (0.15, 0.43, 6.9), "aad_b": (0.11, 0.13, 4.0)}


class RangeVariance(NamedTuple):
    """The variance of a corrected range, and its four terms."""

    flt_m2: Floats  # left after the fast and long-term corrections
    uire_m2: Floats  # left after the ionospheric correction
    tropo_m2: Floats
    air_m2: Floats
    total_m2: Floats


def range_variance(flt_m2: Floats, uire_m2: Floats, air_m2: Floats, elevation_rad: Floats) -> RangeVariance:
    """σ² = σ²_flt + σ²_UIRE + σ²_tropo + σ²_air (DO-229D Appendix J). The receiver and the maps share it."""
    tropo_m2 = troposphere_var_m2(elevation_rad)
    total_m2 = flt_m2 + uire_m2 + tropo_m2 + air_m2
    return RangeVariance(flt_m2, uire_m2, tropo_m2, air_m2, total_m2)


def troposphere_var_m2(elevation_rad: Floats) -> Floats:
    """σ²_tropo."""
    return (troposphere.ZENITH_SIGMA_M * troposphere.mapping(elevation_rad)) ** 2


def multipath_sigma_m(elevation_rad: Floats) -> Floats:
    """Airframe multipath on a smoothed code."""
    return _decaying(elevation_rad, 0.13, 0.53, 10.0)


def noise_sigma_m(elevation_rad: Floats, settings: ReceiverSettings) -> Floats:
    """Receiver noise and code-carrier divergence on a smoothed code."""
    if settings.airborne in _DESIGNATORS:
        return _decaying(elevation_rad, *_DESIGNATORS[settings.airborne])
    return np.full(np.shape(elevation_rad), settings.noise_m)


def air_var_m2(elevation_rad: Floats, settings: ReceiverSettings) -> Floats:
    """σ²_air."""
    return noise_sigma_m(elevation_rad, settings) ** 2 + multipath_sigma_m(elevation_rad) ** 2


def unsettled_var_m2(elevation_rad: Floats, smoothed_s: Floats, time_constant_s: float) -> Floats:
    """What a typical raw code's variance adds to σ²_air. It fades as the filter forgets its first sample.

    A time constant below the standard keeps some. A NaN age, as without observations, is long settled.
    """
    age_s = np.nan_to_num(smoothed_s, nan=np.inf)
    if time_constant_s < STANDARD_SMOOTHING_S:
        age_s = np.minimum(age_s, time_constant_s)
    remaining = np.exp(-age_s / STANDARD_SMOOTHING_S)
    return np.asarray((remaining * code_sigma_m(elevation_rad)) ** 2)


def slight_step_var_m2(since_step_s: Floats, settings: ReceiverSettings) -> Floats:
    """What a slight step of code minus carrier adds to σ²_air, fading more slowly than a filter's error."""
    sigma_m = settings.slight_step_m * np.exp(-since_step_s / _STEP_FADING_S)
    return np.asarray(sigma_m**2)


def klobuchar_var_m2(slant_delay_m: Floats, obliquity: Floats, geomagnetic_lat_rad: Floats) -> Floats:
    """σ²_UIRE after the GPS broadcast model."""
    lat_deg = np.abs(np.degrees(geomagnetic_lat_rad))
    vertical_m = np.where(lat_deg <= 20, 9.0, np.where(lat_deg <= 55, 4.5, 6.0))
    return np.asarray(np.maximum(slant_delay_m / 5, obliquity * vertical_m) ** 2)


def _decaying(elevation_rad: Floats, floor_m: float, excess_m: float, decay_deg: float) -> Floats:
    return np.asarray(floor_m + excess_m * np.exp(-np.degrees(elevation_rad) / decay_deg))
