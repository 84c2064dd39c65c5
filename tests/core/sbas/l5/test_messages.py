"""The L5 messages against recorded frames, whose raw values other decoders gave, and hand calculations."""

import gzip
from math import pi

import numpy as np
import pytest

from wad_core.gnss.satellites import SatelliteAxis, System
from wad_core.sbas.fields import length_bits
from wad_core.sbas.frames import crc_passes, with_crc
from wad_core.sbas.l5 import covariance, indicators, integrity, slots, timing
from wad_core.sbas.l5.codec import decode, encode, field
from wad_core.sbas.l5.edition import Edition
from wad_core.sbas.l5.frames import message_types
from wad_core.sbas.l5.layouts import LAYOUTS
from wad_core.sbas.log import MessageLog
from wad_core.sbas.service import Service

CORRECTION = "580605B00FFDFFFFFA807F80000D2A02E080588002F9C21003FFFDD7C4EB60C0"
CORRECTION_A = "580302D807FEFFFFFD403FC00006950170402C40017CE10801FFFEEBF9976700"
DEGRADATION = "59638C00011305D8000044C1760001B0000D800010888888888AEF1038F813C0"
TEST_MODE = "600CF301F3FBFE80333118200C72CE28E2C3BFFFFFFFFFFFC9197FFD12DB7480"
SOUTHPAN_SCALE_M = [0.25, 0.375, 0.5, 0.625, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.5, 5, 16, 46, 22]
CORRECTION_VALUES = {
    "slot": 24, "iodn": 91, "delta_ecef_m": [7 / 16, -9 / 16, -1 / 16], "delta_clock_m": -11 / 32,
    "delta_rate_m_s": [0, -1 / 2048, 0], "delta_clock_rate_m_s": 0, "t0_s": 1685 * 16, "scale_exponent": 0,
    "diagonal": [23, 8, 11, 32], "upper": [2, -25, 33, 0, -1, -9], "dfrei": 5, "delta_r_corr": 1,
}  # fmt: skip
RECORDED = [
    (0, "C000000000000000000000000000000000000000000000000000000008358740", {"content": 0}),
    (0, TEST_MODE, {"content": 1, "iodm": 0}),
    (31, "67FFFFFFFFC0000000000FFFFFFFFF0010000000000000000000000003F96E80",
     {"slot_mask": [int(n <= 32 or 75 <= n <= 110 or n == 122) for n in range(1, 215)], "iodm": 0}),
    (32, CORRECTION, CORRECTION_VALUES),
    (32, "580605B00000C000020000007E4C4E82A2E01008080400000800003C3133FC00",
     {"slot": 24, "iodn": 91, "delta_ecef_m": [0, 3 / 16, 0], "delta_clock_m": 4 / 32,
      "delta_rate_m_s": [0, 0, 0], "delta_clock_rate_m_s": -7 / 4096, "t0_s": 1575 * 16, "scale_exponent": 2,
      "diagonal": [21, 46, 2, 2], "upper": [8, 16, 0, 2, 0, 0], "dfrei": 15, "delta_r_corr": 0}),
    (35, "98FFFFFFFFFEBFFFFFFFFFFFEAEFFFFFFEBFE27E7EBE7FFEAFFFE67C29201900", {"iodm": 0}),
    (36, "393E6BEBC0000000000000000000000000000000000000000000000001ABFF00",
     {"dfrei": [15, 9, 10, 15, 10, 15] + [0] * 33}),
    (37, DEGRADATION, {"i_valid_s": 240, "c_er_m": 0, "c_covariance": 0, "time_reference": 0}),
    (39, "39C350000000000000000866CB57C9A70540087C7A524900000000001C91AFC0",
     {"prn": 122, "iodg": 1, "provider": 8, "perigee_rad": 4510542585 * pi / 2**33,
      "node_rad": 3548553220 * pi / 2**33, "mean_anomaly_rad": 4176782482 * pi / 2**33, "cuc_rad": 0,
      "cus_rad": 0, "inclination_rate_rad_s": 0, "clock_m": 0, "clock_rate_m_s": 0}),
    (40, "5A106B391AA80000001AACE7060D360000000000000000000000003FCD068740",
     {"iodg": 1, "inclination_rad": 224863061 * pi / 2**33, "eccentricity": 0,
      "semi_major_axis_m": 42_173_116, "t0_s": 1691 * 16, "dfrei": 15, "delta_r_corr": 1}),
    (42, "CA8000000000000000000000000007800000000020000000000000000E056D00", {}),
    (47, "CBC3475CA4001AC8671A70007C24F000000000000000000000000000802B0DC0",
     {"prn": [122, 119], "provider": [8, 0], "is_sender": [1, 0],
      "semi_major_axis_m": [6_370_000 + 650 * 55081, 6_370_000], "eccentricity": [0, 0],
      "inclination_rad": [214 * pi / 2**13, 0], "perigee_rad": [4302 * pi / 2**13, 0],
      "node_rad": [3384 * pi / 2**13, 0], "node_rate_rad_s": [0, 0],
      "mean_anomaly_rad": [7945 * pi / 2**14, 0], "t0_s": [15 * 1800, 0], "week_rollovers": 2}),
    (62, "9F809C0468AED166C14298B40618102066A80200000000000000000007C83000", {}),
    (63, "5FC000000000000000000000000000000000000000000000000000002C392900", {}),
]  # fmt: skip


def frames_of(*digits):
    return np.frombuffer(bytes.fromhex("".join(digits)), np.uint8).reshape(-1, 32)


def fields_of(message_type, digits, edition=Edition.FIRST):
    return {name: values[0] for name, values in decode(message_type, frames_of(digits), edition).items()}


def encoded_back(message_type, frames):
    again = encode(message_type, decode(message_type, frames))
    again = np.broadcast_to(again, frames.shape).copy()  # a type without fields gives one frame
    again[:, 0] |= frames[:, 0] & 0xF0
    return with_crc(again)


@pytest.mark.parametrize(("message_type", "digits", "expected"), RECORDED)
def test_recorded_frames_give_their_values(message_type, digits, expected):
    frames, fields = frames_of(digits), fields_of(message_type, digits)
    assert crc_passes(frames).all()
    assert message_types(frames).tolist() == [message_type]
    for name, value in expected.items():
        assert fields[name].tolist() == pytest.approx(value, rel=1e-14), name
    assert np.array_equal(encoded_back(message_type, frames), frames)


def test_edition_a_moves_type_32_by_a_bit():
    assert {n: v.tolist() for n, v in fields_of(32, CORRECTION_A, Edition.A).items()} == CORRECTION_VALUES
    for edition, digits in ((Edition.FIRST, CORRECTION), (Edition.A, CORRECTION_A)):
        log = MessageLog.sealed([600], 122, encode(32, CORRECTION_VALUES, edition), Service.L5)
        assert log.frames.tobytes().hex().upper() == digits
        assert log.types.tolist() == [32]


def test_type_35_of_bdsbas():
    dfrei = fields_of(35, RECORDED[5][1])["dfrei"].tolist()
    assert (dfrei[:10], dfrei[22:25], dfrei[52]) == ([15] * 9 + [10], [10, 11, 11], 15)


def test_type_34_inside_type_0():
    assert integrity.content_types(frames_of(TEST_MODE, RECORDED[0][1], CORRECTION)).tolist() == [34, 0, 32]
    fields = fields_of(34, TEST_MODE)
    assert fields["dfreci"][:6].tolist() == [0, 3, 0, 3, 3, 0]
    assert fields["dfreci"].tolist().index(2) + 1 == 18
    stored = integrity.new_dfreis(fields["dfreci"], fields["dfrei"])
    assert stored[[10, 34, 36, 47]].tolist() == [2, 4, 6, 5]
    assert stored[[0, 1, 17]].tolist() == [integrity.KEPT, 15, integrity.KEPT]


def test_an_eighth_new_dfrei_is_unusable():
    stored = integrity.new_dfreis(np.array([[1] * 8 + [0] * 84]), np.array([[0, 1, 2, 3, 4, 5, 6]]))
    assert stored[0, :9].tolist() == [0, 1, 2, 3, 4, 5, 6, 15, integrity.KEPT]


def test_southpans_degradation_parameters_and_scale():
    fields = fields_of(37, DEGRADATION)
    for constellation in slots.systems_of([24, 85]):
        own = [fields[name][constellation] for name in ("i_corr_s", "c_corr_m", "r_corr_m_s")]
        assert own == pytest.approx([36, 0.19, 0.001])
    assert indicators.dfre_sigmas_m(fields["scale_codes"]).tolist() == [*SOUTHPAN_SCALE_M, np.inf]
    assert indicators.scale_codes_for(SOUTHPAN_SCALE_M).tolist() == fields["scale_codes"].tolist()
    assert timing.of_validity(fields["i_valid_s"]) == (120, 240, 360)


def test_sigmas_round_up():
    codes = indicators.scale_codes_for(SOUTHPAN_SCALE_M)
    sigmas_m = [0, 0.25, 0.251, 16.1, 30, 46.1, np.inf, np.nan]
    assert indicators.dfrei_for(sigmas_m, codes).tolist() == [0, 0, 1, 13, 13, 15, 15, 15]
    assert indicators.scale_codes_for(np.add(SOUTHPAN_SCALE_M, 0.001)).tolist() == (codes + 1).tolist()
    with pytest.raises(ValueError, match=r"DFREI 0 can be 1\.0625 m at most"):
        indicators.scale_codes_for([1.1, *SOUTHPAN_SCALE_M[1:]])


def test_delta_dfre_by_hand():
    # R·(0.6, 0, 0.8, 1) = (26.8, -1, -0.2, 32) / 32, whose length is 1.3048.
    fields = fields_of(32, CORRECTION)
    factor_r = covariance.factor(0, fields["diagonal"], fields["upper"])
    los = np.array([0.6, 0, 0.8])
    assert covariance.delta_dfre(factor_r, los, 0, 0.0) == pytest.approx(1.3048, abs=5e-5)
    assert covariance.delta_dfre(factor_r, los, 0, 3.2) == pytest.approx(1.4048, abs=5e-5)


def test_southpans_ephemeris_puts_its_geo_on_station():
    orbit = fields_of(39, RECORDED[8][1]) | fields_of(40, RECORDED[9][1])
    motion_rad_s = np.sqrt(3.986005e14 / orbit["semi_major_axis_m"] ** 3)
    along = orbit["perigee_rad"] + orbit["mean_anomaly_rad"] + motion_rad_s * (27_065 - orbit["t0_s"])
    node = orbit["node_rad"] - 7.2921151467e-5 * 27_065
    lon = node + np.arctan2(np.sin(along) * np.cos(orbit["inclination_rad"]), np.cos(along))
    lat = np.arcsin(np.sin(along) * np.sin(orbit["inclination_rad"]))
    assert np.degrees([lon % (2 * pi), lat]) == pytest.approx([143.351, -0.171], abs=1e-3)


def test_slots():
    names = [slots.satellite_name(slot) for slot in (0, 1, 32, 33, 38, 75, 110, 111, 122, 159, 196)]
    assert names == [None, "G01", "G32", None, "R01", "E01", "E36", None, "S22", "C01", None]
    axis = SatelliteAxis(((System.GPS, 32), (System.GALILEO, 36)))
    assert slots.slots_of(axis).tolist() == [*range(1, 33), *range(75, 111)]
    assert slots.places_of([0, 1, 75, 122, 511], axis).tolist() == [-1, 0, 32, -1, -1]
    assert slots.systems_of([1, 38, 75, 159, 122, 214]).tolist() == [0, 1, 2, 3, 4, 5]
    assert slots.slots_by_index(slots.mask_of([122, 3, 75])).tolist() == [3, 75, 122] + [0] * 89
    for wrong in ([0], [215], range(1, 94)):
        with pytest.raises(ValueError, match="at most 92"):
            slots.mask_of(wrong)


@pytest.mark.parametrize("edition", Edition)
def test_every_layout_fills_the_frame(edition):
    assert {length_bits(layout) for layout in LAYOUTS[edition].values()} == {216}


@pytest.mark.parametrize(
    ("message_type", "name", "value"),
    [(32, "delta_clock_m", 64), (32, "delta_ecef_m", np.nan), (37, "i_valid_s", 24), (37, "i_valid_s", 414)],
)
def test_a_value_that_does_not_fit_is_refused(message_type, name, value):
    assert not field(message_type, name).fits(value)
    with pytest.raises(ValueError, match=f"{name} = .* does not fit"):
        encode(message_type, {name: value})


def test_every_recorded_frame_encodes_back(shared):
    folder = shared / "data" / "broadcast"
    paths = [*folder.glob("*/l5/*.ems.gz"), folder / "southpan-2025-233" / "southpan-122.ems.gz"]
    assert len(paths) == 9
    for path in paths:
        lines = [line.split() for line in gzip.decompress(path.read_bytes()).decode().splitlines()]
        frames = frames_of(*(line[-1] for line in lines))
        assert message_types(frames).tolist() == [int(line[-2]) for line in lines]
        types = integrity.content_types(frames)
        drafts = {39, 40, 47} if "bdsbas" in path.name else set()
        for message_type in set(types.tolist()) - drafts:
            own = frames[types == message_type]
            again = encoded_back(message_type, own)
            again = np.where(message_types(own)[:, None] == 0, integrity.in_test_mode(again), again)
            assert np.array_equal(again, own), (path, message_type)
