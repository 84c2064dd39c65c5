"""Played streams, as our client and pyrtcm receive them."""

import asyncio
import csv
import io
import math
import shutil
import socket
import subprocess
import sys
import time
from collections import Counter
from contextlib import AsyncExitStack
from dataclasses import replace

import numpy as np
import pytest
from pyrtcm import RTCMReader

from tests.live.namespace import in_own_network, missing
from tests.live.streams.mocks import Heard, following, run, until
from tests.simulate.worlds import START_S, whole, world
from wad.live.clock import gps_now_s
from wad.live.play import caster, play
from wad.live.play.schedule import Schedule
from wad.settings.live import LiveSettings
from wad_core.arrays import concatenate
from wad_core.errors import InputError
from wad_core.formats.rtcm.decoder import Decoder
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.time import WEEK_S


@pytest.fixture(scope="module")
def dataset():
    return world(hours=0.25).dataset()


def messages(data):
    return [message for _, message in RTCMReader(io.BytesIO(bytes(data)), quitonerror=2)]


def epochs_s(data):
    """Seconds of the week, as pyrtcm reads them."""
    return [each.DF004 / 1000 for each in messages(data) if each.identity == "1077"]


async def ask(port, mountpoint):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write(f"GET /{mountpoint} HTTP/1.0\r\n\r\n".encode())
    await reader.readuntil(b"\r\n\r\n")
    return reader, writer


async def play_through(dataset, **options):
    """The player, and what a client of each of two stations heard."""
    heard = []
    async with AsyncExitStack() as clients:
        async with play(dataset, **options) as player:
            for station in player.stations:
                await asyncio.sleep(0.1)
                assert player.time_s is None
                heard.append(await clients.enter_async_context(following(station.stream)))
            await player.finished()
        await until(lambda: all("closed" in each.states for each in heard))
    return player, *heard


def test_every_epoch_of_every_station_arrives(dataset):
    player, *heard = run(play_through(dataset, speed=math.inf))
    for station, own in zip(player.stations, heard, strict=True):
        given = whole(dataset, station.id)
        assert epochs_s(own.data) == np.round(given.time_s % WEEK_S, 3).tolist()
        decoded = concatenate(Decoder().feed(bytes(own.data), START_S).epochs)
        np.testing.assert_allclose(decoded.code_m, given.code_m, rtol=0, atol=0.001)
        position = messages(own.data)[0]
        antenna_m = station.marker_ecef_m + given.antenna_enu_m[0] @ enu_axes_at(station.marker_ecef_m)
        assert pytest.approx(antenna_m, abs=0.001) == [position.DF025, position.DF026, position.DF027]


def test_ephemerides_leave_at_their_transmission_and_are_repeated():
    dataset = world(hours=2.1, count=1).dataset()
    sky = dataset.ephemerides
    schedule = Schedule(dataset, 1077)
    first_s = {(each.DF009, each.DF071): START_S for each in messages(schedule.sky.on_air(START_S))}
    counts = Counter()
    for moment in schedule.moments():
        assert moment.frames["EPHEMERIDES"] in moment.frames["0128"]
        for each in messages(moment.frames["EPHEMERIDES"]):
            first_s.setdefault((each.DF009, each.DF071), moment.time_s)
            counts[each.DF009] += 1
    later = np.flatnonzero((sky.transmit_s > START_S) & (sky.transmit_s <= dataset.end_s))
    expected_s = {(sky.prn[row], sky.iode[row]): math.ceil(sky.transmit_s[row]) for row in later}
    assert expected_s
    assert {key: time_s for key, time_s in first_s.items() if time_s > START_S} == expected_s
    assert min(counts.values()) >= 25  # every five minutes


def test_a_newcomer_first_gets_the_position_and_the_whole_sky(dataset):
    async def scene():
        async with play(dataset, speed=math.inf, wait_for_clients=False) as player:
            await player.finished()
            station, _keep = await ask(player.port, "0128")
            alone, _keep_too = await ask(player.port, "EPHEMERIDES")
        return messages(await station.read()), messages(await alone.read())

    station, alone = run(scene())
    prns = sorted(set(dataset.ephemerides.prn))
    assert station[0].identity == "1006"
    assert [each.DF009 for each in station[1:]] == [each.DF009 for each in alone] == prns


def test_the_list_and_type_1006_together_place_an_eccentric_antenna(dataset, caplog):
    def moved(_, stretch):
        enu_m = np.where(stretch.time_s[:, None] < START_S + 300, [0.3, -0.2, 1.5], [0.3, -0.2, 2.0])
        return replace(stretch, antenna_enu_m=enu_m)

    player, heard, _ = run(play_through(dataset.altered(moved), speed=math.inf))
    marker_m = dataset.stations[0].marker_ecef_m
    listed_enu_m = enu_axes_at(marker_m) @ (player.stations[0].marker_ecef_m - marker_m)
    assert listed_enu_m == pytest.approx([0.3, -0.2, 0], abs=1e-6)
    decoded = concatenate(Decoder().feed(bytes(heard.data), START_S).epochs)
    assert decoded.antenna_enu_m[:, 2] == pytest.approx(np.where(decoded.time_s < START_S + 300, 1.5, 2.0))
    assert not caplog.records


def test_play_is_no_faster_than_its_speed(dataset):
    started_s = time.monotonic()
    run(play_through(dataset, speed=870))  # the epochs span 870 s
    assert time.monotonic() - started_s >= 1.0


def test_against_the_system_clock_no_epoch_leaves_early():
    class Timed(Heard):
        async def on_data(self, data):
            now_s = gps_now_s()
            ages_s.extend(now_s - each.time_s[0] for each in decoder.feed(data, now_s).epochs)

    async def scene():
        soon = world(hours=0.01, interval_s=1, start_s=math.ceil(gps_now_s()), count=1).dataset()
        async with play(soon, latency_s=0.4) as player, following(player.stations[0].stream, heard=Timed()):
            await until(lambda: len(ages_s) >= 3)

    ages_s, decoder = [], Decoder()
    run(scene())
    assert min(ages_s) >= 0.399


@pytest.fixture(scope="module")
def long():
    """More than a connection's buffers hold."""
    return world(hours=0.1, interval_s=1, count=1).dataset()


def narrow_client(player):
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    client.connect(("127.0.0.1", player.port))
    client.sendall(b"GET /0128 HTTP/1.0\r\n\r\n")
    return client


def test_play_waits_for_a_slow_client_which_loses_nothing(long):
    async def scene():
        async with play(long, speed=math.inf, settings=LiveSettings(max_backlog_bytes=1000)) as player:
            client = narrow_client(player)
            held_at_s = None
            while held_at_s is None or held_at_s != player.time_s:
                held_at_s = player.time_s
                await asyncio.sleep(0.3)
            assert held_at_s < long.end_s
            reader, _keep = await asyncio.open_connection(sock=client)
            reading = asyncio.create_task(reader.read())
            await player.finished()
        return await reading

    assert len(Decoder().feed(run(scene()), START_S).epochs) == len(whole(long))


def test_a_client_that_never_reads_does_not_stop_play(long):
    async def scene():
        async with play(long, speed=math.inf, settings=LiveSettings(client_silence_s=0.2)) as player:
            with narrow_client(player):
                await player.finished()

    run(scene())


def test_play_starts_when_only_some_stations_have_clients(dataset, monkeypatch):
    monkeypatch.setattr(caster, "_GATHERING_S", 0.1)

    async def scene():
        async with play(dataset, speed=math.inf) as player, following(player.stations[0].stream):
            await player.finished()

    run(scene())


def test_the_source_table_lists_the_stations_and_an_unknown_one_is_named(dataset):
    async def scene():
        async with play(dataset) as player:
            reader, _keep = await ask(player.port, "")
            async with following(f"ntrip://127.0.0.1:{player.port}/NONE") as heard:
                await until(lambda: "no_mountpoint" in heard.states)
            return (await reader.read()).decode().splitlines()

    *streams, last = run(scene())
    assert [line.split(";")[1] for line in streams] == [
        "EPHEMERIDES",
        *(each.id for each in dataset.stations),
    ]
    assert {len(line.split(";")) for line in streams} == {19}
    assert last == "ENDSOURCETABLE"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"speed": 0}, "above zero"),
        ({"speed": math.nan}, "above zero"),
        ({"port": 70_000}, "no port"),
        ({"latency_s": 1}, "the data end at 2024-03-20"),
        ({"latency_s": 1, "speed": 2}, "the speed is 1"),
    ],
)
def test_bad_options(dataset, options, words):
    with pytest.raises(InputError, match=words):
        run(play(dataset, **options).__aenter__())


def test_a_failure_in_reading_reaches_the_caller(dataset):
    def source(station_id):
        yield from dataset.source(station_id)
        raise InputError("the spool is gone")

    async def scene():
        async with play(replace(dataset, source=source), speed=math.inf, wait_for_clients=False):
            await asyncio.Event().wait()

    with pytest.raises(InputError, match="the spool is gone"):
        run(scene())


@pytest.fixture(scope="module")
def files(wad, tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    wad("simulate", "--stations", "geonet", "--hours", 0.1, "--date", "2024-03-20", "--out", folder)
    return folder


@pytest.fixture
def start(request):
    def start(*command):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = subprocess.Popen(list(map(str, command)), **pipes)
        request.addfinalizer(lambda: (process.kill(), process.communicate()))
        return process

    return start


def test_the_command_prints_a_list_serves_it_and_ends(files, start):
    process = start(sys.executable, "-m", "wad", "play", files, "--port", 0, "--speed", "inf", "--quiet")

    async def scene():
        lines = [await asyncio.to_thread(process.stdout.readline) for _ in range(12)]
        rows = list(csv.DictReader(lines))
        port = int(rows[0]["stream"].split(":")[2].split("/")[0])
        clients = [await ask(port, row["stream"].rpartition("/")[2]) for row in rows]
        return rows, [await reader.read() for reader, _ in clients]

    rows, streams = run(scene())
    assert Counter(row["role"] for row in rows) == {"monitor": 6, "user": 5}
    assert [len(epochs_s(data)) for data in streams] == [12] * 11
    assert process.wait(30) == 0
    assert "--clock streams --date 2024-03-20 --end 2024-03-20T00:05:30" in process.stderr.read()


def test_a_port_in_use_is_one_error(files, wad):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = wad("play", files, "--port", taken.getsockname()[1], "--quiet", expect=2, timeout=60)
    assert "cannot listen there" in done.stderr
    assert not done.stdout


@in_own_network()
def test_rtklib_s_client_receives_a_played_stream(dataset, start, tmp_path):
    str2str = shutil.which("str2str") or missing("RTKLIB's str2str is not installed")
    saved = tmp_path / "saved.rtcm3"
    saved.touch()

    async def scene():
        async with play(replace(dataset, stations=dataset.stations[:1]), speed=math.inf) as player:
            start(str2str, "-in", player.stations[0].stream, "-out", f"file://{saved}")
            await until(lambda: len(Decoder().feed(saved.read_bytes(), START_S).epochs) == 30)

    run(scene())
