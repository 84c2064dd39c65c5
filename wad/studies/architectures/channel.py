"""The integrity channel of Walter et al., "Future Architectures to Provide Aviation Integrity"."""

from scipy.special import ndtri

from wad.settings.coverage import ArchitectureSettings
from wad.studies.architectures.estimator import Sky, SubsetSolutions, bias_m, sigma_m
from wad_core.arrays import Floats
from wad_core.gnss.signals import L5, ionosphere_free_noise_factor
from wad_user.receiver.budget import air_var_m2, troposphere_var_m2
from wad_user.settings import ReceiverSettings


def range_var_m2(sky: Sky, settings: ArchitectureSettings) -> Floats:
    """Variance of a smoothed L1/L5 ionosphere-free range, (satellite, geometry): equations (1) and (2)."""
    air_m2 = air_var_m2(sky.elevation_rad, ReceiverSettings(airborne=settings.airborne))
    local_m2 = ionosphere_free_noise_factor(L5) ** 2 * air_m2 + troposphere_var_m2(sky.elevation_rad)
    return settings.clock_ephemeris_sigma_m**2 + local_m2


def level_m(up: Floats, var_m2: Floats, risk: float, settings: ArchitectureSettings) -> Floats:
    """Equation (3) for the vertical row of S. The sum of biases stands outside the square root."""
    return -float(ndtri(risk / 2)) * sigma_m(up, var_m2) + bias_m(up, settings.max_bias_m)


def channel_vpl_m(sky: Sky, settings: ArchitectureSettings) -> Floats:
    """The VPL of each geometry; NaN where there is no fix."""
    var_m2 = range_var_m2(sky, settings)
    return level_m(SubsetSolutions(sky, var_m2).projection[2], var_m2, settings.integrity_risk, settings)
