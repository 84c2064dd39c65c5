from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from tests.simulate.worlds import NOISELESS, START_S, whole, world
from wad.simulate import fault_kinds as kinds
from wad.simulate.faults import inject, lose_messages, read_faults
from wad_core.arrays import dot, norm, take
from wad_core.errors import InputError
from wad_core.gnss.orbits import EARTH_RATE_RAD_S, satellite_state
from wad_core.sbas.log import MessageLog

ONSET = datetime(2024, 3, 20, 0, 10)  # epoch 20


@pytest.fixture(scope="module")
def sound():
    return world(receivers=NOISELESS).dataset()


@pytest.fixture(scope="module")
def prn(sound):
    return int(np.isfinite(whole(sound).code_m[..., 0]).all(axis=0).argmax()) + 1


def added(sound, fault, station_id="0128"):
    before, after = whole(sound, station_id), whole(inject(sound, [fault]), station_id)
    return np.nan_to_num(after.code_m - before.code_m), np.nan_to_num(after.carrier_m - before.carrier_m)


def test_a_step_moves_one_satellite_on_all_signals_while_it_lasts(sound, prn):
    expected_m = np.zeros((120, 32, 3))
    expected_m[20:22, prn - 1] = 20
    for change_m in added(sound, kinds.ClockStep(start=ONSET, duration_s=60, satellite=prn, size_m=20.0)):
        np.testing.assert_allclose(change_m, expected_m, atol=1e-6)


def test_a_ramp_moves_code_and_carrier_and_a_divergence_the_code_alone(sound, prn):
    code_m, carrier_m = added(sound, kinds.ClockRamp(start=ONSET, satellite=prn, rate_m_s=0.1))
    assert [*code_m[30, prn - 1], *carrier_m[30, prn - 1]] == pytest.approx([30] * 6)
    divergence = kinds.Divergence(start=ONSET, satellite=prn, rate_m_s=0.1)
    code_m, carrier_m = added(sound, divergence)
    assert code_m[30, prn - 1] == pytest.approx([30, 0, 0]) and not carrier_m.any()
    # A settled 100 s filter lags a ramp by 100 s.
    assert divergence.smoothed_error_m(np.array([START_S + 2600]), 100)[0, prn - 1] == pytest.approx(190)


@pytest.mark.parametrize(("axis", "direction"), list(enumerate(["radial", "along_track", "cross_track"])))
def test_a_bad_ephemeris_misplaces_the_satellite_as_asked_under_a_new_iode(sound, axis, direction):
    bad = inject(sound, [kinds.BadEphemeris(start=ONSET, satellite="G07", size_m=200.0, direction=direction)])
    time_s = START_S + np.array([599.0, 600.0, 601.0])
    sets = sound.ephemerides, bad.ephemerides
    true_m, told_m = (satellite_state(each, each.newest(time_s)[:, 6], time_s)[0] for each in sets)
    normal = np.cross(true_m[1], true_m[2] - true_m[1] + np.cross([0, 0, EARTH_RATE_RAD_S], true_m[1]))
    axes = np.array([true_m[1], np.cross(normal, true_m[1]), normal])
    assert dot(axes / norm(axes)[:, None], (told_m - true_m)[1]) == pytest.approx(
        200 * np.eye(3)[axis], abs=5
    )
    assert norm(told_m - true_m)[0] == 0
    assert len(set(bad.ephemerides.iode[bad.ephemerides.newest(time_s)[:, 6]])) == 2


def test_station_faults_touch_their_station_alone(sound, prn):
    jump = kinds.ClockJump(start=ONSET, station="950128", carrier=False)
    code_m, carrier_m = added(sound, jump)
    assert code_m[20, prn - 1, 0] - carrier_m[20, prn - 1, 0] == pytest.approx(299_792.458)
    assert 0 < np.abs(carrier_m).max() < 0.9  # a satellite's range changes by under 900 m/s
    assert not added(sound, jump, "0214")[0].any()
    code_m, _ = added(sound, kinds.BiasChange(start=ONSET, station="0128", size_m=3.0))
    assert code_m[20, prn - 1] == pytest.approx([0, 3, 0])
    code_m, _ = added(sound, kinds.Outliers(start=ONSET, station="0128", size_m=50.0, share=0.2))
    assert np.mean(np.abs(code_m[20:, prn - 1])) == pytest.approx(10, abs=3)
    assert len(whole(inject(sound, [kinds.Outage(start=ONSET, duration_s=300, station="0128")]))) == 110


def test_a_lost_satellite_returns_for_one_epoch_with_a_poor_code_alone(sound, prn):
    fault = kinds.LoneCode(start=ONSET, station="0128", satellite=prn, size_m=30.0, gap_s=120.0)
    before, after = whole(sound), whole(inject(sound, [fault]))
    expected_code_m = before.code_m.copy()
    expected_code_m[16:25, prn - 1] = np.nan  # four epochs on either side
    expected_code_m[20, prn - 1, 0] = before.code_m[20, prn - 1, 0] + 30
    expected_carrier_m = before.carrier_m.copy()
    expected_carrier_m[16:25, prn - 1] = np.nan
    np.testing.assert_array_equal(after.code_m, expected_code_m)
    np.testing.assert_array_equal(after.carrier_m, expected_carrier_m)
    assert not added(sound, fault, "0214")[0].any()

    # A stretch that ends before the fault's start still has the gap.
    early = fault.observed(sound.station("0128"), take(before, slice(18)), sound.ephemerides)
    np.testing.assert_array_equal(early.code_m, expected_code_m[:18])


def test_after_a_smoothed_slip_the_code_recovers_and_the_carrier_does_not(sound, prn):
    fault = kinds.SmoothedSlip(start=ONSET, station="0128", satellite=prn, size_m=45.0)
    code_m, carrier_m = added(sound, fault)
    # 45 m for 120 s, then 45 exp(-0.3) after 30 s and 45 exp(-3) after five minutes.
    assert code_m[[19, 20, 24, 25, 34], prn - 1, 0] == pytest.approx([0, 45, 45, 33.337, 2.240], abs=1e-3)
    # 236 cycles of 0.190294 m.
    assert carrier_m[[19, 20, 119], prn - 1, 0] == pytest.approx([0, 44.909, 44.909], abs=1e-3)
    assert np.count_nonzero(code_m.any(axis=0)) == np.count_nonzero(carrier_m.any(axis=0)) == 1
    assert np.array_equal(whole(inject(sound, [fault])).lost_lock, whole(sound).lost_lock)

    _, carrier_m = added(sound, replace(fault, slip_m=1.0, bands=("L2",)))
    assert carrier_m[20, prn - 1] == pytest.approx([0, 0.977, 0], abs=1e-3)  # 4 cycles of 0.244210 m


def test_lost_messages_leave_the_log():
    log = MessageLog.sealed(START_S + np.arange(1000), 120, np.zeros((1000, 32), np.uint8))
    left = lose_messages(log, [kinds.LostMessages(start=ONSET, duration_s=3)])
    assert sorted(set(log.time_s) - set(left.time_s)) == [START_S + 600, START_S + 601, START_S + 602]
    assert len(lose_messages(log, [kinds.LostMessages(start=ONSET, types=(2,))])) == 1000


STEP = '[[fault]]\nkind = "clock_step"\nstart = 2024-03-20T00:10:00\nsatellite = "G07"\nsize_m = 20\n'
SLIP = STEP.replace("clock_step", "smoothed_slip") + 'station = "0128"\n'


def test_a_fault_file_is_read(tmp_path):
    (tmp_path / "faults.toml").write_text(STEP)
    assert read_faults(tmp_path / "faults.toml") == (
        kinds.ClockStep(start=ONSET, satellite="G07", size_m=20),
    )


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "lists no fault"),
        (STEP.replace("clock_step", "clockstep"), "Did you mean clock_step"),
        (STEP.replace("G07", "G77"), "G01 to G32"),
        (STEP.replace("G07", "G04"), "have no G04"),
        (SLIP.replace("G07", "G77"), "G01 to G32"),
        (SLIP.replace("G07", "G04"), "have no G04"),
        (SLIP + "decay_s = 0", "decay_s must be above zero"),
        (SLIP.replace("smoothed_slip", "lone_code") + "gap_s = -1", "gap_s must not be negative"),
        (STEP.replace("size_m = 20", ""), "size_m is missing"),
        (STEP.replace("20\n", "inf\n"), "size_m must be a number"),
        ('[[fault]]\nkind = "outage"\nstart = 2024-03-20\nstation = "0129"', "Did you mean 0128"),
    ],
)
def test_a_bad_fault_file_is_explained(tmp_path, sound, text, complaint):
    (tmp_path / "faults.toml").write_text(text)
    with pytest.raises(InputError, match=complaint):
        inject(sound, read_faults(tmp_path / "faults.toml"))
