"""What each stream sends, and at which GPS time. There is no clock and no socket here."""

import heapq
import logging
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple
from urllib.parse import quote

import numpy as np

from wad.inputs.dataset import Dataset
from wad_core.arrays import Floats
from wad_core.formats.rtcm.encoder import Encoder
from wad_core.formats.rtcm.positions import StationPosition
from wad_core.formats.stations import Station
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.time import iso

EPHEMERIDES = "EPHEMERIDES"  # the mountpoint without observations

_log = logging.getLogger(__name__)
_REPEAT_S = 300  # of positions and ephemerides, for those who join behind a relay
_HIGHEST_ANTENNA_M = 6.5535  # that type 1006 can state
_SAME_PLACE_M = 0.001
_STATION_NUMBERS = 4096


class Moment(NamedTuple):
    """All that leaves at one time. Both tables are by mountpoint."""

    time_s: float
    frames: Mapping[str, bytes]
    positions: Mapping[str, bytes]  # each station's latest type 1006, for newcomers


class _Epoch(NamedTuple):
    time_s: float
    mountpoint: str
    position: bytes = b""
    frames: bytes = b""


class EphemerisFrames:
    """The ephemerides as frames."""

    def __init__(self, ephemerides: Ephemerides) -> None:
        self._ephemerides = ephemerides
        self._frames = [_ephemeris_frame(ephemerides, row) for row in range(len(ephemerides))]

    def on_air(self, time_s: float) -> bytes:
        """Each satellite's latest set."""
        rows = self._ephemerides.newest(np.array([time_s]))[0]
        return b"".join(self._frames[row] for row in rows if row != NONE)

    def new_sets(self, after_s: float, until_s: float) -> dict[float, bytes]:
        """The sets first transmitted within the times, by the second at which a receiver has them."""
        second_s = np.ceil(self._ephemerides.transmit_s)
        sets: dict[float, bytes] = defaultdict(bytes)
        for row in np.lexsort((self._ephemerides.toe_s, second_s)):
            if after_s < second_s[row] <= until_s:
                sets[float(second_s[row])] += self._frames[row]
        return sets


class StationStream:
    """One station as a receiver would send it.

    Type 1006 states only an antenna's height. The rest of its offset is added to `station`'s marker.
    """

    def __init__(self, dataset: Dataset, station: Station, number: int, message: int) -> None:
        self.mountpoint = quote(station.id, safe="+")
        signals = "1C", "2X" if station.id in dataset.l2c else "2W", "5Q"
        self._encoder = Encoder(message, number % _STATION_NUMBERS, signals)
        self._stretches = dataset.observations(station.id)
        self._stretch = next(self._stretches, None)
        self._marker_m = station.marker_ecef_m
        antenna_enu_m = np.zeros(3) if self._stretch is None else self._stretch.antenna_enu_m[0]
        self._unstated_enu_m = antenna_enu_m - [0, 0, np.clip(antenna_enu_m[2], 0, _HIGHEST_ANTENNA_M)]
        self.station = station
        if self._marker_m is not None:
            below_antenna_m = self._marker_m + self._unstated_enu_m @ enu_axes_at(self._marker_m)
            self.station = replace(station, marker_ecef_m=below_antenna_m)
        self.first_position = self._position(antenna_enu_m)

    def epochs(self) -> Iterator[_Epoch]:
        """In time order, once. A tag that is a few milliseconds off leaves with the other stations' epoch."""
        antenna_enu_m = None
        position = b""
        while (stretch := self._stretch) is not None:
            for row, time_s in enumerate(stretch.time_s.tolist()):
                if stretch.antenna_enu_m[row].tolist() != antenna_enu_m:
                    antenna_enu_m = stretch.antenna_enu_m[row].tolist()
                    position = self._position(stretch.antenna_enu_m[row])
                yield _Epoch(round(time_s, 1), self.mountpoint, position, self._encoder.epoch(stretch, row))
            self._stretch = next(self._stretches, None)

    def _position(self, antenna_enu_m: Floats) -> bytes:
        if self._marker_m is None:
            return b""
        stated_enu_m = antenna_enu_m - self._unstated_enu_m
        height_m = float(np.clip(stated_enu_m[2], 0, _HIGHEST_ANTENNA_M))
        if np.abs(stated_enu_m - [0, 0, height_m]).max() > _SAME_PLACE_M:
            _log.warning(
                "station %s: its antenna's offset changes in a way that RTCM cannot state. "
                "Play the times before and after the change apart.",
                self.station.id,
            )
        x_m, y_m, z_m = (self._marker_m + antenna_enu_m @ enu_axes_at(self._marker_m)).tolist()
        return self._encoder.position(StationPosition((x_m, y_m, z_m), height_m))


class Schedule:
    """All streams of a dataset in lock step. Each carries the ephemerides."""

    def __init__(self, dataset: Dataset, message: int) -> None:
        self._start_s = dataset.start_s
        self._end_s = dataset.end_s
        self.sky = EphemerisFrames(dataset.ephemerides)
        self.streams = [
            StationStream(dataset, station, number, message)
            for number, station in enumerate(dataset.stations)
        ]
        self.first_positions = {EPHEMERIDES: b""} | {
            each.mountpoint: each.first_position for each in self.streams
        }

    def moments(self) -> Iterator[Moment]:
        """In time order, once. What is on air at the start is not among them: newcomers are given that."""
        new_sets = self.sky.new_sets(self._start_s, self._end_s)
        repeats_s = range(math.ceil(self._start_s) + _REPEAT_S, math.floor(self._end_s) + 1, _REPEAT_S)
        sky_times = (_Epoch(time_s, EPHEMERIDES) for time_s in sorted({*new_sets, *repeats_s}))
        epochs = heapq.merge(sky_times, *(each.epochs() for each in self.streams), key=_time_s)
        positions = self.first_positions
        for time_s, together in groupby(epochs, _time_s):
            if time_s % 1 == 0 and int(time_s) in repeats_s:
                on_air = self.sky.on_air(time_s)
                frames = {mountpoint: position + on_air for mountpoint, position in positions.items()}
            else:
                frames = dict.fromkeys(positions, new_sets.get(time_s, b""))
            for epoch in together:
                if epoch.frames and epoch.position != positions[epoch.mountpoint]:
                    positions = positions | {epoch.mountpoint: epoch.position}
                    frames[epoch.mountpoint] += epoch.position
                frames[epoch.mountpoint] += epoch.frames
            yield Moment(time_s, frames, positions)


def _time_s(epoch: _Epoch) -> float:
    return epoch.time_s


def _ephemeris_frame(ephemerides: Ephemerides, row: int) -> bytes:
    try:
        return Encoder().ephemeris(ephemerides, row)
    except ValueError as error:
        name = f"G{ephemerides.prn[row]:02d}"
        _log.warning("%s: its ephemeris of %s is not played: %s.", name, iso(ephemerides.toe_s[row]), error)
        return b""
