"""What a page is made of. All text is plain; the template escapes it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

from matplotlib.figure import Figure

from wad.evaluate.broadcast import Broadcast
from wad.evaluate.results.findings import Finding
from wad.evaluate.results.layout import Summary
from wad.evaluate.results.tables import Table


@dataclass(frozen=True)
class Picture:
    """A figure, drawn only when its turn comes."""

    name: str  # of its file, without the ending
    caption: str
    draw: Callable[[], Figure]


@dataclass(frozen=True)
class GridViewer:
    """Grid delay and GIVE under a time slider."""

    name: str
    broadcast: Broadcast
    summary: Summary


@dataclass(frozen=True)
class Folded:
    """A table that opens on request."""

    table: Table


Block: TypeAlias = str | Table | Folded | Picture | GridViewer


@dataclass(frozen=True)
class Section:
    """A heading, which the page's index links to, and what stands under it."""

    title: str
    blocks: list[Block]


@dataclass(frozen=True)
class Page:
    """The findings come first, then the main tables, the warnings and the sections."""

    title: str
    findings: list[Finding]
    tables: list[Table]
    warnings: list[str]
    sections: list[Section] = field(default_factory=list)
