"""`wad compare`, `wad threat-model` and the example plug-in, on a short simulated storm."""

import json
from copy import deepcopy
from pathlib import Path

import pytest

from wad.evaluate.results import read_results
from wad.evaluate.results.protections import protections_table
from wad.evaluate.runs.compare import ALGORITHMS, Protections, compare, configurations
from wad.inputs.dataset import open_dataset
from wad.master.ionosphere.threats import read_threat_table
from wad.settings import Settings
from wad_core.errors import InputError
from wad_core.gnss.time import parse_iso

ROOT = Path(__file__).parents[3]
pytestmark = pytest.mark.xdist_group("ionosphere_commands")


@pytest.fixture(scope="module")
def storm(wad, tmp_path_factory):
    folder = tmp_path_factory.mktemp("storm")
    wad(
        "simulate",
        "--scenario",
        "storm",
        "--start",
        "2024-03-20T04:00",
        "--hours",
        2,
        "--out",
        folder,
        "--quiet",
    )
    return folder


@pytest.fixture(scope="module")
def compared(wad, storm, tmp_path_factory):
    out, names = (
        tmp_path_factory.mktemp("compared"),
        ",".join([*ALGORITHMS, "nearby:Nearby", "adaptive-protected"]),
    )
    done = wad(
        "compare", storm, "--iono", names, "--out", out, "--no-report", "--quiet", cwd=ROOT / "examples"
    )
    runs = json.loads((out / "comparison.json").read_text())["runs"]
    return done.stdout, out, {label: read_results(out / folder).summary for label, folder in runs.items()}


def test_the_papers_findings_hold_in_a_storm(compared):
    # Sakai et al.: the detector's trips, not the fit, make the baseline's VPL; the zeroth order cuts it.
    printed, _, runs = compared
    vpl_m = {label: run["users"]["0058"]["vertical"]["pl_rms_m"] for label, run in runs.items()}
    assert vpl_m["planar"] > 1.5 * max(vpl_m["adaptive"], vpl_m["planar-no-detector"])
    tripped = {label: run["master"]["ionosphere"]["tripped_share"] for label, run in runs.items()}
    assert tripped["planar"] > 0.3 and tripped["planar-no-detector"] == 0
    assert all(label in printed for label in runs) and "simulated" in printed.lower()
    monitored = [label for label, run in runs.items() if run["run"]["settings"]["integrity"]["grid_monitor"]]
    assert monitored == ["kriging", "nearby:Nearby", "adaptive-protected"]


def test_kriging_bounds_what_the_plane_without_its_detector_does_not(compared):
    runs = compared[2]
    assert max(user["max_delta_v"] for user in runs["planar-no-detector"]["users"].values()) > 5.33
    for user in runs["kriging"]["users"].values():
        assert user["delta_v"]["source"] == "truth" and user["max_delta_v"] < 5.33
        assert user["horizontal"]["violations"] == user["vertical"]["violations"] == 0


def test_the_example_plug_in_gives_service_and_stands_in_the_manual(compared):
    assert compared[2]["nearby:Nearby"]["users"]["0058"]["solution_share"] > 0.95
    code = (ROOT / "examples" / "nearby.py").read_text(encoding="utf-8").partition("\n\n")[2]
    assert code in (ROOT / "docs" / "ionosphere.md").read_text(encoding="utf-8")


def test_sharing_the_filter_changes_no_message(wad, storm, compared, tmp_path):
    wad("master", storm, "--iono", "kriging", "--out", tmp_path / "alone.ems", "--quiet")
    assert (tmp_path / "alone.ems").read_bytes() == (compared[1] / "kriging" / "messages.ems").read_bytes()


def test_the_protected_adaptive_case_is_the_default_of_the_master_station(wad, storm, compared, tmp_path):
    assert configurations(["adaptive-protected"])["adaptive-protected"] == Settings()
    wad("master", storm, "--out", tmp_path / "default.ems", "--quiet")
    sent = (tmp_path / "default.ems").read_bytes()
    assert sent == (compared[1] / "adaptive-protected" / "messages.ems").read_bytes()
    assert sent != (compared[1] / "adaptive" / "messages.ems").read_bytes()


def test_each_case_says_which_protections_it_had(compared):
    printed, _, runs = compared
    table = protections_table(runs)
    assert [row[:4] for row in table.rows] == [
        ["planar", "on", "off", "none"],
        ["planar-no-detector", "off", "off", "none"],
        ["zeroth", "-", "off", "none"],
        ["adaptive", "on", "off", "none"],
        ["kriging", "-", "on", "own table"],
        ["nearby:Nearby", "-", "on", "through kriging"],
        ["adaptive-protected", "on", "on", "through kriging"],
    ]
    assert "Protections" in printed and "--protections all" in table.note


def test_results_without_a_recorded_threat_model_had_one_only_with_kriging(compared):
    runs = {label: deepcopy(compared[2][label]) for label in ("adaptive", "kriging")}
    for summary in runs.values():
        del summary["run"]["threat_model"], summary["run"]["settings"]["ionosphere"]["threat_model"]
    assert [row[3] for row in protections_table(runs).rows] == ["none", "own table"]


@pytest.mark.parametrize(
    ("choice", "expected"),
    [("all", [["on", "through kriging"], ["on", "own table"]]), ("none", [["off", "none"]] * 2)],
)
def test_like_is_compared_with_like(storm, tmp_path, choice, expected):
    dataset = open_dataset([storm], users=["0058"], end_s=parse_iso("2024-03-20T04:05"))
    cases = configurations(["adaptive", "kriging"])
    table = protections_table(
        compare(dataset, cases, tmp_path, report=False, protections=Protections(choice))
    )
    assert [row[2:4] for row in table.rows] == expected and not table.note


def test_a_table_for_another_algorithm_goes_to_that_one_alone(wad, storm, tmp_path):
    options = "--end", "2024-03-20T05:00", "--quiet"
    done = wad("threat-model", storm, "--iono", "zeroth", "--out", tmp_path / "zeroth.toml", *options)
    assert "under [ionosphere] " in done.stdout
    config = tmp_path / "settings.toml"
    config.write_text('[ionosphere]\nthreat_table = "zeroth.toml"\n')
    cases = configurations(["zeroth-protected", "kriging"], [config])
    assert [each.ionosphere.threat_table for each in cases.values()] == [tmp_path / "zeroth.toml", None]
    done = wad("master", storm, "--config", config, "--out", tmp_path / "out.ems", *options, expect=2)
    assert "is a threat table of zeroth" in done.stderr and not (tmp_path / "out.ems").exists()


def test_settings_files_cross_with_algorithms(tmp_path):
    files = tmp_path / "code.toml", tmp_path / "fast.toml"
    files[0].write_text('[measurements]\nkind = "code"\n')
    files[1].write_text('[ionosphere]\nalgorithm = "zeroth"\nupdate_interval_s = 60\n')
    assert list(configurations()) == ["planar", "planar-no-detector", "zeroth", "adaptive", "kriging"]
    assert [each.ionosphere.algorithm for each in configurations((), files).values()] == [
        "adaptive",
        "zeroth",
    ]
    crossed = configurations(["planar", "kriging"], files)
    assert list(crossed) == ["code planar", "code kriging", "fast planar", "fast kriging"]
    assert crossed["code kriging"].measurements.kind == "code"
    for wrong, complaint in ((["kriging", "kriging"], "named twice"), (["krigin"], "Did you mean kriging")):
        with pytest.raises(InputError, match=complaint):
            configurations(wrong)


def test_a_failed_comparison_leaves_nothing(wad, storm, tmp_path):
    done = wad(
        "compare", storm, "--iono", "planar,absent:Thing", "--out", tmp_path / "out", "--quiet", expect=2
    )
    assert "no module absent" in done.stderr and not (tmp_path / "out").exists()


def test_a_table_records_its_source_and_is_used_by_name(wad, storm, compared, tmp_path):
    wad("threat-model", storm, "--out", tmp_path / "mine.toml", "--quiet")
    table = read_threat_table(tmp_path / "mine.toml")
    (source,) = table.sources
    assert source.simulated and table.label.startswith("simulated")
    assert len(source.stations) == 11 and source.start_gps == "2024-03-20T04:00:00" and source.inputs
    (tmp_path / "settings.toml").write_text('[ionosphere.kriging]\nthreat_table = "mine.toml"\n')
    options = "--iono", "kriging", "--config", tmp_path / "settings.toml", "--quiet"
    wad("master", storm, *options, "--out", tmp_path / "mine.ems")
    assert (tmp_path / "mine.ems").read_bytes() != (compared[1] / "kriging" / "messages.ems").read_bytes()


def test_too_little_data_make_no_table(wad, storm, tmp_path):
    done = wad(
        "threat-model", storm, "--end", "2024-03-20T04:04", "--out", tmp_path / "t.toml", "--quiet", expect=2
    )
    assert "too few" in done.stderr and not list(tmp_path.iterdir())
