"""What a run's message stream gave its users: the grid, UDREIs, and service over an area.

All of it is what the real receiver holds after hearing the stream, so it applies to any provider's.
"""

import math
from dataclasses import dataclass

import numpy as np

from wad.evaluate.metrics.area_levels import area_levels
from wad.evaluate.metrics.statistics import SERVICES
from wad.evaluate.parallel import cores, in_parallel
from wad.evaluate.results import Results, layout
from wad.evaluate.stream import DecodedStream, decoded
from wad.plotting.maps import MapBox
from wad.settings.evaluation import EvaluationSettings
from wad_core.arrays import Bools, Floats, Ints
from wad_core.formats.settings import build
from wad_core.gnss.signals import N_GPS
from wad_core.gnss.time import parse_iso
from wad_core.sbas.grid import EXISTS, POINT_LAT_DEG, POINT_LON_DEG
from wad_core.sbas.indicators import GIVEI_NOT_MONITORED, UDREI_DONT_USE
from wad_core.sbas.log import MessageLog
from wad_user.reasons import Reason
from wad_user.settings import ReceiverSettings
from wad_user.store import MessageStore

_MOST_UDREI_SAMPLES, _UDREI_STEP_S = 2880, 6.0
_MOST_MAP_EPOCHS, _FEWEST_MAP_EPOCHS = 600, 100  # the 99 % point needs a hundred


@dataclass(frozen=True)
class GridHistory:
    """The ionospheric grid as users held it. Arrays are (time, grid point) unless noted."""

    time_s: Floats  # (time,)
    lat_deg: Ints  # (grid point,), as is the next
    lon_deg: Ints
    delay_m: Floats  # NaN where none is in force
    givei: Ints
    tripped: Bools  # this and the next are known for our own master station only
    pierce_points_deg: list[Floats]  # for each time, (pierce point, 2): latitude and longitude


@dataclass(frozen=True)
class UdreiHistory:
    """The UDREIs that users held; "don't use" while a type 0 forbids them all."""

    time_s: Floats
    udrei: Ints  # (time, satellite)


@dataclass(frozen=True)
class ServiceMap:
    """What an L1 user at sea level, tracking all satellites in view, would have had after the warm-up."""

    lat_deg: Floats  # (row,)
    lon_deg: Floats  # (column,); rising, so past the date line it exceeds 180
    availability: dict[str, Floats]  # by service, (row, column), from 0 to 1
    vpl_99_m: Floats  # (row, column): not exceeded 99 % of the time; infinite if solutions are too few
    epochs: int


@dataclass(frozen=True)
class Broadcast:
    """The three views of a stream, and the edges of the maps that show them."""

    box: MapBox
    grid: GridHistory
    udrei: UdreiHistory
    service: ServiceMap


def survey_broadcast(results: Results, log: MessageLog | None = None) -> Broadcast:
    """Listen to a run's messages, or to `log` in their place. Long runs are sampled more thinly."""
    where, saved = str(results.folder / layout.SUMMARY), results.summary["run"]["settings"]
    receiver = build(ReceiverSettings, saved["receiver"], where)
    evaluation = build(EvaluationSettings, saved["evaluation"], where)
    run = results.summary["run"]
    start_s, end_s = parse_iso(run["start_gps"]), parse_iso(run["end_gps"])
    with decoded([results.messages() if log is None else log], receiver.type_0) as stream:
        grid = _grid(results, stream, start_s, end_s)
        time_s = _sampled(start_s, end_s, _UDREI_STEP_S, _MOST_UDREI_SAMPLES)
        udrei = [_udrei(store, times) for store, times in stream.along([time_s])]
        box = _box(results, grid)
        step_s = min(evaluation.map_interval_s, (end_s - start_s - run["warm_up_s"]) // _FEWEST_MAP_EPOCHS)
        map_s = _sampled(start_s + run["warm_up_s"], end_s, max(step_s, 1), _MOST_MAP_EPOCHS)
        service = _service(results, stream, map_s, box, evaluation.map_users, receiver)
    return Broadcast(box, grid, UdreiHistory(time_s, np.concatenate(udrei).reshape(-1, N_GPS)), service)


def _sampled(start_s: float, end_s: float, step_s: float, most: int) -> Floats:
    step_s *= max(math.ceil((end_s - start_s) / step_s / most), 1)
    return np.arange(math.floor(start_s), end_s + 0.5, step_s, dtype=float)


def _udrei(store: MessageStore, time_s: Floats) -> Ints:
    held = store.satellites(time_s)
    return np.where(held.reason == Reason.TYPE_0, UDREI_DONT_USE, held.udrei)


def _grid(results: Results, stream: DecodedStream, start_s: float, end_s: float) -> GridHistory:
    updates = results.arrays(layout.GRID_UPDATES) if results.has(layout.GRID_UPDATES) else None
    time_s = updates["time_s"] if updates else _sampled(start_s, end_s, 30.0, layout.MOST_GRID_SAMPLES)
    points = np.flatnonzero(EXISTS)
    held = [store.grid(times, points) for store, times in stream.along([time_s])]
    delay_m, givei = np.concatenate([h.delay_m for h in held]), np.concatenate([h.givei for h in held])
    tripped, pierce_deg = np.zeros((len(time_s), len(EXISTS)), bool), [np.empty((0, 2))] * len(time_s)
    if updates:
        tripped[:, updates["points"]] = updates["tripped"]
        pierce_deg = np.split(updates["pierce_deg"].astype(float), np.cumsum(updates["pierce_count"])[:-1])
    sent = np.isfinite(delay_m).any(axis=0)
    points = points[sent]
    place = POINT_LAT_DEG[points], POINT_LON_DEG[points]
    return GridHistory(time_s, *place, delay_m[:, sent], givei[:, sent], tripped[:, points], pierce_deg)


def _box(results: Results, grid: GridHistory) -> MapBox:
    """Around the stations and the grid points that were monitored for a fair part of the time."""
    share = np.mean(grid.givei != GIVEI_NOT_MONITORED, axis=0)
    served = (share > 0) & (share >= share.max(initial=0) / 4)
    stations = [each for each in results.summary["run"]["stations"] if each["lat_deg"] is not None]
    lat_deg = [*grid.lat_deg[served], *(each["lat_deg"] for each in stations)]
    lon_deg = [*grid.lon_deg[served], *(each["lon_deg"] for each in stations)]
    return (
        MapBox.around(lat_deg, lon_deg, 2.5 if served.sum() > 8 else 12.0).widened() if lat_deg else MapBox()
    )


def _service(
    results: Results,
    stream: DecodedStream,
    time_s: Floats,
    box: MapBox,
    users: int,
    receiver: ReceiverSettings,
) -> ServiceMap:
    height_deg, width_deg = box.north_deg - box.south_deg, box.east_deg - box.west_deg
    rows = max(round(math.sqrt(users * height_deg * box.aspect / width_deg)), 2)
    columns = max(users // rows, 2)
    lat_deg = box.south_deg + (np.arange(rows) + 0.5) * height_deg / rows
    lon_deg = box.west_deg + (np.arange(columns) + 0.5) * width_deg / columns
    places_rad = np.radians(np.meshgrid(lat_deg, lon_deg, indexing="ij")).reshape(2, -1)
    sets = results.ephemerides()

    def levels_m(part_s: Floats) -> Floats:
        lat_rad, lon_rad = places_rad
        spans = stream.along([part_s])
        return np.concatenate(
            [area_levels(store, sets, receiver, lat_rad, lon_rad, s) for store, s in spans], 1
        )

    levels = list(in_parallel(levels_m, np.array_split(time_s, min(cores(), len(time_s)))))
    hpl_m, vpl_m = np.concatenate(levels, axis=1).reshape(2, -1, rows, columns)
    availability = {name: limits.available(hpl_m, vpl_m).mean(axis=0) for name, limits in SERVICES.items()}
    vpl_99_m = np.sort(vpl_m, axis=0)[math.ceil(0.99 * len(vpl_m)) - 1]
    return ServiceMap(lat_deg, lon_deg, availability, vpl_99_m, len(vpl_m))
