"""The integrity messages 34, 35 and 36, and the test mode that sends them inside type 0."""

import numpy as np

from wad_core.arrays import Ints
from wad_core.sbas.frames import Frames, with_crc
from wad_core.sbas.l5.codec import decode
from wad_core.sbas.l5.frames import message_types, with_types
from wad_core.sbas.l5.indicators import DFREI_DONT_USE, NEW_DFREIS, TYPE_35_INDICES, Dfreci
from wad_core.sbas.l5.slots import INDICES

INTEGRITY_TYPES = (34, 35, 36)
INDICES_OF_TYPE = {  # the columns of `slots_by_index` that each speaks of
    34: slice(0, INDICES),
    35: slice(0, TYPE_35_INDICES),
    36: slice(TYPE_35_INDICES, INDICES),
}
KEPT = -1  # in place of a DFREI: the stored one stays

_TYPE_OF_CONTENT = np.array([0, *INTEGRITY_TYPES])
_CONTENT_BYTE = 27  # type 0's `content` is its last two bits


def new_dfreis(dfreci: Ints, dfrei: Ints) -> Ints:
    """The DFREI (..., 92) that a type 34 stores at each index, or KEPT, from its two fields.

    The j-th index marked NEW takes the j-th DFREI. An eighth has none, and is not to be used.
    """
    is_new = dfreci == Dfreci.NEW
    turn = np.cumsum(is_new, axis=-1) - 1
    offered = np.take_along_axis(dfrei, np.clip(turn, 0, NEW_DFREIS - 1), axis=-1)
    unusable = (dfreci == Dfreci.DONT_USE) | (is_new & (turn >= NEW_DFREIS))
    return np.select([unusable, is_new], [DFREI_DONT_USE, offered], KEPT)


def content_types(frames: Frames) -> Ints:
    """Each frame's type, but 34, 35 or 36 for a type 0 that holds such a message."""
    types = message_types(frames)
    types[types == 0] = _TYPE_OF_CONTENT[decode(0, frames[types == 0])["content"]]
    return types


def in_test_mode(frames: Frames) -> Frames:
    """The frames with types 34, 35 and 36 put inside type 0, and with their CRC."""
    types = message_types(frames)
    content = np.argmax(types[:, None] == _TYPE_OF_CONTENT, axis=1)
    relabelled = with_types(frames, np.where(content > 0, 0, types))
    relabelled[:, _CONTENT_BYTE] |= content.astype(np.uint8)
    return with_crc(relabelled)
