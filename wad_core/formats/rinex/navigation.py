"""GPS LNAV records and Klobuchar terms from RINEX 2, 3 and 4 navigation files."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from wad_core.arrays import Floats, Ints, take
from wad_core.errors import InputError
from wad_core.formats.notes import Notes
from wad_core.formats.packing import Member, members
from wad_core.formats.rinex.epochs import full_year
from wad_core.formats.rinex.header import (
    MAX_LINE_BYTES,
    header_length,
    kind_of,
    line_too_long,
    numbers,
    version_of,
)
from wad_core.formats.rinex.merging import merge
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.signals import N_GPS
from wad_core.gnss.time import WEEK_S, from_datetime

# A record's values in order, with the largest size that the broadcast can hold (IS-GPS-200, Tables 20-I and
# 20-III), rounded up. None marks those that are not used, or that may be missing.
RECORD = {
    "af0_s": 1e-3,
    "af1_s_s": 4e-9,
    "af2_s_s2": 4e-15,
    "iode": 255,
    "crs_m": 1025,
    "delta_n_rad_s": 1.2e-8,
    "m0_rad": 7,
    "cuc_rad": 7e-5,
    "eccentricity": 0.5,
    "cus_rad": 7e-5,
    "sqrt_a": 8192,
    "toe_s": WEEK_S,
    "cic_rad": 7e-5,
    "omega0_rad": 7,
    "cis_rad": 7e-5,
    "i0_rad": 7,
    "crc_m": 1025,
    "omega_rad": 7,
    "omega_dot_rad_s": 3e-6,
    "i_dot_rad_s": 3e-9,
    "l2_codes": None,
    "week": None,
    "l2_flag": None,
    "ura_m": None,
    "health": 1e6,
    "tgd_s": 6e-8,
    "iodc": None,
    "transmit_s": None,
    "fit_s": None,
}
FITTED_MARK = "NOT BROADCAST"  # in a header comment

_LINES, _WIDTH = 8, 19
_NOMINAL_FIT_H, _LONGEST_FIT_H = 4, 146
_LEAST_SQRT_A = 2530  # the Earth's surface
_WORST_URA_M = 6144.0
_OPENS = re.compile(
    r"(G[ \d]\d|[ \d]\d) +(\d{1,4}) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?(?:\.\d)?)", re.A
)


@dataclass(frozen=True)
class Navigation:
    """One file's GPS records as they stand: with repeats, and NaN for an unknown transmission time."""

    records: Ephemerides
    found: int  # with those that were left out
    version: float
    fitted: bool = False  # its header says that the ephemerides are not the broadcast ones


def read_navigation(paths: Iterable[Path]) -> Ephemerides:
    """The merged GPS ephemerides of files, which may be compressed or archives. Oddities are warnings."""
    files: list[Ephemerides] = []
    for path in paths:
        before = len(files)
        for member in members(path, lambda name, head: kind_of(head) == "navigation"):
            if kind_of(member.head):
                files.append(parse_navigation(member).records)
            member.notes.warn()
        if len(files) == before:
            raise InputError(f"{path}: is not a RINEX navigation file. Check the name.")
    return merge(files)


def parse_navigation(member: Member) -> Navigation:
    """The GPS records of one navigation file."""
    version, content = version_of(member.head, member.name), member.content()
    lines = content.rstrip(b"\x00\x1a").decode("latin-1").replace("\r", "").split("\n")
    if max(map(len, lines)) > MAX_LINE_BYTES:
        raise line_too_long(member.name, next(k for k, s in enumerate(lines, 1) if len(s) > MAX_LINE_BYTES))
    start = content.count(b"\n", 0, header_length(content) or 0)
    first = next(line for line in lines if "RINEX VERSION" in line.upper())
    other_system = version < 3 and (first[20:21].upper() != "N" or first[40:41] in tuple("REJCS"))
    rows, places = [], []
    for number, record in () if other_system else _records(lines, start, version, member.notes):
        rows.append(_values(record, 3 if version < 3 else 4))
        places.append(number)
    table = np.array(rows).reshape(-1, 2 + len(RECORD))
    records = from_table(table, np.array(places, dtype=np.int64), _klobuchar(lines, start), member.notes)
    fitted = any(FITTED_MARK in line.upper() and "COMMENT" in line.upper() for line in lines)
    return Navigation(records, len(rows), version, fitted)


def _records(lines: list[str], start: int, version: float, notes: Notes) -> Iterator[tuple[int, list[str]]]:
    """Each GPS LNAV record's line number and lines. A record runs to the next line that is not indented."""
    filled = [(k, line) for k, line in enumerate(lines[start:], start + 1) if line and not line.isspace()]
    heads = [k for k, (_, line) in enumerate(filled) if line[:2] != "  " or line[60:61].isalpha()]
    announced = ""
    for head, stop in zip(heads, [*heads[1:], len(filled)], strict=False):
        number, line = filled[head]
        if line[0] == ">":
            announced = " ".join(line.split()[1:4:2])
        elif line[60:61].isalpha() and line[62:65].strip(" -+.0123456789"):
            continue  # the header of a file that was appended to this one
        elif version < 3 or (line[0] == "G" and (version < 4 or announced == "EPH LNAV")):
            yield number, [text for _, text in filled[head:stop]]
        elif line[0] not in "GRESJCI":
            notes.add("a record of no known system is passed over", number)


def _values(record: list[str], indent: int) -> list[float]:
    """PRN, time of clock and the values of RECORD; NaN for what cannot be read."""
    opening = _OPENS.match(record[0][: indent + _WIDTH])
    if opening is None or len(record) not in (_LINES - 1, _LINES):
        return [math.nan] * (2 + len(RECORD))
    year, month, day, hour, minute = map(int, opening.groups()[1:6])
    try:
        toc_s = from_datetime(datetime(full_year(year), month, day, hour, minute)) + float(opening[7])
    except ValueError:
        toc_s = math.nan
    # With a line missing, only the last may be the one: any other shifts values out of their ranges.
    text = "".join(line[indent : indent + 4 * _WIDTH].ljust(4 * _WIDTH) for line in record)
    text = text.replace("D", "E").replace("d", "E")
    fields = (text[k : k + _WIDTH] for k in range(_WIDTH, _WIDTH * (1 + len(RECORD)), _WIDTH))
    return [int(opening[1].lstrip("G")), toc_s, *map(_number, fields)]


def _number(field: str) -> float:
    try:
        return (
            float(field) if field[-1:] != " " or "E" in field[-6:-3].upper() else math.nan
        )  # else it is cut
    except ValueError:
        return math.nan


def from_table(table: Floats, lines: Ints, klobuchar: tuple[float, ...] | None, notes: Notes) -> Ephemerides:
    """The sound ones of rows that hold PRN, time of clock, and the values of RECORD."""
    table = np.where(np.abs(table) < 1e12, table, np.nan)
    columns = dict(zip(("prn", "toc_s", *RECORD), table.T, strict=True))
    sound = (columns["prn"] >= 1) & (columns["prn"] <= N_GPS) & (columns["toc_s"] >= 0)
    sound &= (columns["sqrt_a"] > _LEAST_SQRT_A) & (columns["eccentricity"] >= 0) & (columns["iode"] >= 0)
    for name, limit in RECORD.items():
        sound &= limit is None or np.abs(columns[name]) <= limit
    if not sound.all():
        what = "a GPS record that is cut, garbled or out of range is left out"
        notes.add(what, int(lines[~sound][0]), int(np.count_nonzero(~sound)))
    # The week comes from the time of clock, as the week field is often modulo 1024 or that of transmission.
    toe_s = columns["toe_s"] = _nearest(columns["toe_s"], columns["toc_s"])
    fit_h = columns["fit_s"]
    columns["fit_s"] = 3600 * np.where(
        (fit_h > _NOMINAL_FIT_H) & (fit_h <= _LONGEST_FIT_H), fit_h, _NOMINAL_FIT_H
    )
    stated_s = columns["transmit_s"]
    transmit_s = _nearest(stated_s, toe_s)
    credible = (np.abs(stated_s) < 2 * WEEK_S) & (np.abs(transmit_s - toe_s) <= columns["fit_s"] / 2 + 60)
    columns["transmit_s"] = np.where(credible, transmit_s, np.nan)
    columns["ura_m"] = np.where(columns["ura_m"] >= 0, columns["ura_m"], _WORST_URA_M)
    columns["iodc"] = np.where(np.isnan(columns["iodc"]), columns["iode"], columns["iodc"])
    for name in ("l2_codes", "week", "l2_flag"):
        del columns[name]
    whole = {
        name: np.nan_to_num(columns.pop(name)).astype(np.int64) for name in ("prn", "iode", "iodc", "health")
    }
    if klobuchar is not None and not any(klobuchar[:4]):  # as a receiver writes before it has the terms
        klobuchar = None
    return take(Ephemerides(**whole, **columns, klobuchar=klobuchar), sound)


def _nearest(of_week_s: Floats, near_s: Floats) -> Floats:
    return of_week_s + WEEK_S * np.round((near_s - of_week_s) / WEEK_S)


def _klobuchar(lines: list[str], start: int) -> tuple[float, ...] | None:
    halves = {}
    for line in lines[:start]:
        for half, (old, new) in enumerate((("ION ALPHA", "GPSA"), ("ION BETA", "GPSB"))):
            if old in line[55:] or (line.startswith(new) and "IONOSPHERIC CORR" in line):
                halves[half] = numbers(line[:54])[:4]
    terms = [*halves.get(0, ()), *halves.get(1, ())]
    if not terms:
        found = (k for k, line in enumerate(lines) if line.startswith("> ION G") and "LNAV" in line)
        at = next(found, len(lines))
        terms = numbers(" ".join(lines[at + 1 : at + 4])[23:])[:8]
    sound = len(terms) == 8 and any(terms[:4]) and max(map(abs, terms[:4])) < 1e-5
    return tuple(terms) if sound else None
