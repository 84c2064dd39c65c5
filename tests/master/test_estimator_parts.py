"""That what each part of the estimator finds reaches the variances and verdicts that are broadcast.

Ten simulated minutes are run twice, the second time with one part's answer altered by a known amount.
"""

from dataclasses import replace

import numpy as np
import pytest

from tests.master.runs import at
from tests.simulate.worlds import NOISELESS, world
from wad.evaluate.runs.master_run import monitor_blocks, monitor_markers
from wad.master.estimate.bias_filter import BiasFilter
from wad.master.estimate.clock_orbit import ClockOrbit
from wad.master.estimator import Estimator
from wad.master.monitors.coordinates import CoordinateCheck
from wad.master.preprocessor import Preprocessor
from wad.master.settings import MasterSettings
from wad.simulate.fault_kinds import WrongCoordinates
from wad.simulate.faults import inject
from wad_core.arrays import concatenate


def estimated(dataset):
    estimator = Estimator(monitor_markers(dataset), dataset.ephemerides, MasterSettings())
    return concatenate([estimator.feed(block) for block in monitor_blocks(dataset)])


@pytest.fixture(scope="module")
def dataset():
    return world(hours=1 / 6, count=6, receivers=NOISELESS).dataset()


@pytest.fixture(scope="module")
def sound(dataset):
    return estimated(dataset)


@pytest.fixture(scope="module")
def sat(sound):
    """A satellite that all six stations use at the last epoch."""
    return np.flatnonzero(sound.range_weight[-1].all(axis=0))[0]


@pytest.fixture
def altered(dataset, monkeypatch):
    """`altered(Part, name=function)`: the estimates when that field of its answer is so changed."""

    def run(part, **changes):
        feed = part.feed

        def altered_feed(*arguments, **options):
            answer, *others = feed(*arguments, **options)
            fields = {name: change(getattr(answer, name)) for name, change in changes.items()}
            return replace(answer, **fields), *others

        monkeypatch.setattr(part, "feed", altered_feed)
        return estimated(dataset)

    return run


def range_var_m2(estimates, sat):
    """At the last epoch, along the stations' mean line of sight."""
    direction = np.append(estimates.centre_ecef[-1, sat], 1)
    return direction @ estimates.cov_m2[-1, sat] @ direction


def only(index, value):
    """A change that gives one station or satellite this value at every epoch."""
    return lambda values: np.where(np.arange(values.shape[-1]) == index, value, values)


def test_the_biases_variances_reach_the_range_and_the_delay(altered, sound, sat):
    found = altered(BiasFilter, satellite_var_m2=lambda m2: m2 + 4, sum_var_m2=lambda m2: m2 + 9)
    assert range_var_m2(found, sat) - range_var_m2(sound, sat) == pytest.approx(4)
    assert (found.delay_var_m2 - sound.delay_var_m2)[-1, 0, sat] == pytest.approx(9)


def test_a_shift_of_the_whole_network_counts_as_2_5_sigma_of_every_range(altered, sound, sat):
    found = altered(CoordinateCheck, network_m=lambda shift_m: np.hypot(shift_m, 5))
    assert range_var_m2(found, sat) - range_var_m2(sound, sat) == pytest.approx(2**2)


def test_a_misplaced_station_is_trusted_less(altered, sound, sat):
    # An offset of 3 m in an unknown direction has 9 / 3 m² along any line of sight.
    found = altered(CoordinateCheck, station_m=only(0, 3.0))
    assert 1 / found.range_weight[-1, 0, sat] - 1 / sound.range_weight[-1, 0, sat] == pytest.approx(3)


def test_a_station_that_is_set_aside_gives_neither_ranges_nor_delays(altered):
    found = altered(Preprocessor, set_aside=only(0, True))
    assert not found.range_weight[:, 0].any()
    assert np.isnan(found.delay_m[:, 0]).all()


def test_a_divergent_satellite_gives_no_delays(altered, sat):
    assert np.isnan(altered(Preprocessor, incoherent=only(sat, True)).delay_m[..., sat]).all()


def test_a_satellite_that_jumped_is_not_used(altered, sat):
    found = altered(Preprocessor, dont_use=only(sat, True))
    assert found.dont_use[:, sat].all()
    assert not found.range_weight[..., sat].any()


def test_a_satellite_out_of_range_is_not_used(altered, sat):
    found = altered(Preprocessor, error_m=lambda error_m: error_m + 100 * (np.arange(32) == sat))
    assert found.dont_use[-1, sat]


@pytest.mark.parametrize(
    ("passed", "failed", "monitored"), [(1, 0, False), (2, 0, True), (2, 1, False), (3, 1, True)]
)
def test_two_stations_monitor_a_satellite_and_three_outvote_another(altered, sat, passed, failed, monitored):
    station = np.arange(6)[:, None]
    found = altered(
        ClockOrbit,
        weight=lambda weight: weight * (station < passed),
        failed=lambda flags: flags | (station >= 6 - failed),
    )
    assert found.monitored[-1, sat] == monitored
    assert np.isnan(found.delay_m[-1, 5, sat]) == bool(failed)


def offsets(dataset, monkeypatch, stations, **offset_m):
    """What the coordinate check says last, when those stations are listed so far from their place."""
    answers = []
    feed = CoordinateCheck.feed

    def recording_feed(*arguments, **options):
        answers.append(feed(*arguments, **options))
        return answers[-1]

    monkeypatch.setattr(CoordinateCheck, "feed", recording_feed)
    estimated(inject(dataset, [WrongCoordinates(start=at(0), station=s.id, **offset_m) for s in stations]))
    return answers[-1][0]


def test_one_station_listed_10_m_off_is_measured(dataset, monkeypatch):
    found = offsets(dataset, monkeypatch, dataset.monitors[:1], east_m=10.0)
    assert found.station_m[-1] == pytest.approx([10, 0, 0, 0, 0, 0], abs=1)


def test_a_network_listed_40_m_too_low_is_measured(dataset, monkeypatch):
    found = offsets(dataset, monkeypatch, dataset.monitors, up_m=-40.0)
    assert found.network_m[-1] == pytest.approx(40, abs=4)
