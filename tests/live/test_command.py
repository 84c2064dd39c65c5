"""`wad live` on the system clock, as a demo, and with bad options."""

import asyncio
import json
import signal
import socket
import subprocess
import sys
import time

import numpy as np

from tests.live.command import (
    PATIENCE_S,
    QUICK_RECONNECTION,
    environment,
    filed_lines,
    replayed_lines,
    reserved_port,
    wad_live,
)
from tests.simulate.worlds import world
from wad.inputs.stations import load_stations
from wad.live.play.player import play

GPS_LESS_UNIX_S = 18 - 315_964_800  # the leap seconds since 2017, and 1980-01-06
LATENCY_S = 0.3


def station_list(path, port, count=4):
    """The first of the paper's monitors, at a caster on loopback."""
    rows = [
        f"{each.id},monitor,{','.join(map(str, each.marker_ecef_m))},ntrip://127.0.0.1:{port}/{each.id}"
        for each in load_stations("geonet")[:count]
    ]
    path.write_text("\n".join(["id,role,x_m,y_m,z_m,stream", *rows, ""]))
    return path


async def played_until_all_deliver(live, port):
    def delivering(status):
        return all(each["delivering"] and each["latency_s"] < 1.5 for each in status["streams"])

    now_s = int(time.time() + GPS_LESS_UNIX_S)
    dataset = world(hours=0.05, interval_s=1, start_s=now_s, count=4).dataset()
    async with play(dataset, port, latency_s=LATENCY_S):
        return await asyncio.to_thread(live.status, delivering)


def test_on_the_system_clock_each_second_has_its_message_with_and_without_streams(wad, tmp_path):
    (tmp_path / "settings.toml").write_text(QUICK_RECONNECTION)
    out = tmp_path / "live"
    with reserved_port() as holder:
        port = holder.getsockname()[1]
        stations = station_list(tmp_path / "stations.csv", port)
        with wad_live("--stations", stations, "--config", tmp_path / "settings.toml", "--out", out) as live:
            heard = live.listen()
            live.until(lambda: len(heard.lines) >= 2)
            unreachable = live.status()
            health_code, health = live.get("/health")
            playing = asyncio.run(played_until_all_deliver(live, port))
            assert live.end(signal.SIGTERM) == 0

    assert (health_code, unreachable["service"]) == (503, "starting") and "0 of 4 monitors" in health
    assert not any(each["connected"] for each in unreachable["streams"])
    assert live.terminal.text.count("warning:") >= 4
    assert min(each["latency_s"] for each in playing["streams"]) >= LATENCY_S - 0.01
    assert not playing["playback"]

    # A loaded machine may send late, but never early.
    delay_s = np.array(heard.arrivals_s) + GPS_LESS_UNIX_S - heard.log(tmp_path / "heard.ems").time_s
    assert -0.01 < delay_s.min() < 1
    filed = filed_lines(out)
    assert filed[-len(heard.lines) :] == heard.lines
    assert replayed_lines(wad, out, tmp_path / "replay") == filed


def test_the_demo_comes_into_service_and_ends_on_ctrl_c(wad, tmp_path):
    def has_a_position(status):
        return status["healthy"] and any(user["operation"] for user in status["users"])

    out = tmp_path / "live"
    with wad_live("--demo", "--out", out) as live:
        heard = live.listen()
        status = live.status(has_a_position)
        code, health = live.get("/health")
        assert live.end(signal.SIGINT) == 0

    assert code == 200 and health.startswith("in service")
    assert status["simulated"] and status["playback"] and not status["problems"]
    assert not any(user["above_level"] for user in status["users"])
    filed = filed_lines(out)
    assert filed[-len(heard.log(tmp_path / "heard.ems")) :] == heard.lines
    assert replayed_lines(wad, out, tmp_path / "replay") == filed


BAD_OPTIONS = {
    "--service l5": "only the L1 service",
    "--clock sundial": "neither system nor streams",
    "--date 2016-01-05": "Add --clock streams",
    "--end 2016-01-05T00:00:00": "has passed",
    "--serve morse=127.0.0.1:0": "does not start with a format",
    "--page 127.0.0.1:{port}": "cannot listen there",
    "--ephemerides ntrip://me:Tangerine@127.0.0.1:{port}/E": "holds a login",
    "--demo": "brings its own streams",
}
# One process for all, since the imports take longer than the rest.
EACH_IN_TURN = """
import json, sys
from wad.cli.main import main

for arguments in json.loads(sys.argv[1]):
    sys.argv[1:] = arguments
    try:
        main()
    except SystemExit as end:
        print("exit status", end.code, file=sys.stderr)
"""


def test_each_bad_option_is_named_and_nothing_is_sent(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        stations = station_list(tmp_path / "stations.csv", port)
        sound = ["live", "--stations", str(stations), "--out", str(tmp_path / "live")]
        commands = [sound + options.format(port=port).split() for options in BAD_OPTIONS]
        command = [sys.executable, "-c", EACH_IN_TURN, json.dumps(commands)]
        done = subprocess.run(command, capture_output=True, text=True, env=environment(), timeout=PATIENCE_S)

    *errors, rest = done.stderr.split("exit status 2\n")
    for error, told in zip(errors, BAD_OPTIONS.values(), strict=True):
        assert error.startswith("error: ") and told in error
    assert not rest and not done.stdout and "Tangerine" not in done.stderr
    assert not (tmp_path / "live" / "messages").exists()
