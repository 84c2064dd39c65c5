"""u-blox's UBX: frames in RXM-SFRBX or the older RXM-SFRB, and the time from the epochs around them."""

import re
import struct
from array import array
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import accumulate

import numpy as np

from wad_core.arrays import take
from wad_core.formats.receiver_logs.records import Collected, Framing, Make, frame_of_words, without_repeats
from wad_core.formats.receiver_logs.ublox_timing import UNKNOWN, sending_times_s
from wad_core.gnss.time import DAY_S, WEEK_S
from wad_core.sbas.frames import crc_passes, has_l1_preamble
from wad_core.sbas.indicators import GEO_PRNS
from wad_core.sbas.log import MessageLog

_HEADER_BYTES = 6  # sync, class, id, length
_CHECKSUM_BYTES = 2
_SHORT_RECORD = 200  # bytes, up to which plain Python sums faster than numpy

_RXM_SFRBX = b"\x02\x13"
_RXM_SFRB = b"\x02\x11"
_RXM_RAWX = b"\x02\x15"
_RXM_RAW = b"\x02\x10"
_NAV_TIMEGPS = b"\x01\x20"
_NAV_SOL = b"\x01\x06"
_NAV_PVT = b"\x01\x07"
_WANTED = (  # class and id, then the lengths that hold the fields read here
    _RXM_SFRBX + rb"[\x28-\x48]\x00\x01",  # and the system is SBAS: QZSS's L1S looks alike
    _RXM_SFRB + rb"\x2a\x00",
    _RXM_RAWX + rb"(?:[\x10-\xff]\x00|.[\x01-\x1f])",
    _RXM_RAW + rb"(?:[\x08-\xff]\x00|.[\x01-\x1f])",
    _NAV_TIMEGPS + rb"\x10\x00",
    _NAV_SOL + rb"\x34\x00",
    _NAV_PVT + rb"[\x54\x5c]\x00",
)
_L1_SIGNAL = 0
_GPS_ORIGIN = date(1980, 1, 6)


def _length(start: bytes) -> int:
    return _HEADER_BYTES + int.from_bytes(start[4:6], "little") + _CHECKSUM_BYTES


def _checksum_passes(record: bytes) -> bool:
    """Fletcher's checksum: the sum of the bytes, and the sum of their running sums."""
    covered = record[2:-_CHECKSUM_BYTES]
    if len(covered) <= _SHORT_RECORD:
        total, total_of_sums = sum(covered), sum(accumulate(covered))
    else:
        sums = np.frombuffer(covered, np.uint8).cumsum(dtype=np.uint8)
        total, total_of_sums = int(sums[-1]), int(sums.sum(dtype=np.uint8))
    return (total & 0xFF, total_of_sums & 0xFF) == (record[-2], record[-1])


def _epoch_s(kind: bytes, payload: bytes) -> float | None:
    """The GPS time of a record that marks an epoch, if the receiver knew it."""
    known = True
    if kind == _RXM_RAWX:
        time_of_week_s, week = struct.unpack_from("<dH", payload)
    elif kind == _RXM_RAW:
        time_of_week_ms, week = struct.unpack_from("<ih", payload)
        time_of_week_s = time_of_week_ms / 1000
    elif kind == _NAV_PVT:
        time_of_week_ms, year, month, day, flags = struct.unpack_from("<IHBB3xB", payload)
        time_of_week_s = time_of_week_ms / 1000
        week = _week_of_date(year, month, day, time_of_week_s)
        known = flags & 0b11 == 0b11  # validDate and validTime
    else:
        time_of_week_ms, week, flags = struct.unpack_from("<I4xhxB", payload)
        time_of_week_s = time_of_week_ms / 1000
        week_and_time_valid = 0b0011 if kind == _NAV_TIMEGPS else 0b1100
        known = flags & week_and_time_valid == week_and_time_valid
    if known and week > 0 and 0 <= time_of_week_s <= WEEK_S:
        return float(week * WEEK_S + time_of_week_s)
    return None


def _week_of_date(year: int, month: int, day: int, time_of_week_s: float) -> int:
    """The GPS week that puts a time nearest to a UTC date; 0 if there is no such date."""
    try:
        date_s = (date(year, month, day) - _GPS_ORIGIN).days * DAY_S
    except ValueError:
        return 0
    return round((date_s - time_of_week_s) / WEEK_S)


def _old_frame(words: bytes) -> bytes:
    """RXM-SFRB keeps a frame's last 26 bits at the low end of the eighth word."""
    last_word = int.from_bytes(words[28:32], "little") << 6 & 0xFFFF_FFFF
    return frame_of_words(words[:28] + last_word.to_bytes(4, "little"))


def _messages(records: Iterator[bytes], collected: Collected) -> MessageLog:
    epochs_s = array("d")
    for record in records:
        kind, payload = record[2:4], record[_HEADER_BYTES:-_CHECKSUM_BYTES]
        if kind not in (_RXM_SFRBX, _RXM_SFRB):
            if (epoch_s := _epoch_s(kind, payload)) is not None:
                epochs_s.append(epoch_s)
        elif kind == _RXM_SFRBX and payload[2] != _L1_SIGNAL:
            collected.l5 += 1
        elif (prn := payload[1]) in GEO_PRNS:
            frame = frame_of_words(payload[8:40]) if kind == _RXM_SFRBX else _old_frame(payload[2:34])
            collected.add(len(epochs_s), prn, frame)  # the count of earlier epochs stands in for the time

    log = collected.log()
    sound = crc_passes(log.frames) & has_l1_preamble(log.frames)  # the preamble is needed for the time
    collected.failing_crc += int((~sound).sum())
    log = without_repeats(take(log, sound))
    time_s = sending_times_s(log.prn, log.frames[:, 0], log.time_s, np.array(epochs_s))
    collected.untimed += int((time_s == UNKNOWN).sum())
    return take(replace(log, time_s=time_s), time_s != UNKNOWN)


UBLOX = Make(
    name="u-blox",
    needed="RXM-SFRBX with SBAS enabled, and RXM-RAWX, NAV-TIMEGPS or NAV-PVT every second",
    framing=Framing(
        any_start=re.compile(rb"\xb5\x62.{4}", re.DOTALL),
        wanted_start=re.compile(rb"\xb5\x62(?:" + b"|".join(_WANTED) + b")", re.DOTALL),
        length=_length,
        checksum_passes=_checksum_passes,
    ),
    messages=_messages,
)
