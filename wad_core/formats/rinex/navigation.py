"""GPS LNAV records and Klobuchar terms from RINEX 2, 3 and 4 navigation files."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from wad_core.arrays import Floats, Ints, take
from wad_core.errors import InputError
from wad_core.formats.notes import Notes
from wad_core.formats.packing import Member, members
from wad_core.formats.rinex.epochs import full_year
from wad_core.formats.rinex.header import kind_of
from wad_core.formats.rinex.merging import merge
from wad_core.formats.rinex.navigation_text import NavigationText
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
_LINES, _WIDTH = 8, 19
_PLACES = {
    name: (k // 4, k % 4 * _WIDTH) for k, name in enumerate(RECORD, 1)
}  # line, and column after indent
_SMALL_TERMS = (
    *("af0_s", "af1_s_s", "af2_s_s2", "tgd_s", "ura_m", "health", "i_dot_rad_s"),
    *("crs_m", "crc_m", "cuc_rad", "cus_rad", "cic_rad", "cis_rad"),
)
_ZEROS_THAT_END_A_LINE = ("af1_s_s", "af2_s_s2", "cis_rad")
_TELLING_RECORDS = 4
_NOMINAL_FIT_H, _LONGEST_FIT_H = 4, 146
_LEAST_SQRT_A = 2530  # the Earth's surface
_WORST_URA_M = 6144.0
_OPENS = re.compile(
    r"(G[ \d]\d|[ \d]\d) +(\d{1,4}) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?(?:\.\d)?|\.\d)", re.A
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
    contents = NavigationText(member)
    rows, places = [], []
    for record in contents.gps_records():
        rows.append(_values(record.lines, record.indent))
        places.append(record.number)
    table = np.array(rows).reshape(-1, 2 + len(RECORD))
    records = from_table(table, np.array(places, dtype=np.int64), contents.klobuchar, member.notes)
    return Navigation(records, len(rows), contents.version, contents.fitted)


def _values(record: list[str], indent: int) -> list[float]:
    """PRN, time of clock and the values of RECORD; NaN for what cannot be read."""
    record = [line.replace(",", ".") for line in record]
    satellite_and_time = record[0][: indent + _WIDTH]
    if satellite_and_time.endswith("   "):  # seconds that are left blank
        satellite_and_time += "0"
    opening = _OPENS.match(satellite_and_time)
    if opening is None or len(record) not in (_LINES - 1, _LINES):
        return [math.nan] * (2 + len(RECORD))
    year, month, day, hour, minute = map(int, opening.groups()[1:6])
    try:
        toc_s = from_datetime(datetime(full_year(year), month, day, hour, minute)) + float(opening[7])
    except ValueError:
        toc_s = math.nan
    # With a line missing, only the last may be the one: any other shifts values out of their ranges.
    padded = [*record, ""]
    fields = {
        name: padded[row][indent + column : indent + column + _WIDTH]
        for name, (row, column) in _PLACES.items()
    }
    values = {name: _number(field) for name, field in fields.items()}
    blank = {name for name, field in fields.items() if _left_blank(name, field)}
    if len(record) < _LINES:  # the blanks that end a record may have moved up with the rest
        blank &= {"af1_s_s", "af2_s_s2"}
    values |= dict.fromkeys(blank & _may_be_zero(toc_s, values["iodc"]), 0.0)
    return [int(opening[1].lstrip("G")), toc_s, *values.values()]


def _left_blank(name: str, field: str) -> bool:
    """Whether a field is blank, as opposed to lost with the end of a line that was cut."""
    return not field.strip() and (len(field) == _WIDTH or name in _ZEROS_THAT_END_A_LINE)


def _may_be_zero(toc_s: float, iodc: float) -> set[str]:
    """The terms for which 0, as Fortran reads a blank, is a value that a satellite might have sent."""
    names = set(_SMALL_TERMS)
    if toc_s % WEEK_S == 0:
        names.add("toe_s")
    if not math.isfinite(iodc) or iodc % 256 == 0:  # the IODE is the low byte of the IODC
        names.add("iode")
    return names


def _number(field: str) -> float:
    field = field.upper().replace("D", "E").ljust(_WIDTH)
    is_cut = field[-1] == " " and "E" not in field[-6:-3]
    try:
        return math.nan if is_cut else float(field)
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
    if np.count_nonzero(sound) >= _TELLING_RECORDS and np.all((transmit_s == toe_s)[sound]):
        notes.add(
            "every transmission time equals toe, so they are not the real ones; unless another file has "
            "those, each ephemeris is first used at its toe, about two hours late"
        )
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
