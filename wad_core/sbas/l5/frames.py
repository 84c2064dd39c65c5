"""The start of an L5 frame: four bits of preamble and six of type. Length and CRC are those of L1."""

import numpy as np
from numpy.typing import NDArray

from wad_core.arrays import Ints
from wad_core.sbas.frames import Frames

DATA_START = 10  # bit position
PREAMBLES = np.array([0x5, 0xC, 0x6, 0x9, 0x3, 0xA], np.uint8)  # by T modulo 6


def preambles(frames: Frames) -> NDArray[np.uint8]:
    """Each frame's preamble."""
    return np.asarray(frames[:, 0] >> 4, np.uint8)


def with_preambles(frames: Frames, time_s: Ints) -> Frames:
    """The frames with the preambles of their seconds."""
    return np.column_stack([PREAMBLES[time_s % 6] << 4 | frames[:, 0] & 0x0F, frames[:, 1:]])


def message_types(frames: Frames) -> Ints:
    """Each frame's type."""
    return ((frames[:, 0] & 0x0F) << 2 | frames[:, 1] >> 6).astype(np.int64)


def with_types(frames: Frames, types: Ints | int) -> Frames:
    """The frames under other type numbers. The CRC is left as it was."""
    relabelled = frames.copy()
    relabelled[:, 0] = frames[:, 0] & 0xF0 | types >> 2
    relabelled[:, 1] = frames[:, 1] & 0x3F | (types & 3) << 6
    return relabelled
