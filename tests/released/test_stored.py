"""What users stored with the release f8e0286 opens whole."""

import csv
import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import wad
from wad.evaluate.campaign.plan import read_campaign
from wad.evaluate.campaign.running import run_campaign
from wad.evaluate.report import write_report
from wad.evaluate.results import read_campaign_table
from wad.master.ionosphere.threats import read_threat_table
from wad_core.formats.json_files import plain
from wad_core.progress import silent

pytestmark = [pytest.mark.usefixtures("stored"), pytest.mark.filterwarnings("error:wad:DeprecationWarning")]


def assert_whole(table, path):
    with open(path, encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert list(table.columns) == header
    assert len(table) == len(rows)


def leaves(tables, prefix=""):
    for name, value in tables.items():
        yield from leaves(value, f"{prefix}{name}.") if isinstance(value, dict) else [(prefix + name, value)]


@pytest.mark.parametrize("folder", ["results", "heard", "comparison/planar", "comparison/kriging"])
def test_results_open(folder):
    results = wad.read_results(folder)
    assert results.users == ("0058", "0083")
    assert_whole(results.user(58), f"{folder}/users/0058.csv")
    assert_whole(results.residuals(83), f"{folder}/residuals/0083.csv")
    assert len(results.messages()) == len(next(Path(folder).rglob("messages.ems")).read_text().splitlines())
    assert len(results.ephemerides()) == len(np.load(f"{folder}/details/ephemerides.npz")["prn"])
    recorded = dict(leaves(results.summary["run"]["settings"]))
    assert recorded.items() <= dict(leaves(plain(results.settings()))).items()
    assert "No error above its protection level" in repr(results)


def test_a_replay_s_other_tables_open():
    results = wad.read_results("results")
    assert_whole(results.satellites(58), "results/satellites/0058.csv")
    assert_whole(results.events(), "results/events.csv")


@pytest.mark.parametrize("folder", ["results", "comparison"])
def test_the_report_is_drawn(wad, folder):
    wad("report", folder, "--quiet")
    page = Path(folder, "report.html").read_text(encoding="utf-8")
    assert "No error above its protection level" in page
    assert "tiny network" in page


def test_a_campaign_opens_and_resumes():
    pytest.importorskip("distributed")
    before = read_campaign_table("campaign")
    assert_whole(before, "campaign/campaign.csv")
    assert "No error above its protection level" in write_report("campaign").read_text(encoding="utf-8")

    outcome = run_campaign(read_campaign("campaign.toml"), "campaign", workers=1, report=False)
    after = read_campaign_table("campaign")
    assert outcome.summary["failures"] == []
    assert outcome.computed + outcome.reused == 3
    assert set(before.columns) <= set(after.columns)
    assert after[["day", "user", "epochs"]].equals(before[["day", "user", "epochs"]])
    assert wad.read_results(Path("campaign", before["master_folder"][0])).users == ()


def test_listen_takes_its_options_by_position():
    with pytest.warns(DeprecationWarning, match="is now"):
        from wad.evaluate.listening import listen
    Path("again/details").mkdir(parents=True)
    inputs = (
        Path("again"),
        wad.open_dataset("data", users=58),
        Path("results/messages.ems"),
        wad.load_settings(),
    )
    summary = listen(*inputs, None, False, None, (), True, silent)
    assert "satellites/0058.csv" in summary["files"]


def test_settings_and_their_threat_table_serve_a_replay():
    written = tomllib.loads(Path("threats.toml").read_text(encoding="utf-8"))
    table = read_threat_table(Path("threats.toml"))
    assert plain(table.sigma_m) == written["sigma_m"]

    summary = wad.replay(wad.open_dataset("data"), wad.load_settings("settings.toml"), "new", report=False)
    released = json.loads(Path("results/summary.json").read_text(encoding="utf-8"))
    assert summary["run"]["threat_table"] == released["run"]["threat_table"]
    assert summary["run"]["settings"]["receiver"]["smoothing_s"] == 50
    assert not [warning for warning in summary["warnings"] if "threat table" in warning]
