"""Finding the logs in the files, archives and folders that a user names."""

import logging
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from wad_core.errors import InputError
from wad_core.formats.message_logs_file import LogFile, NoMessages, OtherService, in_time_order
from wad_core.formats.message_logs_limits import JunkLimit
from wad_core.formats.message_logs_text import GIVE_A_LOG, read_text_log, starts_as_text_log
from wad_core.formats.packing import Member, members
from wad_core.formats.receiver_logs.reading import make_of, read_receiver_log
from wad_core.formats.text import unreadable
from wad_core.sbas.log import MessageLog
from wad_core.sbas.service import Service

LogPaths: TypeAlias = Path | str | Sequence[Path | str]  # files, archives and folders

_LOG_NAME = re.compile(r"\.(ems|sbs|(\d\d)?b|ubx|sbf|\d\d_|gps)(\.(gz|z|bz2|xz))*$", re.IGNORECASE)
_SEARCHED_BYTES = 16 << 20  # a receiver may send NMEA for a long time before its first binary record
_NAMES_SHOWN = 3


def log_paths(given: LogPaths) -> list[Path]:
    """The paths, each once, in an order that does not depend on the one given."""
    paths = [given] if isinstance(given, str | os.PathLike) else given
    if not paths:
        raise InputError("No message log is given. Name a file or a folder.")
    return sorted(set(map(Path, paths)))


def name_of(given: LogPaths) -> str:
    """What to call the logs in a message to the user."""
    paths = log_paths(given)
    if len(paths) > _NAMES_SHOWN:
        return f"{paths[0]} and {len(paths) - 1} more"
    return ", ".join(map(str, paths))


def read_log_files(given: LogPaths, service: Service = Service.L1) -> list[LogFile]:
    """Each log with its damage. Raises InputError for a path that yields no message of the service.

    What is no log is passed over in a folder or an archive. A log without messages is returned empty,
    with the cause as its damage.
    """
    paths = log_paths(given)
    read: dict[Path, list[LogFile | NoMessages]] = {}  # by real path, so that no file counts twice
    for path in paths:
        found: list[LogFile | NoMessages] = []
        for file in _files_in(path) if path.is_dir() else [path]:
            real_path = Path(os.path.realpath(file))
            if not read.get(real_path):
                read[real_path] = list(_logs_in(file, service, named=file == path))
            found += read[real_path]
        empty_hour = len(paths) > 1 and path.is_file() and not path.stat().st_size
        if not empty_hour:
            _require_messages(found, str(path))
    everything = [each for found in read.values() for each in found]
    _require_messages(everything, name_of(paths))
    return list(_with_failures_as_damage(everything, service))


def has_log_name(name: str) -> bool:
    """Whether a file's name ends as those of message logs do."""
    return _LOG_NAME.search(name) is not None


def is_log(path: Path) -> bool:
    """Whether a path is a file, packed or not, that holds message logs and nothing else."""
    logs: list[str] = []

    def note(name: str, head: bytes) -> bool:
        if _starts_as_log(head):
            logs.append(name)
        elif head:  # a zip's folders are empty members
            raise NoMessages(name, "is no log", GIVE_A_LOG)
        return False

    with suppress(InputError):
        if path.is_file():
            list(members(path, note))
        return bool(logs)
    return False


def _files_in(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise unreadable(Path(error.filename), error)

    visited: set[str] = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if os.path.realpath(parent) in visited:
            folders.clear()
            continue
        visited.add(os.path.realpath(parent))
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            file = Path(parent, name)
            broken_link = has_log_name(name) and not file.exists()  # opening it gives the error
            if not name.startswith(".") and (file.is_file() or broken_link):
                yield file


def _starts_as_log(head: bytes) -> bool:
    return starts_as_text_log(head) or make_of(head) is not None


def _logs_in(path: Path, service: Service, named: bool) -> Iterator[LogFile | NoMessages]:
    def wanted(name: str, head: bytes) -> bool:
        if named and name == str(path):
            return True
        hidden = Path(name).name.startswith(".")  # such as the ._h01.ems that macOS adds to an archive
        return not hidden and (has_log_name(name) or _starts_as_log(head))

    limit = JunkLimit(path)
    for member in members(path, wanted):
        packing_damaged = bool(member.notes.sentences())
        if wanted(member.name, member.head) or (packing_damaged and not member.head):
            try:
                yield replace(
                    _read(member, limit, service), cut_short=packing_damaged, name=member.name, path=path
                )
            except NoMessages as failure:
                yield failure.with_traceback(None)


def _read(member: Member, limit: JunkLimit, service: Service) -> LogFile:
    if not starts_as_text_log(member.head):
        start = member.stream.tell()
        make = make_of(member.head) or make_of(member.stream.read(_SEARCHED_BYTES))
        member.stream.seek(start)
        if make:
            return read_receiver_log(make, member, limit, service)
    return read_text_log(member, limit, service)


def _require_messages(found: Sequence[LogFile | NoMessages], name: str) -> None:
    failures = [each for each in found if isinstance(each, NoMessages)]
    if not found:
        raise InputError(f"{name}: holds no message log. {GIVE_A_LOG}")
    if len(failures) == len(found):
        raise next((each for each in failures if isinstance(each, OtherService)), failures[0])


def _with_failures_as_damage(found: Sequence[LogFile | NoMessages], service: Service) -> Iterator[LogFile]:
    for each in found:
        if isinstance(each, OtherService):
            logging.getLogger(__name__).warning(f"{each.name}: {each.cause}; passed over.")
        elif isinstance(each, NoMessages):
            yield replace(in_time_order(MessageLog.empty(service), damage=[each.cause]), name=each.name)
        else:
            yield each
