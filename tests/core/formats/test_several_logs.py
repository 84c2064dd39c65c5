"""Several logs as one, and the packings and limits that logs share with RINEX."""

import bz2
import gzip
import lzma
import os
import random
import threading

import ncompress
import numpy as np
import pytest

from tests.core.formats.receiver_samples import RECORDERS, recorded
from tests.core.formats.rinex.samples import observations
from tests.core.formats.test_fuzz import ROUNDS, damaged
from tests.core.formats.test_message_logs import EMS, HEADER, RINEX, content, random_log
from tests.core.formats.test_packing import tarred, zipped
from wad_core.arrays import concatenate, take
from wad_core.errors import InputError
from wad_core.formats.message_logs import read_log, read_log_file, write_log
from wad_core.formats.message_logs_syntax import EMS as EMS_SYNTAX
from wad_core.sbas.frames import crc24q, crc_passes
from wad_core.sbas.log import MessageLog

WHOLE = random_log(200)


def part(start, stop):
    return take(WHOLE, slice(start, stop))


def text(start, stop):
    return EMS_SYNTAX.text(part(start, stop))


def altered(log, rows):
    """Other sound messages in those seconds."""
    frames = log.frames.copy()
    frames[rows, 5] ^= 1
    return MessageLog.sealed(log.time_s, 158, frames)


@pytest.mark.parametrize("seed", range(8))
def test_pieces_in_any_format_and_order_give_each_message_once(tmp_path, caplog, seed):
    rng, covered, paths = random.Random(seed), np.zeros(200, bool), []
    for number in range(6):
        start = rng.randrange(190)
        stop = start + rng.randrange(1, 60)
        covered[start:stop] = True
        form = rng.choice(["ems", "sbs.gz", "20b", "sfrbx", "georaw", "rawsbasframe"])
        paths.append(tmp_path / f"{number}.{form}")
        if form in RECORDERS:
            paths[-1].write_bytes(recorded(form, part(start, stop)))
        else:
            write_log(paths[-1], part(start, stop))
    for given in (paths, paths[::-1] + paths, tmp_path, [tmp_path, str(paths[0])]):
        assert content(read_log(given)) == content(take(WHOLE, covered))
    assert not len(read_log_file(paths).out_of_order)
    assert not caplog.records


def test_geos_in_the_same_seconds_are_no_overlap(tmp_path, caplog):
    write_log(tmp_path / "a.ems", WHOLE)
    write_log(tmp_path / "b.ems", MessageLog.sealed(WHOLE.time_s, 120, WHOLE.frames[::-1]))
    log = read_log(tmp_path)
    assert (len(log), content(log.of_geo(158))) == (400, content(WHOLE))
    assert not caplog.records


@pytest.mark.parametrize("name", ["a.ems", "z.ems"])
def test_a_sound_copy_replaces_a_damaged_one(tmp_path, name):
    broken = part(0, 200).frames.copy()
    broken[50, 9] ^= 1
    write_log(tmp_path / name, MessageLog(WHOLE.time_s, WHOLE.prn, broken))
    write_log(tmp_path / "m.ems", part(40, 60))
    assert content(read_log(tmp_path)) == content(read_log_file(tmp_path).log) == content(WHOLE)


def test_a_second_on_which_logs_differ_is_trusted_in_neither(tmp_path, caplog):
    write_log(tmp_path / "a.ems", WHOLE)
    write_log(tmp_path / "b.ems", WHOLE)
    write_log(tmp_path / "c.ems", altered(part(100, 150), [7]))
    assert content(read_log(tmp_path)) == content(concatenate([part(0, 107), part(108, 200)]))
    assert "c.ems: the logs differ on PRN 158 in 1 of the 200 second(s)" in caplog.text
    assert len(read_log_file(tmp_path).log) == 201  # `wad check` sees both versions


def test_two_broadcasts_under_one_prn_are_not_mixed(tmp_path):
    write_log(tmp_path / "a.ems", WHOLE)
    write_log(tmp_path / "b.ems", altered(WHOLE, slice(0, 200, 4)))
    with pytest.raises(InputError, match=r"a.ems and .*b.ems: .* 50 of the 200 .* different broadcasts"):
        read_log(tmp_path)


def test_a_folder_is_searched_to_its_depth_and_what_is_no_log_is_passed_over(tmp_path, caplog):
    files = {
        "logs/PRN158/y2020/d004/h23.ems": text(0, 20),
        "logs/PRN158/y2020/d005/h00.ems": b"",
        "elsewhere/without an ending": text(20, 200),
        "logs/l5.20b": (HEADER + RINEX.replace("L1", "L5")).encode(),
        "logs/user.obs.gz": gzip.compress(observations(3, [0, 30]).encode()),
        "logs/notes.txt": b"PRN 158\n",
        "logs/.h23.ems.swp": EMS.encode(),
    }
    for name, data in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(data)
    (tmp_path / "logs/linked").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "logs/loop").symlink_to(tmp_path / "logs")
    assert content(read_log(tmp_path / "logs")) == content(WHOLE)
    l5, empty = caplog.messages
    assert "l5.20b: holds L5" in l5
    assert "h00.ems: no line holds" in empty


def test_each_name_given_must_yield_messages_unless_it_is_an_empty_hour(tmp_path):
    for name, data in {"a.ems": text(0, 200), "empty.ems": b"", "notes.txt": b"PRN 158\n"}.items():
        (tmp_path / name).write_bytes(data)
    (tmp_path / "folder").mkdir()
    assert content(read_log([tmp_path / "a.ems", tmp_path / "empty.ems"])) == content(WHOLE)
    for name, cause in (
        ("notes.txt", "no line"),
        ("folder", "holds no message log"),
        ("b", "cannot be read"),
    ):
        with pytest.raises(InputError, match=f"{name}: {cause}"):
            read_log([tmp_path / "a.ems", tmp_path / name])


PACKINGS = {
    "bzip2": bz2.compress(text(0, 200)),
    "xz": lzma.compress(text(0, 200)),
    "compress": ncompress.compress(text(0, 200)),
    "zip": zipped(
        {"d/": b"", "d/h1": text(90, 200), "d/h0": text(0, 110), "d/._h0.ems": b"?", "README": b"?"}
    ),
    "tar.gz": gzip.compress(
        tarred({"a.gz": gzip.compress(text(0, 9)), "b": recorded("georaw", part(9, 200))})
    ),
    "joined, each with a byte order mark": b"\xef\xbb\xbf" + text(0, 9) + b"\xef\xbb\xbf" + text(9, 200),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_logs_are_unpacked_as_rinex_is(tmp_path, caplog, packing):
    (tmp_path / "log").write_bytes(PACKINGS[packing])
    assert content(read_log(tmp_path / "log")) == content(read_log(tmp_path)) == content(WHOLE)
    assert not caplog.records


@pytest.mark.parametrize("packing", ["zip", "tar.gz", "xz"])
def test_seeded_damage_to_a_packed_log_never_gives_a_traceback_or_a_wrong_frame(tmp_path, packing):
    for seed in range(ROUNDS):
        (tmp_path / "log").write_bytes(damaged(PACKINGS[packing], random.Random(seed)))
        try:
            assert set(map(bytes, read_log(tmp_path / "log").frames)) <= set(map(bytes, WHOLE.frames))
        except InputError as error:
            assert str(error).startswith(str(tmp_path / "log"))


def test_a_log_may_come_through_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[gzip.compress(text(0, 200))])
    writer.start()
    assert content(read_log(tmp_path / "pipe")) == content(WHOLE)
    writer.join()


def test_lines_keep_their_numbers_after_millions_of_blank_ones(tmp_path):
    (tmp_path / "a.ems").write_text(EMS + "\n" * 3_000_000 + "junk\n")
    assert read_log_file(tmp_path / "a.ems").corrupt_lines == [3_000_002]


@pytest.mark.parametrize(
    ("data", "limit"),
    [
        (lambda: bz2.compress(EMS.encode() + bytes(1 << 20)) * 70, "100 times"),
        (lambda: EMS.encode() + b"x\n" * 200_000, "100,000 lines"),
        (lambda: (HEADER + RINEX).encode() + b" 00\n" * 200_000, "100,000 lines"),
        (lambda: zipped({f"{k}.ems": b"x\n" * 60_000 for k in range(2)}), "100,000 lines"),
        (lambda: recorded("sfrb", part(0, 2)) + b"\xb5\x62\x02\x15\x10\x00" * 110_000, "100,000 damaged"),
    ],
    ids=["size", "short lines", "one endless record", "spread over an archive", "false headers"],
)
def test_junk_beyond_a_limit_is_refused_by_that_limit(tmp_path, data, limit):
    (tmp_path / "log").write_bytes(data())
    with pytest.raises(InputError, match=limit):
        read_log(tmp_path / "log")


@pytest.mark.parametrize("messages", [1, 200])
def test_long_junk_is_refused_unless_messages_come_with_it(tmp_path, monkeypatch, messages):
    monkeypatch.setattr("wad_core.formats.message_logs_limits.MAX_LINES_WITHOUT_MESSAGE", 40_000)
    (tmp_path / "log").write_bytes(text(0, messages) + (b"x" * 40 + b"\n") * 55_000)
    if messages == 200:  # which allow 20,000 lines more
        assert len(read_log(tmp_path / "log")) == 200
    else:
        with pytest.raises(InputError, match="40,000 lines that hold no SBAS message"):
            read_log(tmp_path / "log")


def test_the_crc_of_a_long_log_is_that_of_each_frame():
    frames = random_log(10_000).frames
    for row in (0, 4095, 4096, 9999):
        bits = int.from_bytes(frames[row].tobytes()) >> 6
        assert crc24q(bits.to_bytes(32)) == 0  # data and CRC leave no remainder
    frames[8200, 3] ^= 1
    assert np.flatnonzero(~crc_passes(frames)).tolist() == [8200]
