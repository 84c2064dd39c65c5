"""What a run says of its data, and when it refuses data that yield nothing."""

import gzip
from dataclasses import replace
from datetime import datetime

import hatanaka
import numpy as np
import pytest

from tests.core.formats.rinex.samples import (
    ZIMMERWALD,
    constellation,
    ephemeris,
    epoch,
    header,
    observations,
    record,
)
from wad.inputs.dataset import open_dataset
from wad.inputs.inspection import inspect_data
from wad.inputs.stations import load_stations
from wad.simulate import rinex
from wad.simulate.scenario import load_scenario
from wad.simulate.world import Simulation
from wad_core.arrays import concatenate
from wad_core.errors import InputError
from wad_core.formats.stations import Station
from wad_core.gnss.leap_seconds import gps_ahead_of_utc_s
from wad_core.gnss.time import from_datetime

PLACE_M = np.array(ZIMMERWALD.split(), float)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a", header(2)),
        ("a", header(3) + epoch(3, 0, {"G01": [None] * 4})),
        ("a", header(2) + epoch(2, 0, {"R01": [2e7] * 4})),
        ("a", hatanaka.rnx2crx(observations(3, [0]))[:-150]),
        ("a", gzip.compress(observations(3, [0]).encode())[:30]),
        ("a", ""),
        ("test0050.16d.Z", "<html>Not found</html>"),
        ("rover.obs", b"\xb5\x62\x02\x15"),
    ],
    ids=["no epoch", "no value", "no GPS", "cut Hatanaka", "cut gzip", "empty", "web page", "binary"],
)
@pytest.mark.parametrize("position_m", [None, PLACE_M], ids=["alone", "with a position"])
def test_observations_that_yield_nothing_are_an_error(folder, name, content, position_m):
    data = folder({name: content})
    with pytest.raises(InputError, match=f"{name}: there are no GPS observations that can be read"):
        open_dataset([data / name, data / "gps.nav"], only_users=True, position_ecef_m=position_m)


def test_a_position_still_needs_no_observations(folder):
    data = folder({"notes.txt": "hello", "empty": ""})
    assert open_dataset([data, data / "notes.txt"], only_users=True, position_ecef_m=PLACE_M).stations == ()


@pytest.mark.parametrize(("minutes", "warned"), [(20, False), (60, True)])
def test_a_satellite_tracked_for_long_without_an_ephemeris(folder, caplog, minutes, warned):
    # G09's only set goes on air at 01:00. By hand, it lacks one at 12 of 24 × 2 sampled ranges.
    late = constellation() + ephemeris(9, 2, transmit=172800 + 3600)
    rows = {"G01": [2e7] * 4, "G09": [2e7] * 4}
    text = header(3) + "".join(epoch(3, at, rows) for at in range(3600 - 60 * minutes, 7200, 300))
    open_dataset([folder({"gps.nav": late, "a": text})])
    assert ("lack ephemerides of G09 for" in caplog.text) is warned
    assert ("Up to 25.0 % of a station's ranges (TEST)" in caplog.text) is warned


def test_the_dutch_day_s_missing_ephemerides(shared, caplog):
    # Counted over every epoch, apart from this check: 3.9 % of ZEGV's ranges.
    open_dataset([shared / "data" / "netherlands-2021-001"], only_users=True)
    share = float(caplog.text.partition("Up to ")[2].partition(" % of a station's ranges (ZEGV)")[0])
    assert share == pytest.approx(3.9, abs=0.3)


@pytest.mark.parametrize(
    ("day", "leap_s"), [((1980, 6, 1), 0), ((2005, 4, 2), 13), ((2016, 12, 31), 17), ((2017, 1, 1), 18)]
)
def test_leap_seconds(day, leap_s):
    assert gps_ahead_of_utc_s(from_datetime(datetime(*day))) == leap_s  # IERS Bulletin C, less 19 s of TAI


@pytest.fixture(scope="module")
def world():
    """Twenty simulated minutes of two stations in 2024, when GPS time was 18 s ahead of UTC."""
    start_s = from_datetime(datetime(2024, 3, 20, 14))
    return Simulation(load_stations("geonet")[:2], load_scenario("quiet"), start_s, 1200).dataset()


@pytest.mark.parametrize(
    ("shift_s", "time_system", "warning"),
    [
        (-18, "GPS", "the epochs of stations {} and {} fit UTC, 18 s behind the GPS time that they claim"),
        (0, "GLO", "the epochs of stations {} and {} are 18 s ahead of GPS time"),
        (-18, "GLO", None),  # the remedy that the first warning gives
        (0, "GPS", None),
        (-7, "GPS", None),
    ],
)
@pytest.mark.parametrize("read", [open_dataset, inspect_data])
def test_epochs_in_another_time_scale_than_they_claim(
    folder, caplog, world, shift_s, time_system, warning, read
):
    files = {"gps.nav": rinex.navigation_file(world.ephemerides)}
    for station in world.stations:
        seen = concatenate(list(world.observations(station.id)))
        head = rinex.observation_header(station.id, station.marker_ecef_m, 30, seen.time_s[0])
        head = head.replace(b"     GPS ", f"     {time_system} ".encode())
        head = head.replace(b"DBHZ", record("    18", "LEAP SECONDS").encode() + b"DBHZ")
        files[station.id] = head + rinex.observation_records(replace(seen, time_s=seen.time_s + shift_s))
    read([folder(files)])
    said = [message for message in caplog.messages if "the epochs of" in message]
    assert len(said) == (warning is not None)
    assert all(each.startswith(warning.format(*sorted(files)[:2])) for each in said)


def test_warnings_that_differ_only_in_the_station_come_as_one(folder, caplog):
    odd = record("two metres", "ANTENNA: DELTA H/E/N")
    names = ["AAAA", "BBBB", "CCCC"]
    data = folder({name: observations(2, [0], marker=name, types=["P1", "L1"], extra=odd) for name in names})
    open_dataset([data], [Station(name, "monitor") for name in (*names, "DDDD", "EEEE")])
    assert [message.replace(f"{data}/", "").partition(",")[2][:40] for message in caplog.messages[:1]] == [
        " BBBB, CCCC: line 5: the antenna offset "
    ]
    assert [message[:48] for message in caplog.messages[1:]] == [
        "stations DDDD and EEEE are listed but have no da",
        "stations AAAA, BBBB and CCCC have no surveyed co",
        "monitors AAAA, BBBB and CCCC lack code or carrie",
        "stations AAAA, BBBB and CCCC give P1 in place of",
    ]
