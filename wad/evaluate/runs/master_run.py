"""Running the master station on a dataset."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from wad.inputs.dataset import Dataset
from wad.master.output import MasterOutput
from wad.master.station import MasterStation
from wad.settings import Settings
from wad_core.arrays import Floats
from wad_core.errors import InputError
from wad_core.gnss.arcs import MAX_GAP_S
from wad_core.gnss.observations import NetworkBlock
from wad_core.progress import Progress, silent

LEAST_MONITORS = 3
_STATION_EPOCHS = 2_880  # in a block: enough to spread the cost of a call, and few enough for the cache
_LEAST_EPOCHS = 60


def require_network(dataset: Dataset) -> None:
    """Refuse a dataset with too few monitors, or too few epochs."""
    names = [station.id for station in dataset.monitors]
    if len(names) < LEAST_MONITORS:
        raise InputError(
            f"a master station needs at least {LEAST_MONITORS} monitors with data, but there are "
            f"{len(names)}{': ' * bool(names)}{', '.join(names)}. Add their files, or list more."
        )
    if dataset.interval_s > MAX_GAP_S:
        raise InputError(
            f"the monitors share an epoch only every {dataset.interval_s} s, which is too seldom to follow "
            f"the satellites. Give data at {MAX_GAP_S:.0f} s or less, such as the usual 30 s."
        )


def monitor_markers(dataset: Dataset) -> dict[str, Floats]:
    """The monitors as the master station takes them."""
    require_network(dataset)
    return {each.id: each.marker_ecef_m for each in dataset.monitors if each.marker_ecef_m is not None}


def monitor_blocks(dataset: Dataset, progress: Progress = silent) -> Iterator[NetworkBlock]:
    """The monitors' epochs, in blocks of a size that suits the master station."""
    progress("Master station", 0.0)
    for block in dataset.blocks(max(_STATION_EPOCHS // len(dataset.monitors), _LEAST_EPOCHS)):
        yield block
        done_s = float(block.time_s[-1]) - dataset.start_s + 1
        progress("Master station", min(done_s / (dataset.end_s - dataset.start_s + 1), 1.0))


def within_run(output: MasterOutput, dataset: Dataset) -> MasterOutput:
    """Without what lies before the first observation or after the last, where the grid overhangs."""
    events = [event for event in output.events if dataset.start_s <= event.time_s <= dataset.end_s]
    return replace(output, log=output.log.between(dataset.start_s, dataset.end_s), events=events)


class MasterRun:
    """Iterate once for the master station's output, piece by piece; then ask `station` about the run."""

    def __init__(
        self,
        dataset: Dataset,
        settings: Settings,
        progress: Progress = silent,
        state: Path | str | None = None,
    ) -> None:
        self._dataset = dataset
        self._progress = progress
        self.station = MasterStation(
            monitor_markers(dataset), dataset.ephemerides, settings.master, state=state
        )

    def __iter__(self) -> Iterator[MasterOutput]:
        for block in monitor_blocks(self._dataset, self._progress):
            yield within_run(self.station.feed(block), self._dataset)
