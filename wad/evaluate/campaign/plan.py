"""The campaign file."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from wad.inputs.stations import station_list_path
from wad.master.ionosphere.protection import make_protected
from wad.settings import Settings, load_settings
from wad_core.errors import InputError
from wad_core.formats.settings import build, read_toml
from wad_core.formats.stations import long_name, read_stations, station_key

_MOST_DAYS = 20_000
_FIELDS = "{date}, {year}, {yy}, {month}, {day} and {doy}"


@dataclass(frozen=True)
class _File:
    """The keys of the file."""

    data: str | list[str]
    stations: str | None = None
    days: list[date] = field(default_factory=list)
    first_day: date | None = None
    last_day: date | None = None
    users: str | list[str] | None = None
    each_in_turn: bool = False
    keep_tables: bool = True
    users_per_task: int = 50
    configurations: dict[str, dict[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if (self.first_day is None) != (self.last_day is None):
            raise ValueError("first_day and last_day go together. Give both, or list the days")
        if self.first_day and self.last_day and not 0 <= (self.last_day - self.first_day).days < _MOST_DAYS:
            raise ValueError(f"last_day must be first_day or up to {_MOST_DAYS} days later")
        if not (self.days or self.first_day):
            raise ValueError("names no day. Give days = [2016-01-05], or first_day and last_day")
        if not self.data:
            raise ValueError('data is empty. Name each day\'s folder, like "data/{date}"')
        if self.users is not None and not self.users:
            raise ValueError("users is empty. Name some, or remove it to take the station list's")
        if self.users_per_task < 1:
            raise ValueError("users_per_task must be 1 or more")


@dataclass(frozen=True)
class Campaign:
    """What to run. `data` and `stations` are patterns of paths, relative to `folder`."""

    folder: Path
    data: tuple[str, ...]
    stations: str | None  # None: the list that comes with each day's data
    days: tuple[date, ...]
    users: tuple[str, ...] | None  # None: the list's
    each_in_turn: bool  # each is the only user of its own network, in which the others monitor
    keep_tables: bool
    users_per_task: int
    configurations: dict[str, Settings]

    def data_of(self, day: date) -> list[Path]:
        """The files and folders of one day."""
        return [self._path(pattern, day) for pattern in self.data]

    def stations_of(self, day: date) -> Path | None:
        """The station list of one day: a file, or else the shipped list of that name."""
        if self.stations is None:
            return None
        path = self._path(self.stations, day)
        return station_list_path(self.stations if self.stations.isalpha() and not path.is_file() else path)

    def _path(self, pattern: str, day: date) -> Path:
        return self.folder / Path(_filled(pattern, day).replace("\\", "/")).expanduser()


def read_campaign(path: Path | str) -> Campaign:
    """Read and check a campaign file, so that its mistakes show before any work starts."""
    path = Path(path)
    given = build(_File, read_toml(path), str(path))
    folder = path.resolve().parent
    days = set(given.days)
    if given.first_day and given.last_day:
        days |= {given.first_day + timedelta(n) for n in range((given.last_day - given.first_day).days + 1)}
    data = (given.data,) if isinstance(given.data, str) else tuple(given.data)
    for pattern in (*data, given.stations or ""):
        if "{" in _filled(pattern, min(days)):
            raise InputError(f"{path}: {pattern!r} has an unknown field. Use {_FIELDS}.")
    named = given.users.split(",") if isinstance(given.users, str) else given.users or ()
    users = {long_name(name) or station_key(name): name.strip() for name in named if name.strip()}
    tables = given.configurations or {"default": {}}
    campaign = Campaign(
        folder=folder,
        data=data,
        stations=given.stations or None,
        days=tuple(sorted(days)),
        users=tuple(users.values()) or None,
        each_in_turn=given.each_in_turn,
        keep_tables=given.keep_tables,
        users_per_task=given.users_per_task,
        configurations={
            label: _settings(table, folder, f"{path}, configuration {label}")
            for label, table in tables.items()
        },
    )
    if "{" not in (given.stations or "") and (listed := campaign.stations_of(min(days))):
        read_stations(listed)
    return campaign


def _filled(pattern: str, day: date) -> str:
    codes = {"date": "%Y-%m-%d", "year": "%Y", "yy": "%y", "month": "%m", "day": "%d", "doy": "%j"}
    for name, code in codes.items():
        pattern = pattern.replace(f"{{{name}}}", day.strftime(code))
    return pattern


def _located(table: Path | None, folder: Path) -> Path | None:
    """A threat table's path for the workers, which have a current folder of their own."""
    if table is None:
        return None
    return table.resolve() if table.exists() and not (folder / table).exists() else folder / table


def _settings(table: dict[str, Any], folder: Path, where: str) -> Settings:
    """The file `config`, then the table's own settings, then the algorithm `iono`."""
    own = {name.lower(): value for name, value in table.items()}
    config = own.pop("config", None)
    iono = own.pop("iono", None)
    if not isinstance(config, str | None) or not isinstance(iono, str | None):
        raise InputError(f"{where}: config and iono must be text in quotes.")
    settings = build(Settings, own, where, load_settings(config and folder / config.replace("\\", "/")))
    ionosphere = replace(settings.ionosphere, algorithm=iono or settings.ionosphere.algorithm)
    kriging = replace(ionosphere.kriging, threat_table=_located(ionosphere.kriging.threat_table, folder))
    ionosphere = replace(ionosphere, kriging=kriging, threat_table=_located(ionosphere.threat_table, folder))
    try:
        make_protected(ionosphere)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return replace(settings, ionosphere=ionosphere)
