"""The second half of the master station: from estimates to a stream that it has checked by listening."""

from collections.abc import Mapping

import numpy as np

from wad.master.bounds.service_area import ServiceArea
from wad.master.bounds.udre import UdreBounds
from wad.master.broadcast.alerts import Alerts
from wad.master.broadcast.corrections import GridCorrections, SatelliteCorrections
from wad.master.broadcast.l1.schedule import ScheduleAction
from wad.master.broadcast.l1.static_messages import network_longitude_deg
from wad.master.broadcast.l1.transmitter import Corrections, Transmitter
from wad.master.broadcast.self_check import BroadcastMonitor
from wad.master.estimator import Estimates
from wad.master.ionosphere.mask import grid_mask
from wad.master.ionosphere.protection import make_protected
from wad.master.output import GridUpdate, MasterOutput
from wad.master.settings import MasterSettings
from wad.master.timers import Cadence
from wad_core.arrays import Floats, concatenate, take
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.sbas.indicators import UDREI_DONT_USE, UDREI_NOT_MONITORED
from wad_core.sbas.log import MessageLog
from wad_user.store import MessageStore

_SHORTEST_TRIAL, _LONGEST_TRIAL = 16, 512  # epochs


class Broadcaster:
    """Sends many epochs ahead on trial, and keeps the messages up to the first epoch that fails its test.

    A test sees only messages up to its own epoch, so the stream is what testing epoch by epoch would give.
    """

    def __init__(
        self, monitors: Mapping[str, Floats], ephemerides: Ephemerides, settings: MasterSettings
    ) -> None:
        monitor_ecef_m = np.array(list(monitors.values()), float)
        area = ServiceArea(monitor_ecef_m, settings.broadcast)
        self.grid = grid_mask(monitor_ecef_m, settings.ionosphere)
        self._ephemerides, self._algorithm = ephemerides, make_protected(settings.ionosphere)
        self._grid_cadence = Cadence(settings.ionosphere.update_interval_s)
        self._bounds = UdreBounds(ephemerides, area.points_ecef_m, settings.broadcast.delta_udre_type == 28)
        self._listener = BroadcastMonitor(ephemerides, self.grid, settings.integrity)
        self._store = MessageStore()
        self._transmitter = Transmitter(
            settings.broadcast,
            self.grid,
            area,
            network_longitude_deg(monitor_ecef_m),
            grid_update_s=settings.ionosphere.update_interval_s,
            may_suspend=self._listener.guards_grid,
        )
        self._alerts = Alerts(self.grid, self._transmitter.block_of)
        self._satellites, self._delays = (
            SatelliteCorrections.unknown(),
            GridCorrections.unknown(len(self.grid.band)),
        )
        self._trial = _LONGEST_TRIAL

    def feed(self, estimates: Estimates) -> MasterOutput:
        """The messages up to the last of these epochs. Each uses only the epochs before its own second."""
        time_s, starting = estimates.time_s, not self._satellites.time_s[0]
        if starting:
            self._transmitter.start(int(time_s[0]))
        updates = []
        for epoch in np.flatnonzero(self._grid_cadence.due(time_s)).tolist():
            now_s, points = float(time_s[epoch]), estimates.pierce_points(epoch)
            updates.append(GridUpdate(now_s, points, self._algorithm.estimate(now_s, points, self.grid)))
        orders = self._orders(estimates, updates)
        cues = self._alerts.satellite_cues(estimates, orders.satellites.udrei, starting)
        cues = sorted(cues + self._alerts.grid_cues(updates, orders.grid), key=lambda cue: cue[0])
        logs, first = [], 0
        while first < len(time_s):
            log, done = self._advance(take(estimates, slice(first, first + self._trial)), orders, cues)
            logs.append(log)
            first += done
        return MasterOutput(concatenate(logs), updates, self._alerts.events(self._transmitter.scheduler))

    def _orders(self, estimates: Estimates, updates: list[GridUpdate]) -> Corrections:
        udrei, shapes = self._bounds.feed(estimates.time_s, estimates.cov_m2, estimates.row)
        udrei[~estimates.monitored] = UDREI_NOT_MONITORED
        udrei[estimates.dont_use] = UDREI_DONT_USE
        iode = self._ephemerides.iode[estimates.row] % 256
        iode[estimates.dont_use | (estimates.row == NONE)] = -1
        vectors = estimates.error_m, estimates.long_term_m, estimates.rate_m_s, estimates.shift_m
        new = SatelliteCorrections(estimates.time_s, udrei, iode, *vectors, estimates.centre_ecef)
        satellites = concatenate([self._satellites, new])
        delays = concatenate(
            [self._delays, *(GridCorrections.of(each.time_s, each.estimate) for each in updates)]
        )
        self._satellites, self._delays = take(satellites, [-1]), take(delays, [-1])
        return Corrections(satellites, shapes, delays)

    def _advance(
        self, estimates: Estimates, orders: Corrections, cues: list[ScheduleAction]
    ) -> tuple[MessageLog, int]:
        """Send up to the first failing epoch, or the last, and act on the failure. Counts the epochs done."""
        time_s, start_s = estimates.time_s, self._transmitter.scheduler.time_s

        def attempt(last_s: int) -> tuple[MessageLog, Transmitter, MessageStore]:
            transmitter, store = self._transmitter.copy(), self._store.copy()
            log = transmitter.send(last_s, orders, (cue for cue in cues if start_s <= cue[0] <= last_s))
            store.feed(log)
            return log, transmitter, store

        log, transmitter, store = attempt(int(time_s[-1]))
        satellites = self._listener.satellites(store, estimates, transmitter.udrei_floors)
        grid = self._listener.grid(store, estimates, transmitter.givei_floors)
        step_m = self._listener.grid_steps(store, time_s, orders.grid)
        failures = np.flatnonzero(satellites.index.any(axis=1) | grid.index.any(axis=1) | step_m.any(axis=1))
        last = int(failures.min(initial=len(time_s) - 1))
        if last < len(time_s) - 1:
            log, transmitter, store = attempt(int(time_s[last]))
        self._transmitter, self._store = transmitter, store
        self._trial = max(
            last + 1 if len(failures) else min(2 * self._trial, _LONGEST_TRIAL), _SHORTEST_TRIAL
        )
        store.forget(time_s[last])
        self._alerts.raise_udreis(transmitter, float(time_s[last]), take(satellites, last))
        self._alerts.raise_giveis(transmitter, float(time_s[last]), take(grid, last))
        self._alerts.repeat_steps(transmitter, float(time_s[last]), step_m[last])
        return log, last + 1
