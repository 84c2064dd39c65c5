import gzip
import random
import subprocess

import numpy as np
import pytest

from tests.core.formats import receiver_samples as samples
from tests.core.formats.receiver_samples import RECORDERS, rawx, recorded, sfrbx
from tests.core.formats.test_fuzz import ROUNDS, damaged
from tests.core.formats.test_message_logs import EMS, T, content, random_log
from wad_core.arrays import take
from wad_core.errors import InputError
from wad_core.formats.message_logs import read_log, read_log_file
from wad_core.formats.receiver_logs import records
from wad_core.gnss.time import WEEK_S

FRAME = bytes.fromhex(EMS[24:])  # sent at T
NMEA = b"$GPGGA,015942.00,,,,,0,00,99.99,,,,,,*6D\r\n"


@pytest.fixture
def read(tmp_path):
    def written_and_read(data):
        (tmp_path / "log").write_bytes(data)
        return read_log(tmp_path / "log")

    return written_and_read


def messages(log):
    return set(zip(log.time_s.tolist(), log.prn.tolist(), map(bytes, log.frames), strict=True))


@pytest.mark.parametrize(
    ("name", "form", "per_geo", "not_in_convbin", "convbin_late_s", "first_off_s"),
    [
        ("sfrbx.ubx", "ubx", {128: 37, 137: 37}, 0, -1, -1),  # convbin truncates epochs that end in .992
        ("sfrb-old.ubx", "ubx", {129: 241, 137: 241}, 8, 1, 4),  # convbin drops four seconds at the start
        ("georaw.sbf", "sbf", {123: 12, 136: 12}, 0, 1, 0),  # convbin keeps the tag, T + 1
        ("rawwaas.gps", "nov", {129: 45, 137: 45}, 0, 0, 0),
    ],
)
def test_recordings_give_convbins_frames(
    shared, convbin, tmp_path, caplog, name, form, per_geo, not_in_convbin, convbin_late_s, first_off_s
):
    """first_off_s: convbin gives the first frame of each u-blox GEO the tag of another epoch."""
    path = shared / "data/streams" / name
    subprocess.run([convbin, "-r", form, "-s", tmp_path / "a.sbs", path], check=True, capture_output=True)
    theirs = []
    for line in (tmp_path / "a.sbs").read_text().splitlines():
        week, second, prn, _, _, digits = line.split()
        if int(prn) <= 158:  # the others are QZSS's L1S
            theirs.append(
                (int(week) * WEEK_S + int(second) - convbin_late_s, int(prn), bytes.fromhex(digits))
            )
    theirs[:2] = [(time_s + first_off_s, prn, bits) for time_s, prn, bits in theirs[:2]]

    log = read_log(path)
    ours = {(time_s, prn, samples.without_crc(frame)) for time_s, prn, frame in messages(log)}
    assert ours >= set(theirs)
    assert len(ours) == len(theirs) + not_in_convbin
    assert {prn: len(log.of_geo(prn)) for prn in set(log.prn)} == per_geo
    assert (log.frames[:, 0] == np.array([0x53, 0x9A, 0xC6])[log.time_s % 3]).all()
    assert not caplog.records


def test_the_old_u_blox_recording_gets_the_times_of_the_ems_of_that_hour(shared):
    ours = read_log(shared / "data/streams/sfrb-old.ubx").of_geo(129)
    both = read_log(shared / "data/broadcast/msas-2008-147/msas-129.ems")  # begins five seconds later
    assert content(take(ours, slice(5, None))) == content(both.between(None, ours.time_s[-1]))


@pytest.mark.parametrize("recorder", RECORDERS)
def test_every_form_is_read_across_a_weeks_end_among_other_data(read, caplog, monkeypatch, recorder):
    monkeypatch.setattr(records, "_CHUNK_BYTES", 10_007)  # so that records straddle the reads
    log = random_log(100)
    whole = recorded(recorder, log, between=NMEA * 30)
    cut_record = recorded(recorder, take(log, [0]))
    assert content(read(gzip.compress(cut_record[-9:] + NMEA * 2000 + whole + cut_record[:12]))) == content(
        log
    )
    assert not caplog.records


@pytest.mark.parametrize(("recorder", "form"), [("rawsbasframe", "nov"), ("georaw", "sbf"), ("sfrbx", "ubx")])
def test_convbin_reads_the_same_bits_from_our_samples(convbin, tmp_path, recorder, form):
    log = random_log(start_s=T)
    (tmp_path / "log").write_bytes(recorded(recorder, log.sealed(log.time_s, 137, log.frames)))
    subprocess.run([convbin, "-r", form, "-s", "a.sbs", "log"], check=True, capture_output=True, cwd=tmp_path)
    theirs = [bytes.fromhex(line.split()[-1]) for line in (tmp_path / "a.sbs").read_text().splitlines()]
    assert theirs == [samples.without_crc(frame) for frame in read_log(tmp_path / "log").frames]


@pytest.mark.parametrize(
    "epoch",
    [  # second 525600 of week 2286, which is T + 1, as pyubx2 writes it
        "b562012010000005541f00000000ee08120300000000b42d",  # NAV-TIMEGPS
        "b562010634000005541f00000000ee08030c" + "00" * 40 + "b87a",  # NAV-SOL
        "b56201075c000005541fe7070b04013b2a03" + "00" * 80 + "4282",  # NAV-PVT
    ],
    ids=["TIMEGPS", "SOL", "PVT"],
)
def test_navigation_records_give_u_blox_frames_their_time_if_it_is_valid(read, epoch):
    record = bytes.fromhex(epoch)
    assert content(read(record + sfrbx(137, FRAME))) == ([T], [137], FRAME)
    payload = bytearray(record[6:-2])
    payload[11] &= 0b0101  # one of the two flags of validity
    with pytest.raises(InputError, match=r"1 frame\(s\) have no certain time\. Record RXM-SFRBX .* RXM-RAWX"):
        read(samples.ubx(epoch[4:8], bytes(payload)) + sfrbx(137, FRAME))


def u_blox_log(log, epochs_s, delay_s=1.2):
    events = [(time_s, rawx(time_s)) for time_s in epochs_s]
    events += [
        (time_s + delay_s, sfrbx(158, frame)) for time_s, frame in zip(log.time_s, log.frames, strict=True)
    ]
    return b"".join(record for _, record in sorted(events))


@pytest.mark.parametrize("interval_s", [0.2, 1, 5, 30])
@pytest.mark.parametrize("delay_s", [0.9, 1.15, 2.1])
def test_u_blox_frames_get_their_second_at_any_rate_of_epochs(read, interval_s, delay_s):
    log = random_log(100)
    epochs_s = np.arange(log.time_s[0] + 1, log.time_s[-1] + 3, interval_s) - 0.008
    heard = take(log, np.arange(100) != 40)
    assert content(read(u_blox_log(heard, epochs_s, delay_s))) == content(heard)


def test_u_blox_frames_that_could_be_three_seconds_off_are_left_out(read, caplog):
    log = random_log(90)
    heard = take(log, ~np.isin(np.arange(90), [40, 41, 42]))  # the preambles do not show three lost frames
    found = read(u_blox_log(heard, log.time_s[0] + np.array([1, 31, 61, 91])))
    assert content(found) == content(take(log, np.r_[0:30, 60:90]))
    assert "27 frame(s) have no certain time" in caplog.text


def test_u_blox_frames_long_before_the_first_epoch_or_after_the_last_are_left_out(read):
    log = random_log(60)
    found = read(rawx(12.0) + u_blox_log(log, log.time_s[20:40] + 1))  # week 0: no time yet
    assert content(found) == content(take(log, slice(18, 41)))


@pytest.mark.parametrize("seed", range(5))
def test_lost_u_blox_frames_and_epochs_never_give_a_wrong_second(read, seed):
    rng, log = np.random.default_rng(seed), random_log(300)
    inner = (np.arange(300) > 10) & (np.arange(300) < 290)
    heard = take(log, ~(inner & (rng.random(300) < 0.3)))
    epochs_s = log.time_s[~(inner & (rng.random(300) < 0.4))] + 1
    found = read(u_blox_log(heard, epochs_s, rng.uniform(1.12, 2.0)))
    assert messages(found) <= messages(heard)
    assert len(found) > 0.8 * len(heard)


@pytest.mark.parametrize(
    "twice",
    [
        rawx(T + 1) + sfrbx(137, FRAME) * 2,
        samples.georaw(T, 137, FRAME) * 2,
        samples.novatel(T, 137, FRAME) * 2,
    ],
    ids=["u-blox", "Septentrio", "NovAtel"],
)
def test_two_channels_on_one_geo_give_one_message(read, twice):
    assert content(read(twice)) == ([T], [137], FRAME)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (
            rawx(T + 1) + sfrbx(137, FRAME, system=5),
            "is a u-blox log without a usable SBAS frame. Record RXM",
        ),
        (rawx(T + 1) + sfrbx(137, FRAME[:9] + b"\x55" + FRAME[10:]), "1 frame.s. fail the CRC"),
        (rawx(T + 1) + sfrbx(137, FRAME, signal=8), "holds L5"),
        (samples.georaw(T, 137, FRAME, block=4021), "holds L5"),
        (samples.georaw(T, 137, FRAME, block=4027), "is a Septentrio log .* Record GEORawL1"),
        (samples.georaw(T, 137, FRAME, week=65535), "no certain time"),
        (samples.novatel(T, 137, FRAME, time_status=20), "no certain time"),
        (samples.novatel_ascii(T, 137, FRAME, status="UNKNOWN"), "no certain time"),
        (samples.novatel(T, 183, FRAME), "is a NovAtel log .* Record RAWSBASFRAME"),
    ],
    ids=range(9),
)
def test_a_log_without_usable_frames_says_why(read, data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


def test_a_later_revision_of_a_septentrio_block_is_read(read):
    assert content(read(samples.georaw(T, 137, FRAME, block=4020 | 1 << 13))) == ([T], [137], FRAME)


def test_a_damaged_record_is_reported_by_its_place(wad, tmp_path, read, caplog):
    data = bytearray(recorded("rawsbasframe", random_log()))
    data[3 * 80 + 50] ^= 1  # records are 80 bytes long
    assert len(read(data)) == 39
    finding = "1 record(s) fail their checksum, the first at byte 240"
    assert finding in caplog.text
    assert f"corrupt: {finding}" in wad("check", tmp_path / "log", expect=1).stdout


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("recorder", RECORDERS)
def test_seeded_damage_never_gives_a_traceback_or_a_wrong_message(read, recorder):
    log = random_log()
    sample, kept = recorded(recorder, log), 0
    for seed in range(ROUNDS):
        try:
            found = read(damaged(sample, random.Random(seed)))
        except InputError:
            continue
        assert {frame for *_, frame in messages(found)} <= {frame for *_, frame in messages(log)}
        if not recorder.startswith("sfrb"):  # damage can move a whole u-blox record to another epoch
            assert messages(found) <= messages(log)
        kept += len(found)
    assert kept > ROUNDS * len(log) / 2


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(ROUNDS // 4))
def test_random_fields_under_sound_checksums_never_give_a_traceback(tmp_path, seed):
    rng = random.Random(seed)
    lengths = {"0213": 40, "0211": 42, "0215": 16, "0210": 8, "0120": 16, "0106": 52, "0107": 92}
    logs = [b"", b"", b""]
    for _ in range(60):
        kind = rng.choice(list(lengths))
        payload = bytes(rng.choice([0, 1, 137, 255, rng.randrange(256)]) for _ in range(lengths[kind]))
        message = rng.randrange(65535 * WEEK_S), rng.randrange(110, 170), b"\x53" + rng.randbytes(31)
        logs[0] += samples.ubx(kind, payload) + sfrbx(137, FRAME)
        logs[1] += samples.georaw(*message)
        logs[2] += rng.choice([samples.novatel, samples.novatel_ascii])(*message)
    for data in logs:
        (tmp_path / "log").write_bytes(data)
        try:
            log = read_log_file(tmp_path / "log").log
            read_log(tmp_path / "log")
        except InputError:
            continue
        assert ((log.prn >= 120) & (log.prn <= 158) & (log.time_s >= 0)).all()
        assert (log.time_s < 5218 * WEEK_S).all()  # 2080, beyond which no text log can be written
