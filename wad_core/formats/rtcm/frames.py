"""The transport layer (RTCM 10403.2, section 4): 0xD3, six zero bits, ten of length, payload, CRC-24Q."""

import re
from dataclasses import dataclass, field

from wad_core.sbas.frames import crc24q

_START = re.compile(rb"\xd3(?:[\x00-\x03]|\Z)")
_HEADER_BYTES = 3
_CRC_BYTES = 3


@dataclass
class Counts:
    """What a stream has held so far."""

    frames: int = 0  # with a right CRC
    bad_frames: int = 0  # places where good frames gave way to something else
    skipped_bytes: int = 0  # outside good frames
    malformed: int = 0  # messages with a right CRC and impossible contents
    repeated: int = 0  # messages of an epoch that had been closed
    unfinished: int = 0  # epochs that were closed without their last message
    smoothed: int = 0  # epochs whose code the receiver has smoothed with the carrier
    refused: set[str] = field(default_factory=set)  # kinds of observations that cannot be used, by name


def frame(payload: bytes) -> bytes:
    """A payload of at most 1023 bytes, ready to be sent."""
    covered = b"\xd3" + len(payload).to_bytes(2) + payload
    return covered + int(crc24q(covered)).to_bytes(_CRC_BYTES)


def type_of(payload: bytes) -> int:
    """The message's number; 0 for a filler."""
    return int.from_bytes(payload[:2]) >> 4 if len(payload) >= 2 else 0


class Framer:
    """Finds the payloads in bytes that come in any pieces. It holds back less than one frame."""

    def __init__(self, counts: Counts) -> None:
        self._counts = counts
        self._held = b""
        self._in_step = False

    def feed(self, data: bytes) -> list[bytes]:
        """The payloads that these bytes complete."""
        return self._scan(self._held + data, wait=True)

    def flush(self) -> list[bytes]:
        """The payloads behind a false header, which would otherwise wait for up to a kilobyte more."""
        return self._scan(self._held, wait=False)

    def end(self) -> None:
        """Give up the frame that was begun."""
        self._skip(len(self._held))
        self._held = b""
        self._in_step = False

    def _scan(self, data: bytes, wait: bool) -> list[bytes]:
        payloads = []
        done = 0
        keep = len(data)  # where the first frame starts that may yet be completed
        at = 0
        while found := _START.search(data, at):
            start = found.start()
            stop = start + _HEADER_BYTES + int.from_bytes(data[start + 1 : start + 3]) + _CRC_BYTES
            at = start + 1
            if stop > len(data):
                keep = min(keep, start)
                if wait:
                    break
            elif crc24q(data[start:stop]) == 0:
                self._skip(start - done)
                self._in_step = True
                payloads.append(data[start + _HEADER_BYTES : stop - _CRC_BYTES])
                at = done = stop
                keep = len(data)
        self._skip(keep - done)
        self._held = data[keep:]
        self._counts.frames += len(payloads)
        return payloads

    def _skip(self, size: int) -> None:
        if size:
            self._counts.skipped_bytes += size
            self._counts.bad_frames += self._in_step
            self._in_step = False
