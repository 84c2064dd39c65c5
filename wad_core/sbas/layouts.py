"""The data bits of every L1 message type (DO-229D A.4.4), in the order sent. Both directions read this."""

from wad_core.sbas.fields import COVARIANCE_FACTOR, Choice, Field, Layout, Repeat, Spare, each, signed
from wad_core.sbas.indicators import BLOCK_POINTS, BLOCK_SLOTS, SLOTS

__all__ = ["LAYOUTS", "Choice", "Field", "Layout", "Repeat", "Spare", "type_name"]

_IODP, _IODF, _IODI = Field("iodp", 2), Field("iodf", 2), Field("iodi", 2)
_FAST, _UDREI = signed("fast_m", 12, 0.125), Field("udrei", 4)
_SLOT, _BAND, _T0 = Field("slot", 6), Field("band", 4), Field("t0_s", 13, 16)


def _long_term(satellites: int, position_bits: int, clock_bits: int) -> Repeat:
    position = each(3, signed("delta_ecef_m", position_bits, 0.125))
    return each(satellites, _SLOT, Field("iode", 8), position, signed("delta_af0_s", clock_bits, 2**-31))


_LONG_TERM_IODP = Field("long_term_iodp", 2)
_RATES = (each(3, signed("delta_rate_m_s", 8, 2**-11)), signed("delta_af1_s_s", 8, 2**-39), _T0)
_HALF_MESSAGE = Choice(
    Field("velocity_code", 1),
    ((_long_term(2, 9, 10), _LONG_TERM_IODP, Spare(1)), (_long_term(1, 11, 11), *_RATES, _LONG_TERM_IODP)),
)
_FAST_CORRECTIONS = (_IODF, _IODP, each(BLOCK_SLOTS, _FAST), each(BLOCK_SLOTS, _UDREI))

_GEO_EPHEMERIS = (
    Field("issue", 8),  # reserved now, but some providers still count in it
    _T0,
    Field("ura", 4),
    signed("x_m", 30, 0.08),
    signed("y_m", 30, 0.08),
    signed("z_m", 25, 0.4),
    signed("vx_m_s", 17, 0.000625),
    signed("vy_m_s", 17, 0.000625),
    signed("vz_m_s", 18, 0.004),
    signed("ax_m_s2", 10, 0.0000125),
    signed("ay_m_s2", 10, 0.0000125),
    signed("az_m_s2", 10, 0.0000625),
    signed("af0_s", 12, 2**-31),
    signed("af1_s_s", 8, 2**-40),
)
_DEGRADATION = (
    Field("b_rrc_m", 10, 0.002),
    Field("c_ltc_lsb_m", 10, 0.002),
    Field("c_ltc_v1_m_s", 10, 0.00005),
    Field("i_ltc_v1_s", 9),
    Field("c_ltc_v0_m", 10, 0.002),
    Field("i_ltc_v0_s", 9),
    Field("c_geo_lsb_m", 10, 0.0005),
    Field("c_geo_v_m_s", 10, 0.00005),
    Field("i_geo_s", 9),
    Field("c_er_m", 6, 0.5),
    Field("c_iono_step_m", 10, 0.001),
    Field("i_iono_s", 9),
    Field("c_iono_ramp_m_s", 10, 0.000005),
    Field("rss_udre", 1),
    Field("rss_iono", 1),
    Field("c_covariance", 7, 0.1),
    Spare(81),
)
_NETWORK_TIME = (
    signed("a1_s_s", 24, 2**-50),
    signed("a0_s", 32, 2**-30),
    Field("t0t_s", 8, 4096),
    Field("week_t", 8),
    signed("leap_s", 8),
    Field("week_lsf", 8),
    Field("day_lsf", 8),
    signed("leap_future_s", 8),
    Field("utc_id", 3),
    Field("time_of_week_s", 20),
    Field("week", 10),
    Field("glonass", 1),
    each(74, Field("glonass_offset", 1)),  # as bits: sources differ on their layout
)
_GEO_ALMANAC = (
    Field("data_id", 2),
    Field("prn", 8),
    Field("provider", 4),
    Field("status", 4),
    signed("x_m", 15, 2600),
    signed("y_m", 15, 2600),
    signed("z_m", 9, 26_000),
    signed("vx_m_s", 3, 10),
    signed("vy_m_s", 3, 10),
    signed("vz_m_s", 4, 60),
)
_REGION = (
    signed("lat1_deg", 8),
    signed("lon1_deg", 9),
    signed("lat2_deg", 8),
    signed("lon2_deg", 9),
    Field("quadrangle", 1),
)
_SERVICE = (
    Field("iods", 3),
    Field("last_message", 3),  # this and the next count from 0
    Field("message", 3),
    Field("n_regions", 3),
    Field("priority", 2),
    Field("inside", 4),
    Field("outside", 4),
    Repeat(5, _REGION),
    Spare(15),
)
_COVARIANCE = (_SLOT, *COVARIANCE_FACTOR)
_GRID_DELAY = (Field("delay_m", 9, 0.125), Field("givei", 4))

LAYOUTS: dict[int, Layout] = {
    0: _FAST_CORRECTIONS,  # all zero, or in test mode the content of type 2
    1: (each(210, Field("prn_mask", 1)), _IODP),
    **dict.fromkeys((2, 3, 4, 5), _FAST_CORRECTIONS),
    6: (each(4, _IODF), each(SLOTS, _UDREI)),
    7: (Field("latency_s", 4), _IODP, Spare(2), each(SLOTS, Field("ai", 4))),
    9: _GEO_EPHEMERIS,
    10: _DEGRADATION,
    12: _NETWORK_TIME,
    17: (Repeat(3, _GEO_ALMANAC), Field("t0_s", 11, 64)),
    18: (Field("n_bands", 4), _BAND, _IODI, each(201, Field("igp_mask", 1)), Spare(1)),
    24: (
        each(6, _FAST),
        each(6, _UDREI),
        _IODP,
        Field("block", 2),
        _IODF,
        Spare(4),
        each(1, _HALF_MESSAGE),
    ),
    25: (each(2, _HALF_MESSAGE),),
    26: (_BAND, Field("block", 4), Repeat(BLOCK_POINTS, _GRID_DELAY), _IODI, Spare(7)),
    27: _SERVICE,
    28: (_IODP, Repeat(2, _COVARIANCE)),
    62: (Spare(212),),
    63: (Spare(212),),
}

_TYPE_NAMES = {
    0: "do not use",
    1: "PRN mask",
    **dict.fromkeys((2, 3, 4, 5), "fast corrections"),
    6: "integrity",
    7: "fast degradation",
    9: "GEO ephemeris",
    10: "degradation parameters",
    12: "network time",
    17: "GEO almanacs",
    18: "grid mask",
    24: "fast and long-term corrections",
    25: "long-term corrections",
    26: "grid delays",
    27: "service regions",
    28: "clock-ephemeris covariance",
    62: "internal test",
    63: "null",
}


def type_name(message_type: int) -> str:
    """What a type carries, in words."""
    return _TYPE_NAMES.get(message_type, "unknown")
