"""Which grid points a network broadcasts."""

import numpy as np

from wad.master.ionosphere.geometry import chord_m, half_cell_m, reach_m, unit_vectors
from wad.master.ionosphere.interface import GridPoints
from wad.master.ionosphere.settings import IonosphereSettings
from wad_core.arrays import Bools, Floats, Ints, norm
from wad_core.gnss.frames import ecef_to_geodetic
from wad_core.sbas.grid import (
    BANDS,
    N_POINTS,
    POINT_LAT_DEG,
    POINT_LON_DEG,
    SHELL_RADIUS_M,
    point_at,
)

_FIRST_POLAR_BAND = 9


def grid_mask(monitor_ecef_m: Floats, settings: IonosphereSettings) -> GridPoints:
    """The grid points within half a cell of the sky that the monitors (station, 3) see.

    They are in the order of broadcast. From 60° to the pole they come from bands 9 and 10 alone.
    """
    lat_rad = np.radians(POINT_LAT_DEG)
    lon_rad = np.radians(POINT_LON_DEG)
    monitors = unit_vectors(*ecef_to_geodetic(np.atleast_2d(monitor_ecef_m))[:2])
    distance_m = chord_m((unit_vectors(lat_rad, lon_rad) @ monitors.T).max(axis=1, initial=-1.0))
    wanted = distance_m <= reach_m(np.radians(settings.mask_elevation_deg)) + _margin_m()
    point = np.concatenate(BANDS)
    band = np.repeat(np.arange(len(BANDS)), [len(points) for points in BANDS])
    position = np.concatenate([np.arange(len(points)) + 1 for points in BANDS])
    keep = wanted[point] & ((np.abs(POINT_LAT_DEG[point]) >= 60) == (band >= _FIRST_POLAR_BAND))
    return GridPoints(lat_rad[point[keep]], lon_rad[point[keep]], band[keep], position[keep])


def lattice_points(grid: GridPoints) -> Ints:
    """The numbers by which `wad_core.sbas.grid` knows these grid points."""
    return point_at(np.degrees(grid.lat_rad), np.degrees(grid.lon_rad))


def lattice_mask(grid: GridPoints) -> Bools:
    """The mask as a user holds it."""
    return np.bincount(lattice_points(grid), minlength=N_POINTS) > 0


def _margin_m() -> Floats:
    """Half the diagonal of the largest cell that each lattice point is a corner of.

    From 55° to the pole some receivers, RTKLIB among them, know only the 10° cells of bands 0 to 8.
    """
    lat_rad = np.radians(POINT_LAT_DEG)
    coarse = (np.abs(POINT_LAT_DEG) >= 55) & (POINT_LAT_DEG % 10 == 5) & (POINT_LON_DEG % 10 == 0)
    coarse_m = SHELL_RADIUS_M * np.radians(5) * np.hypot(1, np.cos(lat_rad))
    return np.asarray(np.maximum(norm(half_cell_m(lat_rad)), coarse * coarse_m))
