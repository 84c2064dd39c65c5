"""Screening, levelling and the monitors that need no filter, worked by hand at the zenith.

One code there has a sigma of 0.2 + 0.6 / e⁶ = 0.20149 m. Epochs are 30 s apart.
"""

import numpy as np
import pytest

from tests.master.networks import NAMES, epochs_s, epochs_where, in_view, overhead, sound_sets
from wad.master.measure.measurements import range_var_m2
from wad.master.monitors.code_carrier import undetected_var_m2
from wad.master.monitors.lost_lock import LockMonitor
from wad.master.preprocessor import Preprocessor
from wad.master.settings import MasterSettings, MeasurementSettings
from wad_core.gnss.observations import NetworkBlock

CODE_VAR_M2 = 0.040597
NOISE_GAIN = 8.8700  # of the ionosphere-free combination: (γ² + 1) / (γ - 1)², with γ = (154 / 120)²
DELAY_GAIN = 4.7786  # of the delay: 2 / (γ - 1)²
GAMMA = np.array([1, (154 / 120) ** 2])


class Network:
    """Signals are (epoch, station, satellite, band), for a test to alter before it calls `measured`."""

    def __init__(self, epochs=64):
        self.time_s = epochs_s(epochs)
        self.code_m = np.stack([in_view(epochs)] * 2, axis=-1)
        self.carrier_m = self.code_m.copy()
        self.lost_lock = np.zeros(self.code_m.shape, bool)
        self.sight = overhead(epochs)
        self.sets = sound_sets(epochs)

    def move(self, where, size_m):
        self.code_m[where] += size_m
        self.carrier_m[where] += size_m

    def measured(self, **settings):
        shape = self.code_m.shape[:2]
        block = NetworkBlock(
            self.time_s, np.zeros(shape), self.code_m, self.carrier_m, self.lost_lock, np.zeros((*shape, 3))
        )
        master = MasterSettings(measurements=MeasurementSettings(**settings))
        return Preprocessor(NAMES, master).feed(block, self.sight, self.sets)[0]

    def new_arcs(self, station=0, sat=0):
        """The epochs, after the first, at which an arc starts."""
        return [1 + epoch for epoch in epochs_where(np.diff(self.measured().arc[:, station, sat]))]


def test_the_variance_of_a_range():
    # A zenith delay of 0.05 m, mapped four times, and a floor of 0.2 m.
    var_m2 = range_var_m2(np.ones(1), np.array([4.0]), MeasurementSettings())
    assert var_m2 == pytest.approx([NOISE_GAIN + 0.2**2 + 0.2**2], abs=1e-3)


def test_the_variance_of_a_level_after_half_an_hour():
    # Sixty codes count as ten, since multipath lasts 180 s, and one more. The floor is 0.06 m.
    # These codes have no noise, which must earn nothing: the receiver may be smoothing them.
    level_m2 = 0.06**2 + CODE_VAR_M2 / 11
    measured = Network().measured()
    assert measured.delay_var_m2[62, 0, 0] == pytest.approx(DELAY_GAIN * level_m2, rel=1e-3)
    assert measured.error_var_m2[62, 0, 0] == pytest.approx(NOISE_GAIN * level_m2 + 0.0425, rel=1e-3)
    assert measured.code_var_m2[62, 0, 0] == pytest.approx(CODE_VAR_M2 / 2, rel=1e-3)


def test_a_code_at_15_degrees_is_noisier():
    network = Network(4)
    network.sight.elevation_rad[..., 0] = np.radians(15)
    assert network.measured().code_var_m2[3, 0, 0] == pytest.approx(0.42073**2, rel=1e-3)  # 0.2 + 0.6 / e


def test_a_noisy_receiver_widens_its_own_variances():
    # Three sigma of noise is nine times the variance. 1800 codes have shown it, against a prior worth 50.
    network = Network(240)
    signs = (-1) ** (np.arange(240)[:, None] + np.arange(32))
    network.code_m[:, 0] += 3 * 0.20149 * signs[..., None]
    noisy_m2, quiet_m2 = network.measured().delay_var_m2[-1, :2, 0]
    assert noisy_m2 / quiet_m2 == pytest.approx((9 * 1800 + 50) / 1850, rel=0.02)


@pytest.mark.parametrize("kind", ["levelled", "code"])
@pytest.mark.parametrize(("size_m", "left_out"), [(1.40, False), (1.42, True)])  # seven sigma is 1.410 m
def test_a_code_beyond_seven_sigma_is_left_out(kind, size_m, left_out):
    network = Network()
    network.code_m[20, 0, 0, 1] += size_m
    assert np.isnan(network.measured(kind=kind).error_m[20, 0, 0]) == left_out


def test_a_range_below_the_mask_is_left_out():
    network = Network()
    network.sight.elevation_rad[..., :2] = np.radians([4.9, 5.1])
    assert np.isnan(network.measured().error_m[20, 0, :2]).tolist() == [True, False]


def test_a_flagged_loss_of_lock_ends_an_arc():
    network = Network()
    network.lost_lock[20, 0, 0, 1] = True
    assert network.new_arcs() == [20]


def test_a_gap_of_over_90_s_ends_an_arc():
    network = Network()
    network.time_s[20:] += 60
    network.time_s[40:] += 61
    assert network.new_arcs() == [40]


def test_a_code_that_stays_off_ends_its_arc_at_the_second_epoch():
    network = Network()
    network.code_m[20:, 0, 0] += 5
    assert network.new_arcs() == [21]


def test_a_slip_that_moves_only_the_delay_ends_an_arc():
    # The limit is 0.2 m of delay. This slip leaves the ionosphere-free carrier as it was.
    network = Network()
    network.carrier_m[20:, 0, 0] += 0.21 * GAMMA
    network.carrier_m[20:, 0, 1] += 0.19 * GAMMA
    assert network.new_arcs(sat=0)[:1] == [20]
    assert network.new_arcs(sat=1) == []


def test_a_slip_that_leaves_the_delay_as_it_was_ends_an_arc():
    # The limit is 0.3 m of the ionosphere-free carrier, against the other stations.
    network = Network()
    network.carrier_m[20:, 0, 0] += 0.31
    network.carrier_m[20:, 0, 1] += 0.29
    assert network.new_arcs(sat=0) == [20]
    assert network.new_arcs(sat=1) == []


def test_a_satellite_that_jumps_by_over_a_metre_is_not_used_for_ten_minutes():
    network = Network()
    network.move(np.s_[20:, :, 0], 1.01)
    network.move(np.s_[20:, :, 1], 0.99)
    dont_use = network.measured().dont_use
    assert epochs_where(dont_use[:, 0]) == list(range(20, 41))
    assert not dont_use[:, 1:].any()


def test_the_jump_limit_is_tighter_at_1_hz():
    # 1 m * sqrt(1 s / 30 s) is 0.18 m, below the least limit of 0.2 m.
    network = Network()
    network.time_s = epochs_s(64, interval_s=1.0)
    network.move(np.s_[20:, :, 0], 0.21)
    network.move(np.s_[20:, :, 1], 0.19)
    assert network.measured().dont_use[20, :2].tolist() == [True, False]


def test_a_station_whose_codes_all_step_is_set_aside_for_five_minutes_and_levelled_anew():
    network = Network()
    network.code_m[20:, 0, :, 1] += 0.81  # The limit is 0.8 m.
    network.code_m[20:, 1, :, 1] += 0.79
    measured = network.measured()
    assert epochs_where(measured.bias_changed[:, 0]) == [20, 21]  # until the median of three has followed
    assert epochs_where(measured.set_aside[:, 0]) == list(range(20, 32))
    assert not measured.set_aside[:, 1:].any()
    assert network.new_arcs() == [20, 21]


def test_a_station_whose_clock_jumps_is_left_out_for_that_epoch():
    network = Network()
    network.move(np.s_[20:, 0], 31.0)  # The limit is 30 m.
    network.move(np.s_[20:, 1], 29.0)
    assert np.isnan(network.measured().error_m[20, :2, 0]).tolist() == [True, False]


def test_a_code_that_leaves_its_carrier_at_every_station_is_not_used_for_an_hour():
    # Quiet receivers have half the nominal variance: 0.1425 m. Four of them give 0.0712 m, and five sigma of
    # that is 0.356 m. The level has taken up 1 / 58 of the step.
    network = Network(200)
    network.code_m[60, :, 0, 0] += 0.37
    network.code_m[60, :, 1, 0] += 0.35
    measured = network.measured()
    assert epochs_where(measured.dont_use[:, 0]) == list(range(60, 181))
    assert not measured.dont_use[:, 1:].any()


def test_a_satellite_whose_ephemeris_is_refused_is_not_used():
    network = Network()
    network.sets.refused[20, 0] = True
    assert np.argwhere(network.measured().dont_use).tolist() == [[20, 0]]


def test_the_divergence_that_can_pass_the_coherence_monitor():
    # The best station is left out, so the mean has 1 / 2 m². It may be 5 + 2.5 sigma off, which is 5.33 of
    # the sigma wanted.
    code_weight = np.array([4.0, 1.0, 1.0]).reshape(1, 3, 1)
    assert undetected_var_m2(code_weight, 5.0).item() == pytest.approx(0.99000, abs=1e-4)


@pytest.mark.parametrize(("losing", "lost"), [(3, False), (4, True)])
def test_a_satellite_that_the_stations_lose_at_once_is_an_alert(losing, lost):
    used = np.isfinite(in_view(2))
    used[1, :losing, 0] = False  # of five; two are enough to monitor it
    dont_use = np.zeros((2, 32), bool)
    found, _ = LockMonitor(MasterSettings()).feed(epochs_s(2), used, used, in_view(2, 1.0), dont_use)
    assert np.argwhere(found).tolist() == ([[1, 0]] if lost else [])
