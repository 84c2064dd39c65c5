"""Encoding and decoding a batch of L1 messages of one type."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from wad_core.sbas.bit_packing import Codec, Fields
from wad_core.sbas.fields import Field, length_bits
from wad_core.sbas.frames import DATA_START, Frames
from wad_core.sbas.layouts import LAYOUTS

__all__ = ["Fields", "decode", "encode", "field", "length_bits"]

_CODEC = Codec(LAYOUTS, DATA_START)


def decode(message_type: int, frames: Frames) -> Fields:
    """The fields of frames of one type, in physical units. Fields of the other velocity code are zero."""
    return _CODEC.decode(message_type, frames)


def encode(message_type: int, fields: Mapping[str, ArrayLike]) -> Frames:
    """Frames, still without preamble and CRC. Values broadcast and round to nearest; omitted ones are zero.

    Raises ValueError for a value that does not fit its field.
    """
    return _CODEC.encode(message_type, fields)


def field(message_type: int, name: str, velocity_code: int = 0) -> Field:
    """The declaration of a field: its resolution and range."""
    return _CODEC.field(message_type, name, velocity_code)
