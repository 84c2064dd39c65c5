"""Reading a folder of results back."""

import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from wad.evaluate.results import layout
from wad.evaluate.results.findings import findings
from wad.settings import Settings
from wad_core.descriptions import listed
from wad_core.errors import InputError
from wad_core.formats.csv_files import plain_text
from wad_core.formats.message_logs import read_log
from wad_core.formats.settings import build, nearest
from wad_core.formats.stations import matching_id, typed_id
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.sbas.log import MessageLog

if TYPE_CHECKING:
    import pandas as pd

_TEXT_COLUMNS = (
    *("reason", "satellite", "kind", "subject", "detail", "action"),
    *("day", "configuration", "user", "user_folder", "master_folder"),
)
_ENTRIES = {"run": dict, "users": dict, "files": list, "warnings": list}
_REPEAT = "Repeat the run that wrote the folder."


def read_results(folder: Path | str) -> "Results":
    """The results of `wad replay` or `wad user` in a folder. Tables are read when they are asked for."""
    folder = Path(os.path.expanduser(folder))
    path = folder / layout.SUMMARY
    summary = layout.read_json(path)
    if not all(isinstance(summary.get(name), kind) for name, kind in _ENTRIES.items()):
        raise InputError(f"{path}: is not the summary of a replay or of users. Name such a run's folder.")
    return Results(folder, summary)


@dataclass(frozen=True)
class Results:
    """One run. Files that an earlier run left in the folder are not part of it."""

    folder: Path
    summary: layout.Summary

    def __repr__(self) -> str:
        heading = f"Results in {self.folder}: {listed(self.users, 'user')}"
        try:
            lines = [f"{finding.topic}: {finding.answer}" for finding in findings({"": self.summary})]
        except (LookupError, TypeError):  # a summary that was edited still prints
            lines = []
        return "<" + "\n  ".join([heading, *lines]) + ">"

    @property
    def users(self) -> tuple[str, ...]:
        """The users' ids. The methods take them in any spelling, as --users does."""
        return tuple(self.summary["users"])

    def user(self, station_id: str | int) -> "pd.DataFrame":
        """A user's positions, errors and protection levels: a row for each epoch."""
        return read_frame(self._user_path(layout.USERS, station_id, _REPEAT))

    def satellites(self, station_id: str | int) -> "pd.DataFrame":
        """A user's corrections and sigmas: a row for each epoch and satellite."""
        return read_frame(self._user_path(layout.SATELLITES, station_id, "Run with --satellites."))

    def residuals(self, station_id: str | int) -> "pd.DataFrame":
        """A user's vertical ionospheric residuals and their sigmas: a row for each epoch and satellite."""
        remedy = "Only an L1 user with grid corrections and a second frequency to check them has residuals."
        return read_frame(self._user_path(layout.RESIDUALS, station_id, remedy))

    def events(self) -> "pd.DataFrame":
        """The master station's event log."""
        return read_frame(self._path(layout.EVENTS, "Only a replay has an event log."))

    def messages(self) -> MessageLog:
        """The stream that the master station sent or, after `wad user`, that the users heard."""
        name = layout.HEARD_MESSAGES if self.has(layout.HEARD_MESSAGES) else layout.MESSAGES
        return read_log(self._path(name, _REPEAT))

    def ephemerides(self) -> Ephemerides:
        """The GPS navigation data of the run."""
        arrays: dict[str, Any] = self.arrays(layout.EPHEMERIDES)
        klobuchar = tuple(arrays.pop("klobuchar").tolist())
        return Ephemerides(**arrays, klobuchar=klobuchar or None)

    def settings(self) -> Settings:
        """The settings of the run."""
        return build(Settings, self.summary["run"]["settings"], str(self.folder / layout.SUMMARY))

    def has(self, name: str) -> bool:
        """Whether this run wrote the file with that path inside the folder."""
        return name in self.summary["files"]

    def arrays(self, name: str) -> dict[str, NDArray[Any]]:
        """The arrays of a file under details/."""
        path = self._path(name, _REPEAT)
        try:
            with np.load(path) as arrays:
                return {key: arrays[key] for key in arrays if key != "format_version"}
        except (ValueError, EOFError, zipfile.BadZipFile, zlib.error):
            raise InputError(f"{path}: is damaged. {_REPEAT}") from None

    def _user_path(self, kind: str, station_id: str | int, remedy: str) -> Path:
        name = typed_id(station_id)
        user = name if name in self.users else matching_id(name, self.users)
        if user is None:
            choice = nearest(name, self.users) if self.users else "It has none."
            raise InputError(f"{self.folder}: has no user {name}. {choice}")
        return self._path(layout.user_table(kind, user), remedy)

    def _path(self, name: str, remedy: str) -> Path:
        if not self.has(name):
            raise InputError(f"{self.folder / name}: is not among this run's files. {remedy}")
        if not (self.folder / name).is_file():
            raise InputError(f"{self.folder / name}: is missing. {_REPEAT}")
        return self.folder / name


def read_campaign_table(folder: Path | str) -> "pd.DataFrame":
    """A campaign's table: a row for each day, configuration and user."""
    path = Path(folder) / layout.CAMPAIGN_TABLE
    if not path.is_file():
        raise InputError(f"{path}: no such file. Name the folder that a campaign's --out named.")
    return read_frame(path)


def read_frame(path: Path) -> "pd.DataFrame":
    """A result table, with times as datetimes, text as text, and NaN for empty numbers."""
    import pandas as pd  # a third of a second, which a replay without a report need not spend

    texts = dict.fromkeys(_TEXT_COLUMNS, str)
    try:
        table = pd.read_csv(path, dtype=texts, keep_default_na=False, na_values=[""], encoding="utf-8-sig")
        for name in table.columns:
            if name.endswith("_gps"):
                table[name] = pd.to_datetime(table[name], format="ISO8601")
            elif name in _TEXT_COLUMNS:
                table[name] = table[name].fillna("").map(plain_text)
            else:
                table[name] = pd.to_numeric(table[name])
    except ValueError as error:
        cause = str(error).strip().splitlines()[0]
        raise InputError(f"{path}: is not the table that wad wrote ({cause}). {_REPEAT}") from None
    return table
