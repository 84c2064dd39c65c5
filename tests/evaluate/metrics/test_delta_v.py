"""δv from a user's own data, against the simulator's truth and a broadcast whose error is known."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from wad.evaluate.metrics.delta_v import DeltaV
from wad.inputs.stations import load_stations
from wad.simulate.scenario import load_scenario
from wad.simulate.world import Simulation
from wad_core.arrays import concatenate, take
from wad_core.gnss.frames import elevation_azimuth, enu_axes_at
from wad_core.gnss.orbits import line_of_sight
from wad_core.gnss.signals import L2
from wad_core.gnss.time import parse_iso
from wad_core.sbas.grid import obliquity
from wad_user.reasons import Reason

USER, SIGMA_UIVE_M = "0030", 0.5


class Heard(SimpleNamespace):
    """As much of a Solution as δv reads."""

    def __len__(self):
        return len(self.time_s)


@pytest.fixture(scope="module")
def world():
    return Simulation(
        load_stations("geonet"), load_scenario("quiet"), parse_iso("2024-03-20"), 36 * 3600, seed=5
    )


@pytest.fixture(scope="module")
def day(world):
    return take(concatenate(list(world.observations(USER))), slice(2880))


def heard(world, time_s, error_m):
    """A broadcast that is short of the truth by `error_m`, vertically."""
    place_m = world.sites[USER].ecef_m
    los_enu = line_of_sight(world.satellites(time_s)[0], place_m)[1] @ enu_axes_at(place_m).T
    elevation_rad, azimuth_rad = elevation_azimuth(los_enu)
    factor = obliquity(elevation_rad)
    terms = SimpleNamespace(
        reason=np.where(elevation_rad > np.radians(5), Reason.USED, Reason.BELOW_MASK),
        elevation_rad=elevation_rad,
        azimuth_rad=azimuth_rad,
        obliquity=factor,
        iono_m=world.slant_delay_m(USER, time_s) - error_m * factor,
        sigma_uire_m=SIGMA_UIVE_M * factor,
    )
    return Heard(time_s=time_s, satellites=terms)


def measure(world, stretches, error_m=0.0, truth=None):
    meter = DeltaV(USER, world.ephemerides, truth)
    parts = [meter.add(each, heard(world, each.time_s, error_m)) for each in stretches]
    return concatenate([*parts, meter.finish()]), meter.summary()


def test_with_the_truth_it_is_the_error_over_sigma(world, day):
    residuals, summary = measure(world, [take(day, slice(100))], error_m=-3.0, truth=world)
    assert residuals.delta_v == pytest.approx(-6.0)
    assert summary["max_delta_v"] == 6.0
    assert summary["delta_v"]["above_limit"] == len(residuals) > 500


def test_own_data_recover_the_truth_over_several_batches(world):
    residuals, summary = measure(world, world.observations(USER), error_m=2.0)
    assert abs(residuals.residual_m.mean() - 2) < 0.4  # the plasmasphere passes for a bias
    assert residuals.residual_m.std() < 0.25
    assert summary["delta_v"]["unmeasured"] < 0.03 * len(residuals)
    assert (np.diff(residuals.time_s) >= 0).all() and residuals.time_s[-1] == world.end_s


def test_the_receivers_bias_is_removed(world, day):
    before, first = measure(world, [day])
    code_m = day.code_m.copy()
    code_m[..., L2] += 6.469  # by hand: 10 m of L1 delay, as γ - 1 is 0.6469
    after, second = measure(world, [replace(day, code_m=code_m)])
    assert after.residual_m == pytest.approx(before.residual_m, abs=0.01)
    assert second["delta_v"]["receiver_bias_m"] - first["delta_v"]["receiver_bias_m"] == pytest.approx(
        10, abs=0.01
    )


def test_code_outliers_are_counted_but_a_huge_residual_is_never_screened(world, day):
    clean, first = measure(world, [day])
    code_m, tracked = day.code_m.copy(), np.isfinite(day.code_m[::200, :, L2])
    code_m[::200, :, L2] += 100.0 * (tracked.cumsum(axis=1) == 1)
    error_m = np.where(np.arange(2880) == 1500, 40.0, 0.0)[:, None]
    residuals, summary = measure(world, [replace(day, code_m=code_m)], error_m)
    assert 10 <= summary["delta_v"]["outliers"] - first["delta_v"]["outliers"] <= 15
    assert summary["max_delta_v"] == pytest.approx(40 / SIGMA_UIVE_M, abs=1.5)
    assert (
        np.abs(residuals.residual_m[residuals.time_s != day.time_s[1500]]).max()
        < np.abs(clean.residual_m).max() + 0.2
    )


def test_too_little_data_give_no_figure(world, day):
    single = replace(day, carrier_m=day.carrier_m * [1, np.nan, 1], code_m=day.code_m * [1, np.nan, 1])
    for observations in (single, take(day, slice(20)), take(day, slice(1))):
        residuals, summary = measure(world, [observations])
        assert len(residuals) == 0 and summary["max_delta_v"] is None
        assert summary["delta_v"]["unmeasured"] > 0
