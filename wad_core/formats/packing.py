"""The files inside a file: gzip, compress, bzip2, xz, zip, tar and Hatanaka, nested in any order.

Each is told from its first bytes. Large contents go to temporary files, so memory does not follow size.
"""

import bz2
import codecs
import gzip
import lzma
import os
import shutil
import subprocess
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib import resources
from pathlib import Path
from typing import IO, Any, TypeAlias

import ncompress

from wad_core.errors import InputError
from wad_core.formats.notes import Notes
from wad_core.formats.rinex.compact import UnsupportedCompactRinex, decodable_parts
from wad_core.formats.text import MAX_TEXT_BYTES, decode_text, unreadable

MAX_UNPACKED_BYTES = 8 << 30  # a day of all systems at 1 Hz is about 1.5 GB
MAX_EXPANSION = 100  # RINEX packs by 4 to 15 times
MAX_NESTING = 6
HEAD_BYTES = 1 << 16

_ALWAYS_ALLOWED_BYTES = 64 << 20
_IN_MEMORY_BYTES = 32 << 20
_DAMAGE = (EOFError, OSError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

Wanted: TypeAlias = Callable[[str, bytes], bool]  # asked with a member's name and first bytes


@dataclass(frozen=True)
class Member:
    """One plain file. Its stream is open until the next member is asked for."""

    name: str  # the path, then the name within each archive
    head: bytes  # the first HEAD_BYTES
    stream: IO[bytes]
    notes: Notes

    def content(self) -> bytes:
        """All of a file that is small by nature."""
        content = self.stream.read(4 * MAX_TEXT_BYTES + 1)
        if len(content) > 4 * MAX_TEXT_BYTES:
            raise InputError(f"{self.name}: is over the limit of {MAX_TEXT_BYTES >> 18} MB. Split it by day.")
        return content


def members(path: Path, wanted: Wanted = lambda name, head: True) -> Iterator[Member]:
    """The plain files in `path`, which may be one itself. An unwanted one costs only its first bytes.

    Damaged data are given as far as they go, with a note; such a member is given even if it is empty.
    """
    try:
        file = path.open("rb")
    except OSError as error:
        raise unreadable(path, error) from error
    with file, _seekable(file, path) as stream:
        size = os.fstat(stream.fileno()).st_size
        yield from _Unpacker(path, size, wanted).members(Notes(str(path)), stream, 0)


@contextmanager
def _seekable(file: IO[bytes], path: Path) -> Iterator[IO[bytes]]:
    """The file itself, or a copy of what comes through a pipe."""
    if file.seekable():
        yield file
        return
    with tempfile.TemporaryFile() as copy:
        while piece := file.read(HEAD_BYTES):
            copy.write(piece)
            if copy.tell() > MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: is over the limit of {MAX_UNPACKED_BYTES >> 30} GB. Split it.")
        copy.flush()
        yield copy


def only_text(path: Path) -> str:
    """The text of a file that may be compressed; of an archive, its first file."""
    for member in members(path):
        member.notes.warn()
        return decode_text(member.content(), member.name)
    raise InputError(f"{path}: is an empty archive. Check the name.")


class _Unwanted(Exception):
    """Stops a decoder once the first bytes have shown that the rest is not needed."""


class _Sealed(Exception):
    """A zip entry that is sound, but that Python cannot open."""


class _Sink:
    """Where a decoder writes."""

    def __init__(
        self, file: IO[bytes], check: Callable[[int], None], wanted: Callable[[bytes], bool]
    ) -> None:
        self._file, self._check, self._wanted = file, check, wanted
        self._size = 0
        self.failure: Exception | None = None  # ours, as opposed to damage in what is being decoded

    def write(self, data: bytes) -> int:
        try:
            self._file.write(data)
            before, self._size = self._size, self._size + len(data)
            self._check(self._size)
            if before < HEAD_BYTES <= self._size and not self._wanted(_head(self._file)):
                raise _Unwanted
            if before < HEAD_BYTES:
                self._file.seek(0, os.SEEK_END)
        except (InputError, OSError, _Unwanted) as failure:
            self.failure = failure
            raise
        return len(data)

    def flush(self) -> None:
        self._file.flush()

    def drain(self, stream: Any) -> None:
        # Small reads, since a decoder that meets damage loses what it held of the read in hand.
        while piece := stream.read1(HEAD_BYTES):
            self.write(piece)


class _Unpacker:
    def __init__(self, path: Path, size: int, wanted: Wanted) -> None:
        self._path, self._wanted = path, wanted
        self._limit = min(max(MAX_EXPANSION * size, _ALWAYS_ALLOWED_BYTES), MAX_UNPACKED_BYTES)
        self._given = 0

    def members(self, notes: Notes, stream: IO[bytes], depth: int) -> Iterator[Member]:
        if depth > MAX_NESTING:
            raise InputError(f"{notes.name}: is packed over {MAX_NESTING} deep, the limit. Unpack it first.")
        head = _head(stream)
        if _is_archive(head):
            yield from self._archive(notes, stream, depth)
        elif not (self._needed(notes.name, head) or notes.sentences()):
            return
        elif decoder := _decoder(head):
            yield from self._decoded(notes, partial(decoder, stream), depth)
        else:
            self._given += stream.seek(0, os.SEEK_END)
            stream.seek(len(codecs.BOM_UTF8) * head.startswith(codecs.BOM_UTF8))
            yield Member(notes.name, head.removeprefix(codecs.BOM_UTF8), stream, notes)

    def _needed(self, name: str, head: bytes) -> bool:
        if _is_archive(head) or _decoder(head) not in (None, _hatanaka):  # Hatanaka leaves the header plain
            return True
        return self._wanted(name, head.removeprefix(codecs.BOM_UTF8))

    def _check(self, size: int) -> None:
        if self._given + size > self._limit:
            raise InputError(
                f"{self._path}: unpacks to over {self._limit >> 20} MB; the limit is {MAX_EXPANSION} times "
                f"a file's size, and {MAX_UNPACKED_BYTES >> 30} GB. If it is sound, unpack or split it first."
            )

    def _decoded(self, notes: Notes, decode: Callable[[_Sink], None], depth: int) -> Iterator[Member]:
        with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as plain:
            sink = _Sink(plain, self._check, partial(self._needed, notes.name))
            try:
                decode(sink)
            except _Sealed:
                notes.add("is encrypted, or zipped by a rare method, and is passed over; unpack it first")
            except UnsupportedCompactRinex as cause:
                notes.add(str(cause))
            except (*_DAMAGE, tarfile.TarError, _Unwanted):
                if sink.failure is None:
                    notes.add("the compressed data are cut short or damaged; read as far as possible")
            if sink.failure is None:
                yield from self.members(notes, plain, depth + 1)
            elif not isinstance(sink.failure, _Unwanted):
                raise sink.failure

    def _archive(self, notes: Notes, stream: IO[bytes], depth: int) -> Iterator[Member]:
        for name, opener in _entries(stream, notes):
            inner = Notes(f"{notes.name}/{''.join(filter(str.isprintable, name))}")
            yield from self._decoded(inner, partial(_copy, opener), depth)
        if notes.sentences():
            stream.seek(0, os.SEEK_END)
            yield Member(notes.name, b"", stream, notes)


def _head(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    head = stream.read(HEAD_BYTES)
    stream.seek(0)
    return head


def _is_archive(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06")) or head[257:262] == b"ustar"


def _entries(stream: IO[bytes], notes: Notes) -> Iterator[tuple[str, Callable[[], Any]]]:
    """The regular files of an archive. Nothing is extracted by name, so names and links can do no harm."""
    try:
        if _head(stream)[257:262] == b"ustar":
            with tarfile.open(fileobj=stream, mode="r:") as tar:
                yield from ((each.name, partial(tar.extractfile, each)) for each in tar if each.isfile())
        else:
            with zipfile.ZipFile(stream) as archive:
                yield from ((each.filename, partial(_unzip, archive, each)) for each in archive.infolist())
    except (*_DAMAGE, tarfile.TarError):
        notes.add("the archive is cut short or damaged; read as far as possible")


def _unzip(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> IO[bytes]:
    try:
        return archive.open(entry)
    except RuntimeError:  # a password, or Deflate64, which Windows uses for large files
        raise _Sealed from None


def _copy(opener: Callable[[], Any], sink: _Sink) -> None:
    with opener() as stream:
        sink.drain(stream)


def _decoder(head: bytes) -> Callable[[IO[bytes], _Sink], None] | None:
    for magic, module in ((b"\x1f\x8b", gzip), (b"BZh", bz2), (b"\xfd7zXZ\x00", lzma)):
        if head.startswith(magic):
            return partial(_stream, module.open)
    if head.startswith(b"\x1f\x9d"):
        return _compress
    if b"RINEX" not in head[:400].replace(b"\x00", b""):
        return None
    if b"\x00" in head[:20] or (b"\r" in head[:200] and b"\n" not in head[:400]):
        return _resaved
    return _hatanaka if b"COMPACT RINEX" in head[:80] else None


def _stream(opener: Callable[[IO[bytes]], Any], source: IO[bytes], sink: _Sink) -> None:
    _copy(partial(opener, source), sink)


def _resaved(source: IO[bytes], sink: _Sink) -> None:
    """RINEX that an editor saved as UTF-16, or with bare carriage returns."""
    sink.write(decode_text(source.read(4 * MAX_TEXT_BYTES), "").encode("latin-1", "replace"))
    if source.read(1):
        raise EOFError


def _compress(source: IO[bytes], sink: _Sink) -> None:
    """Unix compress. The library keeps other threads waiting, so gzip does it where it is installed."""
    if program := shutil.which("gzip"):
        _filter([program, "-dc"], source, sink)
    else:
        ncompress.decompress(source, sink)


def _hatanaka(source: IO[bytes], sink: _Sink) -> None:
    """Run the hatanaka package's decoder directly: its wrapper keeps nothing of a file with a cut end."""
    program = resources.files("hatanaka.bin") / ("crx2rnx.exe" if os.name == "nt" else "crx2rnx")
    command = [str(program), "-", "-s"]  # -s: after a damaged epoch, go on from the next restart
    damaged = False
    for part in decodable_parts(source):
        try:
            _filter(command, part, sink)
        except EOFError:  # the files that follow are sound
            damaged = True
    if damaged:
        raise EOFError


def _filter(command: list[str], source: IO[bytes], sink: _Sink) -> None:
    descriptor = source.fileno()
    source.flush()
    os.lseek(descriptor, 0, os.SEEK_SET)
    with subprocess.Popen(
        command, stdin=descriptor, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as run:
        try:
            sink.drain(run.stdout)
        except BaseException:
            run.kill()
            raise
    if run.returncode:
        raise EOFError
