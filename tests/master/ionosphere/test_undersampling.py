"""The threat model around any algorithm. Every expected value is worked by hand, with K = 5.33."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import loguniform

from tests.master.ionosphere.scenes import grid_at, points_at, ring, scattered
from wad.master.ionosphere.algorithms import make_algorithm
from wad.master.ionosphere.interface import FitStatus, GridEstimate
from wad.master.ionosphere.protection import make_protected
from wad.master.ionosphere.settings import PAPER_ALGORITHMS, IonosphereSettings, KrigingSettings
from wad.master.ionosphere.threats import ThreatTable
from wad.master.ionosphere.undersampling import Protected

TABLE = ThreatTable("by hand", (2.0, 8.0), (300.0, 600.0), ((0.0, 1.5), (0.0, 4.0)), algorithm="mine:Mine")


class Fixed:
    """An algorithm that gives one answer for one grid point."""

    def __init__(self, delay_m, sigma_m, status=FitStatus.OTHER, activity=1.0, gap_km=100.0):
        diagnostics = {"activity": np.array([activity]), "gap_m": np.array([1000 * gap_km])}
        self._answer = GridEstimate(
            np.array([delay_m]), np.square([sigma_m]), np.array([status]), diagnostics
        )

    def estimate(self, time_s, points, grid):
        return self._answer


def protected(own, kriged, table=None, seen_m=1.0):
    algorithm = Protected(own, kriged, table, KrigingSettings())
    return algorithm.estimate(0.0, points_at(*ring(9), seen_m), grid_at(0.0, 0.0))


def sigma_m(estimate):
    return np.sqrt(estimate.var_m2[0])


@pytest.mark.parametrize("delay_m", [1.34, 22.66])
def test_without_a_table_the_bound_is_krigings_and_the_distance_from_it(delay_m):
    # 10.66 m from kriging's 12 m is 5.33 sigmas of 2 m, on top of kriging's 1.5 m.
    estimate = protected(Fixed(delay_m, 0.1), Fixed(12.0, 1.5))
    assert sigma_m(estimate) == pytest.approx(3.5)
    assert estimate.delay_m == [delay_m] and estimate.status == [FitStatus.OTHER]


def test_an_algorithms_own_bound_is_never_lowered():
    assert sigma_m(protected(Fixed(12.0, 4.0), Fixed(12.0, 1.5))) == pytest.approx(4.0)


def test_a_coverage_study_has_no_delays_to_disagree_about():
    assert sigma_m(protected(Fixed(10.66, 0.1), Fixed(0.0, 1.5), seen_m=None)) == pytest.approx(1.5)


def test_a_table_adds_its_sigma_under_the_margin():
    # 1.1 √(2² + 1.5²) = 2.75 m. Kriging's own bound and delay play no part.
    estimate = protected(Fixed(5.0, 2.0), Fixed(30.0, 9.0, gap_km=500), TABLE)
    assert sigma_m(estimate) == pytest.approx(2.75)


@pytest.mark.parametrize(("activity", "floor_m"), [(1.0, 0.72), (3.0, 1.5), (7.0, 1.8)])
def test_the_floor_holds_where_the_table_found_nothing(activity, floor_m):
    estimate = protected(Fixed(5.0, 0.1), Fixed(5.0, 9.0, activity=activity), TABLE)
    assert sigma_m(estimate) == pytest.approx(floor_m)


def test_a_storm_beyond_the_table_is_bounded_through_kriging_too():
    # The table's 0 m cannot grow, which would leave the floor of 1.8 m. Kriging: 3 + 5.33/5.33.
    assert sigma_m(protected(Fixed(5.0, 0.1), Fixed(10.33, 3.0, activity=9.0), TABLE)) == pytest.approx(4.0)
    # Where the table asks for more, it stands: 4 m × 16/8, and 1.1 √(6² + 8²) = 11 m.
    kriged = Fixed(5.0, 3.0, activity=16.0, gap_km=500)
    assert sigma_m(protected(Fixed(5.0, 6.0), kriged, TABLE)) == pytest.approx(11.0)


@pytest.mark.parametrize(
    ("own", "kriged", "table"),
    [
        (Fixed(5.0, 1.0), Fixed(0.0, np.inf), None),
        (Fixed(5.0, 1.0), Fixed(0.0, np.inf), TABLE),
        (Fixed(5.0, 1.0), Fixed(0.0, np.inf, activity=np.nan, gap_km=np.nan), TABLE),
        (Fixed(5.0, 1.0), Fixed(5.0, 1.0, gap_km=601), TABLE),
        (Fixed(5.0, np.inf, FitStatus.NOT_MONITORED), Fixed(5.0, 1.0), None),
    ],
)
def test_what_cannot_be_bounded_is_not_monitored(own, kriged, table):
    estimate = protected(own, kriged, table)
    assert estimate.status == [FitStatus.NOT_MONITORED] and estimate.var_m2 == [np.inf]


@pytest.mark.parametrize(("kriged_m", "status"), [(12.6, FitStatus.TRIPPED), (12.7, FitStatus.NOT_MONITORED)])
def test_a_tripped_point_is_sent_only_if_45_m_bound_it(kriged_m, status):
    # GIVEI 14 is a sigma of √187.0826 = 13.68 m, and the delays' difference takes 1 m of it.
    estimate = protected(Fixed(5.0, np.inf, FitStatus.TRIPPED), Fixed(10.33, kriged_m))
    assert estimate.status == [status]


@pytest.mark.parametrize("name", PAPER_ALGORITHMS)
@pytest.mark.parametrize("seed", range(5))
def test_on_any_sky_the_papers_delays_stay_and_krigings_interval_is_covered(name, seed):
    settings, random = IonosphereSettings(name), np.random.default_rng(seed)
    grid = grid_at(*scattered(40, seed + 100, spread_deg=20))
    roughness_m = loguniform(0.05, 5).rvs(random_state=random)
    points = points_at(*scattered(50, seed), np.abs(random.normal(6, roughness_m, 50)))
    published = make_algorithm(settings).estimate(0.0, points, grid)
    kriged = make_algorithm(replace(settings, algorithm="kriging")).estimate(0.0, points, grid)
    sent = make_protected(settings).estimate(0.0, points, grid)
    kept = sent.status != FitStatus.NOT_MONITORED
    assert kept.sum() > 10
    assert (sent.delay_m[kept] == published.delay_m[kept]).all()
    assert (sent.var_m2 >= published.var_m2).all()
    for side in (-1, 1):
        worst_m = kriged.delay_m[kept] + side * 5.33 * np.sqrt(kriged.var_m2[kept])
        assert (np.abs(worst_m - sent.delay_m[kept]) <= 5.33 * np.sqrt(sent.var_m2[kept]) + 1e-9).all()
    unprotected = make_protected(replace(settings, threat_model=False)).estimate(0.0, points, grid)
    assert (unprotected.var_m2 == published.var_m2).all()
