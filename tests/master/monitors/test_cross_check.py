"""Which ranges and delays the filters may see, on errors set by hand."""

import numpy as np
import pytest

from wad.master.estimate.epoch_clocks import solve_clocks
from wad.master.measure.code_lag import CodeLag, beyond_lag_m
from wad.master.monitors.cross_check import cross_check
from wad.master.settings import IntegritySettings
from wad_core.gnss.arcs import Screened
from wad_core.gnss.signals import L1_L2

GAMMA = (154 / 120) ** 2


def checked(first_satellite_m):
    """Stations that see six satellites without error, but for these errors of the first; σ is 0.5 m."""
    error_m = np.zeros((1, len(first_satellite_m), 6))
    error_m[0, :, 0] = first_satellite_m
    error_m += 1e4 * np.arange(len(first_satellite_m))[:, None]  # the stations' clocks
    var_m2 = np.full(error_m.shape, 0.15)
    return cross_check(error_m, var_m2, np.ones(error_m.shape), np.full((1, 6), 15.0), IntegritySettings())


@pytest.mark.parametrize(
    ("errors_m", "doubtful"),
    [
        ([0, 0, 0, 1.0], [0, 0, 0, 0]),
        ([0, 0, 0, 6.0], [0, 0, 0, 1]),
        ([0, 6.0, np.nan, np.nan], [1, 1, 0, 0]),  # either may be wrong
        ([0, 1e3, np.nan, np.nan], [0, 1, 0, 0]),  # the ephemeris tells which
        ([6.0, np.nan, np.nan, np.nan], [0, 0, 0, 0]),
        ([20.0, np.nan, np.nan, np.nan], [1, 0, 0, 0]),  # above range_limit_m, and nobody confirms it
    ],
    ids=["noise", "outvoted", "disputed", "gross", "alone", "alone and far"],
)
def test_a_delay_is_used_only_if_something_vouches_for_its_range(errors_m, doubtful):
    found = checked(errors_m)
    assert found.doubtful[0, :, 0].tolist() == doubtful
    assert not found.doubtful[0, :, 1:].any()


def test_an_error_that_all_stations_share_is_no_stations_blunder():
    found = checked([500.0, 500.0, 500.0, 540.0])
    assert not found.gross.any()


def test_a_station_with_two_ranges_vouches_for_neither():
    error_m = np.zeros((1, 3, 6))
    error_m[0, 2, 2:] = np.nan
    ones = np.ones(error_m.shape)
    found = cross_check(error_m, ones, ones, np.full((1, 6), 15.0), IntegritySettings())
    assert np.argwhere(found.doubtful[0]).tolist() == [[2, 0], [2, 1]]


def test_two_gross_ranges_count_against_the_satellite():
    gross = np.zeros((1, 5, 6), bool)
    gross[0, :2, 0] = True
    snapshot = solve_clocks(50.0 * gross, np.ones(gross.shape), 5.0, gross)
    assert snapshot.bad_satellite.tolist() == [[True] + [False] * 5]


def test_the_lag_is_the_delays_rate_times_its_time():
    # A delay that rises by 4 mm/s is trailed by up to 300 s × 4 mm/s = 1.2 m. A slip is no change of delay.
    time_s = 30.0 * np.arange(9)
    delay_m = (0.004 * time_s + 5.0 * (time_s >= 210))[:, None, None]
    carrier_m = -delay_m[..., None] * np.array([1, GAMMA])
    slipped = (time_s == 210)[:, None, None]
    lag_m = CodeLag(300.0, L1_L2).feed(time_s, Screened(carrier_m, None, None, slipped, None, None, None))
    assert lag_m[:, 0, 0] == pytest.approx([0, 0, -1.2, -1.2, -1.2, -1.2, -1.2, -1.2, -0.6])


def test_a_lag_excuses_l2_alone_and_one_way_only():
    deviation_m = np.array([[-2.0, -2.0], [-0.5, -0.5], [2.0, 2.0]])
    assert beyond_lag_m(deviation_m, np.full(3, -1.2)) == pytest.approx(
        np.array([[-2, -0.8], [-0.5, 0], [2, 2]])
    )
