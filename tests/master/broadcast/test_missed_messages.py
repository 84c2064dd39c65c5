"""A quick part of tools/missed_messages.py: a simulated storm at 1 Hz, judged second by second."""

from functools import cache

import numpy as np
import pytest

from tests.master.runs import broadcast, geonet, heard, settings
from tools import missed_messages as tool
from wad.settings import load_settings
from wad_user.stream.check import check_geo


@cache
def storm():
    world = tool.storm_world("2024-03-20T03:30", 900, 1, users=("0058",))
    return world, tool.in_memory(world.dataset())


@pytest.fixture(scope="module")
def guarded():
    """The planar fit, whose storm detector gives up several blocks at a time."""
    return tool.Broadcast.of(storm()[1], load_settings(iono="planar"))


def test_the_storms_stream_keeps_every_rule(guarded):
    assert guarded.count("suspension") >= 1
    assert not check_geo(guarded.log).faults


@pytest.mark.parametrize("loss", tool.LOSSES)
def test_users_are_warned_in_time_whatever_they_lose(guarded, loss):
    world, dataset = storm()
    store = guarded.heard(tool.LOSSES[loss](guarded.log))
    assert 0 < tool.warning_time_s(guarded, store) <= tool.TIME_TO_ALERT_S
    users = tool.judge_users(world, dataset, store, world.start_s + 300)
    assert users.solved > users.seconds / 2
    assert users.above_level == 0
    assert 0 < users.largest_delta_v < 5.33


def test_without_the_rules_they_are_not():
    plain = tool.Broadcast.of(storm()[1], tool.unguarded(load_settings(iono="planar")))
    assert tool.warning_time_s(plain, plain.heard(tool.lose_the_worst(plain.log))) > 2 * tool.TIME_TO_ALERT_S


@pytest.mark.parametrize("velocity_code", [0, 1])
def test_no_long_term_step_is_beyond_type_10_even_at_a_new_ephemeris(velocity_code):
    dataset = geonet(2.25)
    log, _ = broadcast(dataset, settings(broadcast={"velocity_code": velocity_code}))
    store = heard(log)
    step_m = tool.largest_long_term_step_m(
        store, dataset.ephemerides, log.time_s[np.isin(log.types, (24, 25))]
    )
    assert 0.3 < step_m <= store.tables.degradation[("c_ltc_v0_m", "c_ltc_lsb_m")[velocity_code]][-1]
