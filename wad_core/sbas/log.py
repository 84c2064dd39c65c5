"""A stream of messages."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wad_core.arrays import Ints, take
from wad_core.sbas.frames import FRAME_BYTES, Frames, with_crc
from wad_core.sbas.service import Service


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
        opened = service.header.with_preambles(frames, seconds)
        return cls(seconds, np.full(len(seconds), prn), with_crc(opened), service)

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def types(self) -> Ints:
        """Each message's type."""
        return self.service.header.message_types(self.frames)

    def of_geo(self, prn: int) -> "MessageLog":
        """The messages of one GEO."""
        return take(self, self.prn == prn)

    def between(self, start_s: float | None, end_s: float | None) -> "MessageLog":
        """The messages with start ≤ T ≤ end; None leaves that side open."""
        first = None if start_s is None else np.searchsorted(self.time_s, start_s)
        last = None if end_s is None else np.searchsorted(self.time_s, end_s, side="right")
        return take(self, slice(first, last))
