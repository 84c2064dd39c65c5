"""Kriging, against textbook equations solved another way and against fields with known statistics."""

from dataclasses import replace

import numpy as np
import pytest

from tests.master.ionosphere.scenes import grid_at, points_at, ring, scattered
from wad.master.ionosphere.geometry import chord_m, unit_vectors
from wad.master.ionosphere.interface import FitStatus
from wad.master.ionosphere.kriging import Kriging
from wad.master.ionosphere.settings import KrigingSettings
from wad.master.ionosphere.threats import ThreatTable, read_threat_table

HERE = grid_at(35.0, 135.0)
FORMAL = KrigingSettings()


def formal(points, grid=HERE, **settings):
    return Kriging(replace(FORMAL, **settings), None).estimate(0.0, points, grid)


def shipped(points, grid=HERE):
    return Kriging(KrigingSettings(), read_threat_table()).estimate(0.0, points, grid)


def field_m2(lat_deg, lon_deg):
    places = unit_vectors(np.radians(lat_deg), np.radians(lon_deg))
    distance_m = chord_m(places @ places.T)
    return np.exp(-distance_m / 8_000e3) + 0.15**2 * np.eye(len(places))


def test_agrees_with_universal_kriging_by_lagrange_multipliers():
    # Cressie, Statistics for Spatial Data, 3.4: the bordered system, with a trend linear in ECEF.
    lat, lon = scattered(30, seed=1)
    delay_m = 5 + 0.1 * lat + np.random.default_rng(2).normal(0, 0.1, 30)
    lat_all, lon_all = np.append(lat, 35), np.append(lon, 135)
    cov_m2 = field_m2(lat_all, lon_all)
    trend = np.column_stack([np.ones(31), unit_vectors(np.radians(lat_all), np.radians(lon_all))])
    system = np.block([[cov_m2[:30, :30] + 0.01 * np.eye(30), trend[:30]], [trend[:30].T, np.zeros((4, 4))]])
    target = np.append(cov_m2[30, :30], trend[30])
    solution = np.linalg.solve(system, target)
    points = points_at(lat, lon, delay_m)
    assert formal(points, sigma_slope_mm_km=20).delay_m == pytest.approx([solution[:30] @ delay_m], abs=2e-3)
    planned = formal(replace(points, delay_m=None), sigma_slope_mm_km=20)
    assert planned.var_m2 == pytest.approx([cov_m2[30, 30] - solution @ target], rel=2e-3)


def test_without_a_field_it_is_the_planar_fit():
    # By hand: the middle of a ring is the mean of N points, with variance (σ² + noise) / N + σ².
    lat, lon = ring(20)
    fit = formal(
        points_at(lat, lon, 5 + 0.05 * lat), grid_at(0.0, 0.0), sigma_field_m=1e-6, sigma_nominal_m=0.35
    )
    assert fit.delay_m == pytest.approx([5.0], abs=1e-3)
    assert fit.var_m2 == pytest.approx([(0.1225 + 0.01) / 20 + 0.1225], rel=1e-3)


@pytest.mark.parametrize("size", [1.0, 4.0, 12.0])
def test_formal_bound_follows_the_size_of_a_random_field(size):
    rng, ratios, roughness = np.random.default_rng(4), [], []
    for seed in range(150):
        lat, lon = scattered(50, seed)
        root = np.linalg.cholesky(field_m2(np.append(lat, 35), np.append(lon, 135)))
        true_m = 80 + size * root @ rng.normal(size=51)
        fit = formal(points_at(lat, lon, true_m[:50] + rng.normal(0, 0.1, 50)))
        ratios.append((fit.delay_m[0] - true_m[50]) / np.sqrt(fit.var_m2[0]))
        roughness.append(np.sqrt(fit.diagnostics["chi2"][0]))
    assert 0.7 < np.std(ratios) < 1.25
    assert np.median(roughness) == pytest.approx(size, rel=0.2)


def test_bound_rises_at_once_near_a_wall_and_falls_slowly():
    lat, lon = scattered(120, seed=5, spread_deg=15)
    grid, kriging = grid_at([45.0, 25.0], [135.0, 135.0]), Kriging(KrigingSettings(), read_threat_table())
    calm, wall = points_at(lat, lon, 5.0), points_at(lat, lon, 5 + 15.0 * (lat > 45))
    before, during, after, later = (
        kriging.estimate(time_s, points, grid)
        for time_s, points in ((0, calm), (120, wall), (240, calm), (40_000, calm))
    )
    assert 5.33 * np.sqrt(during.var_m2[0]) > 15
    assert during.var_m2[0] > 2 * during.var_m2[1]
    assert after.var_m2[0] > 4 * before.var_m2[0]
    assert later.var_m2 == pytest.approx(before.var_m2, rel=0.1)


@pytest.mark.parametrize(("delay_m", "growth"), [(5.0, 1.7), (None, 2.0)])
def test_bound_grows_away_from_the_data_until_nothing_is_known(delay_m, growth):
    """The bound among the data is the GIVE's floor, so it grows less than the kriging variance does."""
    fit = shipped(
        points_at(*scattered(40, seed=6, spread_deg=4), delay_m), grid_at([35, 42, 45, 48, 55.0], [135.0] * 5)
    )
    assert (np.diff(fit.var_m2) >= 0).all() and fit.var_m2[3] > growth * fit.var_m2[0]
    assert list(fit.status) == [FitStatus.KRIGING] * 4 + [FitStatus.NOT_MONITORED]


def test_a_shared_bias_does_not_average_down():
    points = points_at(*scattered(60, seed=7), None, var_m2=1.01)
    assert formal(replace(points, bias_var_m2=np.ones(60))).var_m2 > 1 > 3 * formal(points).var_m2


def test_one_station_alone_is_not_monitored():
    points = points_at(*scattered(12, seed=8), 3.0)
    assert shipped(replace(points, station=0 * points.station)).status == [FitStatus.NOT_MONITORED]


def test_the_table_and_the_floor_enter_the_bound():
    points = points_at(*scattered(40, seed=9), 5.0)
    table = ThreatTable("flat", (9.0,), (2000.0,), ((3.0,),))
    assert Kriging(FORMAL, table).estimate(0, points, HERE).var_m2 == pytest.approx(
        1.1**2 * (formal(points).var_m2 + 9)
    )
    assert Kriging(replace(FORMAL, floor_m=4.0), table).estimate(0, points, HERE).var_m2 == [16.0]


@pytest.mark.parametrize(("level_m", "floor_m"), [(1.0, 0.72), (12.0, 1.5), (40.0, 1.8)])
def test_much_plasma_raises_the_floor_of_a_smooth_sky(level_m, floor_m):
    # By hand: a flat sky has an activity of its delay over 4 m.
    nothing = ThreatTable("nothing", (1.0,), (2000.0,), ((0.0,),))
    fit = Kriging(FORMAL, nothing).estimate(0, points_at(*scattered(40, seed=9), level_m), HERE)
    assert fit.var_m2 == pytest.approx([floor_m**2], rel=1e-3)


def test_a_dense_network_is_thinned_evenly():
    lat, lon = scattered(5000, seed=10)
    fit = formal(points_at(lat, lon, 5 + 0.1 * (lat - 35)), grid_at([27.0, 35, 43], [127.0, 135, 143]))
    assert fit.delay_m == pytest.approx([4.2, 5, 5.8], abs=0.02)
    assert 200 < fit.diagnostics["points"].max() <= 400
    assert fit.diagnostics["gap_m"][1] < 150e3
