"""Septentrio's SBF: the blocks GEORawL1 and GEORawL5."""

import binascii
import re
import struct
from collections.abc import Iterator

from wad_core.formats.receiver_logs.records import Collected, Framing, Make, frame_of_words
from wad_core.gnss.time import WEEK_S
from wad_core.sbas.log import MessageLog
from wad_core.sbas.service import Service

_GEO_RAW_L1 = 4020  # 0x0FB4; GEORawL5 is the next
_BLOCK_NUMBER_MASK = 0x1FFF  # the three bits above are the block's revision
_GEO_RAW = struct.Struct("<4xH2xIHB5x32s")  # id, ms of the week, week, SVID, words
_UNKNOWN_WEEK = 0xFFFF
_PRN_OF_SVID = {svid: svid for svid in range(120, 141)} | {svid: svid - 57 for svid in range(198, 216)}


def _length(start: bytes) -> int:
    return int.from_bytes(start[6:8], "little")


def _checksum_passes(block: bytes) -> bool:
    return len(block) > 8 and binascii.crc_hqx(block[4:], 0) == int.from_bytes(block[2:4], "little")


def _messages(blocks: Iterator[bytes], collected: Collected) -> MessageLog:
    for block in blocks:
        block_id, time_of_week_ms, week, svid, words = _GEO_RAW.unpack_from(block)
        service = Service.L1 if block_id & _BLOCK_NUMBER_MASK == _GEO_RAW_L1 else Service.L5
        if service is not collected.service:
            collected.l1 += service is Service.L1
            collected.l5 += service is Service.L5
        elif week == _UNKNOWN_WEEK or time_of_week_ms >= 1000 * WEEK_S:
            collected.untimed += 1
        elif svid in _PRN_OF_SVID:
            last_bit_s = week * WEEK_S + round(time_of_week_ms / 1000)
            collected.add(last_bit_s - 1, _PRN_OF_SVID[svid], frame_of_words(words))
    return collected.log()


SEPTENTRIO = Make(
    name="Septentrio",
    needed="GEORawL1",
    framing=Framing(
        any_start=re.compile(rb"\$@.{6}", re.DOTALL),
        # Sync, CRC, the id in any revision, and a length of 52 to 255.
        wanted_start=re.compile(
            rb"\$@..[\xb4\xb5][\x0f\x2f\x4f\x6f\x8f\xaf\xcf\xef][\x34-\xff]\x00", re.DOTALL
        ),
        length=_length,
        checksum_passes=_checksum_passes,
    ),
    messages=_messages,
    needed_for_l5="GEORawL5",
)
