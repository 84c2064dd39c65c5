import numpy as np
import pytest

from wad_core.gnss.time import parse_iso
from wad_core.sbas.log import MessageLog


@pytest.fixture(scope="session")
def random_log():
    """`random_log(count, start)`: one message a second, with random bits and types 1 to 28."""

    def made(count, start="2016-01-05T00:00"):
        rng = np.random.default_rng(16)
        frames = rng.integers(0, 256, (count, 32), np.uint8)
        frames[:, 1] = rng.integers(1, 29, count) << 2
        return MessageLog.sealed(parse_iso(start) + np.arange(count), 137, frames)

    return made
