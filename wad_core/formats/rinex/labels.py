"""The labels of header records, also where an editor or a transfer has cut their lines short."""

import re

from wad_core.formats.notes import Notes

VERSION = "RINEX VERSION / TYPE"
ANTENNA_OFFSET = "ANTENNA: DELTA H/E/N"

_COLUMN = 60
_READ = (
    *(VERSION, "MARKER NAME", "APPROX POSITION XYZ", ANTENNA_OFFSET, "# / TYPES OF OBSERV"),
    *("SYS / # / OBS TYPES", "SYS / SCALE FACTOR", "OBS SCALE FACTOR", "TIME OF FIRST OBS", "LEAP SECONDS"),
    *("ION ALPHA", "ION BETA", "IONOSPHERIC CORR", "COMMENT", "END OF HEADER"),
)
# Labels that are not read, but that begin like one that is. ANTENNA: DELTA X/Y/Z is left out on purpose:
# only vehicles have it, while every file must have H/E/N.
_RIVALS = (
    *("MARKER NUMBER", "MARKER TYPE", "ANT # / TYPE", "ANTENNA: PHASECENTER", "# OF SATELLITES"),
    *("SYS / PHASE SHIFT", "OBSERVER / AGENCY", "TIME OF LAST OBS", "REC # / TYPE / VERS", "INTERVAL"),
    *("LICENSE OF USE", "CORR TO SYSTEM TIME"),
)
_WHOLE = re.compile(f"({'|'.join(map(re.escape, _READ))})$")
# Records whose loss nothing else would show: it only moves the antenna, or scales the values.
_RESEMBLING = re.compile(r"ANT\w*\W*DELTA(?!\W*X)|SCALE\W*FAC")


def split_record(line: str, number: int, notes: Notes) -> tuple[str, str]:
    """A header line's label and the text before it. The label is empty if it is not one that wad reads.

    Whole labels are found by their text, as odd bytes can shift them.
    """
    line = line.rstrip(" \t\r\x00\x1a")
    if whole := _WHOLE.search(line[:200].upper(), 40):
        return whole[1], line[: whole.start()]
    stump = line[_COLUMN:].strip().upper()
    meant = [label for label in (*_READ, *_RIVALS) if label.startswith(stump)]
    if not line or not any(label in _READ for label in meant):
        if _RESEMBLING.search(line[:200].upper(), 40):
            notes.add(
                "the label of an antenna offset or a scale factor is misspelt, or cut and out of its "
                "columns, and its line is passed over",
                number,
            )
        return "", line
    if len(meant) > 1:
        notes.add("a header label is missing or cut too short to tell, and its line is passed over", number)
        return "", line
    notes.add(f"a header label is cut short, and is read as {meant[0]}", number)
    return meant[0], line[:_COLUMN]


def pattern_of(label: str, fewest: int) -> bytes:
    """A regular expression for the label, or at least its first `fewest` characters at the end of a line."""
    stumps = "|".join(label[:length] for length in range(len(label) - 1, fewest - 1, -1))
    return rf"(?:{label}|(?<= )(?:{stumps})(?= *\r*\n))".encode()
