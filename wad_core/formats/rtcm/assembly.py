"""From a stream's messages to whole epochs, new ephemerides and positions, in the order of arrival."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from wad_core.formats.rtcm.ephemerides import dated, nearest, read_terms
from wad_core.formats.rtcm.fields import BitReader, Malformed
from wad_core.formats.rtcm.frames import Counts, type_of
from wad_core.formats.rtcm.layouts import EPHEMERIDES, OBSERVATIONS, OPENINGS, POSITIONS, REFUSED
from wad_core.formats.rtcm.positions import StationPosition, read_position
from wad_core.gnss.time import WEEK_S

WEEK_MS = 1000 * WEEK_S

_MOST_PARTS = 32  # of one type in an epoch: a message for each satellite
_EPOCHS_REMEMBERED = 128
_SETS_REMEMBERED = 512  # a day's


@dataclass
class Epoch:
    """The messages of one time, not yet read."""

    time_ms: int  # GPS time
    station: int
    height_m: float = 0.0  # of the antenna, as last stated
    parts: dict[int, list[bytes]] = field(default_factory=dict)  # by type


@dataclass(frozen=True)
class NewSet:
    """An ephemeris that the stream has not just sent before."""

    row: dict[str, float]


Item: TypeAlias = Epoch | NewSet | StationPosition


class Assembler:
    """An epoch ends with a message of any system that says that no more follow, or with another time."""

    def __init__(self, counts: Counts, height_m: float = 0.0) -> None:
        self._counts = counts
        self._height_m = height_m
        self._open: Epoch | None = None
        self._closed_ms: deque[int] = deque(maxlen=_EPOCHS_REMEMBERED)
        self._sets: dict[tuple[float, ...], bytes] = {}

    @property
    def open_s(self) -> float | None:
        """The time of the epoch that has begun and not ended."""
        return None if self._open is None else self._open.time_ms / 1000

    def add(self, payload: bytes, near_s: float) -> Iterator[Item]:
        """What a message completes. Its week is the one that puts it nearest to `near_s`."""
        message = type_of(payload)
        try:
            if message in OPENINGS:
                yield from self._observations(message, payload, near_s)
            elif message in EPHEMERIDES:
                yield from self._ephemeris(payload, near_s)
            elif message in POSITIONS:
                position = read_position(payload)
                self._height_m = self._height_m if position.height_m is None else position.height_m
                yield position
        except Malformed:
            self._counts.malformed += 1

    def flush(self) -> Iterator[Epoch]:
        """The unfinished epoch, if there is one."""
        self._counts.unfinished += self._open is not None
        return self._close()

    def _close(self) -> Iterator[Epoch]:
        epoch = self._open
        self._open = None
        if epoch is None:
            return iter(())
        self._closed_ms.append(epoch.time_ms)
        epoch.height_m = self._height_m
        return iter((epoch,))

    def _observations(self, message: int, payload: bytes, near_s: float) -> Iterator[Epoch]:
        opening = BitReader(payload[:7]).record(OPENINGS[message])
        if message in REFUSED:
            self._counts.refused.add(REFUSED[message])
        elif message in OBSERVATIONS:  # the times of other systems are not looked at: they can be wrong
            if opening["of_week_ms"] >= WEEK_MS:
                raise Malformed("the time is beyond the week")
            time_ms = int(nearest(opening["of_week_ms"], 1000 * near_s, WEEK_MS))
            if time_ms in self._closed_ms:
                self._counts.repeated += 1
                return
            if self._open is not None and self._open.time_ms != time_ms:
                yield from self.flush()
            self._open = self._open or Epoch(time_ms, int(opening["station"]))
            parts = self._open.parts.setdefault(message, [])
            if payload not in parts and len(parts) < _MOST_PARTS:
                parts.append(payload)
        if not opening["more_follow"]:
            yield from self._close()

    def _ephemeris(self, payload: bytes, near_s: float) -> Iterator[NewSet]:
        row = dated(read_terms(payload), near_s)
        key = row["type"], row["prn"], row["iode"], row["toe_s"]
        is_new = self._sets.pop(key, None) != payload  # as it also is with another health
        self._sets[key] = payload
        if len(self._sets) > _SETS_REMEMBERED:
            del self._sets[next(iter(self._sets))]
        if is_new:
            yield NewSet(row)
