"""`import wad`, with what people type in a notebook."""

import subprocess
import sys
import threading
import tomllib
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import wad
from wad.evaluate import parallel
from wad.evaluate.runs.user_run import UserRun
from wad.master.ionosphere.interface import FitStatus, GridEstimate
from wad.master.ionosphere.plugins import source_checksum
from wad.master.settings import MasterSettings
from wad_core.errors import InputError
from wad_core.gnss.time import gps_seconds
from wad_user.settings import ReceiverSettings

pytestmark = pytest.mark.xdist_group("front_door")

ROOT = Path(__file__).resolve().parent.parent
MIDNIGHT_S = 2306 * 604_800 + 3 * 86_400  # 20 March 2024 is the Wednesday of GPS week 2306
SMALL_REPORT = {"evaluation": {"map_users": 16, "plotted_users": 1}}


class Counting:
    """Its delay grows with every call, so a run that is not fresh sends other messages."""

    def __init__(self, step_m=0.5):
        self.step_m = step_m
        self.calls = []

    def estimate(self, time_s, points, grid):
        self.calls.append(time_s)
        ones = np.ones(len(grid.lat_rad))
        return GridEstimate(ones * self.step_m * len(self.calls), ones, ones * FitStatus.OTHER)


@pytest.fixture(scope="module")
def data(wad, tmp_path_factory):
    folder = tmp_path_factory.mktemp("front_door")
    wad("simulate", "--hours", 0.25, "--out", folder, "--quiet")
    return str(folder)


@pytest.fixture(scope="module")
def dataset(data):
    return wad.open_dataset(data, users=[58, "83"])


@pytest.fixture(scope="module")
def results(dataset, tmp_path_factory):
    out = str(tmp_path_factory.mktemp("front_door_out"))
    wad.replay(dataset, SMALL_REPORT, out, report=False)
    return wad.read_results(out)


def messages(dataset, settings):
    markers = {station.id: station.marker_ecef_m for station in dataset.monitors}
    master = wad.MasterStation(markers, dataset.ephemerides, settings)
    return master.feed(next(dataset.blocks(20))).log.frames.tobytes()


def test_the_names_are_listed_and_cost_the_command_line_nothing():
    script = "import sys, wad.cli.main; dir(wad); print('numpy' in sys.modules, wad.__version__)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    version = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
    assert done.stdout.split() == ["False", version]
    assert {"open_dataset", "load_settings", "replay", "read_results", "MasterStation"} < set(dir(wad))
    assert not hasattr(wad, "open_data")


@pytest.mark.parametrize(
    "midnight",
    [
        *(MIDNIGHT_S, np.int64(MIDNIGHT_S), "2024-03-20", "2024-03-20 00:00", date(2024, 3, 20)),
        *(datetime(2024, 3, 20), pd.Timestamp("2024-03-20"), np.datetime64("2024-03-20", "D")),
        np.datetime64("2024-03-20", "ns"),
    ],
    ids=repr,
)
def test_forms_of_a_time(midnight):
    assert gps_seconds(midnight) == MIDNIGHT_S


@pytest.mark.parametrize(
    "bad",
    ["noon", pd.NaT, np.datetime64("NaT"), np.nan, True, [1], pd.Timestamp("2024-03-20T09:00+09:00")],
    ids=repr,
)
def test_what_is_no_gps_time_is_refused_by_name(bad):
    with pytest.raises(InputError, match=r"^start_s: "):
        wad.open_dataset("unread", start_s=bad)


@pytest.mark.parametrize("users", ["0058", 58, np.array([58.0])], ids=repr)
def test_one_user_and_a_span(data, users):
    dataset = wad.open_dataset(
        data, users=users, start_s="2024-03-20T00:01", end_s=datetime(2024, 3, 20, 0, 2)
    )
    assert [user.id for user in dataset.users] == [dataset.station(58).id] == ["0058"]
    assert (dataset.start_s, dataset.end_s) == (MIDNIGHT_S + 60, MIDNIGHT_S + 120)


def test_a_dict_is_read_as_a_file_is(tmp_path):
    (tmp_path / "s.toml").write_text("[receiver]\nsmoothing_s = 50\ngeo = 129")
    for values in (
        {"format_version": 1, "receiver": {"smoothing_s": 50, "geo": 129}},
        {"receiver.smoothing_s": np.float64(50), "receiver": {"geo": np.int64(129)}},
        {"receiver": ReceiverSettings(smoothing_s=50, geo=129)},
    ):
        assert wad.load_settings(values) == wad.load_settings(str(tmp_path / "s.toml"))
    assert wad.load_settings(MasterSettings()) == wad.load_settings()
    with pytest.raises(InputError, match="geo is given twice"):
        wad.load_settings({"receiver.geo": 129, "receiver": {"geo": 137}})


@pytest.mark.parametrize(
    "text", ["receiver.smothing_s = 1", "receiver.smoothing_s = 'a'", "receiver.smoothing_s = -1", "geo = 1"]
)
def test_a_dict_has_a_file_s_errors(tmp_path, text):
    path = tmp_path / "s.toml"
    path.write_text(text)
    with pytest.raises(InputError) as of_file:
        wad.load_settings(path)
    with pytest.raises(InputError) as of_dict:
        wad.load_settings(tomllib.loads(text))
    assert str(of_dict.value) == str(of_file.value).replace(str(path), "settings")


def test_each_run_starts_an_algorithm_fresh(dataset):
    mine = Counting()
    settings = wad.load_settings(iono=mine)
    mine.step_m = 3.0
    first = messages(dataset, settings)
    assert first == messages(dataset, settings) == messages(dataset, wad.load_settings(iono=Counting))
    assert first != messages(dataset, wad.load_settings(iono=mine))
    assert mine.calls == []


def test_the_record_names_an_object_and_never_passes_for_it(dataset, tmp_path):
    run = wad.replay(dataset, wad.load_settings(iono=Counting(2.0)), tmp_path, report=False)["run"]
    assert run["settings"]["ionosphere"]["algorithm"] == f"{__name__}:Counting(...)"
    assert run["threat_model"] == "through kriging"
    with pytest.raises(InputError, match="only the name is stored"):
        wad.replay(dataset, wad.read_results(tmp_path).settings(), tmp_path)


def test_an_object_s_checksum_follows_its_code_and_attributes():
    def checksum(factor, step_m):
        scope = {"__name__": "__main__", "Counting": Counting}
        exec(f"class Mine(Counting):\n def scale(self): return {factor} * super().step_m", scope)
        return source_checksum(wad.load_settings(iono=scope["Mine"](step_m)).ionosphere.algorithm)

    assert checksum(1, 0.5) == checksum(1, 0.5)
    assert len({checksum(1, 0.5), checksum(2, 0.5), checksum(1, 0.6)}) == 3


def test_what_cannot_be_an_algorithm_is_refused():
    with pytest.raises(InputError, match="not an algorithm"):
        wad.load_settings(iono=3)
    with pytest.raises(InputError, match="Give its class instead"):
        wad.load_settings(iono=Counting(threading.Lock()))
    with pytest.raises(InputError, match="given as iono="):
        wad.load_settings(Counting())


def test_users_in_any_spelling(results):
    assert results.users == ("0058", "0083")
    assert results.user(58).equals(results.user("0058"))
    assert results.user("83").equals(results.user("0083"))
    with pytest.raises(InputError, match="has no user 59"):
        results.user(59)


def test_a_log_is_sliced_and_iterated(results):
    log = results.messages()
    lines = [line.split() for line in (results.folder / "messages.ems").read_text().splitlines()]
    assert [(each.type, each.frame.hex().upper()) for each in log[:10]] == [
        (int(line[7]), line[8]) for line in lines[:10]
    ]
    assert log[-1].time_s == MIDNIGHT_S + len(lines) - 1
    assert len(log[log.types == 26]) == sum(line[7] == "26" for line in lines)
    assert len(log.between("2024-03-20T00:01", "2024-03-20T00:02")) == 61
    with pytest.raises(IndexError):
        log[len(log)]


def test_objects_print_in_a_few_lines(dataset, results):
    master = wad.MasterStation(
        {each.id: each.marker_ecef_m for each in dataset.monitors}, dataset.ephemerides
    )
    unfed = repr(master)
    block = next(dataset.blocks(10))
    output = master.feed(block)
    log = results.messages()
    objects = [dataset, results, results.settings(), log, log[:0], log[0], dataset.ephemerides, block, output]
    for each in [*objects, output.grid[0], master, next(dataset.observations(58)), MasterSettings()]:
        assert len(repr(each)) < 500, type(each)
    assert "no epoch yet" in unfed
    assert "2 users (0058, 0083)" in repr(dataset)
    assert "evaluation.map_users = 16" in repr(results.settings())


def test_without_forking_other_processes_give_the_same_results_and_a_report(
    dataset, results, tmp_path, monkeypatch
):
    monkeypatch.setattr(parallel, "cores", lambda: 2)
    monkeypatch.delattr(UserRun, "observe")  # so that neither can be done in this process
    monkeypatch.delattr(Figure, "savefig")
    monkeypatch.setattr(parallel, "_can_fork", lambda: False)
    assert wad.replay(dataset, SMALL_REPORT, tmp_path) == results.summary
    for name in results.summary["files"]:
        if not name.endswith(".npz"):  # these hold their time of writing
            assert (tmp_path / name).read_bytes() == (results.folder / name).read_bytes(), name
    assert "data:image/svg+xml" in (tmp_path / "report.html").read_text(encoding="utf-8")
