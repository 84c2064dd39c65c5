"""The planar, zeroth-order and adaptive fits of Sakai, Matsunaga, Hoshinoo and Walter.

Equation numbers are those of the ionosphere section of "Prototype of Satellite-Based Augmentation System
and Evaluation of the Ionospheric Correction Algorithms".
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from wad.master.ionosphere.geometry import GeometryCache, chord_m, nearest, unit_vectors
from wad.master.ionosphere.interface import FitStatus, GridEstimate, GridPoints, PiercePoints
from wad.master.ionosphere.settings import FitSettings, IonosphereSettings
from wad_core.arrays import Bools, Floats, dot
from wad_core.sbas.grid import SHELL_RADIUS_M

_SLOPE_RIDGE = np.diag([0.0, 1e-10, 1e-10])  # points on one line give a huge variance, not a singular matrix


class _Fit(NamedTuple):
    """One model fitted around every grid point."""

    enough: Bools
    delay_m: Floats
    var_m2: Floats
    chi2: Floats
    threshold: Floats
    points: Floats
    radius_m: Floats


class PaperFits:
    """The paper's three algorithms: either fit alone, or the zeroth order wherever the plane fails."""

    def __init__(self, settings: IonosphereSettings) -> None:
        self._settings = settings
        self._geometry = GeometryCache()

    def estimate(self, time_s: float, points: PiercePoints, grid: GridPoints) -> GridEstimate:
        settings = self._settings
        geometry = self._geometry(grid)
        local = geometry.axes @ unit_vectors(points.lat_rad, points.lon_rad).T  # east, north, up
        distance_m = chord_m(local[2])
        tripped = np.zeros(len(distance_m), dtype=bool)
        if settings.algorithm == "zeroth":
            fit = self._zeroth(points, distance_m)
            status = np.where(fit.enough, FitStatus.ZEROTH, FitStatus.NOT_MONITORED)
        else:
            fit = self._planar(points, distance_m, local, geometry.half_cell_m / SHELL_RADIUS_M)
            tripped = fit.enough & (fit.chi2 > fit.threshold) & settings.storm_detector
            status = np.where(tripped, FitStatus.TRIPPED, fit.enough * FitStatus.PLANAR)
        if settings.algorithm == "adaptive":
            rows = np.flatnonzero(status != FitStatus.PLANAR)
            zeroth = self._zeroth(points, distance_m[rows])
            rows = rows[zeroth.enough]
            for values, replacement in zip(fit, zeroth, strict=True):
                values[rows] = replacement[zeroth.enough]
            status[rows] = FitStatus.ZEROTH
        return GridEstimate(
            delay_m=np.where(fit.enough, np.maximum(fit.delay_m, 0), 0.0),
            var_m2=np.where(fit.enough & (status != FitStatus.TRIPPED), fit.var_m2, np.inf),
            status=status,
            diagnostics={
                "tripped": tripped.astype(float),
                "chi2": np.where(fit.enough, fit.chi2, np.nan),
                "points": fit.points,
                "radius_m": fit.radius_m,
            },
        )

    def _planar(self, points: PiercePoints, distance_m: Floats, local: Floats, half_cell: Floats) -> _Fit:
        weight, count, radius_m = self._weights(points, distance_m, self._settings.planar)
        enough = count >= self._settings.planar.min_points

        # The plane a = (GᵀWG)⁻¹ GᵀW z, where G has the rows (1, east, north).
        design = np.stack([np.ones_like(weight), local[0], local[1]], axis=1)  # (grid point, 3, point)
        weighted = design * weight[:, None]
        normal = weighted @ design.swapaxes(1, 2) + _SLOPE_RIDGE
        cov = np.linalg.inv(np.where(enough[:, None, None], normal, np.eye(3)))
        delay_m = _delays_m(points)
        moments = weighted @ delay_m
        plane = dot(cov, moments[:, None])  # (1)
        chi2 = weight @ delay_m**2 - dot(plane, moments)  # (7)

        # Its variance at the worst corner of the grid point's cell.
        corners = np.ones((len(cov), 4, 3))
        corners[..., 1:] = half_cell[:, None] * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
        formal_m2 = dot(corners @ cov, corners).max(axis=1)  # (3), (4)
        var_m2, chi2, threshold = self._bound(points, formal_m2, chi2, count - 3)
        return _Fit(enough, plane[:, 0], var_m2, chi2, threshold, count, radius_m)

    def _zeroth(self, points: PiercePoints, distance_m: Floats) -> _Fit:
        weight, count, radius_m = self._weights(points, distance_m, self._settings.zeroth)
        enough = count >= self._settings.zeroth.min_points
        total = np.where(enough, weight.sum(axis=1), 1.0)
        delay_m = _delays_m(points)
        mean_m = weight @ delay_m / total
        chi2 = weight @ delay_m**2 - total * mean_m**2
        var_m2, chi2, threshold = self._bound(points, 1 / total, chi2, count - 1)
        return _Fit(enough, mean_m, var_m2, chi2, threshold, count, radius_m)

    def _weights(
        self, points: PiercePoints, distance_m: Floats, search: FitSettings
    ) -> tuple[Floats, Floats, Floats]:
        """The diagonal of W for each grid point, zero outside its fit; the number of points; the radius."""
        used, radius_m = nearest(distance_m, search.max_points, search.min_radius_m, search.max_radius_m)
        weight = used * (1 / (points.var_m2 + self._settings.sigma_decorr_m**2))
        return weight, used.sum(axis=1, dtype=float), radius_m

    def _bound(
        self, points: PiercePoints, formal_m2: Floats, chi2: Floats, freedom: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The variance of (5), the chi-square (its expectation without delays), and its threshold."""
        settings = self._settings
        index = np.maximum(freedom, 1).astype(int)
        size = 1 << int(index.max(initial=1)).bit_length()
        threshold = _quantiles(settings.p_false_alarm, size)[index]
        inflation = threshold / _quantiles(1 - settings.p_missed_detection, size)[index]
        chi2 = freedom.copy() if points.delay_m is None else np.maximum(chi2, 0)
        return inflation * (formal_m2 + settings.sigma_decorr_m**2), chi2, threshold


def _delays_m(points: PiercePoints) -> Floats:
    return np.zeros_like(points.var_m2) if points.delay_m is None else points.delay_m


@lru_cache(maxsize=32)
def _quantiles(tail: float, size: int) -> Floats:
    """The chi-square that is exceeded with probability `tail`, indexed by degrees of freedom."""
    return np.asarray(chdtri(np.arange(size), tail), dtype=float)
