"""Plain GPS: the broadcast ionosphere, and the position without any SBAS message."""

import numpy as np

from wad_core.arrays import Bools, Floats, Ints
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.klobuchar import klobuchar
from wad_core.sbas.grid import obliquity
from wad_user.receiver import budget
from wad_user.receiver.model import RangeModel
from wad_user.receiver.position import Fix, TrialGeometry, converge, look, rough_position, solve
from wad_user.receiver.protection import weighted_fit

_NO_TERMS = (0.0,) * 8


def has_klobuchar_terms(ephemerides: Ephemerides) -> bool:
    """Whether the navigation data hold the broadcast ionosphere. Amplitudes that are all zero are none."""
    return ephemerides.klobuchar is not None and any(ephemerides.klobuchar[:4])


def broadcast_ionosphere(ephemerides: Ephemerides, sight: TrialGeometry) -> tuple[Floats, Floats]:
    """Klobuchar's slant delay and its variance; the delay is zero if the navigation data lack his terms."""
    place = sight.time_s[:, None], sight.lat_rad, sight.lon_rad
    delay_m, magnetic_rad = klobuchar(
        ephemerides.klobuchar or _NO_TERMS, *place, sight.elevation_rad, sight.azimuth_rad
    )
    var_m2 = budget.klobuchar_var_m2(delay_m, obliquity(sight.elevation_rad), magnetic_rad)
    return delay_m * has_klobuchar_terms(ephemerides), var_m2


def standalone_position(
    ephemerides: Ephemerides,
    model: RangeModel,
    time_s: Floats,
    sat_ecef_m: Floats,
    range_m: Floats,
    ura_m: Floats,
    usable: Bools,
) -> tuple[Floats, Ints]:
    """Position (epoch, 3) and satellite count, from ranges corrected for the broadcast clock."""
    used = usable.copy()

    def attempt(start_ecef_m: Floats) -> Fix:
        sight = look(time_s, start_ecef_m, sat_ecef_m)
        used[:] = usable & (sight.elevation_rad >= np.radians(model.settings.elevation_mask_deg))
        delay_m, iono_var_m2 = (
            (0.0, 0.0) if model.ionosphere_free else broadcast_ionosphere(ephemerides, sight)
        )
        own_m2 = budget.troposphere_var_m2(sight.elevation_rad) + model.air_var_m2(sight.elevation_rad)
        fit = weighted_fit(sight.los_enu, np.where(used, ura_m**2 + iono_var_m2 + own_m2, np.inf))
        return solve(sight, fit, range_m - delay_m)

    fix, unconverged = converge(rough_position(sat_ecef_m, range_m, usable), attempt)
    return np.where(unconverged[:, None], np.nan, fix.ecef_m), used.sum(axis=1)
