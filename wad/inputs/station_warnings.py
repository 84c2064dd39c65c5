"""Warnings that differ only in the station, given as one."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

_log = logging.getLogger(__name__)

_ALTERNATIVES = re.compile(r"\[([\w']*)\|([\w']*)\]")


class StationWarnings:
    """Collects warnings by their text."""

    def __init__(self) -> None:
        self._names: dict[tuple[str, tuple[str, ...]], list[str]] = {}

    def add(self, text: str, name: str, *details: str) -> None:
        """Note a warning. In `text`, the first %s takes the names and the others the details.

        `[has|have]` is the wording for one station and for several.
        """
        names = self._names.setdefault((text, details), [])
        if name not in names:
            names.append(name)

    def log(self) -> None:
        """Give each warning once, with all its stations."""
        for (text, details), names in self._names.items():
            wording = _ALTERNATIVES.sub(r"\1" if len(names) == 1 else r"\2", text)
            _log.warning(wording, all_names_text(names), *details)
        self._names.clear()


@contextmanager
def station_warnings() -> Iterator[StationWarnings]:
    """Collect warnings, and log them at the end, also ahead of an error that they may explain."""
    warnings = StationWarnings()
    try:
        yield warnings
    finally:
        warnings.log()


@contextmanager
def own_unless_given(warnings: StationWarnings | None) -> Iterator[StationWarnings]:
    """The caller's collector, or else one that logs at once."""
    with station_warnings() as own:
        yield warnings or own


def all_names_text(names: Sequence[str]) -> str:
    """Such as "BRST, BRUX and ZIMJ"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
