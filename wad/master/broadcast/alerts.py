"""When the schedule is broken, and the lines that this leaves in the event log."""

from dataclasses import replace
from functools import partial

import numpy as np

from wad.master.broadcast.corrections import GIVEI_TRIPPED, GridCorrections
from wad.master.broadcast.l1.schedule import ScheduleAction, Scheduler
from wad.master.broadcast.l1.transmitter import Transmitter
from wad.master.broadcast.self_check import IndicatorRaise, SelfCheckFindings
from wad.master.estimator import Estimates
from wad.master.events import Action, Event, EventKind, Raised, givei_raised, udrei_raised
from wad.master.ionosphere.interface import FitStatus, GridPoints
from wad.master.output import GridUpdate
from wad_core.arrays import Floats, Ints, take
from wad_core.gnss.signals import PRN_NAMES
from wad_core.gnss.time import iso
from wad_core.sbas import timing
from wad_core.sbas.indicators import BLOCK_SLOTS, MAX_DELAY_M, UDREI_DONT_USE, UDREI_NOT_MONITORED

_DELAY_LIFE_S = timing.GRID_DELAY.precision_s + timing.RECEPTION_S


class Alerts:
    """Alerts come from the estimates, known for a whole block ahead, and from the listener, one at a time."""

    def __init__(self, grid: GridPoints, block_of: Ints) -> None:
        self._grid, self._block_of = grid, block_of
        self._events: list[Event] = []
        self._waiting: list[tuple[int, Event]] = []  # grid alerts that have not begun, with their block
        # Until when each point had a GIVEI under a tripped one's, which no alert has withdrawn since.
        self._trusted_s = np.full(len(block_of), -np.inf)

    def satellite_cues(self, estimates: Estimates, udrei: Ints, starting: bool) -> list[ScheduleAction]:
        """`udrei` has a row for each epoch, after one for the epoch before."""
        time_s, before, after = estimates.time_s, udrei[:-1], udrei[1:]
        alerts = (after == UDREI_DONT_USE) & (before != UDREI_DONT_USE)
        alerts[0] &= not starting
        withdrawn = (after == UDREI_NOT_MONITORED) & (before < UDREI_NOT_MONITORED)
        alerts |= withdrawn & estimates.lost
        for event in estimates.events:
            epoch = int(np.searchsorted(time_s, event.time_s))
            withdraws = event.action in (Action.DONT_USE, Action.NOT_MONITORED)
            alerted = withdraws and alerts[epoch, PRN_NAMES.index(event.subject)]
            self._events.append(replace(event, sent_s=float(time_s[epoch]) + 1) if alerted else event)
        cues: list[ScheduleAction] = [
            (int(now_s), Scheduler.alert_satellites) for now_s in time_s[alerts.any(axis=1)]
        ]
        for epoch, sat in np.argwhere(withdrawn).tolist():
            cues.append((int(time_s[epoch]), partial(Scheduler.hurry, block=sat // BLOCK_SLOTS)))
        return cues

    def grid_cues(self, updates: list[GridUpdate], delays: GridCorrections) -> list[ScheduleAction]:
        """A point that has just overflowed is an alert.

        So is one that the storm detector gives up while some user may still hold a lower GIVEI for it.
        """
        cues: list[ScheduleAction] = []
        overflow = delays.delay_m > MAX_DELAY_M
        for row, update in enumerate(updates, 1):
            cues.append((int(update.time_s), Scheduler.grid_updated))
            self._trusted_s[delays.givei[row - 1] < GIVEI_TRIPPED] = update.time_s
            still_held = update.time_s - self._trusted_s <= _DELAY_LIFE_S
            tripped = (update.estimate.status == FitStatus.TRIPPED) & still_held
            self._trusted_s[tripped] = -np.inf
            for point in self._one_a_block(np.flatnonzero(tripped | (overflow[row] & ~overflow[row - 1]))):
                what = "tripped the storm detector"
                action: Action | Raised = givei_raised(GIVEI_TRIPPED)
                if overflow[row, point]:
                    what, action = f"is above {MAX_DELAY_M} m", Action.GRID_DONT_USE
                block = self._await(update.time_s, EventKind.STORM, point, what, action)
                cues.append((int(update.time_s), partial(Scheduler.alert_grid, block=block)))
        return cues

    def data_stopped(self, transmitter: Transmitter, time_s: float, latest_epoch_s: float) -> None:
        """Tell users at once that no satellite is monitored."""
        transmitter.scheduler.alert_satellites()
        detail = f"no epoch has come since {iso(latest_epoch_s)}"
        action = Action.WITHDRAWN
        self._events.append(
            Event(float(time_s), EventKind.DATA_TIMEOUT, "network", detail, action, time_s + 1.0)
        )

    def data_returned(self, time_s: float) -> None:
        """Log the end of a withdrawal."""
        self._events.append(
            Event(time_s, EventKind.DATA_RETURN, "network", "an epoch has come", Action.RESUMED)
        )

    def act_on(self, findings: SelfCheckFindings, epoch: int, transmitter: Transmitter) -> None:
        """Raise the indicators and start the alerts that the self-check of one epoch calls for."""
        time_s = float(findings.time_s[epoch])
        self.raise_udreis(transmitter, time_s, take(findings.udrei, epoch))
        self.raise_giveis(transmitter, time_s, take(findings.givei, epoch))
        self.repeat_steps(transmitter, time_s, findings.step_m[epoch])

    def raise_udreis(self, transmitter: Transmitter, time_s: float, demands: IndicatorRaise) -> None:
        """Act on one epoch's demands."""
        raised = demands.index > 0
        for sat in np.flatnonzero(raised):
            index, detail = demands.index[sat], f"corrected ranges are {demands.sigmas[sat]:.1f} sigma off"
            action = Action.DONT_USE if index == UDREI_DONT_USE else udrei_raised(index)
            self._events.append(
                Event(time_s, EventKind.HELD_CORRECTION, PRN_NAMES[sat], detail, action, time_s + 1)
            )
        if raised.any():
            transmitter.udrei_floors.lift(time_s, raised, demands.index)
            transmitter.scheduler.alert_satellites()

    def raise_giveis(self, transmitter: Transmitter, time_s: float, demands: IndicatorRaise) -> None:
        """Act on one epoch's demands, the worst block first."""
        points = np.flatnonzero(demands.index)
        if len(points):
            transmitter.givei_floors.lift(time_s, demands.index > 0, demands.index)
        for point in self._one_a_block(points[np.argsort(-demands.sigmas[points], kind="stable")]):
            what, action = (
                f"is {demands.sigmas[point]:.1f} sigma off",
                givei_raised(demands.index[point]),
            )
            transmitter.scheduler.alert_grid(self._await(time_s, EventKind.HELD_GRID, point, what, action))

    def repeat_steps(self, transmitter: Transmitter, time_s: float, step_m: Floats) -> None:
        """Alert the blocks with one epoch's uncovered steps, the largest first."""
        points = np.flatnonzero(step_m)
        for point in self._one_a_block(points[np.argsort(-step_m[points], kind="stable")]):
            what = f"has moved by {step_m[point]:.1f} m, more than its old GIVE and type 10 cover"
            block = self._await(time_s, EventKind.GRID_STEP, point, what, Action.GRID_ALERT)
            transmitter.scheduler.alert_grid(block)

    def events(self, scheduler: Scheduler) -> list[Event]:
        """The events since the last call. A grid alert's comes when its first message has gone out."""
        events, self._events, waiting = self._events, [], []
        begun = scheduler.take_begun()
        for block, event in self._waiting:
            sent_s = next((time_s for time_s in begun.get(block, ()) if time_s > event.time_s), None)
            if sent_s is None:
                waiting.append((block, event))
            else:
                events.append(replace(event, sent_s=float(sent_s)))
        self._waiting = waiting
        for sent_s, blocks in scheduler.take_suspensions():
            detail = f"{blocks} block(s) of the grid cannot be alerted in time"
            action = Action.SUSPENDED
            events.append(Event(sent_s - 1.0, EventKind.SUSPENSION, "grid", detail, action, float(sent_s)))
        return sorted(events, key=lambda event: (event.time_s, event.kind, event.subject))

    def _one_a_block(self, points: Ints) -> list[int]:
        first: list[int] = points[np.sort(np.unique(self._block_of[points], return_index=True)[1])].tolist()
        return first

    def _await(self, time_s: float, kind: EventKind, point: int, what: str, action: Action | Raised) -> int:
        lat_deg, lon_deg = np.degrees([self._grid.lat_rad[point], self._grid.lon_rad[point]])
        block, detail = int(self._block_of[point]), f"the delay near {lat_deg:.0f}°, {lon_deg:.0f}° {what}"
        self._waiting.append((block, Event(time_s, kind, "grid", detail, action)))
        return block
