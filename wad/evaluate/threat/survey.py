"""Finding what a grid algorithm misses, by withholding pierce points and checking it against them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from wad.master.ionosphere.algorithms import make_algorithm
from wad.master.ionosphere.geometry import unit_vectors
from wad.master.ionosphere.interface import GridPoints, IonosphereAlgorithm, PiercePoints
from wad.master.ionosphere.kriging import Kriging
from wad.master.ionosphere.mask import grid_mask, lattice_mask, lattice_points
from wad.master.ionosphere.plugins import Plugin
from wad.master.ionosphere.protection import fit_record
from wad.master.ionosphere.settings import IonosphereSettings
from wad.master.ionosphere.threats import ThreatSource, ThreatTable, require_algorithm
from wad_core.arrays import Bools, Floats, Ints, concatenate, dot, take
from wad_core.errors import InputError
from wad_core.gnss.frames import ecef_to_geodetic, enu_axes_at
from wad_core.sbas.grid import N_POINTS, SHELL_RADIUS_M
from wad_core.sbas.interpolation import cell_weights, select_cells
from wad_user.receiver.protection import K_VERTICAL

ACTIVITY_EDGES = (1.3, 1.6, 2.0, 2.5, 3.2, 4.0, 5.0, 6.3, 8.0, 10.0, 12.5, 16.0, 20.0, 25.0, 32.0, 40.0)
GAP_EDGES_KM = (250.0, 320.0, 400.0, 500.0, 630.0, 800.0, 1000.0, 1250.0, 1600.0, 2000.0)
FEWEST_SAMPLES = 1000  # a worst case among fewer says little

_ON_AIR_S = 120.0  # an update reaches users within this time; type 10 degrades the delays that are older
_WORST_CHECK_M2 = 1.0  # a measurement with a larger variance judges nothing
_MOST_GROUPS = 8
_SECTOR_BEYOND_M = 400e3
_HOLE_RADIUS_M = 600e3
_BATCH = 240  # updates at a time

Update = tuple[float, PiercePoints]
Withholding = Callable[[PiercePoints], Bools]


@dataclass(frozen=True)
class _Answers:
    """The algorithm's grids, (update, grid point), as far as they are needed here."""

    time_s: Floats  # (update,)
    values: Floats  # (update, grid point, 4): delay, own variance, activity, gap; NaN if not monitored


@dataclass(frozen=True)
class _Checks:
    """Pierce points, each with the cell that a user would interpolate it in. Arrays are (point,)."""

    time_s: Floats
    delay_m: Floats
    var_m2: Floats
    corners: Ints  # (point, 4): places in the mask
    weights: Floats  # (point, 4); NaN outside the mask


class _Trial:
    """One run of the algorithm, without a threat model. Kriging measures the activity and the gaps."""

    def __init__(self, settings: IonosphereSettings) -> None:
        self._kriging = Kriging(settings.kriging, None)
        self._other: IonosphereAlgorithm | None = None
        if ":" in settings.algorithm:
            self._other = Plugin(settings, isolated=True)  # or it could remember what another trial showed it
        elif settings.algorithm != "kriging":
            self._other = make_algorithm(settings)

    def answers(self, batch: Sequence[Update], withheld: Sequence[Bools], grid: GridPoints) -> _Answers:
        """The grids that these updates give without their withheld points."""
        values = np.empty((len(batch), len(grid.lat_rad), 4))
        for row, (time_s, points), hidden in zip(values, batch, withheld, strict=True):
            shown = take(points, ~hidden)
            kriged = self._kriging.estimate(time_s, shown, grid)
            fit = kriged if self._other is None else self._other.estimate(time_s, shown, grid)
            activity, gap_m = kriged.diagnostics["activity"], kriged.diagnostics["gap_m"]
            row[:] = np.transpose([fit.delay_m, fit.var_m2, activity, gap_m])
            row[np.isinf(fit.var_m2) | np.isinf(kriged.var_m2)] = np.nan
        return _Answers(np.array([time_s for time_s, _ in batch]), values)


class ThreatSurvey:
    """Keeps the worst need in each bin of activity and gap, over any number of networks and days.

    algorithm: whose errors are surveyed, whichever the settings name.
    """

    def __init__(self, settings: IonosphereSettings, algorithm: str = "kriging") -> None:
        self._settings = replace(settings, algorithm=algorithm)
        _Trial(self._settings)  # a wrong name is refused before any data are read
        shape = len(ACTIVITY_EDGES), len(GAP_EDGES_KM)
        self._need_m2, self._samples = np.zeros(shape), np.zeros(shape, np.int64)
        self._sources: list[ThreatSource] = []

    def add(self, source: ThreatSource, monitor_ecef_m: Floats, updates: Iterable[Update]) -> None:
        """Survey one network (station, 3), from its pierce points at each grid update, in time order."""
        self._sources.append(replace(source, fit=fit_record(self._settings)))
        grid = grid_mask(monitor_ecef_m, self._settings)
        trials = [(each, _Trial(self._settings)) for each in withholdings(monitor_ecef_m)]
        ages = 1 + int(_ON_AIR_S // self._settings.update_interval_s)
        earlier: list[list[_Answers]] = [[] for _ in trials]
        for batch in _batches(updates):
            checks = _checks(batch, grid)
            for (withhold, trial), before in zip(trials, earlier, strict=True):
                withheld = [withhold(points) for _, points in batch]
                answers = concatenate([*before, trial.answers(batch, withheld, grid)])
                self._compare(answers, take(checks, np.concatenate(withheld)), ages)
                before[:] = [take(answers, slice(-ages, None))]

    def include(self, table: ThreatTable) -> None:
        """Also cover what an earlier survey of the same algorithm found."""
        require_algorithm(table, self._settings.algorithm, f"the table {table.label!r}")
        rows, columns = len(table.activity), len(table.gap_km)
        if (table.activity, table.gap_km) != (
            ACTIVITY_EDGES[:rows],
            GAP_EDGES_KM[:columns],
        ) or not table.samples:
            raise InputError(
                f"the table {table.label!r} has other bins than `wad threat-model` writes, or no samples, "
                "so it cannot be included. Build it again from its data."
            )
        need_m2 = self._need_m2[:rows, :columns]
        np.maximum(need_m2, np.square(table.sigma_m), out=need_m2)
        self._samples[:rows, :columns] += table.samples
        self._sources += table.sources

    def table(self, label: str | None = None) -> ThreatTable:
        """The table that covers every need, never falls along either axis, and ends where the data end."""
        if self._samples.sum() < 2 * FEWEST_SAMPLES:
            raise InputError(
                f"only {self._samples.sum()} withheld measurements could be checked, too few for a threat "
                "table. Give more stations or a longer time."
            )
        (top, rows), (left, columns) = (_sampled(self._samples.sum(axis=axis)) for axis in (1, 0))
        sigma_m = np.sqrt(self._need_m2[:, :columns])
        # The rare more active rows are left to the table's growth with activity, which must then reach them.
        growth = np.array(ACTIVITY_EDGES[rows - 1 : -1])[:, None] / ACTIVITY_EDGES[rows - 1]
        sigma_m[rows - 1] = np.vstack([sigma_m[rows - 1], sigma_m[rows:] / growth]).max(axis=0)
        sigma_m = np.maximum.accumulate(np.maximum.accumulate(sigma_m[:rows], axis=0), axis=1)
        sigma_m = np.pad(
            sigma_m[top:, left:], ((top, 0), (left, 0)), "edge"
        )  # unseen is not the same as safe
        return ThreatTable(
            label=label or _label(self._sources),
            activity=ACTIVITY_EDGES[:rows],
            gap_km=GAP_EDGES_KM[:columns],
            sigma_m=tuple(map(tuple, (np.ceil(np.round(sigma_m * 100, 6)) / 100).tolist())),
            samples=tuple(map(tuple, self._samples[:rows, :columns].tolist())),
            sources=tuple(self._sources),
            algorithm=self._settings.algorithm,
        )

    def _compare(self, answers: _Answers, checks: _Checks, ages: int) -> None:
        """Check each point against every grid that a user may still hold at its time."""
        newest = np.searchsorted(answers.time_s, checks.time_s) - 1
        for age in range(ages):
            row = np.maximum(newest - age, 0)
            corners = answers.values[row[:, None], checks.corners]
            delay_m, formal_m2, activity, gap_m = dot(corners.transpose(2, 0, 1), checks.weights)
            oldest_s = checks.time_s - _ON_AIR_S - self._settings.update_interval_s
            held = (newest >= age) & (answers.time_s[row] >= oldest_s) & (gap_m <= 1000 * GAP_EDGES_KM[-1])
            held &= checks.var_m2 <= _WORST_CHECK_M2
            need_m2 = ((checks.delay_m - delay_m) / K_VERTICAL) ** 2 - formal_m2 - checks.var_m2
            need_m2 /= np.maximum(activity / ACTIVITY_EDGES[-1], 1) ** 2
            cell = (
                np.searchsorted(ACTIVITY_EDGES[:-1], activity[held]),
                np.searchsorted(GAP_EDGES_KM, gap_m[held] / 1000),
            )
            np.maximum.at(self._need_m2, cell, need_m2[held])
            np.add.at(self._samples, cell, age == 0)


def withholdings(monitor_ecef_m: Floats) -> list[Withholding]:
    """The ways to deprive the fit: of each station (or group), of each of four sectors, and of the middle."""
    centre = unit_vectors(*ecef_to_geodetic(monitor_ecef_m)[:2]).mean(axis=0)
    axes = enu_axes_at(SHELL_RADIUS_M * centre / np.linalg.norm(centre))
    groups = min(len(monitor_ecef_m), _MOST_GROUPS)

    def stations(group: int) -> Withholding:
        return lambda points: points.station % groups == group

    def beyond(axis: Floats, cosine: float) -> Withholding:
        return lambda points: unit_vectors(points.lat_rad, points.lon_rad) @ axis > cosine

    sectors = [
        beyond(side * axis, _SECTOR_BEYOND_M / SHELL_RADIUS_M) for axis in axes[:2] for side in (1, -1)
    ]
    hole = beyond(axes[2], np.cos(_HOLE_RADIUS_M / SHELL_RADIUS_M))
    return [*map(stations, range(groups)), *sectors, hole]


def _sampled(samples: Ints) -> tuple[int, int]:
    """The first bin, and one beyond the last, with enough samples up to it and from it on."""
    total = np.cumsum(samples)
    first, last = np.searchsorted(total, [FEWEST_SAMPLES, total[-1] - FEWEST_SAMPLES + 1])
    return int(first), int(last) + 1


def _label(sources: Sequence[ThreatSource]) -> str:
    kind = " and ".join(sorted({"simulated" if source.simulated else "real" for source in sources}))
    stations = {name for source in sources for name in source.stations}
    first, last = min(each.start_gps for each in sources)[:10], max(each.end_gps for each in sources)[:10]
    return f"{kind} data of {len(stations)} stations, {first}" + f" to {last}" * (last != first)


def _batches(updates: Iterable[Update]) -> Iterator[list[Update]]:
    remaining = iter(updates)
    while batch := list(islice(remaining, _BATCH)):
        yield batch


def _checks(batch: Sequence[Update], grid: GridPoints) -> _Checks:
    points = concatenate([points for _, points in batch])
    assert points.delay_m is not None
    cells = select_cells(points.lat_rad, points.lon_rad, lattice_mask(grid))
    place = np.zeros(N_POINTS, np.int64)
    place[lattice_points(grid)] = np.arange(len(grid.lat_rad))
    # The corner that a triangle lacks has no weight, and repeats another so that it is as well monitored.
    present = np.take_along_axis(cells.points, cells.in_mask.argmax(axis=1)[:, None], axis=1)
    return _Checks(
        time_s=np.concatenate([np.full(len(each.lat_rad), time_s) for time_s, each in batch]),
        delay_m=points.delay_m,
        var_m2=points.var_m2,
        corners=place[np.where(cells.in_mask, cells.points, present)],
        weights=cell_weights(cells, cells.in_mask),
    )
