"""Which stations a run takes and in which role, from a list, from --users, or from the files themselves."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from wad.inputs.files import listed_owner, own_name
from wad.inputs.sites import Site, assign, distinct_names, shared_code, sites_by_code
from wad.inputs.spool import Piece
from wad.inputs.station_warnings import station_warnings
from wad.inputs.stations import station_list_path
from wad_core.arrays import Floats
from wad_core.errors import InputError
from wad_core.formats.settings import nearest
from wad_core.formats.stations import Role, Station, matching_id, read_stations, station_key

LIST_NAME = "stations.csv"

_NO_DATA = "[station|stations] %s [is|are] listed but [has|have] no data, and [is|are] left out."


class Roster:
    """See `open_dataset` for the arguments."""

    def __init__(
        self,
        data: Sequence[Path],
        stations: str | Path | Sequence[Station] | None,
        users: Sequence[str] | None,
        only_users: bool,
    ) -> None:
        self._users, self._only_users = users, only_users
        self.path: Path | None = None
        self.listed: list[Station] | None = None
        if stations is None or isinstance(stations, str | Path):
            self.path = _list_among(data) if stations is None else station_list_path(stations)
            stations = read_stations(self.path) if self.path else None
        self._all = list(stations or ())
        self._ids = [station.id for station in self._all]
        if stations is not None:
            self.listed = self._cast(stations, f"in {self.path or 'the station list'}")
            if not self.listed:
                raise InputError(f"{self.path or 'the station list'}: lists no user. Name some with --users.")

    @property
    def wanted(self) -> list[str]:
        """The stations that were asked for by name."""
        return list(self._users or ()) if self.listed is None else [station.id for station in self.listed]

    def owner(self, marker: str, file: str) -> str | None:
        """The id of the station whose file this is; None if the run does not take it."""
        if self.listed is not None:
            name = listed_owner(marker, file, self._ids)
            namesakes = (each for each in self.wanted if name and station_key(each) == station_key(name))
            return next(namesakes, None)
        if user := listed_owner(marker, file, self.wanted):
            return station_key(user)
        return None if self._only_users and self._users else own_name(marker, file)

    def separated(
        self, pieces: Sequence[Piece], position_ecef_m: Floats | None = None, moving: bool = False
    ) -> list[Piece]:
        """The pieces that the run takes, each under its own site's station where sites share a code."""
        kept = []
        for code, sites in sites_by_code(pieces, moving).items():
            for name, site in self._sites_by_id(code, sites, position_ecef_m).items():
                kept += site.pieces_of(name)
        return kept

    def _sites_by_id(
        self, code: str, sites: Sequence[Site], position_ecef_m: Floats | None
    ) -> dict[str, Site]:
        if self.listed is not None:
            namesakes = [each for each in self._all if station_key(each.id) == code]
            return {name: site for name, site in assign(sites, namesakes).items() if name in self.wanted}
        users = [user for user in self.wanted if station_key(user) == code]
        if position_ecef_m is not None or (users and self._only_users):
            ids = [user.upper() for user in users] or [sites[0].pieces[0].station]
            assigned = assign(sites, [Station(name, "user", position_ecef_m) for name in dict.fromkeys(ids)])
            return {station_key(name) if len(ids) == 1 else name: site for name, site in assigned.items()}
        names = distinct_names(sites)
        if names is None:
            raise shared_code(sites)
        return dict(zip(names, sites, strict=True))

    def stations(self, with_data: Collection[str]) -> list[Station]:
        """Those that have data, in the list's order; the others are warned of."""
        if self.listed is None:
            role: Role = "user" if self._only_users else "monitor"
            return self._cast(
                [Station(name, role) for name in sorted(with_data)], "among the observation files"
            )
        with station_warnings() as warnings:
            for station in self.listed:
                if station.id not in with_data:
                    warnings.add(_NO_DATA, station.id)
        return [station for station in self.listed if station.id in with_data]

    def _cast(self, stations: Sequence[Station], where: str) -> list[Station]:
        if self._users is not None:
            ids = [station.id for station in stations]
            for user in self._users:
                if matching_id(user, ids) is None:
                    raise InputError(f"--users: station {user} is not {where}. {nearest(user, ids)}")
            stations = with_users(stations, self._users)
        return [station for station in stations if station.role == "user" or not self._only_users]


def with_users(stations: Sequence[Station], users: Sequence[str]) -> list[Station]:
    """The stations, with these as the users and all others as monitors."""
    ids = [station.id for station in stations]
    user_ids = {matching_id(user, ids) for user in users}
    return [replace(each, role="user" if each.id in user_ids else "monitor") for each in stations]


def has_list_name(file: str) -> bool:
    """Whether a file is named as the station list that comes with data, in any letter case."""
    return Path(file).name.lower() == LIST_NAME


def _list_among(data: Sequence[Path]) -> Path | None:
    """The station list that comes with the data: at the top of a folder, or given among the files."""
    paths = (each for path in data for each in (sorted(path.iterdir()) if path.is_dir() else [path]))
    lists = {path.resolve(): path for path in paths if has_list_name(path.name) and path.is_file()}
    if len({path.read_bytes() for path in lists}) > 1:
        raise InputError(f"{' and '.join(map(str, lists.values()))} differ. Choose one with --stations.")
    return next(iter(lists.values()), None)
