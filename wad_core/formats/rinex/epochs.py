"""The structure of an observation file's body: its epochs and events, and where each satellite's record is.

Epoch lines are recognised by their form, never by counting from the one before, so damage stays local.
"""

import functools
import math
import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from wad_core.arrays import Bools, Floats, Ints, take
from wad_core.formats.notes import Notes
from wad_core.formats.rinex.header import Header
from wad_core.formats.rinex.lines import BLANK, FIELD, Lines, is_capital, with_points
from wad_core.gnss.signals import N_GPS
from wad_core.gnss.time import DAY_S, from_datetime

_FIELDS_PER_LINE = 5  # in version 2
UNREADABLE = -1  # in place of an epoch's flag

_NAMES_PER_LINE, _NAMES_COLUMN = 12, 32  # in version 2
_POINT_COLUMN = 10  # within a value; in an epoch line it stands elsewhere
_EPOCH = re.compile(
    rb">? *(\d{1,4} +\d\d? +\d\d?) +(\d\d?) +(\d\d?)"
    rb" +(\d\d?\.\d*|\.\d+)"  # Fortran may write the seconds without a zero before the point
    rb" +([0-6])([ \d]{0,2}\d)"
)
_EVENT = re.compile(rb">? {20,}([2-6])([ \d]{0,3})")
_STRAY = "lines that belong to no epoch are passed over"


@dataclass(frozen=True)
class Epochs:
    """Epoch and event lines."""

    row: Ints
    stop: Ints  # the row after the last one that belongs to it
    time_s: Floats
    flag: Ints
    count: Ints  # of satellites, as announced


@dataclass(frozen=True)
class Records:
    """The GPS satellites' records."""

    epoch: Ints
    satellite: Ints  # PRN - 1
    row: Ints  # of the record's first line


def header_rows(lines: Lines) -> Bools:
    """Which lines have a header label; no other kind of line has a letter there."""
    first = lines.column(60)
    rows = np.flatnonzero(is_capital(first) | (first == ord("#")))
    labelled = np.zeros(len(lines), dtype=bool)
    labelled[rows] = is_capital(lines.column(62, rows)) | is_capital(lines.column(64, rows))
    return labelled


def find_epochs(lines: Lines, labelled: Bools) -> Epochs:
    """Every line that opens an epoch or an event, in either version's form."""
    first = lines.column(0)
    rows = np.flatnonzero(~is_capital(first) & ~labelled)
    flagged = (lines.column(28, rows) != BLANK) | (lines.column(18, rows) == ord("."))  # a flag, or seconds
    flagged &= (lines.column(26, rows) == BLANK) & (lines.column(27, rows) == BLANK)
    flagged &= lines.column(10, rows) != ord(".")
    rows = rows[flagged | (first[rows] == ord(">"))]
    spans = zip(lines.starts[rows].tolist(), np.minimum(lines.lengths[rows], 60).tolist(), strict=True)
    parsed = np.array([_epoch(lines.content[at : at + length]) for at, length in spans]).reshape(-1, 3)
    stops = np.append(rows[1:], len(lines))[: len(rows)]
    return Epochs(rows, stops, parsed[:, 0], parsed[:, 1].astype(np.int64), parsed[:, 2].astype(np.int64))


def _epoch(line: bytes) -> tuple[float, int, int]:
    line = with_points(line)
    at = 31 if line.startswith(b">") else 28
    if line[at : at + 1] == b" " and line[at - 10 : at - 9] == b"." and line[at + 3 : at + 4].isdigit():
        line = line[:at] + b"0" + line[at + 1 :]  # Fortran reads a blank flag as 0
    if found := _EPOCH.match(line if line.startswith(b">") else line[:_NAMES_COLUMN]):
        hour, minute, second = int(found[2]), int(found[3]), float(found[4])
        time_s = _midnight_s(found[1]) + hour * 3600 + minute * 60 + second
        if hour <= 24 and minute <= 60 and second < 61 and time_s >= 0:
            return time_s, int(found[5]), int(found[6].split()[-1])
    if found := _EVENT.match(line):
        return math.nan, int(found[1]), int((b"0 " + found[2]).split()[-1])
    return math.nan, UNREADABLE, 0


@functools.lru_cache(64)
def _midnight_s(date: bytes) -> float:
    try:
        year, month, day = map(int, date.split())
        return from_datetime(datetime(full_year(year), month, day))
    except ValueError:
        return math.nan


def full_year(year: int) -> int:
    """Two-digit years stand for 1980 to 2079."""
    return year if year >= 100 else 1980 + (year - 80) % 100


def misdated(time_s: Floats) -> Bools:
    """Single epochs whose time is far from that of the epochs around them."""
    if len(time_s) < 4:
        return np.zeros(len(time_s), dtype=bool)
    steps_s = np.abs(np.diff(time_s))
    limit_s = 10 * max(float(np.median(steps_s)), 1.0)
    far = steps_s > limit_s
    inner = far[:-1] & far[1:] & (np.abs(time_s[2:] - time_s[:-2]) <= limit_s)
    first = far[0] and not far[1] and not 0 < time_s[1] - time_s[0] < DAY_S / 2
    last = far[-1] and not far[-2] and not 0 < time_s[-1] - time_s[-2] < DAY_S / 2
    return np.concatenate([[first], inner, [last]])


def find_records(
    lines: Lines, labelled: Bools, epochs: Epochs, header: Header, ends_file: bool, notes: Notes
) -> tuple[Epochs, Records]:
    """The epochs that can be trusted, and their GPS records. `ends_file`: nothing follows the last epoch."""
    layout = _version_3 if header.version >= 3 else _version_2
    whole, epoch, row, letter, number = layout(lines, labelled, epochs, header, ends_file, notes)

    def note(what: str, which: Bools) -> None:
        note_rows(notes, what, lines, row[which])

    note("a record without a satellite's name is passed over", number < 0)
    gps = ((letter == ord("G")) | (letter == BLANK)) & (number >= 0)
    note(f"GPS satellites outside PRN 1 to {N_GPS} are passed over", gps & ((number < 1) | (number > N_GPS)))
    gps &= (number >= 1) & (number <= N_GPS)
    cell = np.where(gps, epoch * N_GPS + number, 0)
    repeated = gps & (np.bincount(cell, minlength=1)[cell] > 1)
    note("a satellite that stands twice in an epoch is left out of it", repeated)
    gps &= ~repeated
    return take(epochs, whole), Records((np.cumsum(whole) - 1)[epoch[gps]], number[gps] - 1, row[gps])


def note_rows(notes: Notes, what: str, lines: Lines, rows: Ints) -> None:
    """Note an oddity of these rows, if there are any."""
    if len(rows):
        notes.add(what, lines.first_number + int(rows[0]), len(rows))


def note_strays(notes: Notes, lines: Lines, labelled: Bools, rows: Ints) -> None:
    """Note those of the rows that hold anything but blanks and header records."""
    rows = rows[~labelled[rows] & (lines.lengths[rows] > 0)]
    note_rows(notes, _STRAY, lines, rows[lines.filled(rows)])


def _spread(counts: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes, each member's group and its place within it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


_Layout = tuple[Bools, Ints, Ints, NDArray[np.uint8], Ints]


def _version_3(
    lines: Lines, labelled: Bools, epochs: Epochs, header: Header, ends_file: bool, notes: Notes
) -> _Layout:
    epoch, place = _spread(epochs.stop - epochs.row - 1)
    row = epochs.row[epoch] + 1 + place
    letter, number = lines.satellites(0, row)
    named = (number >= 0) & (letter != BLANK) & ~labelled[row]
    note_strays(notes, lines, labelled, row[~named])
    # What follows a lost epoch line must not pass for this epoch's, so the announced count is a limit.
    found = np.bincount(epoch[named], minlength=len(epochs.row))
    kept = np.flatnonzero(named)
    surplus = _spread(found)[1] >= epochs.count[epoch[kept]]
    note_rows(notes, _STRAY, lines, row[kept[surplus]])
    whole, short = np.ones(len(found), dtype=bool), found < epochs.count
    if ends_file and short[-1]:
        whole[-1] = short[-1] = False
        note_rows(notes, "the last epoch is cut short and is left out", lines, epochs.row[-1:])
    note_rows(notes, "an epoch has fewer satellites than it announces", lines, epochs.row[short])
    kept = kept[~surplus & whole[epoch[kept]]]
    return whole, epoch[kept], row[kept], letter[kept], number[kept]


def _first_record(epochs: Epochs) -> Ints:
    return epochs.row + np.maximum(-(-epochs.count // _NAMES_PER_LINE), 1)


def _record_height(epochs: Epochs, header: Header) -> int:
    """Lines per satellite: by the list of types, unless the epochs bear out the count before it."""
    heights = [max(-(-types // _FIELDS_PER_LINE), 1) for types in (len(header.types), header.stated_types)]
    room = epochs.stop - _first_record(epochs)
    return max(heights, key=lambda height: np.count_nonzero(epochs.count * height == room))


def field_places(epochs: Epochs, header: Header) -> dict[str, tuple[int, int]]:
    """For each type, how many lines below a record's first it stands, and at which column."""
    if header.version >= 3:
        return {name: (0, 3 + FIELD * k) for k, name in enumerate(header.types)}
    names = header.types[: _FIELDS_PER_LINE * _record_height(epochs, header)]
    return {name: (k // _FIELDS_PER_LINE, FIELD * (k % _FIELDS_PER_LINE)) for k, name in enumerate(names)}


def _version_2(
    lines: Lines, labelled: Bools, epochs: Epochs, header: Header, ends_file: bool, notes: Notes
) -> _Layout:
    first = _first_record(epochs)
    height = _record_height(epochs, header)
    end = first + epochs.count * height
    labels_before = np.concatenate([[0], np.cumsum(labelled)])
    whole = (end <= epochs.stop) & (labels_before[np.minimum(end, len(lines))] == labels_before[epochs.row])
    # Records carry no names here, so with a line too many nobody can tell whose values are whose.
    for k in np.flatnonzero(whole & (end < epochs.stop)):
        extra = np.arange(end[k], epochs.stop[k])
        filled = extra[lines.filled(extra)]
        text = with_points(lines.text(filled[0])) if len(filled) else b""
        whole[k] = labelled[extra[0]] or text.find(b".") % FIELD != _POINT_COLUMN
        note_strays(notes, lines, labelled, extra[: len(extra) * int(whole[k])])
    damaged = ~whole
    if ends_file and end[-1] > epochs.stop[-1]:
        damaged[-1] = False
        note_rows(notes, "the last epoch is cut short and is left out", lines, epochs.row[-1:])
    note_rows(notes, "an epoch with too few or too many lines is left out", lines, epochs.row[damaged])
    epoch, place = _spread(epochs.count * whole)
    down, across = np.divmod(place, _NAMES_PER_LINE)
    letter, number = lines.satellites(_NAMES_COLUMN + 3 * across, epochs.row[epoch] + down)
    return whole, epoch, first[epoch] + place * height, letter, number
