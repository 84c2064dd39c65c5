"""Turning a monitor's flags into lines of the event log, and what several stations agree on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wad_core.arrays import Bools, Floats

DONT_USE = "don't use"
NOT_MONITORED = "not monitored"
SET_ASIDE = "station set aside"
LEFT_OUT = "range left out"
EPOCH_IGNORED = "ignored"


@dataclass(frozen=True)
class Event:
    """One line of the event log."""

    time_s: float  # the monitor epoch at which it was detected
    kind: str  # such as "clock_jump" or "station_outage"
    subject: str  # a satellite ("G07"), a station's id, or "grid"
    detail: str  # what was measured, against which limit
    action: str  # what was sent or done
    sent_s: float | None = None  # first second of the alert, if it broke the schedule


def events_at(
    time_s: Floats, flags: Bools, names: Sequence[str], kind: str, detail: str, values: Floats, action: str
) -> list[Event]:
    """One event for each flag (epoch, item). `detail` is a format string for the value at that place."""
    return [
        Event(float(time_s[epoch]), kind, names[item], detail.format(values[epoch, item]), action)
        for epoch, item in zip(*np.nonzero(flags), strict=True)
    ]


def agreed(values: Floats) -> Floats:
    """From (epoch, station, satellite), the largest size that two stations and half of all reach together.

    It keeps the sign, and is 0 for fewer than two stations: no station alone can make it large.
    """
    ordered, count = np.sort(values, axis=1), np.count_nonzero(~np.isnan(values), axis=1, keepdims=True)
    rank = np.maximum((count + 1) // 2, 2)
    high = np.take_along_axis(ordered, np.maximum(count - rank, 0), 1)
    low = np.take_along_axis(ordered, np.minimum(rank, values.shape[1]) - 1, 1)
    return np.where(count >= 2, np.maximum(high, 0) + np.minimum(low, 0), 0.0)[:, 0]
