"""What a start from a saved state carries, widens and refuses."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.master.runs import at, settings
from tests.master.state.restarts import STOP_S, epochs, network, save, station
from tests.simulate.worlds import START_S
from tests.user.orbits import circular_orbit
from wad.evaluate.runs import replay
from wad.evaluate.runs.master_run import monitor_markers
from wad.inputs.dataset import open_dataset
from wad.master.estimate.bias_filter import BiasFilter
from wad.master.estimate.clock_orbit import ClockOrbit
from wad.master.estimate.unverified_orbits import UnverifiedOrbitBound
from wad.master.estimator import Estimator
from wad.master.ionosphere.interface import FitStatus, GridEstimate
from wad.master.measure.ephemeris_log import EphemerisLog
from wad.master.measure.geometry import Sites
from wad.master.monitors.coordinates import CoordinateCheck
from wad.master.settings import IntegritySettings, MasterSettings
from wad.master.state.file import read_state, write_state
from wad.master.station import MasterStation
from wad.settings import load_settings
from wad.simulate.fault_kinds import BiasChange, ClockStep
from wad.simulate.faults import inject
from wad_core.arrays import concatenate
from wad_core.errors import InputError
from wad_core.gnss.time import parse_iso

MARKERS = monitor_markers(network())
NAMES = tuple(MARKERS)
SITES = Sites(np.array(list(MARKERS.values())))


def resumed(state, dataset, first_s, last_s):
    """The estimates of those epochs, after a start from the state."""
    estimator = Estimator(MARKERS, None, MasterSettings())
    estimator.resume_ephemerides(state.estimator.ephemerides, state.epoch_s)
    estimator.add_ephemerides(dataset.ephemerides)
    estimator.resume(state.estimator, state.epoch_s, first_s)
    return estimator.feed(epochs(dataset, first_s, last_s))


@pytest.fixture(scope="module")
def state(state_file):
    return read_state(state_file)


@pytest.fixture(scope="module")
def sat(state):
    """A satellite that all monitors see."""
    estimates = resumed(state, network(), STOP_S + 30, STOP_S + 180)
    assert estimates.range_weight[-1].all(axis=0).any()
    return int(estimates.range_weight[-1].min(axis=0).argmax())


def test_saving_does_not_change_the_stream(tmp_path):
    logs = []
    for saving in (False, True):
        master = station(network())
        master.feed(epochs(network(), START_S, START_S + 330))
        if saving:
            master.save_state(tmp_path / "saved")
        logs.append(master.feed(epochs(network(), START_S + 360, START_S + 660)).log)
    assert np.array_equal(logs[0].frames, logs[1].frames)


def test_there_is_nothing_to_save_before_the_first_epoch(tmp_path):
    with pytest.raises(InputError, match="no state to save"):
        station(network()).save_state(tmp_path / "saved")


def test_a_warm_station_without_epochs_saves_the_state_that_it_has(state_file, tmp_path):
    station(network(), state=state_file).save_state(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == state_file.read_bytes()


@pytest.mark.parametrize(("offset_s", "cause"), [(-30, "after the first epoch"), (259_230, "allows 72 h")])
def test_a_state_from_the_future_or_a_stale_one_is_refused(state_file, offset_s, cause):
    block = replace(epochs(network(), STOP_S, STOP_S), time_s=np.array([STOP_S + offset_s]))
    with pytest.raises(InputError, match=cause):
        station(network(), state=state_file).feed(block)


def test_a_state_of_other_monitors_is_refused(state_file):
    with pytest.raises(InputError, match="is of the monitors"):
        MasterStation(dict(reversed(MARKERS.items())), state=state_file)


def test_a_state_of_other_coordinates_is_refused(state_file):
    moved = MARKERS | {NAMES[1]: MARKERS[NAMES[1]] + [0, 0.2, 0]}
    with pytest.raises(InputError, match=f"has {NAMES[1]} 0.20 m from"):
        MasterStation(moved, state=state_file)


def test_a_state_of_other_settings_is_refused(state_file):
    with pytest.raises(InputError, match=r"integrity\.monitors = True, not False"):
        station(network(), settings(integrity={"monitors": False}), state_file)


def test_a_state_of_another_grid_is_refused(state, tmp_path):
    write_state(tmp_path / "other", replace(state, grid_deg=state.grid_deg[::-1]))
    with pytest.raises(InputError, match="another grid mask"):
        station(network(), state=tmp_path / "other")


def test_saved_biases_are_widened(state):
    bias_filter = BiasFilter(NAMES, SITES, MasterSettings())
    bias_filter.resume(state.estimator.biases)
    added_m2 = (bias_filter.saved().cov_m2 - state.estimator.biases.cov_m2).diagonal()
    assert added_m2 == pytest.approx([0.1**2] * 32 + [0.3**2] * len(NAMES) + [0, 0])


def test_a_satellite_with_another_tgd_starts_from_it(state, sat):
    biases = state.estimator.biases
    other_m = 3.0 * (np.arange(len(biases.bias_m)) == sat)
    biases = replace(biases, bias_m=biases.bias_m + other_m, tgd_m=biases.tgd_m + other_m[:32])
    swapped = replace(state, estimator=replace(state.estimator, biases=biases))
    found, sound = (resumed(each, network(), STOP_S + 30, STOP_S + 180) for each in (swapped, state))
    assert found.satellite_bias_m[-1, sat] == pytest.approx(sound.satellite_bias_m[-1, sat], abs=0.5)


def test_a_receivers_bias_that_stepped_in_the_gap_is_within_the_bounds(state, sat):
    fault = BiasChange(start=at(STOP_S - START_S + 60), station=NAMES[0], size_m=5.0)
    found, sound = (
        resumed(state, each, STOP_S + 120, STOP_S + 900) for each in (inject(network(), [fault]), network())
    )
    assert np.nanmax(np.abs(found.delay_m - sound.delay_m) / np.sqrt(found.delay_var_m2)) < 3


@pytest.mark.parametrize(
    ("gap_s", "valid", "carried"), [(1_800, True, True), (1_830, True, False), (30, False, False)]
)
def test_orbit_errors_are_carried_over_a_short_gap_with_their_ephemeris(state, sat, gap_s, valid, carried):
    clock_orbit = ClockOrbit(NAMES, MasterSettings())
    clock_orbit.resume(state.estimator.orbits, gap_s, np.full(32, valid))
    clock_var_m2 = clock_orbit.saved().filter.cov_m2.diagonal()[4 * sat + 3]
    assert (clock_var_m2 < 3.0**2) == carried


def test_orbit_errors_outlast_the_first_epochs_of_new_arcs(state, sat):
    estimates = resumed(state, network(), STOP_S + 30, STOP_S + 180)
    saved_m = state.estimator.orbits.long_term_m[sat]
    assert estimates.long_term_m[-1, sat] == pytest.approx(saved_m, abs=0.05)
    assert np.abs(saved_m).max() > 0.1


def test_an_unverified_orbit_stays_so_and_a_restart_adds_no_evidence(state, sat):
    saved = replace(state.estimator.orbits.evidence, verified=np.zeros(32, bool))
    bound = UnverifiedOrbitBound(IntegritySettings())
    bound.resume(saved)
    assert bound.threat_m2(saved.chain[None])[0, sat] == pytest.approx((400**2 + 3**2) * np.eye(3))
    ones = np.ones((2, 32))
    bound.update(
        saved.updated_s, saved.chain, np.tile(np.eye(3), (32, 1, 1)), np.ones((2, 32, 3)), ones, ones
    )
    assert bound.saved().normal_per_m2[sat] == pytest.approx(saved.normal_per_m2[sat])


def test_a_day_of_evidence_on_coordinates_counts_as_six_hours(state):
    saved = replace(state.estimator.coordinates, samples=288)
    check = CoordinateCheck(NAMES, SITES, 1.0)
    check.resume(saved, STOP_S)
    assert check.saved().normal_per_m2 == pytest.approx(saved.normal_per_m2 / 4)


def test_a_hold_goes_on_after_the_gap(sat, tmp_path):
    # The clock steps 2 minutes before the stop, so 8 of the hold's 10 are left, however long the gap.
    dataset = inject(network(), [ClockStep(start=at(STOP_S - START_S - 120), satellite=sat + 1, size_m=5.0)])
    first_s = STOP_S + 900
    estimates = resumed(read_state(save(dataset, tmp_path / "saved")), dataset, first_s, first_s + 600)
    assert (estimates.time_s[estimates.dont_use[:, sat]] - first_s).tolist() == list(range(0, 481, 30))


def test_a_rejected_upload_is_known_after_a_restart():
    def ephemeris(hours, clock_s):
        one = circular_orbit(1, START_S)
        sent_s = np.array([START_S + 3_600.0 * hours])
        return replace(
            one,
            transmit_s=sent_s,
            fit_s=np.array([hours + 1.0]) * 7_200,
            iode=np.array([hours]),
            af0_s=np.array([clock_s]),
        )

    # Two good ones, then one that is 300 m off. Its successor comes when no good one is left to compare with.
    log = EphemerisLog(
        concatenate([ephemeris(0, 0.0), ephemeris(1, 0.0), ephemeris(2, 1e-6)]), IntegritySettings()
    )
    log.feed(np.array([START_S + 7_500.0]))
    later = EphemerisLog(None, IntegritySettings())
    later.resume(log.saved(), START_S + 7_500.0)
    later.add(ephemeris(3, 1e-6))
    selection, _ = later.feed(np.array([START_S + 11_400.0]))
    assert selection.refused[0, 0]


def own_algorithm(time_s, points, grid):
    ones = np.ones(len(grid.lat_rad))
    return GridEstimate(ones, ones, np.full(len(ones), FitStatus.OTHER))


@pytest.mark.parametrize(
    "algorithm", ["kriging", "adaptive", "tests.master.state.test_warm_start:own_algorithm"]
)
def test_a_storm_is_remembered_whatever_the_algorithm(state, tmp_path, algorithm):
    storm = replace(state.activity, roughness=state.activity.roughness + 100)
    write_state(tmp_path / "storm", replace(state, activity=storm))
    master = station(network(), settings(ionosphere={"algorithm": algorithm}), tmp_path / "storm")
    update = master.feed(epochs(network(), STOP_S + 30, STOP_S + 300)).grid[-1]
    assert update.estimate.diagnostics["activity"].min() > 9  # the root of 100 exp(-300 s / 1800 s)


def test_the_second_day_starts_as_if_the_run_had_gone_on(shared, tmp_path):
    midnight_s = parse_iso("2010-01-02T00:00")

    def run(name, first_s, last_s, **states):
        dataset = open_dataset([shared / "data" / "europe-2010-001"], start_s=first_s, end_s=last_s)
        summary = replay(dataset, load_settings(), tmp_path / name, report=False, **states)
        rows = pd.read_csv(tmp_path / name / "users" / "PTBB.csv")
        assert not ((rows.up_m.abs() > rows.vpl_m) | (np.hypot(rows.east_m, rows.north_m) > rows.hpl_m)).any()
        rows = rows[rows.time_gps >= "2010-01-02T00:10"]
        return summary["run"], 100 * ((rows.hpl_m <= 40) & (rows.vpl_m <= 35)).mean()

    run("first", midnight_s - 43_200, midnight_s - 30, save_state=tmp_path / "first.state")
    record, warm = run("warm", midnight_s, midnight_s + 7_170, state=tmp_path / "first.state")
    _, unbroken = run("unbroken", midnight_s - 43_200, midnight_s + 7_170)
    _, cold = run("cold", midnight_s, midnight_s + 7_170)
    assert warm >= unbroken - 1 > cold
    assert record["state"]["file"] == "first.state"
    assert record["state"]["saved_gps"].startswith("2010-01-01T23:59:30")
    assert record["warm_up_s"] == 600


def test_the_commands_save_and_take_a_state(wad, europe, tmp_path):
    def span(first, last):
        return europe, "--start", f"2016-01-05T{first}", "--end", f"2016-01-05T{last}"

    state = tmp_path / "saved.state"
    wad("master", *span("00:00", "00:10"), "--out", tmp_path / "a.ems", "--save-state", state)
    wad(
        "replay",
        *span("00:11", "00:20"),
        "--out",
        tmp_path / "b",
        "--no-report",
        "--state",
        state,
        "--save-state",
        state,
    )
    assert json.loads((tmp_path / "b" / "summary.json").read_text())["run"]["state"]["file"] == state.name
    done = wad("master", *span("00:11", "00:20"), "--out", tmp_path / "c.ems", "--state", state, expect=2)
    assert "after the first epoch" in done.stderr
    assert not (tmp_path / "c.ems").exists()
