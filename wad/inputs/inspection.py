"""What files hold, file by file and station by station."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wad.inputs import checks
from wad.inputs.against_navigation import check_against_navigation
from wad.inputs.files import find_files, own_name
from wad.inputs.quality import assess
from wad.inputs.reading import Contents, Reading
from wad.inputs.sites import distinct_names, sites_by_code
from wad.inputs.spool import Piece, Spool, SpooledSource, by_station
from wad.inputs.station_warnings import station_warnings
from wad_core.errors import InputError
from wad_core.formats.rinex.merging import merge
from wad_core.formats.rinex.navigation import Navigation
from wad_core.formats.rinex.signals import usable
from wad_core.formats.rtcm import files as rtcm
from wad_core.formats.stations import same_station, station_key
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.time import iso
from wad_core.progress import Progress, silent

FORMAT_VERSION = 1

Entry = dict[str, Any]


@dataclass(frozen=True)
class Inspection:
    """Entries as docs/your-data.md describes them."""

    files: list[Entry]
    stations: list[Entry]


def inspect_data(
    data: Sequence[Path], progress: Progress = silent, *, date_s: float | None = None
) -> Inspection:
    """Describe every observation and navigation file among files and folders. `date_s` dates RTCM."""
    spool = Spool()
    found = Reading(spool, own_name, -math.inf, math.inf, True, date_s).read(find_files(data), progress)
    if not found.observed and not found.navigation:
        raise InputError(
            f"{checks.names_text(data)}: there is no RINEX observation or navigation file, and no RTCM 3."
        )
    found.pieces = _by_site(found.pieces)
    ephemerides = merge([each.records for each in found.navigation.values()]) if found.navigation else None
    if ephemerides:
        with station_warnings() as warnings:
            check_against_navigation(by_station(found.pieces), spool, ephemerides, warnings)
    series = _Series(spool, ephemerides)
    notes = {each.name: each.sentences() for each in found.notes}
    files: list[Entry] = []
    for done, (name, observed) in enumerate(found.observed.items(), 1):
        pieces = _of_first_station([piece for piece in found.pieces if piece.file == name], observed.station)
        station = pieces[0].station if pieces else observed.station
        entry = {"file": name, "kind": "obs", **_format(observed.header.version), "station": station}
        if name in found.navigation:
            entry["gps_records"] = found.navigation[name].found
        entry |= series.describe(pieces, observed.signals) | ({} if pieces else {"epochs": observed.epochs})
        files.append(entry | {"simulated": observed.header.simulated})
        progress("Screening", done / len(found.observed))
    files += [
        {"file": name, "kind": "nav"} | _navigation(each)
        for name, each in found.navigation.items()
        if name not in found.observed
    ]
    stations = [
        {"station": name, "files": len({piece.file for piece in pieces}), "surveys": _surveys(found, name)}
        | series.describe(pieces, found.signals(name))
        for name, pieces in sorted(by_station(found.pieces).items())
    ]
    for entry in files:
        entry |= {"notes": notes.get(str(entry["file"]), []), "format_version": FORMAT_VERSION}
    return Inspection(files, stations)


def _format(version: float) -> Entry:
    return {"rinex": None, "rtcm": 3} if version == rtcm.VERSION else {"rinex": version}


def _by_site(pieces: Sequence[Piece]) -> list[Piece]:
    """Sites that share a code go under their long names or, failing those, under numbers."""
    named = []
    for code, sites in sites_by_code(pieces).items():
        names = distinct_names(sites) or [f"{code} (site {k + 1})" for k in range(len(sites))]
        for name, site in zip(names, sites, strict=True):
            named += site.pieces_of(name)
    return named


def _of_first_station(pieces: Sequence[Piece], code: str | None) -> list[Piece]:
    """Of one file's pieces, those of the site that it opens with."""
    own = sorted(
        (piece for piece in pieces if _code(piece.station) == _code(code or "")),
        key=lambda piece: piece.offset,
    )
    return [piece for piece in own if piece.station == own[0].station]


def _code(station: str) -> str:
    return station_key(station.partition(" (site ")[0])


class _Series:
    """Describes a series of pieces, and remembers it: most stations are one file."""

    def __init__(self, spool: Spool, ephemerides: Ephemerides | None) -> None:
        self._spool = spool
        self._ephemerides = ephemerides
        self._known: dict[frozenset[int], Entry] = {}

    def describe(self, pieces: Sequence[Piece], signals: Iterable[str]) -> Entry:
        key = frozenset(piece.offset for piece in pieces)
        if key not in self._known:
            self._known[key] = self._measured(pieces) if pieces else _NO_GPS
        return self._known[key] | {"signals": list(usable(signals))}

    def _measured(self, pieces: Sequence[Piece]) -> Entry:
        quality = assess(SpooledSource(self._spool, by_station(pieces))(pieces[0].station))
        time_s = checks.sample_times([(piece.first_s, piece.last_s) for piece in pieces])
        sets = self._ephemerides
        return {
            "epochs": quality.epochs,
            "gps_satellites": quality.satellites,
            "first": iso(quality.first_s),
            "last": iso(quality.last_s),
            "interval_s": quality.interval_s,
            "gaps": quality.gaps,
            "longest_gap_s": quality.longest_gap_s,
            "slips": quality.slips,
            "multipath_m": quality.multipath_m and [round(each, 3) for each in quality.multipath_m],
            "navigation_cover": 0.0
            if sets is None
            else round(checks.navigation_covers(sets, time_s).mean(), 4),
        }


_NO_GPS: Entry = {
    **dict.fromkeys(("epochs", "gps_satellites"), 0),
    **dict.fromkeys(("first", "last", "interval_s", "gaps", "longest_gap_s", "slips")),
    **dict.fromkeys(("multipath_m", "navigation_cover")),
}


def _navigation(navigation: Navigation) -> Entry:
    records = navigation.records
    return {
        **_format(navigation.version),
        "gps_records": navigation.found,
        "gps_satellites": len(set(records.prn.tolist())),
        "first": iso(records.toe_s.min()) if len(records) else None,
        "last": iso(records.toe_s.max()) if len(records) else None,
        "unhealthy": sorted({f"G{prn:02d}" for prn in records.prn[records.health != 0]}),
        "klobuchar": records.klobuchar is not None,
        "fitted_ephemerides": navigation.fitted,
    }


def _surveys(found: Contents, station: str) -> list[str]:
    return sorted({each.file for each in found.surveys if same_station(each.station, station)})
