"""When the network's epochs close, and what becomes of the monitors' epochs that none takes."""

import numpy as np
import pytest

from wad.live.epochs import EpochCollector, MonitorQueue
from wad_core.gnss.observations import Observations

T = 1_200_000_000  # a multiple of every interval here
WAIT_S = 2.0


def epoch(time_s, slip=False):
    ranges_m = np.full((1, 32, 3), 2e7 + time_s)
    lost_lock = np.zeros((1, 32, 3), bool)
    lost_lock[0, 4, 0] = slip
    return Observations(
        np.array([T + time_s], float), ranges_m, ranges_m, lost_lock, ranges_m, np.zeros((1, 3))
    )


class Network:
    """Three connected monitors."""

    def __init__(self, interval_s=0):
        self.monitors = [MonitorQueue(name, np.array([6.4e6, 0, 0])) for name in "ABC"]
        for monitor in self.monitors:
            monitor.connected = True
        self.collector = EpochCollector(self.monitors, interval_s, WAIT_S)

    def send(self, names, *times_s, slip=False):
        for time_s in times_s:
            for name in names:
                self.collector.add(self.monitors["ABC".index(name)], epoch(time_s, slip))

    def close(self, second):
        return self.collector.close(T + second, T + second - 1)


def times(blocks):
    return [time_s - T for block in blocks for time_s in block.time_s]


def slips(blocks):
    return [block.lost_lock[row, :, 4, 0].tolist() for block in blocks for row in range(len(block))]


def test_an_epoch_closes_once_all_have_sent_it_and_only_once():
    network = Network(1)
    network.send("AB", 0)
    assert not network.close(1)
    network.send("C", 0)
    assert times(network.close(2)) == [0]
    assert not network.close(3)


def test_an_epoch_closes_at_its_deadline_without_a_silent_monitor():
    network = Network(10)
    network.send("AB", 0)
    assert not network.close(2)
    blocks = network.close(3)
    assert times(blocks) == [0]
    assert np.isfinite(blocks[0].code_m[0, :, 0, 0]).tolist() == [True, True, False]


def test_an_epoch_does_not_close_before_its_time():
    network = Network(1)
    network.send("ABC", 0, 1, 2)
    assert times(network.close(1)) == [0, 1]


def test_the_slip_of_a_late_epoch_goes_to_the_next_that_is_used():
    network = Network(1)
    network.send("AB", 0, 1)
    network.close(3)
    network.send("C", 0, slip=True)
    assert slips(network.close(4)) == [[False] * 3]
    network.send("ABC", 2, 3)
    assert slips(network.close(5)) == [[False, False, True], [False] * 3]
    assert [monitor.late_epochs for monitor in network.monitors] == [0, 0, 1]


@pytest.mark.parametrize("misses_an_epoch", [False, True])
def test_a_slip_between_the_networks_epochs_is_kept(misses_an_epoch):
    network = Network(10)
    network.send("ABC", 0)
    network.close(1)
    network.send("C", 1)
    network.send("C", 9.8, slip=True)
    network.send("AB" if misses_an_epoch else "ABC", 10)
    found = slips(network.collector.close(T + 13, T + 1))
    network.send("ABC", 20)
    found += slips(network.close(21))
    assert [each[2] for each in found] == [not misses_an_epoch, misses_an_epoch]


def test_five_hertz_and_tags_just_off_the_second_give_whole_seconds():
    network = Network()
    network.send("A", *np.arange(11) / 5)
    network.send("B", 0.001, 1.001, 2.001)
    network.send("C", -0.001, 0.999, 1.999)
    (block,) = network.close(2)
    assert times([block]) == [0, 1, 2]
    assert block.tag_offset_s == pytest.approx(np.tile([0, 0.001, -0.001], (3, 1)), abs=1e-6)
    assert block.code_m[:, 0, 0, 0].tolist() == [2e7, 2e7 + 1, 2e7 + 2]


def test_the_interval_is_the_shortest_that_most_keep():
    network = Network()
    network.send("A", 0, 1)
    assert network.collector.interval_s is None
    network.send("B", 0, 5)
    network.send("C", 0, 30)
    assert network.collector.interval_s == 5
    assert [monitor.keeps(5) for monitor in network.monitors] == [True, True, False]


@pytest.mark.parametrize("names", ["ABC", "A"])
def test_epochs_that_are_hours_behind_do_not_pile_up(names):
    network = Network()
    for second in range(5):
        network.send(names, second - 7200)
        assert not network.close(second)
        assert network.monitors[0].earliest_s == np.inf
