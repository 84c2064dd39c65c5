"""What the receiver adds for ranges that it cannot yet trust, against values worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

from tests.user.dual_frequency.test_terms import overhead
from tests.user.receiver.test_levels import zenith_and_ring
from tests.user.zimmerwald import G21, zimmerwald
from wad_core.gnss.smoothing import CarrierSmoother
from wad_user.receiver import budget
from wad_user.receiver.consistency import grossly_inconsistent, outlier_test
from wad_user.receiver.exclusion import levels_around
from wad_user.receiver.model import SingleFrequency
from wad_user.receiver.suspicions import Suspicions
from wad_user.settings import ReceiverSettings


@pytest.mark.parametrize(("age_s", "sigma_m"), [(0, 1.6829), (100, 0.6191), (np.nan, 0)])
def test_a_young_filter_has_a_raw_codes_sigma(age_s, sigma_m):
    # At 15°: 4 * (0.2 + 0.6 / e), and that over e after a time constant.
    var_m2 = SingleFrequency(ReceiverSettings()).unsettled_var_m2(np.radians([15.0]), np.array([age_s]))
    assert np.sqrt(var_m2) == pytest.approx([sigma_m], abs=1e-4)


def test_the_first_epoch_is_weighted_as_raw_code(shared):
    # G21 is at 68.6°: 0.36² + 0.1306² + (4 * 0.2062)² is 0.909².
    assert zimmerwald(shared).solve().satellites.sigma_air_m[0, G21] == pytest.approx(0.909, abs=0.001)


def test_without_smoothing_the_raw_codes_noise_is_no_contradiction():
    _, terms = overhead()
    raw = replace(terms, smoothed_s=np.zeros((1, 1)), sigma_m=np.ones((1, 1)))
    var_m2 = SingleFrequency(ReceiverSettings(smoothing_s=0)).tolerated_var_m2(raw)
    assert var_m2 == pytest.approx(1.6496, abs=1e-4)  # 1 + 16 * (0.2 + 0.6 / e⁶)²


def test_the_sigma_after_a_slight_step_fades():
    var_m2 = budget.slight_step_var_m2(np.array([0, 200, np.inf]), ReceiverSettings())
    assert np.sqrt(var_m2) == pytest.approx([10, 3.6788, 0], abs=1e-4)  # 10 / e


def test_a_step_lasts_unless_it_steps_back():
    code_m = np.zeros((4, 7))
    code_m[1, 0], code_m[1:, 1], code_m[1:, 2] = 50, 50, 8
    smoother = CarrierSmoother(100, step_limit_m=4, slight_step_m=10)
    smoothed = smoother.feed(np.arange(4.0), code_m, np.zeros((4, 7)), np.zeros((4, 7), bool))
    assert smoothed.since_step_s[-1, :3].tolist() == [np.inf, 1, np.inf]
    assert smoothed.since_slight_step_s[-1, :3].tolist() == [np.inf, np.inf, 1]


def test_the_w_test_of_a_zenith_satellite_and_a_ring():
    # The one check is north - east + south - west. It shows a quarter of a ring satellite's error in each
    # residual, whose sigma is then half the range's. Nothing checks the zenith.
    error_m = np.array([[30.0, 8, 0, 0, 0]])
    test = outlier_test(zenith_and_ring()[None], np.full((1, 5), 4.0), error_m)
    assert test.sigmas[0] == pytest.approx([0, 2, -2, 2, -2])
    assert test.error_m[0] == pytest.approx([0, 8, -8, 8, -8])


@pytest.mark.parametrize(("miss_m", "gross"), [(900, False), (1100, True)])
def test_a_range_that_misses_by_a_kilometre_is_gross(miss_m, gross):
    range_m = 2e7 + np.array([[miss_m, 0, 0, 0, 0]])
    found = grossly_inconsistent(
        np.zeros((1, 3)), 2e7 * zenith_and_ring()[None], range_m, np.ones((1, 5), bool)
    )
    assert found.tolist() == [gross]


def test_a_suspects_levels_are_those_without_it_plus_the_separation(shared):
    # On the equator at longitude 0, x is up, y is east and z is north.
    place_m = np.array([[6_378_137.0, 0, 0]])
    sound = replace(
        zimmerwald(shared).solve(), ecef_m=place_m, hpl_m=np.array([10.0]), vpl_m=np.array([20.0])
    )
    hpl_m, vpl_m = levels_around(place_m + np.array([-7, 3, 4]), sound)
    assert (hpl_m[0], vpl_m[0]) == pytest.approx((15, 27))


def verdicts(*candidates):
    """At 0, 300, 600 and 900 s, the satellites excluded and those suspected."""
    found = np.zeros((4, 32), bool)
    for epoch, sats in enumerate(candidates):
        found[epoch, sats] = True
    given = Suspicions(600).feed(300.0 * np.arange(4), found)
    return [[np.flatnonzero(row).tolist() for row in kind] for kind in given]


def test_a_verdict_stands_for_ten_minutes():
    assert verdicts([3]) == [[[3], [3], [3], []], [[], [], [], []]]
    assert verdicts([3, 4]) == [[[], [], [], []], [[3, 4], [3, 4], [3, 4], []]]


def test_a_second_contradiction_narrows_the_suspects_and_prolongs_an_exclusion():
    assert verdicts([3, 4], [4, 5]) == [[[], [4], [4], [4]], [[3, 4], [], [], []]]
    assert verdicts([3], [3, 4]) == [[[3], [3], [3], [3]], [[], [], [], []]]
