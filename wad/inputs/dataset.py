"""A run's stations, ephemerides and observations, served in time order."""

import logging
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from wad.inputs import checks
from wad.inputs.against_navigation import check_against_navigation
from wad.inputs.coordinates import located, moving_user, needs_survey
from wad.inputs.files import checksum, find_files
from wad.inputs.grid import common_grid, network_blocks
from wad.inputs.reading import Contents, Reading
from wad.inputs.roster import Roster
from wad.inputs.spool import Spool, SpooledSource, by_station
from wad.inputs.station_warnings import station_warnings
from wad_core.arrays import Floats
from wad_core.descriptions import listed, spanned
from wad_core.errors import InputError
from wad_core.formats.rinex.merging import merge
from wad_core.formats.rinex.signals import usable
from wad_core.formats.settings import nearest
from wad_core.formats.stations import Station, matching_id, typed_id
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.observations import NetworkBlock, Observations
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.gnss.signals import L1_L2, SignalPair
from wad_core.gnss.time import Time, gps_seconds, iso
from wad_core.progress import Progress, silent

_log = logging.getLogger(__name__)

Source = Callable[[str], Iterator[Observations]]
Alteration = Callable[[Station, Observations], Observations]


@dataclass(frozen=True)
class Dataset:
    """The data of one run. `open_dataset` makes it from files; any other `source` serves as well."""

    stations: tuple[Station, ...]  # each with its marker, but for a moving user
    ephemerides: Ephemerides
    start_s: float  # the first and last epoch of any station, as whole seconds
    end_s: float
    interval_s: int  # of the monitors' grid
    source: Source  # a station's id -> its stretches in time order; called anew for each pass
    simulated: bool = False
    checksums: Mapping[str, str] = field(default_factory=dict)  # SHA-256 by file
    signals: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # RINEX types used, by station
    phase_s: int | None = None  # of the grid; by default `start_s` is one of its epochs
    l2c: frozenset[str] = frozenset()  # the stations that give the L2C code in place of P2
    fitted_ephemerides: bool = False  # some navigation file says that it is not the broadcast

    def __repr__(self) -> str:
        kind = "simulated" if self.simulated else "real"
        return (
            f"<Dataset: {kind}{spanned([self.start_s, self.end_s])}, every {self.interval_s} s\n"
            f"  {listed([station.id for station in self.monitors], 'monitor')}\n"
            f"  {listed([station.id for station in self.users], 'user')}>"
        )

    @property
    def monitors(self) -> tuple[Station, ...]:
        """In the order of a block's station axis."""
        return tuple(station for station in self.stations if station.role == "monitor")

    @property
    def users(self) -> tuple[Station, ...]:
        """The stations that only listen."""
        return tuple(station for station in self.stations if station.role == "user")

    def station(self, station_id: str | int) -> Station:
        """The station of that id, in any spelling."""
        station_id = typed_id(station_id)
        ids = [station.id for station in self.stations]
        if match := station_id if station_id in ids else matching_id(station_id, ids):
            return self.stations[ids.index(match)]
        raise InputError(f"no station with data is named {station_id!r}. {nearest(station_id, ids)}")

    def observations(self, station_id: str | int) -> Iterator[Observations]:
        """One station's epochs at its own rate, in time order, in stretches of bounded length."""
        return filter(len, self.source(self.station(station_id).id))

    def blocks(
        self, epochs: int = 720, satellites: SatelliteAxis = GPS, signals: SignalPair = L1_L2
    ) -> Iterator[NetworkBlock]:
        """The monitors on a grid that covers the run, so many epochs at a time. Gaps are NaN."""
        start_s = round(self.start_s)
        step_s = self.interval_s
        start_s -= 0 if self.phase_s is None else (start_s - self.phase_s) % step_s
        stations = [(_marker_m(station), self.observations(station.id)) for station in self.monitors]
        grid_s = range(start_s, round(self.end_s) + step_s, step_s)
        blocks = network_blocks(stations, grid_s, epochs, satellites, signals)
        station_ids = tuple(station.id for station in self.monitors)
        return (replace(block, station_ids=station_ids) for block in blocks)

    def altered(
        self, observations: Alteration | None = None, ephemerides: Ephemerides | None = None
    ) -> "Dataset":
        """The same run with every stretch passed through a function, or with other ephemerides."""
        return replace(
            self,
            source=self.source if observations is None else partial(_altered, self, observations),
            ephemerides=self.ephemerides if ephemerides is None else ephemerides,
        )


def _altered(dataset: Dataset, alteration: Alteration, station_id: str) -> Iterator[Observations]:
    return map(partial(alteration, dataset.station(station_id)), dataset.observations(station_id))


def _marker_m(station: Station) -> Floats:
    if station.marker_ecef_m is None:
        raise InputError(f"station {station.id} has no coordinates. Give them in the station list.")
    return station.marker_ecef_m


def open_dataset(
    data: str | Path | Iterable[str | Path],
    stations: str | Path | Sequence[Station] | None = None,
    users: str | int | Iterable[str | int] | None = None,
    start_s: Time | None = None,
    end_s: Time | None = None,
    progress: Progress = silent,
    *,
    only_users: bool = False,
    position_ecef_m: Floats | None = None,
    moving: bool = False,
    date_s: Time | None = None,
) -> Dataset:
    """Read files and folders of RINEX, RTCM 3 and coordinates, keeping the epochs from `start_s` to `end_s`.

    `stations` is a list, its file or a shipped list's name; by default a folder's own stations.csv, or else
    every station in the files. `users` makes those stations the users and all others monitors. `only_users`
    leaves the monitors unread. `position_ecef_m` is then every station's marker, and with it there need be
    no observation files. `moving` says that the users move, so that they need no position.
    `date_s` is the first day of RTCM files whose ephemerides and names do not give their week.
    Times are GPS time: seconds, ISO 8601 text, or datetimes.
    """
    paths = [Path(os.path.expanduser(each)) for each in ([data] if isinstance(data, str | Path) else data)]
    start_s = _limit_s(start_s, "start_s")
    end_s = _limit_s(end_s, "end_s")
    span_s = -math.inf if start_s is None else start_s, math.inf if end_s is None else end_s
    if span_s[0] > span_s[1]:
        raise InputError(f"the start, {iso(span_s[0])}, is after the end, {iso(span_s[1])}. Swap them.")
    files = find_files(paths)
    roster = Roster(paths, stations, None if users is None else _ids(users), only_users)
    files = [file for file in files if not (roster.path and file.path.samefile(roster.path))]
    spool = Spool()
    with_surveys = position_ecef_m is None and (
        roster.listed is None or any(map(needs_survey, roster.listed))
    )
    reading = Reading(spool, roster.owner, *span_s, with_surveys, _limit_s(date_s, "date_s"))
    found = reading.read(files, progress)
    if roster.path:
        found.checksums[roster.path.name] = checksum(roster.path)
    if found.lists and roster.listed is None and position_ecef_m is None:
        _log.warning(
            "%s: a list in an archive or a subfolder is not used. Give it, unpacked, with --stations.",
            checks.names_text(sorted(found.lists)),
        )
    if not any(each.signals for each in found.observed.values()):  # epochs, perhaps, but no value in them
        found.pieces = []
    any_given = found.observed or found.others or found.unread
    if not found.pieces and (position_ecef_m is None or any_given):
        raise _no_observations(paths, found, roster)
    ephemerides = _ephemerides(paths, found)
    if not found.pieces:
        first_s = start_s or math.ceil(ephemerides.transmit_s.min())
        last_s = end_s or ephemerides.toe_s.max()
        return Dataset(
            stations=(),
            ephemerides=ephemerides,
            start_s=first_s,
            end_s=last_s,
            interval_s=1,
            source=SpooledSource(spool, {}),
            checksums=found.checksums,
            fitted_ephemerides=found.fitted_ephemerides,
        )
    return assemble(found, roster, spool, ephemerides, position_ecef_m, moving)


def _limit_s(time: Time | None, name: str) -> float | None:
    if time is None:
        return None
    time_s = gps_seconds(time, name)
    if math.isnan(time_s):
        raise InputError(f"{name}: nan is not a time. Give None to leave that side open.")
    return time_s


def _ids(users: str | int | Iterable[str | int]) -> list[str]:
    """From one id, several, or text as --users takes it."""
    if isinstance(users, str):
        return [name.strip() for name in users.split(",") if name.strip()]
    return [typed_id(user) for user in (users if isinstance(users, Iterable) else [users])]


def assemble(
    found: Contents,
    roster: Roster,
    spool: Spool,
    ephemerides: Ephemerides,
    position_ecef_m: Floats | None = None,
    moving: bool = False,
) -> Dataset:
    """Check observations that have been read, and place their stations."""
    found = replace(found, pieces=roster.separated(found.pieces, position_ecef_m, moving))
    if not found.pieces:
        raise _none_wanted(checks.names_text(found.observed), "no observation file", roster)
    pieces = by_station(found.pieces)
    checks.check_span(found.pieces)
    checks.check_navigation(ephemerides, found.navigation, found.pieces)
    kept = []
    with station_warnings() as warnings:
        for entry in roster.stations(pieces):
            own = pieces[entry.id]
            given = entry if position_ecef_m is None else Station(entry.id, entry.role, position_ecef_m)
            moves = moving and given.role == "user"
            station = moving_user(given, own) if moves else located(given, own, found.surveys, warnings)
            if station:
                checks.check_station(station, own, found.signals(station.id), warnings)
                kept.append(station)
        check_against_navigation({each.id: pieces[each.id] for each in kept}, spool, ephemerides, warnings)
    if not kept:
        raise InputError(
            f"{checks.names_text(found.observed)}: no station has a position. List them in --stations. "
            "For a user whose position is unknown, wad user takes --moving."
        )
    return _dataset(
        kept, ephemerides, SpooledSource(spool, {each.id: pieces[each.id] for each in kept}), found
    )


def _dataset(
    stations: list[Station], ephemerides: Ephemerides, source: SpooledSource, found: Contents
) -> Dataset:
    pieces = [piece for own in source.pieces.values() for piece in own]
    simulated = {piece.header.simulated for piece in pieces}
    if len(simulated) > 1:
        _log.warning("real and simulated observations are mixed; the run counts as simulated.")
    monitors = [station for station in stations if station.role == "monitor"]
    interval_s, phase_s = common_grid({station.id: source.pieces[station.id] for station in monitors})
    return Dataset(
        tuple(stations),
        ephemerides,
        float(round(min(piece.first_s for piece in pieces))),
        float(round(max(piece.last_s for piece in pieces))),
        interval_s,
        source,
        any(simulated),
        dict(sorted(found.checksums.items())),
        {station.id: tuple(usable(found.signals(station.id))) for station in stations},
        phase_s,
        frozenset(station.id for station in stations if checks.gives_l2c(found.signals(station.id))),
        found.fitted_ephemerides,
    )


def _no_observations(data: Sequence[Path], found: Contents, roster: Roster) -> InputError:
    where = checks.names_text(data)
    if found.outside_s:
        span = checks.span_text(min(found.outside_s), max(found.outside_s))
        return InputError(
            f"{where}: the observations, of {span}, lie outside --start and --end, or a campaign's day. "
            "Change the times, or give other files."
        )
    if found.others:
        files = checks.names_text(sorted(Path(name).name for name in found.others))
        markers = checks.names_text(sorted({repr(marker) for marker in found.markers.values()}))
        return _none_wanted(where, f"no observation file ({files})", roster, f"; their markers are {markers}")
    if barren := sorted({*found.observed, *found.unread}):
        return InputError(
            f"{checks.names_text(barren)}: there are no GPS observations that can be read. "
            "Fetch or convert the files again; wad inspect shows what they hold."
        )
    return InputError(f"{where}: there are no GPS observations. Give RINEX or RTCM 3 files, or their folder.")


def _none_wanted(where: str, subject: str, roster: Roster, detail: str = "") -> InputError:
    return InputError(
        f"{where}: {subject} is of {checks.names_text(roster.wanted)}{detail}. "
        "Name the stations as their markers or files do."
    )


def _ephemerides(data: Sequence[Path], found: Contents) -> Ephemerides:
    if not found.navigation:
        raise InputError(
            f"{checks.names_text(data)}: there is no navigation file. Add one with GPS for each day."
        )
    ephemerides = merge(
        [each.records for each in found.navigation.values()],
        min((p.first_s for p in found.pieces), default=None),
    )
    if not len(ephemerides):
        raise InputError(
            f"{checks.names_text(found.navigation)}: there is no usable GPS ephemeris. "
            "Add the GPS navigation file of each day."
        )
    return ephemerides
