"""The event log: what the monitors found, and what was done about it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NewType

import numpy as np

from wad_core.arrays import Bools, Floats


class EventKind(StrEnum):
    """What was found. Each equals its text in the log. They are grouped by the event's subject."""

    # A satellite
    UNHEALTHY = "unhealthy"
    BAD_EPHEMERIS = "bad_ephemeris"
    CLOCK_JUMP = "clock_jump"
    OUT_OF_RANGE = "out_of_range"
    RANGE_RESIDUALS = "range_residuals"
    CODE_CARRIER = "code_carrier"
    LOST_LOCK = "lost_lock"
    SATELLITE_BIAS = "satellite_bias"
    HELD_CORRECTION = "held_correction"

    # A station
    STATION_TIME = "station_time"
    STATION_COORDINATES = "station_coordinates"
    STATION_RANGES = "station_ranges"
    STATION_CODES = "station_codes"
    STATION_CARRIER = "station_carrier"
    STATION_BIAS = "station_bias"
    STATION_RESIDUALS = "station_residuals"
    STATION_CLOCK_JUMP = "station_clock_jump"
    STATION_OUTAGE = "station_outage"
    STATION_RETURN = "station_return"
    WRONG_RANGE = "wrong_range"
    WRONG_CARRIER = "wrong_carrier"

    # The grid
    HELD_GRID = "held_grid"
    GRID_STEP = "grid_step"
    STORM = "storm"
    SUSPENSION = "suspension"

    # The network
    DATA_TIMEOUT = "data_timeout"
    DATA_RETURN = "data_return"
    REPEATED_EPOCH = "repeated_epoch"
    LATE_EPOCH = "late_epoch"
    FUTURE_EPOCH = "future_epoch"
    EMPTY_BLOCK = "empty_block"

    # Live operation
    START = "start"
    RESTART = "restart"
    SYSTEM_CLOCK = "system_clock"
    NO_EPHEMERIDES = "no_ephemerides"
    STREAM_CONNECTED = "stream_connected"
    STREAM_LOST = "stream_lost"
    STREAM_CONTENT = "stream_content"
    ABOVE_LEVEL = "above_level"


class Action(StrEnum):
    """What was sent or done. Each equals its text in the log."""

    DONT_USE = "don't use"
    NOT_MONITORED = "not monitored"
    SET_ASIDE = "station set aside"
    TRUSTED_LESS = "trusted less"
    LEFT_OUT = "range left out"
    NEW_ARCS = "new arcs"
    NEW_CLOCK = "clock estimated anew"
    NEW_BIAS = "bias estimated anew"
    GRID_DONT_USE = 'grid point sent as "do not use"'
    GRID_ALERT = "new delay sent as an alert"
    SUSPENDED = "all satellites not monitored until that is done"
    WITHDRAWN = "all satellites not monitored"
    RESUMED = "service resumes"
    EPOCH_IGNORED = "ignored"
    WARM_START = "resumed from it"
    COLD_START = "started cold"
    RESTARTED = "master station started anew"
    READING = "reading"
    RECONNECTING = "trying again"
    REPORTED = "reported"


# The one action that carries a number. The event's kind tells which indicator was raised.
Raised = NewType("Raised", str)


def udrei_raised(udrei: int) -> Raised:
    """The action of sending that UDREI in place of a lower one."""
    return Raised(f"UDREI raised to {udrei}")


def givei_raised(givei: int) -> Raised:
    """The action of sending that GIVEI in place of a lower one."""
    return Raised(f"GIVEI raised to {givei}")


@dataclass(frozen=True)
class Event:
    """One line of the event log."""

    time_s: float  # the monitor epoch at which it was detected
    kind: EventKind
    subject: str  # a satellite ("G07"), a station's id, "grid" or "network"
    detail: str  # what was measured, against which limit
    action: Action | Raised
    sent_s: float | None = None  # first second of the alert, if it broke the schedule


def events_at(
    time_s: Floats,
    flags: Bools,
    names: Sequence[str],
    kind: EventKind,
    detail: str,
    values: Floats,
    action: Action,
) -> list[Event]:
    """One event for each flag (epoch, item). `detail` is a format string for the value at that place."""
    return [
        Event(float(time_s[epoch]), kind, names[item], detail.format(values[epoch, item]), action)
        for epoch, item in zip(*np.nonzero(flags), strict=True)
    ]
