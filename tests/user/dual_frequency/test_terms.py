"""How the dual-frequency receiver fills the error model of Walter, Blanch and Enge, worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

from tests.user.orbits import circular_orbit
from tests.user.receiver.test_levels import PLACE_M, zenith_and_ring
from tests.user.streams import T0, schedule, store_of
from wad_core.arrays import take
from wad_user.dual_frequency.errors import range_errors
from wad_user.dual_frequency.model import DualFrequency
from wad_user.dual_frequency.settings import DualFrequencySettings
from wad_user.reasons import Reason
from wad_user.receiver import levels_at
from wad_user.receiver.protection import CLOCK
from wad_user.settings import ReceiverSettings

L1_L2 = DualFrequencySettings(signals="l1l2")
NOISE_GAIN = 8.8700  # (γ² + 1) / (γ - 1)², with γ = (154 / 120)²
SETTLED_VAR_M2 = 2.2327  # σ_flt 0.9583², troposphere 0.12², and 8.87 * (0.36² + 0.13²)
RAW_CODE_VAR_M2 = 0.040597  # (0.2 + 0.6 / e⁶)²


def overhead(**settings):
    """The model, and its terms (1 epoch, 1 satellite) for a satellite at the zenith."""
    receiver = ReceiverSettings(**settings)
    orbit = circular_orbit(3, T0 + 20, 47.5, 12.5)
    model = DualFrequency(receiver, L1_L2, orbit)
    terms = levels_at(store_of(schedule()), orbit, receiver, PLACE_M, [T0 + 20], model).satellites
    return model, take(terms, np.s_[:, 2:3])


def weighting_var_m2(model, terms):
    return 1 / model.fit(terms).weighted_geometry[0, 0, CLOCK]


def test_the_combination_multiplies_the_airborne_variance():
    assert weighting_var_m2(*overhead()) == pytest.approx(SETTLED_VAR_M2, abs=1e-3)


@pytest.mark.parametrize(
    ("smoothing_s", "age_s", "share"),
    # exp(-2 * age / 100 s), at most the filter's; and 4² for a code that may not have been screened
    [(100, 0, 16.0), (0, 0, 1.0), (100, 50, 0.36788), (50, 1000, 0.36788)],
)
def test_a_young_or_short_filter_keeps_part_of_the_raw_variance(smoothing_s, age_s, share):
    model, terms = overhead(smoothing_s=smoothing_s)
    young = replace(terms, smoothed_s=np.array([[float(age_s)]]))
    expected_m2 = SETTLED_VAR_M2 + NOISE_GAIN * share * RAW_CODE_VAR_M2
    assert weighting_var_m2(model, young) == pytest.approx(expected_m2, abs=1e-3)


def test_the_fault_free_variance_also_knows_of_a_young_filter():
    zenith_rad, one = np.radians([90.0]), np.ones(1)
    errors = range_errors(zenith_rad, one, one, one, L1_L2, unsettled_var_m2=1.0)
    assert errors.fault_free_var_m2 == pytest.approx([0.3**2 + 0.05**2 + NOISE_GAIN * 1.01], rel=1e-4)


def test_a_satellite_that_the_messages_forbid_has_no_weight():
    model, terms = overhead()
    forbidden = replace(terms, reason=np.array([[Reason.UDREI_TOO_HIGH]]))
    assert not model.fit(forbidden).weighted_geometry.any()


def test_the_vpl_of_five_equal_ranges():
    # The gains are -2 and four of 1/2: their squares sum to 5, and their sizes to 4.
    model, terms = overhead()
    five = replace(take(terms, np.s_[:, [0] * 5]), los_enu=zenith_and_ring()[None])
    sigma_m = 0.40747  # fault-free: (0.3 * 0.91187)² + 0.05² + 8.87 * 0.1²
    bias_m = 2.19116  # nominal 0.5, group delay 0.3, and P1-C1 0.9 / 0.64694
    fault_m = 5.10757  # 5.33 * 0.95827
    _, vpl_m = model.protection_levels(model.fit(five), five)
    assert vpl_m == pytest.approx([3.5 * np.sqrt(5) * sigma_m + 4 * bias_m + 2 * fault_m], abs=0.01)
