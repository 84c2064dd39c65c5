"""The decoder against convbin on real streams, and the encoder against pyrtcm and convbin."""

import io
import subprocess
from dataclasses import fields, replace

import numpy as np
import pytest
from pyrtcm import RTCMReader

from tests.core.formats.rtcm.samples import (
    MESSAGES,
    RECORDINGS,
    START_S,
    decode,
    frames_of,
    made_up,
    payloads,
    recording,
)
from wad_core.arrays import take
from wad_core.formats.rinex.navigation import read_navigation
from wad_core.formats.rinex.observations import read_observations
from wad_core.formats.rtcm.encoder import Encoder
from wad_core.formats.rtcm.frames import type_of
from wad_core.formats.rtcm.positions import StationPosition
from wad_core.gnss.signals import WAVELENGTH_M
from wad_core.gnss.time import parse_iso, to_datetime

LIGHT_MS_M = 299792.458
HALF_STEP_M = {1004: 0.0101, 1074: 0.009, 1075: 0.009, 1076: 0.0003, 1077: 0.0003}  # of the code
TIMES = ("transmit_s", "klobuchar")


def by_convbin(convbin, path, near_s, folder):
    when = to_datetime(near_s).strftime("%Y/%m/%d %H:%M:%S").split()
    outputs = ["-o", folder / "out.obs", "-n", folder / "out.nav"]
    command = [convbin, "-r", "rtcm3", "-tr", *when, "-v", "3.04", "-os", *outputs, path]
    subprocess.run(command, check=True, capture_output=True)
    return folder / "out.obs", folder / "out.nav"


def by_pyrtcm(data):
    return [message for _, message in RTCMReader(io.BytesIO(data), quitonerror=2)]


def assert_same_sets(ours, theirs, but=()):
    ours, theirs = (take(each, np.lexsort((each.iode, each.toe_s, each.prn))) for each in (ours, theirs))
    for name in {field.name for field in fields(ours)} - {*TIMES, *but}:
        tolerance = 0 if name in ("toe_s", "toc_s") else 1e-10
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), tolerance, err_msg=name)


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_recording_agrees_with_convbin_s_table(shared, name):
    path, row = recording(shared, name)
    epochs, sets, _, counts = decode(path.read_bytes(), parse_iso(row["approx_time_gps"]), piece=1400)
    assert len(epochs) == int(row["gps_epochs"])
    assert (np.diff(epochs.time_s) > 0).all()
    assert list(epochs.time_s[[0, -1]]) == [parse_iso(row["first_epoch"]), parse_iso(row["last_epoch"])]
    seen = np.flatnonzero(np.isfinite(epochs.code_m).any(axis=(0, 2))) + 1
    assert " ".join(f"G{prn:02d}" for prn in seen) == row["gps_satellites"]
    spot = list(epochs.time_s).index(parse_iso(row["spot_epoch"])), int(row["spot_satellite"][1:]) - 1
    ours = [*epochs.code_m[spot][:2], *(epochs.carrier_m[spot] / WAVELENGTH_M)[:2]]
    theirs = [float(row[key]) for key in ("C1C_m", "C2_m", "L1C_cycles", "L2_cycles")]
    assert ours == pytest.approx(theirs, abs=6e-4, rel=0)
    assert len(set(zip(sets.prn, sets.iode, sets.toe_s, strict=True))) == int(row["gps_ephemerides"])
    assert counts.malformed == 0


@pytest.mark.parametrize("name", ["legacy-1004", "msm4-week-end"])
def test_every_value_and_ephemeris_is_convbin_s(shared, convbin, tmp_path, name):
    path, row = recording(shared, name)
    near_s = parse_iso(row["approx_time_gps"])
    observed, navigation = by_convbin(convbin, path, near_s, tmp_path)
    theirs = read_observations(observed)
    theirs = take(theirs, np.isfinite(theirs.code_m).any(axis=(1, 2)))  # some are only of other systems
    ours, sets, _, _ = decode(path.read_bytes(), near_s)
    np.testing.assert_array_equal(ours.time_s, theirs.time_s)
    np.testing.assert_allclose(ours.code_m, theirs.code_m, rtol=0, atol=6e-4)
    np.testing.assert_allclose(ours.carrier_m, theirs.carrier_m, rtol=0, atol=2e-4)
    assert (ours.lost_lock | ~theirs.lost_lock | np.isnan(ours.carrier_m)).all()  # RTKLIB finds fewer slips
    assert_same_sets(sets, read_navigation([navigation]))


def test_a_recorded_position_is_pyrtcm_s(shared):
    data = recording(shared, "msm4-week-end")[0].read_bytes()[:100_000]
    first = next(payload for payload in payloads(data) if type_of(payload) in (1005, 1006))
    theirs = RTCMReader.parse(b"\xd3\x00\x00" + first + bytes(3), validate=0)
    ours = decode(data)[2][0]
    assert ours.antenna_ecef_m == pytest.approx((theirs.DF025, theirs.DF026, theirs.DF027), abs=1e-6, rel=0)
    assert ours.height_m == getattr(theirs, "DF028", None)


def msm_cells(message):
    """PRN, band, code, carrier and strength of each cell, assembled as the standard says."""
    names = ("DF405", "DF406", "DF408") if message.identity >= "1076" else ("DF400", "DF401", "DF403")
    rough_ms = {
        getattr(message, f"PRN_{k:02d}"): getattr(message, f"DF397_{k:02d}")
        + getattr(message, f"DF398_{k:02d}")
        for k in range(1, message.NSat + 1)
    }
    for k in range(1, message.NCell + 1):
        prn, signal, code_ms, carrier_ms, snr = (
            getattr(message, f"{name}_{k:02d}") for name in ("CELLPRN", "CELLSIG", *names)
        )
        ranges_m = [(rough_ms[prn] + fine_ms) * LIGHT_MS_M for fine_ms in (code_ms, carrier_ms)]
        yield int(prn), ["1C", "2W", "5Q"].index(signal), *ranges_m, snr


def legacy_cells(message):
    for k in range(1, message.DF006 + 1):
        value = {n: getattr(message, f"DF{n:03d}_{k:02d}") for n in (9, 11, 12, 14, 15, 17, 18, 20)}
        code_m = value[11] + value[14] * LIGHT_MS_M
        yield value[9], 0, code_m, code_m + value[12], value[15]
        yield value[9], 1, code_m + value[17], code_m + value[18], value[20]


@pytest.mark.parametrize("message", MESSAGES)
def test_pyrtcm_reads_our_epochs_as_we_do(message):
    given = made_up(epochs=3, satellites=32)
    data = b"".join(frames_of(Encoder(message, station=4095), given))
    theirs = np.full((3, *given.code_m.shape), np.nan)
    messages = by_pyrtcm(data)
    for each in messages:
        assert (each.identity, each.DF003) == (str(message), 4095)
        for prn, band, *values in (legacy_cells if message == 1004 else msm_cells)(each):
            theirs[:, each.DF004 // 1000 - 2 * 86400, prn - 1, band] = values
    assert [each.DF005 if message == 1004 else each.DF393 for each in messages] == [1, 0] * 3
    ours = decode(data)[0]
    np.testing.assert_allclose(theirs, [ours.code_m, ours.carrier_m, ours.snr_dbhz], rtol=0, atol=1e-6)
    bands = slice(2 if message == 1004 else 3)
    for read, sent, atol in zip(
        theirs, (given.code_m, given.carrier_m, given.snr_dbhz), (HALF_STEP_M[message], 3e-4, 0), strict=True
    ):
        np.testing.assert_allclose(read[..., bands], sent[..., bands], rtol=0, atol=atol)


@pytest.mark.parametrize("height_m", [None, 2.0431])
def test_pyrtcm_reads_our_position(height_m):
    position = StationPosition((4231162.4437, -332746.4829, 4745131.0258), height_m)
    data = Encoder(station=7).position(position)
    (theirs,) = by_pyrtcm(data)
    assert (theirs.identity, theirs.DF003, theirs.DF141) == ("1005" if height_m is None else "1006", 7, 0)
    np.testing.assert_allclose((theirs.DF025, theirs.DF026, theirs.DF027), position.antenna_ecef_m, 0, 1e-6)
    assert getattr(theirs, "DF028", None) == pytest.approx(height_m)
    assert decode(data)[2][0].height_m == pytest.approx(height_m)


def test_pyrtcm_and_we_read_our_ephemerides(europe):
    sets = take(read_navigation([europe / "nav" / "brst0050.16n"]), slice(None, None, 5))
    data = b"".join(Encoder().ephemeris(sets, row) for row in range(len(sets)))
    plain = {9: "prn", 71: "iode", 82: "af2_s_s2", 83: "af1_s_s", 84: "af0_s", 85: "iodc", 86: "crs_m"}
    plain |= {89: "cuc_rad", 90: "eccentricity", 91: "cus_rad", 92: "sqrt_a", 94: "cic_rad", 96: "cis_rad"}
    plain |= {98: "crc_m", 101: "tgd_s", 102: "health"}
    angles = {79: "i_dot_rad_s", 87: "delta_n_rad_s", 88: "m0_rad", 95: "omega0_rad", 97: "i0_rad"}
    angles |= {99: "omega_rad", 100: "omega_dot_rad_s"}
    messages = by_pyrtcm(data)
    for number, name in (plain | angles).items():
        theirs = [getattr(each, f"DF{number:03d}") * (np.pi if number in angles else 1) for each in messages]
        np.testing.assert_allclose(theirs, getattr(sets, name), rtol=1e-10, err_msg=name)
    assert [(each.DF076 + 1024) * 604800 + each.DF093 for each in messages] == list(sets.toe_s)
    assert_same_sets(decode(data)[1], sets, but=["ura_m"])
    index_of = {
        2.4: 0,
        3.4: 1,
        4.85: 2,
        6.85: 3,
    }  # this file has the upper limits, and we give nominal values
    assert [each.DF077 for each in messages] == [index_of[each] for each in sets.ura_m]
    turned = replace(sets, m0_rad=sets.m0_rad + 2 * 3.1415926535898)
    assert Encoder().ephemeris(turned) == Encoder().ephemeris(sets)


@pytest.mark.parametrize("message", MESSAGES)
def test_convbin_reads_our_stream(europe, convbin, tmp_path, message):
    given = made_up(epochs=12, step_s=30.0)
    given.lost_lock[[4, 5, 9], 2, 1] = True
    sets = take(read_navigation([europe / "nav" / "brst0050.16n"]), slice(40))
    encoder = Encoder(message)
    frames = frames_of(encoder, given) + [encoder.ephemeris(sets, row) for row in range(len(sets))]
    (tmp_path / "ours.rtcm3").write_bytes(b"".join(frames))
    observed, navigation = by_convbin(convbin, tmp_path / "ours.rtcm3", START_S, tmp_path)
    theirs = read_observations(observed)
    bands = np.s_[..., : 2 if message == 1004 else 3]
    np.testing.assert_array_equal(theirs.time_s, given.time_s)
    np.testing.assert_allclose(theirs.code_m[bands], given.code_m[bands], 0, HALF_STEP_M[message] + 5e-4)
    np.testing.assert_allclose(theirs.carrier_m[bands], given.carrier_m[bands], rtol=0, atol=5e-4)
    np.testing.assert_array_equal(theirs.lost_lock[1:], given.lost_lock[1:])
    assert_same_sets(read_navigation([navigation]), decode(b"".join(frames))[1])
