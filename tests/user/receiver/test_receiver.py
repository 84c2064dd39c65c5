"""The receiver as a whole, on a recording of MSAS in a car that drives off."""

import subprocess
from dataclasses import replace
from itertools import pairwise

import hatanaka
import numpy as np
import pytest

from tests.user.streams import log_of, schedule
from wad_core.arrays import concatenate, take
from wad_core.errors import InputError
from wad_core.formats.message_logs import read_log
from wad_core.formats.rinex.navigation import read_navigation
from wad_core.formats.rinex.observations import read_observations
from wad_core.gnss.klobuchar import klobuchar
from wad_core.sbas.codec import decode, encode
from wad_core.sbas.log import MessageLog
from wad_user.operations import OPERATIONS
from wad_user.reasons import Reason, count_reasons
from wad_user.receiver import Receiver, levels_at
from wad_user.receiver.protection import protection_levels, weighted_fit
from wad_user.receiver.solution import Solution
from wad_user.settings import ReceiverSettings
from wad_user.store import MessageStore
from wad_user.stream.geo import choose_geo

G12 = 11
STEADY = slice(160, 240)  # epochs with eight satellites


@pytest.fixture(scope="module")
def drive(shared):
    folder = shared / "data/broadcast/msas-2008-147"
    return {
        "log": read_log(folder / "msas-129.ems"),
        "ephemerides": read_navigation([folder / "gps.nav"]),
        "observations": read_observations(folder / "cres.obs.gz"),
    }


def receiver(log, ephemerides, **settings):
    store = MessageStore()
    store.feed(log)
    return Receiver(store, ephemerides, ReceiverSettings(**settings))


def solve(log, ephemerides, observations, **settings):
    return receiver(log, ephemerides, **settings).feed(observations)


def with_changed(drive, record, name, where, value):
    values = getattr(drive[record], name).copy()
    values[where] = value
    return drive | {record: replace(drive[record], **{name: values})}


def test_stretches_of_any_length_give_the_same_solution(drive):
    whole, user = solve(**drive), receiver(drive["log"], drive["ephemerides"])
    edges = [0, 1, 1, 100, 101, 250, 312]
    parts = Solution.joined(
        [user.feed(take(drive["observations"], slice(*ends))) for ends in pairwise(edges)]
    )
    np.testing.assert_allclose(parts.ecef_m, whole.ecef_m, atol=1e-6, rtol=0)
    np.testing.assert_allclose(parts.vpl_m, whole.vpl_m, rtol=1e-9)
    np.testing.assert_array_equal(parts.satellites.reason, whole.satellites.reason)
    assert np.isfinite(whole.vpl_m).sum() == 239


@pytest.mark.parametrize(
    ("record", "name", "value", "reason"),
    [
        ("ephemerides", "health", 1, Reason.UNHEALTHY),
        ("ephemerides", "iode", 1, Reason.IODE_MISMATCH),
        ("ephemerides", "transmit_s", 1e9, Reason.NO_EPHEMERIS),
        ("observations", "snr_dbhz", 25, Reason.WEAK_SIGNAL),
        ("observations", "code_m", np.nan, Reason.NOT_TRACKED),
    ],
)
def test_a_satellite_left_out_says_why(drive, record, name, value, reason):
    where = drive[record].prn == 12 if record == "ephemerides" else np.s_[:, G12]
    changed = with_changed(drive, record, name, where, value)
    if name == "snr_dbhz":
        changed = with_changed(changed, record, name, np.s_[:, 4], 45)
    solution = solve(**changed)
    assert (solution.satellites.reason[STEADY, G12] == reason).all()
    assert (solution.n_sat[STEADY] == 7).all()


def test_strengths_in_a_unit_of_the_receivers_own_mask_nothing(drive, caplog):
    assert (solve(**with_changed(drive, "observations", "snr_dbhz", ..., 12)).n_sat[STEADY] == 8).all()
    assert "cannot be dB-Hz" in caplog.text


def test_a_code_outlier_does_not_move_the_position(drive):
    outlier_m = drive["observations"].code_m[200, G12] + 100
    solution = solve(**with_changed(drive, "observations", "code_m", (200, G12), outlier_m))
    assert solution.satellites.reason[200, G12] == Reason.MEASUREMENT_STEP
    assert np.linalg.norm(solution.ecef_m - solve(**drive).ecef_m, axis=1)[STEADY].max() < 2


def test_a_run_without_a_solution_says_why(drive):
    log = drive["log"]
    for changes, reason in [
        ({"log": MessageLog.empty()}, "no_messages"),
        ({"log": replace(log, time_s=log.time_s + 86_400)}, "no_messages"),
        ({"log": take(log, log.types != 10)}, "no_degradation"),
        ({"log": take(log, log.types != 18)}, "outside_grid"),
        ({"ephemerides": take(drive["ephemerides"], slice(0))}, "no_ephemeris"),
        ({"elevation_mask_deg": 70}, "too_few_satellites"),
        ({"settling_s": 360}, "settling"),
    ]:
        solution = solve(**drive | changes)
        assert np.isnan(solution.ecef_m).all() and np.isinf(solution.hpl_m).all()
        assert next(iter(count_reasons(solution.reason))) == reason


def test_the_ephemeris_is_the_one_that_is_corrected_not_the_newest(drive):
    old = drive["ephemerides"]
    new = replace(
        old, iode=(old.iode + 100) % 256, transmit_s=old.transmit_s + 1, af0_s=old.af0_s + old.prn * 1e-7
    )
    solution, expected = solve(**drive | {"ephemerides": concatenate([old, new])}), solve(**drive)
    np.testing.assert_allclose(solution.ecef_m, expected.ecef_m, atol=0.002, rtol=0)
    assert np.linalg.norm(solution.standalone_ecef_m - expected.standalone_ecef_m, axis=1).min() > 50


def test_a_user_without_the_new_ephemeris_keeps_the_old_correction_until_it_times_out(drive):
    log = drive["log"]
    frames, late = log.frames.copy(), (log.types == 25) & (log.time_s > log.time_s[140])
    fields = decode(25, frames[late])
    frames[late] = encode(25, fields | {"iode": (fields["iode"] + 100) % 256})
    reason = solve(**drive | {"log": MessageLog.sealed(log.time_s, 129, frames)}).satellites.reason[:, G12]
    assert (reason[120], reason[-1]) == (Reason.USED, Reason.IODE_MISMATCH)


def test_non_precision_mode_falls_back_on_the_gps_ionosphere(drive):
    log, terms = drive["log"], (1e-8, 0, 0, 0, 9e4, 0, 0, 0)
    changes = {
        "log": take(log, log.types != 26),
        "ephemerides": replace(drive["ephemerides"], klobuchar=terms),
    }
    assert np.isinf(solve(**drive | changes).hpl_m).all()
    solution = solve(**drive | changes, mode="non_precision")
    assert OPERATIONS["NPA"].available(solution.hpl_m, solution.vpl_m)[STEADY].all()
    vertical_m = (solution.satellites.sigma_uire_m / solution.satellites.obliquity)[STEADY, G12]
    assert vertical_m == pytest.approx(4.5)  # the standard's value for middle geomagnetic latitudes


def test_levels_without_observations_are_those_of_a_user_who_tracks_the_same_satellites(drive):
    solution, store = solve(**drive, raw_code_factor=0), MessageStore()  # as if its filters had settled
    store.feed(drive["log"])
    fixed = levels_at(store, drive["ephemerides"], ReceiverSettings(), solution.ecef_m[160], solution.time_s)
    same = ((fixed.satellites.reason == Reason.USED) == (solution.satellites.reason == Reason.USED)).all(
        axis=1
    )
    assert same[STEADY].all()
    assert fixed.vpl_m[STEADY] == pytest.approx(solution.vpl_m[STEADY], rel=1e-3)


def test_standalone_positions_of_a_real_day_are_rtklibs(shared, europe, rnx2rtkp, tmp_path):
    obs, nav = tmp_path / "zimj.obs", europe / "nav/brst0050.16n"
    obs.write_bytes(hatanaka.decompress(europe / "obs/zimj0050.16o.Z"))
    options = (shared / "reference/rtklib-standalone.conf").read_text().replace("=saas", "=sbas")
    (tmp_path / "a.conf").write_text(options)
    command = [rnx2rtkp, "-k", tmp_path / "a.conf", "-ti", "600", obs, nav]
    theirs = np.loadtxt(
        subprocess.run(command, capture_output=True, check=True).stdout.splitlines(), comments="%"
    )
    ours = solve(
        MessageLog.empty(), read_navigation([nav]), read_observations(obs), smoothing_s=0, snr_mask_dbhz=0
    )
    rows = np.searchsorted(ours.time_s, theirs[:, 0] * 604_800 + theirs[:, 1] - 1)
    difference_m = ours.standalone_ecef_m[rows] - theirs[:, 2:5]
    assert len(rows) > 130
    # The two weight Klobuchar's error differently, and that error is metres.
    assert np.nanmedian(np.linalg.norm(difference_m, axis=1)) < 0.6


def test_levels_of_a_ring_of_three_and_the_zenith():
    # By hand: each horizontal variance is 1 / (3 * 0.75 / 2), and the vertical one (1/3 + 1) * 4.
    azimuth_rad = np.radians([0, 120, 240])
    ring = np.column_stack([0.75**0.5 * np.sin(azimuth_rad), 0.75**0.5 * np.cos(azimuth_rad), [0.5] * 3])
    los_enu = np.vstack([ring, [0, 0, 1]])
    fit = weighted_fit(los_enu, np.ones(4))
    assert protection_levels(fit) == pytest.approx((6 * (8 / 9) ** 0.5, 5.33 * (16 / 3) ** 0.5))
    assert protection_levels(fit, precision=False)[0] == pytest.approx(6.18 * (8 / 9) ** 0.5)
    assert protection_levels(weighted_fit(los_enu, np.array([1, 1, 1, np.inf]))) == (np.inf, np.inf)
    assert protection_levels(weighted_fit(np.vstack([ring, ring]), np.ones(6))) == (np.inf, np.inf)


def test_klobuchar_at_the_zenith_by_day_and_night():
    # By hand: 5 ns at night, plus the amplitude at 14:00 local time, times a slant factor of 1.000432.
    terms, zenith = (2e-8, 0, 0, 0, 9e4, 0, 0, 0), (np.pi / 2, 0.0)
    delay_m, _ = klobuchar(terms, np.array([8, 20]) * 3600, 0.0, np.pi / 2, *zenith)
    assert delay_m == pytest.approx(np.array([25e-9, 5e-9]) * 299_792_458 * 1.000432)


def test_choice_of_geo(caplog):
    testing, sound = log_of(schedule(90) | {9: (0, {})}, prn=122), log_of(schedule(), prn=158)
    both = concatenate([testing, sound])
    assert set(choose_geo(both).prn) == {158}
    assert "holds GEOs 122, 158; using 158" in caplog.text
    assert set(choose_geo(both, 122).prn) == {122}
    with pytest.raises(InputError, match="from PRN 130"):
        choose_geo(both, 130)
    with pytest.raises(ValueError, match="one GEO"):
        MessageStore().feed(both)


@pytest.mark.parametrize(
    "bad", [{"mode": "PA"}, {"geo": 119}, {"smoothing_s": np.nan}, {"elevation_mask_deg": 0}, {"noise_m": -1}]
)
def test_bad_settings_are_refused_by_name(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        ReceiverSettings(**bad)
