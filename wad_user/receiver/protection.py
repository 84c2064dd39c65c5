"""The weighted least-squares solution and its protection levels (DO-229D Appendix J)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wad_core.arrays import Bools, Floats

K_VERTICAL = 5.33
K_HORIZONTAL_PRECISION = 6.0
K_HORIZONTAL_NON_PRECISION = 6.18
UNKNOWNS = 4
EAST, NORTH, UP, CLOCK = range(UNKNOWNS)

_SINGULAR = 1e-13  # a normal matrix's determinant over the product of its diagonal


@dataclass(frozen=True)
class Fit:
    """Unknowns are east, north, up and clock. The matrices are NaN where there is no solution."""

    covariance_m2: Floats  # (..., 4, 4)
    solvable: Bools
    weighted_geometry: Floats  # (..., satellite, 4); zero for a satellite that is left out

    @cached_property
    def projection(self) -> Floats:
        """(..., 4, satellite): turns range errors into errors of the unknowns."""
        return self.covariance_m2 @ self.weighted_geometry.swapaxes(-1, -2)


def weighted_fit(los_enu: Floats, var_m2: Floats) -> Fit:
    """For unit vectors (..., satellite, 3) to the satellites; an infinite or NaN variance leaves one out."""
    used = np.isfinite(var_m2) & np.isfinite(los_enu[..., 0])
    geometry = np.zeros((*used.shape, UNKNOWNS))
    np.negative(los_enu, out=geometry[..., :CLOCK], where=used[..., None])
    geometry[..., CLOCK] = used
    weighted = geometry / np.where(used, var_m2, 1)[..., None]
    inverse, solvable = guarded_inverse(geometry.swapaxes(-1, -2) @ weighted, used)
    return Fit(inverse, solvable, weighted)


def guarded_inverse(normal: Floats, used: Bools) -> tuple[Floats, Bools]:
    """Inverses of normal matrices (..., 4, 4) from satellites `used`, NaN if singular; and which are not."""
    scale = np.diagonal(normal, axis1=-2, axis2=-1).prod(axis=-1)
    solvable = (used.sum(axis=-1) >= UNKNOWNS) & (np.linalg.det(normal) > _SINGULAR * scale)
    inverse = np.linalg.inv(np.where(solvable[..., None, None], normal, np.eye(UNKNOWNS)))
    return np.where(solvable[..., None, None], inverse, np.nan), np.asarray(solvable)


def major_sigma_m(covariance_m2: Floats) -> Floats:
    """The semi-major axis of the horizontal error ellipse."""
    east = covariance_m2[..., EAST, EAST]
    north = covariance_m2[..., NORTH, NORTH]
    return np.asarray(
        np.sqrt((east + north) / 2 + np.hypot((east - north) / 2, covariance_m2[..., EAST, NORTH]))
    )


def protection_levels(fit: Fit, precision: bool = True) -> tuple[Floats, Floats]:
    """HPL and VPL in metres; infinite where there is no solution."""
    k_horizontal = K_HORIZONTAL_PRECISION if precision else K_HORIZONTAL_NON_PRECISION
    hpl_m = k_horizontal * major_sigma_m(fit.covariance_m2)
    vpl_m = K_VERTICAL * np.sqrt(fit.covariance_m2[..., UP, UP])
    return np.where(fit.solvable, hpl_m, np.inf), np.where(fit.solvable, vpl_m, np.inf)


def vertical_sigma_m(fit: Fit, var_m2: Floats) -> Floats:
    """The vertical sigma that range variances (..., satellite) cause under the fit's own weights."""
    used = fit.weighted_geometry[..., CLOCK] > 0
    var_up_m2 = (fit.projection[..., UP, :] ** 2 * np.where(used, var_m2, 0)).sum(axis=-1)
    return np.where(fit.solvable, np.sqrt(var_up_m2), np.inf)
