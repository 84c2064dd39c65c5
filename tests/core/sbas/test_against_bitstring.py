"""Every layout of both services against bitstring, on seeded random values.

The tables here are typed from the published bit positions, and share nothing with wad's, which list widths.
A row is a field's name, its first bits, its kind and width, and optionally its LSB and what zero stands for.
"""

from functools import partial
from math import pi

import bitstring
import numpy as np
import pytest

from wad_core.sbas import codec as l1
from wad_core.sbas import layouts as l1_layouts
from wad_core.sbas.l5 import codec as l5
from wad_core.sbas.l5 import layouts as l5_layouts
from wad_core.sbas.l5.edition import Edition
from wad_core.sbas.log import MessageLog
from wad_core.sbas.service import Service

MESSAGES = 12  # all at the lowest, all at the highest, and the others at random


def run(first, times, step):
    return np.add.outer(first, step * np.arange(times))


def matrix(at):
    return [
        ("scale_exponent", at, "u3"), ("diagonal", run(at + 3, 4, 9), "u9"),
        ("upper", run(at + 39, 6, 10), "s10"),
    ]  # fmt: skip


# fmt: off
def halves(at, code):
    """Long-term half messages. With velocity code 1, the place of the second satellite stays zero."""
    at = np.array(at)
    if code == 0:
        sat = run(at, 2, 51)
        return [("velocity_code", at, "=0"), ("slot", sat + 1, "u6"), ("iode", sat + 7, "u8"),
                ("delta_ecef_m", run(sat + 15, 3, 9), "s9", 0.125), ("delta_af0_s", sat + 42, "s10", 2**-31),
                ("long_term_iodp", at + 103, "u2")]
    sat = at[:, None]
    return [("velocity_code", at, "=1"), ("slot", sat + 1, "u6"), ("iode", sat + 7, "u8"),
            ("delta_ecef_m", run(sat + 15, 3, 11), "s11", 0.125), ("delta_af0_s", sat + 48, "s11", 2**-31),
            ("delta_rate_m_s", run(at + 59, 3, 8), "s8", 2**-11), ("delta_af1_s_s", at + 83, "s8", 2**-39),
            ("t0_s", at + 91, "u13", 16), ("long_term_iodp", at + 104, "u2")]


FAST = [("iodf", 14, "u2"), ("iodp", 16, "u2"), ("fast_m", run(18, 13, 12), "s12", 0.125),
        ("udrei", run(174, 13, 4), "u4")]
MIXED = [("fast_m", run(14, 6, 12), "s12", 0.125), ("udrei", run(86, 6, 4), "u4"), ("iodp", 110, "u2"),
         ("block", 112, "u2"), ("iodf", 114, "u2")]
GEO, REGION, PAIR = np.array([14, 81, 148]), run(36, 5, 35), np.array([16, 121])
L1 = [
    *((number, FAST) for number in (0, 2, 3, 4, 5)),
    (1, [("prn_mask", run(14, 210, 1), "u1"), ("iodp", 224, "u2")]),
    (6, [("iodf", run(14, 4, 2), "u2"), ("udrei", run(22, 51, 4), "u4")]),
    (7, [("latency_s", 14, "u4"), ("iodp", 18, "u2"), ("ai", run(22, 51, 4), "u4")]),
    (9, [("issue", 14, "u8"), ("t0_s", 22, "u13", 16), ("ura", 35, "u4"), ("x_m", 39, "s30", 0.08),
         ("y_m", 69, "s30", 0.08), ("z_m", 99, "s25", 0.4), ("vx_m_s", 124, "s17", 0.000625),
         ("vy_m_s", 141, "s17", 0.000625), ("vz_m_s", 158, "s18", 0.004), ("ax_m_s2", 176, "s10", 0.0000125),
         ("ay_m_s2", 186, "s10", 0.0000125), ("az_m_s2", 196, "s10", 0.0000625),
         ("af0_s", 206, "s12", 2**-31), ("af1_s_s", 218, "s8", 2**-40)]),
    (10, [("b_rrc_m", 14, "u10", 0.002), ("c_ltc_lsb_m", 24, "u10", 0.002),
          ("c_ltc_v1_m_s", 34, "u10", 0.00005), ("i_ltc_v1_s", 44, "u9"), ("c_ltc_v0_m", 53, "u10", 0.002),
          ("i_ltc_v0_s", 63, "u9"), ("c_geo_lsb_m", 72, "u10", 0.0005), ("c_geo_v_m_s", 82, "u10", 0.00005),
          ("i_geo_s", 92, "u9"), ("c_er_m", 101, "u6", 0.5), ("c_iono_step_m", 107, "u10", 0.001),
          ("i_iono_s", 117, "u9"), ("c_iono_ramp_m_s", 126, "u10", 0.000005), ("rss_udre", 136, "u1"),
          ("rss_iono", 137, "u1"), ("c_covariance", 138, "u7", 0.1)]),
    (12, [("a1_s_s", 14, "s24", 2**-50), ("a0_s", 38, "s32", 2**-30), ("t0t_s", 70, "u8", 4096),
          ("week_t", 78, "u8"), ("leap_s", 86, "s8"), ("week_lsf", 94, "u8"), ("day_lsf", 102, "u8"),
          ("leap_future_s", 110, "s8"), ("utc_id", 118, "u3"), ("time_of_week_s", 121, "u20"),
          ("week", 141, "u10"), ("glonass", 151, "u1"), ("glonass_offset", run(152, 74, 1), "u1")]),
    (17, [("data_id", GEO, "u2"), ("prn", GEO + 2, "u8"), ("provider", GEO + 10, "u4"),
          ("status", GEO + 14, "u4"), ("x_m", GEO + 18, "s15", 2600), ("y_m", GEO + 33, "s15", 2600),
          ("z_m", GEO + 48, "s9", 26000), ("vx_m_s", GEO + 57, "s3", 10), ("vy_m_s", GEO + 60, "s3", 10),
          ("vz_m_s", GEO + 63, "s4", 60), ("t0_s", 215, "u11", 64)]),
    (18, [("n_bands", 14, "u4"), ("band", 18, "u4"), ("iodi", 22, "u2"),
          ("igp_mask", run(24, 201, 1), "u1")]),
    *((24, MIXED + halves([120], code)) for code in (0, 1)),
    *((25, halves([14, 120], code)) for code in (0, 1)),
    (26, [("band", 14, "u4"), ("block", 18, "u4"), ("delay_m", run(22, 15, 13), "u9", 0.125),
          ("givei", run(31, 15, 13), "u4"), ("iodi", 217, "u2")]),
    (27, [("iods", 14, "u3"), ("last_message", 17, "u3"), ("message", 20, "u3"), ("n_regions", 23, "u3"),
          ("priority", 26, "u2"), ("inside", 28, "u4"), ("outside", 32, "u4"), ("lat1_deg", REGION, "s8"),
          ("lon1_deg", REGION + 8, "s9"), ("lat2_deg", REGION + 17, "s8"), ("lon2_deg", REGION + 25, "s9"),
          ("quadrangle", REGION + 34, "u1")]),
    (28, [("iodp", 14, "u2"), ("slot", PAIR, "u6"), *matrix(PAIR + 6)]),
    (62, []),
    (63, []),
]


def l5_tables(edition):
    a = int(edition is Edition.A)
    rate_factor = ("u3", 1 / 8, 1 / 8) if a else ("u4", 1 / 15)
    iodm, system, almanac = ("iodm", 224, "u2"), run(0, 6, 21), np.array([10, 116])
    return [
        (0, [("body", run(10, 53, 4), "u4"), ("content", 222, "u2"), iodm]),
        (31, [("slot_mask", run(10, 214, 1), "u1"), iodm]),
        (32, [("slot", 10, "u9" if a else "u8"), ("iodn", 18 + a, "u10"),
              ("delta_ecef_m", np.add([28, 39, 50], a), "s11", 0.0625),
              ("delta_clock_m", 61 + a, "s12", 0.03125),
              ("delta_rate_m_s", np.add([73, 81, 89], a), "s8", 2**-11),
              ("delta_clock_rate_m_s", 97 + a, "s9", 2**-12), ("t0_s", 106 + a, "u13", 16), *matrix(119 + a),
              ("dfrei", 218 + a, "u4"), ("delta_r_corr", 222 + a, *rate_factor)]),
        (34, [("dfreci", run(10, 92, 2), "u2"), ("dfrei", run(194, 7, 4), "u4"), iodm]),
        (35, [("dfrei", run(10, 53, 4), "u4"), iodm]),
        (36, [("dfrei", run(10, 39, 4), "u4"), iodm]),
        (37, [("i_valid_s", 10, "u6", 6, 30), ("i_valid_geo_s", 16, "u6", 6, 30), ("c_er_m", 22, "u6", 0.5),
              ("c_covariance", 28, "u7", 0.1), ("i_corr_s", 35 + system, "u5", 6, 30),
              ("c_corr_m", 40 + system, "u8", 0.01), ("r_corr_m_s", 48 + system, "u8", 0.2e-3),
              ("scale_codes", run(161, 15, 4), "u4"), ("time_reference", 221, "u3"),
              *[("equation_selector", 224, "u1")] * a]),
        (39, [("prn", 10, "u6", 1, 119), ("iodg", 16, "u2"), ("provider", 18, "u5"),
              ("cuc_rad", 23, "s19", pi / 2**19 / 1e4), ("cus_rad", 42, "s19", pi / 2**19 / 1e4),
              ("inclination_rate_rad_s", 61, "s22", 7 * pi / 6 / 2**21 / 1e6),
              ("perigee_rad", 83, "s34", pi / 2**33), ("node_rad", 117, "s34", pi / 2**33),
              ("mean_anomaly_rad", 151, "s34", pi / 2**33), ("clock_m", 185, "s25", 0.02),
              ("clock_rate_m_s", 210, "s16", 4e-5)]),
        (40, [("iodg", 10, "u2"), ("inclination_rad", 12, "u33", pi / 2**33),
              ("eccentricity", 45, "u30", 2**-30), ("semi_major_axis_m", 75, "u31", 0.02, 6_370_000),
              ("t0_s", 106, "u13", 16), *matrix(119), ("dfrei", 218, "u4"),
              ("delta_r_corr", 222, *rate_factor)]),
        (47, [("prn", almanac, "u6", 1, 119), ("provider", almanac + 6, "u5"),
              ("is_sender", almanac + 11, "u1"), ("semi_major_axis_m", almanac + 12, "u16", 650, 6_370_000),
              ("eccentricity", almanac + 28, "u8", 2**-8),
              ("inclination_rad", almanac + 36, "u13", pi / 2**13),
              ("perigee_rad", almanac + 49, "s14", pi / 2**13), ("node_rad", almanac + 63, "s14", pi / 2**13),
              ("node_rate_rad_s", almanac + 77, "s8", 1e-9),
              ("mean_anomaly_rad", almanac + 85, "s15", pi / 2**14), ("t0_s", almanac + 100, "u6", 1800),
              ("week_rollovers", 222, "u4")]),
        *((number, [("body", run(10, 27, 8), "u8")]) for number in (42, 62)),
        (63, []),
    ]
# fmt: on


def random_counts(rng, kind, shape):
    if kind[0] == "=":
        return np.full((MESSAGES, *shape), int(kind[1]))
    size = 2 ** int(kind[1:])
    lowest = -size // 2 if kind[0] == "s" else 0
    counts = rng.integers(lowest, lowest + size, (MESSAGES, *shape))
    counts[0], counts[1] = lowest, lowest + size - 1
    return counts


def packed(preamble, message_type, table, counts):
    bits = bitstring.BitArray(preamble + bitstring.pack("uint:6", message_type))
    bits.append("0b" + "0" * (226 - len(bits)))
    for name, starts, kind, *_ in table:
        token = {"u": f"uint:{kind[1:]}", "s": f"int:{kind[1:]}", "=": "uint:1"}[kind[0]]
        for start, count in zip(np.ravel(starts).tolist(), np.ravel(counts[name]).tolist(), strict=True):
            value = bitstring.pack(token, count)
            bits[start : start + len(value)] = value
    remainder = int.from_bytes(bits.tobytes()) >> 6 << 24  # long division by the CRC's generator
    while remainder >> 24:
        remainder ^= 0x1864CFB << remainder.bit_length() - 25
    return (bits + bitstring.pack("uint:24", remainder)).tobytes()


def compare(service, preambles, encode, decode, message_type, table):
    rng = np.random.default_rng(message_type)
    counts = {name: random_counts(rng, kind, np.shape(starts)) for name, starts, kind, *_ in table}
    fields = {}
    for name, _, _, *scale in table:
        lsb, zero = [*scale, *[1, 0][len(scale) :]]
        fields[name] = zero + lsb * counts[name]
    expected = [
        packed(
            bitstring.Bits(preambles[t % len(preambles)]),
            message_type,
            table,
            {n: c[t] for n, c in counts.items()},
        )
        for t in range(MESSAGES)
    ]
    frames = np.broadcast_to(encode(message_type, fields), (MESSAGES, 32))
    sealed = MessageLog.sealed(range(MESSAGES), 120, frames, service)
    assert [frame.tobytes() for frame in sealed.frames] == expected
    decoded = decode(message_type, sealed.frames)
    for name, values in fields.items():
        sent = tuple(slice(size) for size in values.shape)
        np.testing.assert_allclose(decoded[name][sent], values, rtol=1e-14, err_msg=name)
    assert not any(decoded[name].any() for name in decoded.keys() - fields.keys())


@pytest.mark.parametrize(("message_type", "table"), L1, ids=[number for number, _ in L1])
def test_l1(message_type, table):
    compare(Service.L1, ["0x53", "0x9a", "0xc6"], l1.encode, l1.decode, message_type, table)


@pytest.mark.parametrize("edition", Edition)
@pytest.mark.parametrize("message_type", dict(l5_tables(Edition.FIRST)))
def test_l5(message_type, edition):
    coders = partial(l5.encode, edition=edition), partial(l5.decode, edition=edition)
    preambles = [f"0x{digit}" for digit in "5c693a"]
    compare(Service.L5, preambles, *coders, message_type, dict(l5_tables(edition))[message_type])


def test_no_layout_is_left_out():
    assert dict(L1).keys() == l1_layouts.LAYOUTS.keys()
    for edition in Edition:
        assert dict(l5_tables(edition)).keys() == l5_layouts.LAYOUTS[edition].keys()
