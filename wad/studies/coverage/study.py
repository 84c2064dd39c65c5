"""What a network of monitors would deliver over a region, from geometry alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wad.master.bounds.service_area import ServiceArea
from wad.plotting.maps import MapBox
from wad.settings import Settings
from wad.studies.constellations import Constellation, elapsed_s
from wad.studies.coverage.levels import PredictedLevels, PredictedService
from wad.studies.coverage.outages import PlannedOutage, in_service
from wad.studies.coverage.prediction import Prediction, predict_broadcast
from wad.studies.region import Places, Region, UserGrid
from wad_core.arrays import Floats, concatenate, take
from wad_core.errors import InputError
from wad_core.formats.settings import nearest
from wad_core.formats.stations import Station, matching_id
from wad_core.gnss.frames import ecef_to_geodetic
from wad_core.progress import Progress, silent
from wad_core.sbas.indicators import GIVE_M
from wad_user.operations import OPERATIONS

APPROACHES = {name: operation for name, operation in OPERATIONS.items() if operation.needs_precision}
MAX_EPOCHS = 20_000
_GEOMETRIES_AT_ONCE = 6_000


@dataclass(frozen=True)
class Statistics:
    """Over the epochs. Arrays are (user, kind); the high levels are the settings' percentile."""

    hpl_median_m: Floats
    hpl_high_m: Floats
    vpl_median_m: Floats
    vpl_high_m: Floats
    availability: Floats  # (user, kind, approach)


@dataclass(frozen=True)
class Coverage:
    """A finished study."""

    settings: Settings
    constellation: Constellation
    monitors: tuple[Station, ...]
    users: tuple[Station, ...]
    satellite_outages: tuple[PlannedOutage, ...]
    station_outages: tuple[PlannedOutage, ...]
    time_s: Floats
    prediction: Prediction
    grid: UserGrid
    on_grid: Statistics
    at_users: Statistics
    user_levels: PredictedLevels

    @property
    def coverage(self) -> Floats:
        """Share of the area with the required availability, (kind, approach)."""
        required = self.settings.coverage.sampling.required_availability
        return self.grid.coverage(np.moveaxis(self.on_grid.availability, 0, -1), required)


def predict_coverage(
    stations: Sequence[Station],
    constellation: Constellation,
    settings: Settings,
    *,
    region: Region | None = None,
    satellite_outages: Sequence[PlannedOutage] = (),
    station_outages: Sequence[PlannedOutage] = (),
    progress: Progress = silent,
) -> Coverage:
    """Levels and availability on a grid, by default around the monitors, and at the list's users."""
    monitors = tuple(station for station in stations if station.role == "monitor")
    users = tuple(station for station in stations if station.role == "user")
    elapsed = elapsed_s(settings.coverage.sampling)
    _require_feasible(monitors, settings, len(elapsed))
    monitor_places = places(monitors)
    user_places = places(users)
    grid = (region or _around(monitor_places, settings)).grid(settings.coverage.sampling.spacing_deg)

    n_sat = len(constellation.satellites)
    time_s = constellation.start_s + elapsed
    flying = in_service(satellite_outages, elapsed, n_sat, constellation.index)
    sat_ecef_m = np.where(flying[..., None], constellation.ecef_m(elapsed), np.nan)
    station_up = in_service(station_outages, elapsed, len(monitors), lambda name: _monitor(name, monitors))
    prediction = predict_broadcast(
        monitor_places.ecef_m, time_s, sat_ecef_m, settings.master, station_up, progress
    )

    area = ServiceArea(monitor_places.ecef_m, settings.broadcast)
    service = PredictedService(prediction, sat_ecef_m, area, settings)
    percentile = settings.coverage.percentile
    length = max(_GEOMETRIES_AT_ONCE // len(elapsed), 1)
    n_users = len(grid.places)
    parts = []
    for first in range(0, n_users, length):
        parts.append(_statistics(service.levels(take(grid.places, slice(first, first + length))), percentile))
        progress("Protection levels", min((first + length) / n_users, 1))
    user_levels = service.levels(user_places)
    return Coverage(
        settings,
        constellation,
        monitors,
        users,
        tuple(satellite_outages),
        tuple(station_outages),
        time_s,
        prediction,
        grid,
        concatenate(parts),
        _statistics(user_levels, percentile),
        user_levels,
    )


def approach_named(name: str) -> str:
    """The operation with vertical guidance that a user named, in any letter case."""
    for known in APPROACHES:
        if "".join(filter(str.isalnum, name.upper())) == "".join(filter(str.isalnum, known)):
            return known
    raise InputError(
        f"--operation: {name!r} is not an approach with vertical guidance. {nearest(name, APPROACHES)}"
    )


def median_give_m(study: Coverage) -> Floats:
    """Of each grid point; infinite if it is not monitored for half of the time."""
    give_m: Floats = np.percentile(GIVE_M[study.prediction.givei], 50, axis=0, method="higher")
    return give_m


def places(stations: Sequence[Station]) -> Places:
    """Where the stations are."""
    if unplaced := [station.id for station in stations if station.marker_ecef_m is None]:
        raise InputError(
            f"the station list gives no coordinates for {', '.join(unplaced)}, and a study has no RINEX "
            "header to take them from. Add them; rough ones will do."
        )
    return Places(*ecef_to_geodetic(np.array([station.marker_ecef_m for station in stations]).reshape(-1, 3)))


def _require_feasible(monitors: Sequence[Station], settings: Settings, n_epochs: int) -> None:
    if len(monitors) < (least := settings.integrity.min_stations):
        raise InputError(
            f"the station list has {len(monitors)} monitors, and a network needs {least}. Add some."
        )
    if n_epochs > MAX_EPOCHS:
        raise InputError(f"{n_epochs} epochs are over the limit of {MAX_EPOCHS}. Choose a longer --step.")
    if not settings.receiver.precision:
        raise InputError('a coverage study is of precision approach. Set [receiver] mode = "precision".')


def _monitor(name: str, monitors: Sequence[Station]) -> int:
    ids = [station.id for station in monitors]
    match = matching_id(name, ids)
    if match is None:
        raise InputError(f"the station list has no monitor {name!r}. {nearest(name, ids)}")
    return ids.index(match)


def _around(monitors: Places, settings: Settings) -> Region:
    """The monitors' box with its margin, widened to whole multiples of the spacing."""
    spacing = settings.coverage.sampling.spacing_deg
    box = MapBox.around(
        np.degrees(monitors.lat_rad), np.degrees(monitors.lon_rad), settings.coverage.margin_deg
    )
    south, west = (spacing * math.floor(edge / spacing) for edge in (box.south_deg, box.west_deg))
    north, east = (spacing * math.ceil(edge / spacing) for edge in (box.north_deg, box.east_deg))
    west = max(west, -360)
    return Region(max(south, -90), min(north, 90), west, min(east, west + 360))


def _statistics(levels: PredictedLevels, percentile: float) -> Statistics:
    # "higher" is always one of the levels, so an infinite one neither becomes NaN nor is averaged away.
    hpl_m, vpl_m = (
        np.percentile(level_m, (50, percentile), axis=1, method="higher").swapaxes(1, 2)
        for level_m in (levels.hpl_m, levels.vpl_m)
    )
    served = [operation.available(levels.hpl_m, levels.vpl_m) for operation in APPROACHES.values()]
    return Statistics(hpl_m[0], hpl_m[1], vpl_m[0], vpl_m[1], np.mean(served, axis=2).T)
