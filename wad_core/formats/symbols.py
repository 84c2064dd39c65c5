"""The symbol stream, for signal generators: a byte of 0 or 1 for each symbol, and 500 for each second."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from wad_core.errors import InputError
from wad_core.files import replacing
from wad_core.gnss.time import iso
from wad_core.sbas.fec import fec_symbols
from wad_core.sbas.log import MessageLog

_BATCH = 3600  # messages encoded at once


@contextmanager
def writing_symbols(path: Path) -> Iterator[Callable[[MessageLog], None]]:
    """Yield `write(log)`, for one whole log. The file appears when the block ends without an error."""

    def write(log: MessageLog) -> None:
        _require_one_a_second(path, log)
        with scratch.open("wb") as file:
            for first in range(0, len(log), _BATCH):
                lead_in = min(first, 1)  # the message before fills the register
                file.write(fec_symbols(log.frames[first - lead_in : first + _BATCH])[lead_in:].tobytes())

    with replacing(path) as scratch:
        yield write


def _require_one_a_second(path: Path, log: MessageLog) -> None:
    """Symbols have no time tags: after a gap, every message would be sent at a wrong second."""
    prns = np.unique(log.prn)
    if len(prns) != 1:
        found = f"PRN {', '.join(map(str, prns))}. Choose one with --geo" if len(log) else "no message"
        raise InputError(f"{path}: holds the symbols of one GEO, but the logs have {found}.")
    breaks = np.flatnonzero(np.diff(log.time_s) != 1)
    if len(breaks):
        before_s, after_s = log.time_s[breaks[0] : breaks[0] + 2]
        raise InputError(
            f"{path}: needs one message for every second, but {iso(before_s)} is followed by {iso(after_s)}. "
            "Choose an unbroken span with --start and --end."
        )
