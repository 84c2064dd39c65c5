"""One night of `wad live` on real data, in which all goes wrong in turn. The tests share it."""

import gzip
import resource
import signal
import socket
from contextlib import ExitStack
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from tests.live.chunking_caster import PASSWORD, TOKEN, USER, ChunkingCaster
from tests.live.command import (
    OUTPUTS,
    PATIENCE_S,
    QUICK_RECONNECTION,
    above_level,
    all_connected,
    ems_clients,
    environment,
    filed_lines,
    replayed_lines,
    wad_live,
)
from tests.live.namespace import missing
from tests.live.streams.mocks import CHUNKED, HTTP
from wad.inputs.dataset import open_dataset
from wad.live.play.schedule import Schedule
from wad.master.state.file import read_state
from wad_core.formats.stations import write_stations
from wad_core.gnss.time import iso, parse_iso

pytestmark = pytest.mark.xdist_group("live_troubles")

START_S = int(parse_iso("2016-01-05"))
# The night, in minutes.
CASTER_DOWN, CASTER_UP = 20, 22
BROKEN_CHUNK = 40
KILLED, RESUMED = 60, 62
DISK_FULL, DISK_FREED = 75, 85
TERMINATED = 95

BROKEN_REPLIES = [
    b"",
    HTTP[:20],
    bytes(range(256)),
    b"HTTP/1.1 503 Service Unavailable\r\n\r\n<html>Back soon</html>",
    b"SOURCETABLE 200 OK\r\n\r\nENDSOURCETABLE\r\n",
    f"HTTP/1.1 401 Unauthorized: {USER}:{PASSWORD}\r\nAuthorization: Basic {TOKEN}\r\n\r\n".encode(),
    CHUNKED + b"40\r\n\xd3\x00\x13 and no more",
]
LOGIN = {"WAD_NTRIP_USER": USER, "WAD_NTRIP_PASSWORD": PASSWORD, "WAD_NTRIP_HOSTS": "127.0.0.1"}


def at(minute):
    return START_S + round(60 * minute)


class Network:
    """The real day's stations behind the caster."""

    def __init__(self, europe, caster):
        dataset = open_dataset([europe], europe / "stations.csv", None, START_S, at(TERMINATED))
        self._schedule = Schedule(dataset, 1077)
        self._moments = list(self._schedule.moments())
        self._caster = caster
        root = f"ntrip://127.0.0.1:{caster.port}"
        self.stations = [
            replace(each.station, stream=f"{root}/{each.mountpoint}") for each in self._schedule.streams
        ]

    def greet(self, live, minute):
        """Once all are connected, send what a caster's newcomers get."""
        live.until(lambda: len(self._caster.clients) == len(self.stations))
        live.status(all_connected)
        for each in self._schedule.streams:
            self._caster.send(each.mountpoint, each.first_position + self._schedule.sky.on_air(at(minute)))

    def play(self, live, after, until, at_once=5):
        """Send the epochs between the minutes, and give the status when all have been taken."""
        for first in np.arange(after, until, at_once):
            last_s = at(min(first + at_once, until))
            moments = [each for each in self._moments if at(first) < each.time_s <= last_s]
            for name in list(self._caster.clients):
                self._caster.send(name, b"".join(each.frames[name] for each in moments))
            status = live.status(lambda status, last_s=last_s: has_taken(status, last_s))
        return status


def has_taken(status, epoch_s):
    return status["time_s"] == epoch_s and all(each["epoch_age_s"] == 0 for each in status["streams"])


def pages(live):
    return "".join(live.get(path)[1] for path in ("/", "/status.json", "/metrics", "/health"))


def saved_epoch_s(folder):
    path = folder / "state" / "master.json.gz"
    return read_state(path).epoch_s if path.exists() else -np.inf


def until_the_kill(night, wad, live, network, caster, stack):
    network.greet(live, 0)
    night.pages = pages(live)
    night.heard = [live.listen()]
    deaf = stack.enter_context(socket.socket())
    deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
    deaf.connect(("127.0.0.1", live.ports["ems"]))
    live.status(lambda status: ems_clients(status) == 2)
    network.play(live, -0.5, CASTER_DOWN)

    caster.stop()
    live.status(lambda status: not any(each["connected"] for each in status["streams"]))
    night.pages += pages(live)
    caster.start()
    network.greet(live, CASTER_UP)
    night.after_caster_restart = network.play(live, CASTER_UP, BROKEN_CHUNK)

    with caster.clients.pop("BRUX") as connection:
        connection.sendall(b"no chunk's size\r\n")
        live.until(lambda: "BRUX" in caster.clients)
    night.second_command = wad(
        "live", *night.arguments, *OUTPUTS, expect=2, env=environment(), timeout=PATIENCE_S
    )
    night.before_kill = network.play(live, BROKEN_CHUNK, KILLED)

    live.until(lambda: saved_epoch_s(night.out) >= at(KILLED - 2))
    assert live.end(signal.SIGKILL) == -signal.SIGKILL
    night.state_files = set((night.out / "state").iterdir())


def after_the_kill(night, live, network):
    network.greet(live, RESUMED)
    night.heard.append(live.listen())
    network.play(live, RESUMED, RESUMED + 10, at_once=1)
    network.play(live, RESUMED + 10, DISK_FULL)

    # No file may grow past 1,000 bytes, so new ones are torn as on a disk that fills up.
    limits = resource.prlimit(live.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(live.process.pid, resource.RLIMIT_FSIZE, (1000, limits[1]))
    network.play(live, DISK_FULL, DISK_FREED - 2)
    live.status(lambda status: any("saved state" in each for each in status["problems"]))
    night.disk_full = network.play(live, DISK_FREED - 2, DISK_FREED)
    night.health_on_full_disk = live.get("/health")
    night.state_on_full_disk_s = saved_epoch_s(night.out)
    resource.prlimit(live.process.pid, resource.RLIMIT_FSIZE, limits)
    live.status(lambda status: not any("recording" in each for each in status["problems"]))
    network.play(live, DISK_FREED, TERMINATED - 0.5)
    live.until(lambda: saved_epoch_s(night.out) >= at(TERMINATED - 2))
    live.status(lambda status: not any("saved state" in each for each in status["problems"]))

    night.at_the_end = network.play(live, TERMINATED - 0.5, TERMINATED)
    night.pages += pages(live)
    (night.out / "state" / "master.json.gz").unlink()  # so that only the signal can have saved one
    night.exit_status = live.end(signal.SIGTERM)


@pytest.fixture(scope="module")
def night(wad, europe, tmp_path_factory):
    if not hasattr(resource, "prlimit"):
        missing("only Linux can limit the files of another process")
    folder = tmp_path_factory.mktemp("troubles")
    (folder / "settings.toml").write_text(f"{QUICK_RECONNECTION}max_backlog_bytes = 16384\n")
    night = SimpleNamespace(out=folder / "live")
    night.arguments = ["--stations", folder / "stations.csv", "--config", folder / "settings.toml"]
    night.arguments += ["--clock", "streams", "--date", "2016-01-05", "--out", night.out]

    with ChunkingCaster(BROKEN_REPLIES) as caster, ExitStack() as stack:
        network = Network(europe, caster)
        write_stations(folder / "stations.csv", network.stations)
        with wad_live(*night.arguments, **LOGIN) as first:
            until_the_kill(night, wad, first, network, caster, stack)
        caster.stop()
        caster.start()
        with wad_live(*night.arguments, **LOGIN) as second:
            after_the_kill(night, second, network)

    night.terminal = first.terminal.text + second.terminal.text
    night.logs = [client.log(folder / f"heard-{number}.ems") for number, client in enumerate(night.heard)]
    night.lines = night.heard[0].lines + night.heard[1].lines
    night.events = pd.read_csv(night.out / "events.csv")
    night.replayed = replayed_lines(wad, night.out, folder / "replay")
    data = [europe, "--stations", europe / "stations.csv", "--end", iso(at(TERMINATED)), "--no-report"]
    messages = ["--messages", folder / "heard-0.ems", "--messages", folder / "heard-1.ems"]
    wad("user", *data, *messages, "--out", folder / "user")
    night.user = pd.read_csv(folder / "user" / "users" / "ZIMJ.csv", index_col="time_gps")
    return night


def lpv_200(night, first, last):
    """At each epoch between the minutes, for a user who has ZIMJ's RINEX and what the client heard."""
    rows = night.user.loc[iso(at(first)) : iso(at(last))]
    assert len(rows) == 2 * (last - first) + 1
    return (rows.hpl_m <= 40) & (rows.vpl_m <= 35)


def lines_between(night, first, last):
    """What the client heard after one minute, up to the other."""
    time_s = np.concatenate([log.time_s for log in night.logs])
    return [night.lines[row] for row in np.flatnonzero((time_s > at(first)) & (time_s <= at(last)))]


def test_a_client_gets_every_second_once_while_the_command_runs(night):
    assert night.logs[0].time_s.tolist() == list(range(at(0), at(KILLED) + 1))
    assert night.logs[1].time_s.tolist() == list(range(at(RESUMED + 0.5), at(TERMINATED) + 1))
    assert "restart" not in night.events.kind.tolist()


def test_no_error_is_above_its_level(night):
    assert np.isfinite(night.user.vpl_m).mean() > 0.7 and not above_level(night.user)
    for status in (night.before_kill, night.at_the_end):
        (user,) = status["users"]
        assert (user["operation"], user["above_level"]) == ("LPV-200", 0)


def test_broken_replies_are_named_and_chunks_cost_no_frame(night):
    lost = night.events[(night.events.kind == "stream_lost") & (night.events.subject == "BRUX")]
    for words in ("503", "mountpoint", "login"):
        assert lost.detail.str.contains(words).any(), lost.detail.tolist()
    assert lost[lost.time_gps == iso(at(BROKEN_CHUNK))].detail.str.contains("chunk").any()
    assert all(each["delivering"] for each in night.before_kill["streams"])
    assert [each["bad_frames"] for each in night.at_the_end["streams"]] == [0] * 7


def test_service_is_withdrawn_while_the_caster_is_down_and_comes_back(night):
    timeouts = night.events[night.events.kind == "data_timeout"]
    assert timeouts.time_gps.tolist() == [iso(at(CASTER_DOWN + 0.5) + 2)]  # the epoch is awaited for 2 s
    assert not np.isfinite(night.user.vpl_m[iso(at(CASTER_DOWN + 1)) : iso(at(CASTER_UP))]).any()
    assert night.after_caster_restart["service"] == "in service"
    assert lpv_200(night, BROKEN_CHUNK, KILLED).all()


def test_a_client_that_never_reads_is_dropped(night):
    assert ems_clients(night.before_kill) == 1


def test_a_second_command_on_the_folder_is_refused(night):
    assert "another `wad live` is writing here" in night.second_command.stderr


def test_after_a_kill_the_same_command_resumes_with_lpv_200_within_ten_minutes(night):
    assert night.events[night.events.kind == "start"].action.tolist() == ["resumed from it"]
    available = lpv_200(night, KILLED + 1, TERMINATED)
    print(
        f"killed at {iso(at(KILLED))}, data from {iso(at(RESUMED + 0.5))}, LPV-200 from {available.idxmax()}"
    )
    assert lpv_200(night, KILLED + 10, TERMINATED).all()


def test_a_full_disk_costs_the_files_and_never_the_broadcast(night):
    for part in ("the message logs", "the recording", "the saved state"):
        assert f"{part} cannot be written: File too large" in night.disk_full["problems"]
        assert night.terminal.count(f"{part} cannot be written") == 1
    code, text = night.health_on_full_disk
    assert code == 200 and text.startswith("in service") and "the recording cannot be written" in text
    assert at(RESUMED) < night.state_on_full_disk_s <= at(DISK_FULL)  # the earlier state stays whole


def test_the_files_go_on_when_there_is_room_again(night):
    assert not night.at_the_end["problems"]
    before, after = lines_between(night, -1, DISK_FULL), lines_between(night, DISK_FREED, TERMINATED)
    assert filed_lines(night.out) == before + after
    assert set((night.out / "state").iterdir()) == night.state_files  # no torn one is left
    assert night.replayed[-1].split()[:7] == night.lines[-1].split()[:7]  # the same second


def test_a_replay_of_the_recording_gives_the_same_messages_across_the_kill(night):
    recorded = lines_between(night, -1, DISK_FULL)
    assert night.replayed[: len(recorded)] == recorded


def test_sigterm_ends_with_status_0_and_a_saved_state(night):
    assert night.exit_status == 0
    assert saved_epoch_s(night.out) == at(TERMINATED)
    assert f"Sent {len(night.logs[1])} messages" in night.terminal


def test_the_login_shows_nowhere(night):
    shown = {"the terminal": night.terminal.encode(), "the page": night.pages.encode()}
    for path in filter(lambda path: path.is_file(), night.out.rglob("*")):
        shown[path.name] = path.read_bytes()
    shown["master.json"] = gzip.decompress(shown["master.json.gz"])
    assert len(shown) >= 8
    for secret in (USER, PASSWORD, TOKEN):
        assert [name for name, content in shown.items() if secret.encode() in content] == []
