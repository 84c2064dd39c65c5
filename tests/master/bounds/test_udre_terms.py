"""Each part of a satellite's covariance and of its UDREI, against values worked by hand."""

import numpy as np
import pytest

from tests.master.runs import geonet
from wad.master.bounds import type_28
from wad.master.bounds.covariance import range_covariance
from wad.master.bounds.udre import UdreBounds, covering_udrei, make_matrices
from wad.master.broadcast.corrections import GridCorrections
from wad.master.estimate.unverified_orbits import UnverifiedOrbitBound
from wad.master.ionosphere.interface import FitStatus, GridEstimate
from wad.master.monitors.code_carrier import undetected_var_m2
from wad.master.settings import IntegritySettings
from wad_core.gnss.frames import geodetic_to_ecef

UP = np.array([0.0, 0.0, 1.0])


def variance_m2(cov_m2, los):
    direction = np.append(los, 1)
    return direction @ cov_m2 @ direction


def covariance(los, *, code_weight=1e12, orbit_m2=0.0, threat_m2=1e-12, bias_m2=0.0, floor_m=1e-6, lag_m=0.0):
    """Satellite 0's, from stations with these lines of sight and a range variance of 1 m².

    Each also has a perfect range to satellite 1, so that its clock costs nothing.
    """
    los_ecef = np.repeat(np.array(los, float)[None, :, None], 2, axis=2)
    weight = np.broadcast_to([1.0, 1e12], los_ecef.shape[:3])
    isotropic = np.broadcast_to(np.eye(3), (1, 2, 3, 3))
    _, cov_m2 = range_covariance(
        los_ecef,
        weight,
        np.full(weight.shape, code_weight),
        orbit_m2 * isotropic,
        threat_m2 * isotropic,
        np.full((1, 2), bias_m2),
        IntegritySettings(udre_floor_m=floor_m),
        lag_m,
    )
    return cov_m2[0, 0]


@pytest.mark.parametrize(
    ("term", "expected_m2"),
    [
        ({}, 0.25),  # the mean of four ranges
        ({"bias_m2": 0.3}, 0.55),
        ({"floor_m": 0.75}, 0.8125),
        # Three stations test the code, the fourth being left out: σ = 1/√12 m. A divergence of
        # (5 + 2.5) σ = 2.165 m can hide, and 2.165 / 5.33 = 0.4062 m.
        ({"code_weight": 4.0}, 0.25 + 0.4062**2),
        # A further metre can pass for the receivers' lag: 3.165 / 5.33 = 0.5938 m.
        ({"code_weight": 4.0, "lag_m": -1.0}, 0.25 + 0.5938**2),
    ],
    ids=["noise", "bias", "floor", "divergence", "lag"],
)
def test_the_variance_at_the_stations(term, expected_m2):
    assert variance_m2(covariance([UP] * 4, **term), UP) == pytest.approx(expected_m2, abs=1e-3)


def test_a_satellite_that_one_station_tests_gets_that_stations_noise():
    # 7.5 × 0.5 m / 5.33 = 0.7036 m
    assert undetected_var_m2(np.array([[[4.0], [0.0]]]), 5.0) == pytest.approx(0.7036**2, abs=1e-3)


def test_the_filters_orbit_covariance_grows_away_from_the_stations():
    # 0.1 rad from the stations, a 4 m orbit error gives 0.4 m.
    assert variance_m2(covariance([UP] * 4, orbit_m2=16.0), UP + np.array([0.1, 0, 0])) == pytest.approx(
        0.41, abs=1e-3
    )


def test_the_orbit_threat_counts_as_far_as_the_baselines_would_miss_it():
    # Two stations 0.02 rad apart along x see a 100 m threat with the information 2 × 0.01² = 2 / 100²,
    # which leaves 100² / 3 m² along x and all of it along y. The user is 0.03 rad away.
    cov_m2 = covariance([UP + np.array([0.01, 0, 0]), UP - np.array([0.01, 0, 0])], threat_m2=100.0**2)
    assert variance_m2(cov_m2, UP + np.array([0.03, 0, 0])) == pytest.approx(0.5 + 3, abs=1e-2)
    assert variance_m2(cov_m2, UP + np.array([0, 0.03, 0])) == pytest.approx(0.5 + 9, abs=1e-2)


def shapes_of(*covariances_m2):
    """One row of matrices for each, for a satellite right above a service area of one point."""
    cov_m2 = np.array(covariances_m2)[:, None]
    sat_m = np.broadcast_to(2.6e7 * UP, (len(cov_m2), 1, 3))
    return make_matrices(np.arange(len(cov_m2)) * 120.0, cov_m2, sat_m, 6.4e6 * UP[None], True)


def test_the_udrei_covers_the_service_area_without_delta_udre():
    # Along z the variance is 1 + 1 m². With the headroom that is 2.5, and UDREI 8 stands for 2.5465.
    # The present covariance is a hundred times smaller, but the matrix was scaled for UDREI 8.
    udrei = covering_udrei(0.01 * np.eye(4)[None, None], shapes_of(np.eye(4)), [np.array([0])])
    assert udrei.tolist() == [[8]]


def test_the_udrei_covers_a_covariance_that_has_grown_in_one_direction():
    # The matrix is 1.25 / 2.5465 = 0.49 on each axis. 12 m² along x need 24.4: UDREI 11 is only 20.8.
    grown_m2 = np.diag([12.0, 1, 1, 1])[None, None]
    assert covering_udrei(grown_m2, shapes_of(np.eye(4)), [np.array([0])]).tolist() == [[12]]


def test_the_udrei_covers_each_matrix_that_a_user_may_hold():
    """A matrix is last sent 135 s after its making and lasts 240 s: three older ones can be in use."""
    sets = geonet(hours=0.5).ephemerides
    time_s = geonet(hours=0.5).start_s + 120.0 * np.arange(6)
    row = sets.newest(time_s)
    # From the second matrix on, every variance is 100 times the first's. Both are scaled to UDREI 10 or less.
    cov_m2 = np.zeros((6, 32, 4, 4)) + 100 * np.eye(4)
    cov_m2[0] = np.eye(4)
    area_m = geodetic_to_ecef(0.6, 2.4, 0.0)[None]
    udrei, _ = UdreBounds(area_m, True).feed(time_s, cov_m2, sets, row)
    # The first matrix is about 0.49 on each axis, so 100 m² need about 200: UDREI 12 stands for 231.
    sat = np.flatnonzero((row >= 0).all(axis=0))[0]
    assert udrei[:, sat].tolist() == [8, 12, 12, 12, 10, 10]


@pytest.mark.parametrize(
    "cov_m2",
    [1e8 * np.eye(4), np.diag([1.0, 1, 1, -1]), np.diag([np.inf, 1, 1, 1]), np.ones((4, 4))],
    ids=["too large", "negative", "infinite", "singular"],
)
def test_a_covariance_that_cannot_be_sent_means_not_monitored(cov_m2):
    shapes = shapes_of(cov_m2)
    assert covering_udrei(np.eye(4)[None, None], shapes, [np.array([0])]).tolist() == [[14]]


def test_the_upper_bound_of_two_covariances_takes_the_larger_on_each_axis():
    bound_m2 = type_28.upper_bound(np.diag([1.0, 4, 9, 1])[None], np.diag([2.0, 1, 9, 5])[None])
    assert bound_m2[0] == pytest.approx(np.diag([2.0, 4, 9, 5]))


def test_a_lasting_matrix_covers_the_valley_where_it_is_and_where_it_will_be():
    # 100 m of orbit error, and the line of sight turns by 0.05 rad: 5 m at the place of the other instant.
    later = np.array([np.sin(0.05), 0, np.cos(0.05)])
    cov_m2 = covariance([UP] * 4, orbit_m2=100.0**2)
    lasting_m2 = type_28.lasting_covariance(cov_m2[None], UP[None], later[None], 0.0)[0]
    assert variance_m2(cov_m2, UP) == pytest.approx(0.25, abs=1e-3)
    assert variance_m2(lasting_m2, UP) == pytest.approx(25.25, rel=0.02)
    assert variance_m2(lasting_m2, later) == pytest.approx(25.25, rel=0.02)


def watched_threat_m2(error_along_m, chain=0):
    """After one epoch of two stations 0.2 rad apart along track, whose ranges have a variance of 1 m²."""
    probation = UnverifiedOrbitBound(IntegritySettings())
    axes = np.broadcast_to(np.eye(3)[[2, 0, 1]], (32, 3, 3))  # radial is z, along track x
    los = np.zeros((2, 32, 3)) + np.array([[0.1, 0, 1], [-0.1, 0, 1]])[:, None]
    probation.update(0.0, np.zeros(32, int), axes, los, los[..., 0] * error_along_m, np.ones((2, 32)))
    return probation.threat_m2(np.full((1, 32), chain))[0, 0]


def test_an_orbit_that_nobody_has_watched_may_be_400_m_off():
    assert watched_threat_m2(0.0, chain=1) == pytest.approx((400**2 + 3**2) * np.eye(3))


def test_watching_bounds_an_orbit_only_along_the_baseline():
    # The information along track is 2 × 0.1², so 50 m², and the usual threat adds 9.
    threat_m2 = watched_threat_m2(0.0)
    assert threat_m2[0, 0] == pytest.approx(59, abs=0.1)
    assert threat_m2[1, 1] == pytest.approx(400**2 + 9)


def test_an_orbit_error_that_the_stations_see_stays_in_the_threat():
    assert watched_threat_m2(30.0)[0, 0] == pytest.approx(59 + 30**2, abs=1)


def test_grid_points_are_sent_with_their_doubts():
    # GIVEI 9 stands for 0.8315 m², so 0.84 needs 10. The field ends at 63.75 m; 63.875 means "don't use".
    fitted = FitStatus.PLANAR
    status = np.array([fitted, FitStatus.TRIPPED, FitStatus.NOT_MONITORED, fitted, fitted])
    estimate = GridEstimate(np.array([2.0, 2.0, 2.0, np.nan, 70.0]), np.full(5, 0.84), status)
    sent = GridCorrections.of(0.0, estimate)
    assert sent.givei.tolist() == [[10, 14, 15, 15, 10]]
    assert sent.delay_m.tolist() == [[2.0, 2.0, 0.0, 0.0, 63.875]]
