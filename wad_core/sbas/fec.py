"""Forward error correction (DO-229D A.4.3): a convolutional code of rate 1/2 and constraint length 7."""

import numpy as np
from numpy.typing import NDArray

from wad_core.sbas.frames import Frames

FRAME_BITS = 250
REGISTER_BITS = 6
GENERATORS = (0o171, 0o133)  # G1, whose symbol goes first, and G2; the highest tap is on the newest bit


def convolved(bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Two symbols, each 0 or 1, for each bit. The register starts at zero."""
    history = np.concatenate([np.zeros(REGISTER_BITS, np.uint8), bits])
    symbols = np.zeros((len(bits), len(GENERATORS)), np.uint8)
    for column, generator in enumerate(GENERATORS):
        for tap in range(REGISTER_BITS + 1):
            if generator >> tap & 1:
                symbols[:, column] ^= history[tap : tap + len(bits)]
    return symbols.ravel()


def fec_symbols(frames: Frames) -> NDArray[np.uint8]:
    """The symbols (message, 500) of consecutive messages. The encoder runs on from each into the next."""
    bits = np.unpackbits(frames, axis=1, count=FRAME_BITS)
    return convolved(bits.ravel()).reshape(len(frames), len(GENERATORS) * FRAME_BITS)
