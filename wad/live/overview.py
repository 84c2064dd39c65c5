"""Following the outgoing stream as a user does, for the status. Nothing here bears on the messages."""

import logging
import math
from collections import deque
from dataclasses import replace

import numpy as np

from wad.live.engine import LiveEngine
from wad.live.inputs import ClockSource, Network
from wad.live.status import GridStatus, SatelliteStatus, ServiceState, Status, StreamStatus
from wad.live.stream_checks import Problem, problems
from wad.live.users import KEPT_MESSAGES_S, LiveUser
from wad.master.events import Action, Event, EventKind
from wad.master.ionosphere.mask import lattice_points
from wad.master.output import MasterOutput
from wad.settings import Settings
from wad_core.gnss.frames import ecef_to_geodetic
from wad_core.gnss.satellites import GPS
from wad_core.sbas import timing
from wad_core.sbas.indicators import GIVEI_NOT_MONITORED, MAX_DELAY_M, UDREI_NOT_MONITORED
from wad_user.reasons import Reason
from wad_user.store import MessageStore

_log = logging.getLogger(__name__)
_SHOWN_EVENTS = 100
_LEAST_SATELLITES = 4
_LEAST_GRID_POINTS = 3


class Overview:
    """`status` is that after the latest step."""

    def __init__(self, network: Network, settings: Settings, engine: LiveEngine) -> None:
        self._network = network
        self._settings = settings
        self._users = {
            stream: LiveUser(station.id, np.asarray(station.marker_ecef_m), settings.receiver)
            for stream, station in enumerate(network.stations)
            if station.role == "user"
        }
        self._places_deg = [
            np.degrees(ecef_to_geodetic(np.asarray(each.marker_ecef_m))[:2]).tolist()
            for each in network.stations
        ]
        self._store = MessageStore(type_0="as_type_2")
        self._events: deque[Event] = deque(maxlen=_SHOWN_EVENTS)
        self._problems: list[Problem] = []
        self._first_s = math.inf
        self._served = False
        self._has_failed = False
        self._messages = 0
        self._alerts = 0
        self._last_alert_s: float | None = None
        self.status = self._status(engine, [])

    def forget_messages(self) -> None:
        """Another master station has taken over, perhaps at an earlier time."""
        self._store = MessageStore(type_0="as_type_2")
        self._first_s = math.inf
        for user in self._users.values():
            user.start_anew()

    def follow(self, output: MasterOutput, engine: LiveEngine, file_problems: list[str]) -> list[Event]:
        """Take one step's work. Gives its events, and those of the users and the streams."""
        self._messages += len(output.log)
        try:
            return self._followed(output, engine, file_problems)
        except Exception as error:  # a fault of ours, which must not end the broadcast
            if not self._has_failed:
                _log.exception("the status cannot be made. The broadcast goes on.")
            self._has_failed = True
            self.forget_messages()
            self.status = replace(
                self.status,
                time_s=engine.last_sent_s if math.isfinite(engine.last_sent_s) else None,
                problems=(f"this status is out of date, since making it has failed with {error!r}",),
                healthy=False,
                messages=self._messages,
            )
            return output.events

    def _followed(self, output: MasterOutput, engine: LiveEngine, file_problems: list[str]) -> list[Event]:
        oldest_s = self._store.last_s - KEPT_MESSAGES_S
        self._store.forget(oldest_s)
        self._store.feed(output.log)
        events = output.events + self._user_events(engine, oldest_s)
        if len(output.log):
            self._first_s = min(self._first_s, float(output.log.time_s[0]))
            events += self._problem_events(engine)

        alerts_s = {event.sent_s for event in events if event.sent_s is not None}
        self._alerts += len(alerts_s)
        self._last_alert_s = max(alerts_s, default=self._last_alert_s)
        self._events.extend(events)
        self.status = self._status(engine, file_problems)
        return events

    def _user_events(self, engine: LiveEngine, oldest_s: float) -> list[Event]:
        events = []
        for stream, user in self._users.items():
            for epoch in engine.user_epochs.get(stream, ()):
                user.add(epoch)
            for time_s in user.solve(self._store, engine.master.ephemerides, oldest_s):
                detail = "its error is above a protection level"
                events.append(Event(time_s, EventKind.ABOVE_LEVEL, user.name, detail, Action.REPORTED))
        return events

    def _problem_events(self, engine: LiveEngine) -> list[Event]:
        known = {(each.kind, each.subject) for each in self._problems}
        self._problems = problems(engine, self._network, self._settings, engine.last_sent_s - self._first_s)
        return [
            Event(engine.last_sent_s, each.kind, each.subject, each.sentence, Action.REPORTED)
            for each in self._problems
            if (each.kind, each.subject) not in known
        ]

    def _status(self, engine: LiveEngine, file_problems: list[str]) -> Status:
        heard_s = [self._store.last_s + timing.RECEPTION_S + 0.01]
        held = self._store.satellites(heard_s, engine.master.ephemerides)
        usable = held.reason[0] == Reason.USED
        udrei = np.where(self._store.last_s, held.udrei[0], UDREI_NOT_MONITORED)
        points = engine.master.grid
        held_grid = self._store.grid(heard_s, lattice_points(points))
        monitored = (held_grid.givei[0] < GIVEI_NOT_MONITORED) & (held_grid.delay_m[0] <= MAX_DELAY_M)
        streams = tuple(self._stream(engine, stream) for stream in range(len(engine.feeds)))

        in_service = usable.sum() >= _LEAST_SATELLITES and monitored.sum() >= _LEAST_GRID_POINTS
        self._served |= bool(in_service)
        service = ServiceState.WITHDRAWN if self._served else ServiceState.STARTING
        delivering = sum(each.delivering for each in streams if each.role == "monitor")
        wrong_clock = any(each.kind == EventKind.SYSTEM_CLOCK for each in self._problems)
        return Status(
            time_s=engine.last_sent_s if math.isfinite(engine.last_sent_s) else None,
            service=ServiceState.IN_SERVICE if in_service else service,
            reason=(
                f"{delivering} of {len(engine.monitors)} monitors deliver. "
                f"{usable.sum()} satellites and {monitored.sum()} grid points are usable."
            ),
            problems=(*(each.sentence for each in self._problems), *file_problems),
            healthy=bool(in_service and not wrong_clock),
            geo_prn=self._settings.broadcast.geo_prn,
            playback=self._network.clock == ClockSource.STREAMS,
            simulated=self._network.simulated,
            streams=streams,
            satellites=tuple(map(SatelliteStatus, GPS.names, udrei.tolist(), usable.tolist())),
            grid=GridStatus(
                lat_deg=np.degrees(points.lat_rad),
                lon_deg=np.degrees(points.lon_rad),
                delay_m=np.where(held_grid.givei[0] < GIVEI_NOT_MONITORED, held_grid.delay_m[0], np.nan),
                givei=held_grid.givei[0],
            ),
            users=tuple(user.status() for user in self._users.values()),
            events=tuple(self._events),
            last_alert_s=self._last_alert_s,
            alerts=self._alerts,
            messages=self._messages,
            late_messages=0,
            clients=(),
        )

    def _stream(self, engine: LiveEngine, stream: int) -> StreamStatus:
        network = self._network
        feed = engine.feeds[stream]
        monitor = engine.monitors.get(stream)
        is_station = stream < len(network.stations)
        lat_deg, lon_deg = self._places_deg[stream] if is_station else (None, None)
        age_s = engine.last_sent_s - feed.latest_s
        used_s = feed.latest_s if monitor is None else monitor.last_used_s
        patience_s = (engine.collector.interval_s or 1) + self._settings.integrity.epoch_wait_s + 1
        return StreamStatus(
            name=network.name(stream),
            role=network.stations[stream].role if is_station else "ephemerides",
            address=network.addresses[stream],
            connected=feed.connected,
            detail=feed.detail,
            lat_deg=lat_deg,
            lon_deg=lon_deg,
            epoch_age_s=max(age_s, 0.0) if math.isfinite(age_s) else None,
            latency_s=feed.latency_s,
            satellites=feed.satellites,
            bad_frames=feed.decoder.counts.bad_frames,
            late_epochs=0 if monitor is None else monitor.late_epochs,
            delivering=feed.connected and (not is_station or engine.last_sent_s - used_s <= patience_s),
        )
