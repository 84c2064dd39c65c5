"""GPS time as seconds since 1980-01-06 00:00:00, without leap seconds. A float64 resolves 0.3 µs."""

from datetime import date, datetime, timedelta
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wad_core.arrays import Floats
from wad_core.errors import InputError

DAY_S = 86_400
WEEK_S = 7 * DAY_S
UNIX_TIME_OF_GPS_ORIGIN_S = 315_964_800  # 1980-01-06
_ORIGIN = datetime(1980, 1, 6)
_ORIGIN64 = np.datetime64(_ORIGIN, "us")

Time: TypeAlias = float | str | date | np.datetime64  # GPS seconds, or a calendar time in the GPS time scale


def from_datetime(moment: datetime) -> float:
    """GPS seconds of a calendar time that is already in the GPS time scale."""
    return (moment - _ORIGIN).total_seconds()


def to_datetime(time_s: float) -> datetime:
    """The calendar time, in the GPS time scale."""
    return _ORIGIN + timedelta(seconds=float(time_s))


def from_datetime64(moments: NDArray[np.datetime64]) -> Floats:
    """`from_datetime` for arrays."""
    seconds: Floats = (moments - _ORIGIN64) / np.timedelta64(1, "s")
    return seconds


def to_datetime64(time_s: ArrayLike) -> NDArray[np.datetime64]:
    """`to_datetime` for arrays, to the microsecond."""
    elapsed = np.round(np.asarray(time_s, dtype=float) * 1e6).astype("timedelta64[us]")
    moments: NDArray[np.datetime64] = _ORIGIN64 + elapsed
    return moments


def iso(time_s: float) -> str:
    """ISO 8601 text, without a zone."""
    return to_datetime(time_s).isoformat()


def parse_iso(text: str, what: str = "time") -> float:
    """GPS seconds of an ISO 8601 date or time. `what` names the option or place in the error."""
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{what}: {text!r} is not a time. Write it like 2016-01-05T02:00:00.") from None
    if moment.utcoffset():
        raise InputError(f"{what}: {text!r} has a time zone. Give GPS time, like 2016-01-05T02:00:00.")
    return from_datetime(moment.replace(tzinfo=None))


def gps_seconds(time: Time, what: str = "time") -> float:
    """GPS seconds of a number, ISO 8601 text, a date or datetime, or a time of numpy or pandas."""
    if isinstance(time, int | float | np.integer | np.floating) and not isinstance(time, bool):
        return time
    if isinstance(time, np.datetime64):
        return parse_iso(str(time.astype("datetime64[us]")), what)
    if isinstance(time, str | date):
        return parse_iso(str(time), what)
    raise InputError(f"{what}: {time!r} is not a time. Give GPS seconds, or text like 2016-01-05T02:00:00.")


def day_of_year(time_s: ArrayLike) -> Floats:
    """Day of the year with its fraction: 1.0 at the start of 1 January."""
    moments = to_datetime64(time_s)
    days: Floats = (moments - moments.astype("datetime64[Y]")) / np.timedelta64(1, "D") + 1
    return days
