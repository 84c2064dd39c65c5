"""Kriging with a planar trend, after Blanch's thesis and Sparks, Blanch and Pandya (Radio Science, 2011).

One system of equations serves the whole grid: the exponential covariance itself makes far points count for
little. The equations are in docs/ionosphere.md.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from wad.master.ionosphere.geometry import GeometryCache, chord_m, reach_m, unit_vectors
from wad.master.ionosphere.interface import FitStatus, GridEstimate, GridPoints, PiercePoints
from wad.master.ionosphere.settings import KrigingSettings
from wad.master.ionosphere.threats import ThreatTable, covering_var_m2
from wad.master.state.contents import SavedActivity
from wad_core.arrays import Bools, Floats, Ints, dot, take
from wad_core.sbas.grid import SHELL_RADIUS_M, obliquity

_LEVEL_VAR_M2 = 100.0**2  # the prior on the plane's level says nothing
# These three define the axes of every threat table, activity and gap, and so are no settings.
_UNIT_SPREAD_M = 0.6  # a spread of the delays that is as active as a chi-square of one
_UNIT_LEVEL_M = 4.0  # and a delay that is
_REACH_SHARE = 0.5  # the plasma of a ray lies about this share of its reach away from its pierce point


@dataclass(frozen=True)
class _Samples:
    """Pierce points as kriging wants them. Arrays are (point,)."""

    direction: Floats  # (point, 3), from Earth's centre
    delay_m: Floats
    station: Ints
    reach_m: Floats  # from the station's zenith
    bias_m: Floats  # 1 sigma of the station's inter-frequency bias, seen vertically
    own_m2: Floats  # the rest of the measurement's variance
    nugget_m2: Floats  # what the quiet ionosphere adds to this ray alone


class _Fit(NamedTuple):
    """Arrays are (grid point,), then (point,)."""

    delay_m: Floats
    field_m2: Floats  # the error variance that a quiet ionosphere causes
    noise_m2: Floats  # and the measurements
    chi2: Floats  # each point against its prediction from all others, with one degree of freedom
    field_share: Floats  # the part of that prediction's variance that is the ionosphere's


class _Peak:
    """Rises at once and falls slowly: a disturbance that slips between the rays is still there."""

    def __init__(self, memory_s: float) -> None:
        self._memory_s = memory_s
        self.held: tuple[float, Floats] | None = None

    def update(self, time_s: float, values: Floats) -> Floats:
        if self.held is not None:
            then_s, before = self.held
            values = np.maximum(values, before * np.exp(-abs(time_s - then_s) / self._memory_s))
        self.held = time_s, values
        return values


class Kriging:
    """Remembers how disturbed the ionosphere has been. Without a table the bound is the formal one."""

    def __init__(self, settings: KrigingSettings, threats: ThreatTable | None) -> None:
        self._settings = settings
        self._threats = threats
        self._geometry = GeometryCache()
        self._scale = 1.0  # of the quiet covariance, over the whole network
        self._roughness = _Peak(settings.memory_s)
        self._level = _Peak(settings.level_memory_s)

    def estimate(self, time_s: float, points: PiercePoints, grid: GridPoints) -> GridEstimate:
        settings = self._settings
        up = self._geometry(grid).up
        samples = self._samples(points)
        zeros = np.zeros(len(up))
        if len(samples.delay_m) < settings.min_points:
            unknown = dict.fromkeys(("chi2", "activity", "gap_m"), zeros + np.nan)
            return GridEstimate(zeros, zeros + np.inf, zeros.astype(np.int64), {"points": zeros, **unknown})

        cosine = up @ samples.direction.T
        distance_m = chord_m(cosine)
        fit = self._fit(samples, cosine, distance_m)

        # How disturbed, and how well sampled, each grid point's neighbourhood is.
        kernel = 1 / np.square(1 + np.square(distance_m / settings.neighbourhood_m))
        kernel /= kernel.sum(axis=1, keepdims=True)
        if points.delay_m is None:
            chi2 = zeros + 1
            activity = zeros + settings.planned_activity
        else:
            chi2 = self._local_chi2(fit, kernel)
            activity = self._activity(time_s, chi2, kernel, samples.delay_m, fit.delay_m)
        gap_m = _gap_m(up, samples, distance_m, kernel)

        # The quiet ionosphere's part is scaled up to what is observed, never down.
        var_m2 = np.maximum(chi2, 1) * fit.field_m2 + fit.noise_m2
        if self._threats is not None:
            var_m2 = covering_var_m2(var_m2, activity, gap_m, self._threats, settings)

        near = distance_m <= settings.max_radius_m
        count = near.sum(axis=1, dtype=float)
        monitored = (
            (count >= settings.min_points) & _two_stations(near, samples.station) & np.isfinite(var_m2)
        )
        return GridEstimate(
            delay_m=np.where(monitored, np.maximum(fit.delay_m, 0), 0.0),
            var_m2=np.where(monitored, var_m2, np.inf),
            status=monitored * np.int64(FitStatus.KRIGING),
            diagnostics={"points": count, "chi2": chi2, "activity": activity, "gap_m": gap_m},
        )

    def saved(self) -> SavedActivity | None:
        """Its memory, for a later start; None before its first fit."""
        if self._roughness.held is None or self._level.held is None:
            return None
        time_s, roughness = self._roughness.held
        _, level_m = self._level.held
        return SavedActivity(time_s, self._scale, roughness, level_m)

    def resume(self, saved: SavedActivity) -> None:
        """Start from a saved memory, which fades over the gap as it would have."""
        self._scale = saved.variance_scale
        self._roughness.held = saved.updated_s, saved.roughness
        self._level.held = saved.updated_s, saved.level_m

    def _samples(self, points: PiercePoints) -> _Samples:
        settings = self._settings
        zeros = np.zeros_like(points.var_m2)
        bias_m2 = zeros if points.bias_var_m2 is None else np.minimum(points.bias_var_m2, points.var_m2)
        slanted_m = settings.sigma_mapping_m * (obliquity(points.elevation_rad) - 1)
        samples = _Samples(
            direction=unit_vectors(points.lat_rad, points.lon_rad),
            delay_m=zeros if points.delay_m is None else points.delay_m,
            station=points.station,
            reach_m=reach_m(points.elevation_rad),
            bias_m=np.sqrt(bias_m2),
            own_m2=points.var_m2 - bias_m2,
            nugget_m2=settings.sigma_nominal_m**2 + slanted_m**2,
        )
        return take(samples, _thinned(samples, settings.max_points))

    def _covariance_m2(self, cosine: Floats, distance_m: Floats) -> Floats:
        """Of the quiet ionosphere at two places: the random field, and the plane's slopes."""
        settings = self._settings
        field_m2 = settings.sigma_field_m**2 * np.exp(distance_m * (-1 / settings.decorrelation_m))
        return field_m2 + (settings.sigma_slope_mm_km * 1e-6 * SHELL_RADIUS_M) ** 2 * cosine

    def _fit(self, samples: _Samples, cosine: Floats, distance_m: Floats) -> _Fit:
        # Among the pierce points: C of the quiet ionosphere, and M of the measurements.
        among = samples.direction @ samples.direction.T
        np.fill_diagonal(among, 1.0)
        quiet_m2 = self._covariance_m2(among, chord_m(among)) + np.diag(samples.nugget_m2)
        noise_m2 = np.outer(samples.bias_m, samples.bias_m) * (samples.station[:, None] == samples.station)
        noise_m2 += np.diag(samples.own_m2)

        # The weights w = c (C + M)⁻¹, with c between the grid point and the pierce points.
        precision = _inverse(self._scale * quiet_m2 + noise_m2 + _LEVEL_VAR_M2)
        towards_m2 = self._covariance_m2(cosine, distance_m)
        weights = (self._scale * towards_m2 + _LEVEL_VAR_M2) @ precision

        # The error variance is C(0) + wᵀCw - 2wᵀc from the ionosphere, and wᵀMw from the measurements.
        here_m2 = self._covariance_m2(np.ones(1), np.zeros(1)) + self._settings.sigma_nominal_m**2
        # The stations' biases are estimated together, so the bound also allows for their erring together.
        together_m2 = (weights @ samples.bias_m) ** 2
        diagonal = precision.diagonal()
        return _Fit(
            delay_m=weights @ samples.delay_m,
            field_m2=here_m2 + dot(weights, weights @ quiet_m2 - 2 * towards_m2),
            noise_m2=dot(weights, weights @ noise_m2) + together_m2,
            chi2=(precision @ samples.delay_m) ** 2 / diagonal,
            field_share=self._scale * dot(precision @ quiet_m2, precision) / diagonal,
        )

    def _local_chi2(self, fit: _Fit, kernel: Floats) -> Floats:
        """Observed over quiet variance around each grid point, as if the measurements had no part in it."""
        chi2: Floats = self._scale * (kernel @ fit.chi2) / (kernel @ fit.field_share)
        self._scale = max(self._scale * float(np.sqrt(fit.chi2.mean())), 1.0)
        return chi2

    def _activity(
        self, time_s: float, chi2: Floats, kernel: Floats, seen_m: Floats, fitted_m: Floats
    ) -> Floats:
        """The chi-square, with two warnings that it lacks: a steep sky, and much plasma to make walls of."""
        mean_m = kernel @ seen_m
        spread_m2 = np.maximum(kernel @ seen_m**2 - mean_m**2, 0)
        rough = self._roughness.update(time_s, chi2 + spread_m2 / _UNIT_SPREAD_M**2)
        level_m = self._level.update(time_s, np.maximum(mean_m, fitted_m))
        return np.sqrt(rough + (level_m / _UNIT_LEVEL_M) ** 2)


def _gap_m(up: Floats, samples: _Samples, distance_m: Floats, kernel: Floats) -> Floats:
    """How poorly each grid point is sampled: by distant rays, by low ones, or from one side only."""
    nearest_m2 = (distance_m**2 + (_REACH_SHARE * samples.reach_m) ** 2).min(axis=1)
    centroid = kernel @ samples.direction
    aside_m2 = SHELL_RADIUS_M**2 * (dot(centroid, centroid) - dot(centroid, up) ** 2)
    return np.asarray(np.sqrt(nearest_m2 + np.maximum(aside_m2, 0)))


def _inverse(covariance: Floats) -> Floats:
    factor, failed = lapack.dpotrf(covariance, lower=True)
    if failed:
        raise np.linalg.LinAlgError("the covariance of the pierce points is not positive definite")
    root = lapack.dtrtri(factor, lower=True)[0]
    return np.asarray(root.T @ root)


def _two_stations(near: Bools, station: Ints) -> Bools:
    """Whether more than one station has points near each grid point, so that one can contradict another."""
    first = station[near.argmax(axis=1)]
    return np.asarray((near & (station != first[:, None])).any(axis=1))


def _thinned(samples: _Samples, most: int) -> Ints:
    """At most so many points: the best one in each cube, of the smallest cubes that leave so few."""
    kept = np.arange(len(samples.delay_m))
    side_m = 25e3
    if len(kept) > most:
        kept = np.argsort(samples.own_m2 + samples.bias_m**2 + samples.nugget_m2, kind="stable")
    while len(kept) > most:
        cube = np.floor((samples.direction[kept] + 1) * (SHELL_RADIUS_M / side_m)) @ [1, 1e3, 1e6]
        _, first_in_cube = np.unique(cube, return_index=True)
        kept = kept[np.sort(first_in_cube)]
        side_m *= 1.2
    return kept
