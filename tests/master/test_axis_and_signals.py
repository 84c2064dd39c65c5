"""The estimator on other satellite axes and signal pairs, and its ionosphere-free solution. All simulated."""

from dataclasses import fields, replace

import numpy as np
import pytest

from tests.simulate.worlds import world
from wad.evaluate.runs.master_run import monitor_markers
from wad.master.estimate.bias_filter import BiasFilter
from wad.master.estimator import Estimator
from wad.master.settings import MasterSettings
from wad.master.station import MasterStation
from wad_core.arrays import concatenate, dot
from wad_core.errors import InputError
from wad_core.gnss.orbits import along, satellite_state
from wad_core.gnss.satellites import GPS, SatelliteAxis, System
from wad_core.gnss.signals import C_M_S, L1_L2, L1_L5

WITH_GALILEO = SatelliteAxis(((System.GPS, 32), (System.GALILEO, 36)))
GAMMA = {L1_L2: (154 / 120) ** 2, L1_L5: (154 / 115) ** 2}  # the carriers are multiples of 10.23 MHz


@pytest.fixture(scope="module")
def simulation():
    return world("active", hours=3, count=8, seed=3)


@pytest.fixture(scope="module")
def dataset(simulation):
    return simulation.dataset()


def estimated(dataset, satellites=GPS, signals=L1_L2):
    monitors = monitor_markers(dataset)
    estimator = Estimator(monitors, dataset.ephemerides, MasterSettings(), satellites, signals)
    return concatenate([estimator.feed(block) for block in dataset.blocks(720, satellites, signals)])


@pytest.fixture(scope="module")
def by_pair(dataset):
    return {signals: estimated(dataset, signals=signals) for signals in GAMMA}


def test_empty_places_change_nothing_for_gps(dataset, by_pair):
    narrow = by_pair[L1_L2]
    wide = estimated(dataset, WITH_GALILEO)
    assert narrow.monitored.sum() > 2000
    assert not wide.monitored[:, 32:].any()
    assert wide.events == narrow.events
    # The first three epochs level no arc, and the biases' unused variances are then about all places' mean.
    assert np.isnan(narrow.delay_m[:3]).all()
    for field in fields(narrow):
        expected = getattr(narrow, field.name)
        if isinstance(expected, np.ndarray):
            found = getattr(wide, field.name)[tuple(map(slice, expected.shape))]
            np.testing.assert_allclose(found[3:], expected[3:], rtol=1e-6, atol=1e-6, err_msg=field.name)
    assert wide.pierce_points(-1).prn.tolist() == narrow.pierce_points(-1).prn.tolist()


def test_delays_from_l1_and_l5_are_as_good_as_their_variance_says(simulation, dataset, by_pair):
    estimates = by_pair[L1_L5]
    true_m = np.stack([simulation.slant_delay_m(each.id, estimates.time_s) for each in dataset.monitors], 1)
    error_m = estimates.delay_m - true_m
    assert np.isfinite(error_m).sum() > 0.95 * np.isfinite(by_pair[L1_L2].delay_m).sum()
    assert np.sqrt(np.nanmean(error_m**2)) < 0.7  # the limits of L1/L2
    assert 0.6 < np.sqrt(np.nanmean(error_m**2 / estimates.delay_var_m2)) < 1.0
    assert not estimates.dont_use.any()


def true_errors_m(simulation, estimates):
    """(epoch, satellite, 4) for the ionosphere-free combination of the estimates' pair."""
    true_ecef_m, true_clock_s = simulation.satellites(estimates.time_s)
    ecef_m, clock_s = satellite_state(estimates.ephemerides, estimates.row, estimates.time_s[:, None])
    # With b the second code's delay beyond L1's, the combination is ρ₁ - b / (γ - 1).
    bias_m = simulation.biases.satellite_m
    beyond_l1_m = bias_m[:, estimates.signals.band] - bias_m[:, 0]
    clock_m = C_M_S * (clock_s - true_clock_s) - beyond_l1_m / (GAMMA[estimates.signals] - 1)
    return np.concatenate([true_ecef_m - ecef_m, clock_m[..., None]], axis=-1)


def seen_from_first_station(estimates, error_m):
    """Range errors (epoch, satellite) after the first hour, less their mean, which a user's clock takes."""
    range_m = along(estimates.los_ecef[:, 0], error_m)
    range_m = np.where(estimates.range_weight.all(axis=1), range_m, np.nan)[120:]
    range_m = range_m[np.isfinite(range_m).any(axis=1)]
    return range_m - np.nanmean(range_m, axis=1, keepdims=True)


def rms(values):
    return np.sqrt(np.nanmean(values**2))


@pytest.mark.parametrize("signals", GAMMA, ids=str)
def test_the_ionosphere_free_errors_are_the_true_ones(simulation, by_pair, signals):
    estimates = by_pair[signals]
    solution = estimates.ionosphere_free()
    true_m = true_errors_m(simulation, estimates)
    missed_m = seen_from_first_station(estimates, solution.error_m - true_m)
    missed_by_l1_m = seen_from_first_station(estimates, estimates.error_m - true_m)
    assert np.isfinite(missed_m).sum() > 1000
    assert rms(missed_m) < 0.3
    assert rms(missed_by_l1_m) > 3 * rms(missed_m)

    # Every station as a user, down to the mask.
    range_m = along(estimates.los_ecef, (solution.error_m - true_m)[:, None])
    range_m = np.where(estimates.range_weight > 0, range_m, np.nan)[10:]
    range_m -= np.nanmedian(range_m, axis=(1, 2), keepdims=True)
    direction = np.concatenate([estimates.los_ecef, np.ones_like(estimates.los_ecef[..., :1])], axis=-1)
    var_m2 = dot(direction, dot(solution.cov_m2[:, None], direction[..., None, :]))[10:]
    assert np.nanmax(np.abs(range_m) / np.sqrt(var_m2)) < 3


def test_a_wrong_inter_frequency_bias_does_not_reach_the_ionosphere_free_ranges(
    dataset, by_pair, monkeypatch
):
    feed = BiasFilter.feed

    def spoilt_feed(*arguments):
        biases, events = feed(*arguments)
        wrong_m = biases.satellite_m + 2.0 * (-1) ** np.arange(32)
        return replace(biases, satellite_m=wrong_m, satellite_var_m2=biases.satellite_var_m2 + 4), events

    monkeypatch.setattr(BiasFilter, "feed", spoilt_feed)
    sound = by_pair[L1_L2]
    spoilt = estimated(dataset)
    moved_m = spoilt.ionosphere_free().error_m - sound.ionosphere_free().error_m
    assert rms(seen_from_first_station(sound, spoilt.error_m - sound.error_m)) > 1.5
    assert np.nanmax(np.abs(seen_from_first_station(sound, moved_m))) < 0.05

    # Along the stations' mean line of sight, only L1's variance has grown by the 4 m².
    centre = np.concatenate([sound.centre_ecef, np.ones_like(sound.centre_ecef[..., :1])], axis=-1)

    def gained_m2(before, after):
        return dot(centre, dot(after.cov_m2 - before.cov_m2, centre[..., None, :]))[sound.monitored]

    assert gained_m2(sound, spoilt) == pytest.approx(4, abs=1e-3)
    assert gained_m2(sound.ionosphere_free(), spoilt.ionosphere_free()) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("satellites", "signals", "message"),
    [
        (WITH_GALILEO, L1_L2, r"satellites G01-G32 \+ E01-E36, but G01-G32 are expected"),
        (GPS, L1_L5, "signals L1/L5, but L1/L2 are expected"),
    ],
)
def test_a_block_of_other_satellites_or_signals_is_refused(dataset, satellites, signals, message):
    other = next(dataset.blocks(2, satellites, signals))
    with pytest.raises(InputError, match=message):
        Estimator(monitor_markers(dataset), dataset.ephemerides, MasterSettings()).feed(other)

    master = MasterStation(monitor_markers(dataset), dataset.ephemerides)
    with pytest.raises(InputError, match=message):
        master.feed(other)
    # The refused epochs do not count as given.
    assert "repeated_epoch" not in [event.kind for event in master.feed(next(dataset.blocks(2))).events]


def test_arrays_that_do_not_fit_their_axis_are_refused(dataset):
    block = replace(next(dataset.blocks(2, WITH_GALILEO)), satellites=GPS)
    with pytest.raises(InputError, match=r"code_m has the shape \(2, 6, 68, 2\)"):
        MasterStation(monitor_markers(dataset), dataset.ephemerides).feed(block)
