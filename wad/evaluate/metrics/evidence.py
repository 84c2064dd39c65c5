"""What a user's own data say about a wrong range: whether the broadcast or the measurement was at fault."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from wad_core.gnss.signals import GAMMA, L2

_LEAST_FOR_BANDS_M = 4.0  # on L2 the ionosphere then adds 2.6 m, about three sigmas of a low code
_MOST_RATIO_MISS = 0.5


class Evidence(StrEnum):
    """The values are the names in result files."""

    NO_CARRIER = "no_carrier"
    SMOOTHING = "smoothing"
    L1_ONLY = "l1_only"
    CODE_CARRIER_STEP = "code_carrier_step"
    IONOSPHERE = "ionosphere"
    CLOCK_OR_ORBIT = "clock_or_orbit"
    STEADY_CODE = "steady_code"
    SEVERAL_RANGES = "several_ranges"
    NONE = "none"

    @property
    def at_fault(self) -> str:
        """One of "user", "broadcast" and "unknown"."""
        return _MEANINGS[self][0]

    @property
    def text(self) -> str:
        """The evidence in words."""
        return _MEANINGS[self][1]


_MEANINGS = {
    Evidence.NO_CARRIER: ("user", "the code had no carrier, while most others did"),
    Evidence.SMOOTHING: ("user", "the raw code was right, and the smoothed one was not"),
    Evidence.L1_ONLY: ("user", "the code on L2 was right"),
    Evidence.CODE_CARRIER_STEP: ("user", "the code stepped against its carrier"),
    Evidence.IONOSPHERE: ("broadcast", "the error on L2 was larger, as an ionospheric one is"),
    Evidence.CLOCK_OR_ORBIT: ("broadcast", "all signals were off alike, as by a clock or an orbit"),
    Evidence.STEADY_CODE: ("broadcast", "the code followed its carrier throughout"),
    Evidence.SEVERAL_RANGES: ("unknown", "several ranges were off together, as with wrong coordinates"),
    Evidence.NONE: ("unknown", "the user's data do not tell"),
}
_FAULTS = {
    "user": "the user's own measurement was at fault",
    "broadcast": "the broadcast was at fault",
    "unknown": "the fault is not known",
}


@dataclass(frozen=True)
class Symptoms:
    """Of one satellite's range at one epoch. Errors are corrected as the range was; NaN is unknown."""

    error_m: float  # of the range that was used
    alone: bool = True  # the other ranges were good
    lacks_carrier: bool = False
    raw_error_m: float = math.nan  # of the L1 code
    l2_error_m: float = math.nan  # of the L2 code
    ionosphere_free: bool = False
    wander_m: float = math.nan  # the span of code minus carrier in the minutes before and after
    stepped: bool = False  # it then also stepped by more than the receiver's limit


def weigh(symptoms: Symptoms) -> Evidence:
    """The first evidence that applies."""
    half_m = abs(symptoms.error_m) / 2
    by_bands = _by_bands(symptoms)
    if by_bands is Evidence.IONOSPHERE:  # a storm spoils several ranges at once
        return by_bands
    if not symptoms.alone:
        return Evidence.SEVERAL_RANGES
    if symptoms.lacks_carrier:
        return Evidence.NO_CARRIER
    if abs(symptoms.raw_error_m) < half_m:
        return Evidence.SMOOTHING
    if by_bands is Evidence.L1_ONLY:
        return by_bands
    if symptoms.stepped and symptoms.wander_m >= half_m:
        return Evidence.CODE_CARRIER_STEP
    if symptoms.wander_m < half_m:
        alike = by_bands is Evidence.CLOCK_OR_ORBIT or symptoms.ionosphere_free
        return Evidence.CLOCK_OR_ORBIT if alike else Evidence.STEADY_CODE
    return Evidence.NONE


def cause_text(cause: Mapping[str, Any]) -> str:
    """One entry of a user's `violation_causes` as a clause."""
    evidence = Evidence(cause["evidence"])
    if cause["satellite"] is None:
        return f"no single satellite was at fault: {evidence.text}"
    error = f"{cause['satellite']} was {abs(cause['range_error_m']):.1f} m off"
    return f"{error}, and {_FAULTS[evidence.at_fault]}: {evidence.text}"


def _by_bands(symptoms: Symptoms) -> Evidence:
    """The cause that comes nearest to the ratio of the errors on L2 and L1."""
    if not abs(symptoms.raw_error_m) >= _LEAST_FOR_BANDS_M:
        return Evidence.NONE
    ratio = symptoms.l2_error_m / symptoms.raw_error_m
    expected = {Evidence.L1_ONLY: 0.0, Evidence.CLOCK_OR_ORBIT: 1.0, Evidence.IONOSPHERE: GAMMA[L2]}
    nearest = min(expected, key=lambda evidence: abs(ratio - expected[evidence]))
    return nearest if abs(ratio - expected[nearest]) <= _MOST_RATIO_MISS else Evidence.NONE
