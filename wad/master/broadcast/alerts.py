"""When the schedule is broken, and the lines that this leaves in the event log."""

from dataclasses import replace

import numpy as np

from wad.master.broadcast.corrections import GIVEI_TRIPPED, GridCorrections
from wad.master.broadcast.interface import ServiceTransmitter
from wad.master.broadcast.schedule import ActionKind, ScheduleAction
from wad.master.broadcast.self_check import IndicatorRaise, SelfCheckFindings
from wad.master.estimator import Estimates
from wad.master.events import Action, Event, EventKind, Raised, givei_raised, udrei_raised
from wad.master.ionosphere.interface import FitStatus, GridPoints
from wad.master.output import GridUpdate
from wad_core.arrays import Floats, Ints, take
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.gnss.time import iso
from wad_core.sbas import timing
from wad_core.sbas.indicators import MAX_DELAY_M, UDREI_DONT_USE, UDREI_NOT_MONITORED

_DELAY_LIFE_S = timing.GRID_DELAY.precision_s + timing.RECEPTION_S


class Alerts:
    """Alerts come from the estimates, known for a block ahead, and from the self-check, epoch by epoch."""

    def __init__(self, grid: GridPoints, block_of: Ints, satellites: SatelliteAxis = GPS) -> None:
        self._grid = grid
        self._block_of = block_of
        self._satellites = satellites
        self._events: list[Event] = []
        self._waiting: list[tuple[int, Event]] = []  # grid alerts that have not begun, with their block
        # Until when each point had a GIVEI under a tripped one's, which no alert has withdrawn since.
        self._trusted_s = np.full(len(block_of), -np.inf)

    def satellite_actions(self, estimates: Estimates, udrei: Ints, starting: bool) -> list[ScheduleAction]:
        """A satellite that turns "don't use", or is suddenly lost, is an alert. One that sets is hurried.

        udrei: a row for each epoch, after one for the epoch before.
        """
        time_s = estimates.time_s
        before = udrei[:-1]
        after = udrei[1:]
        alerts = (after == UDREI_DONT_USE) & (before != UDREI_DONT_USE)
        alerts[0] &= not starting
        withdrawn = (after == UDREI_NOT_MONITORED) & (before < UDREI_NOT_MONITORED)
        alerts |= withdrawn & estimates.lost

        for event in estimates.events:
            epoch = int(np.searchsorted(time_s, event.time_s))
            withdraws = event.action in (Action.DONT_USE, Action.NOT_MONITORED)
            alerted = withdraws and alerts[epoch, self._satellites.place(event.subject)]
            self._events.append(replace(event, sent_s=float(time_s[epoch]) + 1) if alerted else event)

        actions = [
            ScheduleAction(int(now_s), ActionKind.ALERT_SATELLITES) for now_s in time_s[alerts.any(axis=1)]
        ]
        for epoch, sat in np.argwhere(withdrawn).tolist():
            actions.append(ScheduleAction(int(time_s[epoch]), ActionKind.HURRY_SATELLITE, sat))
        return actions

    def grid_actions(self, updates: list[GridUpdate], delays: GridCorrections) -> list[ScheduleAction]:
        """A point that has just overflowed is an alert.

        So is one that the storm detector gives up while some user may still hold a lower GIVEI for it.
        """
        actions = []
        overflow = delays.delay_m > MAX_DELAY_M
        for row, update in enumerate(updates, 1):
            actions.append(ScheduleAction(int(update.time_s), ActionKind.GRID_UPDATED))
            self._trusted_s[delays.givei[row - 1] < GIVEI_TRIPPED] = update.time_s
            still_held = update.time_s - self._trusted_s <= _DELAY_LIFE_S
            tripped = (update.estimate.status == FitStatus.TRIPPED) & still_held
            self._trusted_s[tripped] = -np.inf
            alerted = tripped | (overflow[row] & ~overflow[row - 1])

            for point in self._one_a_block(np.flatnonzero(alerted)):
                what = "tripped the storm detector"
                done: Action | Raised = givei_raised(GIVEI_TRIPPED)
                if overflow[row, point]:
                    what = f"is above {MAX_DELAY_M} m"
                    done = Action.GRID_DONT_USE
                actions.append(self._grid_alert(update.time_s, EventKind.STORM, point, what, done))
        return actions

    def data_stopped(self, transmitter: ServiceTransmitter, time_s: float, latest_epoch_s: float) -> None:
        """Tell users at once that no satellite is monitored."""
        transmitter.act(ScheduleAction(int(time_s), ActionKind.ALERT_SATELLITES))
        detail = f"no epoch has come since {iso(latest_epoch_s)}"
        event = Event(
            float(time_s), EventKind.DATA_TIMEOUT, "network", detail, Action.WITHDRAWN, time_s + 1.0
        )
        self._events.append(event)

    def data_returned(self, time_s: float) -> None:
        """Log the end of a withdrawal."""
        event = Event(time_s, EventKind.DATA_RETURN, "network", "an epoch has come", Action.RESUMED)
        self._events.append(event)

    def act_on(self, findings: SelfCheckFindings, epoch: int, transmitter: ServiceTransmitter) -> None:
        """Raise the indicators and start the alerts that the self-check of one epoch calls for."""
        time_s = float(findings.time_s[epoch])
        self.raise_udreis(transmitter, time_s, take(findings.udrei, epoch))
        self.raise_giveis(transmitter, time_s, take(findings.givei, epoch))
        self.repeat_steps(transmitter, time_s, findings.step_m[epoch])

    def raise_udreis(self, transmitter: ServiceTransmitter, time_s: float, needed: IndicatorRaise) -> None:
        """Raise one epoch's UDREIs, all in one alert."""
        raised = needed.index > 0
        for sat in np.flatnonzero(raised):
            name = self._satellites.names[sat]
            udrei = needed.index[sat]
            detail = f"corrected ranges are {needed.sigmas[sat]:.1f} sigma off"
            done = Action.DONT_USE if udrei == UDREI_DONT_USE else udrei_raised(udrei)
            self._events.append(Event(time_s, EventKind.HELD_CORRECTION, name, detail, done, time_s + 1))
        if raised.any():
            transmitter.udrei_floors.lift(time_s, raised, needed.index)
            transmitter.act(ScheduleAction(int(time_s), ActionKind.ALERT_SATELLITES))

    def raise_giveis(self, transmitter: ServiceTransmitter, time_s: float, needed: IndicatorRaise) -> None:
        """Raise one epoch's GIVEIs, and alert their blocks, the worst first."""
        raised = needed.index > 0
        transmitter.givei_floors.lift(time_s, raised, needed.index)
        for point in self._worst_of_each_block(np.flatnonzero(raised), needed.sigmas):
            what = f"is {needed.sigmas[point]:.1f} sigma off"
            done = givei_raised(needed.index[point])
            transmitter.act(self._grid_alert(time_s, EventKind.HELD_GRID, point, what, done))

    def repeat_steps(self, transmitter: ServiceTransmitter, time_s: float, step_m: Floats) -> None:
        """Alert the blocks with one epoch's uncovered steps, the largest first."""
        for point in self._worst_of_each_block(np.flatnonzero(step_m), step_m):
            what = f"has moved by {step_m[point]:.1f} m, more than its old GIVE and type 10 cover"
            transmitter.act(self._grid_alert(time_s, EventKind.GRID_STEP, point, what, Action.GRID_ALERT))

    def events(self, transmitter: ServiceTransmitter) -> list[Event]:
        """The events since the last call. A grid alert's comes when its first message has gone out."""
        events = self._events
        self._events = []

        begun_s = transmitter.take_begun()
        still_waiting = []
        for block, event in self._waiting:
            sent_s = next((time_s for time_s in begun_s.get(block, ()) if time_s > event.time_s), None)
            if sent_s is None:
                still_waiting.append((block, event))
            else:
                events.append(replace(event, sent_s=float(sent_s)))
        self._waiting = still_waiting

        for sent_s, blocks in transmitter.take_suspensions():
            detail = f"{blocks} block(s) of the grid cannot be alerted in time"
            events.append(
                Event(sent_s - 1.0, EventKind.SUSPENSION, "grid", detail, Action.SUSPENDED, float(sent_s))
            )
        return sorted(events, key=lambda event: (event.time_s, event.kind, event.subject))

    def _worst_of_each_block(self, points: Ints, size: Floats) -> list[int]:
        """The largest first. `size` has a place for every point of the grid."""
        return self._one_a_block(points[np.argsort(-size[points], kind="stable")])

    def _one_a_block(self, points: Ints) -> list[int]:
        """The first of each block, in their order."""
        _, first = np.unique(self._block_of[points], return_index=True)
        chosen: list[int] = points[np.sort(first)].tolist()
        return chosen

    def _grid_alert(
        self, time_s: float, kind: EventKind, point: int, what: str, done: Action | Raised
    ) -> ScheduleAction:
        """The alert of that point's block. Its event waits until the alert has begun."""
        lat_deg = np.degrees(self._grid.lat_rad[point])
        lon_deg = np.degrees(self._grid.lon_rad[point])
        detail = f"the delay near {lat_deg:.0f}°, {lon_deg:.0f}° {what}"
        block = int(self._block_of[point])
        self._waiting.append((block, Event(time_s, kind, "grid", detail, done)))
        return ScheduleAction(int(time_s), ActionKind.ALERT_GRID, block)
