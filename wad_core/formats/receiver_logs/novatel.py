"""NovAtel's RAWSBASFRAME and its former name RAWWAASFRAME, in binary and in ASCII."""

import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace

from wad_core.arrays import take
from wad_core.formats.receiver_logs.records import Collected, Framing, Make
from wad_core.gnss.time import WEEK_S
from wad_core.sbas.frames import COVERED_BYTES, has_l1_preamble, with_crc
from wad_core.sbas.log import MessageLog
from wad_core.sbas.service import Service

_HEADER_BYTES = 28
_CRC_BYTES = 4
_BINARY = struct.Struct("<13xBHI8x4xI4x29s")  # time status, week, ms of the week; PRN, the first 226 bits
_UNKNOWN_TIME = 20
_FINE_TIME = 180
_WRITTEN_START = b"\xaa\x44\x12\x1c\xcd\x03\x00\x00\x30\x00"  # id 973, and a body of 48 bytes
_WRITTEN = struct.Struct("<10s3xBHI8x4xII29s7x")  # that start, then as _BINARY with the type after the PRN

_ANY_BINARY = rb"\xaa\x44\x12\x1c.{6}"
_WANTED_BINARY = rb"\xaa\x44\x12\x1c(?:\xcd\x03|\x1f\x01)..\x30\x00"  # id 973 or 287, and a body of 48 bytes
_ANY_ASCII = rb"#[A-Z0-9]{3,30}A,[^#*\n]{20,20000}\*[0-9a-fA-F]{8}"
_WANTED_ASCII = rb"#RAW(?:SBAS|WAAS)FRAMEA,[^#*\n]{20,300}\*[0-9a-fA-F]{8}"
_ASCII_FIELDS = re.compile(  # time status, week, seconds of the week; PRN, the first 226 bits
    rb"(?:[^,]*,){4}(\w+),(\d{1,4}),(\d{1,6}\.\d+),[^;]*;\d+,(\d{1,3}),\d+,([0-9a-fA-F]{58})[,*]"
)


def _is_ascii(record: bytes) -> bool:
    return record.startswith(b"#")


def _length(start: bytes) -> int:
    if _is_ascii(start):
        return len(start)
    return _HEADER_BYTES + int.from_bytes(start[8:10], "little") + _CRC_BYTES


def _crc32(data: bytes) -> int:
    """NovAtel's CRC is zlib's without the inversions at the start and the end."""
    return zlib.crc32(data, 0xFFFF_FFFF) ^ 0xFFFF_FFFF


def _checksum_passes(record: bytes) -> bool:
    if _is_ascii(record):
        covered, _, digits = record[1:].partition(b"*")
        return _crc32(covered) == int(digits, 16)
    return _crc32(record[:-_CRC_BYTES]) == int.from_bytes(record[-_CRC_BYTES:], "little")


def _fields(record: bytes) -> tuple[bool, int, float, int, bytes] | None:
    """Whether the time is known, the week, the seconds of the week, the PRN and the bits."""
    if not _is_ascii(record):
        time_status, week, time_of_week_ms, prn, bits = _BINARY.unpack_from(record)
        return time_status != _UNKNOWN_TIME, week, time_of_week_ms / 1000, prn, bits
    if match := _ASCII_FIELDS.match(record):
        status, week, seconds, prn, digits = (field.decode() for field in match.groups())
        return status != "UNKNOWN", int(week), float(seconds), int(prn), bytes.fromhex(digits)
    return None


def _messages(records: Iterator[bytes], collected: Collected) -> MessageLog:
    for record in records:
        time_known, week, time_of_week_s, prn, bits = _fields(record) or (False, 0, 0.0, 0, b"")
        if time_known and week and time_of_week_s < WEEK_S:
            collected.add(week * WEEK_S + round(time_of_week_s), prn, bits)  # the tag is T itself
        else:
            collected.untimed += 1
    log = collected.log()
    is_l1 = has_l1_preamble(log.frames)
    collected.l5 += int((~is_l1).sum())
    # The receiver checks the broadcast CRC and drops it. The record's own CRC guards the bits from there on.
    return take(replace(log, frames=with_crc(log.frames)), is_l1)


def binary_records(log: MessageLog) -> bytes:
    """The messages as a receiver sends them: RAWSBASFRAME, tagged with T, without the broadcast CRC."""
    if log.service != Service.L1:
        raise ValueError(f"RAWSBASFRAME cannot carry {log.service.name} messages")
    records = []
    for time_s, prn, message_type, frame in zip(log.time_s, log.prn, log.types, log.frames, strict=True):
        week, time_of_week_s = divmod(int(time_s), WEEK_S)
        bits = bytes(frame[: COVERED_BYTES - 1]) + bytes([frame[COVERED_BYTES - 1] & 0xC0])
        record = _WRITTEN.pack(
            _WRITTEN_START, _FINE_TIME, week, 1000 * time_of_week_s, prn, message_type, bits
        )
        records += [record, _crc32(record).to_bytes(_CRC_BYTES, "little")]
    return b"".join(records)


NOVATEL = Make(
    name="NovAtel",
    needed="RAWSBASFRAME or RAWWAASFRAME",
    framing=Framing(  # one port may send both forms
        any_start=re.compile(_ANY_BINARY + b"|" + _ANY_ASCII, re.DOTALL),
        wanted_start=re.compile(_WANTED_BINARY + b"|" + _WANTED_ASCII, re.DOTALL),
        length=_length,
        checksum_passes=_checksum_passes,
    ),
    messages=_messages,
)
