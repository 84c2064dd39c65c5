"""Gathering the monitors' epochs into the network's: at which interval, and when each is closed."""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wad.inputs.grid import network_blocks
from wad.live.slips import CarriedSlips
from wad_core.arrays import Floats, concatenate
from wad_core.gnss.arcs import MAX_GAP_S
from wad_core.gnss.observations import NetworkBlock, Observations

_ON_TIME_S = 0.05  # a tag may be this far from its second
_RECENT_EPOCHS = 10
_MOST_WAITING = 20_000  # epochs of one monitor, which in play-back may be far ahead of the others


class MonitorQueue:
    """One monitor's epochs that no network epoch has taken yet."""

    def __init__(self, name: str, marker_ecef_m: Floats) -> None:
        self.name = name
        self.marker_ecef_m = marker_ecef_m
        self.connected = False
        self.late_epochs = 0
        self.last_used_s = -math.inf
        self._waiting: deque[Observations] = deque()
        self._slips = CarriedSlips()
        self._recent_s: deque[float] = deque(maxlen=_RECENT_EPOCHS)

    @property
    def latest_s(self) -> float:
        """Its newest epoch; minus infinity before the first."""
        return self._recent_s[-1] if self._recent_s else -math.inf

    @property
    def earliest_s(self) -> float:
        """Its oldest epoch that waits; infinity without one."""
        return float(self._waiting[0].time_s[0]) if self._waiting else math.inf

    @property
    def interval_s(self) -> int | None:
        """The shortest of its recent intervals, as whole seconds."""
        shortest_s = min((later - earlier for earlier, later in pairwise(self._recent_s)), default=None)
        return None if shortest_s is None else max(round(shortest_s), 1)

    def keeps(self, interval_s: int) -> bool:
        """Whether it has an epoch at each of the network's, as far as is known."""
        return interval_s % (self.interval_s or 1) == 0

    def add(self, epoch: Observations) -> None:
        """Take one epoch, which is newer than its others."""
        if len(self._waiting) >= _MOST_WAITING:
            self._slips.leave_out(self._waiting.popleft())
        self._waiting.append(epoch)
        self._recent_s.append(float(epoch.time_s[0]))

    def seconds(self, interval_s: int, last_s: float) -> set[int]:
        """The network's epochs up to that time for which it has data."""
        found = set()
        for epoch in self._waiting:
            time_s = float(epoch.time_s[0])
            if time_s > last_s + _ON_TIME_S:
                break
            if _is_epoch(time_s, interval_s):
                found.add(round(time_s))
        return found

    def drop_before(self, first_s: float) -> None:
        """Give up the epochs that are too old for any of the network's."""
        while self._waiting and self.earliest_s < first_s - _ON_TIME_S:
            self._slips.leave_out(self._waiting.popleft())

    def take(self, grid_s: range) -> list[Observations]:
        """Its epochs at these seconds, as one stretch or none. Those before and between leave the queue."""
        serves = self.keeps(grid_s.step)
        taken = []
        while self.earliest_s <= grid_s[-1] + _ON_TIME_S:
            time_s = self.earliest_s
            epoch = self._waiting.popleft()
            is_next = round(time_s) in grid_s and time_s > self.last_used_s + 2 * _ON_TIME_S
            if serves and is_next and _is_epoch(time_s, grid_s.step):
                taken.append(self._slips.added_to(epoch))
                self.last_used_s = time_s
            else:
                self._slips.leave_out(epoch)
        return [concatenate(taken)] if taken else []


class EpochCollector:
    """An epoch closes when all connected monitors have sent it, or when it has been awaited for `wait_s`."""

    def __init__(self, monitors: Sequence[MonitorQueue], interval_s: int, wait_s: float) -> None:
        self.monitors = monitors
        self._stated_interval_s = interval_s
        self._wait_s = wait_s
        self._closed_s = -math.inf

    @property
    def interval_s(self) -> int | None:
        """As stated, or else the shortest that most monitors keep; None until most have shown theirs."""
        if self._stated_interval_s:
            return self._stated_interval_s
        known_s = [each.interval_s for each in self.monitors if each.interval_s is not None]
        connected = sum(each.connected for each in self.monitors)
        if not known_s or 2 * len(known_s) <= connected:
            return None
        return min(statistics.median_high(known_s), int(MAX_GAP_S))

    def reached_by_most_s(self) -> int | None:
        """The newest second that more than half of the monitors have reached, once the interval is known."""
        newest_first = sorted((each.latest_s for each in self.monitors), reverse=True)
        reached_s = newest_first[len(newest_first) // 2]
        if self.interval_s is None or not math.isfinite(reached_s):
            return None
        return math.floor(reached_s + _ON_TIME_S)

    def add(self, monitor: MonitorQueue, epoch: Observations) -> None:
        """Take one epoch. If it is too late, its slips still count."""
        time_s = float(epoch.time_s[0])
        if time_s <= self._closed_s + _ON_TIME_S and _is_epoch(time_s, self.interval_s or 1):
            monitor.late_epochs += 1
        monitor.add(epoch)

    def close(self, second: int, last_sent_s: float) -> list[NetworkBlock]:
        """The epochs that close before the message of that second is made."""
        # The master station takes no epoch that its messages have left further behind than the wait.
        first_s = max(self._closed_s + 1, last_sent_s - self._wait_s)
        for monitor in self.monitors:
            monitor.drop_before(first_s)
        interval_s = self.interval_s
        if interval_s is None:
            return []
        serving = [each for each in self.monitors if each.keeps(interval_s)]
        complete_s = min((each.latest_s for each in serving if each.connected), default=math.inf)
        overdue_s = second - 1 - math.floor(self._wait_s)
        last_s = math.floor(min(max(complete_s + _ON_TIME_S, overdue_s), second))

        self._closed_s = max(self._closed_s, last_s)
        present_s = set[int]().union(*(each.seconds(interval_s, last_s) for each in serving))
        epochs_s = np.array(sorted(time_s for time_s in present_s if time_s >= first_s))
        if not len(epochs_s):
            return []
        runs_s = np.split(epochs_s, np.flatnonzero(np.diff(epochs_s) > interval_s) + 1)
        return [self._block(range(run_s[0], run_s[-1] + 1, interval_s)) for run_s in runs_s]

    def _block(self, grid_s: range) -> NetworkBlock:
        stations = [(monitor.marker_ecef_m, iter(monitor.take(grid_s))) for monitor in self.monitors]
        block = next(network_blocks(stations, grid_s, len(grid_s)))
        return replace(block, station_ids=tuple(monitor.name for monitor in self.monitors))


def _is_epoch(time_s: float, interval_s: int) -> bool:
    return abs(time_s - round(time_s)) <= _ON_TIME_S and round(time_s) % interval_s == 0
