"""The filters against truth that they never see: the simulator's, and the IGS's."""

import numpy as np

from tests.simulate.worlds import world
from wad.evaluate.runs.master_run import monitor_blocks, monitor_markers
from wad.inputs.dataset import open_dataset
from wad.master.estimator import Estimator
from wad.master.settings import MasterSettings
from wad_core.arrays import concatenate
from wad_core.formats.products import read_code_biases
from wad_core.gnss.signals import C_M_S


def estimates_of(dataset):
    estimator = Estimator(monitor_markers(dataset), dataset.ephemerides, MasterSettings())
    return concatenate([estimator.feed(block) for block in monitor_blocks(dataset)])


def test_slant_delays_are_as_good_as_their_variance_says():
    simulation = world("active", hours=8, count=11, seed=3)
    dataset = simulation.dataset()
    estimates = estimates_of(dataset)
    true_m = np.stack([simulation.slant_delay_m(each.id, estimates.time_s) for each in dataset.monitors], 1)
    sigmas = (estimates.delay_m - true_m) / np.sqrt(estimates.delay_var_m2)
    assert 0.6 < np.sqrt(np.nanmean(sigmas**2)) < 1.0  # above 1 the variance would be too small
    assert np.sqrt(np.nanmean((estimates.delay_m - true_m) ** 2)) < 0.7


def test_satellite_biases_find_what_c_a_differs_from_p_y(europe):
    dataset = open_dataset([europe], europe / "stations.csv")
    estimates = estimates_of(dataset)
    late = estimates.monitored & (np.arange(2880) >= 1440)[:, None]
    beyond_tgd_m = estimates.satellite_bias_m - C_M_S * dataset.ephemerides.tgd_s[estimates.row]
    seen = late.sum(axis=0) > 120
    found_m = np.where(late, beyond_tgd_m, 0).sum(axis=0)[seen] / late.sum(axis=0)[seen]
    # CODE's monthly P1-C1 biases; 1.546 is 1 / (γ - 1).
    published_m = 1.546 * read_code_biases(europe / "products" / "P1C11601.DCB")[seen]
    assert seen.sum() > 20
    assert np.std(found_m - published_m) < 0.5 * np.std(published_m)
