"""The live master station's folder. A file that cannot be written costs that file, never the broadcast."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum
from pathlib import Path
from typing import BinaryIO

from wad.evaluate.results import layout
from wad.evaluate.runs.master_record import append_events
from wad.live import recording
from wad.live.inputs import Network, Step
from wad.live.outputs.hourly import HourlyLog
from wad.master.events import Event
from wad.settings import Settings
from wad_core.gnss.time import to_datetime
from wad_core.sbas.log import MessageLog

_log = logging.getLogger(__name__)

_HOUR_S = 3_600
_FIRST_RETRY_S = 0.5  # after the recording has failed; each further wait is twice as long
_LONGEST_RETRY_S = 60.0


class Part(StrEnum):
    """What the folder holds."""

    MESSAGES = "the message logs"
    EVENTS = "the event log"
    RECORDING = "the recording"
    STATE = "the saved state"


class LiveFolder:
    """Each `now_s` is the system clock's, as GPS time."""

    def __init__(self, path: Path, network: Network, settings: Settings) -> None:
        self._path = path
        self._network = network
        self._settings = settings
        self.state_path = path / "state" / "master.json.gz"
        self._recorded = path / "recorded"
        self._messages = HourlyLog(path / "messages")
        self._failures: dict[Part, str] = {}

        self._file: BinaryIO | None = None
        self._file_hour = 0
        self._unbroken_name: str | None = None  # the file whose last step was the run's last
        self._start_state: bytes | None = None  # of a run whose first step has yet to be recorded
        self._retry_s = 0.0
        self._retry_wait_s = _FIRST_RETRY_S

    @property
    def problems(self) -> list[str]:
        """A sentence for each part that cannot be written now."""
        return [f"{part} cannot be written: {cause}" for part, cause in self._failures.items()]

    def start_run(self, cold: bool = False) -> bytes:
        """The steps from here on are those of a new master station. Gives the state that it starts from."""
        self._close_recording()
        self._unbroken_name = None
        self._retry_s = 0.0
        self._start_state = b"" if cold else self._saved_state()
        return self._start_state

    def write_messages(self, log: MessageLog) -> None:
        """Append to the log of the hour."""
        if len(log):
            with self._guarded(Part.MESSAGES):
                self._messages.write(log)

    def write_events(self, events: list[Event]) -> None:
        """Append to the event log, whole lines or none."""
        path = self._path / layout.EVENTS
        if not events and path.exists():
            return
        with self._guarded(Part.EVENTS):
            size = path.stat().st_size if path.exists() else 0
            try:
                append_events(path, events)
            except OSError:
                with suppress(OSError), path.open("r+b") as file:
                    file.truncate(size)
                raise

    def save_state(self, save: Callable[[Path], object]) -> None:
        """Have the state replaced whole."""
        with self._guarded(Part.STATE):
            save(self.state_path)

    def record(self, step: Step, now_s: float) -> None:
        """Append a step to the file of the hour."""
        if not self._settings.live.keep_recorded_h or now_s < self._retry_s:
            return
        with self._guarded(Part.RECORDING):
            if self._file is None or now_s // _HOUR_S != self._file_hour:
                self._file = self._next_recording(now_s)
            self._file.write(recording.step_bytes(step))
            self._file.flush()
        self._start_state = None
        if Part.RECORDING in self._failures:
            self._close_recording()
            self._unbroken_name = None
            self._retry_s = now_s + self._retry_wait_s
            self._retry_wait_s = min(2 * self._retry_wait_s, _LONGEST_RETRY_S)
        elif now_s > self._retry_s + _LONGEST_RETRY_S:
            self._retry_wait_s = _FIRST_RETRY_S

    def close(self) -> None:
        """Close the files."""
        self._close_recording()
        with self._guarded(Part.MESSAGES):
            self._messages.close()

    def _next_recording(self, now_s: float) -> BinaryIO:
        self._close_recording()
        self._recorded.mkdir(parents=True, exist_ok=True)
        self._prune(now_s)
        header = recording.RecordingHeader(
            network=self._network,
            settings=self._settings,
            starts_run=self._start_state is not None,
            follows=self._unbroken_name,
            state=self._saved_state() if self._start_state is None else self._start_state,
        )
        path = self._recorded / _name(now_s)
        self._file = path.open("xb")
        self._file.write(recording.header_bytes(header))
        self._file_hour = int(now_s // _HOUR_S)
        self._unbroken_name = path.name
        return self._file

    def _prune(self, now_s: float) -> None:
        """A file holds up to an hour from the time in its name."""
        oldest_s = max(now_s - (self._settings.live.keep_recorded_h + 1) * _HOUR_S, 0)
        for path in self._recorded.glob(f"????-??-??T??-??-??.??????{recording.SUFFIX}"):
            if path.name < _name(oldest_s):
                path.unlink()

    def _close_recording(self) -> None:
        if self._file is not None:
            with suppress(OSError):
                self._file.close()
            self._file = None

    def _saved_state(self) -> bytes:
        try:
            return self.state_path.read_bytes()
        except OSError:
            return b""

    @contextmanager
    def _guarded(self, part: Part) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # a fault of ours too must not end the broadcast
            origin = error.__cause__ or error
            cause = origin.strerror if isinstance(origin, OSError) and origin.strerror else str(error)
            if part not in self._failures:
                _log.warning("%s: %s cannot be written (%s). The broadcast goes on.", self._path, part, cause)
            self._failures[part] = cause
        else:
            self._failures.pop(part, None)


def _name(time_s: float) -> str:
    return f"{to_datetime(time_s):%Y-%m-%dT%H-%M-%S.%f}{recording.SUFFIX}"
