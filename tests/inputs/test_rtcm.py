"""RTCM 3 files as DATA."""

import gzip
import json
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.core.formats.rtcm.samples import START_S, frames_of, made_up, payloads, recording, with_bits
from wad.inputs.dataset import open_dataset
from wad.inputs.inspection import inspect_data
from wad_core.arrays import take
from wad_core.errors import InputError
from wad_core.formats.rinex.navigation import read_navigation
from wad_core.formats.rtcm.encoder import Encoder
from wad_core.formats.rtcm.frames import frame
from wad_core.formats.rtcm.positions import StationPosition
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.time import DAY_S, WEEK_S, parse_iso


def write_streams(dataset, folder, message=1077):
    """A file for each station. An ephemeris comes before the first epoch after its transmission."""
    sets = dataset.ephemerides
    for station in dataset.stations:
        encoder = Encoder(message)
        frames = []
        last_s = -np.inf
        for stretch in dataset.observations(station.id):
            enu_m = stretch.antenna_enu_m[0]
            antenna_m = station.marker_ecef_m + enu_m @ enu_axes_at(station.marker_ecef_m)
            frames.append(encoder.position(StationPosition(tuple(antenna_m), enu_m[2])))
            for row, time_s in enumerate(stretch.time_s):
                due = np.flatnonzero((sets.transmit_s > last_s) & (sets.transmit_s <= time_s))
                frames += [encoder.ephemeris(sets, each) for each in due[np.argsort(sets.transmit_s[due])]]
                frames.append(encoder.epoch(stretch, row))
                last_s = time_s
        (folder / f"{station.id}.rtcm3").write_bytes(b"".join(frames))


@pytest.fixture(scope="module")
def sets(europe):
    return read_navigation([europe / "nav" / "brst0050.16n"])


def written(folder, name, before=b"", **epochs):
    (folder / name).write_bytes(before + b"".join(frames_of(Encoder(), made_up(**epochs))))
    return folder / name


def only_entry(path, date=None):
    (entry,) = inspect_data([path], date_s=date and parse_iso(date)).files
    return entry


@pytest.mark.parametrize(
    ("name", "dated"), [("switching-gaps", False), ("msm7-2012", True), ("legacy-1004", True)]
)
def test_inspect_counts_as_convbin_does(shared, wad, name, dated):
    path, row = recording(shared, name)
    date = [] if dated else ["--date", row["first_epoch"][:10]]
    (entry,) = json.loads(wad("inspect", path, "--json", *date).stdout)
    assert (entry["kind"], entry["rinex"], entry["rtcm"]) == ("obs", None, 3)
    assert entry["epochs"] == int(row["gps_epochs"])
    assert entry["gps_satellites"] == len(row["gps_satellites"].split())
    assert (entry["first"], entry["last"]) == (row["first_epoch"][:19], row["last_epoch"][:19])
    assert any("position changes" in note for note in entry["notes"]) == (name == "switching-gaps")


def test_a_file_of_unknown_week_asks_for_the_date(wad, tmp_path):
    path = written(tmp_path, "base.rtcm3")
    message = wad("inspect", path, expect=2).stderr
    assert "base.rtcm3" in message
    assert "--date" in message
    assert "RTCM 3 observations of BASE" in wad("inspect", path, "--date", "2016-01-05").stdout


@pytest.mark.parametrize(
    "name",
    [
        "BRUX00BEL_S_20160050000_01H_01S_MO.rtcm",
        "brux005a.16.rtcm",
        "brux_20160105.bin",
        "BRUX-2016-01-05_00.log",
    ],
)
def test_the_name_gives_week_and_station(tmp_path, name):
    entry = only_entry(written(tmp_path, name))
    assert (entry["station"], entry["first"]) == ("BRUX", "2016-01-05T00:00:00")


def test_a_name_of_another_day_of_the_week_is_not_believed(tmp_path):
    path = written(tmp_path, "copied_20160122.rtcm3")
    with pytest.raises(InputError, match="--date"):
        only_entry(path)
    assert only_entry(path, "2016-01-05")["first"] == "2016-01-05T00:00:00"


def test_ephemerides_outrank_the_date_which_only_chooses_among_their_eras(tmp_path, sets):
    path = written(tmp_path, "a.rtcm3", Encoder().ephemeris(sets))
    entry = only_entry(path, "2016-03-01")
    assert entry["first"] == "2016-01-05T00:00:00"
    assert "--date is not used" in entry["notes"][0]
    assert only_entry(path, "1996-05-21")["first"] == "1996-05-21T00:00:00"  # 1024 weeks before


def test_a_set_of_the_week_s_first_hours_dates_nothing(tmp_path, sets):
    sunday_s = np.array([parse_iso("2016-01-10")])
    first = Encoder().ephemeris(replace(take(sets, [0]), toe_s=sunday_s, toc_s=sunday_s))
    with pytest.raises(InputError, match="--date"):
        only_entry(written(tmp_path, "a.rtcm3", first, start_s=sunday_s[0] - 600))


def test_a_file_may_be_longer_than_a_week(tmp_path):
    entry = only_entry(written(tmp_path, "a.rtcm3", epochs=40, step_s=DAY_S / 4, satellites=1), "2016-01-05")
    assert parse_iso(entry["last"]) == START_S + 39 * DAY_S / 4 > START_S + WEEK_S


def test_packed_files_and_a_stream_of_ephemerides_alone(tmp_path, sets):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        stream = b"".join(frames_of(Encoder(), made_up()))
        archive.writestr("brux_20160105.rtcm3.gz", gzip.compress(stream[30:]))
        archive.writestr("BCEP00BKG0", b"".join(Encoder().ephemeris(sets, row) for row in range(20)))
    observed, navigation = inspect_data([tmp_path], date_s=START_S).files
    assert (observed["epochs"], navigation["kind"], navigation["gps_records"]) == (5, "nav", 20)


def test_msm3_is_refused_by_name(tmp_path):
    (payload,) = payloads(Encoder().epoch(made_up()))
    (tmp_path / "a.rtcm3").write_bytes(frame(with_bits(payload, 0, 12, 1073)))
    assert "MSM3 (type 1073) cannot be used" in only_entry(tmp_path / "a.rtcm3")["notes"][0]


def test_an_ephemeris_counts_from_its_arrival_in_any_station_s_file(tmp_path, sets):
    stream = frames_of(Encoder(), made_up(4, 30.0))
    current = [Encoder().ephemeris(sets, row) for row in np.flatnonzero(sets.toe_s == START_S + 7200)[:6]]
    (tmp_path / "aaaa.rtcm3").write_bytes(b"".join(current[:5] + stream[:2] + current + stream[2:]))
    (tmp_path / "bbbb.rtcm3").write_bytes(b"".join(stream))
    dataset = open_dataset(
        tmp_path,
        users="BBBB",
        only_users=True,
        position_ecef_m=np.array([6378137.0, 0, 0]),
        date_s="2016-01-05",
    )
    assert [station.id for station in dataset.stations] == ["BBBB"]
    assert (dataset.ephemerides.transmit_s - START_S).tolist() == [0] * 5 + [60]


def test_a_replay_of_rtcm_is_that_of_rinex(wad, europe, tmp_path):
    end = "2016-01-05T01:00:00"
    dataset = open_dataset(europe, end_s=end)
    write_streams(dataset, tmp_path)
    rows = ["id,role,x_m,y_m,z_m"]
    for station in dataset.stations:  # RTCM has only a height, and ROAP's antenna is 0.38 m to one side
        aside_m = next(dataset.observations(station.id)).antenna_enu_m[0] * (1, 1, 0)
        below_antenna_m = station.marker_ecef_m + aside_m @ enu_axes_at(station.marker_ecef_m)
        rows.append(",".join([station.id, station.role, *map(str, below_antenna_m)]))
    (tmp_path / "stations.csv").write_text("\n".join(rows))
    options = "--end", end, "--no-report", "--quiet"
    wad("replay", tmp_path, *options, "--date", "2016-01-05", "--out", tmp_path / "rtcm")
    wad("replay", europe, *options, "--out", tmp_path / "rinex")
    ours, theirs = (pd.read_csv(next((tmp_path / each).rglob("ZIMJ.csv"))) for each in ("rtcm", "rinex"))
    assert ours["n_sat"].equals(theirs["n_sat"])
    assert ours["vpl_m"].count() > 100
    axes = ["east_m", "north_m", "up_m"]
    ours_m, theirs_m = (np.sqrt((each[axes] ** 2).mean()).to_numpy() for each in (ours, theirs))
    assert ours_m == pytest.approx(theirs_m, abs=0.05)
