"""The list of safety terms: one TOML file for each area, in this folder."""

import tomllib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

FOLDER = Path(__file__).resolve().parent


class ListError(ValueError):
    """The list, or a choice from it, is wrong."""


@dataclass(frozen=True)
class Term:
    """A safety term, the edit that removes it, and the test that must notice."""

    area: str  # the name of its list's file, without ".toml"
    name: str
    file: str  # from the project's root
    text: str  # occurs in the file exactly once
    replacement: str
    test: str  # as pytest names it: "tests/folder/test_file.py::test_function"

    def removed_from(self, source: str) -> str:
        """The text of the term's file, with the term removed."""
        count = source.count(self.text)
        if count != 1:
            raise ListError(f"its text occurs {count} times in {self.file}, and must occur once")
        return source.replace(self.text, self.replacement)


_KEYS = [field.name for field in fields(Term) if field.name != "area"]


def load_terms(folder: Path = FOLDER) -> list[Term]:
    """Every term of every area."""
    terms = [term for path in sorted(folder.glob("*.toml")) for term in _read_area(path)]
    for (area, name), count in Counter((term.area, term.name) for term in terms).items():
        if count > 1:
            raise ListError(f"{folder / area}.toml: {count} terms are named {name!r}")
    return terms


def select(terms: Sequence[Term], names: Sequence[str]) -> list[Term]:
    """All terms, or those that `names` choose. Each is an area, or else any part of a term's name."""
    areas = sorted({term.area for term in terms})
    chosen: set[Term] = set()
    for name in names:
        if name in areas:
            found = {term for term in terms if term.area == name}
        else:
            found = {term for term in terms if name.casefold() in term.name.casefold()}
        if not found:
            raise ListError(f"{name!r} is in no term's name, and the areas are {', '.join(areas)}")
        chosen |= found
    return [term for term in terms if term in chosen or not names]


def _read_area(path: Path) -> list[Term]:
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise ListError(f"{path}: {error}") from error
    entries = document.get("term")
    if list(document) != ["term"] or not isinstance(entries, list):
        raise ListError(f"{path}: must hold [[term]] tables and nothing else")
    for number, entry in enumerate(entries, start=1):
        complete = isinstance(entry, dict) and sorted(entry) == sorted(_KEYS)
        if not complete or not all(isinstance(value, str) for value in entry.values()):
            raise ListError(f"{path}, term {number}: must have exactly the strings {', '.join(_KEYS)}")
        file = Path(entry["file"])
        if file.is_absolute() or ".." in file.parts:
            raise ListError(f"{path}, term {number}: file must be a path from the project's root")
    return [Term(area=path.stem, **entry) for entry in entries]
