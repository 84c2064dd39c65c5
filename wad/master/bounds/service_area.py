"""The region in which the UDRE holds without δUDRE."""

import math

import numpy as np
from numpy.typing import ArrayLike

from wad.master.settings import BroadcastSettings
from wad_core.arrays import Bools, Floats, norm
from wad_core.gnss.frames import ecef_to_geodetic, enu_axes_at, geodetic_to_ecef

_RADIUS_M = 6_371e3
_SIDES = 16
_BEARINGS = 2 * np.pi * np.arange(_SIDES) / _SIDES
_NORMALS = np.column_stack([np.sin(_BEARINGS), np.cos(_BEARINGS)])


class ServiceArea:
    """The monitors' convex hull plus a margin, or a box of latitude and longitude.

    Type 27 can only name boxes, so with it the hull grows to the box of whole degrees around it.
    """

    def __init__(self, monitor_ecef_m: Floats, settings: BroadcastSettings) -> None:
        mean_m = monitor_ecef_m.mean(axis=0)
        self._axes = enu_axes_at(mean_m if norm(mean_m) > 1e6 else monitor_ecef_m[0])
        self._reach_m = (self._flatten(monitor_ecef_m) @ _NORMALS.T).max(axis=0) + settings.service_margin_m
        self.box_deg: tuple[int, int, int, int] | None = None  # south, north, west, and east above west
        if settings.service_area_deg is not None:
            self.box_deg = _whole_box(*settings.service_area_deg)
        elif settings.delta_udre_type == 27:
            self.box_deg = self._box_around_hull()
        self.points_ecef_m = self._hull_points() if self.box_deg is None else _box_points(*self.box_deg)

    def contains(self, lat_rad: ArrayLike, lon_rad: ArrayLike) -> Bools:
        """Whether each place lies in the area."""
        if self.box_deg is None:
            flat_m = self._flatten(geodetic_to_ecef(lat_rad, lon_rad, 0.0))
            return np.asarray((flat_m @ _NORMALS.T <= self._reach_m + 1).all(axis=-1))
        south, north, west, east = self.box_deg
        lat_deg = np.degrees(lat_rad)
        return np.asarray(
            (lat_deg >= south) & (lat_deg <= north) & ((np.degrees(lon_rad) - west) % 360 <= east - west)
        )

    def _flatten(self, ecef_m: Floats) -> Floats:
        """East and north in the azimuthal equidistant projection about the network's centre."""
        enu = (ecef_m / norm(ecef_m)[..., None]) @ self._axes.T
        level = np.maximum(np.hypot(enu[..., 0], enu[..., 1]), 1e-12)
        return np.asarray(enu[..., :2] * (_RADIUS_M * np.arctan2(level, enu[..., 2]) / level)[..., None])

    def _hull_points(self) -> Floats:
        """The corners, the middle, and the points half way between."""
        sides = np.stack([_NORMALS, np.roll(_NORMALS, 1, axis=0)], axis=1)
        reach_m = np.column_stack([self._reach_m, np.roll(self._reach_m, 1)])
        corners_m = np.linalg.solve(sides, reach_m[..., None])[..., 0]
        middle_m = corners_m.mean(axis=0)
        flat_m = np.vstack([corners_m, (corners_m + middle_m) / 2, middle_m])
        angle = norm(flat_m)[:, None] / _RADIUS_M
        unit = np.hstack([flat_m / _RADIUS_M * np.sinc(angle / np.pi), np.cos(angle)]) @ self._axes
        return geodetic_to_ecef(*ecef_to_geodetic(unit * _RADIUS_M)[:2], 0.0)

    def _box_around_hull(self) -> tuple[int, int, int, int]:
        centre_deg = round(math.degrees(math.atan2(self._axes[2, 1], self._axes[2, 0])))
        lat_deg, lon_deg = np.mgrid[-90:91, -180:181]
        inside = self.contains(np.radians(lat_deg), np.radians(lon_deg + centre_deg))
        corner_lat_deg, corner_lon_deg = np.degrees(ecef_to_geodetic(self._hull_points())[:2])
        lats = np.append(lat_deg[inside], corner_lat_deg)
        lons = np.append(lon_deg[inside], (corner_lon_deg - centre_deg + 180) % 360 - 180) + centre_deg
        return _whole_box(lats.min(), lats.max(), lons.min(), lons.max())


def _whole_box(south: float, north: float, west: float, east: float) -> tuple[int, int, int, int]:
    width = math.ceil((east - west) % 360 + west % 1) if abs(east - west) < 360 else 360
    first = (math.floor(west) + 180) % 360 - 180
    return math.floor(south), math.ceil(north), first, first + min(width, 360)


def _box_points(south: int, north: int, west: int, east: int) -> Floats:
    lon_deg = np.linspace(west, east, max(6, (east - west) // 15))
    lat_deg = np.linspace(south, north, max(6, (north - south) // 15))
    return geodetic_to_ecef(np.radians(lat_deg)[:, None], np.radians(lon_deg), 0.0).reshape(-1, 3)
