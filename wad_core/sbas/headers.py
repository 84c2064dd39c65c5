"""How the frames of each service begin. They have the same length and CRC, and no bit tells them apart."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wad_core.arrays import Bools, Ints
from wad_core.sbas import frames as l1_frames
from wad_core.sbas.frames import Frames
from wad_core.sbas.l5 import frames as l5_frames
from wad_core.sbas.service import Service


class FrameStart(NamedTuple):
    """How a service's frames begin: a preamble that cycles with the second, then the type."""

    cycle: NDArray[np.uint8]  # the preambles, by T modulo their number
    preambles: Callable[[Frames], NDArray[np.uint8]]
    with_preambles: Callable[[Frames, Ints], Frames]
    message_types: Callable[[Frames], Ints]

    def fits(self, frames: Frames, time_s: Ints) -> Bools:
        """Whether each frame has the preamble of its second."""
        return np.asarray(self.preambles(frames) == self.cycle[time_s % len(self.cycle)])


FRAME_STARTS = {
    Service.L1: FrameStart(
        l1_frames.PREAMBLES, l1_frames.preambles, l1_frames.with_preambles, l1_frames.message_types
    ),
    Service.L5: FrameStart(
        l5_frames.PREAMBLES, l5_frames.preambles, l5_frames.with_preambles, l5_frames.message_types
    ),
}
