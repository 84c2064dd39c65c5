"""What a worker does. A task's folder appears whole or not at all, so any task can be run again."""

import logging
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path
from typing import Any, TypeVar

from wad.evaluate.campaign.jobs import Job
from wad.evaluate.results import layout, read_results
from wad.evaluate.runs import replay
from wad.evaluate.runs.user_run import UserGroup, UserRun
from wad.evaluate.stream import decoded
from wad.evaluate.warning_log import collecting_warnings, unshown_warnings
from wad.inputs.dataset import Dataset, open_dataset
from wad.simulate.truth import find_truth
from wad_core.errors import InputError
from wad_core.formats.stations import Station
from wad_core.gnss.time import DAY_S, from_datetime, parse_iso

T = TypeVar("T")

_ONE_AT_A_TIME = threading.Lock()  # warnings are collected for the whole process


@dataclass(frozen=True)
class Failure:
    """Why a task has no result."""

    cause: str


def attempt(task: Callable[..., T], *arguments: Any) -> T | Failure:
    """The task's result, or why it has none: one bad day must not end a campaign."""
    with _ONE_AT_A_TIME, unshown_warnings():
        try:
            return task(*arguments)
        except (InputError, OSError) as error:
            return Failure(str(error))
        except Exception as error:
            logging.getLogger("distributed.worker").exception("A task of wad failed")
            return Failure(
                f"a fault in wad, {type(error).__name__}: {error}. `wad replay` of that day shows where."
            )


def run_master(job: Job, out: Path, scratch: Path) -> None:
    """Save the master station's work as the folder of a replay without users."""
    if not (out / job.master_folder).exists():
        with _saving(out / job.master_folder, scratch) as folder, collecting_warnings():
            replay(_open(job, job.monitors), job.settings, folder, report=False)


def run_listeners(job: Job, out: Path, scratch: Path) -> None:
    """Save each user's tables and statistics, or what is wrong with its data. The stream is decoded once."""
    master = read_results(out / job.master_folder)
    settled_s = parse_iso(master.summary["run"]["start_gps"]) + master.summary["run"]["warm_up_s"]
    waiting = {name: user for name, user in job.users.items() if not (out / name).exists()}
    together = None
    with collecting_warnings() as of_reading, suppress(InputError):
        together = _open(job, list(waiting.values()))
    truth = find_truth(job.data) if master.summary["run"]["simulated"] else None
    with decoded([master.messages()], job.settings.receiver.type_0, scratch) as stream:
        for name, user in waiting.items():
            with _saving(out / name, scratch) as folder, collecting_warnings() as warnings:
                try:
                    if together and user.id in (each.id for each in together.users):
                        dataset = together
                        warnings |= of_reading
                    else:  # on its own, its data show what is wrong with them, and cost no other user
                        dataset = _open(job, [user])
                    group = UserGroup(folder, stream, job.settings, settled_s, truth=truth)
                    entry = UserRun(group, dataset, user.id).observe()
                    result: dict[str, Any] = {"statistics": entry}
                except InputError as error:
                    result = {"failure": str(error)}
                for tables in () if job.keep_tables else list(folder.iterdir()):
                    shutil.rmtree(tables)
                layout.write_json(folder / layout.USER_RESULT, {**result, "warnings": sorted(warnings)})


def _open(job: Job, stations: list[Station]) -> Dataset:
    start_s = from_datetime(datetime.combine(job.day, time()))
    return open_dataset(job.data, stations, start_s=start_s, end_s=start_s + DAY_S - 1)


@contextmanager
def _saving(target: Path, scratch: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=scratch) as parent:
        folder = Path(parent) / "task"
        folder.mkdir()
        yield folder
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            folder.rename(target)
        except OSError:
            if not target.is_dir():  # else another worker was first, with the same bytes
                raise
