"""One monitor's blunder, of any size: no traceback, no error above a level, a name, and service goes on."""

import csv
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tests.master.runs import at, broadcast, geonet, settings, user_errors
from wad.evaluate.runs.master_run import monitor_blocks, monitor_markers
from wad.inputs.grid import common_grid
from wad.master.estimator import Estimator
from wad.master.measure.ephemeris_log import EphemerisLog
from wad.master.measure.geometry import Sites, monitor_geometry
from wad.master.monitors.blunders import BlunderMonitor
from wad.master.settings import IntegritySettings
from wad.master.station import MasterStation
from wad.simulate import fault_kinds as kinds
from wad.simulate.faults import inject
from wad_core.arrays import concatenate, norm
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.orbits import line_of_sight, satellite_state
from wad_core.gnss.signals import PRN_NAMES

BANDS = [("L1",), ("L2",), ("L1", "L2")]


def high_satellites(dataset, station):
    """The PRNs that stay above 15° there."""
    time_s = np.array([dataset.start_s, dataset.end_s])
    sat_m, _ = satellite_state(dataset.ephemerides, dataset.ephemerides.newest(time_s), time_s[:, None])
    up = line_of_sight(sat_m, station.marker_ecef_m)[1] @ enu_axes_at(station.marker_ecef_m)[2]
    return np.flatnonzero((up > np.sin(np.radians(15))).all(axis=0)) + 1


def random_blunder(dataset, seed):
    random = np.random.default_rng(seed)
    monitor = dataset.monitors[random.integers(len(dataset.monitors))]
    where = {"station": monitor.id, "start": at(int(random.choice([0, random.integers(900)])))}
    sign = float(random.choice([-1, 1]))
    size_m = sign * 10 ** random.uniform(1.3, 7)
    bands = BANDS[random.integers(3)]
    prn = int(random.choice(high_satellites(dataset, monitor)))
    return [
        kinds.WrongRange(**where, satellite=prn, size_m=size_m, bands=bands),
        kinds.WrongRange(**where, satellite=prn, size_m=sign * random.uniform(8, 40), bands=bands),
        kinds.BiasChange(**where, size_m=3 * size_m / 10 + sign * 60, bands=BANDS[seed % 2]),
        kinds.WrongTimeTags(**where, size_s=sign * float(random.choice([0.3, 1, 18, 3600]))),
        kinds.ReversedCarrier(**where, bands=bands),
        kinds.WrongCoordinates(**where, east_m=size_m / 10 + sign * 200),
        kinds.Outliers(**where, size_m=size_m / 2 + sign * 40, share=random.uniform(0.05, 1), bands=bands),
    ][seed % 7]


def assert_served(dataset, log, events):
    error_m = user_errors(dataset, log, after_s=600)
    assert np.isfinite(error_m).mean() > 0.95
    assert np.nanmax(error_m) < 6
    assert not [event for event in events if event.action == "don't use"]


@pytest.mark.parametrize("seed", range(21))
def test_a_random_blunder_is_named_and_survived(seed):
    sound = geonet(hours=0.5)
    fault = random_blunder(sound, seed)
    dataset = inject(sound, [fault])
    log, events = broadcast(dataset)
    assert_served(dataset, log, events)
    details = [event.detail for event in events if event.subject == fault.station]
    assert details
    if isinstance(fault, kinds.WrongRange):
        assert any(PRN_NAMES[fault.prn - 1] in detail for detail in details)


def test_swapped_sites_are_both_named_with_their_distance(caplog):
    sound = geonet(hours=0.5)
    one, other = sound.monitors[:2]
    swap = {one.id: other.id, other.id: one.id}
    dataset = replace(sound, source=lambda name: sound.source(swap.get(name, name)))
    station = MasterStation(monitor_markers(dataset), dataset.ephemerides)
    (output,) = (station.feed(block) for block in dataset.blocks())
    assert_served(dataset, output.log, output.events)
    apart_m = pytest.approx(norm(one.marker_ecef_m - other.marker_ecef_m), abs=50)
    assert station.suspect_coordinates() == {one.id: apart_m, other.id: apart_m}
    assert f"monitor {one.id} is set aside" in caplog.text
    assert f"where {other.id} is listed" in caplog.text


@pytest.mark.parametrize(("shift_s", "told"), [(3600, "3600.0 s ahead of"), (-30, "30.0 s behind")])
def test_shifted_time_tags_are_measured(shift_s, told):
    sound = geonet(hours=1.5)
    name = sound.monitors[1].id

    def shifted(station, observations):
        return replace(observations, time_s=observations.time_s + shift_s * (station.id == name))

    log, events = broadcast(sound.altered(shifted))
    assert_served(sound, log, events)
    assert [event.detail for event in events if event.kind == "station_time"] == [
        f"its time tags are {told} GPS time"
    ]


def test_time_tags_between_the_networks_epochs_are_named(caplog):
    on_time = [SimpleNamespace(interval_s=30.0, epochs=100, phase_s=0)]
    late = [SimpleNamespace(interval_s=30.0, epochs=100, phase_s=18)]
    assert common_grid({"AAAA": on_time, "BBBB": on_time, "CCCC": on_time, "DDDD": late}) == (30, 0)
    assert "monitor DDDD has epochs 18 s after those of the 30 s grid" in caplog.text


def test_a_station_returns_when_its_blunder_ends():
    sound = geonet(hours=0.5)
    name = sound.monitors[0].id
    fault = kinds.WrongTimeTags(station=name, start=at(0), duration_s=300, size_s=18.0)
    dataset = inject(sound, [fault])
    station = MasterStation(monitor_markers(dataset), dataset.ephemerides)
    (output,) = (station.feed(block) for block in dataset.blocks())
    heard = {update.time_s - sound.start_s: 0 in update.points.station for update in output.grid}
    # The last wrong epoch is at 270 s, and station_hold_s is 300.
    assert not any(used for time_s, used in heard.items() if time_s <= 570)
    assert all(used for time_s, used in heard.items() if time_s >= 900)


def estimates_with(fault):
    dataset = inject(geonet(hours=0.5), [fault] if fault else [])
    estimator = Estimator(monitor_markers(dataset), dataset.ephemerides, settings())
    return concatenate([estimator.feed(block) for block in monitor_blocks(dataset)])


@pytest.mark.parametrize(
    ("kind", "size"),
    [
        (kinds.WrongTimeTags, {"size_s": 1.0}),
        (kinds.BiasChange, {"size_m": 500.0}),
        (kinds.ReversedCarrier, {}),
    ],
)
def test_each_blunder_sets_its_station_aside(kind, size):
    sound = geonet(hours=0.5)
    dataset = inject(sound, [kind(station=sound.monitors[3].id, start=at(0), **size)])
    (block,) = monitor_blocks(dataset)
    markers = monitor_markers(dataset)
    selected, _ = EphemerisLog(dataset.ephemerides, IntegritySettings()).feed(block.time_s)
    geometry = monitor_geometry(
        Sites(np.array(list(markers.values()))), block, dataset.ephemerides, selected.row
    )
    monitor = BlunderMonitor(list(markers), IntegritySettings())
    set_aside, _ = monitor.feed(block, geometry, selected)
    assert (set_aside[3:] == (np.arange(len(markers)) == 3)).all()


def test_a_large_receiver_bias_does_not_spread():
    """100 m on L2 is 155 m of delay, or 15 sigmas of the prior. It is less than code_bias_limit_m."""
    fault = kinds.BiasChange(station=geonet(hours=0.5).monitors[3].id, start=at(0), size_m=100.0)
    moved_m = estimates_with(fault).delay_m - estimates_with(None).delay_m
    assert np.nanmax(np.abs(moved_m)) < 1.0  # the station has lost its prior, so some change is due


def test_one_reversed_carrier_is_named_with_its_satellite():
    sound = geonet(hours=0.5)
    monitor = sound.monitors[2]
    sat = high_satellites(sound, monitor)[0] - 1

    def reversed_(station, observations):
        sign = np.where((np.arange(32) == sat) & (station.id == monitor.id), -1, 1)[:, None]
        return replace(observations, carrier_m=observations.carrier_m * sign)

    _, events = broadcast(sound.altered(reversed_))
    assert {(event.subject, event.detail) for event in events if event.kind == "wrong_carrier"} == {
        (monitor.id, f"the carrier of {PRN_NAMES[sat]} does not follow its code")
    }


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_blunders_give_the_same_stream_in_any_blocks(seed):
    dataset = inject(geonet(hours=0.5), [random_blunder(geonet(hours=0.5), seed)])
    log, events = broadcast(dataset)
    cut_log, cut_events = broadcast(dataset, blocks=dataset.blocks(7))
    assert np.array_equal(log.frames, cut_log.frames)
    assert set(events) == set(cut_events)


def test_without_the_monitors_a_millisecond_is_still_no_traceback():
    sound = geonet(hours=0.5)
    monitor = sound.monitors[0]
    prn = int(high_satellites(sound, monitor)[0])
    fault = kinds.WrongRange(station=monitor.id, start=at(0), satellite=prn, size_m=299_792.458)
    log, _ = broadcast(inject(sound, [fault]), settings(integrity={"monitors": False}))
    assert len(log) == len(concatenate(list(sound.blocks()))) * 30 - 29


@pytest.mark.parametrize(
    ("case", "monitor", "satellite", "fixes"),
    [("monitor-range-crash", "BRUX", "G26", 14), ("monitor-range-outage", "BRST", "G16", 24)],
)
def test_a_real_monitors_wrong_range(wad, shared, tmp_path, case, monitor, satellite, fixes):
    """The counts are those of the same files without the blunder."""
    done = wad("replay", shared / "faults" / case / "data", "--out", tmp_path, "--no-report", "--quiet")
    assert f"monitor {monitor}: its ionosphere-free range to {satellite}" in done.stderr
    (event,) = csv.DictReader((tmp_path / "events.csv").read_text().splitlines())
    assert (event["kind"], event["subject"]) == ("wrong_range", monitor)
    rows = csv.DictReader((tmp_path / "users" / "ZIMJ.csv").read_text().splitlines())
    assert sum(bool(row["x_m"]) for row in rows) == fixes
