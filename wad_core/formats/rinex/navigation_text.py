"""The structure of a navigation file: what its headers say, and the lines of each GPS record."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from wad_core.errors import InputError
from wad_core.formats.packing import Member
from wad_core.formats.rinex.header import (
    MAX_LINE_BYTES,
    header_length,
    line_too_long,
    numbers,
    numbers_in_fields,
    version_of,
)
from wad_core.formats.rinex.labels import VERSION, split_record

FITTED_MARK = "NOT BROADCAST"  # in a header comment

_FILLED = re.compile(r"\S[^\n]*")
_MOST_BLOCK_LINES = 20  # that are kept; no record has so many
_FEW_LINES = 100_000
_LEAST_MEAN_CHARACTERS = 20  # of a line; real files have over 50
_TERM_WIDTH, _VALUE_WIDTH = 12, 19
_LARGEST_ALPHA = 1e-5


@dataclass(frozen=True)
class Record:
    """The lines of one GPS LNAV record."""

    number: int  # of the first
    lines: list[str]
    indent: int  # before the first field of a line


class NavigationText:
    """One pass over a file, or over several that were joined. The attributes are complete after it."""

    def __init__(self, member: Member) -> None:
        self.version = version_of(member.head, member.name)
        self.klobuchar: tuple[float, ...] | None = None  # the first that are sound
        self.fitted = False
        self._member = member
        self._current_version = self.version
        self._other_system = False
        self._alphas: list[float] | None = None
        self._betas: list[float] | None = None

    def gps_records(self) -> Iterator[Record]:
        """The GPS LNAV records, sound or not."""
        content = self._member.content()
        header_lines = content.count(b"\n", 0, header_length(content) or 0)
        text = content.rstrip(b"\x00\x1a").replace(b"\r", b"").decode("latin-1")
        announced = ""
        for number, lines in _blocks(self._filled_lines(text), header_lines):
            first, version = lines[0], self._current_version
            if number <= header_lines or _is_labelled(first):
                self._take_header_line(first, number)
            elif first[0] == ">":
                announced = " ".join(first.split()[1:4:2])
                if first.startswith("> ION G") and announced == "ION LNAV":
                    self._take_ionosphere_record(lines[1:])
            elif self._other_system:
                continue
            elif version < 3 or (first[0] == "G" and (version < 4 or announced == "EPH LNAV")):
                yield Record(number, lines, 3 if version < 3 else 4)
            elif first[0] not in "GRESJCI":
                self._member.notes.add("a record of no known system is passed over", number)

    def _filled_lines(self, text: str) -> Iterator[tuple[int, str]]:
        """The lines that are not blank, with their numbers. The search skips the others at no cost."""
        number, counted_to, characters = 1, 0, 0
        for count, found in enumerate(_FILLED.finditer(text), 1):
            start = text.rfind("\n", 0, found.start()) + 1
            number += text.count("\n", counted_to, start)
            counted_to = start
            line = text[start : found.end()]
            if len(line) > MAX_LINE_BYTES:
                raise line_too_long(self._member.name, number)
            characters += len(line)
            if count > _FEW_LINES and characters < count * _LEAST_MEAN_CHARACTERS:
                raise InputError(
                    f"{self._member.name}, line {number}: the lines up to here are too short to be "
                    "navigation records. Fetch the file again."
                )
            yield number, line

    def _take_header_line(self, line: str, number: int) -> None:
        label, text = split_record(line, number, self._member.notes)
        if label == VERSION and (stated := numbers(text[:20])):
            self._current_version = stated[0]
            self._other_system = stated[0] < 3 and (
                text[20:21].upper() != "N" or text[40:41] in tuple("REJCS")
            )
            self._alphas = self._betas = None
        elif label == "COMMENT":
            self.fitted |= FITTED_MARK in text.upper()
        elif label == "ION ALPHA":
            self._alphas = _header_terms(text[2:])
        elif label == "ION BETA":
            self._betas = _header_terms(text[2:])
        elif label == "IONOSPHERIC CORR" and text.startswith("GPSA"):
            self._alphas = _header_terms(text[5:])
        elif label == "IONOSPHERIC CORR" and text.startswith("GPSB"):
            self._betas = _header_terms(text[5:])
        if self._alphas and self._betas:
            self._offer_klobuchar([*self._alphas, *self._betas])

    def _take_ionosphere_record(self, lines: list[str]) -> None:
        """Version 4: a time and three terms, four terms, and one more."""
        if len(lines) == 3:
            fields = "".join(line[4:].ljust(4 * _VALUE_WIDTH)[: 4 * _VALUE_WIDTH] for line in lines)
            if terms := numbers_in_fields(fields[_VALUE_WIDTH : 9 * _VALUE_WIDTH], _VALUE_WIDTH, 8):
                self._offer_klobuchar(terms)

    def _offer_klobuchar(self, terms: list[float]) -> None:
        if self.klobuchar is None and 0 < max(map(abs, terms[:4])) < _LARGEST_ALPHA:
            self.klobuchar = tuple(terms)


def _header_terms(text: str) -> list[float] | None:
    return numbers_in_fields(text[: 4 * _TERM_WIDTH + 1], _TERM_WIDTH, 4)


def _is_labelled(line: str) -> bool:
    """Whether a line has a header label, as opposed to the exponent of a value that is out of place."""
    return line[60:61].isalpha() and bool(line[62:65].strip(" -+.0123456789"))


def _blocks(lines: Iterator[tuple[int, str]], header_lines: int) -> Iterator[tuple[int, list[str]]]:
    """Each header line, and each record with its indented lines, after the number of its first line."""
    first_number = 0
    block: list[str] = []
    for number, line in lines:
        if number <= header_lines or not line.startswith("  ") or line[60:61].isalpha() or not block:
            if block:
                yield first_number, block
            first_number, block = number, [line]
        elif len(block) < _MOST_BLOCK_LINES:
            block.append(line)
    if block:
        yield first_number, block
