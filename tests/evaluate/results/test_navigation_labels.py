"""Fitted ephemerides, and standalone GPS without Klobuchar terms, are named wherever figures appear."""

import re
from dataclasses import replace

import pytest

from tests.core.formats.rinex.samples import record
from wad.evaluate.campaign.pooling import pooled
from wad.evaluate.figures import horizontal_scatter
from wad.evaluate.results import read_results
from wad.evaluate.results.findings import findings
from wad.evaluate.results.standalone_label import standalone_entry, standalone_name
from wad.inputs.dataset import open_dataset

LABEL = "Standalone GPS without Klobuchar terms"


@pytest.fixture(scope="module")
def marked_day(short_days, tmp_path_factory):
    """The first short day, with its navigation marked as fitted and its Klobuchar terms all zero."""
    folder = tmp_path_factory.mktemp("marked")
    end = record("", "END OF HEADER")
    for file in (short_days / "2024-03-20").rglob("*"):
        if file.suffix in (".rnx", ".csv"):
            text = file.read_text()
            if "IONOSPHERIC CORR" in text:
                text = re.sub(r"(?m)^(GPS[AB] ).{48}", r"\1" + f"{0:12.4E}" * 4, text)
                text = text.replace(end.rstrip(), record("Not broadcast: from SP3", "COMMENT") + end.rstrip())
            (folder / file.name).write_text(text)
    return folder


def test_a_replay_names_both_in_its_output_and_its_summary(wad, marked_day, tmp_path):
    done = wad("replay", marked_day, "--out", tmp_path, "--no-report", "--quiet")
    results = read_results(tmp_path)
    name, user = next(iter(results.summary["users"].items()))
    assert "SIMULATED, with fitted ephemerides" in done.stdout
    assert LABEL in done.stdout
    assert "It is without Klobuchar terms" in done.stdout
    assert done.stderr.count("without Klobuchar's model") == 1
    assert results.summary["run"]["fitted_ephemerides"] is True
    assert user["standalone_without_klobuchar"] is True
    legend = horizontal_scatter(results.user(name), name, standalone_name([user])).legends[0]
    assert legend.get_texts()[0].get_text().startswith(LABEL)


def test_the_master_station_alone_names_fitted_ephemerides(wad, marked_day, tmp_path):
    done = wad("master", marked_day, "--out", tmp_path / "m.ems", "--end", "2024-03-20T14:02:00", "--quiet")
    assert "monitors and fitted ephemerides" in done.stdout


def test_ordinary_navigation_and_older_results_have_no_label(short_replay):
    summary = read_results(short_replay).summary
    assert summary["run"].pop("fitted_ephemerides") is False
    for user in summary["users"].values():
        assert user.pop("standalone_without_klobuchar") is False
    assert not re.search("Klobuchar|fitted", str(findings({"": summary})))


def test_one_day_without_terms_labels_a_campaign_s_total(short_replay):
    summary = read_results(short_replay).summary
    name, day = next(iter(summary["users"].items()))
    total = pooled(pooled(None, day | {"standalone_without_klobuchar": True}), day)
    assert LABEL in findings({"a": summary, "b": summary | {"users": {name: total}}})[1].detail


def test_only_measured_single_frequency_users_need_the_terms(short_days):
    zeros = replace(open_dataset([short_days / "2024-03-20"]).ephemerides, klobuchar=(0.0,) * 8)
    assert standalone_entry(zeros, needs_ionosphere=True) == {"standalone_without_klobuchar": True}
    assert standalone_entry(zeros, needs_ionosphere=False) == {"standalone_without_klobuchar": False}
