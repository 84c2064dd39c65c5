"""Getting what is wanted from the first mirror that has it, with retries, a cache, and no bad file left."""

import gzip
import os
import shutil
import threading
import time
import urllib.parse
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from contextlib import closing
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import TypeVar

from wad.archives.layouts import LOGIN_HOSTS, Folder, Place, Want
from wad.archives.logins import Login, read_logins
from wad.archives.servers import Forbidden, Missing, Refused, Server, Trouble, WebServer
from wad_core.errors import InputError
from wad_core.files import replacing
from wad_core.formats.packing import members
from wad_core.formats.rinex.header import kind_of
from wad_core.formats.surveys import is_survey, parse_surveys
from wad_core.gnss.time import DAY_S, parse_iso

T = TypeVar("T")

MAX_DOWNLOAD_BYTES = 2 << 30

_SLOWEST_BYTES_S = 1000
_FAILURES_TO_GIVE_UP = 3  # files in a row on one server
_HOLDS: dict[Folder, Callable[[bytes], bool]] = {
    "obs": lambda head: kind_of(head) == "observation",
    "nav": lambda head: kind_of(head) == "navigation",
    "coordinates": is_survey,
}


@dataclass(frozen=True)
class Transfer:
    """How to download."""

    mirrors: tuple[str, ...] = ()  # roots that replace the archive's own
    cache: Path | None = None  # shared between output folders
    jobs: int = 4
    timeout_s: float = 30.0
    retries: int = 2
    first_pause_s: float = 1.0  # doubles with each retry


@dataclass
class DownloadOutcome:
    """What became of a Want."""

    want: Want
    files: list[Path] = field(default_factory=list)
    downloaded: int = 0  # the others were at hand
    troubles: dict[str, str] = field(default_factory=dict)  # by server
    may_pass: bool = False  # some trouble was no refusal, so a later try may succeed
    sites: set[str] = field(default_factory=set)  # the long names that listings have for the station


class _BadFile(Trouble):
    """The server works, but what it sent is not what its name says."""


@dataclass(frozen=True)
class _Listing:
    """A server's answer on what a folder holds."""

    names: list[str] | None = None  # None if it gave no listing
    forbidden: str = ""  # the cause, if it withheld one


class Downloader:
    """Fetches into `out`. `get` may be called from several threads."""

    def __init__(self, out: Path, transfer: Transfer) -> None:
        self._out, self._transfer = out, transfer
        self._servers: dict[str, Server] = {}
        self._opening = threading.Lock()
        self._listings: dict[tuple[str, str], _Listing] = {}
        self._listing: dict[tuple[str, str], threading.Lock] = defaultdict(threading.Lock)
        self._failures: Counter[str] = Counter()
        self._last_failure: dict[str, Trouble] = {}
        self._logins = read_logins()
        self._closed = threading.Event()

    def close(self) -> None:
        """Stop the downloads under way."""
        self._closed.set()
        for server in list(self._servers.values()):
            server.close()

    def get(self, want: Want) -> DownloadOutcome:
        """Take it from the output folder, the cache or a server, in that order."""
        outcome, folder = DownloadOutcome(want), self._out / want.folder
        if self._transfer.cache is not None:
            for file in _at_hand(want, self._transfer.cache / want.folder):
                if not _is_sound(want, folder / file.name):
                    _copy(file, folder / file.name)
        for place in () if _is_complete(want, _at_hand(want, folder)) else filter(self._is_open, want.places):
            try:
                if self._take(want, place, outcome):
                    break
            except Trouble as trouble:
                outcome.troubles.setdefault(place.root, str(trouble))
                outcome.may_pass |= not isinstance(trouble, Refused)
        outcome.files = _at_hand(want, folder)
        return outcome

    def _is_open(self, place: Place) -> bool:
        """An archive that is known to want a login is asked only by those who have one."""
        named_by_user = place.root in self._transfer.mirrors
        return named_by_user or place.root not in LOGIN_HOSTS or LOGIN_HOSTS[place.root] in self._logins

    def _take(self, want: Want, place: Place, outcome: DownloadOutcome) -> bool:
        """Whether the search ends at this place."""
        folder = self._out / want.folder
        forbidden: dict[str, str] = {}  # the cause, by file name
        download = partial(self._download, want, place, outcome, forbidden)
        if not any(map(download, place.guesses)):
            listing = self._listed(place)
            outcome.sites |= want.sites(listing.names or ())
            names = want.chosen(name for name in listing.names or () if name not in place.guesses)
            # Hours that are at hand stay, while a year's coordinate file grows from day to day.
            names = [
                name for name in names if want.folder == "coordinates" or not _is_sound(want, folder / name)
            ]
            downloaded = [name for name in names if download(name)]
            if cause := _withheld(forbidden, listing):
                outcome.troubles.setdefault(place.root, cause)
            if not downloaded:
                return False
        return want.is_whole([file.name for file in _at_hand(want, folder)])

    def _server(self, place: Place) -> Server:
        with self._opening:
            if place.root not in self._servers:
                self._servers[place.root] = _opened(place.root, self._transfer.timeout_s, self._logins)
            return self._servers[place.root]

    def _listed(self, place: Place) -> _Listing:
        key = place.root, place.folder
        with self._listing[key]:
            if key not in self._listings:
                try:
                    names = self._tried(place, partial(self._server(place).names, place.folder))
                    self._listings[key] = _Listing(names)
                except Forbidden as refusal:
                    self._listings[key] = _Listing(forbidden=str(refusal))
                except Missing:
                    self._listings[key] = _Listing()
            return self._listings[key]

    def _download(
        self, want: Want, place: Place, outcome: DownloadOutcome, forbidden: dict[str, str], name: str
    ) -> bool:
        target = self._out / want.folder / name
        try:
            self._tried(place, partial(self._transfer_file, want, place, target))
        except Forbidden as refusal:
            forbidden[name] = str(refusal)
            return False
        except Missing:
            return False
        except _BadFile as bad:
            outcome.troubles[place.root] = str(bad)
            outcome.may_pass = True
            return False
        if self._transfer.cache is not None:
            _copy(target, self._transfer.cache / want.folder / name)
        outcome.downloaded += 1
        return True

    def _transfer_file(self, want: Want, place: Place, target: Path) -> None:
        pieces, began_s = self._server(place).read(f"{place.folder}/{target.name}"), time.monotonic()
        with replacing(target) as scratch:
            with closing(pieces), scratch.open("wb") as file:
                for piece in pieces:
                    file.write(piece)
                    if self._closed.is_set():
                        raise CancelledError
                    if file.tell() > MAX_DOWNLOAD_BYTES:
                        raise _BadFile(f"{target.name} is over the limit of {MAX_DOWNLOAD_BYTES >> 30} GB")
                    if (
                        time.monotonic() - began_s
                        > 2 * self._transfer.timeout_s + file.tell() / _SLOWEST_BYTES_S
                    ):
                        raise Trouble("the transfer is too slow")
            if not _is_sound(want, scratch):
                raise _BadFile(f"{target.name} is damaged, or not what its name says")

    def _tried(self, place: Place, action: Callable[[], T]) -> T:
        """The action's result, after retries. A server that keeps failing is left alone."""
        retry = 0
        while not self._closed.is_set():
            if self._failures[place.root] >= _FAILURES_TO_GIVE_UP:
                if isinstance(last := self._last_failure[place.root], Refused):
                    raise Refused(str(last))
                raise Trouble("it keeps failing, and is not asked again")
            try:
                result = action()
            except Missing:
                self._failures[place.root] = 0
                raise
            except Trouble as trouble:
                if retry == self._transfer.retries or isinstance(trouble, Refused):
                    self._last_failure[place.root] = trouble
                    self._failures[place.root] += not isinstance(trouble, _BadFile)
                    raise
                self._closed.wait(max(trouble.wait_s, self._transfer.first_pause_s * 2**retry))
                retry += 1
            else:
                self._failures[place.root] = 0
                return result
        raise CancelledError


def checked_root(url: str) -> str:
    """A mirror's address with a closing slash."""
    if "@" in url:
        raise InputError("--mirror: an address must not hold a login. Put that in ~/.netrc.")
    try:
        parts = urllib.parse.urlsplit(url.strip())
        sound = parts.scheme in ("http", "https", "sftp") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or "?" in url or "#" in url:
        raise InputError(
            f"--mirror: {url!r} is not a folder's address. Start it with https://, http:// or sftp://."
        )
    return parts.geturl().rstrip("/") + "/"


def _withheld(forbidden: Mapping[str, str], listing: _Listing) -> str:
    """Why a wanted file may have been withheld; empty if it is simply not there.

    A bucket can answer 403 for a key that does not exist, which its listing then shows.
    """
    for name, cause in forbidden.items():
        if listing.names is None or name in listing.names:
            return cause
    return listing.forbidden and f"listing the folder: {listing.forbidden}"


def _opened(root: str, timeout_s: float, logins: Mapping[str, Login]) -> Server:
    if not root.startswith("sftp:"):
        return WebServer(root, timeout_s, logins)
    from wad.archives.sftp import SftpServer  # slow to import

    return SftpServer(root, timeout_s)


def _at_hand(want: Want, folder: Path) -> list[Path]:
    """The sound files in a local folder that are what is wanted."""
    names = set(os.listdir(folder)) if folder.is_dir() else set()
    while damaged := [name for name in want.chosen(names) if not _is_sound(want, folder / name)]:
        names -= set(damaged)
    return [folder / name for name in want.chosen(names)]


def _is_complete(want: Want, files: list[Path]) -> bool:
    """Whether a server can have nothing better."""
    if want.folder != "coordinates" or not files:
        return want.is_whole([file.name for file in files])
    noon_s = parse_iso(want.day.isoformat()) + DAY_S / 2
    surveys = [survey for member in members(files[0]) for survey in parse_surveys(member)]
    return any(survey.age_s(noon_s) < (DAY_S if survey.of_antenna else 7 * DAY_S) for survey in surveys)


def _is_sound(want: Want, file: Path) -> bool:
    if not file.is_file():
        return False
    status = file.stat()
    return _holds(want.folder, file, (status.st_ino, status.st_size, status.st_mtime_ns))


@lru_cache(4096)
def _holds(folder: Folder, file: Path, version: tuple[int, ...]) -> bool:
    """Whether the file is of its kind and arrived whole; flaws that were packed into it do not count."""
    try:
        found = [(_HOLDS[folder](member.head), member.notes.sentences()) for member in members(file)]
        if any(notes for _, notes in found):
            with gzip.open(file) as stream:
                stream.seek(0, os.SEEK_END)
    except (InputError, OSError, EOFError, zlib.error):
        return False
    return any(right for right, _ in found)


def _copy(source: Path, target: Path) -> None:
    with replacing(target) as scratch:
        shutil.copyfile(source, scratch)
