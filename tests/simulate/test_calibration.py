"""The simulator against real days, and the slip screen against the real storm."""

import numpy as np
import pytest

from tests.simulate.worlds import whole
from tools.calibration import figures, twin
from wad.inputs.dataset import open_dataset
from wad_core.gnss.arcs import Screen
from wad_core.gnss.signals import WAVELENGTH_M, carrier_delay_m


def real(shared, day):
    return open_dataset([shared / "data" / day / "obs", shared / "data" / day / "nav"])


@pytest.fixture(scope="module")
def storm(shared):
    return real(shared, "storm-2003-303")


@pytest.mark.parametrize(("day", "scenario"), [("storm-2003-303", "storm"), ("geonet-2011-070", "quiet")])
def test_a_scenario_stays_near_its_real_day(shared, day, scenario):
    dataset = real(shared, day)
    runs = [figures(twin(dataset, scenario, seed)) for seed in (1, 2, 3)]
    for name, measured in figures(dataset).items():
        # The simulated storm is rough for more of its day than the real one, which is the harsher way.
        most = 2.1 if (scenario, name) == ("storm", "Scatter about a plane, median") else 1.5
        assert 1 / 1.5 < np.mean([run[name] for run in runs]) / measured < most, name


def screened(observed, carrier_m):
    unknown_rad = np.full(observed.code_m.shape[:2], np.nan)
    bands = observed.code_m[..., :2], carrier_m[..., :2], observed.lost_lock[..., :2]
    return Screen().feed(observed.time_s, *bands, unknown_rad)


@pytest.mark.parametrize("station_id", ["AMC2", "GARL"])
def test_arcs_live_through_the_real_storm(storm, station_id):
    observed = whole(storm, station_id)
    delay_m = carrier_delay_m(observed.carrier_m[..., 0], observed.carrier_m[..., 1])
    # Epochs that a fixed limit of 0.2 m would call slips, though the receiver kept its lock.
    fast = (np.abs(np.diff(delay_m, axis=0)) > 0.2) & ~observed.lost_lock[1:].any(axis=-1)
    assert fast.sum() > 1000
    assert screened(observed, observed.carrier_m).slipped[1:][fast].mean() < 0.03


def test_a_slip_in_the_real_storm_is_still_found(storm):
    observed = whole(storm, "AMC2")
    slips = np.arange(len(observed)) % 40 == 39
    carrier_m = observed.carrier_m.copy()
    carrier_m[..., 1] += 3 * WAVELENGTH_M[1] * np.cumsum(slips)[:, None]
    tracked = np.isfinite(carrier_m[slips, :, :2]).all(axis=-1)
    assert screened(observed, carrier_m).slipped[slips][tracked].mean() > 0.97
