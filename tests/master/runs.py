"""Short simulated runs of the master station."""

from dataclasses import replace
from functools import cache

import numpy as np

from tests.simulate.worlds import START_S, world
from wad.evaluate.runs.master_run import monitor_markers
from wad.master.settings import MasterSettings
from wad.master.station import MasterStation
from wad_core.arrays import concatenate, norm, take
from wad_core.gnss.time import to_datetime
from wad_core.sbas.codec import decode
from wad_user.receiver import Receiver
from wad_user.settings import ReceiverSettings
from wad_user.store import MessageStore


@cache
def geonet(hours=1.0, interval_s=30):
    """The paper's network on a quiet night."""
    return world(hours=hours, interval_s=interval_s, count=11).dataset()


def at(seconds):
    return to_datetime(START_S + seconds)


def settings(**tables):
    """The defaults with some values changed: settings(broadcast={"velocity_code": 1})."""
    base = MasterSettings()
    return replace(base, **{name: replace(getattr(base, name), **values) for name, values in tables.items()})


def broadcast(dataset, master=None, blocks=None):
    """The whole log, and the events."""
    station = MasterStation(monitor_markers(dataset), dataset.ephemerides, master)
    outputs = [station.feed(block) for block in blocks or dataset.blocks()]
    return concatenate([each.log for each in outputs]), [event for each in outputs for event in each.events]


def fields(log, message_type):
    chosen = take(log, log.types == message_type)
    return decode(message_type, chosen.frames) | {"time_s": chosen.time_s}


def heard(log):
    store = MessageStore()
    store.feed(log)
    return store


def user_errors(dataset, log, user=0, after_s=900):
    """One user's 3-D errors, having checked that none is above a protection level."""
    station = dataset.users[user]
    observations = concatenate(list(dataset.observations(station.id)))
    solution = Receiver(heard(log), dataset.ephemerides, ReceiverSettings()).feed(observations)
    error_m = norm(solution.ecef_m - station.marker_ecef_m)
    assert not np.any(error_m > np.minimum(solution.hpl_m, solution.vpl_m))
    return error_m[solution.time_s >= dataset.start_s + after_s]
