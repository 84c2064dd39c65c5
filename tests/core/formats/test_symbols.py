"""The FEC symbols, judged by a hand calculation and by Phil Karn's libfec."""

import ctypes

import numpy as np
import pytest

from wad_core.arrays import concatenate, take
from wad_core.errors import InputError
from wad_core.formats.message_logs import write_log
from wad_core.formats.symbols import writing_symbols
from wad_core.gnss.time import parse_iso
from wad_core.sbas.fec import convolved
from wad_core.sbas.log import MessageLog


def random_log(count, prn=137):
    frames = np.random.default_rng(16).integers(0, 256, (count, 32), np.uint8)
    return MessageLog.sealed(parse_iso("2016-01-05T00:00") + np.arange(count), prn, frames)


def viterbi(libfec, symbols):
    """All bits but the last 64, which a stream without a tail leaves in doubt."""
    count = len(symbols) // 2
    libfec.create_viterbi27.restype = ctypes.c_void_p
    decoder = ctypes.c_void_p(libfec.create_viterbi27(count))
    libfec.set_viterbi27_polynomial((ctypes.c_int * 2)(0x4F, 0x6D))
    libfec.init_viterbi27(decoder, 0)
    libfec.update_viterbi27_blk(decoder, (symbols * 255).tobytes() + bytes([128] * 12), count + 6)
    packed = ctypes.create_string_buffer(count // 8 + 1)
    libfec.chainback_viterbi27(decoder, packed, count, 0)
    libfec.delete_viterbi27(decoder)
    return np.unpackbits(np.frombuffer(packed.raw, np.uint8), count=count - 64)


def test_one_bit_gives_the_generators_in_turn():
    symbols = convolved(np.array([1, 0, 0, 0, 0, 0, 0, 0], np.uint8))
    assert symbols[0::2].tolist() == [1, 1, 1, 1, 0, 0, 1, 0]  # 171 octal
    assert symbols[1::2].tolist() == [1, 0, 1, 1, 0, 1, 1, 0]  # 133 octal


def test_libfec_decodes_what_convert_writes(wad, libfec, tmp_path):
    log = random_log(3700)  # more than one batch
    write_log(tmp_path / "in.ems", log)
    done = wad("convert", tmp_path / "in.ems", tmp_path / "out.fec")
    assert "3700 messages, the first at 2016-01-05T00:00:00" in done.stdout
    symbols = np.fromfile(tmp_path / "out.fec", np.uint8)
    bits = np.unpackbits(log.frames, axis=1)[:, :250].ravel()
    np.testing.assert_array_equal(viterbi(libfec, symbols), bits[:-64])
    # A decoder would mend a few wrong symbols where batches meet.
    np.testing.assert_array_equal(symbols, convolved(bits))


@pytest.mark.parametrize(
    ("log", "complaint"),
    [
        (take(random_log(5), [0, 1, 4]), "00:00:01 is followed by 2016-01-05T00:00:04"),
        (take(random_log(5), [0, 1, 1]), "00:00:01 is followed by 2016-01-05T00:00:01"),
        (concatenate([random_log(1, 129), random_log(1)]), "PRN 129, 137. Choose one with --geo"),
        (MessageLog.empty(), "no message"),
    ],
)
def test_symbols_need_one_message_each_second(tmp_path, log, complaint):
    with pytest.raises(InputError, match=complaint), writing_symbols(tmp_path / "out.fec") as write:
        write(log)
    assert list(tmp_path.iterdir()) == []
