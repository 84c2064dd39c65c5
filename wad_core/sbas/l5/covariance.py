"""The δDFRE that the covariance of types 32 and 40 gives. The matrix is coded as in L1's type 28."""

from numpy.typing import ArrayLike

from wad_core.arrays import Floats
from wad_core.sbas.covariance import delta_udre, factor, quantise, scale_factor

__all__ = ["delta_dfre", "factor", "quantise", "scale_factor"]


def delta_dfre(
    factor_r: Floats, los_ecef: Floats, exponent: ArrayLike, c_covariance: Floats | float
) -> Floats:
    """|R·(u, 1)| + C_covariance·SF for unit vectors u (..., 3) from user to satellite."""
    rounding_allowance = c_covariance * scale_factor(exponent)
    return delta_udre(factor_r, los_ecef, rounding_allowance)
