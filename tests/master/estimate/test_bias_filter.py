"""The variances of the inter-frequency biases, worked by hand."""

from types import SimpleNamespace

import numpy as np
import pytest

from tests.master.networks import NAMES, epochs_s, in_view, overhead
from wad.master.estimate import bias_filter as biases
from wad.master.estimate.delay_model import DelayModel, delay_model
from wad.master.measure.geometry import Sites
from wad.master.settings import BiasSettings, MasterSettings
from wad_core.gnss.signals import N_GPS

STATIONS = 4
# Only the satellites' biases are unknown, each with 1 m². Four rays of 1 m² leave 1 / 5 m² of that.
SATELLITES_ONLY = BiasSettings(
    satellite_sigma_m=1.0,
    receiver_sigma_m=1e-6,
    satellite_walk_m=1e-9,
    receiver_walk_m=1e-9,
    plasmasphere_sigma_m=0.0,
)


def delays(epochs, value_m=0.0):
    return in_view(epochs, value_m, STATIONS)


def filtered(delay_m, settings=SATELLITES_ONLY, interval_s=300.0, **flags):
    epochs = len(delay_m)
    measured = SimpleNamespace(
        time_s=epochs_s(epochs, interval_s),
        delay_m=delay_m,
        delay_var_m2=delays(epochs, 1.0),
        incoherent=flags.get("incoherent", np.zeros((epochs, N_GPS), bool)),
        bias_changed=flags.get("bias_changed", np.zeros((epochs, STATIONS), bool)),
    )
    sites = Sites(np.tile([6378e3, 0, 0], (STATIONS, 1)))
    bias_filter = biases.BiasFilter(NAMES[:STATIONS], sites, MasterSettings(biases=settings))
    return bias_filter.feed(measured, overhead(epochs, STATIONS), np.zeros((epochs, N_GPS)))[0]


@pytest.fixture
def no_ionosphere(monkeypatch):
    """Delays are then the biases plus independent noise."""

    def noise_alone(up, los_ecef, slant_m, var_m2, station, range_m, settings):
        return DelayModel(np.zeros((len(var_m2), 2)), np.diag(var_m2), level_m=1.0)

    monkeypatch.setattr(biases, "delay_model", noise_alone)


def test_the_variances_before_any_delay_and_a_day_later():
    found = filtered(delays(2, np.nan), BiasSettings(), interval_s=86_400.0)
    # 0.7 m about the mean of 32, which users' clocks take, and 0.3 m of plasmasphere.
    assert found.satellite_var_m2[0, 0] == pytest.approx(0.49 * 31 / 32 + 0.09)
    assert found.sum_var_m2[:, 0, 0] == pytest.approx([100.49, 100.49 + 0.3**2 + 0.05**2])


def test_a_code_step_or_a_divergence_makes_a_bias_unknown_again():
    bias_changed = np.arange(STATIONS)[None] == 0
    incoherent = np.arange(N_GPS)[None] == 0
    found = filtered(delays(1, np.nan), BiasSettings(), bias_changed=bias_changed, incoherent=incoherent)
    assert found.sum_var_m2[0, :2, :2].ravel() == pytest.approx([300.49, 200.49, 200.49, 100.49])


def test_a_later_update_counts_as_a_share_of_the_first(no_ionosphere):
    # Errors last 1800 s, so 300 s are worth 1 / 12.
    assert filtered(delays(2)).sum_var_m2[:, 0, 0] == pytest.approx([1 / 5, 1 / (5 + 4 / 12)])


def test_a_rough_ionosphere_weakens_the_update(no_ionosphere):
    # 32 residuals of 2 sigma, which no bias explains, have a chi-square of 128 for 28 degrees of freedom.
    signs = (-1) ** (np.arange(STATIONS)[:, None] + np.arange(8))
    assert filtered(delays(1, 2.0 * signs)).sum_var_m2[0, 0, 0] == pytest.approx(1 / (1 + 4 * 28 / 128))


def test_a_satellites_bias_far_from_its_tgd_is_doubted(no_ionosphere):
    delay_m = delays(1)
    delay_m[..., 0] += 4
    formal_m2 = 0.2 * 7 / 8  # about the mean of the eight in view
    doubt_m2 = (4**2 - 2.5**2 * 1.25) / 4  # The change has a variance of 1 + 1 / 4.
    leak_m2 = (3.2 / 2) ** 2  # The estimate is 4 / 5 of the change.
    assert filtered(delay_m).satellite_var_m2[0, 0] == pytest.approx(formal_m2 + doubt_m2 + leak_m2)


def test_a_change_beyond_six_sigma_teaches_the_filter_nothing(no_ionosphere):
    delay_m = delays(1)
    delay_m[..., :1] += 6.8  # 6 * sqrt(1.25) is 6.71 m
    assert filtered(delay_m).satellite_m[0, 0] == pytest.approx(0, abs=1e-6)


def test_a_stations_delays_that_all_move_are_doubted(no_ionosphere):
    # Each of its eight rays is tested against a satellite known to 1 / 4 m², so their mean has 1.25 / 8 m².
    delay_m = delays(1)
    delay_m[:, 0] += 2
    doubting_m2, other_m2 = filtered(delay_m).receiver_var_m2[0, :2]
    assert doubting_m2 - other_m2 == pytest.approx((2**2 - 2.5**2 * 1.25 / 8) / 4)


def test_the_ionosphere_is_part_of_a_delays_variance():
    up = np.array([[0.0, 0.0, 1.0]])
    model = delay_model(up, up, np.array([10.0]), np.array([2.0]), np.zeros(1, np.int64), 3_000e3)
    rough_m2 = 1.01 * (0.25 + 0.05 * 10) ** 2
    smooth_m2 = (0.25 * 10) ** 2
    plane_m2 = (1.5 * 10) ** 2 + 10**2
    plasmasphere_m2 = 0.2**2
    assert model.cov_m2.item() == pytest.approx(2 + rough_m2 + smooth_m2 + plane_m2 + plasmasphere_m2)
