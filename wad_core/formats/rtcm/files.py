"""Recordings of RTCM 3 streams: their week, and their observations and ephemerides piece by piece."""

import math
import re
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import PurePath
from statistics import median_high
from typing import IO

import numpy as np

from wad_core.arrays import concatenate, norm
from wad_core.errors import InputError
from wad_core.formats.packing import Member
from wad_core.formats.rinex.epochs import full_year, misdated
from wad_core.formats.rinex.header import Header
from wad_core.formats.rinex.navigation import Navigation
from wad_core.formats.rinex.signals import Tracked, in_order
from wad_core.formats.rtcm import layouts
from wad_core.formats.rtcm.assembly import Assembler, Epoch, Item, NewSet
from wad_core.formats.rtcm.ephemerides import (
    as_ephemerides,
    has_sure_week,
    nearest,
    read_terms,
    stated_toe_s,
)
from wad_core.formats.rtcm.fields import BitReader, Malformed
from wad_core.formats.rtcm.frames import Counts, Framer, type_of
from wad_core.formats.rtcm.positions import StationPosition, read_position
from wad_core.formats.rtcm.tracking import Tracker
from wad_core.formats.stations import on_ground
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.satellites import System
from wad_core.gnss.time import DAY_S, UNIX_TIME_OF_GPS_ORIGIN_S, WEEK_S, from_datetime, iso

VERSION = 0.0  # stands for RTCM where a RINEX file has its version

_PIECE_BYTES = 1 << 16
_STRETCH_EPOCHS = 1000
_PREVIEW_BYTES = 32 << 20  # hours of any stream
_TELLING_SETS = 15
_MOST_WAITING_SETS = 1000
_MOVED_M = 0.1
_ERA_S = 1024 * WEEK_S
_CALENDAR_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?:\d\d){0,3}(?!\d)")
_LONG_NAME = re.compile(r"_((?:19|20)\d\d)(\d{3})\d{4}_")
_SHORT_NAME = re.compile(r"(?i)\w{4}(\d{3})[a-x0](?:\d\d)?\.(\d\d)(?!\d)")
_STATION_NAME = re.compile(
    r"(?i)[a-z\d]{4}(?:\d\d[a-z]{3}(?![a-z])|(?=\d{3}[a-x0](?:\d\d)?\.|[-_.]?(?:19|20)\d\d[-_.]?\d\d))"
)


def is_rtcm(head: bytes) -> bool:
    """Whether a file's first bytes hold a message. A stream may start anywhere."""
    framer = Framer(Counts())
    return any(map(type_of, framer.feed(head) + framer.flush()))


def marker_of(file: str) -> str:
    """The station's code or long name, if the file is named by one and a date. RTCM's own ids say little."""
    found = _STATION_NAME.match(PurePath(file).name)
    return found[0].upper() if found else ""


class RtcmReader:
    """Iterates over stretches of epochs, as `ObservationReader` does. After that, `navigation` is whole.

    date_s: any time of the recording's first day, for when neither its ephemerides nor its name tell.
    """

    def __init__(self, member: Member, date_s: float | None = None) -> None:
        self._member = member
        self._counts = Counts()
        self._tracker = Tracker(System.GPS, self._counts)
        self._date_s = date_s
        self._preview = _preview(member.stream)
        self._near_s = math.nan
        self._sets = [as_ephemerides([], 0.0)]
        self._found = 0
        self.chooser = self._tracker.chooser
        self.header = _header(member.name, self._preview.position)
        self.has_only_ephemerides = self._preview.has_sets and not self._preview.has_observations

    @property
    def navigation(self) -> Navigation:
        """Each ephemeris counts from the epoch in or before which it came."""
        return Navigation(concatenate(self._sets), self._found, self.header.version)

    def __iter__(self) -> Iterator[tuple[Header, Tracked]]:
        epochs = []
        for epoch in self._epochs():
            epochs.append(epoch)
            if len(epochs) == _STRETCH_EPOCHS:
                yield from self._stretch(epochs)
                epochs = []
        yield from self._stretch(epochs)
        self._note_damage()
        self._note_epochs()

    def skip_observations(self) -> None:
        """Read only the ephemerides."""
        if self._preview.has_sets:
            deque(self._epochs(), maxlen=0)
            self._note_damage()

    def _stretch(self, epochs: list[Epoch]) -> Iterator[tuple[Header, Tracked]]:
        notes = self._member.notes
        wrong = misdated(np.array([epoch.time_ms / 1000 for epoch in epochs]))
        notes.add("an epoch dated far from its neighbours is left out", count=int(wrong.sum()))
        stretch = self._tracker.observations([epochs[k] for k in np.flatnonzero(~wrong)])
        if stretch is not None:
            backwards = int(np.count_nonzero(np.diff(stretch.time_s) < 0))
            notes.add("time runs backwards; the epochs are put in order", count=backwards)
            yield self.header, in_order([stretch])

    def _epochs(self) -> Iterator[Epoch]:
        waiting: list[dict[str, float]] = []
        last_s = math.nan
        for item in self._items():
            if isinstance(item, Epoch):
                time_s = item.time_ms / 1000
                if abs(time_s - last_s) < DAY_S:  # one stray time must not change the week
                    self._near_s = time_s
                last_s = time_s
                if waiting:
                    self._sets.append(as_ephemerides(waiting, time_s))
                    waiting = []
                yield item
            elif isinstance(item, NewSet):
                waiting.append(item.row)
                if math.isnan(last_s) and self._found > _TELLING_SETS and has_sure_week(item.row):
                    self._near_s = max(self._near_s, item.row["toe_s"])  # a stream of ephemerides alone
                if len(waiting) == _MOST_WAITING_SETS:
                    self._sets.append(as_ephemerides(waiting, math.nan))
                    waiting = []
            else:
                self._check(item)
        self._sets.append(as_ephemerides(waiting, last_s))

    def _items(self) -> Iterator[Item]:
        self._near_s = _rough_start_s(self._member, self._preview, self._date_s)
        assembler = Assembler(self._counts, self.header.antenna_enu_m[2])
        for payload in _payloads(self._member.stream, self._counts):
            self._found += type_of(payload) in layouts.EPHEMERIDES
            yield from assembler.add(payload, self._near_s)
        yield from assembler.flush()

    def _check(self, position: StationPosition) -> None:
        first = self._preview.position or position
        if norm(np.subtract(position.antenna_ecef_m, first.antenna_ecef_m)) > _MOVED_M:
            self._member.notes.once(
                "the stated position changes, while the file is taken as one fixed station"
            )
        if position.virtual:
            self._member.notes.once("is of a virtual station, whose ranges are computed and monitor nothing")

    def _note_damage(self) -> None:
        counts = self._counts
        notes = self._member.notes
        notes.add("a frame is damaged or cut, or other bytes stand between frames", count=counts.bad_frames)
        notes.add("a message with impossible contents is left out", count=counts.malformed)

    def _note_epochs(self) -> None:
        counts = self._counts
        notes = self._member.notes
        notes.add("a message of an epoch that has ended is left out", count=counts.repeated)
        notes.add("an epoch lacks its last message, and is used as it stands", count=counts.unfinished)
        if counts.smoothed:
            notes.once("the receiver has smoothed the code, which then lags the ionosphere")
        if counts.refused and not self.chooser.used:
            names = " and ".join(sorted(counts.refused))
            notes.once(f"{names} cannot be used; set the receiver to MSM4, MSM5, MSM6, MSM7 or type 1004")


def _payloads(stream: IO[bytes], counts: Counts, most_bytes: float = math.inf) -> Iterator[bytes]:
    framer = Framer(counts)
    stream.seek(0)
    while stream.tell() < most_bytes and (piece := stream.read(_PIECE_BYTES)):
        yield from framer.feed(piece)
    yield from framer.flush()
    framer.end()


@dataclass
class _Preview:
    """What a recording's beginning says of its time and place."""

    of_week_s: float | None = None  # of the first epoch
    has_observations: bool = False  # of GPS, if only in a type that is refused
    has_sets: bool = False
    sets: dict[bytes, dict[str, float]] = field(default_factory=dict)  # those whose week is sure
    position: StationPosition | None = None

    def add(self, payload: bytes) -> None:
        message = type_of(payload)
        self.has_observations |= message in layouts.OBSERVATIONS or message in layouts.REFUSED
        if message in layouts.OBSERVATIONS and self.of_week_s is None:
            self.of_week_s = BitReader(payload).record(layouts.OPENING)["of_week_ms"] / 1000
        elif message in layouts.EPHEMERIDES and len(self.sets) < _TELLING_SETS:
            terms = read_terms(payload)
            self.has_sets = True
            if has_sure_week(terms):
                self.sets[payload] = terms
        elif message in layouts.POSITIONS and (self.position is None or self.position.height_m is None):
            position = read_position(payload)
            if self.position is None or position.height_m is not None:
                self.position = position


def _preview(stream: IO[bytes]) -> _Preview:
    preview = _Preview()
    for payload in _payloads(stream, Counts(), _PREVIEW_BYTES):
        with suppress(Malformed):
            preview.add(payload)
    return preview


def _header(file: str, position: StationPosition | None) -> Header:
    """What a RINEX header would say."""
    height_m = (position and position.height_m) or 0.0
    marker_m = None
    if position is not None and on_ground(antenna_m := np.array(position.antenna_ecef_m)):
        x_m, y_m, z_m = (antenna_m - height_m * enu_axes_at(antenna_m)[2]).tolist()
        marker_m = x_m, y_m, z_m
    signals = layouts.SYSTEMS[System.GPS].signals.values()
    types = tuple(kind + signal for signal in signals for kind in "CLS")
    return Header(VERSION, marker_of(file), marker_m, (0.0, 0.0, height_m), types, len(types))


def _rough_start_s(member: Member, preview: _Preview, date_s: float | None) -> float:
    """A time within days of the first epoch: by the ephemerides, else by the name, else by the date given."""
    given_s = None if date_s is None else (date_s // DAY_S + 0.5) * DAY_S
    named_s = _named_noon_s(member.name)
    if named_s is not None and preview.of_week_s is not None:
        on_that_day = abs(nearest(preview.of_week_s, named_s, WEEK_S) - named_s) <= 1.5 * DAY_S
        named_s = named_s if on_that_day else None
    if preview.sets:
        latest_era_s = time.time() - UNIX_TIME_OF_GPS_ORIGIN_S + WEEK_S - _ERA_S / 2
        era_s = given_s or named_s or latest_era_s
        near_s = median_high(stated_toe_s(terms, era_s) for terms in preview.sets.values())
        source = "ephemerides"
    elif named_s is not None:
        near_s = named_s
        source = "name"
    elif given_s is not None:
        return given_s
    elif preview.of_week_s is None and not preview.has_sets:
        return 0.0  # there is nothing to date
    else:
        raise InputError(
            f"{member.name}: RTCM has no week, and neither this file's name nor its ephemerides give it. "
            "Give the day on which it starts, like --date 2016-01-05, or put that date in its name."
        )
    if given_s is not None and abs(given_s - near_s) > WEEK_S / 2:
        member.notes.once(f"is of about {iso(near_s)[:10]} by its {source}, so --date is not used for it")
    return near_s


def _named_noon_s(file: str) -> float | None:
    """Of a day in the name: 20160105, 2016-01-05, or as in RINEX's long and short names."""
    name = PurePath(file).name
    day = None
    with suppress(ValueError):
        if found := _LONG_NAME.search(name):
            day = datetime(int(found[1]), 1, 1) + timedelta(int(found[2]) - 1)
        elif found := _SHORT_NAME.match(name):
            day = datetime(full_year(int(found[2])), 1, 1) + timedelta(int(found[1]) - 1)
        elif found := _CALENDAR_NAME.search(name):
            day = datetime(int(found[1]), int(found[3]), int(found[4]))
    return None if day is None or day.year < 1980 else from_datetime(day) + DAY_S / 2
