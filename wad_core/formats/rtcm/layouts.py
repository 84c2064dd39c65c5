"""The layouts of the messages (RTCM 10403.2, section 3.5). The decoder and the encoder both read them."""

from collections.abc import Mapping
from dataclasses import dataclass

from wad_core.formats.rtcm.fields import DataField, Layout
from wad_core.gnss.satellites import System
from wad_core.gnss.signals import MILLISECOND_M, N_GPS

SEMICIRCLE_RAD = 3.1415926535898  # IS-GPS-200, 20.3.3.4.3


def _signed(name: str, bits: int, lsb: float) -> DataField:
    return DataField(name, bits, lsb, signed=True)


def _observed(name: str, bits: int, lsb: float) -> DataField:
    """A signed field whose most negative value means "invalid"."""
    return DataField(name, bits, lsb, signed=True, invalid=-(1 << bits - 1))


# Every message of observations opens so, but for GLONASS's 1009 to 1012, whose time has 27 bits.
OPENING = (
    DataField("type", 12),
    DataField("station", 12),
    DataField("of_week_ms", 30),
    DataField("more_follow", 1),
)
GLONASS_OPENING = (
    DataField("type", 12),
    DataField("station", 12),
    DataField("of_day_ms", 27),
    DataField("more_follow", 1),
)

# Multiple signal messages: the opening, this header, the mask of cells, the satellites, the cells.
MSM_SATELLITES, MSM_SIGNALS, MSM_MOST_CELLS = 64, 32, 64
MSM_HEADER = (
    DataField("iods", 3),
    DataField("reserved", 7),
    DataField("steering", 2),
    DataField("external_clock", 2),
    DataField("divergence_free", 1),
    DataField("smoothing", 3),
    DataField("satellite_mask", MSM_SATELLITES),
    DataField("signal_mask", MSM_SIGNALS),
)
_WHOLE = DataField("whole_m", 8, MILLISECOND_M, invalid=255)
FRACTION = DataField("fraction_m", 10, 2**-10 * MILLISECOND_M)
_RANGE = (_WHOLE, FRACTION)
_RANGE_AND_RATE = (_WHOLE, DataField("extended", 4), FRACTION, _observed("rate_m_s", 14, 1))
_FINE_RATE = _observed("rate_m_s", 15, 0.0001)
_CELL = (
    _observed("code_m", 15, 2**-24 * MILLISECOND_M),
    _observed("carrier_m", 22, 2**-29 * MILLISECOND_M),
    DataField("lock", 4),
    DataField("half_cycle", 1),
    DataField("snr_dbhz", 6, invalid=0),
)
_EXTENDED_CELL = (
    _observed("code_m", 20, 2**-29 * MILLISECOND_M),
    _observed("carrier_m", 24, 2**-31 * MILLISECOND_M),
    DataField("lock", 10),
    DataField("half_cycle", 1),
    DataField("snr_dbhz", 10, 2**-4, invalid=0),
)
MSM: Mapping[int, tuple[Layout, Layout]] = {  # a satellite's and a cell's fields, by the type's last digit
    4: (_RANGE, _CELL),
    5: (_RANGE_AND_RATE, (*_CELL, _FINE_RATE)),
    6: (_RANGE, _EXTENDED_CELL),
    7: (_RANGE_AND_RATE, (*_EXTENDED_CELL, _FINE_RATE)),
}

# Type 1004, GPS L1 and L2: the opening, this header, then satellite by satellite.
LEGACY = 1004
LEGACY_HEADER = (DataField("satellites", 5), DataField("divergence_free", 1), DataField("smoothing", 3))
LEGACY_RANGE = DataField("range_m", 24, 0.02)
LEGACY_NO_CODE = 0x80000  # as the range's count; the other fields are still reckoned from that range
LEGACY_SATELLITE = (
    DataField("prn", 6),
    DataField("l1_signal", 1),
    LEGACY_RANGE,
    _observed("l1_carrier_m", 20, 0.0005),
    DataField("l1_lock", 7),
    DataField("whole_m", 8, MILLISECOND_M),
    DataField("l1_snr_dbhz", 8, 0.25, invalid=0),
    DataField("l2_signal", 2),
    _observed("l2_code_m", 14, 0.02),
    _observed("l2_carrier_m", 20, 0.0005),
    DataField("l2_lock", 7),
    DataField("l2_snr_dbhz", 8, 0.25, invalid=0),
)
LEGACY_SIGNALS = {"l1": ("1C", "1P"), "l2": ("2X", "2P", "2W", "2W")}  # by the signal field

_ANTENNA = (
    DataField("type", 12),
    DataField("station", 12),
    DataField("itrf_year", 6),
    DataField("gps", 1),
    DataField("glonass", 1),
    DataField("galileo", 1),
    DataField("virtual", 1),
    _signed("x_m", 38, 0.0001),
    DataField("single_oscillator", 1),
    DataField("reserved", 1),
    _signed("y_m", 38, 0.0001),
    DataField("quarter_cycle", 2),
    _signed("z_m", 38, 0.0001),
)
POSITIONS: Mapping[int, Layout] = {1005: _ANTENNA, 1006: (*_ANTENNA, DataField("height_m", 16, 0.0001))}


def _orbit(toe: DataField) -> Layout:
    """The Keplerian terms, which GPS and Galileo send alike. Scales are those of IS-GPS-200, Table 20-III."""
    return (
        _signed("crs_m", 16, 2**-5),
        _signed("delta_n_rad_s", 16, 2**-43 * SEMICIRCLE_RAD),
        _signed("m0_rad", 32, 2**-31 * SEMICIRCLE_RAD),
        _signed("cuc_rad", 16, 2**-29),
        DataField("eccentricity", 32, 2**-33),
        _signed("cus_rad", 16, 2**-29),
        DataField("sqrt_a", 32, 2**-19),
        toe,
        _signed("cic_rad", 16, 2**-29),
        _signed("omega0_rad", 32, 2**-31 * SEMICIRCLE_RAD),
        _signed("cis_rad", 16, 2**-29),
        _signed("i0_rad", 32, 2**-31 * SEMICIRCLE_RAD),
        _signed("crc_m", 16, 2**-5),
        _signed("omega_rad", 32, 2**-31 * SEMICIRCLE_RAD),
        _signed("omega_dot_rad_s", 24, 2**-43 * SEMICIRCLE_RAD),
    )


_GPS_EPHEMERIS = (
    DataField("type", 12),
    DataField("prn", 6),
    DataField("week", 10),
    DataField("ura_index", 4),
    DataField("l2_codes", 2),
    _signed("i_dot_rad_s", 14, 2**-43 * SEMICIRCLE_RAD),
    DataField("iode", 8),
    DataField("toc_s", 16, 16),
    _signed("af2_s_s2", 8, 2**-55),
    _signed("af1_s_s", 16, 2**-43),
    _signed("af0_s", 22, 2**-31),
    DataField("iodc", 10),
    *_orbit(DataField("toe_s", 16, 16)),
    _signed("tgd_s", 8, 2**-31),
    DataField("health", 6),
    DataField("l2_flag", 1),
    DataField("long_fit", 1),
)


@dataclass(frozen=True)
class SystemMessages:
    """What differs between the systems."""

    satellites: int  # higher PRNs are passed over
    msm_base: int  # MSM n has the type msm_base + n
    signals: Mapping[int, str]  # RINEX's band and tracking mode, by place in the signal mask from 1
    ephemeris_type: int
    ephemeris: Layout
    first_week: int  # the GPS week in which the ephemeris's week field was 0
    weeks: int  # after which that field starts again


SYSTEMS: Mapping[System, SystemMessages] = {
    System.GPS: SystemMessages(
        satellites=N_GPS,
        msm_base=1070,
        signals=(
            {2: "1C", 3: "1P", 4: "1W", 30: "1S", 31: "1L", 32: "1X"}
            | {8: "2C", 9: "2P", 10: "2W", 15: "2S", 16: "2L", 17: "2X"}
            | {22: "5I", 23: "5Q", 24: "5X"}
        ),
        ephemeris_type=1019,
        ephemeris=_GPS_EPHEMERIS,
        first_week=0,
        weeks=1024,
    ),
}

EPHEMERIDES = {each.ephemeris_type: system for system, each in SYSTEMS.items()}
# The observations that are read. Of a system's types, a higher one is the better.
OBSERVATIONS = {LEGACY: System.GPS} | {
    each.msm_base + kind: system for system, each in SYSTEMS.items() for kind in MSM
}
# Observations that lack the whole milliseconds of the range or, as 1002 does, a second band.
REFUSED = {number: f"type {number}" for number in (1001, 1002, 1003)} | {
    each.msm_base + kind: f"MSM{kind} (type {each.msm_base + kind})"
    for each in SYSTEMS.values()
    for kind in (1, 2, 3)
}
# The observations of any system, since each may be the last of an epoch.
OPENINGS: Mapping[int, Layout] = (
    dict.fromkeys(range(1001, 1005), OPENING)
    | dict.fromkeys(range(1009, 1013), GLONASS_OPENING)
    | {base + kind: OPENING for base in range(1070, 1140, 10) for kind in range(1, 8)}
)
