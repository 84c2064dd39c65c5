"""The check of each ephemeris against the one before, on circular orbits."""

import numpy as np
import pytest

from tests.master.networks import START_S, epochs_s, epochs_where
from tests.user.orbits import RADIUS_M, circular_orbit
from wad.master.measure.ephemeris_log import EphemerisLog
from wad.master.settings import IntegritySettings
from wad_core.arrays import concatenate

C_M_S = 299_792_458.0


def watched(**changes):
    """An hour of G01. A set with those changes is on air from epoch 10, and a sound one from epoch 40."""
    first = circular_orbit(1, START_S)
    second = circular_orbit(1, START_S, iode=8, transmit_s=START_S + 300, **changes)
    third = circular_orbit(1, START_S, iode=9, transmit_s=START_S + 1200)
    return EphemerisLog(concatenate([first, second, third]), IntegritySettings()).feed(epochs_s(120))[0]


@pytest.mark.parametrize(
    ("element", "per_metre"),
    [
        ("m0_rad", 1 / RADIUS_M),
        ("af0_s", 1 / C_M_S),
        ("af1_s_s", 1 / C_M_S / 7200),  # reaches its size when the fit interval ends
    ],
)
def test_a_set_over_8_m_from_the_last_is_refused_from_its_first_epoch(element, per_metre):
    assert not watched(**{element: 7.9 * per_metre}).refused.any()
    assert watched(**{element: 8.1 * per_metre}).refused[10:40, 0].all()


@pytest.mark.parametrize("fault", [{"health": 63}, {"af0_s": 1e-6}])
def test_a_refusal_outlasts_its_set_by_twelve_minutes(fault):
    # The set is corrected for two minutes after the next appears, and the hold is ten.
    assert epochs_where(watched(**fault).refused[:, 0]) == list(range(10, 64))


def test_a_large_ura_widens_the_limits_only_so_far():
    # URA counts up to 6.85 m: three times that for a set, and 4.42 times for a range.
    assert watched(ura_m=100.0, af0_s=20.6 / C_M_S).refused[10, 0]
    passed = watched(ura_m=100.0, af0_s=20.5 / C_M_S)
    assert not passed.refused[:40].any()
    assert passed.range_limit_m[[0, 20], 0] == pytest.approx([15, 30.277])


def test_a_new_set_is_corrected_two_minutes_after_it_appears():
    assert np.argmax(watched().row[:, 0] == 1) == 14
