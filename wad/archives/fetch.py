"""From stations and days to a folder that a replay takes as it is."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path

from wad.archives.download import Downloader, DownloadOutcome, Transfer, checked_root
from wad.archives.layouts import ARCHIVES, GPS_ORIGIN, Archive, Want
from wad.inputs.coordinates import needs_survey
from wad.inputs.roster import LIST_NAME, with_users
from wad.inputs.stations import load_stations, shipped_lists
from wad_core.arrays import norm
from wad_core.errors import InputError
from wad_core.formats.packing import members
from wad_core.formats.settings import nearest
from wad_core.formats.stations import (
    Station,
    long_name,
    matching_id,
    read_stations,
    same_station,
    station_key,
    write_stations,
)
from wad_core.formats.surveys import parse_surveys
from wad_core.progress import Progress, silent

_log = logging.getLogger(__name__)

MAX_DAYS = 1000

_SAME_PLACE_M = 0.001
_ARCHIVE_ID = re.compile(r"[A-Z0-9]{4}(\d\d[A-Z]{3})?|\d{5,6}|\d\d[A-Z]\d{3}", re.I | re.A)


@dataclass(frozen=True)
class Fetched:
    """What the folder now holds of what was asked for."""

    stations: list[Station]  # those with observations, as the folder's list has them
    days: dict[str, int]  # by station: how many have observations
    surveys: dict[str, str]  # by station: the file with its coordinates, if there is one
    files: int
    downloaded: int


def parse_days(text: str, count: int | None = None) -> list[date]:
    """The days of 2016-01-05, of 2016-005, of FIRST..LAST, or `count` of them from a first."""
    first, dots, last = text.partition("..")
    if dots and count is not None:
        raise InputError("--date gives a range, so --days has no place. Give one of them.")
    start = _day(first)
    count = (_day(last) - start).days + 1 if dots else count or 1
    if not 1 <= count <= MAX_DAYS:
        raise InputError(
            f"--date: that makes {count} days. Give from 1 to {MAX_DAYS}, the earlier day first."
        )
    return [start + timedelta(k) for k in range(count)]


def _day(text: str) -> date:
    form = "%Y-%j" if re.fullmatch(r"\d{4}-\d{3}", text.strip()) else "%Y-%m-%d"
    try:
        day = datetime.strptime(text.strip(), form).date()
    except ValueError:
        day = None
    if day is None or not text.strip().startswith(str(day.year)):
        raise InputError(
            f"--date: {text!r} is not a day. Write 2016-01-05, 2016-005 or 2016-01-05..2016-01-07."
        )
    if not GPS_ORIGIN <= day <= date.today() + timedelta(1):
        raise InputError(f"--date: no archive has {day}. Give a day from 1980 to today.")
    return day


def parse_stations(text: str) -> list[Station]:
    """The stations of a list's file or name, or of ids between commas."""
    if text.lower() in shipped_lists() or Path(text).is_file() or re.search(r"[./\\]", text):
        return load_stations(text)
    return _named(re.findall(r"[^,;\s]+", text))


def _named(names: Sequence[str]) -> list[Station]:
    """One station for each site, however often and in whichever spelling it is named."""
    ids = [name.zfill(4) if name.isdecimal() else name.upper() for name in names]
    long_ids = list(dict.fromkeys(filter(long_name, ids)))
    sites: dict[str, Station] = {}
    for each in ids:
        long_id = matching_id(each, long_ids)
        sites[long_id or station_key(each)] = Station(long_id or each, "monitor")
    return list(sites.values())


def fetch(
    archive_name: str,
    stations: Sequence[Station],
    days: Sequence[date],
    out: Path,
    users: Sequence[str] | None = None,
    transfer: Transfer | None = None,
    progress: Progress = silent,
) -> Fetched:
    """Fill `out` with obs/, nav/, coordinates/ and a station list. What is missing is a warning."""
    archive = ARCHIVES.get(archive_name.lower())
    if archive is None:
        raise InputError(f"--archive: there is no {archive_name!r}. {nearest(archive_name, ARCHIVES)}")
    transfer = transfer or Transfer()
    transfer = replace(transfer, mirrors=tuple(map(checked_root, transfer.mirrors)))
    known = [station.id for station in stations]
    stations = [*stations, *_named([user for user in users or () if not matching_id(user, known)])]
    _check_ids(stations)
    before = read_stations(out / LIST_NAME) if (out / LIST_NAME).exists() else []
    _check_codes(out / LIST_NAME, before, stations)
    wants = [archive.observations(station.id, day) for day in days for station in stations]
    shared_codes = _shared_codes([*before, *stations])
    wants = [want.by_long_name() if station_key(want.station) in shared_codes else want for want in wants]
    with ThreadPoolExecutor(transfer.jobs) as pool, closing(Downloader(out, transfer)) as downloader:

        def get(stage: str, wants: Sequence[Want]) -> list[DownloadOutcome]:
            outcomes: list[DownloadOutcome] = []
            for outcome in pool.map(downloader.get, [want.mirrored(transfer.mirrors) for want in wants]):
                outcomes.append(outcome)
                progress(stage, len(outcomes) / len(wants))
            return outcomes

        progress("Observations", 0.0)
        observations = get("Observations", wants)
        _require(
            observations, "observations of these stations and days", "Check the ids, --archive and --date"
        )
        found = [outcome.want for outcome in observations if outcome.files]
        ids, days = sorted({want.station for want in found}), sorted({want.day for want in found})
        navigation = _navigation(archive, ids, days, partial(get, "Navigation"))
        coordinates = get("Coordinates", archive.coordinates(ids, days))
    with_data = [station for station in stations if station.id in ids]
    stations = _write_list(out / LIST_NAME, before, with_data, users, shared_codes)
    _require(
        navigation, "navigation for these days", f"Add a GPS navigation file for each day to {out / 'nav'}"
    )
    outcomes = observations + navigation + coordinates
    for outcome in outcomes:
        _warn(outcome)
    _warn_of_namesakes(observations)
    return Fetched(
        stations,
        {name: sum(want.station == name for want in found) for name in ids},
        _surveys(ids, coordinates),
        len({file for outcome in outcomes for file in outcome.files}),
        sum(outcome.downloaded for outcome in outcomes),
    )


def _navigation(
    archive: Archive,
    ids: Sequence[str],
    days: Sequence[date],
    get: Callable[[Sequence[Want]], list[DownloadOutcome]],
) -> list[DownloadOutcome]:
    """Each day's merged file, or else the stations' own."""
    merged = get([want for day in days for want in archive.navigation(ids, day)])
    if archive.spare_navigation is None:
        return merged
    lacking = [outcome for outcome in merged if not outcome.files]
    spare = get([want for outcome in lacking for want in archive.spare_navigation(ids, outcome.want.day)])
    spared_days = {outcome.want.day for outcome in spare if outcome.files}
    if spared_days:
        troubles = _troubles([outcome for outcome in lacking if outcome.want.day in spared_days])
        _log.warning(
            "navigation of %s: the IGS's file %s, so the stations' own files are taken.",
            ", ".join(map(str, sorted(spared_days))),
            f"was not fetched ({troubles})" if troubles else "is not in the archive",
        )
    kept = [outcome for outcome in merged if outcome.want.day not in spared_days]
    for outcome in spare:  # one station's file serves them all, so a lack matters only on a day without any
        if outcome.files or (outcome.troubles and outcome.want.day not in spared_days):
            kept.append(outcome)
    return kept


def _check_ids(stations: Sequence[Station]) -> None:
    if not stations:
        raise InputError("--stations: no station is named. Give ids like P041,P731, or a station list.")
    for station in stations:
        if not _ARCHIVE_ID.fullmatch(station.id):
            raise InputError(
                f"--stations: {station.id!r} is neither a station list nor an archive's id. "
                "Write ids like ZIMM, ZIMM00CHE, 0214, 950214 or 02P107."
            )


def _shared_codes(stations: Sequence[Station]) -> set[str]:
    """The four-character codes that stand for more than one site."""
    long_ids = {long_name(station.id) for station in stations}
    sites = Counter(station_key(long_id) for long_id in long_ids if long_id)
    return {code for code, count in sites.items() if count > 1}


def _check_codes(path: Path, listed: Sequence[Station], stations: Sequence[Station]) -> None:
    """Neither a row nor a station that is asked for may stand for two sites."""
    for station in stations:
        matching_id(station.id, [row.id for row in listed])  # refuses a code that two rows share
    for row in listed:
        sites = [station.id for station in stations if same_station(station.id, row.id)]
        if len(sites) > 1:
            raise InputError(f"{path}: {row.id} may be {' or '.join(sites)}. Write its long name there.")


def _troubles(outcomes: Sequence[DownloadOutcome]) -> str:
    causes = {root: cause for outcome in reversed(outcomes) for root, cause in outcome.troubles.items()}
    return "; ".join(f"{root}: {cause}" for root, cause in causes.items())


def _require(outcomes: Sequence[DownloadOutcome], what: str, remedy: str) -> None:
    if any(outcome.files for outcome in outcomes):
        return
    if troubles := _troubles(outcomes):
        if any(outcome.may_pass for outcome in outcomes):
            advice = "Try again later, or give a --mirror"
        else:
            advice = f"Check your access, or give a --mirror. {remedy}"
        raise InputError(f"no {what} could be fetched ({troubles}). {advice}.")
    raise InputError(f"the archive has no {what}. {remedy}.")


def _warn(outcome: DownloadOutcome) -> None:
    names, troubles = [file.name for file in outcome.files], _troubles([outcome])
    if not names:
        _log.warning(
            "%s: %s.", outcome.want.label, f"not fetched ({troubles})" if troubles else "not in the archive"
        )
    elif not outcome.want.is_whole(names):
        _log.warning(
            "%s: only %d of 24 hours%s.", outcome.want.label, len(names), troubles and f" ({troubles})"
        )


def _warn_of_namesakes(observations: Sequence[DownloadOutcome]) -> None:
    sites: dict[str, set[str]] = defaultdict(set)
    for outcome in observations:
        sites[outcome.want.station] |= outcome.sites
    for code, long_ids in sites.items():
        if len(long_ids) > 1:
            _log.warning(
                "%s is %s in the archive; each day has the first of them that has data. Give a long name.",
                code,
                " and ".join(sorted(long_ids)),
            )


def _surveys(ids: Sequence[str], coordinates: Sequence[DownloadOutcome]) -> dict[str, str]:
    files = {
        station_key(survey.station): file.name
        for outcome in coordinates
        for file in outcome.files
        for member in members(file)
        for survey in parse_surveys(member)
    }
    return {name: files[station_key(name)] for name in ids if station_key(name) in files}


def _write_list(
    path: Path,
    before: list[Station],
    stations: Sequence[Station],
    users: Sequence[str] | None,
    shared_codes: set[str],
) -> list[Station]:
    """Add to the folder's list, keeping what it has, and return the stations as they stand in it.

    A replay fills empty coordinates for its own day.
    """
    listed = {station.id: station for station in before}
    row_ids = [matching_id(station.id, listed) or _row_id(station.id, shared_codes) for station in stations]
    for key, station in zip(row_ids, stations, strict=True):
        row = listed.setdefault(key, Station(key, station.role))
        if station.marker_ecef_m is None or station.rough:
            continue
        if row.marker_ecef_m is None or row.rough:
            listed[key] = replace(row, marker_ecef_m=station.marker_ecef_m, rough=False)
        elif norm(row.marker_ecef_m - station.marker_ecef_m) > _SAME_PLACE_M:
            _log.warning("%s: keeps its own coordinates of %s, which differ from those given.", path, row.id)
    rows = list(listed.values()) if users is None else with_users(list(listed.values()), users)
    if [(row.role, needs_survey(row)) for row in rows] != [(row.role, needs_survey(row)) for row in before]:
        write_stations(path, rows)
    written = dict(zip(listed, rows, strict=True))
    return [replace(written[key], id=station.id) for key, station in zip(row_ids, stations, strict=True)]


def _row_id(station_id: str, shared_codes: set[str]) -> str:
    """A long name is listed by its code, unless another site shares that."""
    code = station_key(station_id)
    return code if len(station_id) == 9 and code not in shared_codes else station_id
