"""`wad replay` and `wad user` as a user runs them."""

import shutil

import numpy as np
import pandas as pd
import pytest

from wad.evaluate.results import read_results
from wad_core.arrays import concatenate
from wad_core.formats.message_logs import read_log, write_log
from wad_core.gnss.time import WEEK_S, from_datetime64

KAMAKURA = "-3962108.6836,3381309.5672,3668678.6720"
QUICK = ("--quiet", "--no-report")


def beside_glab(out, user, glab_path):
    ours, glab = read_results(out).user(user), pd.read_csv(glab_path)
    ours.index = np.round(from_datetime64(ours["time_gps"].to_numpy()))
    glab.index = np.round(glab["week"] * WEEK_S + glab["tow"])
    return ours.reindex(glab.index), glab


@pytest.mark.xdist_group("real_day")
def test_the_real_days_summary_agrees_with_its_table(real_day):
    results = read_results(real_day())
    table, user = results.user("ZIMJ"), results.summary["users"]["ZIMJ"]
    late = table[table["time_gps"] >= "2016-01-05T02:00"]
    assert (len(table), len(late)) == (user["epochs"], user["counted_epochs"]) == (2880, 2640)
    assert user["vertical"]["rms_m"] == pytest.approx((late["up_m"] ** 2).mean() ** 0.5, abs=2e-4)
    assert user["availability"]["APV-II"] == pytest.approx(
        late.eval("hpl_m <= 40 and vpl_m <= 20").mean(), abs=1e-5
    )
    assert not results.summary["run"]["simulated"]
    residuals = results.residuals("ZIMJ")
    assert user["max_delta_v"] == pytest.approx(
        residuals.eval("abs(residual_m / sigma_uive_m)").max(), abs=1e-3
    )


@pytest.mark.xdist_group("real_day")
def test_errors_are_measured_at_the_antenna(wad, europe, real_day, tmp_path):
    # BRST's header puts its antenna 2.0431 m above the marker.
    stations = europe / "stations.csv"
    options = ("--users", "BRST", "--start", "2016-01-05T03:00", "--end", "2016-01-05T03:10", *QUICK)
    wad(
        "user",
        europe,
        "--stations",
        stations,
        "--messages",
        real_day() / "messages.ems",
        "--out",
        tmp_path,
        *options,
    )
    marker_m = pd.read_csv(stations, index_col="id").loc["BRST", ["x_m", "y_m", "z_m"]].to_numpy(float)
    table = read_results(tmp_path).user("BRST")
    from_marker_m = np.linalg.norm(table[["x_m", "y_m", "z_m"]] - marker_m, axis=1)
    expected_m = np.sqrt(table["east_m"] ** 2 + table["north_m"] ** 2 + (table["up_m"] + 2.0431) ** 2)
    assert from_marker_m == pytest.approx(expected_m.to_numpy(), abs=1e-3)


def test_a_recorded_broadcast_gives_glabs_results(wad, shared, tmp_path):
    folder = shared / "data/broadcast/egnos-2021-349-umea"
    done = wad(
        "user", folder, "--messages", folder / "egnos-123.ems", "--smoothing", 0, "--out", tmp_path, *QUICK
    )
    ours, glab = beside_glab(tmp_path, "BASE", folder / "results/base-123.glab.csv")
    near = np.linalg.norm(ours[["x_m", "y_m", "z_m"]] - glab[["x_m", "y_m", "z_m"]], axis=1) < 0.05
    assert np.mean(near & (abs(ours["vpl_m"] / glab["vpl_m"] - 1) < 0.01)) >= 0.9
    assert "header" in done.stderr
    assert any("header" in warning for warning in read_results(tmp_path).summary["warnings"])


def test_a_position_without_observations_gives_glabs_levels_each_second(wad, shared, tmp_path):
    folder = shared / "data/broadcast/japan-2025-046-3h"
    log = folder / "msas-137.ems.gz"
    done = wad(
        "user", folder / "gps.nav", "--messages", log, "--position", KAMAKURA, "--out", tmp_path, *QUICK
    )
    ours, glab = beside_glab(tmp_path, "position", folder / "results/geometry-137.glab.csv.gz")
    assert np.mean(abs(ours["hpl_m"] / glab["hpl_m"] - 1) < 0.01) >= 0.9
    assert read_results(tmp_path).summary["users"]["position"]["epochs"] == 3 * 3600
    assert "Not tested" in done.stdout


def test_a_moving_user_has_positions_but_no_errors_and_picks_its_geo(wad, shared, tmp_path):
    folder, both = shared / "data/broadcast/msas-2008-147", tmp_path / "both.ems"
    both.write_bytes((folder / "msas-129.ems").read_bytes() + (folder / "msas-137.ems").read_bytes())
    data = (folder / "cres.obs.gz", folder / "gps.nav")
    wad("user", *data, "--messages", both, "--geo", 137, "--moving", "--out", tmp_path, *QUICK)
    results = read_results(tmp_path)
    table = results.user(*results.summary["users"])
    assert table["x_m"].max() - table["x_m"].min() > 50
    assert table["up_m"].isna().all()
    assert set(results.messages().prn) == {results.summary["run"]["geo"]} == {137}


def test_violations_are_shown_and_are_no_failure(wad, short_days, short_replay, tmp_path):
    data = shutil.copytree(short_days / "2024-03-20", tmp_path / "data")
    stations = pd.read_csv(data / "stations.csv", dtype={"id": str})
    stations.loc[stations["id"] == "0030", "z_m"] += 90
    stations.to_csv(data / "stations.csv", index=False)
    done = wad("user", data, "--messages", short_replay / "messages.ems", "--out", tmp_path / "out", *QUICK)
    assert "UNSAFE" in done.stdout
    assert "For user 0030, first at" in done.stdout
    assert "SIMULATED" in done.stdout


def test_errors_from_a_headers_position_prove_nothing(wad, shared, tmp_path):
    folder = shared / "data/broadcast/waas-2019-342"  # its header is some 40 m off
    done = wad("user", folder, "--messages", folder / "waas-138.ems", "--out", tmp_path, *QUICK)
    assert "Not established" in done.stdout
    assert "UNSAFE" not in done.stdout


def test_a_position_is_refused_for_a_log_of_days_years_apart(wad, shared, tmp_path):
    folder, joined = shared / "data/broadcast", tmp_path / "joined.ems"
    days = [
        read_log(folder / name)
        for name in ("msas-2008-147/msas-137.ems", "japan-2025-046-3h/msas-137.ems.gz")
    ]
    write_log(joined, concatenate(days))
    options = ("--messages", joined, "--position", KAMAKURA, "--out", tmp_path / "out")
    assert "Choose a part" in wad("user", folder / "msas-2008-147/gps.nav", *options, expect=2).stderr


def test_faults_and_two_frequencies(wad, short_days, tmp_path):
    faults = tmp_path / "faults.toml"
    faults.write_text('[[fault]]\nkind = "lost_messages"\nstart = 2024-03-20T14:30:00\n')
    options = ("--faults", faults, "--dual-frequency", "l1l2", *QUICK)
    done = wad("replay", short_days / "2024-03-20", "--out", tmp_path, *options)
    results = read_results(tmp_path)
    table = results.user("0030").set_index("time_gps")
    assert table["conventional_vpl_m"]["2024-03-20T14:20":"2024-03-20T14:29"].notna().all()
    assert table["vpl_m"]["2024-03-20T14:31":].isna().all()
    assert len(results.messages()) == 79 * 30 + 1  # what was sent
    assert "1 injected fault" in done.stdout
    assert "Conventional" in done.stdout
    assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("day", "options", "cause"),
    [
        ("21", (), "Give messages and observations of the same time"),
        ("21/nav", ("--position", KAMAKURA), "no ephemeris is valid"),
        ("20", ("--position", "35.3,139.5,40"), "ECEF metres"),
        ("20", ("--position", "1,2"), "not three numbers"),
        ("20", ("--smoothing", "-1"), "--smoothing"),
        ("20", ("--geo", "131"), "no message from PRN 131"),
    ],
)
def test_bad_input_gives_one_message_and_no_output(
    wad, short_days, short_replay, tmp_path, day, options, cause
):
    data, log = short_days / f"2024-03-{day}", short_replay / "messages.ems"
    done = wad("user", data, "--messages", log, "--out", tmp_path / "out", "--quiet", *options, expect=2)
    assert cause in done.stderr
    assert done.stderr.count("error:") == 1
    assert not list(tmp_path.iterdir())
