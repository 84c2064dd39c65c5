"""Users alone, on a recorded stream: the work of `wad user`."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wad.evaluate.metrics.statistics import warm_up_s
from wad.evaluate.results import layout
from wad.evaluate.runs.run_record import run_record, write_summary
from wad.evaluate.runs.user_run import UserGroup, UserRun, run_all
from wad.evaluate.stream import decoded
from wad.inputs.checks import MAX_RUN_DAYS, MAX_SILENCE_DAYS
from wad.inputs.dataset import Dataset
from wad.inputs.files import checksum
from wad.settings import Settings
from wad.simulate.fault_kinds import Fault
from wad.simulate.faults import inject, lose_messages
from wad.simulate.truth import Truth
from wad_core.arrays import Floats, take
from wad_core.errors import InputError
from wad_core.formats.message_logs import LogPaths, sound_messages, write_log
from wad_core.formats.message_logs_sources import name_of, read_log_files
from wad_core.formats.stations import Station
from wad_core.gnss.ephemerides import NONE
from wad_core.gnss.time import DAY_S, iso, parse_iso
from wad_core.progress import Progress, silent
from wad_core.sbas.log import MessageLog
from wad_core.sbas.timing import GRID_MASK
from wad_user.stream.geo import choose_geo

FIXED_USER = "position"

_LEAD_IN_S = 3 * GRID_MASK.precision_s  # older messages are kept only if their data last a day
_LASTING_TYPE = 27
_STRETCH_S = 1800


@dataclass(frozen=True)
class FixedUser:
    """A user without observations, at every second of the log within a span; None leaves that side open."""

    ecef_m: Floats
    start_s: float | None = None
    end_s: float | None = None


def listen(
    folder: Path,
    dataset: Dataset,
    source: LogPaths,
    settings: Settings,
    *,
    fixed: FixedUser | None = None,
    moving: bool = False,
    truth: Truth | None = None,
    faults: Sequence[Fault] = (),
    satellites: bool = False,
    progress: Progress = silent,
) -> layout.Summary:
    """Run the data's users, or else the fixed one, on the logs in `source`, into a new, staged folder."""
    name = name_of(source)
    log, paths = _read(source, settings.receiver.geo)
    if fixed:
        dataset = _with_fixed_user(dataset, fixed, log, name)
    dataset = inject(dataset, faults)
    if not dataset.users:
        raise InputError("No station with data is a user. Give one the role user, or name it with --users.")
    heard = _heard(log, faults, dataset, name)
    write_log(folder / layout.HEARD_MESSAGES, heard)
    warm_up = _warm_up_s(dataset, paths, settings)
    with decoded([heard], settings.receiver.type_0, folder) as stream:
        settled_s = dataset.start_s + warm_up
        group = UserGroup(folder, stream, settings, settled_s, satellites, truth, moving)
        if fixed:
            users = {FIXED_USER: UserRun(group, dataset, FIXED_USER).stand(_seconds(dataset, progress))}
        else:
            users = run_all(group, dataset, progress)
    run = run_record("user", dataset, settings, faults, warm_up) | {"geo": log.prn[0]}
    run["inputs"] |= _checksums(paths)
    return write_summary(folder, dataset.ephemerides, {"users": users, "run": run})


def _read(source: LogPaths, geo: int) -> tuple[MessageLog, list[Path]]:
    """One GEO's messages, and the files that were read."""
    files = read_log_files(source)
    log = choose_geo(sound_messages(files), geo, name_of(source))
    return log, sorted({file.path for file in files if file.path})


def _checksums(paths: Sequence[Path]) -> dict[str, str]:
    """By the name within the folder that holds them all, since each day has its own h01.ems."""
    places = [Path(os.path.abspath(path)) for path in paths]
    folder = os.path.commonpath([place.parent for place in places])
    return {
        place.relative_to(folder).as_posix(): checksum(path)
        for place, path in zip(places, paths, strict=True)
    }


def _with_fixed_user(dataset: Dataset, fixed: FixedUser, log: MessageLog, source: str) -> Dataset:
    seconds = log.between(fixed.start_s, fixed.end_s).time_s.astype(float)
    if not len(seconds):
        raise InputError(
            f"{source}: its messages run from {_span(log)}, outside --start and --end. Widen them."
        )
    too_long = seconds[-1] - seconds[0] > MAX_RUN_DAYS * DAY_S
    if too_long or np.diff(seconds).max(initial=0) > MAX_SILENCE_DAYS * DAY_S:
        raise InputError(
            f"{source}: its messages run from {_span(log)}, but a run may last {MAX_RUN_DAYS} days, with "
            f"gaps of up to {MAX_SILENCE_DAYS}. Choose a part with --start and --end."
        )
    if (dataset.ephemerides.newest(seconds[::60]) == NONE).all():
        raise InputError(
            f"{source}: its messages run from {_span(log)}, when no ephemeris is valid. "
            "Give the navigation file of that day."
        )
    user = Station(FIXED_USER, "user", fixed.ecef_m)
    return replace(dataset, stations=(user,), start_s=float(seconds[0]), end_s=float(seconds[-1]))


def _heard(log: MessageLog, faults: Sequence[Fault], dataset: Dataset, source: str) -> MessageLog:
    """The messages that can bear on the run."""
    if not len(log.between(dataset.start_s - GRID_MASK.precision_s, dataset.end_s)):
        raise InputError(
            f"{source}: its messages run from {_span(log)}, but the observations from {iso(dataset.start_s)} "
            f"to {iso(dataset.end_s)}. Give messages and observations of the same time."
        )
    log = lose_messages(log, faults).between(None, dataset.end_s)
    log = take(log, (log.time_s >= dataset.start_s - _LEAD_IN_S) | (log.types == _LASTING_TYPE))
    if not len(log):
        raise InputError(f"{source}: the faults lose every message of the run. Shorten them.")
    return log


def _warm_up_s(dataset: Dataset, paths: Sequence[Path], settings: Settings) -> float:
    """None on a provider's stream; on a replay's messages.ems, what is left of that replay's warm-up."""
    asked_s = settings.evaluation.warm_up_s
    duration_s = dataset.end_s - dataset.start_s
    if asked_s is None and [path.name for path in paths] == [layout.MESSAGES]:
        with suppress(InputError, KeyError, TypeError):
            run = layout.read_json(paths[0].with_name(layout.SUMMARY))["run"]
            left_s = parse_iso(run["start_gps"]) + run["warm_up_s"] - dataset.start_s
            return float(left_s) if 0 < left_s < duration_s else 0.0
    return warm_up_s(asked_s, duration_s, cold_start=False)


def _seconds(dataset: Dataset, progress: Progress) -> Iterator[Floats]:
    for first_s in np.arange(dataset.start_s, dataset.end_s + 1, _STRETCH_S):
        time_s = np.arange(first_s, min(first_s + _STRETCH_S, dataset.end_s + 1), dtype=float)
        yield time_s
        progress(
            "Protection levels", (time_s[-1] + 1 - dataset.start_s) / (dataset.end_s + 1 - dataset.start_s)
        )


def _span(log: MessageLog) -> str:
    return f"{iso(log.time_s[0])} to {iso(log.time_s[-1])}"
