"""The rules of the messages, on streams made for each. Expected values are worked by hand.

A message sent at T is complete at T + 1.12 s, and timeouts run from then.
"""

from dataclasses import fields

import numpy as np
import pytest

from tests.user.streams import (
    CELL,
    DEGRADATION,
    T0,
    delays,
    fast,
    grid_mask,
    log_of,
    long_term,
    prn_mask,
    schedule,
    store_of,
    without,
)
from wad_core.arrays import take
from wad_core.formats.message_logs import read_log
from wad_core.sbas.log import MessageLog
from wad_user.reasons import Reason
from wad_user.receiver.corrections import delta_udre, flt_var_m2, grid_ionosphere, range_correction_m
from wad_user.store import MessageStore

LOS = np.array([0.6, 0.0, 0.8])
SIGMA_5_M = 0.8315**0.5  # of UDREI 5, and of GIVEI 9


def held(store, *seconds, prn=3, **options):
    return store.satellites(T0 + np.array(seconds), sat=[prn - 1], **options)


def reasons(store, *seconds, **options):
    return [Reason(code).label for code in held(store, *seconds, **options).reason[:, 0]]


def zenith(store, *seconds, lat_deg=46):
    up = np.tile([0.0, 0.0, 1.0], (len(seconds), 1))
    return grid_ionosphere(store, T0 + np.array(seconds), np.radians(lat_deg), np.radians(12), up)


def test_a_satellite_becomes_usable_as_its_messages_arrive():
    store = store_of(schedule())
    expected = ["no_prn_mask", "no_fast_degradation", "no_degradation", "no_range_rate", "used"]
    assert reasons(store, 2, 3, 4, 7, 8) == expected
    assert reasons(store, 8, prn=4) == ["not_in_mask"]
    assert reasons(store, -100, 700) == ["no_messages"] * 2


@pytest.mark.parametrize(
    ("message_type", "last_s", "precision_s", "other_s", "reason"),
    [
        (1, 1, 600, 600, "no_prn_mask"),
        (2, 12, 12, 18, "no_udrei"),
        (7, 2, 240, None, "no_fast_degradation"),
        (10, 3, 240, None, "no_degradation"),
        (25, 4, 240, 360, "no_long_term"),
        (28, 8, 240, 360, "no_delta_udre"),
    ],
)
def test_timeouts(message_type, last_s, precision_s, other_s, reason):
    messages = schedule(620)
    if message_type == 28:
        messages[8] = 28, {"slot": [1, 0], "diagonal": 32}
    store = store_of(without(messages, message_type, last_s + 1))
    for precision, timeout_s in ((True, precision_s), (False, other_s)):
        end_s = last_s + 1 + (timeout_s or 600)
        assert reasons(store, end_s, end_s + 1, precision=precision) == [
            "used",
            reason if timeout_s else "used",
        ]


def test_type_6_renews_the_udrei_but_not_the_fast_correction():
    store = store_of(without(schedule(), 2, 13) | dict.fromkeys((18, 24), (6, {"iodf": 2, "udrei": 7})))
    assert held(store, 19, 20).udrei.ravel().tolist() == [5, 7]
    assert held(store, 20).eps_fast_m == pytest.approx(0.0058 * (2 + 2) ** 2 / 2)
    assert reasons(store, 25, 26) == ["used", "no_fast_correction"]


def test_type_6_needs_the_iodf_of_the_fast_correction_or_an_alert():
    assert held(store_of(schedule() | {14: (6, {"iodf": 1, "udrei": 7})}), 16).udrei == 5
    alerted = held(store_of(schedule() | {14: (6, {"iodf": 3, "udrei": 7})}), 16)
    assert alerted.udrei == 7
    assert alerted.eps_fast_m == pytest.approx(0.0058 * (16 - 12 + 2) ** 2 / 2)


@pytest.mark.parametrize(("udrei", "reason"), [(14, "not_monitored"), (15, "dont_use")])
def test_after_a_withdrawal_two_fresh_corrections_are_needed(udrei, reason):
    store = store_of(schedule() | {18: fast(0, udrei=udrei)})
    assert reasons(store, 19, 20, 26, 32) == ["used", reason, "no_range_rate", "used"]


def test_udrei_12_serves_non_precision_only():
    store = store_of(schedule() | {18: fast(0, udrei=12)})
    assert reasons(store, 20) + reasons(store, 20, precision=False) == ["udrei_too_high", "used"]


def test_four_lost_messages_void_the_udreis_and_three_do_not():
    assert reasons(store_of(schedule(), lost=range(13, 16)), 18, 19) == ["used"] * 2
    store = store_of(schedule(), lost=range(13, 17))
    assert reasons(store, 17, 18, 19, 20) == ["used", "messages_lost", "messages_lost", "used"]
    assert reasons(store, 18, precision=False) == ["used"]
    assert reasons(store, 64, 65) == ["used", "messages_lost"]  # the end of the log


def test_a_bad_crc_is_a_lost_message_and_an_unknown_type_is_not():
    log = log_of(schedule())
    log.frames[13:17, 1] = 40 << 2
    for given, reason in ((log, "messages_lost"), (MessageLog.sealed(log.time_s, 120, log.frames), "used")):
        store = MessageStore()
        store.feed(given)
        assert reasons(store, 18) == [reason]


def test_range_rate_and_variance():
    now = held(store_of(schedule(120) | {108: fast(0, 2.5)}), 112)
    assert range_correction_m(now, LOS) == pytest.approx(2.5 + 1.5 / 6 * 4 - (0.6 * 1 + 0.8 * 3))
    assert flt_var_m2(now, delta_udre(now, LOS, 0, 0)) == pytest.approx((SIGMA_5_M + 0.0058 * 6**2 / 2) ** 2)


def test_a_lost_fast_correction_degrades_the_range_rate():
    now = held(store_of(schedule() | {24: fast(1, 2.5)}, lost=[18]), 27)
    assert now.range_rate_m == pytest.approx(1.5 / 12 * 3)
    assert now.eps_range_rate_m == pytest.approx((0.0058 * 12 / 4 + 0.12 / 12) * 3)
    assert reasons(store_of(schedule(), lost=[18, 24]), 32) == ["no_range_rate"]


def test_in_an_alert_the_range_rate_spans_half_the_timeout_not_one_second():
    store = store_of(schedule() | {t: fast(3, 1.125 if t == 17 else 1) for t in range(14, 18)})
    now = held(store, 19)
    assert now.range_rate_m == pytest.approx(0.125 / 5 * 2)
    assert now.eps_range_rate_m == pytest.approx((0.0058 * 1 / 2 + 0.12 / 5) * 2)


def test_a_range_rate_lasts_eight_of_its_intervals():
    store = store_of(without(schedule(), 2, 14) | {13: fast(0)})  # a second after the one before
    assert reasons(store, 22, 23) == ["used", "no_range_rate"]


@pytest.mark.parametrize(("other_ai", "reason"), [(1, "used"), (15, "no_range_rate")])
def test_the_range_rate_takes_the_shortest_timeout_of_its_message(other_ai, reason):
    factors = 7, {"ai": [1, other_ai] + [15] * 49}  # 120 s for PRN 3; the last 49 are not in the mask
    assert reasons(store_of(schedule() | {2: factors}, lost=[18, 24]), 32) == [reason]


def test_ai_0_means_no_range_rate():
    now = held(store_of(schedule() | {2: (7, {"ai": 0}), 18: fast(1, 3)}), 21)
    assert (now.reason, now.range_rate_m, now.eps_range_rate_m, now.eps_fast_m) == (Reason.USED, 0, 0, 0)


def test_type_24_stands_in_for_fast_and_long_term_corrections():
    mixed = 24, {"iodf": 0, "fast_m": 2.5, "udrei": 3, "slot": [[0, 1]], "iode": 8, "delta_af0_s": 2**-28}
    now = held(store_of(schedule() | {18: mixed}), 20)
    assert (now.fast_m, now.range_rate_m, now.udrei, now.iode) == (2.5, 0.5, 3, 8)
    assert now.delta_clock_m == pytest.approx(1.11681, abs=1e-5)


def test_long_term_degradation_and_the_en_route_term():
    store = store_of(without(schedule(300), 25, 5))
    now = held(store, 103, 104, 250, precision=False)
    assert now.eps_long_term_m.ravel() == pytest.approx([0, 0.3, 0.6])
    assert now.eps_en_route_m.ravel().tolist() == [0, 0, 2]


def test_velocity_code_1_extrapolates_and_degrades_outside_its_interval():
    moving = long_term(velocity_code=1, delta_rate_m_s=[1 / 32, 0, 0], t0_s=3600 + 32)
    now = held(store_of(without(schedule(120), 25) | {4: moving}), 22, 64, 92)
    assert now.delta_ecef_m[:, 0, 0] == pytest.approx([1 - 10 / 32, 2, 1 + 60 / 32], abs=0.003)
    assert now.eps_long_term_m.ravel() == pytest.approx([0.14, 0, 0.14])


def test_root_sum_square_flags():
    store = store_of(schedule() | {3: (10, DEGRADATION | {"rss_udre": 1, "rss_iono": 1})})
    assert flt_var_m2(held(store, 16), np.ones(1)) == pytest.approx(0.8315 + (0.0058 * 18) ** 2)
    assert zenith(store, 57).var_m2 == pytest.approx(0.8315 + 0.05**2)


def test_without_type_10_a_non_precision_user_adds_eight_metres():
    now = held(store_of(without(schedule(), 10)), 16, precision=False)
    assert flt_var_m2(now, np.ones(1)) == pytest.approx((SIGMA_5_M + 8) ** 2)


def test_a_new_prn_mask_applies_only_to_data_of_its_iodp():
    slots_m = np.arange(13.0)
    changes = {18: fast(0, slots_m), 20: prn_mask(1, 3, 9, iodp=1), 24: fast(1, slots_m, iodp=1)}
    store = store_of(schedule() | changes | {30: fast(2, 50, iodp=2)})
    assert held(store, 23, 26, 32).fast_m.ravel().tolist() == [0, 1, 1]
    assert reasons(store, 23, 26) == ["used"] * 2


@pytest.mark.parametrize(
    ("rule", "body", "expected"),
    [
        ("obey", {}, "type_0"),
        ("obey", fast(0)[1], "type_0"),
        ("as_type_2", {}, "type_0"),
        ("as_type_2", fast(0)[1], "used"),
        ("ignore", {}, "used"),
    ],
)
def test_type_0_rules(rule, body, expected):
    assert reasons(store_of(schedule() | {18: (0, body)}, type_0=rule), 19, 20) == ["used", expected]


def test_type_0_erases_everything_and_excludes_for_a_minute():
    messages = schedule(200) | {17: (0, {})}
    assert reasons(store_of(messages), 78, 79) == ["type_0", "used"]
    store = store_of(without(without(messages, 25, 17), 26, 17))
    assert reasons(store, 79) == ["no_long_term"]
    assert zenith(store, 79).reason == Reason.GRID_NOT_MONITORED


def test_type_28_scales_the_udre_and_is_then_needed_for_every_satellite():
    matrix = {
        "slot": [1, 0],
        "scale_exponent": 1,
        "diagonal": [17, 18, 17, 16],
        "upper": [4, -9, 4, 4, -2, 12],
    }
    store = store_of(schedule() | {8: (28, matrix)})
    assert delta_udre(held(store, 20), LOS, 0, 0) == pytest.approx(1.9383 + 0.5 / 16, abs=1e-4)
    assert reasons(store, 20, prn=9) == ["no_delta_udre"]


def test_type_27_regions_priorities_and_a_change_of_issue():
    box = {"n_regions": 1, "lat1_deg": 70, "lon1_deg": -40, "lat2_deg": 20, "lon2_deg": 40, "last_message": 1}
    square, triangle = box | {"quadrangle": 1, "inside": 1}, box | {"message": 1, "priority": 1, "inside": 3}
    sent = {
        8: square,
        9: triangle,
        20: square | {"iods": 1, "inside": 2},
        31: triangle | {"iods": 1, "inside": 0},
    }
    store = store_of(schedule() | {t: (27, fields | {"outside": 15}) for t, fields in sent.items()})
    lat_rad, lon_rad = np.radians([[25, 65, 10], [-35, 35, 0]])  # in the square only; in both; in neither
    found = delta_udre(held(store, 15, 25, 35), LOS, lat_rad, lon_rad)
    assert found.tolist() == [[1.1, 1.5, 100], [1.25, 1.5, 100], [1.25, 1, 100]]


def test_type_27_lasts_a_day_unless_a_type_0_erases_it():
    messages = schedule(120) | {8: (27, {"outside": 15})}
    next_day = {86_400 + t: message for t, message in schedule().items()}
    assert reasons(store_of(messages | next_day), 86_409, 86_410) == ["used", "no_delta_udre"]
    erased = held(store_of(messages | {17: (0, {})}), 16, 100)
    assert delta_udre(erased, LOS, 0, 0).ravel().tolist() == [100, 1]


def test_the_grid_has_no_bound_without_type_10():
    assert zenith(store_of(without(schedule(), 10)), 20).var_m2 == np.inf


def test_grid_delays_degrade_and_time_out():
    found = zenith(store_of(without(schedule(620), 26, 8)), 8, 157, 608, 609)
    assert (found.reason == Reason.GRID_NOT_MONITORED).tolist() == [True, False, False, True]
    assert (found.delay_m[1], found.var_m2[1]) == pytest.approx((2, (SIGMA_5_M + 0.5 + 0.15) ** 2))


def test_the_grid_mask_times_out():
    found = zenith(store_of(without(schedule(1210), 18, 6)), 1206, 1207)
    assert found.reason.tolist() == [Reason.USED, Reason.OUTSIDE_GRID]


def test_grid_reasons_and_iodi():
    store = store_of(
        schedule() | {20: delays(delay_m=5, iodi=1), 31: grid_mask(iodi=1), 40: delays(delay_m=63.875)}
    )
    assert zenith(store, 25, 35).delay_m == pytest.approx([2, 5])  # the delays waited for their mask
    assert zenith(store, 45).reason == Reason.GRID_DONT_USE
    assert zenith(store, 25, lat_deg=30).reason == Reason.OUTSIDE_GRID


def test_what_a_user_who_missed_messages_holds():
    store = store_of(schedule() | {18: fast(0, 4, udrei=9), 20: delays(delay_m=5)})
    assert (held(store, 22, missed=1).fast_m, held(store, 22, missed=1).udrei) == (1, 5)
    assert [store.grid(T0 + 22, CELL[0], missed=n).delay_m for n in (0, 1)] == [5, 2]


@pytest.mark.parametrize("name", ["gagan-128", "southpan-122", "kass-134"])
def test_answers_do_not_depend_on_blocks_on_forgetting_or_on_later_messages(shared, name):
    log = read_log(shared / f"data/broadcast/japan-2023-308-1h/{name}.ems.gz")
    whole, live = MessageStore("as_type_2"), MessageStore("as_type_2")
    whole.feed(log)
    points, first, used = np.arange(2520), 0, 0
    for end in np.unique(np.random.default_rng(2).integers(1, len(log), 60)):
        before = live.copy()
        live.feed(take(log, slice(first, end)))
        assert before.last_s < live.last_s
        first, time_s = end, [live.last_s + 2]
        live.forget(time_s[0])
        ours, theirs = live.satellites(time_s), whole.satellites(time_s)
        np.testing.assert_array_equal(ours.reason, theirs.reason)
        usable = ours.reason == Reason.USED
        used += usable.sum()
        for field in fields(ours)[:-2]:
            a, b = getattr(ours, field.name), getattr(theirs, field.name)
            np.testing.assert_array_equal(*((a[usable], b[usable]) if a.size > 1 else (a, b)), field.name)
        np.testing.assert_array_equal(live.grid(time_s, points).var_m2, whole.grid(time_s, points).var_m2)
    assert used > 100
    assert len(live.tables.fast.history.key) < len(whole.tables.fast.history.key) / 5
