"""The limits are those of DO-229D Table A-25."""

import numpy as np
import pytest

from wad.master.broadcast.l1.schedule import Scheduler, free_share
from wad.master.broadcast.schedule import as_arrays

SHORT = [(1, 0), (7, 0), (10, 0), (9, 0), *((28, item) for item in range(16))]
LONG = [(18, band) for band in range(7)]


def longest_gaps(slots, halves):
    types, items = as_arrays(slots)
    gaps = {}
    for slot in set(slots) - {(6, 0), (25, 0), (63, 0)}:
        sent = np.flatnonzero((types == slot[0]) & (items == slot[1]))
        gaps[slot[0]] = max(gaps.get(slot[0], 0), np.diff(sent, append=len(slots)).max())
    sent = np.repeat(np.arange(len(slots)), (types == 24) + 2 * (types == 25))
    return gaps | {25: (sent[halves:] - sent[:-halves]).max()}


@pytest.mark.parametrize("halves", [16, 32])
@pytest.mark.parametrize("share", [0.1, 0.5, 1.0])
def test_every_interval_is_met_up_to_the_largest_grid(halves, share):
    most = max(blocks for blocks in range(200) if free_share(len(SHORT), len(LONG) + blocks, halves) >= 0)
    scheduler, slots = Scheduler(0, SHORT, LONG, round(share * most), halves), []
    for time_s in range(0, 7200, 120):
        slots += scheduler.until(time_s)
        scheduler.grid_updated()
    gaps = longest_gaps(slots, halves)
    assert max(gaps[kind] for kind in (2, 3, 24)) == 6
    assert max(gaps[kind] for kind in (1, 7, 9, 10, 25, 28)) <= 120
    assert max(gaps[18], gaps[26]) <= 300


@pytest.mark.parametrize("seed", range(4))
def test_nothing_times_out_in_a_storm_of_alerts(seed):
    random, scheduler, slots = np.random.default_rng(seed), Scheduler(0, SHORT, LONG, 30, 16), []
    for time_s in range(300, 7200, 30):
        slots += scheduler.until(time_s)
        for block in random.choice(30, random.integers(6)):
            scheduler.alert_grid(int(block))
        if random.random() < 0.2:
            scheduler.alert_satellites()
            assert scheduler.copy().until(time_s + 4) == [(6, 0)] * 4
    gaps, types = longest_gaps(slots, 16), as_arrays(slots)[0]
    assert max(np.diff(np.flatnonzero((types == kind) | (types == 6))).max() for kind in (2, 3, 24)) <= 12
    assert max(gaps[kind] for kind in (2, 3, 24)) <= 48  # a range rate lives eight times its interval
    assert max(gaps[kind] for kind in (7, 9, 10, 25, 28)) <= 240
    assert gaps[26] <= 600


@pytest.mark.parametrize("time_s", range(300, 306))
def test_a_grid_alert_starts_at_once_and_runs_four_times(time_s):
    scheduler = Scheduler(0, SHORT, LONG, 30, 16)
    scheduler.until(time_s)
    scheduler.alert_grid(7)
    assert scheduler.until(time_s + 4) == [(26, 7)] * 4


def test_several_grid_alerts_all_go_out_before_any_is_repeated():
    scheduler = Scheduler(0, SHORT, LONG, 30, 16)
    scheduler.until(363)
    for block in 7, 3, 9:
        scheduler.alert_grid(block)
    slots = scheduler.until(420)
    assert slots[:3] == [(26, 7), (26, 3), (26, 9)]
    for block in 7, 3, 9:
        assert any(slots[k : k + 4] == [(26, block)] * 4 for k in range(len(slots)))


@pytest.mark.parametrize(("blocks", "repeat_s"), [(12, 120), (30, 120), (50, 190)])
def test_the_grid_is_repeated_evenly(blocks, repeat_s):
    # Of 0.5 messages a second, 20 in 96 s and 7 in 240 s leave 0.2625: 190 s for 50 blocks.
    scheduler, slots = Scheduler(0, SHORT, LONG, blocks, 16), []
    for time_s in range(0, 3600, 120):
        slots += scheduler.until(time_s)
        scheduler.grid_updated()
    for block in range(blocks):
        sent_s = [time_s for time_s, slot in enumerate(slots) if slot == (26, block) and time_s > 900]
        assert np.diff(sent_s) == pytest.approx(repeat_s, abs=10)


def test_a_grid_alert_that_type_6_cuts_short_starts_again():
    scheduler = Scheduler(0, SHORT, LONG, 30, 16, may_suspend=True)
    scheduler.until(303)
    scheduler.alert_grid(7)
    assert scheduler.until(305) == [(26, 7)] * 2
    scheduler.alert_satellites()
    assert scheduler.until(313) == [(6, 0)] * 4 + [(26, 7)] * 4
    assert scheduler.take_suspended_s() == list(range(306, 314))


def test_a_withdrawn_satellites_block_goes_in_the_first_spare_second():
    scheduler = Scheduler(0, SHORT, LONG, 30, 16)
    assert scheduler.until(303)[-3:] == [(2, 0), (3, 1), (24, 2)]
    scheduler.hurry(1)
    assert scheduler.until(304) == [(3, 1)]


@pytest.mark.parametrize("alerts_per_s", [0.01, 0.03])
@pytest.mark.parametrize("seed", range(4))
def test_a_user_who_loses_three_messages_is_protected_by_the_fourth(seed, alerts_per_s):
    # Alerts come at any second, as with 1 Hz data. The higher rate takes every spare second.
    random = np.random.default_rng(seed)
    scheduler = Scheduler(0, SHORT, LONG, 30, 16, may_suspend=True)
    slots, alerts = scheduler.until(300), []
    for time_s in range(300, 4500):
        if time_s < 3600 and random.random() < alerts_per_s:
            for block in random.choice(30, random.choice([1, 1, 1, 2, 5])).tolist():
                scheduler.alert_grid(block)
                alerts.append((time_s, block))
        if random.random() < 0.01:
            scheduler.alert_satellites()
        if time_s % 120 == 0:
            scheduler.grid_updated()
        slots += scheduler.until(time_s + 1)
    types, items = as_arrays(slots)
    suspended = np.isin(np.arange(len(slots)), scheduler.take_suspended_s())
    withdraws = suspended & (types == 6)
    offers = ~suspended & np.isin(types, (2, 3, 6, 24))
    for time_s, block in alerts:
        copies = (types == 26) & (items == block)
        copies[: time_s + 1] = False
        last_offer_s = np.flatnonzero(offers[: time_s + 1])[-1]
        assert last_offer_s < first_of_four(copies | withdraws, last_offer_s) <= time_s + 1
        assert not offers[time_s + 1 : first_of_four(copies, time_s) + 4].any()
    assert suspended.any()
    assert not suspended[-60:].any()

    gaps = longest_gaps(slots, 16)
    assert max(np.diff(np.flatnonzero((types == kind) | (types == 6))).max() for kind in (2, 3, 24)) <= 12
    assert max(gaps[kind] for kind in (7, 9, 10, 25, 28)) <= 240
    assert gaps[26] <= 600


def first_of_four(flags, after):
    """Where the first run of four begins."""
    return after + 1 + np.flatnonzero(np.convolve(flags[after + 1 :], np.ones(4), "valid") == 4)[0]
