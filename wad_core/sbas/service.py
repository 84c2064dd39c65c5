"""The two SBAS services. Their frames have the same length and CRC, and no bit tells them apart."""

from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wad_core.arrays import Bools, Ints
from wad_core.sbas import frames as l1_frames
from wad_core.sbas.frames import Frames
from wad_core.sbas.l5 import frames as l5_frames


class FrameStart(NamedTuple):
    """How a service's frames begin: a preamble that cycles with the second, then the type."""

    cycle: NDArray[np.uint8]  # the preambles, by T modulo their number
    preambles: Callable[[Frames], NDArray[np.uint8]]
    with_preambles: Callable[[Frames, Ints], Frames]
    message_types: Callable[[Frames], Ints]

    def fits(self, frames: Frames, time_s: Ints) -> Bools:
        """Whether each frame has the preamble of its second."""
        return np.asarray(self.preambles(frames) == self.cycle[time_s % len(self.cycle)])


class Service(StrEnum):
    """By the frequency that carries the messages."""

    L1 = "l1"  # single-frequency GPS, with an ionospheric grid
    L5 = "l5"  # dual-frequency, multi-constellation (DFMC)

    @property
    def header(self) -> FrameStart:
        """How its frames begin."""
        return _HEADERS[self]


_HEADERS = {
    Service.L1: FrameStart(
        l1_frames.PREAMBLES, l1_frames.preambles, l1_frames.with_preambles, l1_frames.message_types
    ),
    Service.L5: FrameStart(
        l5_frames.PREAMBLES, l5_frames.preambles, l5_frames.with_preambles, l5_frames.message_types
    ),
}
