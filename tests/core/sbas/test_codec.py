"""Expected values are those of recorded MSAS, EGNOS and GAGAN frames, as other decoders read them."""

import numpy as np
import pytest

from wad_core.formats.message_logs import read_log_file
from wad_core.sbas.codec import decode, encode, field, length_bits
from wad_core.sbas.frames import crc24q, crc_passes, message_types, with_crc
from wad_core.sbas.layouts import LAYOUTS
from wad_core.sbas.log import MessageLog

MSAS_DEGRADATION = {
    "b_rrc_m": 0.108,
    "c_ltc_lsb_m": 0.076,
    "c_ltc_v1_m_s": 0.0038,
    "i_ltc_v1_s": 256,
    "c_ltc_v0_m": 0.304,
    "i_ltc_v0_s": 100,
    "c_geo_lsb_m": 0.1555,
    "c_geo_v_m_s": 0.00415,
    "i_geo_s": 256,
    "c_er_m": 1.0,
    "c_iono_step_m": 0.836,
    "i_iono_s": 300,
    "c_iono_ramp_m_s": 0,
    "rss_udre": 0,
    "rss_iono": 0,
    "c_covariance": 0,
}
# Type, frame, and the leading values of fields.
RECORDED = [
    (
        1,
        "5307FFFFFFFC00000000000000000000000002000000000000000000D85921C0",
        {"prn_mask": [prn <= 32 or prn == 137 for prn in range(1, 211)], "iodp": 3},
    ),
    (
        3,
        "C60DFFFC001FFDFFC001FFDFFDFFFFFC000001FFDFFEE3BA7BBAA63B8A46C200",
        {"iodf": 1, "iodp": 3, "fast_m": [-0.125, 0, 255.875], "udrei": [11, 8, 14]},
    ),
    (10, "9A28360984C80130644DC538005A24B00000000000000000000000003FC5D840", MSAS_DEGRADATION),
    (
        12,
        "533000002C000000197EBC42781C41AF7D255E00000000000000000013CE8800",
        {"a1_s_s": 11 * 2**-50, "a0_s": 6 * 2**-30, "leap_s": 16, "time_of_week_s": 389028, "week": 687},
    ),
    (
        17,
        "53448921B3C2CA4C020000000000000000000000000000000000001CB2305180",
        {"prn": 137, "provider": 2, "status": 1, "t0_s": 114 * 64}
        | {"x_m": -9759 * 2600, "y_m": 12947 * 2600, "z_m": 26000},
    ),
    (
        25,
        "C664BE5FFFFC04008000000000000600000000000000000000000000056EE640",
        {"velocity_code": 0, "slot": 23, "iode": 203, "long_term_iodp": 3}
        | {"delta_ecef_m": [-0.125, -0.25, 0.5], "delta_af0_s": 2 * 2**-31},
    ),
    (
        25,
        "C6662AAFE30B60FC0A7F01810006E780000000000000000000000000341BCC80",
        {"velocity_code": 1, "slot": 5, "iode": 85, "long_term_iodp": 3, "t0_s": 441 * 16}
        | {"delta_ecef_m": [-3.625, 11.375, 7.875], "delta_af0_s": 20 * 2**-31}
        | {"delta_rate_m_s": [-2 / 2048, 3 / 2048, 2 / 2048], "delta_af1_s_s": 0},
    ),
    (
        26,
        "9A6A001DE1DF3D717F895A37A154892445820D0EE883C05FFFF38FE02E1A5A40",
        {"band": 8, "block": 0, "delay_m": [1.75, 3.625, 15.25], "givei": [15, 15, 14], "iodi": 3},
    ),
    (
        27,
        "9A6C0040F46EC0A0A200000000000000000000000000000000000000383A89C0",
        {"lat1_deg": 70, "lon1_deg": -40, "lat2_deg": 20, "lon2_deg": 40, "quadrangle": 1}
        | {"n_regions": 1, "inside": 0, "outside": 15},
    ),
    (
        28,
        "C67330844241108009FB808027FC0600000000000000000000000000190A1600",
        {"slot": 12, "scale_exponent": 1, "diagonal": [17, 18, 17, 16], "upper": [4, -9, 4, 4, -2, 12]},
    ),
]
# First and last bit of the spare fields, from the published layouts; velocity code 0 adds one to each half.
SPARE = {7: (20, 21), 10: (145, 225), 18: (225, 225), 24: (116, 119), 26: (219, 225), 27: (211, 225)}
SPARE |= {62: (14, 225), 63: (14, 225)}
HALVES = {24: (120,), 25: (14, 120)}


def frames_of(digits):
    return np.frombuffer(bytes.fromhex(digits), np.uint8)[None]


def without_spare_bits(message_type, frames):
    bits = np.unpackbits(frames, axis=1)[:, :226]
    if message_type in SPARE:
        bits[:, SPARE[message_type][0] : SPARE[message_type][1] + 1] = 0
    for start in HALVES.get(message_type, ()):
        bits[:, start + 105] &= bits[:, start]
    return bits[:, 8:]


def encoded_again(message_type, frames):
    return np.unpackbits(encode(message_type, decode(message_type, frames)), axis=1)[:, 8:226]


@pytest.mark.parametrize(("message_type", "digits", "expected"), RECORDED)
def test_recorded_frame_decodes_to_its_values_and_encodes_to_its_bits(message_type, digits, expected):
    frames = frames_of(digits)
    assert message_types(frames) == message_type
    fields = decode(message_type, frames)
    for name, values in expected.items():
        np.testing.assert_allclose(fields[name].ravel()[: np.size(values)], np.asarray(values, float), 1e-12)
    second = ["53", "9A", "C6"].index(digits[:2])
    assert MessageLog.sealed([second], 137, encode(message_type, fields)).frames.tobytes() == frames.tobytes()


def test_every_recorded_l1_frame_encodes_back(shared):
    paths = sorted((shared / "data" / "broadcast").glob("*/*.ems*"))
    files = [read_log_file(path) for path in paths if path.parent.name != "southpan-2025-233"]  # that is L5
    assert len(files) == 18
    assert not any(found.corrupt_lines for found in files)
    frames = np.concatenate([found.log.frames for found in files])
    assert crc_passes(frames).all()
    types = message_types(frames)
    assert set(types) ^ set(LAYOUTS) == {5, 6, 8}  # none sends 5 or 6; MSAS sent the reserved 8 in 2008
    for message_type in set(types.tolist()) - {8}:
        own = frames[types == message_type]
        assert (encoded_again(message_type, own) == without_spare_bits(message_type, own)).all(), message_type


def test_recorded_geo_ephemeris_is_geostationary_and_predicts_the_next(shared):
    log = read_log_file(shared / "data/broadcast/waas-2019-342/waas-138.ems").log
    ephemeris = decode(9, log.frames[log.types == 9])
    ecef_m, velocity_m_s, acceleration_m_s2 = (
        np.column_stack([ephemeris[name.format(axis)] for axis in "xyz"])
        for name in ("{}_m", "v{}_m_s", "a{}_m_s2")
    )
    assert np.linalg.norm(ecef_m, axis=1) == pytest.approx(42_164e3, abs=30e3)  # geostationary
    assert np.degrees(np.arctan2(ecef_m[:, 1], ecef_m[:, 0])) == pytest.approx(-107.3, abs=0.1)  # Anik F1R
    span_s = ephemeris["t0_s"][1] - ephemeris["t0_s"][0]
    travelled_m = velocity_m_s[0] * span_s + acceleration_m_s2[0] * span_s**2 / 2
    assert np.linalg.norm(travelled_m) > 100
    assert ecef_m[1] - ecef_m[0] == pytest.approx(travelled_m, abs=1.5)


def test_type_24_fields_lie_at_their_published_bits():
    fields = {
        "fast_m": [0, 0, 0, 0, 0, -0.125],
        "udrei": [9, 0, 0, 0, 0, 0],
        "iodp": 1,
        "block": 2,
        "iodf": 3,
    }
    frames = encode(24, fields | {"slot": [[0, 33]], "long_term_iodp": 1})
    expected = [9, 10, *range(74, 86), 86, 89, 111, 112, 114, 115, 172, 177, 224]  # by hand
    assert np.flatnonzero(np.unpackbits(frames)).tolist() == expected


def test_type_6_fields_lie_at_their_published_bits():
    frames = encode(6, {"iodf": [2, 0, 0, 1], "udrei": [8] + [0] * 49 + [1]})
    assert np.flatnonzero(np.unpackbits(frames)).tolist() == [11, 12, 14, 21, 22, 225]  # by hand


@pytest.mark.parametrize("message_type", LAYOUTS)
def test_any_bits_decode_and_encode_back(message_type):
    assert length_bits(LAYOUTS[message_type]) == 212
    frames = np.random.default_rng(message_type).integers(0, 256, (300, 32), np.uint8)
    frames[:, 1] = frames[:, 1] & 3 | message_type << 2
    assert (encoded_again(message_type, frames) == without_spare_bits(message_type, frames)).all()


def test_crc_has_the_catalogued_check_value_and_catches_every_single_error():
    assert crc24q(b"123456789") == 0xCDE703
    frame = frames_of(RECORDED[0][1])
    assert (with_crc(frame) == frame).all()
    assert not crc_passes(frame ^ np.packbits(np.eye(250, 256, dtype=np.uint8), axis=1)).any()


@pytest.mark.parametrize("value", [256, -256.1, np.nan, np.inf])
def test_a_value_that_does_not_fit_is_refused_not_clipped(value):
    assert (field(2, "fast_m").lowest, field(2, "fast_m").highest) == (-256, 255.875)
    with pytest.raises(ValueError, match="fast_m"):
        encode(2, {"fast_m": value})


def test_long_term_range_depends_on_the_velocity_code():
    assert decode(25, encode(25, {"velocity_code": 1, "delta_ecef_m": 100}))["delta_ecef_m"].max() == 100
    with pytest.raises(ValueError, match="delta_ecef_m"):
        encode(25, {"velocity_code": 0, "delta_ecef_m": 100})


def test_unknown_names_are_refused():
    with pytest.raises(ValueError, match="no field iodi"):
        encode(2, {"iodi": 1})
    with pytest.raises(ValueError, match="no known layout"):
        encode(40, {})
