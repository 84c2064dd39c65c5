"""The code noise of another form than the master station assumes."""

from dataclasses import replace

import numpy as np
import pytest

from tests.simulate.worlds import NOISELESS, whole, world
from wad.simulate.noise import student_t
from wad.simulate.scenario import HeavyTailedCode, load_scenario
from wad_core.errors import InputError

ENABLED = HeavyTailedCode(enabled=True)


def test_normal_quantiles_become_those_of_students_t():
    # Tables of t with 4 degrees of freedom, at 97.5 % and 99.95 %: 2.776 and 8.610. Its variance is 2.
    values = student_t(np.array([0, 1.95996, -3.29053]), 4)
    assert values * np.sqrt(2) == pytest.approx([0, 2.776, -8.610], abs=1e-3)


def test_the_codes_have_the_stated_sigma_tails_and_memory():
    receivers = replace(NOISELESS, site_factor=(1.0, 1.0))
    clean = world(hours=12, receivers=receivers)
    rough = world(hours=12, receivers=receivers, heavy_tailed_code=ENABLED)
    before, after = whole(clean), whole(rough)
    np.testing.assert_array_equal(after.carrier_m, before.carrier_m)

    rays = clean.sites["0128"].rays(before.time_s)
    sin_elevation = np.sin(rays.spread(rays.elevation_rad))[..., None]
    error = (after.code_m - before.code_m)[..., :2] / (0.25 / sin_elevation**0.6)
    assert np.nanstd(error) == pytest.approx(1, abs=0.1)
    # Beyond 4 sigma lie 0.48 % of this t, and 0.006 % of a Gaussian.
    assert 0.002 < np.mean(np.abs(error[np.isfinite(error)]) > 4) < 0.01
    # After two minutes the white 30 % of the variance is new, and the multipath is much the same.
    assert np.nanmean(error[4:] * error[:-4]) / np.nanvar(error) == pytest.approx(0.67, abs=0.07)


def test_the_option_changes_the_checksum_only_when_it_is_on():
    released = "cbbcb795f1c5fdf79e0da14314f76d6e4da72ae0d071605f21a5b74367962d9e"  # from wad 0.1.0
    assert world().fingerprint == released
    assert world(heavy_tailed_code=ENABLED).fingerprint != released


def test_a_scenario_file_turns_it_on(tmp_path):
    path = tmp_path / "rough.toml"
    path.write_text('base = "storm"\n[heavy_tailed_code]\nenabled = true\n')
    assert load_scenario(path) == replace(load_scenario("storm"), heavy_tailed_code=ENABLED)
    path.write_text("[heavy_tailed_code]\nenabled = true\ndegrees_of_freedom = 2\n")
    with pytest.raises(InputError, match="degrees_of_freedom must be above 2"):
        load_scenario(path)
