"""The master as its own user. UDREI 5 and GIVEI 9 are both σ = 0.912 m; all figures are worked by hand."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tests.master.bench import GRID, SAT, STATIONS_ECEF_M, Bench, Z, ephemerides
from tests.master.broadcast.l1.test_content import long_term_s
from tests.master.runs import heard
from tests.simulate.worlds import START_S
from wad.master.broadcast.self_check import BroadcastMonitor
from wad.master.measure.geometry import Sites
from wad.master.settings import IntegritySettings
from wad_core.arrays import concatenate, take
from wad_core.gnss.signals import C_M_S


def udrei_demanded(bench, time_s, errors_m, sets=None, row=None):
    """For three stations' errors of SAT's range, each of variance 0.25 m²."""
    sets = sets or ephemerides()
    rows = ephemerides().newest(np.array([START_S]))
    if row is not None:
        rows[0, SAT] = row
    weight, error_m = np.zeros((2, 1, 3, 32))
    weight[0, :, SAT] = 4
    error_m[0, :, SAT] = errors_m
    estimates = SimpleNamespace(
        time_s=np.array([START_S + time_s]),
        sites=Sites(STATIONS_ECEF_M),
        ephemerides=sets,
        row=rows,
        los_ecef=np.broadcast_to(Z, (1, 3, 32, 3)),
        range_weight=weight,
        range_error_m=error_m,
    )
    monitor = BroadcastMonitor(GRID, IntegritySettings())
    raises = monitor.satellites(heard(bench.send(time_s)), estimates, bench.transmitter.udrei_floors)
    return raises.index[0, SAT]


@pytest.mark.parametrize(("error_m", "udrei"), [(2.7, 0), (2.8, 8), (100, 15)])
def test_the_stations_mean_range_is_held_to_three_sigma(error_m, udrei):
    # 3 σ is 2.74 m. The new σ makes the error 1.8 σ: (2.8 / 1.8)² = 2.42 m² is UDREI 8; 3086 m² is beyond 13.
    assert udrei_demanded(Bench(), 300, error_m) == udrei


@pytest.mark.parametrize(("errors_m", "udrei"), [((3.5, -3.5, 0), 9), ((3.5, 0, 0), 0)])
def test_two_stations_own_ranges_are_too(errors_m, udrei):
    # 3.5 / √(0.8315 + 0.25) = 3.37 σ, and 0.8315 × (3.37 / 1.8)² = 2.91 m² is UDREI 9.
    assert udrei_demanded(Bench(), 300, errors_m) == udrei


def test_a_satellite_that_only_en_route_users_have_is_tested_too():
    # UDREI 12 is σ = 15.2 m, and (50 / 1.8)² = 772 m² is UDREI 13.
    bench = Bench()
    bench.udrei[:, SAT] = 12
    assert udrei_demanded(bench, 300, 50) == 13


def test_a_user_who_missed_the_last_fast_correction_is_tested():
    # Six seconds after a step of 2.8 m, one fast correction has taken it out.
    bench = Bench()
    bench.error_m[bench.epoch_s >= 300, SAT, 3] = 2.8
    assert udrei_demanded(bench, 306, 2.8) == 8


def test_a_user_who_missed_the_last_long_term_correction_is_tested():
    # 6 m have gone from the fast to the long-term correction. This user has σ = 0.912 + 0.72 m, so is
    # 3.68 σ off, and 0.8315 × (3.68 / 1.8)² = 3.47 m² is UDREI 10.
    sent_s = long_term_s(Bench().send(500))
    bench = Bench()
    bench.long_term_m[bench.epoch_s >= 300, SAT, 2] = 6
    assert udrei_demanded(bench, sent_s[sent_s > 300][0] + 14, 0) == 10


def test_a_user_who_holds_the_previous_ephemeris_is_tested_against_that():
    # The ranges agree with a newer set whose clock is 5 m away: (5 / 1.8)² = 7.7 m² is UDREI 11.
    older = take(ephemerides(), ephemerides().newest(np.array([START_S]))[:, SAT])
    newer = replace(older, iode=older.iode + 1, af0_s=older.af0_s + 5 / C_M_S)
    sets = concatenate([ephemerides(), newer])
    assert udrei_demanded(Bench(), 300, 0, sets, row=len(sets) - 1) == 11


def giveis_demanded(bench, time_s, measured_m):
    """For an exact delay at the zenith, in the middle of the cell."""
    delay_m = np.full((1, 3, 32), np.nan)
    delay_m[0, 0, SAT] = measured_m
    estimates = SimpleNamespace(
        time_s=np.array([START_S + time_s]),
        sites=Sites(STATIONS_ECEF_M),
        los_enu=np.broadcast_to(Z, (1, 3, 32, 3)),
        delay_m=delay_m,
        delay_var_m2=np.zeros((1, 3, 32)),
    )
    monitor = BroadcastMonitor(GRID, IntegritySettings())
    raises = monitor.grid(heard(bench.send(time_s)), estimates, bench.transmitter.givei_floors)
    return raises.index[0].tolist()


@pytest.mark.parametrize(("measured_m", "givei"), [(5.6, 0), (5.75, 12)])
def test_a_stations_delay_is_held_to_four_sigma(measured_m, givei):
    # 4 σ is 3.65 m from the grid's 2 m. The new σ makes the error 2.4 σ: (3.75 / 2.4)² = 2.44 m² is GIVEI 12.
    assert giveis_demanded(Bench(), 400, measured_m) == [givei] * 4


@pytest.mark.parametrize(("delay_m", "givei"), [(9.5, 0), (10, 13)])
def test_a_user_who_missed_the_last_grid_update_is_tested(delay_m, givei):
    # This user has 2 m with σ = 0.912 + 1 m, and 4 σ is 7.65 m. (8 / 2.4)² = 11.1 m² is GIVEI 13.
    bench = Bench()
    bench.delay_m[bench.update_s >= 360] = delay_m
    assert giveis_demanded(bench, 400, delay_m) == [givei] * 4


@pytest.mark.parametrize(
    ("delays_m", "step_m"),
    [
        ((10, 10, 10, 10, 13), 0),
        ((10, 10, 10, 10, 13.125), 3.125),
        ((10, 10, 10, 10, 6.875), 3.125),
        ((10, 10, 10, 12, 14), 0),
        ((10, 10, 10, 12, 14.125), 4.125),
        ((10, 11, 12, 14, 16), 0),
        ((9.875, 11, 12, 14, 16), 6.125),
    ],
)
def test_a_new_delay_is_compared_with_each_that_a_user_may_hold(delays_m, step_m):
    # GIVEI 9 is a GIVE of 3 m. At the last update the four before are just under 120, 240, 360 and 480 s
    # old, so that type 10 adds 0, 1, 2 and 3 m.
    bench = Bench(seconds=720)
    bench.delay_m[:, 1] = (delays_m[0], delays_m[0], *delays_m)
    store = heard(bench.send(720))
    monitor = BroadcastMonitor(GRID, IntegritySettings())
    assert monitor.grid_steps(store, np.array([START_S + 720]), bench.delays).tolist() == [[0, step_m, 0, 0]]
