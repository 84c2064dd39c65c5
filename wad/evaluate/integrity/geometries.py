"""The all-geometries test of Tossaint and others ("The Stanford-ESA Integrity Diagram").

A user may lose any of its satellites, so every subset of four or more must be protected.
"""

from functools import cache

import numpy as np

from wad_core.arrays import Floats, Ints, dot
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.time import iso
from wad_user.reasons import Reason
from wad_user.receiver.protection import (
    K_HORIZONTAL_NON_PRECISION,
    K_HORIZONTAL_PRECISION,
    K_VERTICAL,
    UNKNOWNS,
)
from wad_user.receiver.solution import Solution

DIAGRAM_EDGES_M = np.geomspace(0.01, 1000, 101)  # the outer cells also hold what lies beyond them
AXES = ("horizontal", "vertical")

_BATCH = 8192  # geometries at a time, so that the work stays in the processor's cache
_SINGULAR = 1e-12  # a determinant over the cube of the trace
_PAIRS = np.triu_indices(3)


class AllGeometries:
    """Errors against protection levels, over every subset of one user's satellites at every epoch."""

    def __init__(self, precision: bool = True) -> None:
        k_horizontal = K_HORIZONTAL_PRECISION if precision else K_HORIZONTAL_NON_PRECISION
        self._factors = np.array([k_horizontal, K_VERTICAL])[:, None, None]
        cells = len(DIAGRAM_EDGES_M) - 1
        self.diagram = np.zeros((2, cells, cells), np.int64)  # (axis, protection level, error)
        self.violations = np.zeros(2, np.int64)
        self._worst: list[dict[str, object]] = [{}, {}]
        self.worst_ratio = np.zeros(2)

    def add(self, solution: Solution, antenna_ecef_m: Floats) -> None:
        """Take a stretch of solutions, with the true positions (epoch, 3)."""
        terms = solution.satellites
        error_enu_m = dot(enu_axes_at(antenna_ecef_m), (solution.ecef_m - antenna_ecef_m)[:, None])
        range_error_m = terms.residual_m - dot(terms.los_enu, error_enu_m[:, None])
        used = (terms.reason == Reason.USED) & np.isfinite(range_error_m)
        counts = used.sum(axis=1)
        for count in np.unique(counts[counts >= UNKNOWNS]):
            epochs = np.flatnonzero(counts == count)
            for part in np.array_split(epochs, min(len(epochs), 1 + (len(epochs) << count) // _BATCH)):
                rows = part[:, None], np.nonzero(used[part])[1].reshape(-1, count)
                errors_m, sigmas_m = subset_errors(
                    terms.los_enu[rows], range_error_m[rows], terms.sigma_m[rows]
                )
                self._count(solution.time_s[part], rows[1], errors_m, self._factors * sigmas_m)

    def summary(self) -> dict[str, object]:
        """The number of geometries, and for each axis the violations and the worst case."""
        return {"geometries": self.diagram[0].sum()} | {
            axis: {"violations": self.violations[k], "max_error_over_pl": None} | self._worst[k]
            for k, axis in enumerate(AXES)
        }

    def _count(self, time_s: Floats, sat: Ints, errors_m: Floats, levels_m: Floats) -> None:
        for k, (error_m, level_m) in enumerate(zip(errors_m, levels_m, strict=True)):
            solved = np.isfinite(level_m)
            ratio = np.where(solved, error_m / level_m, 0)
            self.violations[k] += np.count_nonzero(ratio > 1)
            cells = _cell(level_m[solved]) * len(self.diagram[k]) + _cell(error_m[solved])
            self.diagram[k] += np.bincount(cells, minlength=self.diagram[k].size).reshape(
                self.diagram[k].shape
            )
            epoch, subset = np.unravel_index(ratio.argmax(), ratio.shape)
            if ratio[epoch, subset] > self.worst_ratio[k]:
                self.worst_ratio[k] = ratio[epoch, subset]
                self._worst[k] = {
                    "max_error_over_pl": ratio[epoch, subset],
                    "time_gps": iso(time_s[epoch]),
                    "error_m": error_m[epoch, subset],
                    "pl_m": level_m[epoch, subset],
                    "prns": sat[epoch, _subsets(sat.shape[1])[:, subset] > 0] + 1,
                }


def subset_errors(los_enu: Floats, range_error_m: Floats, sigma_m: Floats) -> tuple[Floats, Floats]:
    """Position errors and their sigmas, (axis, epoch, subset), of satellites (epoch, any); NaN if singular.

    The clock is removed by centring on the weighted means, and the 3 × 3 rest is inverted by its cofactors.
    """
    u, weight = np.moveaxis(los_enu, -1, 0), sigma_m**-2.0
    moments = np.concatenate(
        [[np.ones_like(weight), range_error_m], u, u * range_error_m, u[_PAIRS[0]] * u[_PAIRS[1]]]
    )
    sums = (moments * weight) @ _subsets(weight.shape[1])
    mean = sums[2:5] / sums[0]
    x, y, z = mean * sums[1] - sums[5:8]
    ee, en, eu, nn, nu, uu = sums[8:] - mean[_PAIRS[0]] * sums[2:5][_PAIRS[1]]
    c_ee, c_en, c_eu = nn * uu - nu * nu, eu * nu - en * uu, en * nu - eu * nn
    c_nn, c_nu, c_uu = ee * uu - eu * eu, en * eu - ee * nu, ee * nn - en * en
    determinant = ee * c_ee + en * c_en + eu * c_eu
    trace = ee + nn + uu
    scale = 1 / np.where(determinant > _SINGULAR * trace * trace * trace, determinant, np.nan)
    east, north = c_ee * x + c_en * y + c_eu * z, c_en * x + c_nn * y + c_nu * z
    errors_m = np.stack([np.sqrt(east**2 + north**2), np.abs(c_eu * x + c_nu * y + c_uu * z)]) * scale
    major = (c_ee + c_nn) / 2 + np.sqrt((c_ee - c_nn) ** 2 / 4 + c_en**2)
    return errors_m, np.sqrt(np.stack([major, c_uu]) * scale)


@cache
def _subsets(count: int) -> Floats:
    """(satellite, subset): one for a member."""
    members = (np.arange(1 << count) >> np.arange(count)[:, None]) & 1
    return np.asarray(members[:, members.sum(axis=0) >= UNKNOWNS], float)


def _cell(length_m: Floats) -> Ints:
    low_m = DIAGRAM_EDGES_M[0]
    place = np.log(np.maximum(length_m, low_m) / low_m) / np.log(DIAGRAM_EDGES_M[1] / low_m)
    return np.asarray(np.minimum(place, len(DIAGRAM_EDGES_M) - 2).astype(np.int64))
