"""The cases of ../shared/faults that are about RINEX and stations, with the results that they state."""

import re
import shlex

import pytest

from wad.evaluate.results import read_results
from wad.inputs.inspection import inspect_data


@pytest.fixture
def run(shared, wad, tmp_path):
    """`run(case)`: the command that the case gives, with its results in `tmp_path`."""

    def run_case(case, expect=0):
        folder = shared / "faults" / case
        arguments = shlex.split(re.search("`wad (.*?)`", (folder / "CASE.md").read_text())[1])
        arguments[arguments.index("--out") + 1] = tmp_path
        return wad(*arguments, expect=expect, cwd=folder)

    return run_case


def only_user(folder):
    results = read_results(folder)
    ((name, entry),) = results.summary["users"].items()
    return results.user(name), entry, results.summary["warnings"]


@pytest.mark.parametrize(
    ("case", "fixes", "vertical_rms_m", "warning"),
    [
        ("blank-navigation-field", 40, 0.63, None),
        ("clipped-antenna-label", 40, 0.46, "is read as ANTENNA: DELTA H/E/N"),
        ("joined-hatanaka", 40, 0.63, None),
        ("marker-starts-file-name", 40, 0.63, None),
        ("moving-user-without-position", 40, None, None),
        ("no-klobuchar-terms", 40, 0.63, "without Klobuchar's model"),
        ("two-sites-one-code", 20, 0.6, "ABCD00BEL_R_20160050210_10M_30S_GO.rnx: left out"),
    ],
)
def test_a_user_s_fixes(run, tmp_path, case, fixes, vertical_rms_m, warning):
    run(case)
    table, entry, warnings = only_user(tmp_path)
    assert table["x_m"].count() == len(table) == fixes
    assert entry["vertical"]["rms_m"] == pytest.approx(vertical_rms_m, abs=0.05)
    assert [warning in each for each in warnings] == [True] * (warning is not None)


def test_p_code_strength(run, tmp_path):
    run("p-code-strength")
    table, _, _ = only_user(tmp_path)
    assert table["n_sat"].mean() == pytest.approx(9.95, abs=0.05)
    assert table["vpl_m"].mean() == pytest.approx(13.3, abs=0.3)


def test_empty_observations(run):
    assert "zimj0050.16o: there are no GPS observations" in run("empty-observations-exit-0", expect=2).stderr


@pytest.mark.parametrize("case", ["decimal-comma", "hatanaka-3-1", "seconds-without-zero"])
def test_inspection(shared, caplog, case):
    (entry,) = inspect_data([shared / "faults" / case]).files
    assert (entry["epochs"], entry["gps_satellites"]) == (40, 10)
    assert not caplog.text


def test_a_user_with_a_reversed_carrier_is_named_and_keeps_its_fixes(run, tmp_path):
    run("reversed-carrier")
    table, entry, warnings = only_user(tmp_path)
    assert table["vpl_m"].notna().sum() == 40
    assert entry["vertical"]["violations"] == 0
    assert any("carrier of user ZIMJ does not follow the code" in warning for warning in warnings)
