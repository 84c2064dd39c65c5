"""An accelerator for replays: the messages of many epochs at once, taken back if the self-check objects.

Its stream is the plain broadcaster's, since the check of an epoch sees only the messages up to that epoch.
"""

from collections.abc import Mapping

from wad.master.broadcast.broadcaster import Broadcaster
from wad.master.broadcast.interface import ServiceTransmitter
from wad.master.broadcast.planner import Plan
from wad.master.estimator import Estimates
from wad.master.settings import MasterSettings
from wad_core.arrays import Floats, concatenate, take
from wad_core.sbas.log import MessageLog
from wad_user.store import MessageStore

_SHORTEST_TRIAL = 16  # epochs; these two change the speed, and no message
_LONGEST_TRIAL = 512


class RunAheadBroadcaster(Broadcaster):
    """Runs ahead through epochs that are there before their time. All else it leaves to the plain one."""

    def __init__(
        self, monitors: Mapping[str, Floats], settings: MasterSettings, interval_s: float | None = None
    ) -> None:
        super().__init__(monitors, settings, interval_s)
        self._trial_epochs = _LONGEST_TRIAL

    def _send_towards(self, last_s: int) -> MessageLog:
        """The messages up to the last epoch that comes in time and by that second, or else the next one."""
        count = self._count_in_time(last_s)
        if not count:
            return super()._send_towards(last_s)
        self._hear()
        estimates = self._next_epochs(count)
        plan = self._planner.plan(estimates)
        self._grid_updates += plan.grid_updates

        logs = []
        done = 0
        while done < count:
            log, passed = self._send_to_first_finding(
                take(estimates, slice(done, done + self._trial_epochs)), plan
            )
            logs.append(log)
            done += passed
        return concatenate(logs)

    def _count_in_time(self, last_s: int) -> int:
        """How many waiting epochs follow each other within their deadlines. They are noted as seen."""
        if self._withdrawn or not self._waiting:
            return 0
        count = 0
        for time_s in self._waiting[0].time_s.tolist():
            if time_s > last_s or self._deadline.has_passed(time_s):
                break
            self._deadline.note(time_s)
            count += 1
        return count

    def _send_to_first_finding(self, estimates: Estimates, plan: Plan) -> tuple[MessageLog, int]:
        """Send up to the first epoch with a finding, or the last, and act on it. Counts the epochs done."""
        log, transmitter, store = self._trial(int(estimates.time_s[-1]), plan)
        findings = self._monitor.check(store, estimates, plan.corrections.grid, transmitter)

        epoch = findings.first_epoch()
        if epoch is None:
            epoch = len(estimates.time_s) - 1
            self._trial_epochs = min(2 * self._trial_epochs, _LONGEST_TRIAL)
        else:
            self._trial_epochs = max(epoch + 1, _SHORTEST_TRIAL)
        if epoch < len(estimates.time_s) - 1:
            log, transmitter, store = self._trial(int(estimates.time_s[epoch]), plan)

        self._transmitter = transmitter
        self._store = store
        self._store.forget(self.last_sent_s)
        self._alerts.act_on(findings, epoch, self._transmitter)
        return log, epoch + 1

    def _trial(self, last_s: int, plan: Plan) -> tuple[MessageLog, ServiceTransmitter, MessageStore]:
        """The messages up to that second, and copies of the transmitter and the store after them."""
        transmitter = self._transmitter.copy()
        first_s = transmitter.time_s
        actions = [action for action in plan.actions if first_s <= action.time_s <= last_s]
        log = transmitter.send(last_s, plan.corrections, actions)
        store = self._store.copy()
        store.feed(log)
        return log, transmitter, store
