"""The clock-ephemeris covariance of type 28 and the δUDRE it gives (DO-229D A.4.4.16)."""

import numpy as np
from numpy.typing import ArrayLike

from wad_core.arrays import Floats, Ints
from wad_core.sbas.codec import field

_DIAGONAL = np.arange(4)
_ROW, _COLUMN = np.triu_indices(4, 1)  # E12, E13, E14, E23, E24, E34


def scale_factor(exponent: ArrayLike) -> Floats:
    """The size of one count of the matrix."""
    return np.asarray(np.exp2(np.asarray(exponent) - 5.0))


def factor(exponent: ArrayLike, diagonal: ArrayLike, upper: ArrayLike) -> Floats:
    """The upper triangular R (..., 4, 4), with covariance RᵀR, from the broadcast counts."""
    matrix = np.zeros((*np.shape(diagonal)[:-1], 4, 4))
    matrix[..., _DIAGONAL, _DIAGONAL] = diagonal
    matrix[..., _ROW, _COLUMN] = upper
    return matrix * scale_factor(exponent)[..., None, None]


def delta_udre(factor_r: Floats, los_ecef: Floats, epsilon: Floats | float = 0.0) -> Floats:
    """|R·(u, 1)| + ε for unit vectors u (..., 3) from user to satellite."""
    x, y, z = los_ecef[..., 0], los_ecef[..., 1], los_ecef[..., 2]
    first, second, third, last = (factor_r[..., row, :] for row in range(4))  # zero below the diagonal
    squares = (first[..., 0] * x + first[..., 1] * y + first[..., 2] * z + first[..., 3]) ** 2
    squares += (second[..., 1] * y + second[..., 2] * z + second[..., 3]) ** 2
    return np.asarray(
        np.sqrt(squares + (third[..., 2] * z + third[..., 3]) ** 2 + last[..., 3] ** 2) + epsilon
    )


def quantise(covariance: Floats) -> tuple[Ints, Ints, Ints]:
    """Exponent, diagonal (..., 4) and upper counts (..., 6) nearest to a covariance (..., 4, 4).

    Rounding can lower δUDRE in some directions, so the sender must size its UDRE with the rounded matrix.
    """
    exact = np.linalg.cholesky(covariance).swapaxes(-1, -2)
    needed = np.abs(exact).max(axis=(-1, -2)) / field(28, "diagonal").highest
    exponent = np.maximum(np.ceil(np.log2(needed)) + 5, 0).astype(np.int64)
    if not np.all(field(28, "scale_exponent").fits(exponent)):
        raise ValueError("the covariance is too large for type 28 or 32")
    counts = np.rint(exact / scale_factor(exponent)[..., None, None]).astype(np.int64)
    return exponent, counts[..., _DIAGONAL, _DIAGONAL], counts[..., _ROW, _COLUMN]
