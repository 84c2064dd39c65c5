"""Ephemeris messages, to and from rows of `Ephemerides`."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from wad_core.formats.rtcm.fields import BitReader, BitWriter, Malformed
from wad_core.formats.rtcm.frames import type_of
from wad_core.formats.rtcm.layouts import EPHEMERIDES, SEMICIRCLE_RAD, SYSTEMS
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.satellites import System
from wad_core.gnss.time import WEEK_S

_COLUMNS = [field.name for field in fields(Ephemerides) if field.name != "klobuchar"]
_WHOLE = ("prn", "iode", "iodc", "health")
_ANGLES = ("m0_rad", "omega0_rad", "i0_rad", "omega_rad")
_LEAST_SQRT_A = 2530  # the Earth's surface
_FIT_S = (4 * 3600.0, 6 * 3600.0)  # by the flag: four hours, or more, which is at least six
_SENT_AHEAD_S = 2 * 3600  # a set goes on air so long before its toe
# By URA index (IS-GPS-200, 20.3.3.3.1.3): the nominal value, which RINEX has too, and the upper limit.
_URA_M = (2.0, 2.8, 4.0, 5.7, 8.0, 11.3, *(2.0**power for power in range(4, 14)))
_URA_LIMITS_M = (2.4, 3.4, 4.85, 6.85, 9.65, 13.65, *(24.0 * 2**power for power in range(9)))


def nearest(value: float, near: float, period: float) -> float:
    """The value, moved by whole periods to be nearest to another."""
    return value + period * round((near - value) / period)


def read_terms(payload: bytes) -> dict[str, float]:
    """The message's fields as they stand: times are of the week."""
    system = SYSTEMS[EPHEMERIDES[type_of(payload)]]
    terms = BitReader(payload).record(system.ephemeris)
    if not 1 <= terms["prn"] <= system.satellites:
        raise Malformed("there is no such satellite")
    if terms["sqrt_a"] <= _LEAST_SQRT_A or max(terms["toe_s"], terms["toc_s"]) >= WEEK_S:
        raise Malformed("the ephemeris is impossible")
    return terms


def stated_toe_s(terms: Mapping[str, float], near_s: float) -> float:
    """The toe in the week that the message states, within the 20 years or more around a time."""
    system = SYSTEMS[EPHEMERIDES[int(terms["type"])]]
    return nearest(
        (system.first_week + terms["week"]) * WEEK_S + terms["toe_s"], near_s, system.weeks * WEEK_S
    )


def has_sure_week(terms: Mapping[str, float]) -> bool:
    """Whether a set is sent in the week of its toe. Otherwise receivers differ in which week they state."""
    return terms["toe_s"] >= _SENT_AHEAD_S


def dated(terms: Mapping[str, float], near_s: float) -> dict[str, float]:
    """A row of `Ephemerides`, but for its transmission time. A set that is a week old stays so."""
    toe_s = stated_toe_s(terms, near_s)
    if not has_sure_week(terms) and near_s > toe_s + WEEK_S / 2:
        toe_s += WEEK_S
    return {
        **terms,
        "toe_s": toe_s,
        "toc_s": nearest(terms["toc_s"], toe_s, WEEK_S),
        "ura_m": _URA_M[int(terms["ura_index"])],
        "fit_s": _FIT_S[int(terms["long_fit"])],
    }


def as_ephemerides(rows: Sequence[Mapping[str, float]], transmit_s: float) -> Ephemerides:
    """Rows from `dated` that arrived together."""
    given = [{**row, "transmit_s": transmit_s} for row in rows]
    columns: dict[str, Any] = {
        name: np.array([row[name] for row in given], np.int64 if name in _WHOLE else float)
        for name in _COLUMNS
    }
    return Ephemerides(**columns)


def write_ephemeris(ephemerides: Ephemerides, row: int) -> bytes:
    """The payload of one set, with the week of its toe."""
    system = SYSTEMS[System.GPS]
    terms = {name: getattr(ephemerides, name)[row].item() for name in _COLUMNS}
    for field in system.ephemeris:
        if field.name in _ANGLES:  # into the field's range, which ends one count short of a semicircle
            turns = math.floor((terms[field.name] + field.lsb / 2) / (2 * SEMICIRCLE_RAD) + 0.5)
            terms[field.name] -= 2 * SEMICIRCLE_RAD * turns
    terms |= {
        "type": system.ephemeris_type,
        "week": (terms["toe_s"] // WEEK_S - system.first_week) % system.weeks,
        "toe_s": terms["toe_s"] % WEEK_S,
        "toc_s": terms["toc_s"] % WEEK_S,
        "health": terms["health"] if 0 <= terms["health"] < 64 else 63,
        "ura_index": bisect_left(_URA_LIMITS_M, terms["ura_m"]),
        "l2_codes": 1,  # the P code, as always
        "long_fit": terms["fit_s"] >= _FIT_S[1],
    }
    writer = BitWriter()
    writer.record(system.ephemeris, terms)
    return writer.payload()
