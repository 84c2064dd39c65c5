"""A Status as the JSON that the page draws. What is absent or infinite is null."""

import json
import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wad.live.status import Status, UserStatus
from wad.plotting.maps import MapBox, coastlines
from wad_core.arrays import Floats
from wad_core.sbas.indicators import DELAY_DONT_USE_M, GIVE_M, UDRE_M
from wad_user.operations import OPERATIONS

CHART_POINTS = 300

_GRID_MARGIN_DEG = 2.5  # half a cell
_STATION_MARGIN_DEG = 8.0
_MAP_SHAPE = 4 / 3  # the least width over height, which fills the page's panel
_BEST_FIRST = ("CAT-I", "LPV-200", "LPV", "LNAV/VNAV", "NPA")


def status_json(status: Status) -> bytes:
    """The fields of the Status under their own names, and the map's edges."""
    box = _map_box(status)
    grid = status.grid
    fields = vars(status) | {
        "streams": [_record(stream) for stream in status.streams],
        "satellites": [_record(each) | {"udre_m": _plain(UDRE_M[each.udrei])} for each in status.satellites],
        "grid": {
            "lat_deg": _numbers(grid.lat_deg),
            "lon_deg": _numbers(grid.lon_deg),
            "delay_m": _numbers(grid.delay_m, decimals=3),
            "give_m": _numbers(GIVE_M[grid.givei]),
            "dont_use": (grid.delay_m >= DELAY_DONT_USE_M).tolist(),
        },
        "users": [_user(user) for user in status.users],
        "events": [_record(event) for event in status.events],
        "map": box and vars(box) | {"aspect": box.aspect},
    }
    return _dumps(fields)


def coast_json(status: Status) -> bytes:
    """The shores on the map of that Status: lines of longitude and latitude."""
    return _coast_json(_map_box(status))


@lru_cache(maxsize=2)
def _coast_json(box: MapBox | None) -> bytes:
    points = np.zeros((0, 2)) if box is None else coastlines(box)
    return _dumps({"lon_deg": _numbers(points[:, 0]), "lat_deg": _numbers(points[:, 1])})


def _map_box(status: Status) -> MapBox | None:
    stations = np.array([(each.lat_deg, each.lon_deg) for each in status.streams], float).reshape(-1, 2)
    places = np.vstack([stations, np.column_stack([status.grid.lat_deg, status.grid.lon_deg])])
    lat_deg, lon_deg = places[np.isfinite(places).all(axis=1)].T
    if not len(lat_deg):
        return None
    margin_deg = _GRID_MARGIN_DEG if len(status.grid.lat_deg) else _STATION_MARGIN_DEG
    box = MapBox.around(lat_deg, lon_deg, margin_deg)
    least_width_deg = min(_MAP_SHAPE * (box.north_deg - box.south_deg) * box.aspect, 360)
    extra_deg = max(least_width_deg - (box.east_deg - box.west_deg), 0) / 2
    return replace(box, west_deg=box.west_deg - extra_deg, east_deg=box.east_deg + extra_deg)


def _user(user: UserStatus) -> dict[str, Any]:
    available = [
        name for name in _BEST_FIRST if OPERATIONS[name].available(user.hpl_m[-1:], user.vpl_m[-1:]).any()
    ]
    return {
        "name": user.name,
        "above_level": user.above_level,
        "operation": available[0] if available else None,
        "horizontal": _chart(user.time_s, user.horizontal_m, user.hpl_m, OPERATIONS["LPV-200"].hal_m),
        "vertical": _chart(user.time_s, user.vertical_m, user.vpl_m, OPERATIONS["LPV-200"].val_m),
    }


def _chart(time_s: Floats, error_m: Floats, level_m: Floats, limit_m: float) -> dict[str, Any]:
    """A long record is thinned to each span's worst epoch, so that no fault or outage is lost from view."""
    rows = np.arange(len(time_s))
    if len(rows) > CHART_POINTS:
        span = time_s // math.ceil((time_s[-1] - time_s[0] + 1) / CHART_POINTS)
        # An outage ranks below an error above its level, and above any other.
        badness = np.where(np.isfinite(level_m), error_m / level_m, 1.0)
        ranked = np.lexsort((-badness, span))
        worst = ranked[np.diff(span[ranked], prepend=-np.inf) > 0]
        rows = np.union1d(worst, rows[-1:])
    return {
        "time_s": _numbers(time_s[rows]),
        "error_m": _numbers(error_m[rows]),
        "level_m": _numbers(level_m[rows]),
        "above": np.flatnonzero(error_m[rows] > level_m[rows]).tolist(),
        "limit_m": limit_m,
    }


def _numbers(values: ArrayLike, decimals: int = 2) -> list[float | None]:
    rounded = np.round(np.asarray(values, float), decimals)
    return [value if math.isfinite(value) else None for value in rounded.tolist()]


def _record(record: object) -> dict[str, Any]:
    return {name: _plain(value) for name, value in vars(record).items()}


def _plain(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _dumps(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, separators=(",", ":"), allow_nan=False, default=np.generic.item).encode()
