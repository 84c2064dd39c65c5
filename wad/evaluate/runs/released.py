"""Calls in the form that they were released in. `wad_core.renamed` leads their old names here."""

from typing import Any

from wad.evaluate.results.layout import Summary
from wad.evaluate.runs import recorded_stream

_OF_LISTEN = (
    "folder",
    "dataset",
    "source",
    "settings",
    "fixed",
    "moving",
    "truth",
    "faults",
    "satellites",
    "progress",
)


def listen(*by_position: Any, **by_name: Any) -> Summary:
    """`recorded_stream.listen`, with its options by position too."""
    named = dict(zip(_OF_LISTEN[: len(by_position)], by_position, strict=True))
    return recorded_stream.listen(**named, **by_name)
