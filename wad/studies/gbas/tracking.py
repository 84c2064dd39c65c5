"""One station's smoothed ranges and geometry, which all three of the paper's tools start from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wad.inputs.dataset import Dataset
from wad.settings.gbas import GbasSettings
from wad_core.arrays import Bools, Floats, Ints
from wad_core.gnss.ephemerides import NONE
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.orbits import state_at_transmission
from wad_core.gnss.signals import C_M_S, L1
from wad_user.dual_frequency.smoothing import ScreenedRanges, ScreenedSmoother, Smoothing
from wad_user.receiver.position import TrialGeometry, look
from wad_user.settings import ReceiverSettings


@dataclass(frozen=True)
class Track:
    """A stretch of one station. Arrays are (epoch, satellite)."""

    sight: TrialGeometry  # from the surveyed antenna
    code_m: Floats  # raw L1, which dates the transmission
    ephemeris_row: Ints
    sat_clock_m: Floats
    ranges: dict[Smoothing, ScreenedRanges]
    usable: Bools  # healthy, above the mask, and settled in every kind of smoothing, so that they compare


def tracks(dataset: Dataset, station_id: str, settings: GbasSettings) -> Iterator[Track]:
    """The station's stretches in time order."""
    ephemerides, marker_m = dataset.ephemerides, np.asarray(dataset.station(station_id).marker_ecef_m)
    smoother = ScreenedSmoother(Smoothing, settings.band, ReceiverSettings(smoothing_s=settings.smoothing_s))
    for observations in dataset.observations(station_id):
        time_s, code_m = observations.time_s, observations.code_m[..., L1]
        rows = ephemerides.newest(time_s)
        sat_ecef_m, clock_s = state_at_transmission(ephemerides, rows, time_s[:, None], code_m)
        sight = look(time_s, marker_m + observations.antenna_enu_m @ enu_axes_at(marker_m), sat_ecef_m)
        ranges = smoother.feed(observations, sight.elevation_rad)
        usable = (rows != NONE) & (ephemerides.health[rows] == 0)
        usable &= sight.elevation_rad >= np.radians(settings.mask_deg)
        for smoothed in ranges.values():
            usable &= np.isfinite(smoothed.range_m) & (smoothed.age_s >= settings.settling_s)
        yield Track(sight, code_m, rows, C_M_S * clock_s, ranges, usable)
