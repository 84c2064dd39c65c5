"""Protection levels of many L1 users at once, from the receiver's own parts."""

import numpy as np

from wad_core.arrays import Floats, take
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.gnss.frames import enu_axes, geodetic_to_ecef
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
    place_m = geodetic_to_ecef(lat_rad, lon_rad, 0.0)
    to_enu = enu_axes(lat_rad, lon_rad).swapaxes(-1, -2)
    newest = ephemerides.newest(time_s)
    sat_ecef_m, _ = satellite_state(ephemerides, newest, time_s[:, None], FLIGHT_S)
    healthy = (newest != NONE) & np.append(ephemerides.health == 0, False)[newest]
    usable = healthy & (store.satellites(time_s, ephemerides).reason == Reason.USED)
    sat = np.argsort(~usable, axis=1, kind="stable")[:, : usable.sum(axis=1).max(initial=1)]
    held = store.satellites(time_s, ephemerides, sat=sat)
    grid = store.grid(time_s, np.arange(N_POINTS))

    levels_m = np.full((2, len(time_s), len(place_m)), np.inf)
    for epoch in np.flatnonzero(usable.any(axis=1)):
        # Lines of sight, as (place, satellite). Those that are `seen` lie on one axis from here on.
        _, los_ecef = line_of_sight(sat_ecef_m[epoch, sat[epoch]], place_m[:, None])
        los_enu = los_ecef @ to_enu
        above_mask = los_enu[..., 2] >= np.sin(np.radians(settings.elevation_mask_deg))
        seen = np.nonzero(above_mask & usable[epoch, sat[epoch]])
        place, _ = seen
        elevation_rad = np.arcsin(np.minimum(los_enu[seen][:, 2], 1))

        held_now = take(held, [epoch])
        delta = delta_udre(held_now, los_ecef, lat_rad[:, None], lon_rad[:, None])
        flt_m2 = flt_var_m2(held_now, delta)[seen]

        pierce_lat_rad, pierce_lon_rad, obliquity = pierce_point(
            lat_rad[place], lon_rad[place], los_enu[seen]
        )
        cells = take(store.cells(time_s[[epoch]], pierce_lat_rad[None], pierce_lon_rad[None]), 0)
        _, uive_m2 = interpolate(cells, grid.delay_m[epoch][cells.points], grid.var_m2[epoch][cells.points])
        uire_m2 = obliquity**2 * uive_m2

        air_m2 = budget.air_var_m2(elevation_rad, settings)
        var_m2 = np.full(above_mask.shape, np.inf)
        var_m2[seen] = budget.range_variance(flt_m2, uire_m2, air_m2, elevation_rad).total_m2
        levels_m[:, epoch] = protection_levels(weighted_fit(los_enu, var_m2))
    return levels_m
