"""How far GPS time is ahead of UTC."""

from bisect import bisect_right

from wad_core.gnss.time import to_datetime

# The months that began just after a leap second (IERS Bulletin C).
_MONTHS = (
    *((1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7), (1993, 7)),
    *((1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1)),
)


def gps_ahead_of_utc_s(time_s: float) -> int:
    """The leap seconds since 1980. It changes at midnight of whichever scale `time_s` is in."""
    moment = to_datetime(time_s)
    return bisect_right(_MONTHS, (moment.year, moment.month))
