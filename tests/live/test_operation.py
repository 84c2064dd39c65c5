"""Restarts of the live master station, and the replay of what it recorded."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from tests.live.bench import Bench, network_of, played, steps
from tests.master.runs import broadcast, fields
from tests.simulate.worlds import START_S
from wad.evaluate.runs.master_run import monitor_markers
from wad.live import operation, service
from wad.live.engine import LiveEngine
from wad.live.inputs import Step
from wad.live.overview import Overview
from wad.live.replaying import recording_files, replay_recording
from wad.live.status import ServiceState
from wad.live.takeover import Takeover
from wad.master.station import MasterStation
from wad.settings import Settings, load_settings
from wad_core.arrays import concatenate, take
from wad_core.errors import InputError
from wad_core.formats.message_logs import read_log

SPAN = 420, 10
CAUSE = b"the cause"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Gives the messages and events of some steps. The system clock's hour ends at the 25th second."""

    def operate(some, settings=None):
        working = operation.LiveOperation(
            network_of(played(*SPAN)[0]), settings or Settings(), tmp_path / "live"
        )
        logs, events = [], []
        for step in some:
            monkeypatch.setattr(operation, "gps_now_s", lambda step=step: step.second + 3575.01)
            output = working.make(step)
            logs.append(output.log)
            events += working.finish(output)
        working.close()
        actions = [event.action for event in events if event.kind in ("start", "restart")]
        return concatenate(logs), actions, working.overview.status

    return operate


def failing(monkeypatch, *seconds):
    """These steps each hold bytes at which the engine fails."""
    receive = LiveEngine._receive

    def fail_at_cause(engine, received):
        if received.data == CAUSE:
            raise ArithmeticError
        receive(engine, received)

    monkeypatch.setattr(LiveEngine, "_receive", fail_at_cause)
    some = steps(*SPAN, last_s=45)
    for second in seconds:
        some[second] = replace(some[second], arrivals=(replace(some[0].arrivals[-1], data=CAUSE),))
    return some


def seconds(log):
    return (log.time_s - START_S).tolist()


def replayed(tmp_path, files=slice(None)):
    recorded = recording_files([tmp_path / "live" / "recorded"])
    replay_recording(recorded[files], tmp_path / "again", report=False)
    return read_log(tmp_path / "again" / "messages.ems")


def test_faults_cost_no_second_and_are_replayed(run, tmp_path, monkeypatch):
    log, actions, _ = run(failing(monkeypatch, 15, 17))
    assert seconds(log) == list(range(46))
    # The second fault may have come from the state.
    assert actions == ["resumed from it", "master station started anew", "master station started anew"]
    again = replayed(tmp_path)
    assert seconds(again) == seconds(log) and np.array_equal(again.frames, log.frames)


def test_a_second_run_resumes_and_both_are_replayed(run, tmp_path):
    some = steps(*SPAN, last_s=45)
    first, _, _ = run(some[:28])
    second, actions, _ = run([replace(some[0], second=some[32].second), *some[33:]])
    assert actions == ["resumed from it"] and 0 not in second.types
    live, again = concatenate([first, second]), replayed(tmp_path)
    assert seconds(again) == seconds(live) and np.array_equal(again.frames, live.frames)
    with pytest.raises(InputError, match="is the live run's folder"):
        replay_recording(recording_files([tmp_path / "live" / "recorded"]), tmp_path / "live")
    with pytest.raises(InputError, match="cannot be mixed"):
        recording_files([tmp_path / "live" / "recorded", tmp_path / "again"])


def test_a_recording_whose_start_is_pruned_still_has_its_epochs_used():
    """It lacks the lines that say that the streams are connected."""
    some = steps(*SPAN, last_s=32)
    some[0] = replace(some[0], arrivals=some[0].arrivals[-1:])
    bench = Bench(played(*SPAN)[0]).run(some)
    assert bench.engine.monitors[0].last_used_s == START_S + 30


@pytest.mark.parametrize("jump_s", [-86_400, 86_400])
def test_after_a_jump_of_the_clock_the_messages_go_on_from_the_new_time(run, jump_s):
    some = steps(*SPAN, last_s=2)
    log, actions, status = run([*some, *(Step((), step.second + jump_s) for step in some)])
    assert seconds(log) == [0, 1, 2, jump_s, jump_s + 1, jump_s + 2]
    assert actions == ["master station started anew"] and status.time_s == START_S + jump_s + 2


def test_a_fault_in_the_status_costs_only_the_status(run, monkeypatch, caplog):
    monkeypatch.setattr(Overview, "_problem_events", lambda *_: 1 / 0)
    log, _, status = run(steps(*SPAN, last_s=3))
    assert seconds(log) == [0, 1, 2, 3] and len(caplog.records) == 1
    assert status.time_s == START_S + 3 and "out of date" in status.problems[0]


def test_a_state_that_turns_stale_before_data_come_is_given_up(run):
    settings = load_settings({"integrity": {"state_age_limit_s": 15}})
    some = steps(*SPAN, last_s=42)
    run(some[:12], settings)
    log, actions, status = run(steps(*SPAN, lambda _, s: 0.4 if s >= 30 else None, last_s=62)[20:], settings)
    assert actions == ["resumed from it", "started cold"] and seconds(log) == list(range(20, 63))
    assert status.streams[0].delivering


def test_users_are_told_to_drop_what_they_hold_from_another_network(tmp_path):
    dataset = played(*SPAN)[0]
    some = steps(*SPAN, last_s=20)
    Bench(dataset).run(some[:12]).engine.master.save_state(tmp_path / "state")
    others = replace(dataset, stations=(replace(dataset.stations[0], id="OTHER"), *dataset.stations[1:]))
    log = Bench(others, state=(tmp_path / "state").read_bytes()).run(some[12:]).log
    assert (log.types == 0).tolist() == [True] * 4 + [False] * 5
    assert not take(log, log.types == 0).frames[:, 1:28].any()


def test_a_user_who_listens_through_a_restart_stays_protected(tmp_path):
    dataset = played(*SPAN)[0]
    some = steps(*SPAN, last_s=412)
    bench = Bench(dataset).run(some[:215])
    assert bench.status.service == ServiceState.IN_SERVICE
    bench.engine.master.save_state(tmp_path / "state")
    bench.engine = LiveEngine(bench.network, Settings(), (tmp_path / "state").read_bytes())
    bench.run(some[215:])
    assert np.isfinite(bench.status.users[0].vpl_m[-1])


def test_old_epochs_in_the_first_step_do_not_start_the_messages_in_the_past():
    some = steps(*SPAN, last_s=32)
    backlog = Step(sum((step.arrivals for step in some), ()), some[-1].second)
    assert seconds(Bench(played(*SPAN)[0]).run([backlog]).log) == [32]


def test_neither_hanging_look_ups_nor_a_fault_in_a_client_stop_the_messages(tmp_path, monkeypatch):
    released = threading.Event()

    async def follow(address, *_):
        if address.port == 1:
            raise ValueError("secret")
        await asyncio.to_thread(released.wait)

    async def serve():
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(1))
        run = service.LiveRun(network_of(played(*SPAN)[0]), Settings(), tmp_path)
        live = service.LiveService(run, lambda events: live.stop())
        try:
            await asyncio.wait_for(live.run(), 60)
        finally:
            released.set()
        return live.status

    monkeypatch.setattr(service, "follow", follow)
    status = asyncio.run(serve())
    assert status.messages == 1
    assert status.streams[0].detail == "Reading tcp://127.0.0.1:1 has failed with ValueError."


def test_no_satellite_is_usable_while_users_may_hold_delays_of_the_run_before():
    """The stream of a run in service stands for a run whose satellites are ready before its grid."""
    dataset = played(1800, 30)[0]
    log, _ = broadcast(dataset)
    log = take(log, log.time_s >= START_S + 900)
    given = Takeover(MasterStation(monitor_markers(dataset)).grid).withheld(log)
    blocks = fields(log, 26)
    _, first = np.unique(np.column_stack([blocks["band"], blocks["block"]]), axis=0, return_index=True)
    before = log.time_s < blocks["time_s"][first].max()
    assert np.array_equal(given.frames[~before], log.frames[~before])
    for message_type in (2, 3, 24):
        plain, withheld = (fields(take(each, before), message_type) for each in (log, given))
        assert plain.pop("udrei").min() < 14 <= withheld.pop("udrei").min()
        assert all(np.array_equal(plain[name], withheld[name]) for name in plain)
