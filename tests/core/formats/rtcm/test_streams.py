"""Slips, epochs, weeks and damage, on streams made for the purpose. Bit places are the standard's."""

import pickle
import random
from dataclasses import replace

import numpy as np
import pytest

from tests.core.formats.rtcm.samples import (
    MESSAGES,
    START_S,
    assert_same,
    decode,
    frames_of,
    made_up,
    payloads,
    recording,
    with_bits,
)
from wad_core.arrays import take
from wad_core.formats.rinex.navigation import read_navigation
from wad_core.formats.rtcm import frames
from wad_core.formats.rtcm.decoder import Decoder
from wad_core.formats.rtcm.encoder import Encoder
from wad_core.formats.rtcm.frames import frame, type_of
from wad_core.formats.rtcm.lock import is_continuous, scale_of
from wad_core.formats.rtcm.positions import StationPosition
from wad_core.gnss.signals import WAVELENGTH_M
from wad_core.gnss.time import WEEK_S, parse_iso

SUNDAY_S = parse_iso("2016-01-10")
# In an MSM7 of one satellite and one signal: 169 bits of header, 1 of mask, 36 of the satellite, 44 of ranges
LOCK_BIT = 250
HALF_CYCLE_BIT = 260


def changed(data, *field):
    (payload,) = payloads(data)
    return frame(with_bits(payload, *field))


def unfinished(data):
    return changed(data, 54, 1, 1)


def one_signal(epochs=4, step_s=1.0):
    return frames_of(Encoder(signals=["1C"]), made_up(epochs, step_s, satellites=1))


def slips(stream):
    return decode(b"".join(stream))[0].lost_lock[:, 0, 0].tolist()


@pytest.fixture(scope="module")
def one_set(europe):
    return take(read_navigation([europe / "nav" / "brst0050.16n"]), [0])


def test_the_standard_s_filler_is_a_frame():
    assert frame(b"") == bytes.fromhex("D3 00 00 47 EA 4B")


@pytest.mark.parametrize(
    ("message", "least_ms"),
    [
        (1074, {0: 0, 1: 32, 10: 16384, 15: 524288}),
        (1077, {63: 63, 64: 64, 95: 126, 96: 128, 352: 32768, 704: 67108864}),
        (1004, {23: 23000, 47: 70000, 48: 72000, 72: 168000, 96: 360000, 126: 936000, 127: 937000}),
    ],
)
def test_lock_times_are_those_of_the_standard_s_tables(message, least_ms):
    assert {indicator: scale_of(message)[indicator].least_ms for indicator in least_ms} == least_ms


@pytest.mark.parametrize(
    ("before", "now", "elapsed_ms", "continuous"),
    [
        (10, 9, 1000, False),  # a fall
        (10, 10, 16383, True),
        (10, 10, 16384, False),  # it would have risen
        (5, 10, 16384, True),
        (5, 10, 16385, False),  # the lock may be younger than the gap
        (0, 0, 1000, False),
        (10, 11, -1000, False),
    ],
)
def test_the_rule_for_slips(before, now, elapsed_ms, continuous):
    scale = scale_of(1074)
    assert is_continuous(scale[before], scale[now], elapsed_ms) == continuous


def test_a_slip_in_a_gap_is_found_though_the_lock_time_has_risen():
    given = made_up(60, satellites=1)
    given.lost_lock[30] = True
    stream = frames_of(Encoder(), given)
    assert slips(stream[:3] + stream[50:52]) == [True, False, False, True, False]
    assert slips(stream[:3] + stream[20:22]) == [True, False, False, False, False]


@pytest.mark.parametrize("step_s", [0.2, 1.0, 30.0])
@pytest.mark.parametrize("message", MESSAGES)
def test_slips_come_back_as_they_were_sent(message, step_s):
    given = made_up(50, step_s, satellites=3)
    given.lost_lock[0, :3] = True
    given.lost_lock[[10, 11, 13, 40], 1, 0] = True
    given.carrier_m[20:22, 2] = np.nan  # a gap without a slip
    ours = decode(b"".join(frames_of(Encoder(message), given)))[0]
    assert (ours.lost_lock >= given.lost_lock)[..., :2].all()
    if (message, step_s) != (1004, 0.2):  # which counts in seconds, and so has doubts
        np.testing.assert_array_equal(ours.lost_lock[..., :2], given.lost_lock[..., :2])


def test_a_carrier_of_doubtful_half_cycle_is_dropped_and_starts_anew():
    stream = one_signal()
    stream[1] = changed(stream[1], HALF_CYCLE_BIT, 1, 1)
    epochs = decode(b"".join(stream))[0]
    assert np.isnan(epochs.carrier_m[:, 0, 0]).tolist() == [False, True, False, False]
    assert np.isfinite(epochs.code_m[:, 0, 0]).all()
    assert slips(stream) == [True, False, True, False]


def test_a_reserved_lock_indicator_is_a_slip():
    stream = one_signal()
    stream[2] = changed(stream[2], LOCK_BIT, 10, 1000)
    assert slips(stream)[2]


def test_another_type_or_station_is_a_slip():
    given = made_up(6)
    streams = [frames_of(Encoder(*source), given) for source in ((1076, 1), (1077, 1), (1077, 2))]
    assert slips(streams[0][:2] + streams[1][2:4] + streams[2][4:]) == [True, False] * 3


def test_a_lesser_signal_stands_in_only_after_an_hour_and_starts_an_arc():
    given = made_up(15, 290.0)
    stream = frames_of(Encoder(), given)[:1] + frames_of(Encoder(signals=["1C", "2L"]), given)[1:]
    epochs = decode(b"".join(stream))[0]
    assert np.flatnonzero(np.isfinite(epochs.code_m[:, 0, 1])).tolist() == [0, 13, 14]
    assert np.flatnonzero(epochs.lost_lock[:, 0, 1]).tolist() == [0, 13]


def test_1004_s_wrap_of_1500_cycles_is_undone():
    given = made_up(3, satellites=1)
    stream = frames_of(Encoder(1004), given)
    above_code_m = given.carrier_m[2, 0, 0] - given.code_m[2, 0, 0]
    for row in range(3):
        cycles = 700 if row < 2 else 700 - 1500
        stream[row] = changed(stream[row], 95, 20, round((above_code_m + cycles * WAVELENGTH_M[0]) / 0.0005))
    epochs = decode(b"".join(stream))[0]
    cycles = (epochs.carrier_m - given.carrier_m)[2, 0, 0] / WAVELENGTH_M[0]
    assert cycles == pytest.approx(700, abs=0.1)


def test_1004_s_invalid_range_is_no_code():
    epochs = decode(changed(Encoder(1004).epoch(made_up(satellites=1)), 71, 24, 0x80000))[0]
    assert np.isnan(epochs.code_m[0, 0]).tolist() == [True, False, True]


@pytest.mark.parametrize("message", MESSAGES)
def test_far_carriers_move_by_whole_cycles_and_slip_when_they_leave_the_field(message):
    given = made_up(6, satellites=1)
    given.carrier_m[:] -= 2e7
    given.code_m[3:] += 299792.458  # a clock jump in the code alone
    ours = decode(b"".join(frames_of(Encoder(message), given)))[0]
    cycles = (ours.carrier_m - given.carrier_m)[:, 0, 0] / WAVELENGTH_M[0]
    assert cycles == pytest.approx(np.round(cycles), abs=0.002, rel=0)
    assert np.flatnonzero(np.diff(np.round(cycles))).tolist() == [2]
    assert np.flatnonzero(ours.lost_lock[:, 0, 0]).tolist() == [0, 3]


def test_a_tag_between_milliseconds_moves_the_ranges_with_it():
    given = made_up(1, start_s=START_S + 2**-12)
    ours = decode(Encoder().epoch(given))[0]
    assert ours.time_s[0] == START_S
    np.testing.assert_allclose(ours.code_m, given.code_m - 299792458 * 2**-12, rtol=0, atol=3e-4)


@pytest.mark.parametrize("arguments", [(1073,), (1077, 4096), (1077, 0, ["2W"]), (1004, 0, ["1C", "2L"])])
def test_the_encoder_refuses_what_it_cannot_send(arguments):
    with pytest.raises(ValueError, match=r"must be|has no signal"):
        Encoder(*arguments)


def test_the_best_type_of_an_epoch_is_used_alone():
    few, many = made_up(1, satellites=4), made_up(1, satellites=8)
    best = Encoder(1077).epoch(few)
    stream = unfinished(Encoder(1004).epoch(many)) + unfinished(best) + Encoder(1075).epoch(many)
    assert_same(decode(stream)[0], decode(best)[0])


def test_an_epoch_ends_with_any_system_s_last_message_a_newer_time_or_a_flush():
    stream = [unfinished(each) for each in one_signal()]
    decoder = Decoder()
    assert decoder.feed(stream[0], START_S).epochs == []
    assert decoder.unfinished_s == START_S
    beidou = changed(changed(one_signal()[0], 0, 12, 1127), 24, 30, 2**30 - 1)
    assert len(decoder.feed(beidou, START_S).epochs) == 1
    (epoch,) = decoder.feed(stream[1] + stream[2], START_S).epochs
    assert epoch.time_s[0] == START_S + 1
    (epoch,) = decoder.flush(START_S).epochs
    assert epoch.time_s[0] == START_S + 2
    assert decoder.feed(stream[2] + stream[0], START_S).epochs == decoder.flush(START_S).epochs == []
    assert (decoder.counts.unfinished, decoder.counts.repeated, decoder.unfinished_s) == (2, 2, None)


def test_one_epoch_from_the_future_does_not_block_the_rest():
    stream = one_signal()
    stream[1] = changed(stream[1], 24, 30, 3 * 86_400_000)
    assert (decode(b"".join(stream))[0].time_s - START_S).tolist() == [0, 86400, 2, 3]


@pytest.mark.parametrize("off_s", [-3 * 86400, 0, 3 * 86400])
def test_the_week_s_end_is_no_slip(off_s):
    given = made_up(4, start_s=SUNDAY_S - 2)
    ours = decode(b"".join(frames_of(Encoder(), given)), SUNDAY_S + off_s)[0]
    np.testing.assert_array_equal(ours.time_s, given.time_s)
    assert not ours.lost_lock[1:].any()


def test_an_ephemeris_comes_once_with_its_arrival_and_again_with_another_health(one_set):
    decoder = Decoder()
    healthy, sick = (Encoder().ephemeris(replace(one_set, health=np.array([each]))) for each in (0, 1))
    arrivals = enumerate([healthy, healthy, sick, sick, healthy])
    given = [decoder.feed(data, START_S + k).ephemerides.transmit_s - START_S for k, data in arrivals]
    assert np.concatenate(given).tolist() == [0, 2, 4]


@pytest.mark.parametrize("week", [1878, 1879])
@pytest.mark.parametrize("now_s", [SUNDAY_S - 7000, SUNDAY_S + 100])
def test_toe_0_may_come_with_either_week(one_set, week, now_s):
    data = Encoder().ephemeris(replace(one_set, toe_s=np.array([SUNDAY_S]), toc_s=np.array([SUNDAY_S])))
    sets = decode(changed(data, 18, 10, week % 1024), now_s)[1]
    assert (sets.toe_s[0], sets.toc_s[0]) == (SUNDAY_S, SUNDAY_S)


def test_last_week_s_ephemeris_is_not_taken_for_today_s(one_set):
    assert decode(Encoder().ephemeris(one_set), START_S + WEEK_S)[1].toe_s[0] == one_set.toe_s[0]


def test_the_antenna_height_is_that_of_the_last_1006():
    stream = one_signal(3)
    stated = [Encoder().position(StationPosition((6378137.0, 0.0, 0.0), each)) for each in (1.5, None)]
    epochs = Decoder(0.25).feed(stream[0] + stated[0] + stream[1] + stated[1] + stream[2], START_S).epochs
    assert [each.antenna_enu_m[0, 2] for each in epochs] == [0.25, 1.5, 1.5]


def test_msm3_is_refused_by_name():
    epochs, _, _, counts = decode(changed(one_signal()[0], 0, 12, 1073))
    assert (epochs, counts.refused) == (None, {"MSM3 (type 1073)"})


def test_a_damaged_frame_costs_only_itself():
    stream = one_signal()
    stream[1] = stream[1][:20] + bytes([stream[1][20] ^ 1]) + stream[1][21:]
    epochs, _, _, counts = decode(b"ICY 200 OK\r\n" + b"".join(stream))
    assert (epochs.time_s - START_S).tolist() == [0, 2, 3]
    assert (counts.frames, counts.bad_frames, counts.skipped_bytes) == (3, 1, 12 + len(stream[1]))


def test_a_flush_looks_behind_a_false_header_and_keeps_a_frame_that_has_begun():
    stream = one_signal()
    decoder = Decoder()
    assert decoder.feed(b"\xd3\x03\xff" + stream[0] + stream[1][:9], START_S).epochs == []
    assert len(decoder.flush(START_S).epochs) == 1
    assert len(pickle.loads(pickle.dumps(decoder)).feed(stream[1][9:], START_S).epochs) == 1


@pytest.mark.parametrize("piece", [1, 7, 1000])
def test_neither_rubbish_nor_the_size_of_the_pieces_matters(piece):
    chance = random.Random(piece)
    stream = frames_of(Encoder(), made_up(20, satellites=25))
    rubbish = [b"\xd3", b"\xd3\x03\xff", b"\xd3\x00", frame(b""), chance.randbytes(300), stream[0][:50]]
    dirty = b"".join(chance.choice(rubbish) + each for each in stream)
    epochs, _, _, counts = decode(dirty, piece=piece)
    assert_same(epochs, decode(b"".join(stream))[0])
    assert counts == decode(dirty)[3]


def test_work_and_memory_are_bounded_on_the_worst_bytes(monkeypatch):
    checked = []
    monkeypatch.setattr(frames, "crc24q", lambda data: checked.append(len(data)) or 1)
    decoder = Decoder()
    for _ in range(20_000):
        decoder.feed(b"\xd3\x03", START_S)
    assert len(checked) <= 20_000  # once for each header
    assert len(pickle.dumps(decoder)) < 5000


def test_an_epoch_that_never_ends_does_not_grow():
    decoder = Decoder()
    first = unfinished(one_signal()[0])
    decoder.feed(b"".join(changed(first, 206, 20, k) for k in range(2000)), START_S)
    assert len(pickle.dumps(decoder)) < 5000


@pytest.mark.parametrize("seed", range(4))
def test_garbled_messages_with_right_crcs_raise_nothing(shared, seed):
    chance = random.Random(seed)
    names = "msm7-week-end", "msm4-week-end", "legacy-1004"
    sound = [each for name in names for each in payloads(recording(shared, name)[0].read_bytes()[:60_000])]
    sound = [each for each in sound if type_of(each) in (*MESSAGES, 1005, 1006, 1019)]
    decoder = Decoder()
    epochs = []
    for _ in range(800):
        payload = chance.choice(sound)
        for _ in range(chance.randrange(4)):
            first = chance.randrange(min(8 * len(payload) - 8, chance.choice([200, 9000])))
            payload = with_bits(payload, first, 8, chance.randrange(256))
        cut = chance.choice([None, None, chance.randrange(len(payload))])
        epochs += decoder.feed(frame(payload[:cut]), START_S).epochs
    assert decoder.counts.malformed > 50
    assert len(epochs) > 50
    assert all(abs(each.time_s[0] - START_S) <= WEEK_S / 2 for each in epochs)
    assert not any(np.isinf(each.code_m).any() or np.isinf(each.carrier_m).any() for each in epochs)
