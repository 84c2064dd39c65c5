"""The broadcast as an EMS file for each hour, which survives a kill and a full disk."""

import logging
import os
import re
from contextlib import suppress
from io import FileIO
from pathlib import Path

import numpy as np

from wad_core.arrays import take
from wad_core.formats.message_logs_syntax import EMS
from wad_core.gnss.time import iso, to_datetime
from wad_core.sbas.log import MessageLog

_LOG = logging.getLogger(__name__)
_HOUR_S = 3600
_PRN_AND_TAG = re.compile(rb"^\d{3}(?: \d\d){6}(?= )", re.MULTILINE)


class HourlyLog:
    """Appends one GEO's messages to `folder/2016-01-05T02.ems`, by the hour of their T.

    A file holds whole lines in time order: a message no later than the file's last is left out.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = Path(folder)
        self._file: FileIO | None = None
        self._path: Path | None = None
        self._last_s = -1  # T of the open file's last line
        self._warned_of: Path | None = None

    def write(self, log: MessageLog) -> None:
        """Append messages. After an OSError, the same or later ones may be written again."""
        hours = log.time_s // _HOUR_S
        for hour in np.unique(hours):
            path = self._folder / f"{to_datetime(float(hour * _HOUR_S)):%Y-%m-%dT%H}.ems"
            try:
                self._append(path, take(log, hours == hour))
            except OSError:
                self.close()  # the next write looks at the file afresh
                with suppress(OSError):
                    _cut_torn_line(path)
                    if not path.stat().st_size:
                        path.unlink()
                raise

    def close(self) -> None:
        """Close the open file. A later write opens it again."""
        if self._file is not None:
            with suppress(OSError):
                self._file.close()
        self._file = None

    def _append(self, path: Path, log: MessageLog) -> None:
        file = self._opened(path)
        latest_before_s = np.maximum.accumulate(np.append(self._last_s, log.time_s))
        is_new = log.time_s > latest_before_s[:-1]
        if not is_new.all() and self._warned_of != path:
            self._warned_of = path
            _LOG.warning(f"{path}: already reaches {iso(self._last_s)}; messages up to then are not added.")
        text = EMS.text(take(log, is_new)) if is_new.any() else b""
        while text:  # a disk that fills up takes a part, and refuses the rest
            text = text[file.write(text) :]
        self._last_s = int(latest_before_s[-1])

    def _opened(self, path: Path) -> FileIO:
        if self._file is not None and path == self._path and os.fstat(self._file.fileno()).st_nlink:
            return self._file
        self.close()
        if self._path is None:  # a run that was killed may have ended in an earlier hour
            for latest in sorted(self._folder.glob("????-??-??T??.ems"))[-1:]:
                with suppress(OSError):
                    _cut_torn_line(latest)
        self._folder.mkdir(parents=True, exist_ok=True)
        self._last_s = _last_time_s(_cut_torn_line(path)) if path.is_file() else -1
        self._file = FileIO(path, "ab")
        self._path = path
        return self._file


def _cut_torn_line(path: Path) -> bytes:
    """Remove what follows the file's last whole line, and return the rest."""
    with path.open("r+b") as file:
        text = file.read(os.fstat(file.fileno()).st_size)
        whole = text[: text.rfind(b"\n") + 1]
        if len(whole) < len(text):
            file.truncate(len(whole))
    return whole


def _last_time_s(text: bytes) -> int:
    heads = _PRN_AND_TAG.findall(text)
    if not heads:
        return -1
    time_s, _, _ = EMS.identify(np.array([[int(number) for number in heads[-1].split()]]))
    return int(time_s[0])
