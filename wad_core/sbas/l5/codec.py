"""Encoding and decoding a batch of L5 messages of one type."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from wad_core.gnss.time import DAY_S
from wad_core.sbas.bit_packing import Codec, Fields
from wad_core.sbas.fields import Field
from wad_core.sbas.frames import Frames
from wad_core.sbas.l5.edition import Edition
from wad_core.sbas.l5.frames import DATA_START
from wad_core.sbas.l5.layouts import LAYOUTS
from wad_core.sbas.log import MessageLog

_CODECS = {edition: Codec(layouts, DATA_START) for edition, layouts in LAYOUTS.items()}
_RECENT_S = 600  # more than the longest time-out of a correction
_LEAST_EVIDENCE = 10  # messages


def decode(message_type: int, frames: Frames, edition: Edition = Edition.FIRST) -> Fields:
    """The fields of frames of one type, in physical units."""
    return _CODECS[edition].decode(message_type, frames)


def encode(message_type: int, fields: Mapping[str, ArrayLike], edition: Edition = Edition.FIRST) -> Frames:
    """Frames, still without preamble and CRC. Values broadcast and round to nearest.

    An omitted field is sent as zero bits. Raises ValueError for a value that does not fit its field.
    """
    return _CODECS[edition].encode(message_type, fields)


def field(message_type: int, name: str, edition: Edition = Edition.FIRST) -> Field:
    """The declaration of a field: its resolution and range."""
    return _CODECS[edition].field(message_type, name)


def evident_edition(log: MessageLog) -> Edition | None:
    """The one edition in which most of a log's corrections are dated near their sending, if there is one.

    Read in the other edition, t_D is shifted by a bit, and so halved or doubled.
    """
    corrections = log.types == 32
    if corrections.sum() < _LEAST_EVIDENCE:
        return None
    fitting = []
    for edition in Edition:
        t0_s = decode(32, log.frames[corrections], edition)["t0_s"]
        age_s = (log.time_s[corrections] - t0_s + DAY_S // 2) % DAY_S - DAY_S // 2
        if np.median(np.abs(age_s)) <= _RECENT_S:
            fitting.append(edition)
    return fitting[0] if len(fitting) == 1 else None
