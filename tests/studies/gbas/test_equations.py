"""Equation numbers are those of Suzuki, Pullen, Enge and Ono. Expected values are worked by hand."""

import numpy as np
import pytest

from wad.settings.gbas import GbasSettings
from wad.studies.gbas.airborne import ionosphere_sigma_m, troposphere_sigma_m, vpl_h0_m
from wad.studies.gbas.error_model import designator_sigma_m
from wad_user.dual_frequency.smoothing import Smoothing
from wad_user.receiver.protection import weighted_fit

PAPER = GbasSettings()


@pytest.mark.parametrize(
    ("kind", "zenith_m"), [("sfcs", 0.004 * (10 + 14)), ("dfree", 0.004 * 10), ("ifree", 0)]
)
def test_ionosphere_term(kind, zenith_m):
    # (14) at 10 km; 2 τ v = 14 km. At 30 degrees the obliquity is 1 / sqrt(1 - (0.94798 cos 30)²) = 1.7514.
    sigma_m = ionosphere_sigma_m(Smoothing(kind), np.radians([90.0, 30.0]), np.array(10_000.0), PAPER)
    assert sigma_m == pytest.approx([zenith_m, 1.7514 * zenith_m], rel=1e-4)


def test_troposphere_term():
    # 40 km at 1 mm/km, and 1 km of height at 30 mm/km: 50 mm.
    assert troposphere_sigma_m(np.radians([90.0]), 40_000.0, -1000.0, PAPER) == pytest.approx(0.05, rel=1e-4)


def test_vpl_of_a_ring_and_the_zenith():
    # Height is twice the difference between the ring's mean and the zenith: s = (2/3, 2/3, 2/3, -2).
    azimuth_rad = np.radians([0, 120, 240])
    ring = np.column_stack(
        [np.sin(azimuth_rad) * 0.75**0.5, np.cos(azimuth_rad) * 0.75**0.5, np.full(3, 0.5)]
    )
    var_m2 = np.array([[0.25, 0.25, 0.25, 0.04], [0.25, 0.25, 0.25, np.inf]])
    vpl_m = vpl_h0_m(weighted_fit(np.vstack([ring, [0, 0, 1]]), var_m2), PAPER)
    assert vpl_m == pytest.approx([5.847 * (3 * 4 / 9 * 0.25 + 4 * 0.04) ** 0.5, np.inf])  # (12)


@pytest.mark.parametrize(
    ("designator", "elevation_deg", "own_m", "common_m"),
    [
        ("A", 14.3, 1.1070, 0.08),
        ("B", 15.5, 0.5536, 0.08),
        ("C", 35.0, 0.24, 0.04),
        ("C", 46.5, 0.1918, 0.04),
    ],
)
def test_ground_designators(designator, elevation_deg, own_m, common_m):
    # ICAO Annex 10, Table B-74, at one or three decay angles.
    sigma_m = designator_sigma_m(designator, np.array(elevation_deg))
    assert sigma_m == pytest.approx(np.hypot(own_m, common_m), abs=1e-4)


@pytest.mark.parametrize(
    "bad",
    [
        {"signals": "l2"},
        {"smoothing_s": 0.0},
        {"speed_m_s": -1.0},
        {"mask_deg": 60.0},
        {"sigma_vig_mm_km": 1e300},
    ],
)
def test_bad_settings_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        GbasSettings(**bad)
