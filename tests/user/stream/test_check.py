"""Streams damaged on purpose, and recordings whose intervals were counted by another program."""

import gzip
import json

import numpy as np
import pytest

from tests.user.streams import (
    CELL,
    T0,
    delays,
    fast,
    grid_mask,
    log_of,
    long_term,
    prn_mask,
    schedule,
    without,
)
from wad_core.arrays import take
from wad_core.errors import InputError
from wad_core.formats.message_logs import read_log, read_log_file, write_log
from wad_core.sbas.log import MessageLog
from wad_user.receiver.corrections import grid_ionosphere
from wad_user.store import MessageStore
from wad_user.stream.check import check_geo, file_faults
from wad_user.stream.describe import describe

SOUND = schedule(400)
REGION = 27, {"n_regions": 1, "lat1_deg": 10}


def faults(log):
    return [(fault.kind, fault.time_s - T0) for fault in check_geo(log).faults]


def test_a_sound_stream_has_no_faults():
    assert faults(log_of(SOUND)) == []


@pytest.mark.parametrize(
    ("messages", "kind", "second", "words"),
    [
        (without(SOUND, 1, 60, 130), "late", 122, "type 1 (PRN mask) sent after 180 s"),
        (without(SOUND, 10), "timeout", 121, "type 10 (degradation parameters) not sent for 399 s"),
        (
            without(SOUND, 25, 60, 130),
            "late",
            125,
            "long-term correction (types 24, 25) of G03 G09 sent after",
        ),
        (without(SOUND, 26, 60, 310), "late", 308, "band 4 block 0 sent after 360 s"),
        (without(SOUND, 18, 60, 310), "late", 306, "type 18 (grid mask) band 4"),
        (SOUND | {18: (63, {}), 19: fast(0)}, "late", 19, "UDREI (types 2-6, 24) of G03 G09 sent after 7 s"),
        (SOUND | {396: fast(2)}, "IODF", 396, "went from 2 to 2, not 0"),
        (SOUND | {20: (6, {"iodf": 1, "udrei": 5})}, "IODF", 20, "type 6 quotes IODF 1"),
        (SOUND | {20: long_term(long_term_iodp=2)}, "IODP", 20, "type 25 has IODP 2"),
        (SOUND | {398: prn_mask(3, 9, 10)}, "IODP", 398, "mask changed, but its IODP stayed 0"),
        (SOUND | {20: delays(iodi=3)}, "IODI", 20, "type 26 has IODI 3"),
        (SOUND | {398: grid_mask(CELL[:3])}, "IODI", 398, "band 4 changed"),
        (SOUND | {200: REGION, 201: (27, REGION[1] | {"inside": 3})}, "IODS", 201, "IODS stayed 0"),
        (SOUND | {20: long_term(slot=5)}, "content", 20, "slot 5, but the PRN mask has 2"),
        (SOUND | {20: delays(band=12)}, "content", 20, "band 12 does not exist"),
    ],
)
def test_each_fault_is_named_with_its_time(messages, kind, second, words):
    found = check_geo(log_of(messages)).faults
    assert {(fault.kind, fault.time_s - T0) for fault in found} == {(kind, second)}
    assert words in found[0].cause


def test_damage_to_frames_and_their_order():
    assert faults(log_of(SOUND, lost=[20, 21])) == [("gap", 20)]
    log = log_of(SOUND)
    assert faults(take(log, np.insert(np.arange(400), 20, 20))) == [("order", 20)]
    log.frames[20, 9] ^= 1
    log.frames[33] = log.frames[34]
    assert faults(log) == [("CRC", 20), ("preamble", 33)]


def test_a_lost_message_is_not_blamed_on_the_iodf():
    found = check_geo(log_of(SOUND, lost=[18])).faults
    assert [fault.kind for fault in found] == ["gap", "late", "late"]
    assert "messages were lost meanwhile" in found[1].cause


def test_corrections_are_not_due_while_a_satellite_is_not_monitored():
    assert (
        faults(log_of(without(SOUND, 25) | {t: fast(t // 6 % 3, udrei=14) for t in range(0, 400, 6)})) == []
    )


@pytest.mark.parametrize("alert", [fast(3, udrei=9), (6, {"iodf": 3, "udrei": 9}), delays(givei=14), (0, {})])
def test_an_alert_and_the_six_seconds_after_it_excuse_lateness(alert):
    base = without(SOUND, 10, 60, 130) | dict.fromkeys(range(121, 125), alert)
    base |= {127: SOUND[1], 128: SOUND[2], 129: SOUND[4]}
    assert check_geo(log_of(base)).alerts_s == [T0 + 121]
    assert faults(log_of(base | {131: SOUND[3]})) == []
    assert faults(log_of(base | {133: SOUND[3]})) == [("late", 132)]


def test_an_alert_may_displace_a_fast_correction_and_its_iodf():
    assert faults(log_of(SOUND | dict.fromkeys(range(15, 19), (6, {"iodf": 3, "udrei": 9})))) == []


def test_an_alert_does_not_excuse_a_timeout():
    assert {kind for kind, _ in faults(log_of(SOUND | dict.fromkeys(range(13, 29), (0, {}))))} >= {"timeout"}


@pytest.mark.parametrize("name", ["msas-137", "kass-134", "southpan-122"])
def test_three_hours_of_real_providers_pass(shared, name):
    assert check_geo(read_log(shared / f"data/broadcast/japan-2025-046-3h/{name}.ems.gz")).faults == []


def use_every_way(log):
    for prn in np.unique(log.prn):
        own, store = log.of_geo(prn), MessageStore("ignore")
        check_geo(own)
        store.feed(own)
        time_s = own.time_s[::7] + 2.0
        store.satellites(time_s)
        grid_ionosphere(store, time_s, 0.8, 0.2, np.tile([0.0, 0.0, 1.0], (len(time_s), 1)))
    return [json.dumps(record, allow_nan=False) for record in describe(log, np.ones(len(log), bool))]


@pytest.mark.parametrize("seed", range(6))
def test_frames_of_random_bits_break_nothing(seed):
    rng = np.random.default_rng(seed)
    frames = rng.integers(0, 256, (rng.choice([3, 50, 900]), 32), np.uint8)
    frames[:, 1] &= 0x7F  # mostly known types
    log = MessageLog.sealed(T0 + np.cumsum(rng.choice([1, 1, 1, 9], len(frames))), 120, frames)
    assert len(use_every_way(log)) == len(log)


@pytest.mark.parametrize("name", ["a.ems", "a.sbs", "a.18b", "a.ems.gz"])
def test_randomly_damaged_files_are_read_or_refused_and_never_yield_a_wrong_frame(tmp_path, name):
    log, path, rng = log_of(schedule(70)), tmp_path / name, np.random.default_rng(5)
    write_log(path, log)
    sound, noticed = path.read_bytes(), 0
    for _ in range(25):
        data = bytearray(sound)
        for place in rng.integers(0, len(data), rng.integers(1, 12)):
            noise = rng.choice(list(b"0123456789ABCDEF \n:-.\0\xff"), rng.integers(0, 4)).tolist()
            data[place : place + rng.choice([0, 1, 1, 40])] = noise
        path.write_bytes(data[: rng.choice([len(data), rng.integers(len(data))])])
        try:
            found = read_log_file(path)
            passing = read_log(path)
        except InputError:
            noticed += 1
            continue
        use_every_way(found.log)
        noticed += bool(file_faults(found) or check_geo(found.log.of_geo(120)).faults)
        if name != "a.sbs":  # which has no CRC
            assert {bytes(frame) for frame in passing.frames} <= {bytes(frame) for frame in log.frames}
    assert noticed >= 18


def test_command_names_the_faults_of_a_damaged_recording(wad, shared, tmp_path):
    source = shared / "data/broadcast/japan-2023-308-1h/msas-137.ems.gz"
    assert wad("check", source).stdout.endswith("No faults.\n")
    lines = gzip.decompress(source.read_bytes()).decode().splitlines(keepends=True)
    lines[100] = lines[100][:40] + ("1" if lines[100][40] == "0" else "0") + lines[100][41:]
    lines[200], lines[201] = lines[201], lines[200]
    lines[300] = "garbage\n"
    del lines[400:410]
    (tmp_path / "a.ems").write_text("".join(lines))
    text = wad("check", tmp_path / "a.ems", expect=1).stdout
    assert "corrupt: line 301" in text
    for line in (
        "02:01:39  PRN 137  CRC",
        "02:03:19  PRN 137  order",
        "02:06:39  PRN 137  gap: 10 message(s)",
    ):
        assert line in text
    result = json.loads(
        wad("check", tmp_path / "a.ems", "--json", "--start", "2023-11-04T02:06", expect=1).stdout
    )
    assert {fault["kind"] for fault in result["faults"]} == {"corrupt", "gap", "late", "timeout"}


@pytest.mark.xdist_group("real_day")
@pytest.mark.parametrize("options", [(), ("--iono", "kriging")])
def test_our_own_full_day_passes(wad, real_day, options):
    text = wad("check", real_day(*options) / "messages.ems").stdout
    assert "86371 messages" in text
    assert text.endswith("No faults.\n")


def step_faults(messages, lost=()):
    return [(f.time_s - T0, f.cause) for f in check_geo(log_of(messages, lost)).faults if f.kind == "step"]


def moved(to_m, *seconds):
    """SOUND with this delay from second 127 on, and with further copies of it."""
    later = {t: delays(delay_m=to_m) for t, (kind, _) in SOUND.items() if kind == 26 and t >= 127}
    return SOUND | later | {t: delays(delay_m=to_m) for t in seconds}


def withdrawal(*seconds):
    return {t: (6, {"iodf": 3, "udrei": 14}) for t in seconds}


def test_a_delay_may_move_by_its_give_and_what_type_10_adds():
    # GIVEI 9 is 3 m, and the ramp adds 0.061 m in the 61 s until the next message is in.
    assert step_faults(moved(5)) == []
    ((second, cause),) = step_faults(moved(5.125))
    assert second == 127
    assert "band 4 block 0 moved by 3.12 m, but its old GIVE and type 10 cover 3.06 m" in cause
    # After 121 s a step of 0.5 m has come on top: 3.62 m.
    assert step_faults(without(moved(5.5), 26, 67, 67)) == []
    assert len(step_faults(without(moved(5.625), 26, 67, 67))) == 1


@pytest.mark.parametrize(
    ("messages", "sound"),
    [
        (moved(9, 128, 129, 130), True),
        (moved(9, 128, 129), False),
        (moved(9, 128, 129, 131), False),
        (moved(9, 128, 129, 130, 131) | {128: (63, {})}, False),
        # Users are stopped first. They go on at second 132 unless that fast correction stops them again.
        (moved(9, 133, 134, 135, 136) | withdrawal(123, 124, 125, 126) | {132: fast(1, udrei=14)}, True),
        (moved(9, 133, 134, 135, 136) | withdrawal(123, 124, 125, 126), False),
        (moved(9, 133, 134, 135, 136) | withdrawal(125, 126) | {132: fast(1, udrei=14)}, False),
    ],
)
def test_a_larger_move_needs_four_messages_in_a_row(messages, sound):
    assert [second for second, _ in step_faults(messages)] == ([] if sound else [127])


def test_a_step_is_not_judged_where_the_log_lacks_messages():
    assert step_faults(moved(9), lost=[100]) == []
    assert step_faults(moved(9), lost=[129]) == []


@pytest.mark.parametrize(("x_m", "iode", "count"), [(4.25, 7, 0), (4.375, 7, 2), (20, 8, 0)])
def test_a_long_term_correction_may_move_by_its_udre_and_type_10(x_m, iode, count):
    # UDREI 5 is 3 m, and C_ltc_v0 is 0.3 m; x was 1 m. A new IODE may take any correction.
    found = step_faults(SOUND | {364: long_term(delta_ecef_m=[x_m, 2, 3], iode=iode)})
    assert len(found) == count
    assert all("moved by 3.38 m, but its UDRE and type 10 cover 3.30 m" in cause for _, cause in found)
