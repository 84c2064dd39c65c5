"""Weighted least squares for millions of geometries, and for each of them with one satellite less.

Unlike the rest of the project, these arrays have the geometry on the *last* axis: every operation then
runs along one long row, several times faster than a stack of small matrices.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wad_core.arrays import Floats, Ints
from wad_core.gnss.frames import elevation

EAST_NORTH_UP, UP = slice(0, 3), slice(2, 3)
_SINGULAR = 1e-10  # a determinant or a redundancy this small, against its scale, counts as zero


@dataclass(frozen=True)
class Sky:
    """Geometries that all have the same number of satellites of each constellation."""

    los_enu: Floats  # (3, satellite, geometry), unit vectors from the user
    system: Ints  # (satellite,): its constellation, each with a receiver clock of its own

    @cached_property
    def elevation_rad(self) -> Floats:
        return elevation(np.moveaxis(self.los_enu, 0, -1))


class SubsetSolutions:
    """The solution weighted by 1 / var_m2, (satellite, geometry). Whatever cannot be solved is NaN."""

    def __init__(self, sky: Sky, var_m2: Floats) -> None:
        self._weight = 1 / var_m2
        self._system = sky.system
        # Taking its weighted mean from each constellation's rows eliminates that constellation's clock.
        self._rows = -sky.los_enu
        self._clock_share = np.empty_like(var_m2)
        for system in np.unique(sky.system):
            own = sky.system == system
            share = self._weight[own] / self._weight[own].sum(axis=0)
            self._clock_share[own] = share
            self._rows[:, own] -= np.einsum("asg,sg->ag", self._rows[:, own], share)[:, None]
        weighted = self._rows * self._weight
        covariance = _inverse(np.einsum("asg,bsg->abg", weighted, self._rows))
        self.projection: Floats = np.einsum(
            "abg,bsg->asg", covariance, weighted
        )  # S: (3, satellite, geometry)

    @cached_property
    def redundancy(self) -> Floats:
        """The share of each range's error that stays in its residual, 1 - (G S)ii; NaN where none does."""
        kept = 1 - self._clock_share - np.einsum("asg,asg->sg", self._rows, self.projection)
        return np.where(kept > _SINGULAR, kept, np.nan)

    def without_each(self, axes: slice) -> Floats:
        """S with one satellite left out, by a rank-one update: (axis, left out, satellite, geometry)."""
        same = self._system[:, None] == self._system
        change = np.einsum("akg,asg->ksg", self._rows, self.projection)
        change += self._clock_share if same.all() else same[..., None] * self._clock_share
        gain = self.projection[axes] / self.redundancy
        gain[:, same.sum(axis=1) == 1] = 0  # a constellation's only satellite gave nothing but its clock
        subsets: Floats = gain[:, :, None] * change
        subsets += self.projection[axes, None]
        each = np.arange(len(same))
        subsets[:, each, each] = 0
        return subsets


def sigma_m(projection: Floats, var_m2: Floats) -> Floats:
    """The sigma of a position coordinate from rows of S, (..., satellite, geometry)."""
    return np.asarray(np.sqrt(np.einsum("...sg,...sg,sg->...g", projection, projection, var_m2)))


def bias_m(projection: Floats, range_bias_m: float) -> Floats:
    """The most that the same bound on each range's bias can move that coordinate."""
    total: Floats = range_bias_m * np.abs(projection).sum(axis=-2)
    return total


def _inverse(matrix: Floats) -> Floats:
    """Inverse of symmetric matrices (3, 3, geometry), by cofactors."""
    (a, b, c), (_, d, e), (_, _, f) = matrix
    ab, ac, bc = c * e - b * f, b * e - c * d, b * c - a * e
    cofactors = np.array([[d * f - e * e, ab, ac], [ab, a * f - c * c, bc], [ac, bc, a * d - b * b]])
    determinant = a * cofactors[0, 0] + b * ab + c * ac
    inverse: Floats = cofactors / np.where(determinant > _SINGULAR * (a + d + f) ** 3, determinant, np.nan)
    return inverse
