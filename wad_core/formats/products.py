"""Precise products, which serve as truth only: SP3 orbits and clocks, P1-C1 biases and antenna offsets."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from wad_core.arrays import Floats
from wad_core.errors import InputError
from wad_core.formats.packing import only_text
from wad_core.formats.tables import read_table
from wad_core.gnss.signals import C_M_S, L1, L2, N_GPS, ionosphere_free
from wad_core.gnss.time import from_datetime

_NO_CLOCK_US = 999_999.0
_AXES = ("x_m", "y_m", "z_m")
_LARGEST_OFFSET_M = 10.0
_LARGEST_BIAS_NS = 100.0
_SP3_LIMITS = (1e5, 1e5, 1e5, 1e6)  # km and µs
_ANTEX_BANDS = {"G01": L1, "G02": L2}


@dataclass(frozen=True)
class PreciseOrbits:
    """An SP3 file's GPS satellites, (epoch, satellite); NaN where it has no value."""

    time_s: Floats
    ecef_m: Floats  # of the centre of mass
    clock_s: Floats  # for the ionosphere-free P(Y) code, without the periodic relativistic term


def read_sp3(path: Path) -> PreciseOrbits:
    """Orbits and clocks of SP3 versions a to d, in GPS time."""
    lines = only_text(path).split("\n")
    if not re.match("#[a-d ]", lines[0]):
        raise InputError(f"{path}: is not an SP3 file, which starts with #c or #d. Check the name.")
    scale = next((line[9:12] for line in lines if line.startswith("%c")), "GPS")
    if scale not in ("GPS", "ccc"):
        raise InputError(f"{path}: its times are in {scale}. Give a file in GPS time.")
    times_s, tables = [], []
    for number, line in enumerate(lines, 1):
        with _on_line(path, number):
            if line.startswith("* "):
                times_s.append(_time_s(line[1:]))
                if times_s[1:] and times_s[-1] <= times_s[-2]:
                    raise ValueError("out of order")
                tables.append(np.full((N_GPS, 4), np.nan))
            elif line.startswith(("PG", "P ")) and int(line[2:4]) in range(1, N_GPS + 1):
                if len(line) < 60:
                    raise ValueError("cut short")
                row = tables[-1][int(line[2:4]) - 1]
                if not np.isnan(row).all():
                    raise ValueError("given twice, as after a lost epoch line")
                row[:] = _within([line[at : at + 14] for at in range(4, 60, 14)], _SP3_LIMITS)
    table = np.reshape(tables, (-1, N_GPS, 4))
    position_km, clock_us = table[..., :3], table[..., 3]
    position_km[~position_km.any(axis=-1)] = np.nan
    clock_us[clock_us >= _NO_CLOCK_US] = np.nan
    if not np.isfinite(table).all(axis=-1).any():
        raise InputError(f"{path}: holds no GPS orbit with a clock. Give an IGS final or rapid file.")
    return PreciseOrbits(np.array(times_s), 1000 * position_km, 1e-6 * clock_us)


def read_code_biases(path: Path) -> Floats:
    """P1 minus C1 of each satellite in metres, from a Bernese DCB file; NaN where it has none."""
    lines, bias_m = only_text(path).split("\n"), np.full(N_GPS, np.nan)
    for number, line in enumerate(lines, 1):
        if (found := re.match(r"G(\d\d) {15,}(\S+)", line)) and 1 <= int(found[1]) <= N_GPS:
            with _on_line(path, number):
                bias_m[int(found[1]) - 1] = _within([found[2]], _LARGEST_BIAS_NS)[0] * 1e-9 * C_M_S
    if np.isnan(bias_m).all() or not any("P1-C1" in line for line in lines[:10]):
        raise InputError(f"{path}: holds no P1-C1 biases of GPS satellites. Give a file like P1C11601.DCB.")
    return bias_m


def read_antenna_offsets(path: Path, time_s: float) -> Floats:
    """From each centre of mass to the antenna, (satellite, 3), with z to the Earth; NaN where unknown.

    The file is ANTEX, whose entries valid at `time_s` count, or a table of prn, x_m, y_m and z_m.
    From ANTEX comes the ionosphere-free combination of L1 and L2, the point to which SP3 clocks refer.
    """
    lines = only_text(path).split("\n")
    offset_m = _antex_m(path, lines, time_s) if "ANTEX VERSION" in lines[0] else _listed_m(path)
    if np.isnan(offset_m).all():
        raise InputError(f"{path}: has no GPS satellite antenna for this date. Give another file.")
    return offset_m


def _antex_m(path: Path, lines: list[str], time_s: float) -> Floats:
    offset_m = np.full((2, N_GPS, 3), np.nan)  # on L1 and L2
    prn = 0  # of the entry being read, while it can still be the one wanted
    band: int | None = L1
    for number, line in enumerate(lines, 1):
        label = line[60:].strip()
        with _on_line(path, number):
            if label == "TYPE / SERIAL NO":
                prn = int(line[21:23]) if re.fullmatch(r"G\d\d *", line[20:40]) else 0
                band = L1  # for an entry that does not name its first frequency
            elif label in ("VALID FROM", "VALID UNTIL"):
                prn *= (_time_s(line[:60]) <= time_s) == (label == "VALID FROM")
            elif label == "START OF FREQUENCY":
                band = _ANTEX_BANDS.get(line[3:6].replace(" ", "0"))
            elif label == "NORTH / EAST / UP" and 1 <= prn <= N_GPS and band is not None:
                offset_mm = _within([line[:10], line[10:20], line[20:30]], 1000 * _LARGEST_OFFSET_M)
                offset_m[band, prn - 1] = offset_mm / 1000
                band = None  # A further such line, before the next frequency, holds the offset's RMS.
    l2_m = np.where(np.isnan(offset_m[L2]), offset_m[L1], offset_m[L2])  # An entry may give L1 alone.
    return ionosphere_free(offset_m[L1], l2_m)


def _listed_m(path: Path) -> Floats:
    offset_m = np.full((N_GPS, 3), np.nan)
    columns = {"prn": ("satellite",), **{name: (name[0],) for name in _AXES}}
    for row in read_table(path, columns, required=list(columns)):
        found = re.fullmatch(r"[Gg]?([0-9]{1,2})(\.0+)?", row.text("prn"))
        values = [row.number(name) for name in _AXES]
        if not (found and 1 <= int(found[1]) <= N_GPS):
            raise row.error(f"prn is {row.text('prn')!r}. Write one of G01 to G{N_GPS}.")
        if any(value is None or abs(value) > _LARGEST_OFFSET_M for value in values):
            raise row.error("the offset is incomplete, or over 10 m. Give x_m, y_m and z_m in metres.")
        offset_m[int(found[1]) - 1] = np.array(values)
    return offset_m


def _within(fields: Sequence[str], limits: ArrayLike) -> Floats:
    values = np.array([float(field) for field in fields])
    if not np.all(np.abs(values) < limits):
        raise ValueError("out of range")
    return values


def _time_s(text: str) -> float:
    year, month, day, hour, minute, second = text.split()
    whole = datetime(int(year), int(month), int(day), int(hour), int(minute))
    if not 0 <= float(second) <= 60:
        raise ValueError("no second")
    return from_datetime(whole) + float(second)


@contextmanager
def _on_line(path: Path, number: int) -> Iterator[None]:
    try:
        yield
    except (ValueError, IndexError, OverflowError):
        raise InputError(f"{path}, line {number}: is damaged or cut short. Fetch the file again.") from None
