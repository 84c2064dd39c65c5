from dataclasses import replace

import numpy as np
import pytest

from tests.simulate.worlds import START_S, world
from wad.master.measure.ephemeris_log import EphemerisLog
from wad.master.settings import IntegritySettings
from wad_core.arrays import take

TIME_S = START_S + np.arange(0, 16 * 3600, 60.0)
RADIUS_M = 26_560e3


@pytest.fixture(scope="module")
def sets():
    return world(hours=16).ephemerides


def watch(sets):
    return EphemerisLog(sets, IntegritySettings()).feed(TIME_S)


def between(sets, first_h, last_h):
    hours = (sets.transmit_s - START_S) / 3600
    return (sets.prn == 5) & (hours > first_h) & (hours < last_h)


def test_sound_sets_pass(sets):
    watched, events = watch(sets)
    assert not events
    assert not watched.refused.any()
    assert 0 < np.abs(watched.step_m).max() < 8


@pytest.mark.parametrize(
    ("off_m", "last_h"), [(12, 4.5), (2000, 4.5), (100, 12.5)], ids=["small", "large", "lasting"]
)
def test_a_bad_set_is_refused_while_it_is_on_air_and_no_longer(sets, off_m, last_h):
    bad = between(sets, 2.5, last_h)
    watched, events = watch(replace(sets, m0_rad=sets.m0_rad + bad * off_m / RADIUS_M))
    on_air = bad[sets.newest(TIME_S)[:, 4]]
    assert on_air.sum() > 30
    assert watched.refused[on_air, 4].all()
    assert not watched.refused[-1].any()
    assert [(event.kind, event.subject) for event in events] == [("bad_ephemeris", "G05")]


def test_an_unhealthy_satellite_is_refused_and_may_return_elsewhere(sets):
    moved = replace(
        sets, m0_rad=sets.m0_rad + between(sets, 2.5, 99) * 0.01, health=63 * between(sets, 2.5, 6.5)
    )
    watched, events = watch(moved)
    assert [event.kind for event in events] == ["unhealthy"]
    assert not watched.refused[-1, 4]


def test_a_gap_in_the_sets_starts_a_new_chain(sets):
    watched, _ = watch(take(sets, ~between(sets, 2.5, 9)))
    assert len(set(watched.chain[:, 3])) == 1
    assert len(set(watched.chain[:, 4]) - {-1}) == 2
