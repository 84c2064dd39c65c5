"""The parts of kriging's GIVE, on rings of pierce points 4° from a grid point, worked by hand.

With no correlated field and no slope, the estimate is the mean of the N points. Its variance is
σ² (1 + 1 / N) from the ionosphere, with σ = 0.35 m, plus 0.01 m² / N from the measurements.
"""

from dataclasses import replace

import numpy as np
import pytest

from tests.master.ionosphere.scenes import grid_at, points_at, ring
from wad.master.ionosphere.kriging import Kriging
from wad.master.ionosphere.settings import KrigingSettings

CENTRE = grid_at(0.0, 0.0)
PLANE = KrigingSettings(sigma_field_m=1e-6, sigma_nominal_m=0.35, sigma_slope_mm_km=1e-6)
FLAT = points_at(*ring(20), 5.0)
LOW = replace(FLAT, elevation_rad=np.radians(np.full(20, 30.0)))
# Each point misses the others' mean by 1 m / 0.95, against a quiet variance of σ² / 0.95.
ROUGH = points_at(*ring(20), 5 + (-1.0) ** np.arange(20))
ROUGH_CHI2 = 8.593  # 1 / (0.95 * 0.1225)


def formal(points, **settings):
    return Kriging(replace(PLANE, **settings), None).estimate(0.0, points, CENTRE)


def test_the_chi_square_inflates_the_ionospheres_variance_and_never_deflates_it():
    assert formal(ROUGH).var_m2 == pytest.approx([ROUGH_CHI2 * 0.128625 + 0.0005], rel=5e-3)
    assert formal(FLAT).var_m2 == pytest.approx([0.128625 + 0.0005], rel=1e-3)


def test_low_rays_add_the_thin_shells_error():
    # The obliquity at 30° is 1.7514.
    assert formal(LOW, sigma_mapping_m=1.0).var_m2 == pytest.approx([0.129125 + 0.7514**2 / 20], rel=1e-3)


def test_station_biases_are_shared_by_their_rays_and_may_err_together():
    # Six stations of three rays, each with a bias of 1 m²: 1 / 6 if they err apart, and 1 more if together.
    points = replace(points_at(*ring(18), 5.0, var_m2=1.01), bias_var_m2=np.ones(18))
    assert formal(points).var_m2 == pytest.approx([0.1225 + 0.1325 / 18 + 1 / 6 + 1], rel=2e-3)


def test_the_activity_has_three_parts_and_fades_slowly():
    roughness = ROUGH_CHI2 + (1 / 0.6) ** 2  # the chi-square, and a spread of 1 m
    level = (5 / 4) ** 2
    kriging = Kriging(PLANE, None)
    during = kriging.estimate(0.0, ROUGH, CENTRE).diagnostics["activity"]
    after = kriging.estimate(1800.0, points_at(*ring(20), 0.0), CENTRE).diagnostics["activity"]
    assert during**2 == pytest.approx([roughness + level], rel=5e-3)
    # Half an hour is the roughness's time constant, and an eighth of the delay's.
    assert after**2 == pytest.approx([roughness / np.e + level * np.exp(-2 / 8)], rel=5e-3)


@pytest.mark.parametrize(
    ("points", "gap_km"),
    [
        (FLAT, 469.6),  # the chord of 4° at a radius of 6728.1 km
        (LOW, np.hypot(469.6, 565.6 / 2)),  # A ray at 30° reaches 4.818° from its station.
        (points_at([4.0] * 6, [0.0] * 6, 5.0), np.hypot(469.6, 469.3)),  # 6728.1 km * sin 4° to one side
    ],
    ids=["distant", "low", "one-sided"],
)
def test_the_gap_in_the_sampling(points, gap_km):
    assert formal(points).diagnostics["gap_m"] == pytest.approx([1000 * gap_km], rel=2e-3)


@pytest.mark.parametrize(("near", "monitored"), [(4, False), (5, True)])
def test_a_grid_point_needs_five_pierce_points_within_2100_km(near, monitored):
    lat_deg, lon_deg = np.hstack([ring(near), ring(8, radius_deg=19)])  # 19° is 2221 km
    assert np.isfinite(formal(points_at(lat_deg, lon_deg, 5.0)).var_m2) == [monitored]
