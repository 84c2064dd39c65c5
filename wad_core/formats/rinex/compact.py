"""Compact RINEX (Hatanaka) as its bundled decoder needs it: one file at a time, of version 3.0 at most."""

import os
import re
import tempfile
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import IO

MAX_JOINED_FILES = 3000  # a month of 15-minute files; each one costs a start of the decoder

_MARK = b"COMPACT RINEX FORMAT"
_MARK_COLUMN = 20
_CHUNK_BYTES = 1 << 20
_LONGEST_LINE_BYTES = 1 << 16
_FLAG_AND_COUNT = slice(31, 35)  # of an epoch line


class UnsupportedCompactRinex(Exception):
    """Says why a file that may be sound cannot be decoded."""


def decodable_parts(source: IO[bytes]) -> Iterator[IO[bytes]]:
    """Each of the files that were joined end to end in `source`. One is open until the next is asked for."""
    starts = sorted({0, *islice(_header_offsets(source), MAX_JOINED_FILES + 1)})
    if len(starts) > MAX_JOINED_FILES:
        raise UnsupportedCompactRinex(
            f"joins over {MAX_JOINED_FILES} Hatanaka files, the limit, and is passed over; give them apart"
        )
    size = source.seek(0, os.SEEK_END)
    for start, stop in pairwise([*starts, size]):
        has_picoseconds = _version(source, start) == "3.1"
        if len(starts) == 1 and not has_picoseconds:
            yield source
            return
        lines = _lines(source, start, stop)
        with tempfile.TemporaryFile() as part:
            part.writelines(_as_version_3_0(lines) if has_picoseconds else lines)
            yield part


def _header_offsets(source: IO[bytes]) -> Iterator[int]:
    """Where each file begins. That may be in mid-line, after a file that was cut."""
    offset = 0
    while True:
        source.seek(offset)
        chunk = source.read(_CHUNK_BYTES + len(_MARK) - 1)
        if not chunk:
            return
        for mark in re.finditer(_MARK, chunk):
            start = offset + mark.start() - _MARK_COLUMN
            source.seek(max(start, 0))
            if start >= 0 and re.fullmatch(rb"\d\.\d +", source.read(_MARK_COLUMN)):  # not in a comment
                yield start
        offset += _CHUNK_BYTES


def _version(source: IO[bytes], start: int) -> str:
    source.seek(start)
    found = re.match(rb"\d\.\d", source.read(3))
    version = found[0].decode() if found else ""
    if version not in ("", "1.0", "3.0", "3.1"):
        raise UnsupportedCompactRinex(
            f"is Compact RINEX {version}, of which only 1.0, 3.0 and 3.1 are read; expand it with CRX2RNX"
        )
    return version


def _lines(source: IO[bytes], start: int, stop: int) -> Iterator[bytes]:
    source.seek(start)
    left = stop - start
    while line := source.readline(min(left, _LONGEST_LINE_BYTES)):
        left -= len(line)
        yield line


def _as_version_3_0(lines: Iterator[bytes]) -> Iterator[bytes]:
    """Version 3.1 only adds the epoch's picoseconds, after a blank on the line of the clock offset.

    They are dropped: a satellite moves less than a millimetre in the 100 ns that they can amount to.
    """
    yield b"3.0" + next(lines)[3:]
    for line in lines:
        yield line
        if b"END OF HEADER" in line:
            break
    flag_and_count = b"    "
    records_left = 0
    for line in lines:
        yield line
        restarts = line.startswith(b">")
        if records_left and not restarts:
            records_left -= 1
        elif not line.startswith(b"&"):  # which marks a line that is reserved for later use
            change = line.rstrip(b"\r\n")[_FLAG_AND_COUNT]
            flag_and_count = _changed(b"    " if restarts else flag_and_count, change)
            count = flag_and_count[1:].strip()
            records_left = int(count) if count.isdigit() else 0
            if flag_and_count[:1] in b"01" and (clock := next(lines, b"")):  # an event has no clock line
                yield re.sub(rb" [^\r\n]*", b"", clock)


def _changed(before: bytes, change: bytes) -> bytes:
    """Hatanaka's difference of texts: a blank keeps the character, and & makes it a blank."""
    pairs = zip(before, change.ljust(len(before)), strict=True)
    return bytes(old if new == ord(" ") else new for old, new in pairs).replace(b"&", b" ")
