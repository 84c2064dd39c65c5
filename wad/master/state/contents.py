"""The saved quantities. Their names, units and shapes are the file format: see docs/saved-state.md.

A change of any of them needs a new `VERSION`, and a reader for the old one.
"""

# ruff: noqa: RUF009  (these calls make fields, not defaults)

from dataclasses import dataclass, field
from typing import Any

from wad_core.arrays import Bools, Floats, Ints

VERSION = 1


@dataclass(frozen=True)
class Form:
    """What a quantity must look like."""

    axes: tuple[str | int, ...]  # lengths, or names that stand for one length throughout a state
    kind: type
    least: float
    most: float
    definite: bool  # symmetric and positive semi-definite in its last two axes


def _array(
    *axes: str | int, kind: type = float, least: float = -1e15, most: float = 1e15, definite: bool = False
) -> Any:
    return field(metadata={"form": Form(axes, kind, least, most, definite)})


def _time() -> Any:
    """GPS seconds."""
    return _array(least=0, most=8e9)


def _metres(*axes: str | int) -> Any:
    return _array(*axes, least=-1e9, most=1e9)


@dataclass(frozen=True)
class SavedBiases:
    """In metres of L1 delay. The axis "bias" is the satellites, the stations, and the two layers."""

    updated_s: float = _time()
    bias_m: Floats = _metres("bias")
    cov_m2: Floats = _array("bias", "bias", definite=True)
    unknown: Bools = _array("bias", kind=bool)
    doubt_m2: Floats = _array("bias", least=0)
    changed_for_s: Floats = _array("bias", least=0)
    seen: Bools = _array("satellite", kind=bool)
    tgd_m: Floats = _metres("satellite")
    least_delay_m: Floats = _metres("station")


@dataclass(frozen=True)
class SavedOrbitFilter:
    """The axis "orbit" is radial, along track, cross track and clock by satellite, then the zenith delays."""

    updated_s: float = _time()
    error_m: Floats = _metres("orbit")
    cov_m2: Floats = _array("orbit", "orbit", definite=True)
    axes_ecef: Floats = _array("satellite", 3, 3, least=-1.001, most=1.001)


@dataclass(frozen=True)
class SavedOrbitEvidence:
    """What the ranges have shown of each satellite's chain of ephemerides, in four modes of error."""

    updated_s: float = _time()
    chain: Ints = _array("satellite", kind=int, least=-2)
    verified: Bools = _array("satellite", kind=bool)
    normal_per_m2: Floats = _array("satellite", 4, 4, definite=True)
    right_side_per_m: Floats = _array("satellite", 4)


@dataclass(frozen=True)
class SavedOrbits:
    """Clocks and orbits. 4-vectors are position in ECEF, and clock."""

    filter: SavedOrbitFilter
    evidence: SavedOrbitEvidence
    long_term_m: Floats = _metres("satellite", 4)
    ephemeris_steps_m: Floats = _metres("satellite", 4)  # since the filter's update


@dataclass(frozen=True)
class SavedElements:
    """The ephemerides as broadcast (IS-GPS-200, 20.3.3.3 and 20.3.3.4)."""

    prn: Ints = _array("ephemeris", kind=int, least=1, most=32)
    iode: Ints = _array("ephemeris", kind=int)
    iodc: Ints = _array("ephemeris", kind=int)
    health: Ints = _array("ephemeris", kind=int)
    transmit_s: Floats = _array("ephemeris", least=0, most=8e9)
    toc_s: Floats = _array("ephemeris", least=0, most=8e9)
    toe_s: Floats = _array("ephemeris", least=0, most=8e9)
    fit_s: Floats = _array("ephemeris", least=0)
    ura_m: Floats = _array("ephemeris")
    tgd_s: Floats = _array("ephemeris", least=-1, most=1)
    af0_s: Floats = _array("ephemeris", least=-1, most=1)
    af1_s_s: Floats = _array("ephemeris", least=-1, most=1)
    af2_s_s2: Floats = _array("ephemeris", least=-1, most=1)
    sqrt_a: Floats = _array("ephemeris", least=1, most=1e5)
    eccentricity: Floats = _array("ephemeris", least=0, most=0.99)
    m0_rad: Floats = _array("ephemeris")
    delta_n_rad_s: Floats = _array("ephemeris")
    omega_rad: Floats = _array("ephemeris")
    omega0_rad: Floats = _array("ephemeris")
    omega_dot_rad_s: Floats = _array("ephemeris")
    i0_rad: Floats = _array("ephemeris")
    i_dot_rad_s: Floats = _array("ephemeris")
    cuc_rad: Floats = _array("ephemeris")
    cus_rad: Floats = _array("ephemeris")
    crc_m: Floats = _metres("ephemeris")
    crs_m: Floats = _metres("ephemeris")
    cic_rad: Floats = _array("ephemeris")
    cis_rad: Floats = _array("ephemeris")


@dataclass(frozen=True)
class SavedVerdicts:
    """On each ephemeris. A row is a place on the axis "ephemeris", or -1 for none."""

    next_serial: int = _array(kind=int, least=0)
    serial: Ints = _array("ephemeris", kind=int, least=0)
    chain: Ints = _array("ephemeris", kind=int, least=0)  # the serial of the first in its chain
    rejected_by_m: Floats = _array("ephemeris", least=0)
    last_row: Ints = _array("satellite", kind=int, least=-1)
    good_row: Ints = _array("satellite", kind=int, least=-1)
    distrust_until_s: Floats = _array("satellite", least=0)


@dataclass(frozen=True)
class SavedEphemerides:
    """Those that had been transmitted, and are still of use."""

    elements: SavedElements
    verdicts: SavedVerdicts
    selected_row: Ints = _array("satellite", kind=int, least=-1)


@dataclass(frozen=True)
class SavedCoordinates:
    """Normal equations. The axis "offset" is x, y, z and zenith delay by station."""

    samples: int = _array(kind=int, least=0)
    normal_per_m2: Floats = _array("offset", "offset", definite=True)
    right_side_per_m: Floats = _array("offset")


@dataclass(frozen=True)
class SavedHolds:
    """How much longer each is held at "don't use" or set aside, by the kind of event; 0 if it is not."""

    unhealthy_s: Floats = _array("satellite", least=0)
    bad_ephemeris_s: Floats = _array("satellite", least=0)
    clock_jump_s: Floats = _array("satellite", least=0)
    code_carrier_s: Floats = _array("satellite", least=0)
    out_of_range_s: Floats = _array("satellite", least=0)
    range_residuals_s: Floats = _array("satellite", least=0)
    station_bias_s: Floats = _array("station", least=0)
    station_residuals_s: Floats = _array("station", least=0)


@dataclass(frozen=True)
class SavedEstimator:
    """All but the grid."""

    biases: SavedBiases
    orbits: SavedOrbits
    ephemerides: SavedEphemerides
    coordinates: SavedCoordinates
    holds: SavedHolds


@dataclass(frozen=True)
class SavedActivity:
    """Kriging's memory of how disturbed the ionosphere has been."""

    updated_s: float = _time()
    variance_scale: float = _array(least=1)
    roughness: Floats = _array("grid_point", least=0)  # as a chi-square
    level_m: Floats = _metres("grid_point")


@dataclass(frozen=True)
class SavedState:
    """A master station after one of its epochs."""

    settings: dict[str, Any]  # those that the quantities depend on, as "table.name"
    estimator: SavedEstimator
    activity: SavedActivity | None  # None if kriging has not run
    epoch_s: float = _time()
    learned_for_s: float = _array(least=0)  # from its first epoch on, with the runs that it started from
    satellites: Any = _array("satellite", kind=str)
    stations: Any = _array("station", kind=str)
    marker_ecef_m: Floats = _metres("station", 3)
    grid_deg: Floats = _array("grid_point", 2, least=-360, most=360)  # latitude and longitude
