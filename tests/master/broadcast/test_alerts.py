"""Which findings break the schedule, in a broadcaster whose estimates and grid are scripted."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from tests.master.bench import GRID, SAT, Bench
from tests.master.runs import fields, geonet, heard, settings
from tests.simulate.worlds import START_S
from wad.evaluate.runs.master_run import monitor_markers
from wad.master.broadcast import planner
from wad.master.broadcast.alerts import Alerts
from wad.master.broadcast.run_ahead import RunAheadBroadcaster
from wad.master.estimator import Estimator
from wad.master.ionosphere.interface import FitStatus, GridEstimate
from wad_core.arrays import concatenate, take
from wad_user.stream.check import check_geo

ONSET_S = 720
BLOCK_0, BLOCK_1 = 0, 15  # a grid point of each


@cache
def sound_estimates():
    """Up to 810 s, with no delays for the grid monitor to test."""
    block = take(concatenate(list(geonet().blocks())), slice(28))
    estimates = Estimator(monitor_markers(geonet()), geonet().ephemerides, settings()).feed(block)
    return replace(estimates, delay_m=np.full_like(estimates.delay_m, np.nan), events=[])


class ScriptedGrid:
    """2 m with a GIVE of 3 m, except as `changes` say: (from second, grid point, field, value)."""

    def __init__(self, changes):
        self.changes = changes

    def estimate(self, time_s, points, grid):
        ones = np.ones(len(grid.band), int)
        values = {"delay_m": 2.0 * ones, "var_m2": 0.83 * ones, "status": FitStatus.PLANAR * ones}
        for from_s, point, name, value in self.changes:
            if time_s >= START_S + from_s:
                values[name][point] = value
        return GridEstimate(**values)


@pytest.fixture
def run(monkeypatch):
    def broadcast(*changes, estimates=None, epochs=28, **integrity):
        monkeypatch.setattr(planner, "make_protected", lambda _: ScriptedGrid(changes))
        chosen = settings(integrity=integrity)
        station = RunAheadBroadcaster(monitor_markers(geonet()), chosen)
        estimates = estimates or sound_estimates()
        outputs = [station.feed(take(estimates, slice(k, k + epochs))) for k in range(0, 28, epochs)]
        events = [(e.kind, e.sent_s - START_S) for each in outputs for e in each.events if e.sent_s]
        return concatenate([each.log for each in outputs]), events

    return broadcast


def next_four(log):
    """The types of the four messages after the onset, and the first grid point's GIVEI in each type 26."""
    four = log.between(START_S + ONSET_S + 1, START_S + ONSET_S + 4)
    grid = fields(four, 26)
    return four.types.tolist(), grid["givei"][grid["block"] == 0, 0].tolist()


def usable_satellite(log):
    held = heard(log).satellites([START_S + ONSET_S])
    return int(np.where(held.reason[0] == 0, held.udrei[0], 99).argmin())


def altered(sat, **values):
    """The estimates with some of one satellite's changed from the onset on."""
    changed = {name: getattr(sound_estimates(), name).copy() for name in values}
    for name, value in values.items():
        changed[name][ONSET_S // 30 :, ..., sat] = value
    return replace(sound_estimates(), **changed)


def test_a_delay_that_moves_by_its_give_is_no_alert(run):
    assert run((ONSET_S, BLOCK_0, "delay_m", 5.0))[1] == []


def test_a_delay_that_moves_further_is_sent_four_times(run):
    log, events = run((ONSET_S, BLOCK_0, "delay_m", 5.125))
    assert events == [("grid_step", ONSET_S + 1)]
    assert next_four(log) == ([26] * 4, [9] * 4)
    assert 6 not in log.types
    assert not check_geo(log).faults


def test_two_blocks_at_once_suspend_the_service(run):
    steps = [(ONSET_S, point, "delay_m", 6.0) for point in (BLOCK_0, BLOCK_1)]
    log, events = run(*steps)
    assert sorted(events) == [("grid_step", ONSET_S + 1)] * 2 + [("suspension", ONSET_S + 1)]
    assert log.types[ONSET_S + 1 :][:18].tolist() == [6] * 4 + [26] * 8 + [2, 3, 24] * 2
    assert (fields(log, 6)["udrei"] >= 14).all()
    assert (heard(log).satellites([START_S + ONSET_S + 20]).reason == 0).sum() >= 4
    assert not check_geo(log).faults
    np.testing.assert_array_equal(run(*steps, epochs=1)[0].frames, log.frames)


def test_the_papers_algorithms_can_run_without_these_rules_and_wad_check_then_objects(run):
    log, events = run((ONSET_S, BLOCK_0, "delay_m", 7.0), grid_monitor=False)
    assert events == []
    assert [fault.kind for fault in check_geo(log).faults] == ["step"]


def test_a_tripped_storm_detector_is_one_alert(run):
    log, events = run((ONSET_S - 120, BLOCK_0, "status", FitStatus.TRIPPED))
    assert events == [("storm", ONSET_S - 119)]
    assert fields(log.between(START_S + 601, START_S + 604), 26)["givei"][:, 0].tolist() == [14] * 4


def test_so_it_is_for_a_user_who_missed_that_the_givei_was_14_already(run):
    log, _ = run((ONSET_S - 120, BLOCK_0, "var_m2", 100.0), (ONSET_S, BLOCK_0, "status", FitStatus.TRIPPED))
    assert next_four(log) == ([26] * 4, [14] * 4)


def test_a_delay_beyond_its_field_is_an_alert(run):
    log, events = run((ONSET_S, BLOCK_0, "delay_m", 64.0))
    assert events == [("storm", ONSET_S + 1)]
    assert fields(log.between(START_S + 721, START_S + 724), 26)["delay_m"][:, 0].tolist() == [63.875] * 4


def test_a_stations_delay_far_from_the_grid_raises_the_givei_in_an_alert(run):
    # 6 m from the grid's 2 m, at the zenith: (6 / 2.4)² = 6.25 m² is GIVEI 13.
    sound = sound_estimates()
    delay_m, los_enu = sound.delay_m.copy(), sound.los_enu.copy()
    delay_m[-4, 0, 0] = 8.0
    los_enu[-4, 0, 0] = 0, 0, 1
    log, events = run(
        estimates=replace(sound, delay_m=delay_m, los_enu=los_enu, delay_var_m2=np.zeros_like(delay_m))
    )
    assert ("held_grid", ONSET_S + 1) in events
    raised = fields(log.between(START_S + ONSET_S, START_S + ONSET_S + 12), 26)["givei"] == 13
    assert raised.sum() == 4 * 4  # each corner, four times


def test_a_range_far_from_the_correction_raises_the_udrei_in_an_alert(run):
    # 1000 m is beyond 1.8 σ of every UDREI.
    sat = usable_satellite(run()[0])
    log, events = run(estimates=altered(sat, range_error_m=1000.0))
    assert events[0] == ("held_correction", ONSET_S + 1)
    assert next_four(log)[0] == [6] * 4
    assert (fields(log, 6)["udrei"][:4, sat] == 15).all()


@pytest.mark.parametrize(
    ("values", "udrei"), [({"dont_use": True}, 15), ({"monitored": False, "lost": True}, 14)]
)
def test_a_faulty_or_suddenly_lost_satellite_is_an_alert(run, values, udrei):
    sat = usable_satellite(run()[0])
    log, _ = run(estimates=altered(sat, **values))
    assert next_four(log)[0] == [6] * 4
    assert fields(log, 6)["udrei"][:, sat].tolist() == [udrei] * 4


def test_a_satellite_that_is_dont_use_gets_no_long_term_correction(run):
    sat = usable_satellite(run()[0])
    dont_use = sound_estimates().dont_use.copy()
    dont_use[:, sat] = True
    log, _ = run(estimates=replace(sound_estimates(), dont_use=dont_use))
    assert sat + 1 not in fields(log, 24)["slot"]


def test_a_satellite_that_sets_is_withdrawn_by_the_next_fast_correction(run):
    sat = usable_satellite(run()[0])
    log, _ = run(estimates=altered(sat, monitored=False))
    assert 6 not in log.types
    assert heard(log).satellites([START_S + ONSET_S + 7.2]).udrei[0, sat] == 14


def test_its_block_does_not_wait_for_its_turn():
    # Type 2 goes out at 301 and 307 s. The satellite is withdrawn at 303 s.
    bench = Bench()
    udrei = np.full((2, 32), 5)
    udrei[1, SAT] = 14
    epoch = SimpleNamespace(time_s=np.array([303.0]), lost=np.zeros((1, 32), bool), events=[])
    bench.actions += Alerts(GRID, bench.transmitter.block_of).satellite_actions(epoch, udrei, starting=False)
    assert bench.send(304).types[301:].tolist() == [2, 3, 24, 2]
