"""The system clock as GPS time."""

import time

from wad_core.gnss.leap_seconds import gps_ahead_of_utc_s
from wad_core.gnss.time import UNIX_TIME_OF_GPS_ORIGIN_S


def gps_now_s() -> float:
    """The system clock keeps UTC, which is behind GPS time by the leap seconds."""
    utc_s = time.time() - UNIX_TIME_OF_GPS_ORIGIN_S
    return utc_s + gps_ahead_of_utc_s(utc_s)
