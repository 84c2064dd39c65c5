"""A stream of messages."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wad_core.arrays import Ints, take
from wad_core.descriptions import counted, listed, spanned
from wad_core.gnss.time import Time, gps_seconds, iso
from wad_core.sbas.frames import FRAME_BYTES, Frames, with_crc
from wad_core.sbas.headers import FRAME_STARTS
from wad_core.sbas.service import Service


@dataclass(frozen=True)
class LoggedMessage:
    """One row of a log."""

    time_s: int
    prn: int
    type: int
    frame: bytes  # the 250 bits, padded to 32 bytes

    def __repr__(self) -> str:
        return f"<LoggedMessage: type {self.type}, GEO {self.prn}, {iso(self.time_s)}, {self.frame.hex()}>"


@dataclass(frozen=True)
class MessageLog:
    """Frames in time order, from one GEO or several."""

    time_s: Ints  # T: the GPS second at which the first bit leaves the GEO
    prn: Ints
    frames: Frames
    service: Service = Service.L1

    @classmethod
    def empty(cls, service: Service = Service.L1) -> "MessageLog":
        """The log without messages."""
        return cls(
            np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, FRAME_BYTES), np.uint8), service
        )

    @classmethod
    def sealed(
        cls, time_s: ArrayLike, prn: int, frames: Frames, service: Service = Service.L1
    ) -> "MessageLog":
        """One GEO's log from encoded frames, which gain the preamble of their second and the CRC."""
        seconds = np.asarray(time_s).astype(np.int64)
        opened = FRAME_STARTS[service].with_preambles(frames, seconds)
        return cls(seconds, np.full(len(seconds), prn), with_crc(opened), service)

    def __len__(self) -> int:
        return len(self.time_s)

    @overload
    def __getitem__(self, rows: int | np.integer[Any]) -> LoggedMessage: ...

    @overload
    def __getitem__(self, rows: slice | list[int] | NDArray[Any]) -> "MessageLog": ...

    def __getitem__(self, rows: Any) -> "LoggedMessage | MessageLog":
        """One message by its place; or a log of those that a slice, a mask or a list of places picks."""
        if isinstance(rows, int | np.integer):
            return next(iter(take(self, [rows])))
        return take(self, rows)

    def __iter__(self) -> Iterator[LoggedMessage]:
        for time_s, prn, kind, frame in zip(self.time_s, self.prn, self.types, self.frames, strict=True):
            yield LoggedMessage(int(time_s), int(prn), int(kind), frame.tobytes())

    def __repr__(self) -> str:
        geos = listed([str(prn) for prn in np.unique(self.prn)], "GEO")
        return f"<MessageLog: {counted(len(self), 'message')} of {geos}{spanned(self.time_s)}>"

    @property
    def types(self) -> Ints:
        """Each message's type."""
        return FRAME_STARTS[self.service].message_types(self.frames)

    def of_geo(self, prn: int) -> "MessageLog":
        """The messages of one GEO."""
        return take(self, self.prn == prn)

    def between(self, start_s: Time | None, end_s: Time | None) -> "MessageLog":
        """The messages with start ≤ T ≤ end; None leaves that side open."""
        first = last = None
        if start_s is not None:
            first = np.searchsorted(self.time_s, gps_seconds(start_s, "start_s"))
        if end_s is not None:
            last = np.searchsorted(self.time_s, gps_seconds(end_s, "end_s"), side="right")
        return take(self, slice(first, last))
