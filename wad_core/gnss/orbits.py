"""Satellite position and clock from a broadcast ephemeris, and the signal's path to a receiver."""

import numpy as np

from wad_core.arrays import Floats, Ints, dot, norm
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.gnss.signals import C_M_S
from wad_core.gnss.time import WEEK_S

GM_M3_S2 = 3.986005e14
EARTH_RATE_RAD_S = 7.2921151467e-5


def satellite_state(
    ephemerides: Ephemerides, rows: Ints, time_s: Floats | float, before_s: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """ECEF position (..., 3) in metres and L1 clock offset (...) in seconds; NaN where the row is NONE.

    Evaluated at GPS time `time_s - before_s`; the two stay apart so that a flight time keeps its digits.
    The clock includes the relativistic term and TGD (IS-GPS-200, 20.3.3.3.3 and Table 20-IV).
    """
    all_rows, time, before = np.broadcast_arrays(rows, time_s, before_s)
    wanted = (all_rows != NONE) & np.isfinite(before)
    ecef_m, clock_s = np.full((*wanted.shape, 3), np.nan), np.full(wanted.shape, np.nan)
    ecef_m[wanted], clock_s[wanted] = _propagate(ephemerides, all_rows[wanted], time[wanted], before[wanted])
    return ecef_m, clock_s


def state_at_transmission(
    ephemerides: Ephemerides, rows: Ints, tag_s: Floats, code_m: Floats
) -> tuple[Floats, Floats]:
    """`satellite_state` when the signal left, from the receiver's time tag and its pseudorange."""
    if not len(ephemerides):
        return satellite_state(ephemerides, rows, tag_s, code_m)
    clock_s = ephemerides.af0_s[rows] + ephemerides.af1_s_s[rows] * (tag_s - ephemerides.toc_s[rows])
    return satellite_state(ephemerides, rows, tag_s, code_m / C_M_S + clock_s)


def line_of_sight(sat_ecef_m: Floats, receiver_ecef_m: Floats) -> tuple[Floats, Floats]:
    """Range (...) with Earth's rotation during the flight, and ECEF unit vector (..., 3) to the satellite."""
    path_m = sat_ecef_m - receiver_ecef_m
    distance_m = norm(path_m)
    swept_m2 = sat_ecef_m[..., 0] * receiver_ecef_m[..., 1] - sat_ecef_m[..., 1] * receiver_ecef_m[..., 0]
    return distance_m + EARTH_RATE_RAD_S / C_M_S * swept_m2, path_m / distance_m[..., None]


def _propagate(sets: Ephemerides, row: Ints, time_s: Floats, before_s: Floats) -> tuple[Floats, Floats]:
    age_s = (time_s - sets.toe_s[row]) - before_s
    e, sqrt_a = sets.eccentricity[row], sets.sqrt_a[row]
    motion_rad_s = np.sqrt(GM_M3_S2) / (sqrt_a * sqrt_a * sqrt_a) + sets.delta_n_rad_s[row]
    mean = sets.m0_rad[row] + motion_rad_s * age_s
    anomaly = mean + e * np.sin(mean)
    for _ in range(2):  # Newton's method: under 1e-12 rad for the eccentricities that GPS flies
        anomaly -= (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
    sin_e, cos_e = np.sin(anomaly), np.cos(anomaly)
    latitude = np.arctan2(np.sqrt(1 - e * e) * sin_e, cos_e - e) + sets.omega_rad[row]
    sin2, cos2 = np.sin(2 * latitude), np.cos(2 * latitude)
    latitude += sets.cus_rad[row] * sin2 + sets.cuc_rad[row] * cos2
    radius_m = sqrt_a * sqrt_a * (1 - e * cos_e) + sets.crs_m[row] * sin2 + sets.crc_m[row] * cos2
    tilt = sets.i0_rad[row] + sets.i_dot_rad_s[row] * age_s
    tilt += sets.cis_rad[row] * sin2 + sets.cic_rad[row] * cos2
    node = (sets.omega0_rad - EARTH_RATE_RAD_S * (sets.toe_s % WEEK_S))[row]
    node += (sets.omega_dot_rad_s[row] - EARTH_RATE_RAD_S) * age_s
    x_m, y_m = radius_m * np.cos(latitude), radius_m * np.sin(latitude)
    sin_node, cos_node, level_m = np.sin(node), np.cos(node), y_m * np.cos(tilt)
    ecef_m = np.stack(
        [x_m * cos_node - level_m * sin_node, x_m * sin_node + level_m * cos_node, y_m * np.sin(tilt)], -1
    )
    since_s = (time_s - sets.toc_s[row]) - before_s
    clock_s = sets.af0_s[row] + (sets.af1_s_s[row] + sets.af2_s_s2[row] * since_s) * since_s
    # Relativity as -2 r·v/c² (IS-GPS-200, 20.3.3.3.3.1), the form of the control segment, IGS and gLAB.
    # F·e·√A·sin E leaves out the harmonic terms, which reach 2 cm.
    nearness = 1 / (1 - e * cos_e)
    swing_m = 2 * np.sqrt(1 - e * e) * nearness * (sets.crs_m[row] * cos2 - sets.crc_m[row] * sin2)
    climb_m_s = motion_rad_s * nearness * (sqrt_a * sqrt_a * e * sin_e + swing_m)
    return ecef_m, clock_s - 2 * radius_m * climb_m_s / C_M_S**2 - sets.tgd_s[row]


def along(los_ecef: Floats, error_m: Floats) -> Floats:
    """The range error that errors of position and clock (..., 4) give along lines of sight (..., 3)."""
    return dot(los_ecef, error_m[..., :3]) + error_m[..., 3]
