"""The work of each step, off the event loop: first the message, and once that is out, all the rest."""

import logging
import math
from pathlib import Path

from wad.live.clock import gps_now_s
from wad.live.engine import LiveEngine
from wad.live.folder import LiveFolder
from wad.live.inputs import Arrival, ConnectionChange, Network, Step
from wad.live.overview import Overview
from wad.master.events import Action, Event, EventKind
from wad.master.output import MasterOutput
from wad.settings import Settings

_log = logging.getLogger(__name__)
_LONGEST_JUMP_S = 600  # of the system clock; after a longer one the master station starts anew
_RELAPSE_S = 600  # a fault so soon after another may come from the saved state, which is then passed over
_LEAST_SAVE_GAP_S = 2.0  # by the system clock, however fast a play-back runs


class LiveOperation:
    """Keeps a master station running. Only one thread at a time may call it."""

    def __init__(self, network: Network, settings: Settings, out: Path) -> None:
        self._network = network
        self._settings = settings
        self._folder = LiveFolder(out, network, settings)
        self._engine = LiveEngine(network, settings, self._folder.start_run())
        self.overview = Overview(network, settings, self._engine)
        self._connections: dict[int, ConnectionChange] = {}
        self._step = Step((), None)
        self._saved_s = -math.inf  # in the master station's time
        self._saved_at_s = -math.inf  # and by the system clock
        self._failed_s = -math.inf  # the last second before the master station's latest fault

    def make(self, step: Step) -> MasterOutput:
        """The messages that the step calls for."""
        self._connections |= {
            each.stream: each for each in step.arrivals if isinstance(each, ConnectionChange)
        }
        last_s = self._engine.last_sent_s
        if step.second is not None and math.isfinite(last_s) and abs(step.second - last_s) > _LONGEST_JUMP_S:
            return self._restarted(step, f"the system clock has jumped by {step.second - last_s:.0f} s")
        self._step = step
        try:
            return self._engine.step(step)
        except Exception as error:  # a fault of ours; a service that is left alone must outlive it
            _log.exception("the master station has failed, and starts anew.")
            self._folder.record(step, gps_now_s())
            again = not math.isfinite(last_s) or abs(last_s - self._failed_s) <= _RELAPSE_S
            self._failed_s = last_s
            return self._restarted(step, f"the master station has failed with {error!r}", cold=again)

    def finish(self, output: MasterOutput) -> list[Event]:
        """After the messages have left: the files, the users and the status. Gives all the step's events."""
        self._folder.write_messages(output.log)
        self._folder.record(self._step, gps_now_s())
        events = self.overview.follow(output, self._engine, self._folder.problems)
        self._folder.write_events(events)
        due = self._engine.last_sent_s >= self._saved_s + self._settings.live.save_state_s
        if due and abs(gps_now_s() - self._saved_at_s) >= _LEAST_SAVE_GAP_S:
            self._save_state()
        return events

    def close(self) -> None:
        """Save the state, and close the files."""
        self._save_state()
        self._folder.close()

    def _save_state(self) -> None:
        if self._engine.has_state:
            self._folder.save_state(self._engine.master.save_state)
            self._saved_s = self._engine.last_sent_s
            self._saved_at_s = gps_now_s()

    def _restarted(self, step: Step, cause: str, cold: bool = False) -> MasterOutput:
        """A new master station takes over, without the bytes of this step, which may have been the cause."""
        self._engine = LiveEngine(self._network, self._settings, self._folder.start_run(cold))
        self._saved_s = -math.inf
        arrivals: tuple[Arrival, ...] = tuple(self._connections.values())
        self._step = Step(arrivals, step.second)
        output = self._engine.step(self._step)
        self.overview.forget_messages()
        time_s = gps_now_s() if step.second is None else step.second
        output.events.append(Event(time_s // 1, EventKind.RESTART, "network", cause, Action.RESTARTED))
        return output
