"""The dual-frequency user on real measurements, and in the simulated storm."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from wad.evaluate.runs.master_run import MasterRun
from wad.inputs.dataset import open_dataset
from wad.inputs.stations import load_stations
from wad.settings import Settings
from wad.simulate.scenario import load_scenario
from wad.simulate.world import Simulation
from wad_core.errors import InputError
from wad_core.formats.message_logs import read_log
from wad_core.formats.products import read_code_biases
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.signals import C_M_S, L1, PRN_NAMES
from wad_core.gnss.time import parse_iso
from wad_user.dual_frequency.biases import known_bias_m, unknown_bias_bound_m
from wad_user.dual_frequency.model import DualFrequency, comparison
from wad_user.dual_frequency.settings import DualFrequencySettings
from wad_user.operations import OPERATIONS
from wad_user.receiver import Receiver
from wad_user.settings import ReceiverSettings
from wad_user.store import MessageStore

RECEIVER, L1_L2 = ReceiverSettings(), DualFrequencySettings(signals="l1l2")
NS_M = C_M_S * 1e-9


def positioned(store, dataset, station, dual):
    """A row for each epoch; a single-frequency user if `dual` is None."""
    model = dual and DualFrequency(RECEIVER, dual, dataset.ephemerides)
    receiver, parts = Receiver(store, dataset.ephemerides, RECEIVER, model), []
    for observations in dataset.observations(station.id):
        fix, marker_m = receiver.feed(observations), station.marker_ecef_m
        error_m = (fix.ecef_m - marker_m) @ enu_axes_at(marker_m).T - observations.antenna_enu_m
        errors = {"horizontal_m": np.hypot(*error_m[:, :2].T), "vertical_m": np.abs(error_m[:, 2])}
        extra = model.columns(fix) if model else {"accurate": True}
        extra["has_suspects"] = fix.suspect.any(axis=1)
        parts.append(pd.DataFrame({"hpl_m": fix.hpl_m, "vpl_m": fix.vpl_m, **errors, **extra}))
    table = pd.concat(parts, ignore_index=True)
    return table.assign(lpv_200=OPERATIONS["LPV-200"].available(table.hpl_m, table.vpl_m) & table.accurate)


def assert_bounded(table):
    for prefix in ("", "conventional_"):
        assert not (table.vertical_m > table[prefix + "vpl_m"]).any()
        assert not (table.horizontal_m > table[prefix + "hpl_m"]).any()


def real_user(europe, replay_folder, name, *settings):
    """The user's table under each of the settings, listening to a replay's messages."""
    dataset, store = open_dataset([europe], europe / "stations.csv", [name], only_users=True), MessageStore()
    store.feed(read_log(replay_folder / "messages.ems"))
    return [positioned(store, dataset, dataset.station(name), dual) for dual in settings]


@pytest.mark.xdist_group("real_day")
def test_the_real_day_is_bounded_and_optimised_weights_never_raise_the_vpl(europe, real_day):
    plain, best = real_user(europe, real_day(), "ZIMJ", L1_L2, replace(L1_L2, optimise_weights=True))
    assert_bounded(plain)
    assert_bounded(best)
    assert plain.lpv_200[240:].mean() > 0.99
    assert plain.has_suspects.mean() < 0.05  # their levels hold a separation, which no weights minimise
    plain, best = plain[~plain.has_suspects], best[~plain.has_suspects]
    assert (best.vpl_m <= plain.vpl_m + 1e-6).all()
    assert (best.vpl_m / plain.vpl_m).mean() < 0.98
    assert best.accurate[plain.accurate].all()
    ratios = comparison(plain)  # the paper: about three quarters, and never larger
    assert ratios["vpl_ratio_mean"] == pytest.approx(0.75, abs=0.1)
    assert ratios["vpl_ratio_max"] < 1


@pytest.mark.xdist_group("real_day")
def test_published_p1_c1_biases_improve_the_real_day(europe, real_day):
    bias_ns = read_code_biases(europe / "products" / "P1C11601.DCB") / NS_M
    given = {name: ns for name, ns in zip(PRN_NAMES, bias_ns, strict=True) if np.isfinite(ns)}
    bounded, known = real_user(
        europe, real_day("--users", "BRUX"), "BRUX", L1_L2, replace(L1_L2, p1_c1_ns=given)
    )
    assert np.nanmax(np.abs(bias_ns)) * NS_M < L1_L2.p1_c1_bound_m
    assert_bounded(known)
    assert known.horizontal_m.mean() < 0.9 * bounded.horizontal_m.mean()
    assert known.vpl_m.median() < 0.8 * bounded.vpl_m.median()


@pytest.fixture(scope="module")
def storm():
    """Eight hours up to the height of the simulated storm, and the messages for them."""
    world = Simulation(load_stations("geonet"), load_scenario("storm"), parse_iso("2024-03-20"), 8 * 3600)
    store = MessageStore()
    for output in MasterRun(world.dataset(), Settings()):
        store.feed(output.log)
    return store, world.dataset()


def test_lpv_200_is_mostly_kept_in_the_storm(storm):
    station = storm[1].station("0058")
    single, dual = (positioned(*storm, station, settings)[240:] for settings in (None, L1_L2))
    assert_bounded(dual)
    assert single.lpv_200.mean() < 0.5
    where_lost = dual[~single.lpv_200]
    assert OPERATIONS["LPV-200"].available(where_lost.hpl_m, where_lost.vpl_m).mean() > 0.9
    # At the storm's height the master doubts its biases and widens the UDREs, which fails accuracy tests.
    assert where_lost.lpv_200.mean() > 0.7


def test_levels_without_observations_match_the_user_who_has_them(storm):
    store, dataset = storm
    station, time_s = dataset.station("0058"), dataset.start_s + np.arange(0, 8 * 3600, 30.0)
    model = DualFrequency(RECEIVER, L1_L2, dataset.ephemerides)
    fixed = Receiver(store, dataset.ephemerides, RECEIVER, model).levels_at(station.marker_ecef_m, time_s)
    measured = positioned(store, dataset, station, L1_L2)
    assert np.median(fixed.vpl_m) == pytest.approx(measured.vpl_m.median(), rel=0.03)
    assert np.median(model.columns(fixed)["vertical_sigma_m"]) == pytest.approx(
        measured.vertical_sigma_m.median(), rel=0.03
    )


@pytest.mark.parametrize(("signals", "gamma_less_1"), [("l1l2", 0.64694), ("l1l5", 0.79327)])
def test_ranges_are_referred_to_l1_ca(signals, gamma_less_1):
    world = Simulation(load_stations("geonet")[:1], load_scenario("quiet"), parse_iso("2024-03-20"), 300)
    observations = next(world.observations("0128"))
    tgd_m = C_M_S * world.ephemerides.tgd_s[world.ephemerides.newest(observations.time_s)]
    # Each code's delay against the P(Y) pair's clock, with P1-C1 = 2 ns and 5 ns more on L5.
    code_m = 2e7 + tgd_m[..., None] * [1, 1.64694, 1.79327] + NS_M * np.array([-2, 0, 5])
    still = replace(observations, code_m=code_m, carrier_m=code_m, lost_lock=np.zeros(code_m.shape, bool))
    bounded = DualFrequencySettings(signals=signals)
    given = replace(bounded, p1_c1_ns={"G01": 2.0}, l5_bias_ns={"G01": 5.0})
    error_m = (DualFrequency(RECEIVER, given, world.ephemerides).ranges(still).range_m - code_m[..., L1])[-1]
    unknown_ns = 2 if signals == "l1l2" else 7
    assert error_m[:2] == pytest.approx([0, -unknown_ns * NS_M / gamma_less_1], abs=1e-3)
    bound_m = 0.3 + (0.9 if signals == "l1l2" else 3.9) / gamma_less_1
    assert unknown_bias_bound_m(given)[:2] == pytest.approx([0.3, bound_m], abs=1e-3)
    assert known_bias_m(world.ephemerides, still.time_s, bounded)[:, 0] == pytest.approx(tgd_m[:, 0])


def test_the_l2c_code_adds_its_bias_bound_to_l1_l2_alone():
    l1_l5 = replace(L1_L2, signals="l1l5")
    assert unknown_bias_bound_m(L1_L2, l2c=True) == pytest.approx(0.3 + (0.9 + 0.75) / 0.64694, abs=1e-3)
    assert (unknown_bias_bound_m(l1_l5, l2c=True) == unknown_bias_bound_m(l1_l5)).all()


def test_the_non_precision_mode_is_refused():
    with pytest.raises(InputError, match="precision approach only"):
        DualFrequency(ReceiverSettings(mode="non_precision"), L1_L2, None)


@pytest.mark.xdist_group("real_day")
def test_the_command_offers_l1_l5_and_says_what_the_bound_costs(wad, europe, real_day, tmp_path):
    inputs = europe, "--stations", europe / "stations.csv", "--messages", real_day() / "messages.ems"
    done = wad("user", *inputs, "--dual-frequency", "l1l5", "--out", tmp_path, "--no-report", "--quiet")
    table = pd.read_csv(tmp_path / "users" / "ZIMJ.csv")
    assert "l5_bias_ns" in done.stderr
    assert 0.2 < table.vpl_m.notna().mean() < 0.8  # only a third of the satellites sent L5
    assert not (table.up_m.abs() > table[["vpl_m", "conventional_vpl_m"]].min(axis=1)).any()


def test_the_command_bounds_the_l2c_bias_of_a_receiver_without_p2(wad, shared, tmp_path):
    recorded = shared / "data" / "broadcast" / "egnos-2021-349-umea"
    (tmp_path / "unbounded.toml").write_text("[dual_frequency]\nl2c_bound_m = 0")
    vpl_m = []
    for name, options in (("bounded", ()), ("unbounded", ("--config", tmp_path / "unbounded.toml"))):
        inputs = recorded, "--messages", recorded / "egnos-123.ems", "--dual-frequency", "l1l2"
        wad("user", *inputs, *options, "--out", tmp_path / name, "--no-report", "--quiet")
        vpl_m.append(pd.read_csv(tmp_path / name / "users" / "BASE.csv").vpl_m)
    # The gains of an unbiased height sum to at least 2 in size, and each satellite's b grows by 1.16 m.
    assert (vpl_m[0] - vpl_m[1]).min() > 2 * 1.15
