"""Update intervals and time-outs of the L5 messages. Time-outs run from the end of reception."""

from wad_core.sbas.timing import ALERT_REPEATS, RECEPTION_S, TYPE_0_EXCLUSION_S, Interval

__all__ = [
    "ALERT_REPEATS",
    "DEGRADATION",
    "DFREI",
    "GEO_ALMANAC",
    "MASK",
    "NON_PRECISION_PER_VALIDITY",
    "RECEPTION_S",
    "TYPE_0_EXCLUSION_S",
    "UPDATES_PER_VALIDITY",
    "of_validity",
]

MASK = Interval(120, 600, 600)  # type 31
DFREI = Interval(6, 12, 18)  # types 32, 34, 35, 36 and 40
DEGRADATION = Interval(120, 240, 360)  # type 37
GEO_ALMANAC = Interval(120, 240, 360)  # type 47

# Types 32, 39 and 40 go by the I_valid of type 37, which is their time-out in precision approach.
UPDATES_PER_VALIDITY = 2
NON_PRECISION_PER_VALIDITY = 1.5


def of_validity(i_valid_s: int) -> Interval:
    """That of type 32 from type 37's `i_valid_s`, or of types 39 and 40 from its `i_valid_geo_s`."""
    return Interval(i_valid_s // UPDATES_PER_VALIDITY, i_valid_s, NON_PRECISION_PER_VALIDITY * i_valid_s)
