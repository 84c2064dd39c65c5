"""WGS-84 coordinates: Earth-fixed (ECEF), geodetic, and local east-north-up (ENU)."""

import numpy as np
from numpy.typing import ArrayLike

from wad_core.arrays import Floats

SEMI_MAJOR_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_E2 = _FLATTENING * (2 - _FLATTENING)


def geodetic_to_ecef(lat_rad: ArrayLike, lon_rad: ArrayLike, height_m: ArrayLike) -> Floats:
    """ECEF position, shape (..., 3)."""
    lat, lon, height = np.broadcast_arrays(lat_rad, lon_rad, height_m)
    normal_m = SEMI_MAJOR_M / np.sqrt(1 - _E2 * np.sin(lat) ** 2)
    axial_m = (normal_m + height) * np.cos(lat)
    z_m = (normal_m * (1 - _E2) + height) * np.sin(lat)
    return np.stack([axial_m * np.cos(lon), axial_m * np.sin(lon), z_m], axis=-1)


def ecef_to_geodetic(ecef_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Latitude, longitude (rad) and ellipsoidal height (m), by Bowring's formula; defined at the poles."""
    x_m, y_m, z_m = ecef_m[..., 0], ecef_m[..., 1], ecef_m[..., 2]
    axial_m = np.hypot(x_m, y_m)
    minor_m = SEMI_MAJOR_M * (1 - _FLATTENING)
    reduced = np.arctan2(z_m * SEMI_MAJOR_M, axial_m * minor_m)
    lat = np.arctan2(
        z_m + _E2 / (1 - _E2) * minor_m * np.sin(reduced) ** 3,
        axial_m - _E2 * SEMI_MAJOR_M * np.cos(reduced) ** 3,
    )
    height_m = axial_m * np.cos(lat) + z_m * np.sin(lat) - SEMI_MAJOR_M * np.sqrt(1 - _E2 * np.sin(lat) ** 2)
    return lat, np.arctan2(y_m, x_m), height_m


def enu_axes(lat_rad: ArrayLike, lon_rad: ArrayLike) -> Floats:
    """Rows east, north and up in ECEF, shape (..., 3, 3): `axes @ ecef` is ENU, `enu @ axes` is ECEF."""
    lat, lon = np.broadcast_arrays(lat_rad, lon_rad)
    sin_lat, cos_lat, sin_lon, cos_lon = np.sin(lat), np.cos(lat), np.sin(lon), np.cos(lon)
    east = np.stack([-sin_lon, cos_lon, np.zeros_like(sin_lon)], axis=-1)
    north = np.stack([-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat], axis=-1)
    up = np.stack([cos_lat * cos_lon, cos_lat * sin_lon, sin_lat], axis=-1)
    return np.stack([east, north, up], axis=-2)


def enu_axes_at(ecef_m: Floats) -> Floats:
    """`enu_axes` at an ECEF position."""
    lat_rad, lon_rad, _ = ecef_to_geodetic(ecef_m)
    return enu_axes(lat_rad, lon_rad)


def elevation(los_enu: Floats) -> Floats:
    """Elevation in radians of unit vectors (..., 3)."""
    elevation_rad: Floats = np.arcsin(np.clip(los_enu[..., 2], -1, 1))
    return elevation_rad


def elevation_azimuth(los_enu: Floats) -> tuple[Floats, Floats]:
    """Elevation, and azimuth clockwise from north, in radians, of unit vectors (..., 3)."""
    return elevation(los_enu), np.arctan2(los_enu[..., 0], los_enu[..., 1])
