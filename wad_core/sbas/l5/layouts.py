"""The data bits of every L5 message type, in the order sent. Both directions read this."""

from math import pi

from wad_core.sbas.fields import COVARIANCE_FACTOR, Field, Layout, Repeat, Spare, each, signed
from wad_core.sbas.l5.edition import Edition
from wad_core.sbas.l5.indicators import NEW_DFREIS, SCALE_STEPS, TYPE_35_INDICES
from wad_core.sbas.l5.slots import INDICES, SLOTS, SlotSystem

NO_GEO = 119  # the `prn` of an empty almanac

_IODM, _IODG, _DFREI = Field("iodm", 2), Field("iodg", 2), Field("dfrei", 4)
_PRN, _PROVIDER = Field("prn", 6, offset=NO_GEO), Field("provider", 5)
_EARTH_RADIUS_M = 6_370_000
_UNREAD = (each(27, Field("body", 8)),)

_CORRECTION = (
    Field("iodn", 10),
    each(3, signed("delta_ecef_m", 11, 0.0625)),
    signed("delta_clock_m", 12, 0.03125),
    each(3, signed("delta_rate_m_s", 8, 2**-11)),
    signed("delta_clock_rate_m_s", 9, 2**-12),
    Field("t0_s", 13, 16),  # t_D, a time of day
    *COVARIANCE_FACTOR,
    _DFREI,
)
_CONSTELLATION_DEGRADATION = (
    Field("i_corr_s", 5, 6, offset=30),
    Field("c_corr_m", 8, 0.01),
    Field("r_corr_m_s", 8, 0.0002),
)
_DEGRADATION = (
    Field("i_valid_s", 6, 6, offset=30),
    Field("i_valid_geo_s", 6, 6, offset=30),
    Field("c_er_m", 6, 0.5),
    Field("c_covariance", 7, 0.1),
    Repeat(len(SlotSystem), _CONSTELLATION_DEGRADATION),
    each(SCALE_STEPS, Field("scale_codes", 4)),
    Field("time_reference", 3),
)
_GEO_EPHEMERIS_1 = (
    _PRN,
    _IODG,
    _PROVIDER,
    signed("cuc_rad", 19, pi * 2**-19 * 1e-4),
    signed("cus_rad", 19, pi * 2**-19 * 1e-4),
    signed("inclination_rate_rad_s", 22, 7 / 6 * pi * 2**-21 * 1e-6),
    signed("perigee_rad", 34, pi * 2**-33),
    signed("node_rad", 34, pi * 2**-33),
    signed("mean_anomaly_rad", 34, pi * 2**-33),
    signed("clock_m", 25, 0.02),
    signed("clock_rate_m_s", 16, 4e-5),
)
_GEO_EPHEMERIS_2 = (
    _IODG,
    Field("inclination_rad", 33, pi * 2**-33),
    Field("eccentricity", 30, 2**-30),
    Field("semi_major_axis_m", 31, 0.02, offset=_EARTH_RADIUS_M),
    Field("t0_s", 13, 16),
    *COVARIANCE_FACTOR,
    _DFREI,
)
_GEO_ALMANAC = (
    _PRN,
    _PROVIDER,
    Field("is_sender", 1),
    Field("semi_major_axis_m", 16, 650, offset=_EARTH_RADIUS_M),
    Field("eccentricity", 8, 2**-8),
    Field("inclination_rad", 13, pi * 2**-13),
    signed("perigee_rad", 14, pi * 2**-13),
    signed("node_rad", 14, pi * 2**-13),
    signed("node_rate_rad_s", 8, 1e-9),
    signed("mean_anomaly_rad", 15, pi * 2**-14),
    Field("t0_s", 6, 1800),
)

_BOTH_EDITIONS: dict[int, Layout] = {
    0: (each(53, Field("body", 4)), Field("content", 2), _IODM),  # all zero, except in test mode
    31: (each(SLOTS, Field("slot_mask", 1)), _IODM),
    34: (each(INDICES, Field("dfreci", 2)), each(NEW_DFREIS, _DFREI), Spare(2), _IODM),
    35: (each(TYPE_35_INDICES, _DFREI), Spare(2), _IODM),
    36: (each(INDICES - TYPE_35_INDICES, _DFREI), Spare(58), _IODM),
    39: _GEO_EPHEMERIS_1,
    42: _UNREAD,  # no known layout fits what is broadcast
    47: (Repeat(2, _GEO_ALMANAC), Field("week_rollovers", 4)),
    62: _UNREAD,
    63: (Spare(216),),
}
_DELTA_R_CORR = Field("delta_r_corr", 4, 1 / 15)
_DELTA_R_CORR_A = Field("delta_r_corr", 3, 1 / 8, offset=1 / 8)

LAYOUTS: dict[Edition, dict[int, Layout]] = {
    Edition.FIRST: {
        **_BOTH_EDITIONS,
        32: (Field("slot", 8), *_CORRECTION, _DELTA_R_CORR),
        37: (*_DEGRADATION, Spare(2)),
        40: (*_GEO_EPHEMERIS_2, _DELTA_R_CORR),
    },
    Edition.A: {
        **_BOTH_EDITIONS,
        32: (Field("slot", 9), *_CORRECTION, _DELTA_R_CORR_A),
        37: (*_DEGRADATION, Field("equation_selector", 1), Spare(1)),
        40: (*_GEO_EPHEMERIS_2, _DELTA_R_CORR_A, Spare(1)),
    },
}

_TYPE_NAMES = {
    0: "do not use",
    31: "satellite mask",
    32: "correction and covariance",
    34: "integrity changes",
    35: "integrity, indices 1-53",
    36: "integrity, indices 54-92",
    37: "degradation and DFREI scale",
    39: "GEO ephemeris, part 1",
    40: "GEO ephemeris, part 2",
    42: "time offsets",
    47: "GEO almanacs",
    62: "internal test",
    63: "null",
}


def type_name(message_type: int) -> str:
    """What a type carries, in words."""
    return _TYPE_NAMES.get(message_type, "unknown")
