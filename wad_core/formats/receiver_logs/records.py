"""What the makes share: records between other data, each with a checksum, and frames sent as words."""

import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from wad_core.arrays import take
from wad_core.sbas.frames import FRAME_BYTES, Frames
from wad_core.sbas.log import MessageLog
from wad_core.sbas.service import Service

LONGEST_RECORD = (1 << 16) + 300  # a length of 16 bits, and a header
_CHUNK_BYTES = 1 << 22


@dataclass(frozen=True)
class Framing:
    """How to find records."""

    any_start: re.Pattern[bytes]  # the start of any record, as far as its length
    wanted_start: re.Pattern[bytes]  # the same, of those that hold a frame or its time
    length: Callable[[bytes], int]  # the whole record's bytes, from its start
    checksum_passes: Callable[[bytes], bool]


class Collected:
    """The frames of a log as they are met, packed tightly, and a count of those that are of no use."""

    def __init__(self, service: Service = Service.L1) -> None:
        self.service = service  # the one wanted
        self.untimed = 0
        self.failing_crc = 0  # and left out, as their second cannot be told
        self.l5 = 0  # passed over, as L1 is wanted
        self.l1 = 0  # and the reverse
        self._time_s = array("q")
        self._prn = array("q")
        self._frames = bytearray()

    def add(self, time_s: int, prn: int, frame: bytes) -> None:
        """Keep a frame that left the GEO at T = `time_s`. One without its CRC is filled up with zeros."""
        self._time_s.append(time_s)
        self._prn.append(prn)
        self._frames += frame.ljust(FRAME_BYTES, b"\0")

    def log(self) -> MessageLog:
        """The frames kept, in the order of the file."""
        frames: Frames = np.array(self._frames, np.uint8).reshape(-1, FRAME_BYTES)
        frames[:, -1] &= 0xC0
        return MessageLog(
            np.array(self._time_s, np.int64), np.array(self._prn, np.int64), frames, self.service
        )


@dataclass(frozen=True)
class Make:
    """One maker's format."""

    name: str
    needed: str  # what the receiver must be told to record
    framing: Framing
    messages: Callable[[Iterator[bytes], Collected], MessageLog]  # from the sound, wanted records
    needed_for_l5: str | None = None  # None if its L5 frames are not read


def frame_of_words(words: bytes) -> bytes:
    """A frame from eight little-endian words, whose most significant bits were sent first."""
    swapped = array("I", words)
    swapped.byteswap()
    return swapped.tobytes()


def without_repeats(log: MessageLog) -> MessageLog:
    """Each frame once. A receiver logs it once for each channel that tracks the GEO."""
    order = np.lexsort((log.time_s, log.prn))
    ordered = take(log, order)
    same_slot = (np.diff(ordered.time_s) == 0) & (np.diff(ordered.prn) == 0)
    repeat = np.zeros(len(log), bool)
    repeat[order[1:]] = same_slot & (ordered.frames[1:] == ordered.frames[:-1]).all(axis=1)
    return take(log, ~repeat)


def wanted_records(stream: IO[bytes], framing: Framing) -> Iterator[tuple[int, bytes | None]]:
    """Each wanted record's offset and bytes; None for the bytes if its checksum fails.

    A recording may stop anywhere, so a record that the end of the file cuts short is no damage.
    """
    data, data_offset, at_end = b"", 0, False
    while not at_end:
        chunk = stream.read(_CHUNK_BYTES)
        data += chunk
        at_end = not chunk
        whole_before = len(data) if at_end else max(len(data) - LONGEST_RECORD, 0)
        position = 0
        while (start := framing.wanted_start.search(data, position)) and start.start() < whole_before:
            end = start.start() + framing.length(start.group())
            position = start.start() + 1  # a damaged length must not swallow the records behind it
            if end > len(data):
                continue
            record = data[start.start() : end]
            if framing.checksum_passes(record):
                position = end
                yield data_offset + start.start(), record
            else:
                yield data_offset + start.start(), None
        done = max(position, whole_before)
        data = data[done:]
        data_offset += done
