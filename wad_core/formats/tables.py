"""Tables as spreadsheets save them: any delimiter, decimal commas, a title, aliases for column names."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from wad_core.errors import InputError
from wad_core.formats.text import TextFile, read_text_file

_DELIMITERS = ",;\t| "
_TITLE_ROWS = 50
_GROUPED = r"[-+]?[1-9]\d{0,2}(%s\d{3})+"
_NOTHING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}


@dataclass(frozen=True)
class Row:
    """One row's cells, by the columns' own names."""

    file: TextFile
    line: int
    cells: Mapping[str, str]
    others: Mapping[str, str]  # the cells of unknown columns, by their headings
    decimal_mark: str | None  # what the table's other numbers show it to be

    def error(self, message: str) -> InputError:
        """An error that names this row. The login of an address that it quotes is left out."""
        message = re.sub(r"(?s)(?<=://).*@", "", message)
        return InputError(f"{self.file.name}, line {self.line}: {message}")

    def text(self, column: str) -> str:
        """The cell, trimmed; empty if the table lacks the column."""
        cell = self.cells.get(column, "")
        self.file.warn_if_guessed(cell)
        return cell

    def number(self, column: str) -> float | None:
        """The cell as a finite number, or None if it is empty."""
        cell = self.text(column)
        if cell.lower() in _NOTHING:
            return None
        digits = _digits(cell)
        mark = _decimal_mark(digits) or self.decimal_mark
        if mark is None and "," in digits:
            raise self.error(f"the comma in {column} {cell!r} is ambiguous. Write it with a decimal point.")
        grouping = "." if mark == "," else ","
        whole = digits.partition(mark or ".")[0]
        try:
            value = float(digits.replace(grouping, "").replace(",", "."))
        except ValueError:
            value = math.nan
        misgrouped = grouping in digits and not re.fullmatch(_GROUPED % re.escape(grouping), whole)
        if misgrouped or "_" in digits or not math.isfinite(value):
            raise self.error(f"{column} {cell!r} is not a number. Write it like -1234.567.")
        return value


def read_table(path: Path, columns: Mapping[str, Sequence[str]], required: Sequence[str]) -> list[Row]:
    """The rows under the first line that names the `required` columns.

    `columns` gives each column's aliases. Letter case, spaces and punctuation in names do not count.
    An alias yields to a column of the name itself.
    Other columns, empty rows, rows that start with # and repeats of the header are passed over.
    """
    file = read_text_file(path)
    names = {_bare(alias): name for name, aliases in columns.items() for alias in (name, *aliases)}
    delimiter, header_line, headings = _find_header(file, names, required)
    header = _columns(headings, names)
    body = "\n" * header_line + "".join(file.text.split("\n", header_line)[header_line:])
    rows = []
    for line, cells in _split(body, delimiter, file.name):
        if _columns(cells, names) == header:
            continue
        if _swallows_rows(cells, delimiter, header):
            raise InputError(f"{path}, line {line}: a quote is not closed, and hides later rows. Close it.")
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {line}: has {len(cells)} cells under {len(header)} column names. "
                "Remove the extra cells; with decimal commas, separate cells by semicolons."
            )
        placed = list(zip(header, headings, cells + [""] * len(header), strict=False))
        known = {name: cell for name, _, cell in placed if name}
        rows.append((line, known, {heading: cell for name, heading, cell in placed if not name}))
    marks = {_decimal_mark(_digits(cell)) for _, known, _ in rows for cell in known.values()} - {None}
    mark = marks.pop() if len(marks) == 1 else None
    return [Row(file, *row, mark) for row in rows]


def _columns(headings: Sequence[str], names: Mapping[str, str]) -> list[str | None]:
    """The column that each heading means, if any."""
    spelled = [_bare(heading) for heading in headings]
    proper = {names[each] for each in spelled if each in names and each == _bare(names[each])}
    return [
        None if (name := names.get(each)) in proper and each != _bare(name or "") else name
        for each in spelled
    ]


def _find_header(
    file: TextFile, names: Mapping[str, str], required: Sequence[str]
) -> tuple[str, int, list[str]]:
    """The delimiter, line and cells of the line that names the most columns."""
    best: tuple[str, int, list[str]] = ("", 0, [])
    named: list[str] = []
    for number, line in enumerate(file.text.split("\n", _TITLE_ROWS)[:_TITLE_ROWS], 1):
        for delimiter in _DELIMITERS:
            for _, cells in _split(line[:10_000].lstrip("#"), delimiter, file.name):
                found = list(filter(None, _columns(cells, names)))
                wordy = delimiter == " " and len(found) < len(cells)  # a sentence, not a header
                if set(required) <= set(found) and not wordy and len(set(found)) > len(set(named)):
                    best, named = (delimiter, number, cells), found
    if not named:
        raise InputError(
            f"{file.name}: no line names the column{'s' * (len(required) > 1)} {', '.join(required)}. "
            f"Start the table with a header line, using {', '.join(dict.fromkeys(names.values()))}."
        )
    for name in named:
        if named.count(name) > 1:
            raise InputError(
                f"{file.name}, line {best[1]}: two columns both mean {name}. Rename or remove one."
            )
    return best


def _swallows_rows(cells: Sequence[str], delimiter: str, header: Sequence[str | None]) -> bool:
    """Whether a cell goes on over lines that look like rows. A note may well have several lines."""
    least = max(sum(name is not None for name in header) - 1, 1)
    return any(line.count(delimiter) >= least for cell in cells for line in cell.split("\n")[1:])


def _split(text: str, delimiter: str, file: str) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row, with the number of its first line."""
    reader, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for raw in reader:
            cells = [_trimmed(cell) for cell in raw]
            if any(cells) and (not cells[0].startswith("#") or any("\n" in cell for cell in cells)):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{file}, line {line}: {error}. Check its quotes.") from None


def _trimmed(cell: str) -> str:
    """Without padding, full-width forms, and the marks by which a spreadsheet keeps 0214 as text."""
    cell = unicodedata.normalize("NFKC", cell).replace("\u200b", "").strip()
    return re.sub(r"""^(?:="(.*)"|'(.*?)'?)$""", r"\1\2", cell)


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _digits(cell: str) -> str:
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", cell.replace("−", "-").replace("–", "-").rstrip("°m "))


def _decimal_mark(digits: str) -> str | None:
    """The decimal mark that a number shows beyond doubt: none for 1,234 or 1.234."""
    marks = re.findall("[.,]", digits)
    if not marks or not re.fullmatch(r"[-+\d.,eE]+", digits):
        return None
    if len(marks) == 1:
        return None if re.fullmatch(_GROUPED % "[.,]", digits) else str(marks[0])
    return str(marks[-1]) if marks[-1] != marks[0] else {".": ",", ",": "."}[marks[0]]
