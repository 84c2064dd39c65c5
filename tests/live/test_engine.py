"""The live engine under troubled streams. The bench checks every second's message, and the user's errors."""

from dataclasses import replace

import numpy as np
import pytest

from tests.live.bench import Bench, played, steps
from tests.master.runs import broadcast, heard
from tests.simulate.worlds import START_S
from wad.live.inputs import ClockSource, ConnectionChange, Received, Step
from wad.live.status import ServiceState
from wad.settings import load_settings
from wad_core.sbas.codec import decode
from wad_user.reasons import Reason
from wad_user.stream.check import check_geo

SPAN = 420, 10  # seconds, and between epochs; service starts at about 180 s


def run(latency=lambda stream, epoch_s: 0.4, settings=None):
    return Bench(played(*SPAN)[0], settings).run(steps(*SPAN, latency, last_s=412))


def usable(log, time_s):
    return (heard(log).satellites(START_S + np.atleast_1d(time_s)).reason == Reason.USED).sum(axis=1)


def delivering(bench):
    return [each.delivering for each in bench.status.streams if each.role == "monitor"]


def test_sound_streams_give_service_and_a_user_positions():
    bench = run()
    status = bench.status
    assert (status.service, status.healthy, status.problems) == (ServiceState.IN_SERVICE, True, ())
    assert all(delivering(bench)) and status.messages == 413 and status.alerts == 0
    assert [each.latency_s for each in status.streams[:7]] == pytest.approx([0.4] * 7, abs=0.01)
    (user,) = status.users
    assert np.isfinite(user.vpl_m[-15:]).all() and user.vertical_m[-15:].max() < 5
    assert not check_geo(bench.log).faults


def test_a_silent_station_delays_an_epoch_only_to_the_deadline():
    bench = run(lambda stream, epoch_s: None if stream == 2 and epoch_s >= 300 else 0.4)
    assert bench.logged("station_outage") == [(300, bench.network.name(2))]
    assert not bench.logged("data_timeout")
    assert usable(bench.log, np.arange(240, 412)).min() >= 5
    assert delivering(bench) == [True, True, False, True, True, True]


def test_a_station_that_is_not_connected_is_not_waited_for():
    some = steps(*SPAN, lambda stream, epoch_s: None if stream == 2 else 0.4, last_s=41)
    awaited = Bench(played(*SPAN)[0]).run(some)
    some[1] = replace(some[1], arrivals=(*some[1].arrivals, ConnectionChange(2, START_S, False, "Closed.")))
    not_awaited = Bench(played(*SPAN)[0]).run(some)
    assert [each.engine.monitors[0].last_used_s - START_S for each in (awaited, not_awaited)] == [30, 40]
    assert not_awaited.logged("stream_lost") == [(1, not_awaited.network.name(2))]


def test_when_all_fall_silent_service_is_withdrawn_and_comes_back():
    bench = run(lambda stream, epoch_s: None if 300 <= epoch_s < 340 else 0.4)
    # The epoch of 300 s is awaited for 2 s, and users have the alert of 303 s at 304.2 s.
    assert bench.logged("data_timeout") == [(302, "network")]
    assert bench.log.types[303:307].tolist() == [6] * 4
    assert not usable(bench.log, np.arange(304.2, 341)).any()
    assert usable(bench.log, [303, 410]).min() >= 5


@pytest.mark.parametrize(("latency_s", "used"), [(2.4, True), (2.6, False)])
def test_an_epoch_counts_until_its_deadline(latency_s, used):
    """The message of 3 s after an epoch is made at 2.5 s."""
    bench = run(lambda stream, epoch_s: latency_s if stream == 1 and epoch_s >= 200 else 0.4)
    assert (bench.status.streams[1].late_epochs == 0) == used
    assert (bench.logged("station_outage") == []) == used
    assert bench.status.service == ServiceState.IN_SERVICE


def test_an_epoch_from_the_future_is_left_out_and_blocks_no_other():
    bench = run(lambda stream, epoch_s: -150.0 if (stream, epoch_s) == (3, 380) else 0.4)
    assert bench.logged("station_outage") == [(380, bench.network.name(3))]
    assert all(delivering(bench))


@pytest.mark.parametrize(
    ("latency_s", "told"), [(-18.0, "18.0 s before their time"), (18.0, "18.0 s after their time")]
)
def test_a_system_clock_that_is_wrong_is_named_and_gives_no_service(latency_s, told):
    bench = run(lambda stream, epoch_s: latency_s)
    assert len(bench.logged("system_clock")) == 1
    assert told in bench.status.problems[0] and not bench.status.healthy
    assert not usable(bench.log, np.arange(412)).any()


def test_a_slower_station_is_left_out_by_name_unless_the_interval_is_set():
    def thinned(stream, epoch_s):
        return None if stream == 4 and epoch_s % 30 else 0.4

    bench = run(thinned)
    assert "every 30 s, and the network every 10 s" in bench.status.problems[0]
    assert bench.status.service == ServiceState.IN_SERVICE and not delivering(bench)[4]
    assert all(delivering(run(thinned, load_settings({"live": {"interval_s": 30}}))))


def test_type_0_takes_the_place_of_type_2():
    plain, marked = run(), run(settings=load_settings({"live": {"type_0": True}}))
    was_2 = plain.log.types == 2
    assert (marked.log.types[was_2] == 0).all()
    assert np.array_equal(marked.log.frames[~was_2], plain.log.frames[~was_2])
    assert np.array_equal(marked.log.frames[was_2, 2:28], plain.log.frames[was_2, 2:28])
    assert not usable(marked.log, np.arange(412)).any()
    assert marked.status.service == ServiceState.IN_SERVICE


@pytest.mark.parametrize("seed", range(2))
def test_rubbish_and_lost_bytes_cost_no_message(seed):
    random = np.random.default_rng(seed)

    def spoilt(arrival):
        if not isinstance(arrival, Received) or arrival.stream > 6 or random.random() > 0.05:
            return arrival
        cut = random.integers(len(arrival.data))
        return replace(arrival, data=arrival.data[:cut] + random.bytes(random.integers(300)))

    some = [replace(step, arrivals=tuple(map(spoilt, step.arrivals))) for step in steps(*SPAN, last_s=412)]
    bench = Bench(played(*SPAN)[0]).run(some)
    assert sum(each.bad_frames for each in bench.status.streams) > 3
    assert bench.status.service == ServiceState.IN_SERVICE


@pytest.mark.parametrize("epochs_a_step", [1, 25])
def test_a_play_back_at_any_speed_gives_a_replays_corrections(epochs_a_step):
    dataset = played(1800, 30)[0]
    arrivals = [step.arrivals for step in steps(1800, 30)]
    size = 30 * epochs_a_step
    some = [Step(sum(arrivals[first : first + size], ()), None) for first in range(0, len(arrivals), size)]
    log = Bench(dataset, clock=ClockSource.STREAMS).run(some).log
    replayed, _ = broadcast(dataset)
    assert np.array_equal(log.time_s, replayed.time_s)
    assert np.array_equal(log.types, replayed.types)
    live, offline = (decode(2, each.frames[each.types == 2]) for each in (log, replayed))
    # RTCM rounds the ephemerides and the ranges, which can tip a correction by one step of 0.125 m or two.
    assert np.abs(live["fast_m"] - offline["fast_m"]).max() <= 0.25
    assert (live["udrei"] == offline["udrei"]).mean() > 0.99 and (live["udrei"] < 12).any()


def test_a_saved_state_is_used_if_it_fits_and_passed_over_if_not(tmp_path):
    dataset = played(*SPAN)[0]
    some = steps(*SPAN, last_s=120)
    Bench(dataset).run(some[:60]).engine.master.save_state(tmp_path / "state")
    state = (tmp_path / "state").read_bytes()
    for given, first, action in [
        (state, 90, "resumed from it"),
        (state, 10, "started cold"),
        (b"x", 90, "started cold"),
    ]:
        bench = Bench(dataset, state=given).run(some[first:])
        assert [event.action for event in bench.events if event.kind == "start"] == [action]
