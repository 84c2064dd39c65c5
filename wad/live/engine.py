"""From steps to messages. It reads no clock and no socket, so a recording gives the same messages again."""

import math
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from wad.live.ephemeris_order import in_order_of_transmission
from wad.live.epochs import EpochCollector, MonitorQueue
from wad.live.feeds import Feed
from wad.live.inputs import ClockSource, ConnectionChange, Network, Received, Step
from wad.live.takeover import Takeover
from wad.live.type_0 import erasing_until, marked_as_test
from wad.master.events import Action, Event, EventKind
from wad.master.output import MasterOutput
from wad.master.station import MasterStation
from wad.settings import Settings
from wad_core.arrays import concatenate
from wad_core.errors import InputError
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.observations import NetworkBlock, Observations
from wad_core.sbas import timing
from wad_core.sbas.log import MessageLog

_BACKLOG_BYTES = 16 * 1024  # in one step of a play-back; such a stream has more on its way


class LiveEngine:
    """state: the bytes of a saved state, or none. One that does not fit is passed over, with an event."""

    def __init__(self, network: Network, settings: Settings, state: bytes) -> None:
        self._network = network
        self._settings = settings
        self._state = state
        self._end_s = network.end_s
        self._played = network.clock == ClockSource.STREAMS
        self.feeds = [Feed() for _ in network.addresses]
        self._markers = {
            each.id: np.asarray(each.marker_ecef_m) for each in network.stations if each.role == "monitor"
        }
        queues = [MonitorQueue(name, marker_ecef_m) for name, marker_ecef_m in self._markers.items()]
        self.monitors = dict(zip(network.streams_of("monitor"), queues, strict=True))  # by stream
        self.collector = EpochCollector(queues, settings.live.interval_s, settings.integrity.epoch_wait_s)
        self.master = self._new_master()
        # A play-back's first run has no users from before, and so stays as a replay of its files.
        self._takeover = Takeover(self.master.grid) if state or not self._played else None
        self.last_sent_s = -math.inf
        self.has_state = False  # whether there is anything worth saving
        # Of the latest step, for those who follow the run:
        self.user_epochs: dict[int, list[Observations]] = {}  # by stream
        self.new_ephemerides: list[Ephemerides] = []

        self._ephemerides: list[Ephemerides] = []  # that the master station has yet to get
        self._any_ephemeris = False
        self._any_epoch = False
        self._erasing_until_s = -math.inf
        self._events: list[Event] = []
        self._changes: list[ConnectionChange] = []  # not yet logged, for want of a time

    def step(self, step: Step) -> MasterOutput:
        """The messages up to the step's second, or as far as the streams have come."""
        self.user_epochs = {stream: [] for stream in self._network.streams_of("user")}
        self.new_ephemerides = []
        for arrival in step.arrivals:
            if isinstance(arrival, Received):
                self._receive(arrival)
            else:
                self._change(arrival)
        self._collect(self.last_sent_s)

        second = self._streams_second(step) if step.second is None else step.second
        if second is None:
            return MasterOutput(MessageLog.empty(), [], [])
        if self._end_s is not None:
            second = min(second, math.floor(self._end_s))
        self._log_changes(second)

        overdue_s = second - 1 - math.floor(self._settings.integrity.epoch_wait_s)
        for feed in self.feeds:
            feed.flush_until(overdue_s + 0.5, second, self._played)
        # Ephemerides that came before the first epoch of a play-back count from that epoch.
        earliest_s = min(second, *(monitor.earliest_s for monitor in self.monitors.values()))
        self._collect(max(earliest_s, self.last_sent_s))
        starting = not math.isfinite(self.last_sent_s)
        if starting and not self._played:  # an older epoch would start the messages in the past
            for monitor in self.monitors.values():
                monitor.drop_before(second)
        blocks = self.collector.close(second, self.last_sent_s)
        if starting:
            self._start(float(blocks[0].time_s[0]) if blocks else second)
        elif blocks and not self._any_epoch:
            self._give_up_stale_state(float(blocks[0].time_s[0]))
        return self._advanced(blocks, second)

    def _receive(self, received: Received) -> None:
        feed = self.feeds[received.stream]
        feed.connected = True  # a recording whose start has been pruned does not say so
        if received.stream in self.monitors:
            self.monitors[received.stream].connected = True
        if self._played:
            feed.receive_played(received.data, self._near_s(received.time_s), self.last_sent_s)
        else:
            feed.receive(received.data, received.time_s)

    def _near_s(self, arrival_s: float) -> float:
        """A time that tells the week."""
        if self._played and math.isfinite(self.last_sent_s):
            return self.last_sent_s
        return arrival_s if self._network.date_s is None else self._network.date_s

    def _change(self, change: ConnectionChange) -> None:
        feed = self.feeds[change.stream]
        if feed.connected:
            feed.end(self._near_s(change.time_s))
        feed.connected = change.connected
        feed.detail = change.detail
        if change.stream in self.monitors:
            self.monitors[change.stream].connected = change.connected
        self._changes.append(change)

    def _log_changes(self, second: int) -> None:
        for change in self._changes:
            kind, action = EventKind.STREAM_LOST, Action.RECONNECTING
            if change.connected:
                kind, action = EventKind.STREAM_CONNECTED, Action.READING
            self._events.append(Event(second, kind, self._network.name(change.stream), change.detail, action))
        self._changes = []

    def _collect(self, now_s: float) -> None:
        """Move what the feeds have decoded to where it waits."""
        for stream, feed in enumerate(self.feeds):
            output = feed.take(now_s)
            self._ephemerides += output.ephemerides
            if stream in self.monitors:
                for epoch in output.epochs:
                    self.collector.add(self.monitors[stream], epoch)
            elif stream in self.user_epochs:
                self.user_epochs[stream] += output.epochs

    def _streams_second(self, step: Step) -> int | None:
        """What most monitors have reached. The time does not pass one whose backlog is still being read."""
        second = self.collector.reached_by_most_s()
        if second is None:
            return None
        sizes: Counter[int] = Counter()
        for arrival in step.arrivals:
            if isinstance(arrival, Received):
                sizes[arrival.stream] += len(arrival.data)
        for stream, monitor in self.monitors.items():
            if sizes[stream] >= _BACKLOG_BYTES and monitor.latest_s > self.last_sent_s:
                second = min(second, round(monitor.latest_s))
        return int(max(second, self.last_sent_s))

    def _start(self, first_s: float) -> None:
        """Start from the saved state if it fits this network and this time."""
        if not self._state:
            return
        path = Path("state")
        try:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "state")
                path.write_bytes(self._state)
                master = self._new_master(path)
        except (InputError, OSError) as error:
            # Users may hold another network's grid mask, under the same IODI as the one to come.
            self._erasing_until_s = first_s + timing.ALERT_REPEATS - 1
            self._log_start(first_s, str(error).replace(str(path), "the saved state"), Action.COLD_START)
            return
        if (age_s := self._state_age_s(master, first_s)) is not None:
            self.master = master
            self._any_ephemeris = True
            self._log_start(first_s, f"the saved state is {age_s:.0f} s old", Action.WARM_START)

    def _give_up_stale_state(self, first_epoch_s: float) -> None:
        """A state that fitted at the start may have grown too old before any data came."""
        if self.master.warm_start is not None and self._state_age_s(self.master, first_epoch_s) is None:
            self._ephemerides.insert(0, self.master.ephemerides)
            self.master = self._new_master()
            self.master.advance(self.last_sent_s)  # that second has had its message

    def _state_age_s(self, master: MasterStation, time_s: float) -> float | None:
        """None, with an event, if the state cannot be used at that time."""
        assert master.warm_start is not None
        try:
            return master.warm_start.gap_s(time_s)
        except InputError as error:
            detail = str(error).replace(str(master.warm_start.path), "the saved state")
            self._log_start(time_s, detail, Action.COLD_START)
            return None

    def _log_start(self, time_s: float, detail: str, action: Action) -> None:
        self._events.append(Event(time_s, EventKind.START, "network", detail, action))

    def _new_master(self, state: Path | None = None) -> MasterStation:
        interval_s = self._settings.live.interval_s or None
        return MasterStation(self._markers, None, self._settings.master, interval_s=interval_s, state=state)

    def _advanced(self, blocks: list[NetworkBlock], second: int) -> MasterOutput:
        if self._ephemerides:
            arrived = in_order_of_transmission(concatenate(self._ephemerides), self.master.ephemerides)
            if len(arrived):
                self.master.add_ephemerides(arrived)
                self.new_ephemerides = [arrived]
                self._any_ephemeris = True
            self._ephemerides = []
        for block in blocks:
            self.master.add_epochs(block, now_s=second)
        self._any_epoch |= bool(blocks)
        self.has_state |= bool(blocks) and self._any_ephemeris
        output = self.master.advance(second)
        self.last_sent_s = max(self.last_sent_s, second)

        events = self._events + output.events
        self._events = []
        log = output.log if self._takeover is None else self._takeover.withheld(output.log)
        log = marked_as_test(log) if self._settings.live.type_0 else log
        return replace(output, log=erasing_until(log, self._erasing_until_s), events=events)
