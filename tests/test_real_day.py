"""The real network day end to end. The limits are the prototype's worst on a quiet day (Sakai et al.)."""

import json
import subprocess

import numpy as np
import pandas as pd
import pytest

from tools.rtklib import rtklib_command, unpacked
from wad_core.formats.stations import read_stations
from wad_core.gnss.frames import enu_axes_at

pytestmark = pytest.mark.xdist_group("real_day")


def rms(errors_m):
    """Horizontal and vertical, of rows east, north and up."""
    squares = np.nanmean(np.square(errors_m), axis=0)
    return np.sqrt(squares[0] + squares[1]), np.sqrt(squares[2])


@pytest.mark.parametrize("user", ["ZIMJ", "BRUX", "M0SE"])
def test_accuracy_availability_and_integrity(real_day, user):
    out = real_day() if user == "ZIMJ" else real_day("--users", user)
    rows = pd.read_csv(out / "users" / f"{user}.csv")
    settled = rows[rows.time_gps >= "2016-01-05T02"]
    horizontal_m, vertical_m = rms(settled[["east_m", "north_m", "up_m"]].to_numpy())
    assert horizontal_m <= 0.6
    assert vertical_m <= 0.8
    assert ((settled.hpl_m <= 40) & (settled.vpl_m <= 35)).mean() >= 0.99  # LPV-200
    assert not (np.hypot(rows.east_m, rows.north_m) > rows.hpl_m).any()
    assert not (rows.up_m.abs() > rows.vpl_m).any()
    assert json.loads((out / "summary.json").read_text())["suspect_coordinates"] == {}


def test_rtklib_positions_from_our_messages(real_day, europe, rnx2rtkp, tmp_path):
    out = tmp_path / "out.pos"
    command = rtklib_command(unpacked("ZIMJ", tmp_path), out, real_day() / "messages.ems")
    subprocess.run(command, check=True, capture_output=True)
    rows = np.loadtxt(out, comments="%")
    assert (rows[:, 5] == 3).sum() >= 0.95 * 2880  # quality 3 is SBAS
    marker_m = read_stations(europe / "stations.csv")[-1].marker_ecef_m  # ZIMJ's antenna is 8 cm above it
    horizontal_m, vertical_m = rms((rows[:, 2:5] - marker_m) @ enu_axes_at(marker_m).T)
    assert horizontal_m <= 0.85
    assert vertical_m <= 1.15


def test_a_shorter_run_sends_the_same_bytes(real_day, wad, europe, tmp_path):
    out = tmp_path / "short.ems"
    wad("master", europe, "--stations", europe / "stations.csv", "--end", "2016-01-05T03:17:30", "--out", out)
    short = out.read_bytes()
    assert short.count(b"\n") == 3 * 3600 + 17 * 60 + 31
    assert (real_day() / "messages.ems").read_bytes().startswith(short)


def test_two_monitors_are_refused_and_nothing_is_written(wad, europe, tmp_path):
    data = [europe / "nav", *sorted((europe / "obs").iterdir())[:2]]
    done = wad("master", *data, "--stations", europe / "stations.csv", "--out", tmp_path / "x.ems", expect=2)
    assert "at least 3 monitors" in done.stderr
    assert not list(tmp_path.iterdir())
