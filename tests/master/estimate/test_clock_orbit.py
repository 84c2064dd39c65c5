"""The epoch clocks, the orbit filter and the monitors around them, worked by hand."""

import numpy as np
import pytest

from tests.master.networks import NAMES, START_S, epochs_s, epochs_where, in_view, overhead, sound_sets
from tests.user.orbits import circular_orbit
from wad.master.estimate.clock_orbit import ClockOrbit
from wad.master.estimate.epoch_clocks import range_weight, solve_clocks
from wad.master.estimate.orbit_filter import OrbitFilter
from wad.master.monitors.range_errors import RangeErrorMonitor
from wad.master.settings import ClockSettings, IntegritySettings, MasterSettings
from wad_core.gnss.signals import N_GPS

EQUATORIAL = circular_orbit(1, START_S, i0_rad=0.0)  # on the x axis at the start, and moving along y
AXES = np.tile(np.eye(3), (N_GPS, 1, 1))  # radial, along track and cross track are x, y and z
NO_STEP_M = np.zeros((N_GPS, 4))
TRACKED = np.ones(N_GPS, bool)


def solved(error_m, sets=None):
    """The solution and "don't use", from ranges of 0.1 m sigma."""
    epochs = len(error_m)
    clock_orbit = ClockOrbit(NAMES, MasterSettings())
    solution, _ = clock_orbit.feed(
        epochs_s(epochs),
        error_m,
        in_view(epochs, 0.01),
        overhead(epochs),
        sets or sound_sets(epochs, EQUATORIAL),
    )
    dont_use, _ = RangeErrorMonitor(NAMES, IntegritySettings()).feed(epochs_s(epochs), solution)
    return solution, dont_use


def test_an_orbit_error_turns_with_its_satellite():
    # The satellite gains on the Earth at 1.45857e-4 - 0.72921e-4 rad/s. Along track is y at first, and turns
    # towards -x, so an error of 2 m that way changes by -1.4587e-4 m/s along x.
    sets = sound_sets(2, EQUATORIAL)
    sets.step_m[0, 0] = [0, 2, 0, 0]
    solution, _ = solved(in_view(2), sets)
    assert solution.long_term_m[1, 0] == pytest.approx([0, 2, 0, 0], abs=1e-3)
    assert solution.rate_m_s[1, 0] == pytest.approx([-1.4587e-4, 0, 0], abs=1e-7)


def test_a_long_term_correction_moves_by_a_quarter_metre_at_an_update():
    error_m = in_view(22)
    error_m[..., 0] += 5
    solution, _ = solved(error_m)
    assert solution.long_term_m[[10, 11, 21], 0, 3] == pytest.approx([0, 0.25, 0.5])


def test_an_error_beyond_15_m_is_not_used_for_ten_minutes():
    error_m = in_view(30)
    error_m[2, :, :2] += [15.1, 14.9]
    _, dont_use = solved(error_m)
    assert epochs_where(dont_use[:, 0]) == list(range(2, 23))
    assert not dont_use[:, 1:].any()


def test_a_satellite_about_which_the_stations_disagree_is_not_used_for_ten_minutes():
    error_m = in_view(30)
    error_m[2, :2, 0] += [3, -3]
    _, dont_use = solved(error_m)
    assert epochs_where(dont_use[:, 0]) == list(range(2, 23))


def test_a_station_with_three_bad_ranges_is_left_out_for_five_minutes():
    error_m = in_view(30)
    error_m[2, 0, :3] += [3, -3, 6]
    solution, dont_use = solved(error_m)
    assert epochs_where(~solution.weight[:, 0].any(axis=1)) == list(range(2, 13))
    assert not dont_use.any()


@pytest.mark.parametrize(("size_m", "fails"), [(0.58, False), (0.61, True)])
def test_a_range_five_sigma_from_the_others_is_left_out(size_m, fails):
    # The clocks take up all but (4 / 5) (7 / 8) = 0.7 of a blunder and of the noise's variance, so the limit
    # is 5 * 0.1 m / sqrt(0.7) = 0.598 m.
    error_m = in_view(1)
    error_m[0, 0, 0] += size_m
    solution, _ = solved(error_m)
    assert (solution.weight[0, 0, 0] == 0) == fails


def test_a_range_that_nothing_could_contradict_is_left_out():
    error_m = in_view(1)
    error_m[0, 1:, 0] = np.nan  # One station alone sees this satellite,
    error_m[0, 4, 3:] = np.nan  # and this station shares only two.
    weight = solve_clocks(error_m, in_view(1, 0.01), 5).weight[0]
    assert not weight[:, 0].any()
    assert not weight[4].any()
    assert weight[:4, 1:8].all()


def test_a_range_loses_the_weight_that_its_stations_clock_takes():
    # Four ranges of 1 m²: the other three give the clock to 1 / 3 m², so each has 4 / 3 m².
    assert range_weight(np.ones(4)) == pytest.approx([0.75] * 4)


def along_track_var_m2(orbit_filter):
    return orbit_filter.orbit_cov_m2[0, 1, 1]


def updated(mapping=0.0):
    """A filter after one update by two stations, at 0.1 m sigma, of two satellites.

    The stations see the first satellite 0.1 rad to either side along track, so the double difference is 0.2
    times that error. Errors last 1800 s, so 300 s count as 1 / 12 of a sample: its variance is 0.48 m².
    """
    orbit_filter = OrbitFilter(2, ClockSettings())
    orbit_filter.predict(START_S, AXES, NO_STEP_M, TRACKED)
    orbit_filter.predict(START_S + 300, AXES, NO_STEP_M, TRACKED)
    weight = np.zeros((2, N_GPS))
    weight[:, :2] = 100
    los_ecef = np.zeros((2, N_GPS, 3))
    los_ecef[:, 0, 1] = [0.1, -0.1]
    mappings = np.zeros((2, N_GPS))
    mappings[0, 0] = mapping
    orbit_filter.update(np.zeros((2, N_GPS)), weight, los_ecef, mappings, np.zeros(N_GPS))
    return orbit_filter


def test_lasting_errors_count_as_a_share_of_a_sample():
    assert along_track_var_m2(updated()) == pytest.approx(1 / (1 / 1.2**2 + 0.2**2 / 0.48), rel=1e-4)


def test_an_unknown_zenith_delay_weakens_a_range():
    difference_m2 = 0.48 + (5 * 0.12) ** 2
    expected_m2 = 1 / (1 / 1.2**2 + 0.2**2 / difference_m2)
    assert along_track_var_m2(updated(mapping=5.0)) == pytest.approx(expected_m2, rel=1e-3)


def test_what_is_known_of_an_orbit_fades_in_four_hours():
    orbit_filter = updated()  # from 1.44 m² to 1.28571 m²
    orbit_filter.predict(START_S + 300 + 14_400, AXES, NO_STEP_M, TRACKED)
    assert along_track_var_m2(orbit_filter) == pytest.approx(1.44 - 0.15429 / np.e**2, rel=1e-4)


def test_an_untracked_satellite_starts_again():
    orbit_filter = updated()
    orbit_filter.predict(START_S + 600, AXES, NO_STEP_M, ~TRACKED)
    assert orbit_filter.orbit_cov_m2[0] == pytest.approx(np.diag([0.3**2, 1.2**2, 0.6**2]))


def test_half_of_a_change_of_ephemeris_counts_as_a_sigma():
    orbit_filter = OrbitFilter(2, ClockSettings())
    orbit_filter.predict(START_S, AXES, NO_STEP_M + np.array([0, 2, 0, 0]), TRACKED)
    assert along_track_var_m2(orbit_filter) == pytest.approx(1.44 + 1)
