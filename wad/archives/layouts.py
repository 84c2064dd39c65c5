"""Where each archive keeps a day's observations, navigation and coordinates."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal, TypeAlias

from wad_core.formats.stations import long_name, station_key
from wad_core.gnss.time import to_datetime

Folder: TypeAlias = Literal["obs", "nav", "coordinates"]

NOAA = ("https://noaa-cors-pds.s3.amazonaws.com/", "https://geodesy.noaa.gov/corsdata/")
GSI = "sftp://terras.gsi.go.jp/"
BKG = "https://igs.bkg.bund.de/root_ftp/"
SOPAC = "http://garner.ucsd.edu/"
EPN = "https://epncb.oma.be/"
BEV = "https://gnss.bev.gv.at/"
CDDIS = "https://cddis.nasa.gov/archive/gnss/"

LOGIN_HOSTS = {CDDIS: "urs.earthdata.nasa.gov"}  # where these archives send a visitor to log in

GPS_ORIGIN = to_datetime(0).date()

_WEEKS_BACK = 5  # final coordinates appear two to three weeks late
_BKG_PRODUCTS_MOVED_WEEK = 2238  # 27 November 2022; the last weeks before it are in both folders
_PACKED = r"(\.gz|\.Z)?"


@dataclass(frozen=True)
class Place:
    """A folder on a server, with the names that are worth trying before it is listed."""

    root: str
    folder: str
    guesses: tuple[str, ...] = ()


@dataclass(frozen=True)
class Want:
    """Something to fetch: one file, or a day's hourly files."""

    label: str
    folder: Folder
    day: date
    places: tuple[Place, ...]
    patterns: tuple[str, ...]  # of file names, best first. One with a group `hour` stands for a set of files
    station: str = ""

    def chosen(self, names: Iterable[str]) -> list[str]:
        """The files to take among these."""
        names = sorted(names)
        for pattern in self.patterns:
            matches = [match for name in names if (match := re.fullmatch(pattern, name, re.I | re.A))]
            by_hour = {(match.groupdict().get("hour") or "").lower(): match[0] for match in reversed(matches)}
            if by_hour:
                return sorted(by_hour.values())
        return []

    def sites(self, names: Iterable[str]) -> set[str]:
        """The long station names that the fitting ones among these files begin with."""
        code = station_key(self.station)
        candidates = (name for name in names if name[:4].upper() == code)
        return {site for name in candidates if (site := long_name(name[:9])) and self.chosen([name])}

    def is_whole(self, names: Sequence[str]) -> bool:
        """Whether chosen files make the whole of it."""
        hourly = (pattern for pattern in self.patterns if "<hour>" in pattern)
        of_hours = any(re.fullmatch(pattern, name, re.I) for pattern in hourly for name in names)
        return len(names) >= (24 if of_hours else 1)

    def by_long_name(self) -> "Want":
        """Without the files that are named by the code alone, which may be another site's."""

        def long_named(names: Iterable[str]) -> tuple[str, ...]:
            return tuple(name for name in names if name.upper().startswith(self.station.upper()))

        places = tuple(replace(place, guesses=long_named(place.guesses)) for place in self.places)
        return replace(self, places=places, patterns=long_named(self.patterns))

    def mirrored(self, roots: Sequence[str]) -> "Want":
        """The same paths under other servers, and under no others; unchanged if there are none."""
        places = dict.fromkeys(replace(place, root=root) for root in roots for place in self.places)
        return replace(self, places=tuple(places) or self.places)


@dataclass(frozen=True)
class Archive:
    """One archive's layout."""

    observations: Callable[[str, date], Want]
    navigation: Callable[[Sequence[str], date], list[Want]]  # what comes with these stations
    coordinates: Callable[[Sequence[str], Sequence[date]], list[Want]]
    spare_navigation: Callable[[Sequence[str], date], list[Want]] | None = None  # for a day without the usual


def _observations(station: str, day: date, places: Iterable[Place]) -> Want:
    code = station_key(station)
    long = f"{station if len(station) == 9 else code + '[0-9]{2}[A-Z]{3}'}_[RSU]_{day:%Y%j}"
    ending = rf"_[MG]O\.(crx|rnx){_PACKED}"
    patterns = (
        rf"{long}0000_01D_30S{ending}",
        rf"{long}0000_01D_\d\dS{ending}",
        rf"{code}{day:%j}0\.{day:%y}[do]{_PACKED}",
        rf"{long}(?P<hour>\d\d)00_01H_\d\dS{ending}",
        rf"{code}{day:%j}(?P<hour>[a-x])\.{day:%y}[do]{_PACKED}",
    )
    return Want(f"observations of {station} on {day}", "obs", day, tuple(places), patterns, station)


def _short(station: str, day: date, *endings: str) -> tuple[str, ...]:
    return tuple(f"{station_key(station).lower()}{day:%j}0.{day:%y}{ending}" for ending in endings)


def _long(station: str, day: date) -> tuple[str, ...]:
    """A four-character id does not give the long name; the folder's listing does."""
    names = (f"{station.upper()}_{source}_{day:%Y%j}0000_01D_30S_MO.crx.gz" for source in "RS")
    return tuple(names) if len(station) == 9 else ()


def merged_navigation(day: date, noaa_first: bool = False) -> Want:
    """The day's file with every satellite, which any archive's stations can use."""
    names = tuple(f"BRDC00{centre}_R_{day:%Y%j}0000_01D_MN.rnx.gz" for centre in ("IGS", "WRD"))
    noaa = [Place(root, f"rinex/{day:%Y/%j}", _short("brdc", day, "n.gz")) for root in NOAA]
    bkg = [Place(BKG, f"IGS/BRDC/{day:%Y/%j}", names)]
    cddis = [Place(CDDIS, f"data/daily/{day:%Y}/brdc", _short("brdc", day, "n.gz", "n.Z"))]
    patterns = (
        rf"brdc{day:%j}0\.{day:%y}n{_PACKED}",
        rf"BRDC00[A-Z]{{3}}_[RS]_{day:%Y%j}0000_01D_[MG]N\.rnx{_PACKED}",
    )
    places = noaa + bkg if noaa_first else bkg + noaa
    return Want(f"navigation of {day}", "nav", day, tuple(places + cddis), patterns)


def _cors_observations(station: str, day: date) -> Want:
    folder = f"rinex/{day:%Y/%j}/{station_key(station).lower()}"
    return _observations(
        station, day, (Place(root, folder, _short(station, day, "d.gz", "o.gz")) for root in NOAA)
    )


def _cors_coordinates(stations: Sequence[str], days: Sequence[date]) -> list[Want]:
    wants = []
    for station in stations:
        names = {frame: f"{station_key(station).lower()}_{frame}.coord.txt" for frame in ("20", "14")}
        places = (Place(root, f"coord/coord_{frame}", (names[frame],)) for frame in names for root in NOAA)
        patterns = tuple(map(re.escape, names.values()))
        wants.append(
            Want(f"coordinates of {station}", "coordinates", days[0], tuple(places), patterns, station)
        )
    return wants


def _geonet_places(station: str, day: date, *endings: str) -> list[Place]:
    versions = ["GRJE_4.01"] * (day >= date(2024, 9, 3)) + ["GRJE_3.02", "GR_2.11", "G_2.11"]
    return [Place(GSI, f"data/{version}/{day:%Y/%j}", _short(station, day, *endings)) for version in versions]


def _geonet_navigation(stations: Sequence[str], day: date) -> list[Want]:
    ending = rf"\.{day:%y}N(\.tar)?{_PACKED}"
    return [
        Want(
            f"navigation of {station} on {day}",
            "nav",
            day,
            tuple(_geonet_places(station, day, "N.tar.gz", "n.gz")),
            tuple(f"{station_key(station)}{day:%j}{hour}{ending}" for hour in ("0", "(?P<hour>[a-x])")),
            station,
        )
        for station in stations
    ]


def _geonet_coordinates(stations: Sequence[str], days: Sequence[date]) -> list[Want]:
    solutions = [f"coordinates_{name}{gps}" for name in ("F5.1", "F5", "R5.1", "R5") for gps in ("", "/GPS")]
    wants = []
    for day in {day.year: day for day in days}.values():
        places = tuple(Place(GSI, f"data/{solution}/{day.year}") for solution in solutions)
        for station in stations:
            number = station if len(station) > 4 else rf"\w\w?{station}"
            label, patterns = f"coordinates of {station} in {day.year}", (rf"{number}\.{day:%y}\.pos",)
            wants.append(Want(label, "coordinates", day, places, patterns, station))
    return wants


def _igs_products(week: int) -> list[Place]:
    places = [Place(BKG, f"IGS/products/{week:04d}")]
    if week < _BKG_PRODUCTS_MOVED_WEEK:
        places.append(Place(BKG, f"IGS/products/orbits/{week:04d}"))
    return [*places, Place(SOPAC, f"pub/products/{week:04d}"), Place(CDDIS, f"products/{week:04d}")]


def _euref_products(week: int) -> list[Place]:
    return [Place(BKG, f"EUREF/products/{week:04d}")]


def _sinex(centre: str, products: Callable[[int], list[Place]], days: Sequence[date]) -> list[Want]:
    """Each week's combined solution, or else the latest before it."""
    wants = []
    for week, day in {(day - GPS_ORIGIN).days // 7: day for day in days}.items():
        places, patterns = [], []
        for each in range(week, max(week - _WEEKS_BACK, -1), -1):
            places += products(each)
            long = rf"{centre}0\w{{3}}SNX_{GPS_ORIGIN + timedelta(weeks=each):%Y%j}0000_07D_07D"
            short = rf"{centre}(\d\dP)?{each:04d}\d?"
            names = (
                f"{long}_CRD.SNX",
                f"{short}.ssc",
                f"{long}_SOL.SNX",
                f"{short}.snx",
            )  # the small ones first
            patterns += [name.replace(".", r"\.") + _PACKED for name in names]
        wants.append(
            Want(f"coordinates of GPS week {week}", "coordinates", day, tuple(places), tuple(patterns))
        )
    return wants


def _long_named(*folders: tuple[str, str]) -> Callable[[str, date], Want]:
    """Observations in these (root, folder), where a folder has strftime's fields for the day."""

    def observations(station: str, day: date) -> Want:
        places = (Place(root, day.strftime(folder), _long(station, day)) for root, folder in folders)
        return _observations(station, day, places)

    return observations


ARCHIVES = {
    "cors": Archive(
        _cors_observations, lambda _, day: [merged_navigation(day, noaa_first=True)], _cors_coordinates
    ),
    "geonet": Archive(
        lambda station, day: _observations(station, day, _geonet_places(station, day, "d.gz", "o.gz")),
        # Sakai et al. take navigation from the IGS too, as GSI compiles its files for use anywhere in Japan.
        lambda _, day: [merged_navigation(day)],
        _geonet_coordinates,
        spare_navigation=_geonet_navigation,
    ),
    "igs": Archive(
        _long_named((BKG, "IGS/obs/%Y/%j"), (SOPAC, "pub/rinex/%Y/%j"), (CDDIS, "data/daily/%Y/%j/%yd")),
        lambda _, day: [merged_navigation(day)],
        lambda _, days: _sinex("IGS", _igs_products, days),
    ),
    "euref": Archive(
        _long_named((BKG, "EUREF/obs/%Y/%j"), (EPN, "pub/RINEX/%Y/%j"), (BEV, "at.gv.bev.dc/data/obs/%Y/%j")),
        lambda _, day: [merged_navigation(day)],
        lambda _, days: _sinex("EUR", _euref_products, days),
    ),
}
