"""RINEX headers (versions 2.11, 3.05 and 4.01), and the header records that may come in mid-file."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from wad_core.errors import InputError
from wad_core.formats.notes import Notes
from wad_core.formats.rinex.labels import ANTENNA_OFFSET, VERSION, pattern_of, split_record

SIMULATED_MARK = "SIMULATED DATA, NOT OBSERVED: WRITTEN BY WAD"
MAX_LINE_BYTES = 20_000  # the format's own maximum, 999 types, makes 15,987

Kind: TypeAlias = Literal["observation", "navigation"]
Vector: TypeAlias = tuple[float, float, float]

_OPENING = re.compile(rb"(?im)^ *(\d+[.,]?\d*) +([A-Z])[^\n]{0,70}" + pattern_of(VERSION, len("RINEX")))
_END = re.compile(rb"(?i)END OF HEADER *\r*(\n|$)")
_CUT_END = re.compile(rb"(?i)\n {59,60}" + pattern_of("END OF HEADER", len("END")) + rb" *\r*\n")
_LONGEST_HEADER_BYTES = 1 << 21
_OFFSET_WIDTH = 14
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][-+]?\d+)?")
_BEHIND_GPS_S = {"GPS": 0.0, "GAL": 0.0, "QZS": 0.0, "IRN": 0.0, "BDT": 14.0}


@dataclass(frozen=True)
class Header:
    """What the header records so far say about a file's GPS observations."""

    version: float = 0.0
    marker: str = ""
    position_ecef_m: Vector | None = None
    antenna_enu_m: Vector = (0.0, 0.0, 0.0)
    types: tuple[str, ...] = ()
    stated_types: int = 0  # the count that stands before the list
    scales: tuple[tuple[str, int], ...] = ()  # type, or "" for all, and what its values are divided by
    time_system: str = "GPS"
    leap_s: float | None = None
    simulated: bool = False

    def behind_gps_s(self, name: str) -> float:
        """What makes GPS time of the file's epochs."""
        behind_s = self.leap_s if self.time_system in ("GLO", "UTC") else _BEHIND_GPS_S[self.time_system]
        if behind_s is None:
            raise InputError(f"{name}: its epochs are in UTC. Add a LEAP SECONDS record to its header.")
        return behind_s


def kind_of(head: bytes) -> Kind | None:
    """What a file's first bytes say it is; None for anything but RINEX observations and navigation."""
    opening = _OPENING.search(head[:4000])
    if opening is None:
        return None
    letter = opening[2].upper()
    return "observation" if letter == b"O" else "navigation" if letter in b"NGHLEJ" else None


def version_of(head: bytes, name: str) -> float:
    """The version of a file that `kind_of` knows, if it is one that can be read."""
    opening = _OPENING.search(head[:4000])
    version = float(opening[1].replace(b",", b".")) if opening else 0.0
    if not 1 <= version < 5:
        raise InputError(f"{name}: is RINEX version {version:g}. Convert it to version 2, 3 or 4.")
    return version


def header_length(content: bytes) -> int | None:
    """The number of bytes up to the first record; None if the header does not end."""
    end = _END.search(content, 0, _LONGEST_HEADER_BYTES)
    end = _CUT_END.search(content, 0, end.start() if end else _LONGEST_HEADER_BYTES) or end
    return end.end() if end else None


def first_header(head: bytes) -> Header:
    """The header as far as a file's first bytes hold it: enough to tell whose file it is."""
    return updated(Header(), enumerate(head[: header_length(head)].split(b"\n"), 1), Notes(""))


def numbers(text: str) -> list[float]:
    """The finite numbers in a text, with Fortran's D exponents, whether or not blanks part them."""
    return [value for _, value in _placed_numbers(text)]


def numbers_in_fields(text: str, width: int, count: int) -> list[float] | None:
    """The values of `count` fields, of which the blank ones are 0, as Fortran reads them.

    None if the text holds something else, or if numbers are missing and the others stray from their fields.
    """
    placed = _placed_numbers(text)
    if len(placed) == count:
        return [value for _, value in placed]
    by_field = {column // width: value for column, value in placed}
    only_numbers = not _NUMBER.sub("", _with_points(text)).strip()
    if not only_numbers or len(by_field) < len(placed) or max(by_field, default=0) >= count:
        return None
    return [by_field.get(field, 0.0) for field in range(count)]


def _placed_numbers(text: str) -> list[tuple[int, float]]:
    """Each finite number, after the column of its middle."""
    placed = []
    for word in _NUMBER.finditer(_with_points(text)):
        value = float(word[0].upper().replace("D", "E"))
        if math.isfinite(value):
            placed.append(((word.start() + word.end()) // 2, value))
    return placed


def _with_points(text: str) -> str:
    """Commas are decimal ones unless the text has points as well."""
    return text if "." in text else re.sub(r",(?=[0-9])", ".", text)


def line_too_long(name: str, line: int) -> InputError:
    """The refusal of a file that is not made of lines."""
    return InputError(
        f"{name}, line {line}: is over the limit of {MAX_LINE_BYTES} characters. Fetch the file again."
    )


def updated(header: Header, lines: Iterable[tuple[int, bytes]], notes: Notes) -> Header:
    """The header after these numbered records."""
    system = scale_system = ""
    factor, types_line = 1, 0
    has_offset = False
    for number, raw in lines:
        line = raw.decode("latin-1")
        label, text = split_record(line, number, notes)
        if label == ANTENNA_OFFSET and has_offset and label not in line.upper():
            continue  # so this cut label was that of ANTENNA: DELTA X/Y/Z
        has_offset = label == ANTENNA_OFFSET or (has_offset and label != VERSION)
        if label in ("# / TYPES OF OBSERV", "SYS / # / OBS TYPES"):
            system = "G" if label[0] == "#" else text[:1].strip() or system
            if system == "G":
                header, types_line = _with_types(header, text), types_line or number
        elif label.endswith("SCALE FACTOR"):
            scale_system = "G" if label[0] == "O" else text[:1].strip() or scale_system
            factor = int(next(iter(re.findall(r"\b10{0,3}\b", text[:6])), factor))
            names = re.findall(r"[A-Z][\dA-D][A-Z]?", text[6:]) or [""]
            if scale_system == "G":
                header = replace(header, scales=(*header.scales, *((name, factor) for name in names)))
        elif label:
            header = _with_record(header, label, text, number, notes)
    if types_line and header.stated_types != len(header.types):
        what = f"{header.stated_types} observation types are announced and {len(header.types)} listed"
        notes.add(f"{what}; the list is used", types_line)
    return header


def _with_types(header: Header, text: str) -> Header:
    names = tuple(text[6:].upper().split())
    if not text[:6].strip():
        return replace(header, types=header.types + names)
    count = re.search(r"[0-9]+", text[:6])
    return replace(header, types=names, stated_types=int(count[0]) if count else 0)


def _with_record(header: Header, label: str, text: str, line: int, notes: Notes) -> Header:
    values = numbers(text)
    match label:
        case "COMMENT" if SIMULATED_MARK in text:
            return replace(header, simulated=True)
        case "RINEX VERSION / TYPE" if values:
            # A file that is joined to another starts afresh.
            return replace(
                header, version=values[0], scales=(), position_ecef_m=None, antenna_enu_m=(0.0, 0.0, 0.0)
            )
        case "MARKER NAME":
            return replace(header, marker="".join(filter(str.isprintable, text)).strip())
        case "APPROX POSITION XYZ" if len(values) == 3:
            return replace(header, position_ecef_m=(values[0], values[1], values[2]))
        case "ANTENNA: DELTA H/E/N":
            offset_m = numbers_in_fields(text, _OFFSET_WIDTH, 3)
            if offset_m and max(map(abs, offset_m)) < 1000:
                up_m, east_m, north_m = offset_m
                return replace(header, antenna_enu_m=(east_m, north_m, up_m))
            notes.add("the antenna offset cannot be read and is passed over", line)
        case "LEAP SECONDS" if values and 0 <= values[0] < 100:
            return replace(header, leap_s=values[0] + 14 * ("BDS" in text))
        case "TIME OF FIRST OBS":
            system = re.search("|".join([*_BEHIND_GPS_S, "GLO", "UTC"]), text)
            return replace(header, time_system=system[0] if system else "GPS")
    return header
