"""Which satellite's range moved a position from its known place. Arrays are (epoch, satellite)."""

from typing import NamedTuple

import numpy as np

from wad_core.arrays import Bools, Floats, Ints, dot, median, norm
from wad_user.receiver.protection import CLOCK, K_VERTICAL
from wad_user.receiver.solution import SatelliteTerms


class Culprits(NamedTuple):
    """Arrays are (epoch,)."""

    sat: Ints  # the satellite whose range added most to the error
    alone: Bools  # the other ranges together are too good to break a level


def range_errors_m(terms: SatelliteTerms, error_enu_m: Floats, used: Bools) -> Floats:
    """Corrected less true range, for position errors (epoch, 3); NaN if not in use."""
    return less_clock_m(terms.residual_m - dot(terms.los_enu, error_enu_m[:, None]), used)


def less_clock_m(error_m: Floats, used: Bools) -> Floats:
    """The median stands for the receiver's clock, since one wrong range does not move it."""
    error_m = np.where(used, error_m, np.nan)
    return error_m - median(error_m, axis=1)


def culprits(error_m: Floats, var_m2: Floats, projection: Floats, excess_enu_m: Floats) -> Culprits:
    """excess_enu_m: (epoch, 3), the vertical or horizontal error that is to be explained."""
    direction = excess_enu_m / norm(excess_enu_m)[:, None]
    gain = dot(projection[:, :CLOCK].swapaxes(1, 2), direction[:, None])
    sat = np.nanargmax(gain * error_m, axis=1)

    # By Cauchy's inequality, ranges whose chi-square sum is below K² cannot move a position by K sigmas.
    weight = np.where(np.isnan(error_m), 0, 1 / var_m2)
    weight[np.arange(len(sat)), sat] = 0
    known_m = np.nan_to_num(error_m)
    clock_m = dot(weight, known_m) / weight.sum(axis=1)
    chi_square = dot(weight, (known_m - clock_m[:, None]) ** 2)
    return Culprits(sat, chi_square < K_VERTICAL**2)
