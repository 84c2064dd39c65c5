"""The view of one GEO's L5 messages that the rules share."""

from dataclasses import dataclass

import numpy as np

from wad_core.arrays import take
from wad_core.sbas.codec import Fields
from wad_core.sbas.frames import crc_passes
from wad_core.sbas.l5.codec import decode
from wad_core.sbas.l5.edition import Edition
from wad_core.sbas.l5.integrity import content_types
from wad_core.sbas.log import MessageLog
from wad_user.store.intake import Block


@dataclass(frozen=True)
class L5Block(Block):
    """Sound frames of one GEO. A type 0 of test mode has the type of its content."""

    prn: int
    edition: Edition

    def decoded(self, *types: int) -> Fields:
        """The messages of types that share a layout, with their "sent_s" and "type"."""
        rows = np.isin(self.types, types)
        fields = decode(types[0], self.frames[rows], self.edition)
        return fields | {"sent_s": self.time_s[rows], "type": self.types[rows]}


def sound_block(log: MessageLog, edition: Edition) -> L5Block:
    """One GEO's messages without damaged frames and repeated seconds."""
    prn = int(log.prn[0])
    log = take(log, crc_passes(log.frames))
    log = take(log, np.diff(log.time_s, prepend=-1) > 0)
    return L5Block(log.time_s, content_types(log.frames), log.frames, prn, edition)
