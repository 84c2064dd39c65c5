"""Whole runs, from opened data to a folder of results. A run that fails leaves the folder as it was."""

import os
from collections.abc import Sequence
from pathlib import Path

from wad.evaluate.results import layout
from wad.evaluate.results.staging import publish, staging
from wad.evaluate.runs.master_run import MasterRun
from wad.evaluate.runs.recorded_stream import FixedUser, listen
from wad.evaluate.runs.recorder import Recorder
from wad.evaluate.warning_log import collecting_warnings
from wad.inputs.dataset import Dataset
from wad.settings import SettingsSource, load_settings
from wad.simulate.fault_kinds import Fault
from wad.simulate.faults import inject
from wad.simulate.truth import Truth
from wad_core.formats.message_logs import LogPaths
from wad_core.progress import Progress, silent


def replay(
    dataset: Dataset,
    settings: SettingsSource,
    out: Path | str,
    *,
    truth: Truth | None = None,
    faults: Sequence[Fault] = (),
    satellites: bool = False,
    report: bool = True,
    state: Path | str | None = None,
    save_state: Path | str | None = None,
    progress: Progress = silent,
) -> layout.Summary:
    """Run the master station and then every user, write the results to `out`, and return the summary.

    settings: as loaded, or whatever `load_settings` takes first.
    truth: a simulation's, to check the users' ionospheric corrections against instead of their own data.
    satellites: also write every satellite's corrections and sigmas.
    state: a saved state to start from. save_state: where to save the state after the last epoch.
    """
    settings = load_settings(settings)
    out = Path(os.path.expanduser(out))
    with collecting_warnings(), staging(out) as stage:
        dataset = inject(dataset, faults)
        master = MasterRun(dataset, settings, progress, state)
        recorder = Recorder(stage, dataset, settings, truth, faults, satellites, master.station.warm_start)
        for output in master:
            recorder.feed(output)
        summary = recorder.finish(master.station.grid, master.station.suspect_coordinates(), progress)
        publish(stage, out)
    if save_state is not None:
        master.station.save_state(save_state)
    if report:
        _write_report(out, progress)
    return summary


def run_users(
    dataset: Dataset,
    messages: LogPaths,
    settings: SettingsSource,
    out: Path | str,
    *,
    fixed: FixedUser | None = None,
    moving: bool = False,
    truth: Truth | None = None,
    faults: Sequence[Fault] = (),
    satellites: bool = False,
    report: bool = True,
    progress: Progress = silent,
) -> layout.Summary:
    """As `replay`, but the users listen to a message log, a folder of logs, or a list of either.

    fixed: a user without observations, in place of those of the data.
    moving: the users do not stay at their markers, so no errors are measured.
    """
    settings = load_settings(settings)
    out = Path(os.path.expanduser(out))
    with collecting_warnings(), staging(out) as stage:
        summary = listen(
            stage,
            dataset,
            messages,
            settings,
            fixed=fixed,
            moving=moving,
            truth=truth,
            faults=faults,
            satellites=satellites,
            progress=progress,
        )
        publish(stage, out)
    if report:
        _write_report(out, progress)
    return summary


def _write_report(out: Path, progress: Progress) -> None:
    from wad.evaluate.report import write_report  # plotting takes a second to import

    write_report(out, progress=progress)
