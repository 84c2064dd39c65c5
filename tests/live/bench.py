"""A live engine under a clock that the test turns. Times are seconds from the start of the data."""

from collections import defaultdict
from functools import cache

import numpy as np

from tests.simulate.worlds import START_S, world
from wad.live.engine import LiveEngine
from wad.live.inputs import ClockSource, ConnectionChange, Network, Received, Step
from wad.live.overview import Overview
from wad.live.play.schedule import Schedule
from wad.settings import Settings
from wad_core.arrays import concatenate


@cache
def played(seconds, interval_s):
    """The paper's six monitors and one user, and each one's bytes by epoch."""
    dataset = world(hours=seconds / 3600, interval_s=interval_s, count=7).dataset()
    schedule = Schedule(dataset, 1077)
    frames = [{} for _ in dataset.stations]
    for moment in schedule.moments():
        for stream, each in enumerate(schedule.streams):
            frames[stream][moment.time_s - START_S] = moment.frames[each.mountpoint]
    for stream, each in enumerate(schedule.streams):
        frames[stream][0] = each.first_position + frames[stream][0]
    return dataset, frames, schedule.sky.on_air(START_S)


def network_of(dataset, clock=ClockSource.SYSTEM):
    addresses = tuple(f"tcp://127.0.0.1:{1 + number}" for number in range(len(dataset.stations) + 1))
    return Network(dataset.stations, addresses, clock, START_S if clock == ClockSource.STREAMS else None)


def steps(seconds, interval_s, latency=lambda stream, epoch_s: 0.4, last_s=None):
    """A step for each second, made 0.5 s ahead. `latency` gives None for an epoch that never comes."""
    dataset, frames, on_air = played(seconds, interval_s)
    count = len(dataset.stations)
    arrivals = defaultdict(list)
    arrivals[0] = [ConnectionChange(stream, START_S - 1, True, "Connected.") for stream in range(count + 1)]
    arrivals[0].append(Received(count, START_S - 1, on_air))
    for stream in range(count):
        for epoch_s, data in frames[stream].items():
            if (latency_s := latency(stream, epoch_s)) is not None:
                second = max(int(np.ceil(epoch_s + latency_s + 0.5)), 0)
                arrivals[second].append(Received(stream, START_S + epoch_s + latency_s, data))
    return [
        Step(tuple(sorted(arrivals[second], key=lambda each: each.time_s)), int(START_S) + second)
        for second in range((last_s or seconds) + 1)
    ]


class Bench:
    """Checks as it goes that each step gives its one message, and that no user's error is above its level."""

    def __init__(self, dataset, settings=None, state=b"", clock=ClockSource.SYSTEM):
        self.network = network_of(dataset, clock)
        self.engine = LiveEngine(self.network, settings or Settings(), state)
        self.overview = Overview(self.network, settings or Settings(), self.engine)
        self.logs = []
        self.events = []

    def run(self, some_steps, status_every_s=30):
        """The status is slow to make, so only some steps get one."""
        waiting = []
        user_epochs = defaultdict(list)
        for number, step in enumerate(some_steps, 1):
            output = self.engine.step(step)
            assert step.second is None or output.log.time_s.tolist() == [step.second]
            self.logs.append(output.log)
            waiting.append(output)
            for stream, epochs in self.engine.user_epochs.items():
                user_epochs[stream] += epochs
            if number % status_every_s == 0 or number == len(some_steps):
                self.engine.user_epochs = user_epochs
                events = [event for each in waiting for event in each.events]
                joined = type(output)(concatenate([each.log for each in waiting]), [], events)
                self.events += self.overview.follow(joined, self.engine, [])
                waiting, user_epochs = [], defaultdict(list)
        assert not any(user.above_level for user in self.status.users)
        return self

    @property
    def status(self):
        return self.overview.status

    @property
    def log(self):
        return concatenate(self.logs)

    def logged(self, kind):
        return [(event.time_s - START_S, event.subject) for event in self.events if event.kind == kind]
