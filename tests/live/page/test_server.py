"""The page's server: health, metrics, what it costs, and its limits."""

import asyncio
import json
import socket
import threading
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from http.client import HTTPConnection

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from wad.live.outputs.addresses import ListenAddress
from wad.live.page import StatusPage, routes, server
from wad.live.page.snapshot import status_json
from wad.live.status import ServiceState, UserStatus
from wad_core.errors import InputError


def get(served, path):
    with closing(HTTPConnection(served.address.host, served.address.port, timeout=60)) as connection:
        connection.request("GET", path)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()


def connect(served):
    return socket.create_connection((served.address.host, served.address.port), timeout=60)


def rest(connection):
    with suppress(ConnectionResetError), connection.makefile("rb") as file:
        return file.read()
    return b""


def test_health_is_503_without_service(served):
    assert get(served, "/health") == (200, f"in service: {served.status.reason}\n")
    changes = {"service": ServiceState.WITHDRAWN, "reason": "No data.", "problems": ("The disk is full.",)}
    served.status = replace(served.status, healthy=False, **changes)
    assert get(served, "/health") == (503, "withdrawn: No data.\nThe disk is full.\n")


def test_health_is_503_when_no_new_message_comes(served, monkeypatch):
    assert get(served, "/health")[0] == 200
    monkeypatch.setattr(routes, "STALLED_S", 0.0)
    code, text = get(served, "/health")
    assert (code, text.split(":")[0]) == (503, "stalled")
    served.status = replace(served.status, playback=True)  # whose time stands still between epochs
    assert get(served, "/health")[0] == 200


def test_metrics_carry_the_figures_and_keep_names_as_text(served):
    name = 'a"} 1\nwad_healthy{b="\\'
    first, second, *_ = served.status.streams
    served.status = replace(
        served.status, streams=(replace(first, name=name), replace(second, latency_s=None))
    )
    families = text_string_to_metric_families(get(served, "/metrics")[1])
    samples = {(each.name, *each.labels.values()): each.value for kind in families for each in kind.samples}
    assert [key for key in samples if key[0] == "wad_stream_latency_seconds"] == [
        ("wad_stream_latency_seconds", "monitor", name)
    ]
    expected = {
        ("wad_healthy",): 1,
        ("wad_service_state", "in service"): 1,
        ("wad_service_state", "withdrawn"): 0,
        ("wad_late_messages_total",): 2,
        ("wad_stream_latency_seconds", "monitor", name): 0.25,
        ("wad_satellite_udrei", "G02"): 14,
        ("wad_user_vpl_meters", "ZIMJ"): 21.5,
        ("wad_clients", "novatel=127.0.0.1:21012"): 3,
    }
    assert {key: samples[key] for key in expected} == expected


def test_a_status_is_rendered_once_and_off_the_event_loop(served, monkeypatch):
    threads = []
    monkeypatch.setattr(
        routes, "status_json", lambda status: threads.append(threading.current_thread().name) or b"{}"
    )
    served.stop()
    served.start()
    for expected in (1, 2):
        served.status = replace(served.status)
        assert [get(served, "/status.json") for _ in range(3)] == [(200, "{}")] * 3
        assert threads == ["status page_0"] * expected


def test_a_thinned_chart_keeps_one_bad_epoch_and_one_outage(made_status):
    time_s, error_m, level_m = np.arange(7200.0), np.ones(7200), np.full(7200, 20.0)
    error_m[[1001, 1002, 5001]] = np.nan, 20.004, np.nan
    level_m[[1001, 5001]] = np.inf
    user = UserStatus("ZIMJ", time_s, error_m, error_m, level_m, level_m, 1)
    chart = json.loads(status_json(replace(made_status(), users=(user,))))["users"][0]["vertical"]
    assert len(chart["time_s"]) == 301
    assert [chart["time_s"][row] for row in chart["above"]] == [1002]
    assert chart["time_s"][chart["level_m"].index(None)] == 5001
    assert chart["time_s"][-1] == 7199


def test_bad_requests_are_refused_without_a_word_in_the_log(served, caplog):
    assert get(served, "/server.py")[0] == 404
    with connect(served) as connection:
        connection.sendall(b"GET /health HTTP/1.1\r\nno colon\r\n\r\n")
        assert b" 400 " in rest(connection)
    with connect(served) as connection:
        connection.sendall(b"GET /health HTTP/1.1\r\nHost: x\r\n\r\n" * 2)
        assert rest(connection).count(b"200 OK") == 1
    assert [record for record in caplog.records if record.levelname != "DEBUG"] == []


def test_a_request_that_is_too_long_or_too_slow_is_dropped(served, monkeypatch):
    monkeypatch.setattr(server, "VISIT_S", 1000)
    with connect(served) as connection:
        headers = b"".join(b"X-%d: %b\r\n" % (number, b"x" * 1000) for number in range(33))
        connection.sendall(b"GET /health HTTP/1.1\r\nHost: x\r\n" + headers + b"\r\n")
        assert rest(connection) == b""
    monkeypatch.setattr(server, "VISIT_S", 0.05)
    with connect(served) as connection:
        connection.sendall(b"GET /hea")
        assert rest(connection) == b""


def test_idle_connections_cannot_keep_a_visitor_out(served, monkeypatch):
    monkeypatch.setattr(server, "VISIT_S", 1000)
    with ExitStack() as stack:
        idle = [stack.enter_context(connect(served)) for _ in range(server.MAX_VISITS)]
        assert get(served, "/health")[0] == 200
        assert rest(idle[0]) == b""


def test_a_taken_port_names_its_option(served):
    with pytest.raises(InputError, match=f"--page {served.address}: cannot listen there"):
        asyncio.run(StatusPage(served.address, lambda: served.status).__aenter__())


def test_without_the_extra_the_error_says_what_to_install(monkeypatch, made_status):
    monkeypatch.setattr(server, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"needs the package aiohttp.*pip install '\.\[live\]'"):
        StatusPage(ListenAddress(), made_status)
