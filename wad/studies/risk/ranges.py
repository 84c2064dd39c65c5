"""Broadcast sigma, actual sigma and bias of one range, in every condition: equations (8) to (10)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wad.studies.risk.inputs import Geo, IndexedOverbound, RiskInputs, Source
from wad_core.arrays import Floats, Ints, dot
from wad_core.errors import InputError
from wad_core.gnss.frames import elevation
from wad_core.gnss.orbits import line_of_sight
from wad_core.sbas.covariance import delta_udre
from wad_core.sbas.geo import geo_ecef_m
from wad_core.sbas.grid import obliquity
from wad_core.sbas.indicators import GIVE_VAR_M2, UDRE_VAR_M2
from wad_user.receiver.budget import air_var_m2, troposphere_var_m2
from wad_user.settings import ReceiverSettings

_MASK_DEG = 5.0
_FOOTPRINT_STEP_DEG = 1.0


@dataclass(frozen=True)
class Ranges:
    """The range to one kind of satellite. Lengths are (UDREI, GIVEI, place)."""

    name: str
    count: int  # of such satellites in view
    udrei: Ints
    givei: Ints
    elevation_rad: Floats  # (place,)
    broadcast_m: Floats  # σ_B
    actual_m: Floats  # σ_a
    bias_m: Floats  # μ
    nominal_bias_m: float  # the part of μ that is Bias_nom


def all_ranges(
    inputs: RiskInputs, give: Sequence[IndexedOverbound], receiver: ReceiverSettings
) -> list[Ranges]:
    """GPS at every degree of elevation, then each GEO at every degree of the footprint."""

    def ranges(name: str, count: int, source: Source, elevation_rad: Floats, delta: Floats | float) -> Ranges:
        udrei, udre_sigma, udre_mean = (column[:, None, None] for column in _columns(source.udre))
        givei, give_sigma, give_mean = (column[:, None] for column in _columns(give))
        terms = (  # the user's variance, and the actual sigma and mean over its root
            (UDRE_VAR_M2[udrei.astype(int)] * delta**2, udre_sigma, udre_mean),
            (GIVE_VAR_M2[givei.astype(int)] * obliquity(elevation_rad) ** 2, give_sigma, give_mean),
            (troposphere_var_m2(elevation_rad), inputs.troposphere.sigma, inputs.troposphere.mean),
            (air_var_m2(elevation_rad, receiver), inputs.airborne.sigma, inputs.airborne.mean),
        )
        return Ranges(
            name,
            count,
            udrei.ravel().astype(int),
            givei.ravel().astype(int),
            elevation_rad,
            np.sqrt(sum(var_m2 for var_m2, _, _ in terms)),
            np.sqrt(sum(var_m2 * sigma**2 for var_m2, sigma, _ in terms)),
            np.asarray(sum(np.sqrt(var_m2) * np.abs(mean) for var_m2, _, mean in terms)) + source.bias_m,
            source.bias_m,
        )

    gps = ranges("GPS", inputs.gps.in_view, inputs.gps, np.radians(np.arange(_MASK_DEG, 91)), 1.0)
    return [gps, *(ranges(geo.name, 1, geo, *_footprint(geo, inputs)) for geo in inputs.geos)]


def _columns(rows: Sequence[IndexedOverbound]) -> Floats:
    return np.array(sorted((row.index, row.sigma, row.mean) for row in rows)).T


def _footprint(geo: Geo, inputs: RiskInputs) -> tuple[Floats, Floats | float]:
    """Elevation and δUDRE at each place that sees the GEO."""
    users = inputs.footprint.grid(_FOOTPRINT_STEP_DEG).places
    _, los_ecef = line_of_sight(geo_ecef_m(geo.lon_deg), users.ecef_m)
    los_enu = dot(los_ecef[..., None, :], users.axes)
    elevation_rad = elevation(los_enu)
    seen = elevation_rad >= np.radians(_MASK_DEG)
    if not seen.any():
        raise InputError(
            f"no place in the footprint sees {geo.name} at longitude {geo.lon_deg:g}. "
            "Correct its lon_deg (west is negative), or the footprint."
        )
    return elevation_rad[seen], delta_udre(np.array(geo.type_28), los_ecef[seen]) if geo.type_28 else 1.0
