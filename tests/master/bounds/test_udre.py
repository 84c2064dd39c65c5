import numpy as np
import pytest

from wad.master.bounds.covariance import range_covariance
from wad.master.bounds.service_area import ServiceArea
from wad.master.bounds.udre import covering_udrei, make_matrices
from wad.master.settings import BroadcastSettings, IntegritySettings
from wad_core.arrays import dot, norm
from wad_core.gnss.frames import ecef_to_geodetic, geodetic_to_ecef
from wad_core.sbas import covariance
from wad_core.sbas.indicators import UDRE_VAR_M2


def ground(places_deg):
    return geodetic_to_ecef(*np.radians(places_deg).T, 0.0)


def directions(sat_m, users_m):
    paths_m = sat_m[..., None, :] - users_m
    return np.concatenate([paths_m / norm(paths_m)[..., None], np.ones_like(paths_m[..., :1])], axis=-1)


def covariance_of(sat_m, monitors_m, weight, threat_m=3.0):
    los, each = directions(sat_m, monitors_m)[None, ..., :3].swapaxes(1, 2), np.ones((1, len(sat_m)))
    orbit_m2, settings = np.zeros((1, len(sat_m), 3, 3)), IntegritySettings(udre_floor_m=0.5)
    return range_covariance(
        los, weight, weight * 0 + 1e9, orbit_m2, orbit_m2 + threat_m**2 * np.eye(3), each * 0.04, settings
    )


def test_the_variance_along_the_stations_own_line_of_sight():
    # By hand: four stations at one place see five satellites, each range with variance 1. A range loses a
    # fifth of its weight to the station's clock, which leaves 1 / 3.2, plus 0.04 of bias and 0.25 of floor.
    sat_m, monitors_m = 4.16 * ground([(0, lon) for lon in range(5)]), ground([(10, 0)] * 4)
    _, cov_m2 = covariance_of(sat_m, monitors_m, np.ones((1, 4, 5)))
    along = directions(sat_m, monitors_m[:1])[:, 0]
    assert dot(along, dot(cov_m2[0], along[:, None])) == pytest.approx(1 / 3.2 + 0.29)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("with_type_28", [True, False])
def test_the_udrei_covers_every_user_even_with_an_old_rounded_matrix(seed, with_type_28):
    random = np.random.default_rng(seed)
    monitors_m = ground(random.uniform([30, -10], [60, 30], (5, 2)))
    area_m = ServiceArea(monitors_m, BroadcastSettings()).points_ecef_m
    places_deg, threat_m = random.uniform([0, -50], [55, 70], (32, 2)), random.choice([3, 30])
    weights = random.uniform(0.2, 8, (2, 1, 5, 32)) * (random.random((2, 1, 5, 32)) < 0.8) + 1e-3
    then_m, now_m = 4.16 * ground(places_deg), 4.16 * ground(places_deg + 3)
    _, old_m2 = covariance_of(then_m, monitors_m, weights[0], threat_m)
    _, new_m2 = covariance_of(now_m, monitors_m, weights[1], threat_m)
    shapes = make_matrices(np.zeros(1), old_m2, then_m[None], area_m, with_type_28)
    udrei = covering_udrei(new_m2, shapes, [np.zeros(1, int)])[0]
    assert (udrei < 14).all()

    anywhere_m = ground(random.uniform([-90, -180], [90, 180], (3000, 2)))
    users = directions(now_m, anywhere_m) if with_type_28 else directions(then_m, area_m)
    factor = covariance.factor(shapes.exponent, shapes.diagonal, shapes.upper)[0][:, None]
    delta = covariance.delta_udre(factor, users[..., :3]) if with_type_28 else 1
    assert np.all(UDRE_VAR_M2[udrei, None] * delta**2 >= dot(users @ new_m2[0], users))


def test_the_service_area_is_the_hull_plus_its_margin():
    # A degree of latitude is 111 km, so 500 km reach 4.5° beyond the northern station.
    area = ServiceArea(ground([(-30, 175), (-40, 170), (-40, -175)]), BroadcastSettings())
    lat_rad, lon_rad = np.radians([(-36, -179), (-25.7, 175), (-24.9, 175), (36, 0)]).T
    assert area.contains(lat_rad, lon_rad).tolist() == [True, True, False, False]
    assert np.degrees(ecef_to_geodetic(area.points_ecef_m)[0]).max() == pytest.approx(-25.5, abs=0.2)


def test_a_box_may_cross_the_date_line():
    area = ServiceArea(ground([(0, 180)] * 3), BroadcastSettings(service_area_deg=(-10.5, 10, 170.5, -170)))
    assert area.box_deg == (-11, 10, 170, 190)
    assert area.contains(0.0, np.radians([175, -175, -165])).tolist() == [True, True, False]
