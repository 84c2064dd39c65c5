"""What a reader found odd in a file, counted by kind, so that nothing is dropped silently."""

import logging
from collections.abc import Iterable

_MOST_NAMES = 12


class Notes:
    """The oddities of one file: for each kind, how often it occurred and on which line first."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._found: dict[str, tuple[int, int]] = {}

    def add(self, what: str, line: int = 0, count: int = 1) -> None:
        """Record an oddity and what was done about it. Line 0 stands for the whole file."""
        if count:
            first, before = self._found.get(what, (line, 0))
            self._found[what] = first, before + count

    def once(self, what: str) -> None:
        """Record an oddity of the whole file, however often it is met."""
        self._found[what] = 0, 1

    def sentences(self) -> list[str]:
        """One for each kind, without the file's name."""
        return [
            f"line {line}: " * (line > 0) + what + f" ({count} times)" * (count > 1)
            for what, (line, count) in self._found.items()
        ]

    def warn(self) -> None:
        """Log them as warnings."""
        warn_together([self])


def warn_together(all_notes: Iterable[Notes]) -> None:
    """Log the notes of several files, those that differ only in the file as one warning."""
    files: dict[str, list[str]] = {}
    for notes in all_notes:
        for sentence in notes.sentences():
            files.setdefault(sentence, []).append(notes.name)
    for sentence, names in files.items():
        shown = ", ".join(names[:_MOST_NAMES])
        if len(names) > _MOST_NAMES:
            shown += f" and {len(names) - _MOST_NAMES} more, which wad inspect lists"
        logging.getLogger(__name__).warning("%s: %s.", shown, sentence)
