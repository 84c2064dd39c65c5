"""Messages of observations, MSM and 1004, to and from cells: one signal of one satellite each."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

from wad_core.formats.rtcm import layouts
from wad_core.formats.rtcm.fields import BitReader, BitWriter, Malformed
from wad_core.formats.rtcm.frames import type_of
from wad_core.formats.rtcm.layouts import LEGACY, OBSERVATIONS, SYSTEMS
from wad_core.gnss.signals import MILLISECOND_M, WAVELENGTH_M

BANDS = "125"  # the first character of a signal's name, along the band axis
LEGACY_WRAP_CYCLES = 1500  # by which 1004 may move a carrier to keep it near the code

_UNKNOWN = 2  # of the clock's steering
_UNKNOWN_CLOCK = 3  # whether it is external


class Cell(NamedTuple):
    """Ranges are whole, and NaN if absent."""

    prn: int
    signal: str  # RINEX's band and tracking mode, such as "2W"
    code_m: float
    carrier_m: float
    lock: int  # the indicator
    snr_dbhz: float
    half_cycle: bool = False  # the carrier may be half a cycle off
    base_m: float = math.nan  # the satellite's range, from which the message reckons the others


def wavelength_m(signal: str) -> float:
    """That of a signal's band."""
    return WAVELENGTH_M[BANDS.index(signal[0])]


def read_cells(payload: bytes) -> tuple[list[Cell], bool]:
    """The cells of known satellites and signals, and whether their code is smoothed."""
    message = type_of(payload)
    reader = BitReader(payload)
    reader.take(sum(field.bits for field in layouts.OPENING))
    cells, smoothing = _read_legacy(reader) if message == LEGACY else _read_msm(reader, message)
    satellites = SYSTEMS[OBSERVATIONS[message]].satellites
    return [cell for cell in cells if 1 <= cell.prn <= satellites], smoothing > 0


def write_cells(opening: Mapping[str, int], cells: Sequence[Cell]) -> bytes:
    """The payload of cells that are in order of PRN, and whose `base_m` is that of `base_of`."""
    writer = BitWriter()
    writer.record(layouts.OPENING, opening)
    if opening["type"] == LEGACY:
        _write_legacy(writer, cells)
    else:
        _write_msm(writer, opening["type"], cells)
    return writer.payload()


def base_of(message: int, code_m: float) -> float:
    """The nearest range that the message's fields for a satellite can hold; NaN if there is none."""
    if not 0 < code_m < 254 * MILLISECOND_M:
        return math.nan
    whole_m = code_m // MILLISECOND_M * MILLISECOND_M
    field = layouts.LEGACY_RANGE if message == LEGACY else layouts.FRACTION
    count = round((code_m - whole_m) / field.lsb)
    return whole_m + (count + (count == layouts.LEGACY_NO_CODE)) * field.lsb


def carrier_reach_m(message: int) -> float:
    """How far from the base a carrier can be sent."""
    layout = layouts.LEGACY_SATELLITE if message == LEGACY else layouts.MSM[message % 10][1]
    field = next(field for field in layout if field.name.endswith("carrier_m"))
    return field.counts[-1] * field.lsb


def _places(mask: int, bits: int) -> list[int]:
    """Of the bits that are set, from 1 at the left."""
    return [place for place, bit in enumerate(f"{mask:0{bits}b}", 1) if bit == "1"]


def _mask(places: Sequence[int], bits: int) -> int:
    return sum(1 << bits - place for place in places)


def _read_msm(reader: BitReader, message: int) -> tuple[list[Cell], float]:
    header = reader.record(layouts.MSM_HEADER)
    prns = _places(int(header["satellite_mask"]), layouts.MSM_SATELLITES)
    signal_ids = _places(int(header["signal_mask"]), layouts.MSM_SIGNALS)
    size = len(prns) * len(signal_ids)
    if size > layouts.MSM_MOST_CELLS:
        raise Malformed("the message has over 64 cells")
    present = _places(reader.take(size), size)
    satellite_layout, cell_layout = layouts.MSM[message % 10]
    rough = reader.columns(satellite_layout, len(prns))
    fine = reader.columns(cell_layout, len(present))
    names = SYSTEMS[OBSERVATIONS[message]].signals
    cells = []
    for k, place in enumerate(present):
        row, column = divmod(place - 1, len(signal_ids))
        if signal := names.get(signal_ids[column]):
            base_m = rough["whole_m"][row] + rough["fraction_m"][row] or math.nan  # some send 0 for none
            code_m = base_m + fine["code_m"][k]
            carrier_m = base_m + fine["carrier_m"][k]
            tracking = int(fine["lock"][k]), fine["snr_dbhz"][k], bool(fine["half_cycle"][k])
            cells.append(Cell(prns[row], signal, code_m, carrier_m, *tracking, base_m))
    return cells, header["smoothing"]


def _write_msm(writer: BitWriter, message: int, cells: Sequence[Cell]) -> None:
    id_of = {name: place for place, name in SYSTEMS[OBSERVATIONS[message]].signals.items()}
    by_place = {(cell.prn, id_of[cell.signal]): cell for cell in cells}
    bases_m = {cell.prn: cell.base_m for cell in cells}
    signal_ids = sorted({id_of[cell.signal] for cell in cells})
    header = {
        "steering": _UNKNOWN,
        "external_clock": _UNKNOWN_CLOCK,
        "satellite_mask": _mask(list(bases_m), layouts.MSM_SATELLITES),
        "signal_mask": _mask(signal_ids, layouts.MSM_SIGNALS),
    }
    writer.record(layouts.MSM_HEADER, header)
    for place in product(bases_m, signal_ids):
        writer.put(place in by_place, 1)
    rough = []
    for base_m in bases_m.values():
        whole, fraction = divmod(round(base_m / layouts.FRACTION.lsb), 1 << layouts.FRACTION.bits)
        rough.append({"whole_m": whole * MILLISECOND_M, "fraction_m": fraction * layouts.FRACTION.lsb})
    fine = [_relative(by_place[place]) for place in sorted(by_place)]
    satellite_layout, cell_layout = layouts.MSM[message % 10]
    writer.columns(satellite_layout, rough)
    writer.columns(cell_layout, fine)


def _relative(cell: Cell) -> dict[str, float]:
    return {
        "code_m": cell.code_m - cell.base_m,
        "carrier_m": cell.carrier_m - cell.base_m,
        "lock": cell.lock,
        "half_cycle": cell.half_cycle,
        "snr_dbhz": cell.snr_dbhz,
    }


def _read_legacy(reader: BitReader) -> tuple[list[Cell], float]:
    header = reader.record(layouts.LEGACY_HEADER)
    cells = []
    for _ in range(int(header["satellites"])):
        values = reader.record(layouts.LEGACY_SATELLITE)
        base_m = values["whole_m"] + values["range_m"] or math.nan
        no_code = layouts.LEGACY_RANGE.count(values["range_m"]) == layouts.LEGACY_NO_CODE
        values["l1_code_m"] = math.nan if no_code else 0.0
        for band, names in layouts.LEGACY_SIGNALS.items():
            signal = names[int(values[f"{band}_signal"])]
            code_m = base_m + values[f"{band}_code_m"]
            carrier_m = base_m + values[f"{band}_carrier_m"]
            tracking = int(values[f"{band}_lock"]), values[f"{band}_snr_dbhz"], False
            cells.append(Cell(int(values["prn"]), signal, code_m, carrier_m, *tracking, base_m))
    return cells, header["smoothing"]


def _write_legacy(writer: BitWriter, cells: Sequence[Cell]) -> None:
    satellites: dict[int, dict[str, float]] = {}
    for cell in cells:
        whole_m = cell.base_m // MILLISECOND_M * MILLISECOND_M
        opening = {"prn": cell.prn, "whole_m": whole_m, "range_m": cell.base_m - whole_m}
        values = satellites.setdefault(cell.prn, opening)
        band = f"l{cell.signal[0]}"
        names = layouts.LEGACY_SIGNALS[band]
        values[f"{band}_signal"] = max(k for k, name in enumerate(names) if name == cell.signal)
        values |= {f"{band}_{name}": value for name, value in _relative(cell).items()}
    writer.record(layouts.LEGACY_HEADER, {"satellites": len(satellites)})
    for values in satellites.values():
        writer.record(layouts.LEGACY_SATELLITE, values)
