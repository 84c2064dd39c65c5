"""One stream's bytes as epochs in order."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.live.bench import played
from tests.simulate.worlds import START_S
from wad.live.ephemeris_order import in_order_of_transmission
from wad.live.feeds import Feed
from wad_core.arrays import concatenate, take
from wad_core.formats.rtcm.encoder import Encoder
from wad_core.formats.rtcm.frames import Counts, Framer, frame
from wad_core.formats.rtcm.positions import StationPosition
from wad_core.gnss.time import WEEK_S

POSITION = Encoder().position(StationPosition((6.4e6, 0.0, 0.0), 1.5))


@cache
def dataset():
    return played(420, 10)[0]


def encoded(*times_s, slip_s=None, start_s=START_S):
    """A station's first epoch, as if it were measured at each of these times."""
    first = take(next(dataset().observations(dataset().stations[0].id)), [0])
    encoder = Encoder()
    return [
        encoder.epoch(
            replace(
                first,
                time_s=np.array([start_s + time_s], float),
                lost_lock=np.full_like(first.lost_lock, time_s == slip_s),
            )
        )
        for time_s in times_s
    ]


def unfinished(data):
    """With the bit set that says that more messages of the epoch follow."""
    (payload,) = Framer(Counts()).feed(data)
    return frame(payload[:6] + bytes([payload[6] | 0b10]) + payload[7:])


def placed():
    feed = Feed()
    feed.receive(POSITION, START_S)
    return feed


def times(feed, start_s=START_S):
    return [epoch.time_s[0] - start_s for epoch in feed.take(start_s).epochs]


def test_an_epoch_from_the_future_is_left_out_and_its_slip_is_kept():
    feed = placed()
    for data, arrival_s in zip(encoded(0, 1, 2, 3, 4, slip_s=2), (0.3, 1.3, 1.4, 3.3, 4.3), strict=True):
        feed.receive(data, START_S + arrival_s)
    epochs = concatenate(feed.take(START_S).epochs[1:])
    assert (epochs.time_s - START_S).tolist() == [1, 3, 4]
    assert epochs.lost_lock.any(axis=(1, 2)).tolist() == [False, True, False]


def test_an_epoch_that_runs_backwards_is_left_out():
    feed = placed()
    zero, one, two = encoded(0, 1, 2)
    feed.receive(zero + two + one, START_S + 2.3)
    assert times(feed) == [0, 2]


@pytest.mark.parametrize(("latency_s", "used"), [(0.3, [0]), (-18.0, [])])
def test_an_unfinished_epoch_is_judged_by_when_it_came(latency_s, used):
    feed = placed()
    feed.receive(unfinished(*encoded(0)), START_S + latency_s)
    feed.flush_until(START_S - 0.5, START_S + 2, played=False)
    assert times(feed) == []
    feed.flush_until(START_S + 0.5, START_S + 3, played=False)
    assert times(feed) == used
    assert feed.latency_s == pytest.approx(latency_s, abs=1e-6)


def test_an_epoch_that_the_connections_end_cuts_is_left_out():
    feed = placed()
    feed.receive(unfinished(*encoded(0)), START_S + 0.3)
    feed.end(START_S + 0.4)
    feed.flush_until(START_S + 5, START_S + 8, played=False)
    assert times(feed) == []


def test_epochs_run_on_through_the_weeks_end():
    end_s = (START_S // WEEK_S + 1) * WEEK_S
    feed = placed()
    for time_s, data in zip((-2, -1, 0, 1), encoded(-2, -1, 0, 1, start_s=end_s), strict=True):
        feed.receive(data, end_s + time_s + 1.5)
    assert times(feed, end_s) == [-2, -1, 0, 1]


def test_the_antenna_height_is_awaited_for_15_s():
    feed = Feed()
    feed.receive(b"".join(encoded(0, 10, 20)), START_S + 20)
    assert times(feed) == [20]
    feed = Feed()
    first, second = encoded(0, 10)
    feed.receive(first, START_S)
    feed.receive(POSITION + second, START_S + 10)
    assert [epoch.antenna_enu_m[0, 2] for epoch in feed.take(START_S).epochs] == [pytest.approx(1.5)]


def test_in_play_back_a_leap_counts_only_if_the_next_epoch_confirms_it():
    feed = placed()
    feed.receive_played(b"".join(encoded(0, 30, 9000, 60, 7200, 7230)), START_S, -np.inf)
    assert times(feed) == [0, 30, 60, 7200, 7230]


def test_ephemerides_count_from_their_arrival_or_in_play_back_from_the_time_reached():
    on_air = played(420, 10)[2]
    live, back = Feed(), Feed()
    live.receive(on_air, START_S + 7)
    back.receive_played(on_air, START_S, -np.inf)
    assert not back.take(-np.inf).ephemerides
    for feed, expected_s in (live, 7), (back, 30):
        assert set(concatenate(feed.take(START_S + 30).ephemerides).transmit_s) == {START_S + expected_s}


def one_set(toe_s, arrival_s=0.0, health=0):
    times_s = {"toe_s": START_S + toe_s, "transmit_s": START_S + arrival_s, "fit_s": 14_400.0}
    columns = {name: np.array([value]) for name, value in (times_s | {"health": health}).items()}
    return replace(take(dataset().ephemerides, [0]), **columns)


@pytest.mark.parametrize(
    ("toe_s", "health", "counts_from_s"),
    [
        pytest.param(-3600, 0, [], id="the set before"),
        pytest.param(-3600, 63, [10], id="the set before, unhealthy"),
        pytest.param(3584, 0, [10], id="an upload"),
        pytest.param(18_000, 0, [10_800], id="hours ahead"),
        pytest.param(WEEK_S, 0, [], id="a week ahead"),
    ],
)
def test_a_set_from_another_time_does_not_displace_the_present_one(toe_s, health, counts_from_s):
    counted = in_order_of_transmission(one_set(toe_s, 10, health), held=one_set(3600))
    assert (counted.transmit_s - START_S).tolist() == counts_from_s
