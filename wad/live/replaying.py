"""`wad replay DIR/recorded`: a live run's messages made again from its steps, with a replay's results."""

import hashlib
import logging
import math
import pickle
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wad.evaluate.results.layout import Summary
from wad.evaluate.results.staging import publish, staging
from wad.evaluate.runs.master_run import within_run
from wad.evaluate.runs.recorder import Recorder
from wad.evaluate.warning_log import collecting_warnings
from wad.inputs.dataset import Dataset
from wad.live import recording
from wad.live.engine import LiveEngine
from wad.live.inputs import Network
from wad.live.recording import RecordingHeader
from wad.master.output import MasterOutput
from wad.settings import Settings
from wad_core.arrays import concatenate, take
from wad_core.errors import InputError
from wad_core.formats.rinex.merging import merge
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.observations import Observations
from wad_core.progress import Progress, silent

_log = logging.getLogger(__name__)
_BATCH_S = 600


def recording_files(data: Sequence[Path]) -> list[Path]:
    """The recordings that these files and folders are or hold, in time order; none if they are other data."""
    found = [
        sorted(path.glob(f"*{recording.SUFFIX}"))
        if path.is_dir()
        else [path] * (path.suffix == recording.SUFFIX)
        for path in data
    ]
    if any(found) and not all(found):
        other = data[[bool(files) for files in found].index(False)]
        raise InputError(
            f"{other}: is no recording of `wad live`, and cannot be mixed with one. Leave it out."
        )
    return sorted({path for files in found for path in files}, key=lambda path: path.name)


def replay_recording(
    files: Sequence[Path],
    out: Path,
    *,
    changed: Callable[[Settings], Settings] = lambda settings: settings,
    span_s: tuple[float | None, float | None] = (None, None),
    satellites: bool = False,
    report: bool = True,
    progress: Progress = silent,
) -> Summary:
    """As `replay`. `changed` makes the settings to use from those recorded; the results cover `span_s`."""
    if out.resolve() == files[0].resolve().parent.parent and (out / "messages").is_dir():
        raise InputError(
            f"{out}: is the live run's folder, whose events.csv would be lost. Choose another --out."
        )
    with collecting_warnings(), staging(out) as stage, tempfile.TemporaryDirectory() as scratch:
        headers = _headers(files)
        rerun = _Rerun(_Spool(Path(scratch)), span_s)
        for done, (path, header) in enumerate(headers.items()):
            progress("Master station", done / len(headers))
            settings = changed(header.settings)
            rerun.follow(path, header, settings)
        progress("Master station", 1.0)

        dataset = replace(rerun.dataset(header.network, files), checksums=_checksums(headers))
        if settings.live.type_0:
            settings = replace(settings, receiver=replace(settings.receiver, type_0="as_type_2"))
        recorder = Recorder(stage, dataset, settings, satellites=satellites)
        for output in rerun.spool.read(_MESSAGES):
            recorder.feed(within_run(output, dataset))
        assert rerun.engine is not None
        summary = recorder.finish(
            rerun.engine.master.grid, rerun.engine.master.suspect_coordinates(), progress
        )
        publish(stage, out)
    if report:
        from wad.evaluate.report import write_report  # plotting takes a second to import

        write_report(out, progress=progress)
    return summary


_MESSAGES = -1  # the spool's key for the master station's output; users have their streams' numbers


@dataclass(frozen=True)
class _Spool:
    """Private temporary files. The results need the run's span, which is known only at its end."""

    folder: Path

    def write(self, key: int, item: object) -> None:
        with (self.folder / str(key)).open("ab") as file:
            pickle.dump(item, file)

    def read(self, key: int) -> Iterator[Any]:
        path = self.folder / str(key)
        path.touch()
        with path.open("rb") as file:
            while file.peek(1):
                yield pickle.load(file)


@dataclass(frozen=True)
class _UserSource:
    spool: _Spool
    streams: dict[str, int]

    def __call__(self, station_id: str) -> Iterator[Observations]:
        return self.spool.read(self.streams[station_id])


class _Rerun:
    """Takes the files in order, and spools what lies within the span."""

    def __init__(self, spool: _Spool, span_s: tuple[float | None, float | None]) -> None:
        self.spool = spool
        self.engine: LiveEngine | None = None
        self._start_s = -math.inf if span_s[0] is None else span_s[0]
        self._end_s = math.inf if span_s[1] is None else span_s[1]
        self._previous: str | None = None
        self._first_s = math.inf
        self._last_s = -math.inf
        self._interval_s = 1
        self._ephemerides: list[Ephemerides] = []
        self._outputs: list[MasterOutput] = []
        self._user_epochs: dict[int, list[Observations]] = {}
        self._user_last_s: dict[int, float] = {}

    def follow(self, path: Path, header: RecordingHeader, settings: Settings) -> None:
        if self._last_s >= self._end_s:
            return
        if self.engine is None or header.follows is None or header.follows != self._previous:
            self.engine = LiveEngine(header.network, settings, header.state)
            if not header.starts_run:
                _log.warning(
                    "%s: the recording before it is missing, so the master station starts here from the "
                    "state saved then. Its messages are close to the live ones, but not the same.",
                    path,
                )
        self._previous = path.name
        for number, step in enumerate(recording.read_steps(path, len(header.network.addresses))):
            try:
                output = self.engine.step(step)
            except Exception as error:  # as it did live, where the next file then began
                if number != _last_step(path, header):
                    raise
                _log.warning("%s: the master station fails at its last step, with %r.", path, error)
                self._previous = None
                break
            self._keep(output, self.engine)
            if self._last_s >= self._end_s:
                break
        self._flush()

    def dataset(self, network: Network, files: Sequence[Path]) -> Dataset:
        first_s = max(self._first_s, self._start_s)
        last_s = min(self._last_s, self._end_s)
        if first_s > last_s or not self._ephemerides:
            raise InputError(
                f"{files[0].parent}: the recording gives no {'message' if first_s > last_s else 'ephemeris'} "
                "for this time. Check --start and --end, and the live run's events.csv."
            )
        users = {network.name(stream): stream for stream in self._user_last_s}
        stations = tuple(each for each in network.stations if each.role == "monitor" or each.id in users)
        ephemerides = merge(self._ephemerides)
        source = _UserSource(self.spool, users)
        return Dataset(stations, ephemerides, first_s, last_s, self._interval_s, source, network.simulated)

    def _keep(self, output: MasterOutput, engine: LiveEngine) -> None:
        # A play-back that was started again repeats seconds; the first run's stand, as in the live logs.
        log = take(output.log, output.log.time_s > self._last_s)
        if len(log):
            self._first_s = min(self._first_s, float(log.time_s[0]))
            self._last_s = float(log.time_s[-1])
        self._outputs.append(replace(output, log=log))
        self._ephemerides += engine.new_ephemerides
        self._interval_s = engine.collector.interval_s or self._interval_s
        for stream, epochs in engine.user_epochs.items():
            for epoch in epochs:
                time_s = float(epoch.time_s[0])
                if self._start_s <= time_s <= self._end_s and time_s > self._user_last_s.get(
                    stream, -math.inf
                ):
                    self._user_last_s[stream] = time_s
                    self._user_epochs.setdefault(stream, []).append(epoch)
        if len(self._outputs) >= _BATCH_S:
            self._flush()

    def _flush(self) -> None:
        if self._outputs:
            joined = MasterOutput(
                concatenate([each.log for each in self._outputs]),
                [update for each in self._outputs for update in each.grid],
                [event for each in self._outputs for event in each.events],
            )
            self.spool.write(_MESSAGES, joined)
        for stream, epochs in self._user_epochs.items():
            self.spool.write(stream, concatenate(epochs))
        self._outputs = []
        self._user_epochs = {}


def _last_step(path: Path, header: RecordingHeader) -> int:
    return sum(1 for _ in recording.read_steps(path, len(header.network.addresses))) - 1


def _headers(files: Sequence[Path]) -> dict[Path, RecordingHeader]:
    headers = {path: header for path in files if (header := recording.read_header(path)) is not None}
    if not headers:
        raise InputError(f"{files[0]}: the recording is empty. Give the folder of a run that received data.")
    first, *others = headers
    for path in others:
        if not _same_stations(headers[first].network, headers[path].network):
            raise InputError(
                f"{path}: is of other stations than {first.name}. Give the files of one network."
            )
    return headers


def _same_stations(one: Network, other: Network) -> bool:
    return len(one.stations) == len(other.stations) and all(
        (a.id, a.role) == (b.id, b.role)
        and np.array_equal(np.asarray(a.marker_ecef_m), np.asarray(b.marker_ecef_m))
        for a, b in zip(one.stations, other.stations, strict=True)
    )


def _checksums(files: dict[Path, RecordingHeader]) -> dict[str, str]:
    checksums = {}
    for path in files:
        with path.open("rb") as file:
            checksums[path.name] = hashlib.file_digest(file, "sha256").hexdigest()
    return checksums
