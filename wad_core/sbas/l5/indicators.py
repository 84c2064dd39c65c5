"""The DFREI, which picks a satellite's σ_DFRE from the scale in type 37, and the DFRECI, which changes it."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from wad_core.arrays import Floats, Ints

DFREI_DONT_USE = 15  # there is no "not monitored": 14 is an ordinary value
SCALE_STEPS = 15  # DFREIs that stand for a σ
NEW_DFREIS = 7  # in one type 34
TYPE_35_INDICES = 53  # type 36 has the others
_LARGEST_CODE = 15

# fmt: off
DFRE_MINIMUM_M: Floats = np.array([
    0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 10,
])
DFRE_STEP_M: Floats = np.array([
    0.0625, 0.125, 0.125, 0.125, 0.125, 0.25, 0.25, 0.25, 0.25, 0.25, 0.5, 0.5, 1, 3, 6,
])
# fmt: on


class Dfreci(IntEnum):
    """What type 34 says of a satellite's stored DFREI."""

    UNCHANGED = 0  # also ends an earlier RAISED
    NEW = 1  # the message has it
    RAISED = 2  # use the stored one plus 1; repeats do not add up
    DONT_USE = 3


def dfre_sigmas_m(scale_codes: ArrayLike) -> Floats:
    """σ_DFRE (..., 16) by DFREI, from type 37's `scale_codes` (..., 15). Infinite for "don't use"."""
    sigmas_m = DFRE_MINIMUM_M + DFRE_STEP_M * np.asarray(scale_codes)
    return np.concatenate([sigmas_m, np.full_like(sigmas_m[..., :1], np.inf)], axis=-1)


def scale_codes_for(sigmas_m: ArrayLike) -> Ints:
    """The `scale_codes` of the smallest σ_DFRE that are at least these 15. Raises ValueError if none is."""
    codes = np.maximum(np.ceil((np.asarray(sigmas_m) - DFRE_MINIMUM_M) / DFRE_STEP_M), 0)
    if not np.all(codes <= _LARGEST_CODE):
        dfrei = np.nonzero(~(codes <= _LARGEST_CODE))[-1][0]
        largest_m = DFRE_MINIMUM_M[dfrei] + _LARGEST_CODE * DFRE_STEP_M[dfrei]
        raise ValueError(f"type 37: the sigma of DFREI {dfrei} can be {largest_m:g} m at most")
    return np.asarray(codes, np.int64)


def dfrei_for(sigma_m: ArrayLike, scale_codes: ArrayLike) -> Ints:
    """The first DFREI whose σ_DFRE is at least this; "don't use" if there is none, or for NaN."""
    largest_so_far_m = np.maximum.accumulate(dfre_sigmas_m(scale_codes)[:SCALE_STEPS])  # a scale may fall
    return np.asarray(np.searchsorted(largest_so_far_m, np.asarray(sigma_m, dtype=float)))
