"""Turning a master station's output, as it comes, into a folder of results."""

import logging
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from wad.evaluate.metrics.statistics import SETTLING_S, warm_up_s
from wad.evaluate.results import layout
from wad.evaluate.runs.master_record import MasterRecord
from wad.evaluate.runs.run_record import run_record, write_summary
from wad.evaluate.runs.user_run import UserGroup, run_all
from wad.evaluate.stream import DecodedStream
from wad.inputs.dataset import Dataset
from wad.inputs.files import checksum
from wad.master.ionosphere.interface import GridPoints
from wad.master.output import MasterOutput
from wad.master.warm_start import WarmStart
from wad.settings import Settings
from wad.simulate.fault_kinds import Fault
from wad.simulate.faults import lose_messages
from wad.simulate.truth import Truth
from wad_core.formats.message_logs_syntax import EMS
from wad_core.gnss.time import iso
from wad_core.progress import Progress, silent

_log = logging.getLogger(__name__)
_RESTART_S = 600.0  # a warm master station has sent every message, and levelled its new arcs
_STORM_SHARE = 0.1  # of fits at which the detector trips; a quiet day has a hundredth of this


class Recorder:
    """Feed it the master station's output in time order, then `finish`. `folder` is a new, staged one.

    The data already hold the faults; here they are recorded, and cost the users their lost messages.
    """

    def __init__(
        self,
        folder: Path,
        dataset: Dataset,
        settings: Settings,
        truth: Truth | None = None,
        faults: Sequence[Fault] = (),
        satellites: bool = False,
        warm_start: WarmStart | None = None,
    ) -> None:
        duration_s = dataset.end_s - dataset.start_s
        warm_up = warm_up_s(settings.evaluation.warm_up_s, duration_s, cold_start=True)
        if warm_start is not None and settings.evaluation.warm_up_s is None:
            warm_up = min(warm_up, _left_to_settle_s(warm_start, dataset, settings))
        self._folder = folder
        self._dataset = dataset
        self._faults = faults
        self._run = run_record("replay", dataset, settings, faults, warm_up)
        if warm_start is not None:
            self._run["state"] = {
                "file": warm_start.path.name,
                "checksum": checksum(warm_start.path),
                "saved_gps": iso(warm_start.state.epoch_s),
            }
        self._scratch = folder / ".scratch"
        self._scratch.mkdir(parents=True)
        stream = DecodedStream(self._scratch, settings.receiver.type_0)
        settled_s = dataset.start_s + warm_up
        self._group = UserGroup(folder, stream, settings, settled_s, satellites, truth)
        self._master = MasterRecord(folder, duration_s, settled_s)

    def feed(self, output: MasterOutput) -> None:
        """Take the master station's next piece of work, already cut by `within_run`."""
        log = output.log
        with (self._folder / layout.MESSAGES).open("ab") as file:
            file.write(EMS.text(log) if len(log) else b"")
        self._group.stream.feed(lose_messages(log, self._faults))
        self._master.add(output)

    def finish(
        self, grid: GridPoints, suspect_coordinates: Mapping[str, float], progress: Progress = silent
    ) -> layout.Summary:
        """Run the users, and write and return the summary."""
        self._group.stream.close()
        master = self._master.finish(grid)
        self._warn_of_storm(master["ionosphere"]["tripped_share"] or 0.0)
        entries = {
            "users": run_all(self._group, self._dataset, progress),
            "suspect_coordinates": {name: round(off_m, 2) for name, off_m in suspect_coordinates.items()},
            "master": master,
            "run": self._run,
        }
        shutil.rmtree(self._scratch)
        return write_summary(self._folder, self._dataset.ephemerides, entries)

    def _warn_of_storm(self, tripped_share: float) -> None:
        settings = self._group.settings
        # Without the grid monitor the paper's algorithm is being run as published, on purpose.
        if (
            tripped_share > _STORM_SHARE
            and settings.ionosphere.from_paper
            and settings.integrity.grid_monitor
        ):
            outcome = "are wide" if settings.ionosphere.threat_model else "can fail without a threat model"
            _log.warning(
                "the storm detector tripped at %.0f %% of grid points, and in a storm the bounds of the "
                "%s fit %s. Use --iono kriging.",
                *(100 * tripped_share, settings.ionosphere.algorithm, outcome),
            )


def _left_to_settle_s(warm_start: WarmStart, dataset: Dataset, settings: Settings) -> float:
    """What a saved state leaves of the filters' settling. After a long gap the orbits start anew."""
    state = warm_start.state
    if dataset.start_s - state.epoch_s > settings.clocks.restart_gap_s:
        return SETTLING_S
    return max(SETTLING_S - state.learned_for_s, _RESTART_S)
