"""The 250-bit frame (DO-229D A.4.3): L1's preamble and type, and the CRC-24Q of both services.

A batch is (message, 32) bytes.
"""

from functools import cache
from typing import TypeAlias

import crcmod
import numpy as np
from numpy.typing import NDArray

from wad_core.arrays import Bools, Ints

Frames: TypeAlias = NDArray[np.uint8]

FRAME_BYTES = 32  # the last six bits are zero
DATA_START, DATA_END = 14, 226  # bit positions; the CRC follows
PREAMBLES = np.array([0x53, 0x9A, 0xC6], np.uint8)  # by T modulo 3
COVERED_BYTES = 29  # those that hold bits under the CRC
_CRC_BATCH = 4096  # frames at once; the work takes ten times their memory

crc24q = crcmod.mkCrcFun(0x1864CFB, initCrc=0, rev=False, xorOut=0)


def message_types(frames: Frames) -> Ints:
    """Each frame's type."""
    return (frames[:, 1] >> 2).astype(np.int64)


def preambles(frames: Frames) -> NDArray[np.uint8]:
    """Each frame's preamble."""
    return frames[:, 0]


def with_preambles(frames: Frames, time_s: Ints) -> Frames:
    """The frames with the preambles of their seconds."""
    return np.column_stack([PREAMBLES[time_s % 3], frames[:, 1:]])


def with_crc(frames: Frames) -> Frames:
    """The frames with the CRC of their first 226 bits."""
    last_word = _last_word(frames) & 0xC000_0000 | _crc(frames) << 6
    return np.hstack([frames[:, :28], last_word.astype(">u4").view(np.uint8).reshape(-1, 4)])


def crc_passes(frames: Frames) -> Bools:
    """Whether each frame's CRC is right."""
    return np.asarray(_last_word(frames) >> 6 & 0xFF_FFFF == _crc(frames))


def has_l1_preamble(frames: Frames) -> Bools:
    """Whether each frame starts with one of the three preambles. L5 frames share the CRC, but not these."""
    return np.asarray((frames[:, 0] == PREAMBLES[:, None]).any(axis=0))


def has_data(frames: Frames) -> Bools:
    """Whether any data bit of each frame is set."""
    return np.asarray(frames[:, 2:28].any(axis=1) | (frames[:, 1] & 3 > 0) | (frames[:, 28] >> 6 > 0))


def _last_word(frames: Frames) -> NDArray[np.uint32]:
    return np.ascontiguousarray(frames[:, 28:]).view(">u4")[:, 0].astype(np.uint32)


def _crc(frames: Frames) -> NDArray[np.uint32]:
    if len(frames) > _CRC_BATCH:
        firsts = range(0, len(frames), _CRC_BATCH)
        return np.concatenate([_crc(frames[first : first + _CRC_BATCH]) for first in firsts])
    shares = _byte_shares().take(frames[:, :COVERED_BYTES].T + 256 * np.arange(COVERED_BYTES)[:, None])
    return np.asarray(np.bitwise_xor.reduce(shares, axis=0))


@cache
def _byte_shares() -> NDArray[np.uint32]:
    """What each value of each byte adds to the CRC, which is linear in the bits: (byte, value)."""
    of_bit = np.zeros(8 * COVERED_BYTES, np.uint32)
    of_bit[:DATA_END] = [crc24q((1 << DATA_END - 1 - bit).to_bytes(COVERED_BYTES)) for bit in range(DATA_END)]
    bits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
    return np.asarray(np.bitwise_xor.reduce(of_bit.reshape(-1, 1, 8) * bits, axis=-1))
