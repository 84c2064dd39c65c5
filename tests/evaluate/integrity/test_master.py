"""The master station under faults and on the clean real day, judged against the IGS and simulated truth."""

import json
from dataclasses import replace
from datetime import datetime

import pytest

from tools.fault_bench import real_bench, simulated_bench, small_bench
from tools.fault_matrix import cases
from tools.integrity import suspects, with_header_position
from wad.inputs.dataset import open_dataset
from wad.simulate import fault_kinds as kinds
from wad_core.gnss.time import parse_iso

pytestmark = pytest.mark.xdist_group("real_day")


@pytest.fixture(scope="module")
def bench(europe):
    return replace(real_bench(europe), warm_up_s=3600)


@pytest.fixture(scope="module")
def small(shared):
    return small_bench(shared / "data" / "netherlands-2021-001")


def case(bench, name, target):
    found = next(c for c in cases(bench, ("BRUX",), 900) if c.name == name and c.target.endswith(target))
    return found.faults, found.seconds


@pytest.mark.parametrize(
    ("name", "target", "logged"),
    [
        ("step of 5 m", "poorly seen", "clock_jump"),
        ("step of 300 m", "rising", "clock_jump"),
        ("ramp of 1 m/s", "high", "clock_jump"),
        ("ephemeris 10 m, radial", "poorly seen", "bad_ephemeris"),
        ("ephemeris 2000 m, along-track", "high", "bad_ephemeris"),
        ("divergence of 0.1 m/s", "high", "code_carrier"),
        ("clock jump of 1 ms, code only", "BRUX", "station_clock_jump"),
        ("L2 bias change of 10 m", "BRUX", "station_bias"),
        ("outage and return", "BRUX", "station_return"),
        ("step of 20 m, first 3 alerts lost", "high", "clock_jump"),
    ],
)
def test_a_fault_on_the_real_day_is_found_and_alerted_in_time(bench, name, target, logged):
    verdict, events = bench.run(*case(bench, name, target))
    assert verdict.passed and verdict.exposure_s <= 36
    assert logged in {event.kind for event in events}
    assert target != "BRUX" or not any(event.action == "don't use" for event in events)


@pytest.mark.parametrize("name", ["ephemeris 2000 m, along-track", "ramp of 1 m/s"])
def test_without_the_monitors_the_same_fault_breaks_the_bound(bench, name):
    blind = replace(bench.settings, integrity=replace(bench.settings.integrity, monitors=False))
    faults = case(bench, name, "high")
    assert bench.run(*faults)[0].passed
    verdict, _ = replace(bench, settings=blind).run(*faults)
    assert not verdict.passed and verdict.alert_s > 4 and verdict.late_s > 0


def test_a_satellite_that_rises_with_a_bad_upload_stays_bounded(bench):
    """Its data sets agree with each other, and there is no earlier one to check them by."""
    early = replace(bench, onset_s=parse_iso("2016-01-05T07:10:01"), warm_up_s=1800)
    upload = kinds.BadEphemeris(start=early.onset, duration_s=7200, satellite="G17", size_m=60.0)
    assert early.run([upload], 6000)[0].passed


@pytest.mark.parametrize(("size_m", "direction"), [(40.0, "along_track"), (-110.0, "cross_track")])
def test_five_stations_within_250_km_cover_an_upload_that_they_cannot_see(small, size_m, direction):
    """G09 rises at 04:48, and every ephemeris since before its last pass is wrong alike."""
    early = replace(small, onset_s=parse_iso("2021-01-01T04:18:01"), warm_up_s=1800)
    upload = kinds.BadEphemeris(
        start=datetime(2020, 12, 31, 23),
        duration_s=36_000,
        satellite="G09",
        size_m=size_m,
        direction=direction,
    )
    verdict, events = early.run([upload], 5400)
    assert verdict.passed and not verdict.episodes
    assert not [event for event in events if event.subject == "G09"]


def test_at_1_hz_users_are_safe_6_s_after_the_true_onset():
    bench = simulated_bench()
    verdict, _ = bench.run(case(bench, "step of 300 m", "high")[0], 60)
    assert verdict.passed and verdict.hazardous_s > 0 and verdict.since_onset_s <= 6


@pytest.mark.parametrize("station", ["BRST", "BRUX", "M0SE", "MYVA", "NICO", "ROAP"])
def test_losing_a_monitor_for_two_hours_costs_no_integrity(bench, station):
    verdict, _ = bench.run([kinds.Outage(start=bench.onset, duration_s=7200, station=station)], 7800)
    assert verdict.passed and not verdict.episodes and verdict.judged > 50_000


def test_wrong_coordinates_are_named(europe, caplog):
    dataset = open_dataset([europe], with_header_position(europe, "MYVA"))
    assert suspects(dataset) == {"MYVA": pytest.approx(2.5, abs=0.5)}  # the data set's own notes say 2.5 m
    assert "coordinates of MYVA are off by 2." in caplog.text


def test_the_clean_day(wad, europe, real_day, tmp_path):
    products = europe / "products"
    done = wad(
        *("audit", europe, "--messages", real_day() / "messages.ems", "--out", tmp_path, "--step", 29),
        *("--orbits", products / "igs18782.sp3", "--code-biases", products / "P1C11601.DCB"),
        *("--antennas", products / "satellite-antennas.csv"),
    )
    found = json.loads((tmp_path / "audit.json").read_text())
    geometries = found["users"]["ZIMJ"]["all_geometries"]
    assert geometries["geometries"] > 2_000_000
    assert geometries["horizontal"]["violations"] == geometries["vertical"]["violations"] == 0
    for region in ("service_area", "whole_earth"):
        assert found["satellites"][region]["max_ratio"] < 5.33
        assert len(found["satellites"][region]["max_ratio_by_satellite"]) >= 30
    assert found["dont_use_alerts"] == []
    assert "No error was above its bound" in done.stdout and (tmp_path / "audit.png").stat().st_size
    assert json.loads((real_day() / "summary.json").read_text())["suspect_coordinates"] == {}
    wad("check", real_day() / "messages.ems")
