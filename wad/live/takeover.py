"""The first minutes of a run, in which users may still hold the grid of the run before."""

import math

import numpy as np

from wad.master.broadcast.l1.mask import FAST_TYPES
from wad.master.ionosphere.interface import GridPoints
from wad_core.sbas.codec import decode, encode
from wad_core.sbas.indicators import BLOCK_POINTS, UDREI_NOT_MONITORED
from wad_core.sbas.log import MessageLog


class Takeover:
    """No satellite is usable until each block of the grid has been sent anew.

    Old delays stay valid for ten minutes, but the self-check knows only this run's, and so cannot alert them.
    """

    def __init__(self, grid: GridPoints) -> None:
        bands, sizes = np.unique(grid.band, return_counts=True)
        self._unsent = {
            (band, block)
            for band, size in zip(bands.tolist(), sizes.tolist(), strict=True)
            for block in range(math.ceil(size / BLOCK_POINTS))
        }

    def withheld(self, log: MessageLog) -> MessageLog:
        """The run's next messages, with "not monitored" for every satellite for as long as that is needed."""
        if not self._unsent or not len(log):
            return log
        frames = log.frames.copy()
        for row, message_type in enumerate(log.types.tolist()):
            if message_type == 26:
                fields = decode(26, frames[[row]])
                self._unsent.discard((int(fields["band"][0]), int(fields["block"][0])))
            elif self._unsent and message_type in (*FAST_TYPES, 6):
                fields = decode(message_type, frames[[row]])
                fields["udrei"] = np.maximum(fields["udrei"], UDREI_NOT_MONITORED)
                frames[[row]] = encode(message_type, fields)
        return MessageLog.sealed(log.time_s, int(log.prn[0]), frames)
