"""The client against scripted casters on loopback."""

import asyncio
import itertools
import logging
import ssl
import tracemalloc
from dataclasses import replace

import pytest

from tests.live.streams.mocks import (
    CHUNKED,
    FRAME,
    HOLD,
    HTTP,
    ICY,
    QUICK,
    Caster,
    Heard,
    certificate,
    following,
    run,
    until,
)
from wad.live.streams.address import parse_address
from wad.live.streams.client import follow
from wad.live.streams.ntrip import Reply

TOKEN = b"QWxhZGRpbjpvcGVuIHNlc2FtZQ=="  # RFC 7617's example: Aladdin, open sesame
NETRC = 'machine 127.0.0.1 login Aladdin password "open sesame"\n'
IMPATIENT = replace(QUICK, connect_s=0.3, silence_s=0.1, first_silence_s=0.1)
TABLE = b"STR;BRUX;Brussels;RTCM 3.3\r\nENDSOURCETABLE\r\n"


def first_end(*reply, settings=QUICK):
    """What was heard until the first connection ended, and the request."""

    async def scene():
        async with Caster(reply, [HOLD]) as caster, following(caster.url, settings) as heard:
            await until(lambda: set(heard.states) - {"connecting", "connected"})
        return heard, caster.requests[0]

    return run(scene())


@pytest.mark.parametrize(
    "reply",
    [
        ICY + b"\xd3bcdefghijklmno\r\n",
        ICY + b"\r\n\xd3bcdefghijklmno\r\n",
        HTTP + b"\xd3bcdefghijklmno\r\n",
        b"HTTP/1.1 200 OKNtrip-Version: Ntrip/2.0\n\n\xd3bcdefghijklmno\r\n",
        CHUNKED + b"3\r\n\xd3bc\r\nA;name=value\r\ndefghijklm\r\n004\r\nno\r\n\r\n",
    ],
)
def test_a_reply_gives_the_same_data_wherever_it_is_cut(reply):
    cuts = [[reply[:place], reply[place:]] for place in range(len(reply))]
    for pieces in [*cuts, [bytes([byte]) for byte in reply]]:
        parser = Reply(parse_address("ntrip://a.example/M"), login_sent=False)
        assert b"".join(map(parser.feed, pieces)) == b"\xd3bcdefghijklmno\r\n"


@pytest.mark.parametrize(
    ("reply", "state", "words", "data"),
    [
        ([ICY, FRAME], "closed", "closed the connection", FRAME),
        ([CHUNKED + b"6\r\n" + FRAME + b"\r\n0\r\n\r\n", HOLD], "closed", "ended the stream", FRAME),
        ([CHUNKED + b"6\r\n" + FRAME + b"\r\nzz\r\n", HOLD], "broken", "length cannot be read", FRAME),
        ([CHUNKED + b"-6\r\n" + FRAME, HOLD], "broken", "length cannot be read", b""),
        ([CHUNKED + b"ffff\r\n" + FRAME], "closed", "closed the connection", FRAME),
        ([], "closed", "closed the connection", b""),
        ([HTTP[:30]], "closed", "closed the connection", b""),
        ([b"HTTP/1.0 401 Unauthorized\r\n", HOLD], "refused", "wants a login for ZIMM. Add 127.0.0.1", b""),
        ([b"HTTP/1.1 403 Forbidden\r\n\r\n"], "refused", "wants a login", b""),
        ([b"ERROR - Bad Password\r\n"], "refused", "wants a login", b""),
        ([b"SOURCETABLE 200 OK\r\n\r\n" + TABLE], "no_mountpoint", "has no mountpoint ZIMM", b""),
        ([HTTP.replace(b"/data", b"/sourcetable") + TABLE], "no_mountpoint", "ZIMM", b""),
        ([HTTP.replace(b"gnss/data", b"text/plain") + TABLE], "no_mountpoint", "ZIMM", b""),
        ([b"HTTP/1.1 404 Not Found\r\n\r\n"], "no_mountpoint", "ZIMM", b""),
        ([HTTP.replace(b"gnss/data", b"text/html") + b"<html>"], "broken", "a web page", b""),
        ([b"HTTP/1.1 503 Busy\r\n\r\n"], "broken", "answered 503 (Service Unavailable).", b""),
        ([b"HTTP/1.1 302 Found\r\nLocation: /OTHER\r\n\r\n"], "broken", "not followed", b""),
        ([FRAME, HOLD], "broken", "tcp://", b""),
        ([b"SSH\x1b[2J\x07\x9b\xff\r\n"], "broken", '"SSH?[2J???"', b""),
    ],
)
def test_each_end_is_named(reply, state, words, data):
    heard, _ = first_end(*reply)
    assert (heard.states[-1], heard.data) == (state, data)
    assert words in heard.sentences[-1]


@pytest.mark.parametrize(
    ("start", "for_ever"),
    [(b"H", b"T" * 999), (HTTP[:-2], b"A: b\r\n" * 99), (HTTP[:-2], b"a" * 999), (CHUNKED, b"1" * 999)],
    ids=["status", "headers", "header", "chunk size"],
)
def test_an_endless_line_or_head_is_cut_off(start, for_ever):
    async def scene():
        reply = itertools.chain([start], itertools.repeat(for_ever))
        async with Caster(reply, [HOLD]) as caster, following(caster.url) as heard:
            await until(lambda: "broken" in heard.states)
        assert not heard.data

    run(scene())


def test_a_huge_chunk_passes_through_without_being_kept():
    class Counting(Heard):
        count = 0

        async def on_data(self, data):
            self.count += len(data)

    async def scene():
        reply = itertools.chain([CHUNKED + b"ffffffff\r\n"], itertools.repeat(bytes(65_536)))
        async with Caster(reply) as caster, following(caster.url, heard=Counting()) as heard:
            await until(lambda: heard.count > 20e6)

    tracemalloc.start()
    try:
        run(scene())
        assert tracemalloc.get_traced_memory()[1] < 3e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ([HOLD], "did not answer the request"),
        ([HTTP[:-2], *[b"A: b\r\n", 0.02] * 999], "did not answer the request"),
        ([ICY, FRAME, HOLD], "sent nothing for 0.1 s"),
        ([CHUNKED, *[b"\r\n", 0.02] * 999], "sent nothing for 0.1 s"),
    ],
)
def test_silence_is_noticed(reply, words):
    heard, _ = first_end(*reply, settings=IMPATIENT)
    assert heard.states[-1] == "silent"
    assert words in heard.sentences[-1]


def test_a_slow_consumer_is_no_silence_and_loses_nothing():
    class Slow(Heard):
        async def on_data(self, data):
            await asyncio.sleep(0.3)
            self.data += data

    async def scene():
        reply = [ICY, FRAME, 0.05, FRAME, HOLD]
        async with Caster(reply) as caster, following(caster.url, IMPATIENT, Slow()) as heard:
            await until(lambda: len(heard.data) == 12)
        assert len(caster.requests) == 1

    run(scene())


def test_a_caster_that_starts_late_and_restarts_is_found_again():
    async def scene():
        async with Caster([]) as unused:
            port = unused.port
        async with following(unused.url) as heard:
            await until(lambda: "unreachable" in heard.states)
            for count in (1, 2):
                await asyncio.sleep(0.1)  # attempts that fail alike are told once
                async with Caster([ICY, FRAME, HOLD], port=port):
                    await until(lambda count=count: heard.data == FRAME * count)
                await until(lambda: heard.states[-1] == "unreachable")
        assert heard.states == ["connecting", "unreachable", *["connected", "closed", "unreachable"] * 2]
        assert heard.sentences[1] == f"127.0.0.1:{port} cannot be reached: connection refused."

    run(scene())


def test_a_caster_that_hangs_up_after_a_few_bytes_is_asked_ever_more_slowly():
    async def scene():
        settings = replace(QUICK, reconnect_s=0.02, longest_reconnect_s=1.0)
        async with Caster([ICY + FRAME]) as caster, following(caster.url, settings):
            await until(lambda: len(caster.times_s) == 5)
        waits_s = [later - earlier for earlier, later in itertools.pairwise(caster.times_s)]
        assert all(
            wait_s >= least_s for wait_s, least_s in zip(waits_s, [0.02, 0.04, 0.08, 0.16], strict=True)
        )

    run(scene())


def test_a_caster_that_rejects_version_2_is_asked_in_version_1():
    async def scene():
        replies = [b"HTTP/1.0 400 Bad Request\r\n\r\n"], [ICY, FRAME, HOLD]
        async with Caster(*replies) as caster, following(caster.url) as heard:
            await until(lambda: heard.data)
        common = f"Host: 127.0.0.1:{caster.port}\r\nUser-Agent: NTRIP wad\r\n"
        assert [request.decode() for request in caster.requests] == [
            f"GET /ZIMM HTTP/1.1\r\n{common}Ntrip-Version: Ntrip/2.0\r\nConnection: close\r\n\r\n",
            f"GET /ZIMM HTTP/1.0\r\n{common}\r\n",
        ]

    run(scene())


def test_plain_tcp():
    async def scene():
        async with (
            Caster([b"\r\n" + FRAME, HOLD], asked=False) as server,
            following(f"tcp://127.0.0.1:{server.port}") as heard,
        ):
            await until(lambda: heard.data == b"\r\n" + FRAME)
        assert heard.states == ["connecting", "connected"]

    run(scene())


def test_the_consumer_s_own_error_is_not_taken_for_the_network_s():
    async def disk_full(_):
        raise OSError(28, "No space left on device")

    async def scene():
        async with Caster([ICY, FRAME, HOLD]) as caster:
            await follow(parse_address(caster.url), disk_full, Heard().on_state, QUICK)

    with pytest.raises(OSError, match="No space"):
        run(scene())


@pytest.mark.parametrize(
    ("hosts", "in_netrc", "sent"),
    [
        ("a.example, 127.0.0.1", "", True),
        ("", NETRC, True),
        ("", "", False),
        ("127.0.0.10", NETRC.replace("127.0.0.1", "a.example"), False),
        ("", NETRC.replace("machine 127.0.0.1", "default"), False),
    ],
)
def test_a_login_goes_only_to_its_own_host(monkeypatch, netrc, hosts, in_netrc, sent):
    monkeypatch.setenv("WAD_NTRIP_USER", "Aladdin")
    monkeypatch.setenv("WAD_NTRIP_PASSWORD", "open sesame")
    monkeypatch.setenv("WAD_NTRIP_HOSTS", hosts)
    netrc.write_text(in_netrc)
    heard, request = first_end(b"HTTP/1.1 401 Unauthorized\r\n\r\n")
    assert (b"Authorization" in request) == (b"Authorization: Basic " + TOKEN + b"\r\n" in request) == sent
    assert ("refused the login" if sent else "wants a login") in heard.sentences[-1]


@pytest.mark.parametrize("start", [b"HTTP/1.1 401 ", b"HTTP/1.1 500 ", b"No "])
def test_a_login_that_the_caster_repeats_is_not_shown(netrc, caplog, start):
    caplog.set_level(logging.DEBUG)
    netrc.write_text(NETRC)
    heard, _ = first_end(start + b"Aladdin:open sesame " + TOKEN + b"\r\n\r\n")
    shown = " ".join(heard.sentences) + caplog.text
    assert not [secret for secret in ("Aladdin", "sesame", TOKEN[:8].decode()) if secret in shown]


def test_a_mended_login_is_used_without_a_restart(netrc):
    async def scene():
        async with Caster([b"HTTP/1.1 401 No\r\n"]) as caster, following(caster.url) as heard:
            await until(lambda: "refused" in heard.states)
            netrc.write_text(NETRC)
            await until(lambda: TOKEN in caster.requests[-1])

    run(scene())


@pytest.mark.parametrize(
    ("options", "trusted", "words"),
    [
        ({}, True, "Connected"),
        ({}, False, "signed certificate"),
        ({"host": "127.0.0.2"}, True, "mismatch"),
        ({"days_left": -1}, True, "expired"),
    ],
)
def test_tls_is_verified_before_the_login_is_sent(tmp_path, monkeypatch, netrc, options, trusted, words):
    netrc.write_text(NETRC)
    own = certificate(tmp_path / "own.pem", **options)
    monkeypatch.setenv("SSL_CERT_FILE", str(own if trusted else certificate(tmp_path / "other.pem")))
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(own)

    async def scene():
        async with (
            Caster([HTTP, FRAME, HOLD], tls=tls) as caster,
            following(caster.url.replace("ntrip", "ntrips")) as heard,
        ):
            await until(lambda: heard.data or "untrusted" in heard.states)
        assert words in heard.sentences[1]
        assert bool(caster.requests) == (heard.data == FRAME) == (words == "Connected")

    run(scene())


def test_tls_does_not_fall_back_to_plain_text():
    async def scene():
        async with (
            Caster([ICY, FRAME, HOLD], asked=False) as caster,
            following(caster.url.replace("ntrip", "ntrips")) as heard,
        ):
            await until(lambda: len(caster.requests) > 2)
        assert not heard.data
        assert "TLS failed" in heard.sentences[1]

    run(scene())
