"""A small simulated network, whose master station stops and starts again."""

from functools import cache

from tests.simulate.worlds import START_S, world
from wad.evaluate.runs.master_run import monitor_markers
from wad.master.station import MasterStation
from wad_core.arrays import concatenate, take

STOP_S = START_S + 1_200


@cache
def network():
    return world(hours=1.0, count=6).dataset()


def epochs(dataset, first_s, last_s):
    block = concatenate(list(dataset.blocks()))
    return take(block, (block.time_s >= first_s) & (block.time_s <= last_s))


def station(dataset, settings=None, state=None):
    return MasterStation(monitor_markers(dataset), dataset.ephemerides, settings, state=state)


def save(dataset, path, settings=None):
    """Run to STOP_S, and save the state there."""
    master = station(dataset, settings)
    master.feed(epochs(dataset, START_S, STOP_S))
    master.save_state(path)
    return path
