"""Station lists: CSV with an id, a role and the marker's coordinates."""

import csv
import logging
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TextIO, TypeAlias

import numpy as np

from wad_core.arrays import Floats
from wad_core.errors import InputError
from wad_core.files import replacing
from wad_core.formats.tables import Row, read_table
from wad_core.gnss.frames import ecef_to_geodetic, geodetic_to_ecef

Role: TypeAlias = Literal["monitor", "user"]

_HEIGHT_RANGE_M = (-1_000.0, 10_000.0)
_CARTESIAN = ("x_m", "y_m", "z_m")
_GEODETIC = ("lat_deg", "lon_deg", "height_m")
_DEGREES = ("", "deg", "degrees", "dd", "度")
_HEIGHTS = ("height", "h", "hgt", "alt", "altitude", "ellipsoidal height", "ellipsoid height", "楕円体高")
_COLUMNS: dict[str, Sequence[str]] = {
    "id": ("station", "station id", "site", "site id", "code", "marker", "geonet id", "局番号", "点番号"),
    "name": ("station name", "site name", "marker name"),
    "role": ("type", "kind", "use", "役割"),
    "rough": (),
    "stream": (),
    **{
        f"{axis}_m": (axis, f"ecef {axis}", f"{axis} ecef", f"ecef {axis} m", f"{axis} ecef m")
        for axis in "xyz"
    },
    "lat_deg": [name + unit for name in ("lat", "latitude", "緯度") for unit in (*_DEGREES, "N", "deg N")],
    "lon_deg": [
        name + unit
        for name in ("lon", "long", "lng", "longitude", "経度")
        for unit in (*_DEGREES, "E", "deg E")
    ],
    "height_m": [name + unit for name in _HEIGHTS for unit in ("", "m")],
}
_ROLES: dict[str, Role] = {
    **dict.fromkeys(("monitor", "monitors", "reference", "ref", "base"), "monitor"),
    **dict.fromkeys(("user", "users", "rover"), "user"),
}
_UNKNOWN_COUNTRIES = ("XXX", "UNK")  # what converters write when they are not told
_ROUGH = {**dict.fromkeys(("yes", "true", "1"), True), **dict.fromkeys(("no", "false", "0", ""), False)}


@dataclass(frozen=True, eq=False)
class Station:
    """A monitor or a user. Rough coordinates serve for geometry and simulation, never as a survey."""

    id: str
    role: Role
    marker_ecef_m: Floats | None = None
    rough: bool = False
    stream: str | None = field(default=None, repr=False)  # its address as typed; live operation checks it


def typed_id(station: object) -> str:
    """An id as text, also where it was typed as a number or comes from a table's column of numbers."""
    return str(int(station)) if isinstance(station, float) and station.is_integer() else str(station)


def station_key(name: str) -> str:
    """What two spellings of one station share: ZIMM for zimm00CHE, and 0214 for 214 or GEONET's 950214."""
    name = name.strip().upper()
    if re.fullmatch(r"[0-9]{1,6}", name):
        return name.zfill(4)[-4:]
    if re.fullmatch(r"[0-9]{2}[A-Z][0-9]{3}", name):  # GEONET's 02P107 has the files of P107
        return name[-4:]
    return name[:4] if re.fullmatch(r"\w{4}\d\d[A-Z]{3}", name) else name


def long_name(name: str) -> str | None:
    """The name, in capitals, if it is a RINEX 3 one such as ZIMM00CHE: code, monument, receiver, country."""
    name = name.strip().upper()
    is_long = re.fullmatch(r"\w{4}\d\d[A-Z]{3}", name) and name[6:] not in _UNKNOWN_COUNTRIES
    return name if is_long else None


def same_station(one: str, other: str) -> bool:
    """Whether two names may be of one station: ZIMM and ZIMM00CHE may, ABCD00BEL and ABCD00CHE may not."""
    long_names = {long_name(one), long_name(other)} - {None}
    return station_key(one) == station_key(other) and len(long_names) < 2


def matching_id(name: str, ids: Iterable[str]) -> str | None:
    """The id that `name` is a spelling of, if any. A code that several share is refused."""
    matches = [each for each in ids if same_station(name, each)]
    if len(matches) > 1:
        raise InputError(f"station {name} may be {' or '.join(matches)}. Give its long name.")
    return next(iter(matches), None)


def is_station_id(name: str) -> bool:
    """Whether the name is safe as a file name and as a spreadsheet cell."""
    return re.fullmatch(r"\w[\w .+-]{0,59}", name) is not None


def on_ground(ecef_m: Floats) -> bool:
    """Whether a position is near enough to the Earth's surface to be a station's."""
    if not np.all(np.abs(ecef_m) < 1e7):
        return False
    return bool(_HEIGHT_RANGE_M[0] <= ecef_to_geodetic(ecef_m)[2] <= _HEIGHT_RANGE_M[1])


def read_stations(path: Path) -> list[Station]:
    """The list's stations in order. Without a role column, all are monitors."""
    try:
        rows = read_table(path, _COLUMNS, required=["id"])
    except InputError as no_id:
        try:
            rows = read_table(path, _COLUMNS, required=["name"])
        except InputError:
            raise no_id from None
    stations: list[Station] = []
    ids_by_key: dict[str, list[str]] = {}
    for row in rows:
        station = _station(row)
        namesakes = ids_by_key.setdefault(station_key(station.id), [])
        if first := next((each for each in namesakes if same_station(each, station.id)), None):
            raise row.error(
                f"station {station.id} is already listed as {first}. "
                "Remove one row or, if these are two sites, give both their long names, like ZIMM00CHE."
            )
        namesakes.append(station.id)
        stations.append(station)
    if not stations:
        raise InputError(f"{path}: lists no station. Add a row for each under the header.")
    _warn_of_unread_columns(path, rows)
    return stations


def write_stations(path: Path, stations: Iterable[Station]) -> None:
    """Write a list that `read_stations` reads back to 0.1 mm."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        print_stations(stations, file)


def print_stations(stations: Iterable[Station], file: TextIO) -> None:
    """`write_stations` to an open file. A login that was typed into a stream's address is left out."""
    stations = list(stations)
    any_rough = any(station.rough for station in stations)
    any_stream = any(station.stream for station in stations)
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["id", "role", *_CARTESIAN, *["rough"] * any_rough, *["stream"] * any_stream])
    for station in stations:
        marker = station.marker_ecef_m
        cells = ["", "", ""] if marker is None else [f"{value:.4f}" for value in marker]
        rough = ["yes" if station.rough else "no"] * any_rough
        stream = [re.sub(r"(?s)^(\w+://)?.*@", r"\1", station.stream or "")] * any_stream
        writer.writerow([station.id, station.role, *cells, *rough, *stream])


def _warn_of_unread_columns(path: Path, rows: Sequence[Row]) -> None:
    """Say so where the list seems to give roles or coordinates under headings that are not known."""
    known, warn = rows[0].cells.keys(), logging.getLogger(__name__).warning
    others = {name: [row.others[name] for row in rows if row.others[name]] for name in rows[0].others}
    for name, cells in others.items():
        if "role" not in known and cells and all(cell.lower() in _ROLES for cell in cells):
            warn("%s: the column %r is not read, so all stations are monitors. Name it role.", path, name)
    numeric = [name for name, cells in others.items() if any(re.search(r"\d[.,]\d", each) for each in cells)]
    if len(numeric) > 1 and not known & {*_CARTESIAN, *_GEODETIC}:
        warn(
            "%s: the columns %s are not read. If they are coordinates, name them %s or %s.",
            *(path, ", ".join(map(repr, numeric)), ",".join(_CARTESIAN), ",".join(_GEODETIC)),
        )


def _station(row: Row) -> Station:
    name = row.text("id" if "id" in row.cells else "name")
    if digits := re.fullmatch(r"([0-9]+)([.,]0+)?", name):  # a spreadsheet took the id for a number
        name = digits[1].zfill(4)
    if not is_station_id(name):
        raise row.error(f"{name!r} is not a station id. Use letters and digits, like ZIMM or 0214.")
    role = _ROLES.get(row.cells.get("role", "monitor").lower())
    if role is None:
        raise row.error(f"the role of {name} is {row.text('role')!r}. Write monitor or user.")
    rough = _ROUGH.get(row.text("rough").lower())
    if rough is None:
        raise row.error(f"rough is {row.text('rough')!r}. Write yes or no.")
    return Station(name, role, _marker(row), rough, row.cells.get("stream") or None)


def _marker(row: Row) -> Floats | None:
    if (cartesian := _triple(row, _CARTESIAN)) is not None:
        marker_m = np.array(cartesian)
    elif (geodetic := _triple(row, _GEODETIC)) is not None:
        lat_deg, lon_deg, height_m = geodetic
        if abs(lat_deg) > 90 or abs(lon_deg) > 360:
            raise row.error(
                f"latitude {lat_deg:g}, longitude {lon_deg:g} is no place. "
                "Give decimal degrees, and check that the columns are not swapped."
            )
        marker_m = geodetic_to_ecef(math.radians(lat_deg), math.radians(lon_deg), height_m)
    else:
        return None
    if not on_ground(marker_m):
        raise row.error("the position is not near the Earth's surface. Give metres, or leave it empty.")
    return marker_m


def _triple(row: Row, columns: tuple[str, str, str]) -> list[float] | None:
    values = {column: row.number(column) for column in columns}
    given = [value for value in values.values() if value is not None]
    if len(given) in (1, 2):
        missing = " and ".join(column for column, value in values.items() if value is None)
        raise row.error(f"{missing} is missing. Give all of {', '.join(columns)}, or none.")
    for column in columns:
        if re.fullmatch(r"-?\d[.,]\d{1,6}E\+0?6", row.text(column)):
            raise row.error(f"a spreadsheet has rounded {column} to {row.text(column)}. Save all its digits.")
    return given or None
