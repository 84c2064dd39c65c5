"""Protection levels and the user's own error budget, against values worked by hand (DO-229D Appendix J)."""

import numpy as np
import pytest

from tests.user.orbits import circular_orbit
from tests.user.streams import T0, fast, long_term, prn_mask, schedule, store_of
from wad_core.arrays import concatenate
from wad_core.gnss.ephemerides import NONE
from wad_core.gnss.frames import geodetic_to_ecef
from wad_user.operations import OPERATIONS
from wad_user.receiver import budget, levels_at
from wad_user.receiver.protection import major_sigma_m, protection_levels, weighted_fit
from wad_user.settings import ReceiverSettings

PLACE_M = geodetic_to_ecef(np.radians(47.5), np.radians(12.5), 0.0)  # in the middle of the streams' cell


def zenith_and_ring():
    """Unit vectors: one satellite overhead, and four at 30° to the north, east, south and west."""
    cos_30 = np.sqrt(0.75)
    ring = [[0, cos_30, 0.5], [cos_30, 0, 0.5], [0, -cos_30, 0.5], [-cos_30, 0, 0.5]]
    return np.array([[0, 0, 1.0], *ring])


def test_levels_of_a_zenith_satellite_and_a_ring():
    # Height = (ring mean - zenith range) / (1 - sin 30°), so its variance is (1/4 + 1) * 4 = 5 m².
    # East = (west range - east range) / (2 cos 30°), so its variance is 2 / 3 m², and north's too.
    fit = weighted_fit(zenith_and_ring(), np.ones(5))
    hpl_m, vpl_m = protection_levels(fit)
    assert vpl_m == pytest.approx(11.9182, abs=1e-4)  # 5.33 * 2.23607
    assert hpl_m == pytest.approx(4.8990, abs=1e-4)  # 6.0 * 0.81650
    assert protection_levels(fit, precision=False)[0] == pytest.approx(5.0459, abs=1e-4)  # 6.18 * 0.81650


def test_the_hpl_takes_the_major_axis_of_a_tilted_ellipse():
    # The eigenvalues of [[5, 4], [4, 5]] are 9 and 1.
    assert major_sigma_m(np.array([[5.0, 4.0], [4.0, 5.0]])) == pytest.approx(3)


def test_a_nearly_singular_geometry_has_no_levels():
    los_enu = zenith_and_ring()[1:]  # At one elevation, height and clock cannot be told apart.
    los_enu[0, 2] += 1e-7
    assert protection_levels(weighted_fit(los_enu, np.ones(4))) == (np.inf, np.inf)


def test_the_troposphere_sigma():
    # 0.12 m * 1.001 / sqrt(0.002001 + sin² E), and at 2° also * (1 + 0.015 * 2²).
    sigma_m = np.sqrt(budget.troposphere_var_m2(np.radians([90, 5, 2])))
    assert sigma_m == pytest.approx([0.12, 1.2262, 2.2442], abs=2e-4)


@pytest.mark.parametrize(
    ("airborne", "noise_m"),
    [("flat", 0.36), ("aad_a", 0.25094), ("aad_b", 0.12067)],  # 0.15 + 0.43 / e^1.449; 0.11 + 0.13 / e^2.5
)
def test_the_airborne_sigma_at_10_degrees(airborne, noise_m):
    multipath_m = 0.32498  # 0.13 + 0.53 / e
    var_m2 = budget.air_var_m2(np.radians([10.0]), ReceiverSettings(airborne=airborne))
    assert var_m2 == pytest.approx([noise_m**2 + multipath_m**2], rel=1e-4)


def test_the_sigma_of_a_satellite_overhead_has_all_four_parts():
    doubling = 28, {"slot": [1, 0], "diagonal": [0, 0, 0, 64]}
    store = store_of(schedule() | {8: doubling})
    overhead = circular_orbit(3, T0 + 20, 47.5, 12.5)
    terms = levels_at(store, overhead, ReceiverSettings(), PLACE_M, [T0 + 20]).satellites
    flt_m = 1.8844  # UDREI 5 and δUDRE: 0.91187 * (2 + 0.5 / 32), plus ε_fc = 0.0058 * (2 + 2)² / 2
    uire_m = 0.9249  # GIVEI 9: 0.91187, plus 13 s at 0.001 m/s
    tropo_m = 0.12
    air_m = 0.3828  # 0.36 and 0.13
    assert terms.sigma_m[0, 2] == pytest.approx(np.linalg.norm([flt_m, uire_m, tropo_m, air_m]), abs=3e-4)


def test_a_satellite_marked_dont_use_or_too_high_has_no_part_in_the_levels():
    places_deg = {1: (47.5, 12.5), 2: (67, 12.5), 3: (35, -10), 4: (35, 35), 5: (47.5, 30)}
    sky = concatenate([circular_orbit(prn, T0 + 20, *place) for prn, place in places_deg.items()])
    corrections = {4: long_term(slot=[[1, 2], [3, 4]]), 8: long_term(slot=[[5, 0], [0, 0]])}

    def vpl_m(fifth_udrei):
        udreis = [5, 5, 5, 5, fifth_udrei] + [14] * 8
        messages = schedule() | corrections | {1: prn_mask(*places_deg), 18: fast(0, udrei=udreis)}
        return levels_at(store_of(messages), sky, ReceiverSettings(), PLACE_M, [T0 + 20]).vpl_m[0]

    assert vpl_m(5) < vpl_m(11) < vpl_m(12) == vpl_m(15) < np.inf


def test_an_ephemeris_serves_only_within_its_fit_interval():
    sets = circular_orbit(3, T0, fit_s=14_400.0)
    assert sets.newest(T0 + np.array([7200.0, 7300.0]))[:, 2].tolist() == [0, NONE]


@pytest.mark.parametrize(("name", "val_m"), [("APV-I", 50), ("LPV-200", 35)])
def test_an_approach_needs_both_levels_within_the_alert_limits(name, val_m):
    hpl_m = np.array([40, 40.1, 40])
    vpl_m = np.array([val_m, val_m, val_m + 0.1])
    assert OPERATIONS[name].available(hpl_m, vpl_m).tolist() == [True, False, False]
