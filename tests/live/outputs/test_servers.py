"""The servers, judged by RTKLIB, by Python's HTTP client and by lines of real providers."""

import asyncio
import functools
import http.client
import socket
import subprocess
from contextlib import asynccontextmanager, suppress
from dataclasses import replace

import numpy as np
import pytest

from wad.live.outputs import servers
from wad.live.outputs.addresses import parse_serve
from wad.live.outputs.servers import Outlets
from wad.settings.live import LiveSettings
from wad_core.arrays import take
from wad_core.errors import InputError
from wad_core.formats.message_logs import read_log
from wad_core.formats.receiver_logs.novatel import binary_records
from wad_core.gnss.time import WEEK_S
from wad_core.sbas.log import MessageLog
from wad_core.sbas.service import Service

RECORD_BYTES = 80
# As a provider sent it, and its frame written out by hand.
REAL_LINE = b"*MSG,1170,561019,5308BFFC0|83FF3FE0|CBFEBFD000D7BB9FBBB9955542A8B00*35\r\n"
REAL_FRAME = "5308BFFC" + "0" * 8 + "3FF3FE" + "0" * 12 + "BFEBFD000D7BB9FBBB9955542A8B00"
NTRIP_1 = b"GET /WAD HTTP/1.0\r\nUser-Agent: NTRIP test\r\n\r\n"


def in_loop(test):
    @functools.wraps(test)
    def run(*arguments, **fixtures):
        asyncio.run(asyncio.wait_for(test(*arguments, **fixtures), 120))

    return run


def one_message(time_s, digits):
    return MessageLog(np.array([time_s]), np.array([137]), np.array([list(bytes.fromhex(digits))], np.uint8))


async def until(condition):
    while not condition():
        await asyncio.sleep(0.005)


def count(outlets):
    return sum(outlets.client_counts().values())


@asynccontextmanager
async def serving(name, **limits):
    """Yield the outlets, and `connect(request)`, which gives a reader and a writer."""
    writers = []

    async def connect(request=b""):
        reader, writer = await asyncio.open_connection("127.0.0.1", outlets.addresses[0].port)
        writers.append(writer)
        writer.write(request)
        return reader, writer

    async with Outlets([parse_serve(f"{name}=0")], LiveSettings(**limits)) as outlets:
        yield outlets, connect
        for writer in writers:
            writer.close()


async def rest(reader):
    """All that comes until the server ends the connection."""
    with suppress(ConnectionResetError):
        return await reader.read()
    return b""


def assert_same(log, expected):
    for name in ("time_s", "prn", "frames"):
        np.testing.assert_array_equal(getattr(log, name), getattr(expected, name))


async def heard(name, log):
    """What a client gets of a service that publishes the log and ends at once."""
    async with Outlets([parse_serve(f"{name}=0")], LiveSettings()) as outlets:
        reader, writer = await asyncio.open_connection("127.0.0.1", outlets.addresses[0].port)
        writer.write_eof()  # as `nc` does
        await until(lambda: count(outlets))
        reading = asyncio.create_task(reader.read())
        for rows in (slice(0, 0), slice(0, 1), slice(1, None)):
            outlets.publish(take(log, rows))
    try:
        return await reading
    finally:
        writer.close()


@pytest.mark.parametrize("name", ["novatel", "ems"])
@in_loop
async def test_a_batch_far_above_the_backlog_arrives_whole(name, random_log, tmp_path):
    log = random_log(10_000)
    (tmp_path / "heard").write_bytes(await heard(name, log))
    assert_same(read_log(tmp_path / "heard"), log)


@in_loop
async def test_convbin_reads_the_novatel_frames_over_the_week_s_end(convbin, random_log, tmp_path):
    log = random_log(200, "2016-01-09T23:59")
    (tmp_path / "heard.gps").write_bytes(await heard("novatel", log))
    command = [convbin, "-r", "nov", "-s", "out.sbs", "heard.gps"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    lines = [line.split() for line in (tmp_path / "out.sbs").read_text().splitlines()]
    assert [int(week) * WEEK_S + int(second) for week, second, *_ in lines] == log.time_s.tolist()
    assert_same(read_log(tmp_path / "out.sbs"), log)


@in_loop
async def test_str2str_takes_the_stream_from_the_caster(str2str, random_log):
    log = random_log(300)
    async with serving("ntrip") as (outlets, _):
        url = f"ntrip://u:p@127.0.0.1:{outlets.addresses[0].port}/WAD"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        client = await asyncio.create_subprocess_exec(str2str, "-in", url, **pipes)  # it opens no port
        try:
            await client.stdout.readexactly(2)  # it passes on the empty line after "ICY 200 OK"
            outlets.publish(log)
            assert await client.stdout.readexactly(300 * RECORD_BYTES) == binary_records(log)
        finally:
            client.kill()
            await client.wait()


def http_get(outlets, path):
    connection = http.client.HTTPConnection("127.0.0.1", outlets.addresses[0].port)
    connection.request("GET", path, headers={"Ntrip-Version": "Ntrip/2.0"})
    return connection.getresponse()


@in_loop
async def test_version_2_is_sound_http_to_its_last_chunk(random_log):
    log = random_log(300)
    async with serving("ntrip") as (outlets, _):
        assert (await asyncio.to_thread(http_get, outlets, "/OTHER")).status == 404
        table = await asyncio.to_thread(http_get, outlets, "/")
        assert table.getheader("Content-Type") == "gnss/sourcetable"
        stream_line, last_line = table.read().decode().splitlines()
        assert (stream_line.split(";")[:2], last_line) == (["STR", "WAD"], "ENDSOURCETABLE")
        assert len(stream_line.split(";")) == 19
        stream = await asyncio.to_thread(http_get, outlets, "/WAD")
        for rows in (slice(0, 1), slice(0, 0), slice(1, None)):
            outlets.publish(take(log, rows))
    assert stream.getheader("Content-Type") == "gnss/data"
    assert stream.read() == binary_records(log)


@pytest.mark.parametrize(
    ("sent", "reply"),
    [
        (b"GET / HTTP/1.0\r\n\r\n", b"SOURCETABLE 200 OK\r\n"),
        (b"GET /OTHER HTTP/1.0\n\n", b"SOURCETABLE 200 OK\r\n"),
        (b"SOURCE secret /WAD\r\n\r\n", b"HTTP/1.1 400 "),
        (b"\xff\x00\r\n\r\n", b"HTTP/1.1 400 "),
    ],
)
@in_loop
async def test_the_caster_answers_other_requests_and_hangs_up(sent, reply):
    async with serving("ntrip") as (_, connect):
        reader, _ = await connect(sent)
        assert (await reader.read()).startswith(reply)


@in_loop
async def test_a_request_may_come_in_pieces_and_a_position_after_it(random_log):
    async with serving("ntrip") as (outlets, connect):
        reader, writer = await connect()
        for byte in NTRIP_1 + b"$GPGGA,,,,,,0*66\r\n\r\n":
            writer.write(bytes([byte]))
            await asyncio.sleep(0.001)
        assert await reader.readuntil(b"\r\n\r\n") == b"ICY 200 OK\r\n\r\n"
        outlets.publish(random_log(1))
        assert await reader.readexactly(RECORD_BYTES) == binary_records(random_log(1))


@in_loop
async def test_a_sisnet_session_gives_the_real_line():
    time_s = 1170 * WEEK_S + 561_018
    null = "9AFC" + "0" * 56 + "1240"  # 9A ^ FC ^ 12 ^ 40 = 34, and 56 is 0x38
    async with serving("sisnet") as (outlets, connect):
        reader, writer = await connect()

        async def ask(request):
            writer.write(request)
            return await reader.readline()

        assert await ask(b"AUTH,any,any\r\n") == b"*AUTH\r\n"
        assert (await ask(b"MSG\n")).startswith(b"*ERR,7")
        assert await ask(b"START\n") == b"*START\r\n"
        outlets.publish(one_message(time_s, REAL_FRAME))
        assert await reader.readline() == REAL_LINE
        assert await ask(b"STOP\n") == b"*STOP\r\n"
        outlets.publish(one_message(time_s + 1, null))
        assert await ask(b"GETMSG,2,1\n") == REAL_LINE.replace(b"*MSG", b"*GETMSG")
        assert await ask(b"MSG\n") == b"*MSG,1170,561020,9AFC0/381240*34\r\n"
        assert await ask(b"AUTH,any,any,q\n") == b"*AUTH\r\n"
        assert await reader.readline() == REAL_LINE
        assert (await reader.readline()).startswith(b"*MSG,1170,561020,")
        for absent in (b"GETMSG,2,2\n", b"GETMSG,2,0\n", b"GETMSG,9,1\n", b"GPS_IONO\n"):
            assert (await ask(absent)).startswith(b"*ERR,7")
        for unknown in (b"GETMSG,x,1\n", b"GETMSG\n", b"\xff\n"):
            assert (await ask(unknown)).startswith(b"*ERR,3")


@in_loop
async def test_sisnet_keeps_thirty_messages_of_a_type():
    async with serving("sisnet") as (outlets, connect):
        for second in range(40):
            outlets.publish(one_message(2000 * WEEK_S + second, REAL_FRAME))
        reader, _ = await connect(b"GETMSG,2,30\nGETMSG,2,31\n")
        assert (await reader.readline()).startswith(b"*GETMSG,2000,11,")
        assert (await reader.readline()).startswith(b"*ERR,7")


@in_loop
async def test_a_client_that_never_reads_is_dropped_and_the_other_misses_nothing(random_log):
    batch = random_log(500)
    async with serving("novatel") as (outlets, connect):
        sound, _ = await connect()
        with socket.create_connection(("127.0.0.1", outlets.addresses[0].port)):
            await until(lambda: count(outlets) == 2)
            for _ in range(25):  # a megabyte
                outlets.publish(batch)
                assert await sound.readexactly(500 * RECORD_BYTES) == binary_records(batch)
            assert count(outlets) == 1


@pytest.mark.skipif(not hasattr(socket, "TCP_USER_TIMEOUT"), reason="only Linux has this limit")
@in_loop
async def test_a_client_that_takes_nothing_is_dropped_before_its_backlog_is_full(random_log):
    async with serving("novatel", client_silence_s=0.2) as (outlets, _):
        with socket.create_connection(("127.0.0.1", outlets.addresses[0].port)):
            await until(lambda: count(outlets))
            outlets.publish(random_log(10_000))
            await until(lambda: not count(outlets))


@pytest.mark.parametrize(
    ("name", "sent", "limits"),
    [
        ("ntrip", b"", {"request_time_s": 0.05}),
        ("ntrip", b"GET /WAD HTTP/1.0\r\n", {"request_time_s": 0.05}),
        ("sisnet", b"\nAUTH", {"request_time_s": 0.05}),
        ("sisnet", b"AUTH,u,p\n", {"client_silence_s": 0.05}),
        ("sisnet", b"START\n" * 201, {}),
        ("sisnet", b"x" * 16_385, {}),
        ("ntrip", NTRIP_1 + b"x" * 16_385, {}),
        ("novatel", b"x" * 16_385, {}),
    ],
    ids=["silent", "unfinished", "no line", "idle", "requests", "long line", "chatter", "flood"],
)
@in_loop
async def test_a_client_beyond_a_limit_is_dropped(name, sent, limits):
    async with serving(name, **{"request_time_s": 1000, **limits}) as (outlets, connect):
        reader, _ = await connect(sent)
        await rest(reader)
        assert count(outlets) == 0


@pytest.mark.parametrize(("name", "sent"), [("ntrip", NTRIP_1), ("sisnet", b"START\n")])
@in_loop
async def test_a_listener_need_not_ask_again(name, sent):
    async with serving(name, request_time_s=0.5) as (outlets, connect):
        listener, _ = await connect(sent)
        await listener.readline()
        silent, _ = await connect()
        await rest(silent)
        assert count(outlets) == 1


@in_loop
async def test_when_all_places_are_taken_only_listeners_keep_theirs():
    async with serving("sisnet", max_clients=2, request_time_s=1000) as (outlets, connect):
        silent, _ = await connect()
        for _ in range(2):
            listener, _ = await connect(b"START\n")
            assert await listener.readline() == b"*START\r\n"
        assert await rest(silent) == b""
        one_too_many, _ = await connect(b"START\n")
        assert await rest(one_too_many) == b""
        assert outlets.client_counts() == {outlets.addresses[0]: 2}


@in_loop
async def test_messages_are_encoded_once_for_a_hundred_clients(random_log, monkeypatch):
    calls = []
    monkeypatch.setattr(servers, "binary_records", lambda log: calls.append(log) or binary_records(log))
    async with serving("novatel") as (outlets, connect):
        readers = [(await connect())[0] for _ in range(100)]
        await until(lambda: count(outlets) == 100)
        outlets.publish(random_log(1))
        assert {await each.readexactly(RECORD_BYTES) for each in readers} == {binary_records(random_log(1))}
    assert len(calls) == 1


@in_loop
async def test_a_taken_port_names_its_option():
    async with serving("ems") as (outlets, _):
        taken = f"ntrip=127.0.0.1:{outlets.addresses[0].port}"
        with pytest.raises(InputError, match=rf"--serve {taken}: cannot listen there \(Address already in"):
            await Outlets([parse_serve("ems=0"), parse_serve(taken)], LiveSettings()).__aenter__()


@in_loop
async def test_l5_never_goes_out_in_the_frames_of_l1(random_log, caplog):
    with pytest.raises(InputError, match="Serve L5 as ems or sisnet"):
        Outlets([parse_serve("ntrip=0")], LiveSettings(), Service.L5)
    assert await heard("novatel", replace(random_log(3), service=Service.L5)) == b""
    assert "cannot carry L5" in caplog.text
