"""Protection levels of many L1 users at once, from the receiver's own parts."""

import numpy as np

from wad_core.arrays import Floats, take
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.gnss.frames import elevation, enu_axes, geodetic_to_ecef
from wad_core.gnss.orbits import line_of_sight, satellite_state
from wad_core.sbas.grid import N_POINTS, pierce_point
from wad_core.sbas.interpolation import interpolate
from wad_user.reasons import Reason
from wad_user.receiver import budget
from wad_user.receiver.corrections import delta_udre, flt_var_m2
from wad_user.receiver.protection import protection_levels, weighted_fit
from wad_user.settings import ReceiverSettings
from wad_user.store import MessageStore
from wad_user.store.satellite_rules import FLIGHT_S


def area_levels(
    store: MessageStore,
    ephemerides: Ephemerides,
    settings: ReceiverSettings,
    lat_rad: Floats,
    lon_rad: Floats,
    time_s: Floats,
) -> Floats:
    """Precision-approach HPL and VPL (2, epoch, place) on the ellipsoid, from all satellites in view."""
    place_m, to_enu = geodetic_to_ecef(lat_rad, lon_rad, 0.0), enu_axes(lat_rad, lon_rad).swapaxes(-1, -2)
    newest = ephemerides.newest(time_s)
    sat_ecef_m, _ = satellite_state(ephemerides, newest, time_s[:, None], FLIGHT_S)
    healthy = (newest != NONE) & np.append(ephemerides.health == 0, False)[newest]
    usable = healthy & (store.satellites(time_s, ephemerides).reason == Reason.USED)
    sat = np.argsort(~usable, axis=1, kind="stable")[:, : usable.sum(axis=1).max(initial=1)]
    held, grid = store.satellites(time_s, ephemerides, sat=sat), store.grid(time_s, np.arange(N_POINTS))

    levels_m = np.full((2, len(time_s), len(place_m)), np.inf)
    for epoch in np.flatnonzero(usable.any(axis=1)):
        now = take(held, [epoch])
        _, los_ecef = line_of_sight(sat_ecef_m[epoch, sat[epoch]], place_m[:, None])
        los_enu = los_ecef @ to_enu
        high = los_enu[..., 2] >= np.sin(np.radians(settings.elevation_mask_deg))
        seen = np.nonzero(high & usable[epoch, sat[epoch]])
        *pierce_rad, obliquity = pierce_point(lat_rad[seen[0]], lon_rad[seen[0]], los_enu[seen])
        cells = take(store.cells(time_s[[epoch]], pierce_rad[0][None], pierce_rad[1][None]), 0)
        _, uive_m2 = interpolate(cells, grid.delay_m[epoch][cells.points], grid.var_m2[epoch][cells.points])
        elevation_rad = elevation(los_enu[seen])
        var_m2 = np.full(high.shape, np.inf)
        var_m2[seen] = (
            flt_var_m2(now, delta_udre(now, los_ecef, lat_rad[:, None], lon_rad[:, None]))[seen]
            + obliquity**2 * uive_m2
            + budget.troposphere_var_m2(elevation_rad)
            + budget.air_var_m2(elevation_rad, settings)
        )
        levels_m[:, epoch] = protection_levels(weighted_fit(los_enu, var_m2))
    return levels_m
