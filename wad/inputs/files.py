"""Finding a run's files, and telling whose observations each one holds."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import TypeVar

from wad_core.errors import InputError
from wad_core.formats.stations import is_station_id, station_key
from wad_core.formats.text import unreadable
from wad_core.progress import Progress

T = TypeVar("T")

_MAX_THREADS = 4
_STANDARD_NAME = re.compile(
    r"(?i)\w{4}(\d{3}[a-x0](\d\d)?\.\d\d[odnp]|\d\d[A-Z]{3}_[RSU]_\d{11}_.*\.(rnx|crx))"
)
_OBSERVATION_NAME = re.compile(r"(?i)(\.\d\d[od]|\.obs|\.crx|(?<!N)\.rnx)(\.|$)")


@dataclass(frozen=True)
class InputFile:
    """A file among DATA."""

    path: Path
    label: str  # its name within the folder that was given, which does not depend on where that is
    named: bool  # it was given itself, not found in a folder

    def should_be_rinex(self) -> bool:
        """Whether passing it over deserves a word."""
        return self.named or has_rinex_name(self.path.name)


def has_rinex_name(file: str) -> bool:
    """Whether a file is named as the standard names observations and navigation."""
    return _STANDARD_NAME.match(PurePath(file).name) is not None


def has_observation_name(file: str) -> bool:
    """Whether a file's ending is one that observations have."""
    return _OBSERVATION_NAME.search(PurePath(file).name) is not None


def find_files(data: Sequence[Path]) -> list[InputFile]:
    """Every file given or in the folders given, once, in an order that does not depend on that of `data`."""
    found: dict[Path, InputFile] = {}
    for path in map(Path, data):
        if path.is_dir():
            for file in _walk(path, set()):
                found.setdefault(file.resolve(), InputFile(file, file.relative_to(path).as_posix(), False))
        elif path.is_file():
            found[path.resolve()] = InputFile(path, path.name, True)
        else:
            cause = "is not a regular file" if path.exists() else "there is no such file or folder"
            raise InputError(f"{path}: {cause}. Check the path.")
    return sorted(found.values(), key=lambda file: (file.path.name, file.label, file.path))


def _walk(folder: Path, visited: set[Path]) -> Iterator[Path]:
    visited.add(folder.resolve())
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError as error:
        raise unreadable(folder, error) from error
    for entry in entries:
        if entry.is_file():
            yield entry
        elif entry.is_dir() and entry.resolve() not in visited:
            yield from _walk(entry, visited)
        elif not entry.exists() and has_rinex_name(entry.name):
            raise InputError(f"{entry}: is a link to a file that does not exist. Restore or remove it.")


def for_each(files: Sequence[InputFile], job: Callable[[InputFile], T], progress: Progress) -> Iterator[T]:
    """The job's results in the files' order. Threads suffice: decoders and numpy do the work."""
    sizes = [file.path.stat().st_size + 1 for file in files]
    done, total = 0, sum(sizes)
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_THREADS))
    try:
        progress("Reading", 0.0)
        for size, result in zip(sizes, pool.map(job, files), strict=True):
            done += size
            progress("Reading", done / total)
            yield result
    finally:
        pool.shutdown(cancel_futures=True)


def checksum(path: Path) -> str:
    """SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def listed_owner(marker: str, file: str, ids: Sequence[str]) -> str | None:
    """The station among `ids` that the marker names or, failing that, the start of the file's name.

    Of stations that share a code it is any one: `wad.inputs.sites` tells them apart once the files are read.
    """
    by_key = {station_key(each): each for each in ids}
    if marker and station_key(marker) in by_key:
        return by_key[station_key(marker)]
    name = PurePath(file).name.upper()
    starts = [each for key, each in by_key.items() if name.startswith((key, each.upper()))]
    if marker and name.startswith(marker.upper()) and not has_rinex_name(name):
        starts = [each for each in starts if len(each) > len(marker)]  # ST10, in st10.rnx, is not ST1
    return max(starts, key=len, default=None)


def own_name(marker: str, file: str) -> str:
    """The id of a station that no list names."""
    name = PurePath(file).name
    if re.fullmatch(r"\w{4}", station_key(marker), re.ASCII):
        return station_key(marker)
    if has_rinex_name(name):
        return name[:4].upper()
    if is_station_id(marker) and " " not in marker:
        return marker.upper()
    return re.sub(r"\W+", "_", name.partition(".")[0])[:60].upper() or "STATION"
