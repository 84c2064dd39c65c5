"""The broadcast, one second at a time. This is the reference, and what a live master station runs."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wad.master.bounds.service_area import ServiceArea
from wad.master.broadcast.alerts import Alerts
from wad.master.broadcast.data_deadline import DataDeadline
from wad.master.broadcast.interface import ServiceTransmitter
from wad.master.broadcast.l1.static_messages import network_longitude_deg
from wad.master.broadcast.l1.transmitter import Transmitter
from wad.master.broadcast.planner import Planner
from wad.master.broadcast.self_check import BroadcastMonitor
from wad.master.estimator import Estimates
from wad.master.ionosphere.mask import grid_mask
from wad.master.output import GridUpdate, MasterOutput
from wad.master.settings import MasterSettings
from wad_core.arrays import Floats, concatenate
from wad_core.sbas.log import MessageLog
from wad_user.store import MessageStore

_MOST_UNHEARD = 120  # messages that wait for the store, which is slow to take them one by one


class Broadcaster:
    """Sends the message of each second, and then takes up the epochs that have come by that second.

    Taking an epoch up gives new corrections, and tests what users now hold against its measurements.
    """

    def __init__(
        self, monitors: Mapping[str, Floats], settings: MasterSettings, interval_s: float | None = None
    ) -> None:
        monitor_ecef_m = np.array(list(monitors.values()), float)
        area = ServiceArea(monitor_ecef_m, settings.broadcast)
        self.grid = grid_mask(monitor_ecef_m, settings.ionosphere)
        self._monitor = BroadcastMonitor(self.grid, settings.integrity)
        self._transmitter: ServiceTransmitter = Transmitter(
            settings.broadcast,
            self.grid,
            area,
            network_longitude_deg(monitor_ecef_m),
            grid_update_s=settings.ionosphere.update_interval_s,
            may_suspend=self._monitor.guards_grid,
        )
        satellites = self._transmitter.satellites
        self._alerts = Alerts(self.grid, self._transmitter.block_of, satellites)
        self._planner = Planner(satellites, self.grid, area, self._alerts, settings)
        self.kriging = self._planner.kriging  # its memory is part of a saved state
        self._deadline = DataDeadline(settings.integrity.epoch_wait_s, interval_s)
        self._store = MessageStore()  # of a user who hears every message
        self._unheard: list[MessageLog] = []
        self._waiting: deque[Estimates] = deque()  # blocks of epochs that have not been taken up
        self._grid_updates: list[GridUpdate] = []
        self._started = False
        self._withdrawn = False

    @property
    def last_sent_s(self) -> float:
        """The second of the latest message; minus infinity before the first."""
        return self._transmitter.time_s - 1 if self._started else -math.inf

    def add(self, estimates: Estimates) -> None:
        """Take the next epochs, to be used when their seconds have come."""
        self._waiting.append(estimates)

    def until(self, last_s: int) -> MasterOutput:
        """The messages up to that second. The stream starts with it, or with an earlier epoch."""
        if not self._started:
            self._transmitter.start(int(min(last_s, self._next_epoch_s)))
            self._started = True
        logs = [MessageLog.empty()]
        self._take_up_due_epochs()
        while self.last_sent_s < last_s:
            logs.append(self._send_towards(last_s))
            self._take_up_due_epochs()

        updates = self._grid_updates
        self._grid_updates = []
        return MasterOutput(concatenate(logs), updates, self._alerts.events(self._transmitter))

    def feed(self, estimates: Estimates) -> MasterOutput:
        """Take the next epochs, and give the messages up to the last of them."""
        self.add(estimates)
        return self.until(int(estimates.time_s[-1]))

    @property
    def _next_epoch_s(self) -> float:
        return float(self._waiting[0].time_s[0]) if self._waiting else math.inf

    def _send_towards(self, last_s: int) -> MessageLog:
        """The next message."""
        time_s = self._transmitter.time_s
        if self._deadline.has_passed(time_s) and not self._withdrawn:
            self._planner.withdraw_satellites()
            self._alerts.data_stopped(self._transmitter, time_s - 1, self._deadline.latest_epoch_s)
            self._withdrawn = True

        message = self._transmitter.send(time_s, self._planner.in_force, [])
        self._unheard.append(message)
        if len(self._unheard) >= _MOST_UNHEARD:
            self._hear()
        return message

    def _take_up_due_epochs(self) -> None:
        while self._next_epoch_s <= self.last_sent_s:
            epoch = self._next_epochs(1)
            self._deadline.note(float(epoch.time_s[0]))
            # An epoch that took a while to arrive acts from now: the messages since its time are out.
            now_s = float(self.last_sent_s)
            epoch = replace(epoch, time_s=np.array([now_s]))
            if self._withdrawn:
                self._alerts.data_returned(now_s)
                self._withdrawn = False

            plan = self._planner.plan(epoch)
            self._grid_updates += plan.grid_updates
            for action in plan.actions:
                self._transmitter.act(action)

            self._hear()
            findings = self._monitor.check(self._store, epoch, plan.corrections.grid, self._transmitter)
            self._alerts.act_on(findings, 0, self._transmitter)

    def _next_epochs(self, count: int) -> Estimates:
        """Take so many epochs off the first block that waits."""
        epochs, rest = self._waiting.popleft().split(count)
        if len(rest.time_s):
            self._waiting.appendleft(rest)
        return epochs

    def _hear(self) -> None:
        if self._unheard:
            self._store.feed(concatenate(self._unheard))
            self._store.forget(self.last_sent_s)
            self._unheard = []
