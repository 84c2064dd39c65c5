"""The slant delays that one receiver measures by itself, after the fact, from L1 and L2.

Nothing here sees a broadcast correction, so the result can judge one. Each carrier arc is levelled to all of
its code, and the inter-frequency biases are those that make the sky overhead most nearly a plane.
"""

from dataclasses import dataclass

import numpy as np

from wad.master.ionosphere.geometry import reach_m
from wad_core.arrays import Bools, Floats, Ints, concatenate, dot, take, zero_unless
from wad_core.gnss.arcs import MAX_GAP_S, Screen, code_sigma_m, delay_var_factor, level_var_m2
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.observations import Observations
from wad_core.gnss.satellites import GPS
from wad_core.gnss.signals import C_M_S, L1, L2, carrier_delay_m
from wad_core.sbas.grid import obliquity

_WORST_LEVEL_M = 0.3  # vertical, 1 sigma: an arc levelled no better than this measures nothing
_WORST_BIAS_M = 0.8  # slant, 1 sigma; it takes an hour or two of data
_SHORTEST_ARC_S = 300.0  # of clean code: less does not show how bad the multipath is
_NOISE_BANDS_RAD = np.radians([10, 15, 20, 30, 45])
_FIT_STEP_S = 300.0
_FIT_MASK_RAD = np.radians(10)
_INDEPENDENT_FITS = 1 / 6  # a departure from the plane lasts about half an hour
_SMOOTHEST_M = 0.1  # vertical scatter about the plane
_ROUGH_SHARE = 0.03  # and this share of the delay
_CURVATURE_SIGMA = 0.1  # share of the delay at 1000 km; a lasting curvature looks much like a bias
_RECEIVER_SIGMA_M = 100.0
_SATELLITE_SIGMA_M = 0.7  # beyond TGD: mostly C/A against P(Y), 0.4 m, seen through 1 / (γ - 1)
_PLANE_PRIOR = np.diag([1e-6, 1e-2, 1e-2])  # information on the level (m) and slopes (m per 1000 km)


@dataclass(frozen=True)
class _Tracks:
    """Arrays are (epoch, satellite)."""

    time_s: Floats  # (epoch,)
    carrier_m: Floats  # the delay, up to a constant per arc
    code_m: Floats  # the delay with biases and noise; NaN unless the code passed the screen
    slipped: Bools
    elevation_rad: Floats
    azimuth_rad: Floats


class DelayMeter:
    """Collects a receiver's stretches, and returns their delays in batches that share one set of biases."""

    def __init__(self, ephemerides: Ephemerides) -> None:
        self._ephemerides, self._screen = ephemerides, Screen()
        self._tracks: list[_Tracks] = []
        self.outliers = 0  # codes that the screen rejected
        self.receiver_bias_m: float | None = None  # as L1 delay, in the latest batch

    def add(self, observations: Observations, elevation_rad: Floats, azimuth_rad: Floats) -> None:
        """Take the next epochs, with each satellite's direction (epoch, satellite)."""
        bands = slice(L1, L2 + 1)
        code_m, carrier_m = observations.code_m[..., bands], observations.carrier_m[..., bands]
        screened = self._screen.feed(
            observations.time_s, code_m, carrier_m, observations.lost_lock[..., bands], elevation_rad
        )
        self.outliers += int(screened.outlier.sum())
        by_carrier_m = carrier_delay_m(carrier_m[..., L1], carrier_m[..., L2])
        by_code_m = np.where(screened.clean, carrier_delay_m(code_m[..., L2], code_m[..., L1]), np.nan)
        self._tracks.append(
            _Tracks(
                observations.time_s, by_carrier_m, by_code_m, screened.slipped, elevation_rad, azimuth_rad
            )
        )

    def release(self, before_s: float) -> Floats:
        """The L1 slant delays (epoch, satellite) of the epochs held before that time; NaN if unmeasured."""
        tracks = concatenate(self._tracks)
        ready = tracks.time_s < before_s
        self._tracks = [] if ready.all() else [take(tracks, ~ready)]
        delay_m, var_m2 = _levelled(tracks)
        delay_m -= self._group_delay_m(tracks.time_s[0])
        fitted = np.unique(tracks.time_s // _FIT_STEP_S, return_index=True)[1]
        bias_m, sigma_m = _biases_m(take(tracks, fitted), delay_m[fitted], var_m2[fitted])
        known = np.isfinite(delay_m).any(axis=0) & (sigma_m <= _WORST_BIAS_M)
        self.receiver_bias_m = float(bias_m[known].mean()) if known.any() else None
        bias_m[~known] = np.nan
        return np.asarray((delay_m - bias_m)[ready])

    def _group_delay_m(self, time_s: float) -> Floats:
        """Each satellite's TGD, its bias in the codes' delay, from the set nearest in time."""
        sets, delay_m = self._ephemerides, np.zeros(len(GPS))
        order = np.argsort(np.abs(sets.toe_s - time_s), kind="stable")
        prn, first = np.unique(sets.prn[order], return_index=True)
        delay_m[prn - 1] = C_M_S * sets.tgd_s[order[first]]
        return delay_m


def _levelled(tracks: _Tracks) -> tuple[Floats, Floats]:
    """The carrier's delay moved to the code's weighted mean over each arc, and the level's variance."""
    count = tracks.slipped.shape[1]
    arc = np.cumsum(tracks.slipped, axis=0) * count + np.arange(count)
    step_s = np.minimum(np.diff(tracks.time_s, prepend=tracks.time_s[0]), MAX_GAP_S)[:, None]
    code_m2 = code_sigma_m(tracks.elevation_rad) ** 2
    offset_m = tracks.code_m - tracks.carrier_m
    used = np.isfinite(offset_m + code_m2)

    def total(values: Floats, group: Ints = arc) -> Floats:
        return np.asarray(
            np.bincount(group[used], np.broadcast_to(values, arc.shape)[used], group.max() + 1)[group]
        )

    information = total(step_s / code_m2)
    long_enough = total(step_s) >= _SHORTEST_ARC_S
    level_m = total(step_s / code_m2 * offset_m) / np.where(long_enough, information, np.nan)
    # This receiver's code may be worse than the nominal one: at this elevation, or on this arc.
    excess = zero_unless(long_enough, step_s * (offset_m - level_m) ** 2 / (delay_var_factor() * code_m2))
    band = np.digitize(tracks.elevation_rad, _NOISE_BANDS_RAD)
    scales = [
        total(excess, group) / np.maximum(total(step_s * long_enough, group), 1) for group in (band, arc)
    ]
    var_m2 = delay_var_factor() * level_var_m2(information, code_m2) * np.maximum(*scales).clip(min=1)
    good = var_m2 <= (_WORST_LEVEL_M * obliquity(tracks.elevation_rad)) ** 2
    return np.where(good, tracks.carrier_m + level_m, np.nan), var_m2


def _biases_m(tracks: _Tracks, delay_m: Floats, var_m2: Floats) -> tuple[Floats, Floats]:
    """Receiver plus satellite bias (satellite,), and its sigma. Rough hours count little."""
    used = np.isfinite(delay_m) & (tracks.elevation_rad >= _FIT_MASK_RAD)
    elevation_rad, azimuth_rad, delay_m, var_m2 = (
        zero_unless(used, values) for values in (tracks.elevation_rad, tracks.azimuth_rad, delay_m, var_m2)
    )
    factor = obliquity(elevation_rad)
    reach = reach_m(elevation_rad) / 1e6
    offsets = [np.ones_like(reach), reach * np.sin(azimuth_rad), reach * np.cos(azimuth_rad)]
    design = factor[..., None] * np.stack(offsets, axis=-1)
    count = used.shape[1]
    prior = np.eye(count + 1) / _CURVATURE_SIGMA**2
    prior[:-1, :-1] = np.linalg.inv(_RECEIVER_SIGMA_M**2 + _SATELLITE_SIGMA_M**2 * np.eye(count))
    freedom = np.maximum(used.sum(axis=1) - 3, 1)
    scatter_m2, level_m = np.ones(len(used)), np.zeros(len(used))
    shared = np.tile(np.eye(count, count + 1), (len(used), 1, 1))  # the biases, then the curvature
    for _ in range(4):
        shared[..., -1] = factor * reach**2 * level_m[:, None]
        weight = used / (scatter_m2[:, None] * factor**2 + var_m2)
        weighted = (design * weight[..., None]).swapaxes(1, 2)
        solver = np.linalg.solve(weighted @ design + _PLANE_PRIOR, weighted)
        annihilator = np.eye(count) - design @ solver
        pull = _INDEPENDENT_FITS * shared.swapaxes(1, 2) @ (weight[..., None] * annihilator)
        cov = np.linalg.inv((pull @ shared).sum(axis=0) + prior)
        solved = cov @ dot(pull, delay_m[:, None]).sum(axis=0)
        planar_m = (delay_m - shared @ solved)[:, None]
        left_m = zero_unless(used, dot(annihilator, planar_m)) / factor
        level_m = np.maximum(dot(solver, planar_m)[:, 0], 1)
        scatter_m2 = (
            _SMOOTHEST_M**2 + (_ROUGH_SHARE * level_m) ** 2 + _hourly_mean(dot(left_m, left_m) / freedom)
        )
    return solved[:-1], np.sqrt(cov.diagonal()[:-1])


def _hourly_mean(values: Floats) -> Floats:
    reach = round(1800 / _FIT_STEP_S)
    return np.convolve(np.pad(values, reach, "edge"), np.ones(2 * reach + 1), "valid") / (2 * reach + 1)
