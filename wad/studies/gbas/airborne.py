"""The paper's airborne system emulation: differential position and VPL_H0."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from wad.settings.gbas import GbasSettings
from wad.studies.gbas.error_model import Curve, ErrorModel
from wad.studies.gbas.ground import GroundCorrections
from wad.studies.gbas.tracking import Track
from wad_core.arrays import Floats, Ints, dot, norm
from wad_core.gnss import troposphere
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.orbits import state_at_transmission
from wad_core.gnss.signals import C_M_S
from wad_core.sbas.grid import obliquity
from wad_user.dual_frequency.smoothing import Smoothing
from wad_user.receiver.position import converge, look, rough_position, solve
from wad_user.receiver.protection import UP, Fit, weighted_fit

_PER_MM_KM = 1e-6


@dataclass(frozen=True)
class Positions:
    """Arrays are (epoch,). Without a solution the position is NaN and the VPL is infinite."""

    time_s: Floats
    ecef_m: Floats  # (epoch, 3)
    error_enu_m: Floats  # (epoch, 3), against the surveyed antenna
    vpl_m: Floats
    n_sat: Ints


def ionosphere_sigma_m(
    kind: Smoothing, elevation_rad: Floats, distance_m: Floats, settings: GbasSettings
) -> Floats:
    """(14): the gradient acts over the distance to the ground, and for SFCS over the filter's memory."""
    reach_m = {
        Smoothing.SFCS: distance_m + 2 * settings.smoothing_s * settings.speed_m_s,
        Smoothing.DFREE: distance_m,
        Smoothing.IFREE: 0 * distance_m,
    }[kind]
    return obliquity(elevation_rad) * _PER_MM_KM * settings.sigma_vig_mm_km * reach_m


def troposphere_sigma_m(
    elevation_rad: Floats, distance_m: Floats, height_m: Floats, settings: GbasSettings
) -> Floats:
    """σ_tropo of (13), which the paper leaves open: the delay's uncertain change with distance and height."""
    zenith_m = np.hypot(settings.sigma_troposphere_mm_km * distance_m, settings.sigma_refractivity * height_m)
    return troposphere.mapping(elevation_rad) * _PER_MM_KM * zenith_m


def vpl_h0_m(fit: Fit, settings: GbasSettings) -> Floats:
    """(12), for a fit weighted by the variances of (13); infinite without a solution."""
    return np.where(fit.solvable, settings.k_ffmd * np.sqrt(fit.covariance_m2[..., UP, UP]), np.inf)


def positions(
    track: Track,
    heard: GroundCorrections,
    ephemerides: Ephemerides,
    model: ErrorModel,
    settings: GbasSettings,
) -> dict[Smoothing, Positions]:
    """Solve each epoch afresh, with every kind of smoothing."""
    time_s = track.sight.time_s
    sat_ecef_m, clock_s = state_at_transmission(
        ephemerides, heard.ephemeris_row, time_s[:, None], track.code_m
    )

    def attempt(kind: Smoothing, air: Curve, range_m: Floats, ground_m: Floats, at_m: Floats) -> Positions:
        sight = look(time_s, at_m, sat_ecef_m)
        elevation_rad, apart_m = sight.elevation_rad, dot(sight.axes, (at_m - heard.antenna_ecef_m)[:, None])
        distance_m = norm(apart_m)[:, None]
        var_m2 = (  # (13)
            ground_m**2
            + air.at(elevation_rad) ** 2
            + ionosphere_sigma_m(kind, elevation_rad, distance_m, settings) ** 2
            + troposphere_sigma_m(elevation_rad, distance_m, apart_m[:, UP, None], settings) ** 2
        )
        fit = weighted_fit(sight.los_enu, np.where(np.isnan(range_m), np.inf, var_m2))
        ecef_m = solve(sight, fit, range_m).ecef_m
        error_enu_m = dot(track.sight.axes, (ecef_m - track.sight.ecef_m)[:, None])
        return Positions(
            time_s, ecef_m, error_enu_m, vpl_h0_m(fit, settings), np.isfinite(range_m).sum(axis=1)
        )

    solved = {}
    for index, kind in enumerate(Smoothing):
        corrected_m = track.ranges[kind].range_m + heard.range_m[..., index] + C_M_S * clock_s
        range_m = np.where(track.usable, corrected_m, np.nan)
        step = partial(attempt, kind, model.curve(kind), range_m, heard.sigma_m[..., index])
        found, restless = converge(rough_position(sat_ecef_m, range_m, np.isfinite(range_m)), step)
        found.ecef_m[restless], found.error_enu_m[restless], found.vpl_m[restless] = np.nan, np.nan, np.inf
        solved[kind] = found
    return solved
