"""Agreement with gLAB 6.0.0 on recorded broadcasts, and the cause of each difference in docs/receiver.md."""

from dataclasses import replace

import numpy as np
import pytest

from tools import glab
from wad_core.gnss import troposphere
from wad_core.gnss.time import WEEK_S
from wad_core.sbas.grid import N_POINTS, obliquity
from wad_core.sbas.interpolation import interpolate, select_cells
from wad_user.reasons import Reason
from wad_user.settings import ReceiverSettings

CRESCENT, UBLOX, EGNOS, WAAS, KAMAKURA = glab.CASES
each_case = pytest.mark.parametrize("case", glab.CASES, ids=lambda case: case.results)


@pytest.fixture(scope="module")
def results(shared):
    return {case: glab.compare(shared / "data", case, ReceiverSettings(smoothing_s=0)) for case in glab.CASES}


@each_case
def test_satellites_levels_and_position_agree(results, case):
    found = results[case]
    assert found.agrees.mean() >= 0.97
    assert (found.agrees == found.same_satellites).all()
    assert found.level_error[found.agrees].max() < 0.001
    assert np.isfinite(found.position_error_m[found.agrees]).all() == (case is not KAMAKURA)
    assert not len(found.only_ours)


@each_case
def test_corrections_and_sigmas_agree_to_a_millimetre(results, case):
    errors_m = results[case].term_errors_m.drop(columns="tropo_m").abs()
    opening = (results[case].printed["tow"] == results[case].printed["tow"][0]) & (
        case in (CRESCENT, KAMAKURA)
    )
    assert (errors_m[~opening] < 0.001).all(axis=None)
    assert (errors_m.drop(columns=["iono_m", "sigma_uire_m", "sigma_total_m"]) < 0.001).all(axis=None)
    assert (results[case].term_errors_m["tropo_m"].abs() <= 0.01).mean() >= 0.89


@each_case
def test_the_only_other_satellites_are_those_explained(results, case):
    found = results[case]
    reason, time_s = found.ours.satellites.reason[found.rows], found.ours.time_s[found.rows]
    epoch, sat = np.nonzero(found.their_satellites & (reason != Reason.USED))
    assert (reason[epoch, sat] == Reason.GRID_NOT_MONITORED).all()
    assert (time_s[epoch] < found.ours.time_s[0] + 300).all()  # before the whole grid has been heard
    for epoch, sat in np.argwhere(~found.their_satellites & (reason == Reason.USED)):
        assert Reason.WEAK_SIGNAL in reason[epoch - 2 : epoch, sat]  # gLAB waits for an arc's third epoch


def test_glab_takes_a_larger_cell_while_grid_delays_are_awaited(results):
    found = results[KAMAKURA]
    printed = found.printed[found.term_errors_m["iono_m"].isna()]
    held = found.store.grid(2353 * WEEK_S + printed["tow"].iloc[0], np.arange(N_POINTS))
    place = np.radians(printed[["ipp_lat_deg", "ipp_lon_deg"]].to_numpy()).T
    cells = select_cells(*place, np.isfinite(held.var_m2[0]))
    delay_m, _ = interpolate(cells, held.delay_m[0][cells.points], held.var_m2[0][cells.points])
    same = np.abs(delay_m * obliquity(np.radians(printed["elev_deg"])) - printed["iono_m"]) < 0.001
    assert (len(printed), same.sum()) == (3, 2)  # for the third it picks another of the 10° squares


def test_glabs_first_crescent_epoch_has_no_grid_but_the_gps_models_sigma(results):
    first = results[CRESCENT].printed.query("tow == 108096")
    slant_m = 4.5 * obliquity(np.radians(first["elev_deg"].to_numpy()))
    assert first["sigma_uire_m"].to_numpy() == pytest.approx(slant_m, abs=0.001)


@pytest.mark.parametrize(
    ("case", "week", "lat_deg", "header_height_m", "epochs"),
    [(EGNOS, 2188, 63.82, 54.06, 10), (WAAS, 2083, 42.97, 283.69, 1), (CRESCENT, 1481, 35.87, 944.54, 1)],
    ids=["egnos", "waas", "crescent"],
)
def test_glab_models_the_troposphere_at_its_prior_height(
    results, case, week, lat_deg, header_height_m, epochs
):
    printed = results[case].printed
    printed = printed[printed["tow"].isin(printed["tow"].unique()[:epochs])]
    zenith_m = troposphere.zenith_delay_m(
        np.radians(lat_deg), header_height_m, week * WEEK_S + printed["tow"]
    )
    slant_m = zenith_m * troposphere.mapping(np.radians(printed["elev_deg"].to_numpy()))
    assert np.asarray(slant_m) == pytest.approx(printed["tropo_m"].to_numpy(), abs=0.001)


def test_smoothed_positions_agree_once_the_filters_start_together(shared, monkeypatch):
    whole = glab.read_observations(shared / "data/broadcast" / CRESCENT.folder / CRESCENT.observations)
    lost_lock = whole.lost_lock.copy()
    lost_lock[2] = True  # gLAB starts at an arc's third epoch
    monkeypatch.setattr(glab, "read_observations", lambda _: replace(whole, lost_lock=lost_lock))
    found = glab.compare(shared / "data", CRESCENT, ReceiverSettings(raw_code_factor=0))
    unbroken = found.rows < 250  # then G15 loses its carrier
    assert unbroken.sum() > 170
    assert found.position_error_m[unbroken][1:].max() < 0.005
