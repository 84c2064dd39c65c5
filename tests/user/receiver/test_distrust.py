"""The receiver under faults of its own measurements, put into real data."""

import numpy as np
import pytest

from tests.user.zimmerwald import G05, G16, G20, G21, G26, G29, G31, ONSET, UNGUARDED, zimmerwald
from wad.evaluate.results import read_results
from wad_core.gnss.signals import L1, L2
from wad_user.reasons import Reason

both_users = pytest.mark.parametrize("dual", [False, True], ids=["l1", "l1l2"])
FIVE = G05, G16, G21, G29, G31


@pytest.fixture
def site(shared):
    return zimmerwald(shared)


@both_users
def test_sound_data_lose_nothing(site, dual):
    guarded, plain = site.solve(dual), site.solve(dual, **UNGUARDED)
    np.testing.assert_array_equal(guarded.n_sat, plain.n_sat)
    assert not guarded.suspect.any()


def test_a_code_that_returns_without_its_carrier_is_left_out(site):
    lone = site.added(G21, code_m=8).without("carrier_m", np.s_[ONSET, G21])
    assert lone.solve(exclusion=False).satellites.reason[ONSET, G21] == Reason.NO_CARRIER


def test_ptbb_is_bounded_when_g07_returns_for_one_epoch(wad, shared, tmp_path):
    folder = shared / "data/europe-2010-001"
    files = [*folder.glob("obs/*0020.10d.gz"), *folder.glob("nav/*"), "--stations", folder / "stations.csv"]
    span = ["--start", "2010-01-02T08:00", "--end", "2010-01-02T10:30", "--users", "PTBB"]
    wad("replay", *files, *span, "--iono", "kriging", "--out", tmp_path, "--no-report", "--quiet")
    epoch = read_results(tmp_path).user("PTBB").set_index("time_gps").loc["2010-01-02 10:22:00"]
    assert abs(epoch.up_m) < 2 < epoch.vpl_m < 50  # with G07, the error is 24.8 m


@both_users
@pytest.mark.parametrize("carrier_m", [45, 0], ids=["carrier too", "code alone"])
def test_a_slip_that_the_code_follows_is_bounded_and_costs_no_position(site, dual, carrier_m):
    slipped = site.smoothed_slip(G21, (L1, L2), carrier_m)
    assert np.nanmax(site.error_over_level(slipped.solve(dual, **UNGUARDED))) > 1
    solution = slipped.solve(dual)
    assert site.error_over_level(solution)[ONSET:].max() < 0.5
    assert (solution.satellites.reason[ONSET : ONSET + 20, G21] != Reason.USED).all()


def test_a_satellite_is_left_out_for_ten_minutes_after_a_lasting_step(site):
    reason = site.added(G21, carrier_m=45).solve(exclusion=False).satellites.reason[ONSET:, G21]
    assert reason[:22].tolist() == [Reason.MEASUREMENT_STEP] + [Reason.AFTER_STEP] * 20 + [Reason.USED]


@pytest.mark.parametrize(("band", "step_m"), [(L1, 45), (L2, 45), (L2, 6)])
def test_the_dual_frequency_user_distrusts_a_step_of_either_code(site, band, step_m):
    reason = site.added(G21, step_m, bands=(band,)).solve(True, exclusion=False).satellites.reason[:, G21]
    assert (reason[ONSET + 6 : ONSET + 20] == Reason.AFTER_STEP).all()


def test_a_step_of_a_code_while_its_arc_is_too_young_for_the_screen_is_distrusted(site):
    stepped = site.added(G21, 45, onset=1)
    assert stepped.solve(True, exclusion=False).satellites.reason[10, G21] == Reason.AFTER_STEP


def test_a_slight_step_only_raises_the_sigma(site):
    terms = site.added(G21, code_m=9).solve().satellites
    assert terms.reason[ONSET + 1, G21] == Reason.USED
    assert terms.sigma_air_m[ONSET + 1, G21] == pytest.approx(10.04, abs=0.01)  # 10, 4 * 0.205, 0.36 and 0.13


@both_users
@pytest.mark.parametrize("error_m", [60, 3e3, 299_792.458, 1e7])
def test_a_range_that_is_wrong_from_the_start_is_excluded(site, dual, error_m):
    solution = site.added(G16, error_m, error_m, (L1, L2), onset=0).solve(dual)
    assert (solution.satellites.reason[3:, G16] == Reason.CONTRADICTED).all()
    assert site.error_over_level(solution)[3:].max() < 0.5


def test_a_jump_of_code_and_carrier_that_the_ranges_would_pass_is_found_by_the_carriers(site):
    solution = site.added(G21, 8.5, 8.5).solve()
    assert (solution.satellites.reason[ONSET : ONSET + 20, G21] == Reason.CONTRADICTED).all()


@both_users
def test_with_five_satellites_the_levels_cover_each_suspect(site, dual):
    five = site.only(*FIVE).added(G16, 200, 200, (L1, L2), onset=0)
    assert np.nanmax(site.error_over_level(five.solve(dual, **UNGUARDED))) > 1
    solution = five.solve(dual)
    solved = np.isfinite(solution.vpl_m)
    assert solved.sum() > 20
    assert solution.suspect[solved][:, FIVE].all()
    assert site.error_over_level(solution)[solved].max() < 1


def test_the_conventional_levels_also_cover_the_suspects(site):
    five, model = site.only(*FIVE).added(G16, 200, 200, (L1, L2), onset=0), site.model(dual=True)
    ((_, solution),) = five.stretches(model)
    assert (model.columns(solution)["conventional_vpl_m"] >= solution.vpl_m).all()


def test_two_wrong_ranges_leave_no_solution(site):
    solution = site.added(G16, 200, 200, onset=0).added(G20, -150, -150, onset=0).solve()
    assert (solution.reason == Reason.CONTRADICTED).all()
    assert np.isinf(solution.vpl_m).all()


@both_users
def test_verdicts_do_not_depend_on_the_stretches(site, dual):
    faulty = site.smoothed_slip(G21, (L1, L2)).added(G26, code_m=9, onset=25)
    whole, parts = faulty.solve(dual), faulty.solve(dual, size=1)
    np.testing.assert_array_equal(parts.satellites.reason, whole.satellites.reason)
    np.testing.assert_allclose(parts.vpl_m, whole.vpl_m, rtol=1e-6)


@both_users
@pytest.mark.parametrize("factor", [np.nan, -1], ids=["absent", "reversed"])
def test_without_usable_carriers_the_raw_code_gives_positions_under_larger_levels(site, dual, factor):
    solution = site.changed(carrier_m=factor * site.observations.carrier_m).solve(dual)
    assert site.error_over_level(solution)[1:].max() < 0.5
    assert (solution.vpl_m[20:] > 1.1 * site.solve(dual).vpl_m[20:]).all()


@pytest.mark.parametrize(
    "bad",
    [{"contradiction_sigmas": 0}, {"distrust_s": -1}, {"raw_code_factor": np.nan}, {"carrier_change_m": 0}],
)
def test_bad_settings_are_refused_by_name(site, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        site.model(**bad)
