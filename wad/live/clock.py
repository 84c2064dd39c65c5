"""The system clock as GPS time."""

import time

from wad_core.gnss.leap_seconds import gps_ahead_of_utc_s

_UNIX_TIME_OF_GPS_ORIGIN_S = 315_964_800  # 1980-01-06


def gps_now_s() -> float:
    """The system clock keeps UTC, which is behind GPS time by the leap seconds."""
    utc_s = time.time() - _UNIX_TIME_OF_GPS_ORIGIN_S
    return utc_s + gps_ahead_of_utc_s(utc_s)
