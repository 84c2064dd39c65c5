"""Real data from RTKLIB's encoder and casters, through `wad live`, to RTKLIB's real-time receiver."""

import shutil
import socket
import subprocess
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.live.command import (
    PATIENCE_S,
    QUICK_RECONNECTION,
    Lines,
    above_level,
    all_connected,
    environment,
    filed_lines,
    holds_within,
    started,
    wad_live,
)
from tests.live.namespace import in_own_network, missing
from tools.rtklib import unpacked
from wad_core.formats.stations import read_stations, write_stations
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.time import iso, parse_iso

START_S = int(parse_iso("2016-01-05"))
EPOCHS_S = range(START_S, START_S + 2 * 3600 + 1, 30)
SETTLING_EPOCHS = 20  # ten minutes
SOLUTION_WAIT_S = 10  # rtkrcv says nothing of an epoch that it cannot solve
FIRST_CASTER_PORT, CONSOLE_PORT = 21020, 21010  # free in the test's own namespace
RTKRCV_OPTIONS = """\
inpstr1-type=tcpcli
inpstr1-path=127.0.0.1:{observations}
inpstr1-format=rtcm3
inpstr2-type=off
inpstr3-type=tcpcli
inpstr3-path=127.0.0.1:{messages}
inpstr3-format=oem4
outstr1-type=tcpcli
outstr1-path=127.0.0.1:{solutions}
outstr1-format=xyz
outstr2-type=off
out-timeform=tow
misc-timeout=0
pos1-posmode=single
pos1-elmask=5
pos1-ionoopt=sbas
pos1-tropopt=sbas
pos1-sateph=brdc+sbas
pos1-navsys=1
"""


def encoded(europe, folder):
    """The station list for the casters, and each station's bytes by epoch. All carry the ephemerides."""
    from tests.live.rtklib_encoder import ephemeris_frames, station_frames

    sets = dict.fromkeys(EPOCHS_S, b"")
    for transmit_s, frame in ephemeris_frames(sorted((europe / "nav").iterdir())):
        if transmit_s <= EPOCHS_S[-1]:
            sets[next(epoch_s for epoch_s in EPOCHS_S if epoch_s >= transmit_s)] += frame

    stations, streams = [], []
    for port, station in enumerate(read_stations(europe / "stations.csv"), FIRST_CASTER_PORT):
        frames, (east_m, north_m, _) = station_frames(unpacked(station.id, folder), EPOCHS_S[-1])
        # Type 1006 states only a height, and ROAP's antenna is 0.38 m to the side.
        marker_m = station.marker_ecef_m + [east_m, north_m, 0] @ enu_axes_at(station.marker_ecef_m)
        stream = f"ntrip://127.0.0.1:{port}/{station.id}"
        stations.append(replace(station, marker_ecef_m=marker_m, stream=stream))
        streams.append({epoch_s: sets[epoch_s] + frames.get(epoch_s, b"") for epoch_s in EPOCHS_S})
    return stations, streams


def listening(stack):
    server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
    server.settimeout(PATIENCE_S)
    return server


def accepted(stack, server):
    connection = stack.enter_context(server.accept()[0])
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def start_caster(stack, str2str, station):
    """Gives the connection on which str2str takes the station's bytes."""
    receiver = listening(stack)
    source = f"tcpcli://127.0.0.1:{receiver.getsockname()[1]}"
    caster = station.stream.replace("ntrip://127.0.0.1", "ntripc://me:right@")
    command = [str2str, "-in", source, "-out", caster, "-s", 0]  # or it hangs up after 10 s of silence
    stack.enter_context(started(command, stderr=subprocess.DEVNULL))
    return accepted(stack, receiver)


def start_rtkrcv(stack, folder, messages_port):
    """Gives the connection on which it takes observations, and its solutions."""
    rtkrcv = shutil.which("rtkrcv") or missing("RTKLIB's rtkrcv is not installed")
    faketime = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
    observations, solutions = listening(stack), listening(stack)
    ports = {"observations": observations.getsockname()[1], "solutions": solutions.getsockname()[1]}
    (folder / "rtkrcv.conf").write_text(RTKRCV_OPTIONS.format(messages=messages_port, **ports))
    # It takes RTCM's week from the clock.
    in_2016 = environment(
        LD_PRELOAD=str(faketime or missing("libfaketime is not installed")), FAKETIME="@2016-01-05 00:00:00"
    )
    command = [rtkrcv, "-s", "-p", CONSOLE_PORT, "-o", folder / "rtkrcv.conf"]
    stack.enter_context(started(command, cwd=folder, env=in_2016))
    return accepted(stack, observations), Lines.of_socket(solutions.accept()[0])


def has_left(epoch_s, heard, out):
    """Whether all clients have been sent that second's message. It is filed only then."""
    count = epoch_s - START_S + 1
    return len(heard.lines) >= count and len(filed_lines(out)) >= count


def solved(solutions):
    """Rows of week, second of the week, x, y, z and quality."""
    rows = [line.split()[:6] for line in solutions.lines if line[:1].isdigit()]
    return np.array(rows, float).reshape(-1, 6)


def rms(errors_enu_m):
    """Horizontal and vertical."""
    squares = np.mean(np.square(errors_enu_m), axis=0)
    return np.sqrt([squares[0] + squares[1], squares[2]])


@in_own_network(timeout_s=400)
def test_from_rtklibs_encoder_and_caster_to_its_receiver(wad, europe, str2str, tmp_path):
    stations, streams = encoded(europe, tmp_path)
    write_stations(tmp_path / "stations.csv", stations)
    (tmp_path / "settings.toml").write_text(QUICK_RECONNECTION)
    arguments = ["--stations", tmp_path / "stations.csv", "--config", tmp_path / "settings.toml"]
    arguments += ["--clock", "streams", "--date", "2016-01-05", "--end", iso(EPOCHS_S[-1])]
    arguments += ["--out", tmp_path / "live", "--serve", "novatel=127.0.0.1:0"]
    login = {"WAD_NTRIP_USER": "me", "WAD_NTRIP_PASSWORD": "right", "WAD_NTRIP_HOSTS": "127.0.0.1"}

    with ExitStack() as stack:
        casters = [start_caster(stack, str2str, station) for station in stations]
        live = stack.enter_context(wad_live(*arguments, **login))
        heard = live.listen()
        rover, solutions = start_rtkrcv(stack, tmp_path, live.ports["novatel"])
        live.status(lambda status: all_connected(status) and all(count for _, count in status["clients"]))

        # In step, as in real time: rtkrcv gets an epoch after the messages up to it, and before later ones.
        unsolved = 0
        for number, epoch_s in enumerate(EPOCHS_S):
            for caster, stream in zip(casters, streams, strict=True):
                caster.sendall(stream[epoch_s])
            if number:  # the first epoch does not yet show the interval
                assert holds_within(partial(has_left, epoch_s, heard, tmp_path / "live"), PATIENCE_S)
            before = len(solutions.lines)
            rover.sendall(streams[-1][epoch_s])
            if number >= SETTLING_EPOCHS:
                unsolved += not holds_within(lambda n=before: len(solutions.lines) > n, SOLUTION_WAIT_S)
                assert unsolved <= 0.05 * len(EPOCHS_S)
        assert live.end() == 0

    assert heard.log(tmp_path / "heard.ems").time_s.tolist() == list(range(START_S, EPOCHS_S[-1] + 1))
    assert filed_lines(tmp_path / "live") == heard.lines
    assert "above_level" not in live.terminal.text

    rows = solved(solutions)
    settled_s = EPOCHS_S[SETTLING_EPOCHS:]
    fixes = rows[np.isin(np.round(rows[:, 0] * 604_800 + rows[:, 1]), settled_s) & (rows[:, 5] == 3)]  # SBAS
    marker_m = stations[-1].marker_ecef_m  # ZIMJ's antenna is 8 cm above it
    rtkrcv_m = rms((fixes[:, 2:5] - marker_m) @ enu_axes_at(marker_m).T)
    print(f"rtkrcv: SBAS fixes at {len(fixes)} of {len(settled_s)} epochs, RMS errors {rtkrcv_m.round(3)} m")
    assert len(fixes) >= 0.95 * len(settled_s)
    assert (rtkrcv_m <= [0.85, 1.15]).all()  # as for rnx2rtkp on the whole day

    data = [europe, "--stations", europe / "stations.csv", "--end", iso(EPOCHS_S[-1]), "--no-report"]
    wad("replay", *data, "--out", tmp_path / "replay")
    wad("user", *data, "--messages", tmp_path / "heard.ems", "--out", tmp_path / "user")
    tables = [pd.read_csv(tmp_path / name / "users" / "ZIMJ.csv") for name in ("user", "replay")]
    live_m, replay_m = (
        rms(each[["east_m", "north_m", "up_m"]].to_numpy()[SETTLING_EPOCHS:]) for each in tables
    )
    print(f"ZIMJ's RMS errors: {live_m.round(3)} m live, {replay_m.round(3)} m in a replay")
    assert live_m == pytest.approx(replay_m, abs=0.05)
    assert not above_level(tables[0])
