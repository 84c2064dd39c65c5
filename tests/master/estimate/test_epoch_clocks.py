import numpy as np
import pytest

from wad.master.estimate.epoch_clocks import solve_clocks
from wad.master.measure.agreement import agreed
from wad.master.monitors.code_carrier import CodeCarrierMonitor
from wad.master.settings import IntegritySettings


def ranges(seed=0):
    """One epoch: six stations with clocks of kilometres see ten satellites with clocks of a metre."""
    random = np.random.default_rng(seed)
    var_m2 = random.uniform(0.02, 0.2, (1, 6, 10))
    error_m = random.normal(0, 1e5, (1, 6, 1)) + random.normal(0, 1, 10) + random.normal(0, var_m2**0.5)
    return error_m, var_m2


@pytest.mark.parametrize("seed", range(5))
def test_the_clocks_are_those_of_plain_least_squares(seed):
    error_m, var_m2 = ranges(seed)
    design = np.hstack([np.repeat(np.eye(6), 10, axis=0), np.tile(np.eye(10), (6, 1))])
    root = var_m2.ravel() ** -0.5
    clocks_m = np.linalg.lstsq(design * root[:, None], error_m.ravel() * root)[0][6:]
    found = solve_clocks(error_m, var_m2, 5)
    np.testing.assert_allclose(found.satellite_m[0], clocks_m - np.median(clocks_m), atol=2e-3)


@pytest.mark.parametrize(
    ("stations", "satellites", "sizes_m", "failed", "bad_stations", "bad_satellites"),
    [
        (2, 3, 50, 1, [], []),
        (2, slice(None), np.linspace(-40, 40, 10), 0, [2], []),
        (slice(None), 3, [0, 0, 0, 20, -20, 40], 3, [], [3]),
    ],
    ids=["one range", "a station", "a satellite"],
)
def test_a_fault_is_laid_at_the_right_door(
    stations, satellites, sizes_m, failed, bad_stations, bad_satellites
):
    error_m, var_m2 = ranges()
    error_m[0, stations, satellites] += sizes_m
    found = solve_clocks(error_m, var_m2, 5)
    assert found.failed.sum() == failed
    assert np.flatnonzero(found.bad_station).tolist() == bad_stations
    assert np.flatnonzero(found.bad_satellite).tolist() == bad_satellites


def test_two_stations_that_disagree_leave_the_satellite_unmonitored():
    error_m, var_m2 = ranges()
    error_m[0, 2:, 3], error_m[0, 0, 3] = np.nan, error_m[0, 0, 3] + 10
    assert not solve_clocks(error_m, var_m2, 5).weight[0, :, 3].any()


def test_no_station_agrees_with_itself():
    by_satellite = [[9, np.nan, np.nan], [9, 0.1, np.nan], [-9, -8, 0], [9, -9, np.nan]]
    assert agreed(np.array(by_satellite).T[None]).tolist() == [[0, 0.1, -8, 0]]


@pytest.mark.parametrize(
    ("deviations_m", "trips"), [([100, 0, 0], False), ([-2, -2, -2], True), ([1, 1, 1], False)]
)
def test_coherence_needs_more_than_one_station(deviations_m, trips):
    # By hand: without any one of three stations at 0.3 m, the mean has 0.21 m, and the limit is 1.06 m.
    deviation_m = np.zeros((1, 3, 1, 2))
    deviation_m[0, :, 0, 1] = deviations_m
    dont_use, _ = CodeCarrierMonitor(IntegritySettings()).feed(
        np.zeros(1), deviation_m, np.full((1, 3, 1), 0.09)
    )
    assert dont_use.item() is trips
