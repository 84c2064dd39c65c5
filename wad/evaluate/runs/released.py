"""Calls in the form that they were released in. `wad_core.renamed` leads their old names here."""

from collections.abc import Sequence
from pathlib import Path

from wad.evaluate.results.layout import Summary
from wad.evaluate.runs import recorded_stream
from wad.inputs.dataset import Dataset
from wad.settings import Settings
from wad.simulate.fault_kinds import Fault
from wad.simulate.truth import Truth
from wad_core.progress import Progress


def listen(
    folder: Path,
    dataset: Dataset,
    source: Path,
    settings: Settings,
    fixed: recorded_stream.FixedUser | None,
    moving: bool,
    truth: Truth | None,
    faults: Sequence[Fault],
    satellites: bool,
    progress: Progress,
) -> Summary:
    """`recorded_stream.listen`, with its options by position."""
    return recorded_stream.listen(
        folder,
        dataset,
        source,
        settings,
        fixed=fixed,
        moving=moving,
        truth=truth,
        faults=faults,
        satellites=satellites,
        progress=progress,
    )
