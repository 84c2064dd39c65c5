"""What the messages say when the master is unsure, and what type 10 adds. All figures are worked by hand."""

from types import SimpleNamespace

import numpy as np
import pytest

from tests.master.bench import SAT, Bench, Z
from tests.master.runs import fields, heard, settings
from tests.simulate.worlds import START_S
from tests.user.streams import CELL
from wad.master.broadcast.l1.satellite_messages import covariance_frames
from wad.master.broadcast.l1.schedule import grid_repeat_s
from wad.master.broadcast.schedule import ActionKind
from wad.studies.coverage.prediction import predict_broadcast
from wad_core.arrays import take
from wad_core.gnss.frames import geodetic_to_ecef
from wad_core.sbas.codec import decode
from wad_user.receiver.corrections import delta_udre, range_correction_m
from wad_user.store.held import Missed


def after(log, message_type, from_s):
    """The fields of one type, from that second on."""
    return fields(log.between(START_S + from_s, np.inf), message_type)


def long_term_s(log):
    """When type 24 brought SAT's long-term correction, once the start's type 25 are over."""
    mixed = after(log, 24, 120)
    return mixed["time_s"][(mixed["slot"] == SAT + 1).any(axis=(1, 2))] - START_S


def test_type_6_never_lowers_a_udrei():
    # The last fast correction was made for UDREI 9, so 5 must wait for the next. A rise to 11 need not.
    bench = Bench()
    bench.udrei[bench.epoch_s < 300, SAT] = 9
    bench.udrei[bench.epoch_s >= 300, SAT + 1] = 11
    bench.actions.append((300, ActionKind.ALERT_SATELLITES))
    log = bench.send(320)
    alert = fields(log, 6)
    assert alert["udrei"][:, SAT : SAT + 3].tolist() == [[9, 11, 5]] * 4
    assert (alert["iodf"] == 3).all()  # which users apply whatever fast correction they hold
    assert after(log, 2, 305)["udrei"][0, SAT] == 5


def test_a_satellite_is_not_monitored_90_s_after_the_last_epoch():
    fast = after(Bench(seconds=200).send(320), 2, 200)
    np.testing.assert_array_equal(fast["udrei"][:, SAT], np.where(fast["time_s"] - START_S > 290, 14, 5))


def test_a_satellite_is_not_monitored_until_its_long_term_correction_has_gone_out():
    bench = Bench()
    bench.iode[bench.epoch_s < 200, SAT] = -1
    log = bench.send(400)
    fast = fields(log, 2)
    expected = np.where(fast["time_s"] - START_S > long_term_s(log)[0], 5, 14)
    np.testing.assert_array_equal(fast["udrei"][:, SAT], expected)


@pytest.mark.parametrize(("error_m", "udrei", "fast_m"), [(256, 5, -256), (257, 15, 0)])
def test_a_fast_correction_beyond_its_field_is_dont_use(error_m, udrei, fast_m):
    bench = Bench()
    bench.error_m[:, SAT, 3] = error_m
    fast = after(bench.send(130), 2, 120)
    assert (fast["udrei"][0, SAT], fast["fast_m"][0, SAT]) == (udrei, fast_m)


def test_the_fast_correction_completes_the_long_term_one_that_users_hold():
    # The error stays 3 m while its slow part goes from 0 to 2 m, which users learn up to 96 s later.
    bench = Bench()
    bench.error_m[:, SAT, 2] = 3
    bench.long_term_m[bench.epoch_s >= 200, SAT, 2] = 2
    log = bench.send(400)
    fast = after(log, 2, 120)
    held = heard(log).satellites(fast["time_s"] + 1.2)
    assert set(fast["fast_m"][:, SAT]) == {-3, -1}
    assert (range_correction_m(held, Z)[:, SAT] == -3).all()


def test_users_form_no_range_rate_from_a_new_epochs_step():
    bench = Bench()
    bench.error_m[bench.epoch_s >= 200, SAT, 3] = 3  # 0.5 m/s to one who did
    held = heard(bench.send(230)).satellites(START_S + np.arange(200, 230))
    assert set(range_correction_m(held, Z)[:, SAT]) == {0, -3}


def test_a_raised_udrei_falls_by_one_a_minute():
    bench = Bench()
    bench.send(120)
    bench.transmitter.udrei_floors.lift(START_S + 120, np.arange(32) == SAT, np.full(32, 8))
    fast = fields(bench.send(400), 2)
    assert fast["udrei"][::10, SAT].tolist() == [8, 7, 6, 5, 5]  # every 60 s, from 121 s


def test_a_raised_givei_falls_by_one_in_five_minutes():
    bench = Bench(seconds=1000)
    bench.send(230)
    bench.transmitter.givei_floors.lift(START_S + 230, np.arange(4) == 0, np.full(4, 13))
    grid = fields(bench.send(1000), 26)  # just after 240, 360, ..., 960 s
    assert grid["givei"][:, 0].tolist() == [13, 13, 13, 12, 12, 11, 11]
    assert (grid["givei"][:, 1] == 9).all()


def test_a_grid_update_that_is_six_minutes_old_is_not_monitored():
    # The last update is at 120 s. The block is repeated 240 s later, and again after 480 s.
    grid = after(Bench(seconds=700, grid_s=120).send(700), 26, 130)
    assert grid["givei"][:, 0].tolist() == [9, 15]
    assert (grid["givei"][:, 4:] == 15).all()  # beyond the mask


def test_a_suspension_says_not_monitored_until_the_grid_alert_is_out():
    bench = Bench()
    bench.udrei[bench.epoch_s >= 300, SAT] = 15
    bench.actions += [(300, ActionKind.ALERT_SATELLITES), (300, ActionKind.ALERT_GRID, 0)]
    log = bench.send(320)
    assert log.types[301:315].tolist() == [6] * 4 + [26] * 4 + [2, 3, 24] * 2
    assert fields(log, 6)["udrei"][:, SAT : SAT + 2].tolist() == [[15, 14]] * 4
    usable = heard(log).satellites(START_S + np.arange(300, 321)).reason[:, SAT + 1] == 0
    # Type 6 of second 301 is in by 303. The second fast correction after the grid, of second 312, by 314.
    assert (300 + np.flatnonzero(~usable)).tolist() == list(range(303, 314))


def test_fast_corrections_within_a_suspension_say_not_monitored():
    bench = Bench()
    for time_s in range(300, 330, 2):  # the block's alert starts over and over
        bench.actions.append((time_s, ActionKind.ALERT_GRID, 0))
    log = bench.send(330)
    fast = fields(log.between(fields(log, 6)["time_s"][0], START_S + 330), 2)
    assert len(fast["udrei"]) >= 1
    assert (fast["udrei"] == 14).all()


def test_type_10_covers_the_largest_step_of_a_long_term_correction():
    # 0.25 m on each axis and two counts of the clock: √3 × 0.25 + 2 × 0.1396 = 0.712 m along (1, 1, 1).
    bench = Bench()
    bench.long_term_m[bench.epoch_s >= 300, SAT] = 0.25
    log = bench.send(500)
    sent_s = long_term_s(log)
    assert set(np.diff(sent_s)) == {96}
    time_s = START_S + sent_s[sent_s > 300][:1] + 2.0
    store, diagonal = heard(log), np.ones(3) / np.sqrt(3)
    newer, older = store.satellites(time_s), store.satellites(time_s, missed=Missed(long_term=1))
    error_m = range_correction_m(older, diagonal) - range_correction_m(newer, diagonal)
    assert error_m[0, SAT] == pytest.approx(0.712, abs=0.001)
    assert older.eps_long_term_m[0, SAT] == pytest.approx(0.72)
    assert newer.eps_long_term_m[0, SAT] == 0


def test_type_10_covers_a_missed_correction_with_velocity_code_1():
    log = Bench(velocity_code=1).send(300)
    store = heard(log)
    table = store.tables.long_term.history
    t0_s = START_S + table["t0_s"][table.latest(SAT, int(START_S) + 300)]
    eps_m = store.satellites(t0_s + np.array([99.0, 100.0, 200.0])).eps_long_term_m[:, SAT]
    assert eps_m == pytest.approx([0, 0.72, 0.72 + 100 * 0.001])


def test_an_en_route_user_adds_a_metre_beyond_the_precision_timeout():
    log = Bench().send(600)
    last_s = long_term_s(log)[0]
    kept = (log.time_s <= START_S + last_s) | ~np.isin(log.types, (24, 25))
    held = heard(take(log, kept)).satellites(START_S + last_s + np.array([241.0, 242.0]), precision=False)
    assert held.eps_en_route_m[:, SAT].tolist() == [0, 1]


def test_type_10_adds_a_metre_for_each_missed_grid_update():
    # GIVEI 9 is σ = 0.912 m.
    log = Bench().send(600)
    sent_s = after(log, 26, 400)["time_s"][:1]
    sigma_m = [heard(log).grid(sent_s + 30, CELL, missed=missed).var_m2[0, 0] ** 0.5 for missed in (0, 1, 2)]
    assert sigma_m == pytest.approx([0.912, 1.912, 2.912], abs=0.001)


@pytest.mark.parametrize(
    ("blocks", "update_s", "repeat_s"), [(12, 120, 120), (12, 60, 60), (12, 300, 240), (50, 120, 187)]
)
def test_i_iono_is_the_repeat_of_the_grid(blocks, update_s, repeat_s):
    # Of 0.5 messages a second, 20 in 96 s and 6 in 240 s leave 0.267: 187 s for 50 blocks.
    assert grid_repeat_s(20, 6, blocks, 16, update_s) == repeat_s


def test_a_user_who_misses_nothing_adds_nothing_at_any_second():
    store, time_s = heard(Bench().send(600)), START_S + np.arange(300, 600)
    assert not store.satellites(time_s).eps_long_term_m.any()
    assert store.grid(time_s, CELL).var_m2 == pytest.approx(0.8315, abs=1e-4)


def test_type_10_follows_the_grids_update_interval():
    assert set(fields(Bench(grid_update_s=60).send(100), 10)["i_iono_s"]) == {60 + 7}


def test_type_27_sends_users_outside_the_service_area_away():
    held = heard(Bench().send(200)).satellites([START_S + 200])
    inside, outside = np.radians([47.5, 12.5]), np.radians([35.0, 12.5])
    assert [delta_udre(held, Z, *place)[0, SAT] for place in (inside, outside)] == [1, 100]


def test_a_new_type_28_waits_15_s_for_the_udreis_that_cover_it():
    matrices = SimpleNamespace(
        time_s=np.array([0.0, 120.0]),
        made=np.ones((2, 32), bool),
        exponent=np.repeat([[1], [2]], 32, axis=1),
        diagonal=np.ones((2, 32, 4), int),
        upper=np.zeros((2, 32, 6), int),
    )
    frames = covariance_frames(np.array([134, 135]), np.zeros(2, int), matrices)
    assert decode(28, frames)["scale_exponent"][:, 0].tolist() == [1, 2]


def test_coverage_studies_do_not_count_on_a_satellite_that_too_few_stations_see():
    sky_m = geodetic_to_ecef(np.radians([48, 10, 50, 50, 20]), np.radians([12, 12, -40, 70, 45]), 20_200e3)
    monitors_m = geodetic_to_ecef(np.radians([40, 55, 47, 60]), np.radians([5, 5, 25, 30]), 0.0)
    up = np.array([[True, True, True, True], [True, True, True, False]])
    time_s = START_S + np.array([0.0, 300.0])
    chosen = settings(integrity={"min_stations": 4})
    predicted = predict_broadcast(monitors_m, time_s, np.tile(sky_m, (2, 1, 1)), chosen, up)
    assert (predicted.udrei[:, 0] == 14).tolist() == [False, True]


def test_nothing_done_to_a_copy_reaches_the_transmitter():
    bench, untouched = Bench(), Bench()
    original = bench.transmitter
    bench.transmitter = original.copy()
    bench.transmitter.udrei_floors.lift(START_S, np.arange(32) == SAT, np.full(32, 13))
    bench.transmitter.scheduler.alert_grid(0)
    bench.send(100)
    bench.transmitter = original
    assert np.array_equal(bench.send(200).frames, untouched.send(200).frames)
