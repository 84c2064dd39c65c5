"""Ephemerides that come during the run."""

from dataclasses import replace
from functools import cache

import numpy as np

from tests.master.runs import at
from tests.simulate.worlds import START_S, world
from wad.master.measure.ephemeris_log import EphemerisLog
from wad.master.settings import IntegritySettings
from wad.simulate.fault_kinds import BadEphemeris
from wad.simulate.faults import inject
from wad_core.arrays import take

TIME_S = START_S + np.arange(0, 20 * 3600, 600.0)


@cache
def ephemerides():
    bad = BadEphemeris(start=at(5 * 3600), duration_s=6 * 3600, satellite=7, size_m=60.0)
    return inject(world(hours=20).dataset(), [bad]).ephemerides


def toe_s(selection):
    return np.where(selection.row >= 0, selection.ephemerides.toe_s[selection.row], 0)


def log_at(time_s):
    log = EphemerisLog(take(ephemerides(), ephemerides().transmit_s <= time_s), IntegritySettings())
    log.feed(np.array([time_s]))
    return log


def test_repeats_and_old_ones_are_dropped_and_the_verdicts_stay():
    expected, expected_events = EphemerisLog(ephemerides(), IntegritySettings()).feed(TIME_S)
    log = EphemerisLog(None, IntegritySettings())
    events = []
    for epoch, time_s in enumerate(TIME_S):
        log.add(take(ephemerides(), ephemerides().transmit_s <= time_s))
        selection, new_events = log.feed(TIME_S[[epoch]])
        events += new_events
        assert np.array_equal(toe_s(selection)[0], toe_s(expected)[epoch])
        assert np.array_equal(selection.step_m[0], expected.step_m[epoch])
        assert np.array_equal(selection.refused[0], expected.refused[epoch])
    assert events == expected_events
    assert [event.subject for event in events] == ["G07"]
    # One every two hours, kept for its four hours and one more.
    assert len(log.ephemerides) <= 4 * 32 < len(ephemerides()) / 2


def test_one_that_arrives_late_waits_two_minutes_from_its_arrival():
    mine = take(ephemerides(), (ephemerides().prn == 3) & (ephemerides().transmit_s > START_S + 60))
    new = take(mine, [mine.transmit_s.argmin()])
    log = log_at(new.transmit_s[0] - 1)
    now_s = new.transmit_s[0] + 900
    log.feed(np.array([now_s]))
    log.add(new)
    selection, _ = log.feed(now_s + np.array([30.0, 120.0, 150.0]))
    assert (log.ephemerides.iode[selection.row[:, 2]] == new.iode[0]).tolist() == [False, False, True]


def test_a_late_one_that_has_been_replaced_is_not_taken():
    log = log_at(START_S + 3 * 3600)
    current = take(log.ephemerides, log.feed(np.array([START_S + 3 * 3600 + 30]))[0].row[0, [2]])
    log.add(replace(current, iode=current.iode + 1, transmit_s=current.transmit_s - 600))
    selection, _ = log.feed(START_S + 3 * 3600 + np.array([300.0]))
    assert log.ephemerides.iode[selection.row[0, 2]] == current.iode[0]


def test_of_two_late_ones_in_separate_calls_the_newer_counts():
    now_s = START_S + 3 * 3600
    log = log_at(now_s)
    current = take(log.ephemerides, log.feed(np.array([now_s + 30]))[0].row[0, [2]])
    for number in (1, 2):
        log.add(replace(current, iode=current.iode + number, transmit_s=current.transmit_s + 60 * number))
        log.feed(np.array([now_s + 30 + 30 * number]))
    selection, _ = log.feed(np.array([now_s + 300]))
    assert log.ephemerides.iode[selection.row[0, 2]] == current.iode[0] + 2
