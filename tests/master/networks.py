"""A network in which nothing moves and every range error is zero, until a test makes it otherwise."""

import numpy as np

from wad.master.measure.ephemeris_log import EphemerisSelection
from wad.master.measure.geometry import Geometry
from wad_core.gnss.signals import N_GPS

START_S = 2000 * 604_800.0
NAMES = ("A", "B", "C", "D", "E")
STATIONS = len(NAMES)
IN_VIEW = 8  # the first so many satellites


def epochs_s(count, interval_s=30.0):
    return START_S + interval_s * np.arange(count)


def in_view(epochs, value=0.0, stations=STATIONS):
    """(epoch, station, satellite): the value for the satellites in view, and NaN for the others."""
    values = np.full((epochs, stations, N_GPS), np.nan)
    values[..., :IN_VIEW] = value
    return values


def overhead(epochs, stations=STATIONS):
    """Every satellite in view is at the zenith, which is along z, and its predicted range is zero."""
    up = in_view(epochs, 1.0, stations)[..., None] * [0, 0, 1]
    return Geometry(
        los_ecef=up,
        los_enu=up,
        elevation_rad=in_view(epochs, np.pi / 2, stations),
        mapping=in_view(epochs, 1.0, stations),
        predicted_m=in_view(epochs, 0.0, stations),
    )


def sound_sets(epochs, ephemerides=None):
    """Every satellite keeps the ephemeris in row 0."""
    shape = epochs, N_GPS
    return EphemerisSelection(
        ephemerides=ephemerides,
        row=np.zeros(shape, np.int64),
        step_m=np.zeros((*shape, 4)),
        refused=np.zeros(shape, bool),
        chain=np.zeros(shape, np.int64),
        range_limit_m=np.full(shape, 15.0),
    )


def epochs_where(flags):
    return np.flatnonzero(flags).tolist()
