"""Availability of each architecture over a grid of users: Table 1 of "Future Architectures"."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from wad.settings.coverage import ArchitectureSettings
from wad.studies.architectures.araim import araim_available
from wad.studies.architectures.channel import channel_vpl_m, level_m, range_var_m2
from wad.studies.architectures.estimator import UP, Sky, SubsetSolutions
from wad.studies.architectures.fault_modes import GALILEO, GPS
from wad.studies.architectures.rraim import rraim_vpl_m
from wad.studies.architectures.views import View
from wad.studies.constellations import Constellation, elapsed_s, load_constellation
from wad.studies.region import Region, UserGrid
from wad_core.arrays import Bools, Floats
from wad_core.errors import InputError
from wad_core.formats.settings import nearest
from wad_core.progress import Progress, silent

PAPER_REGION = Region(-70.0, 70.0, -180.0, 180.0)
PAPER_CONSTELLATIONS = ("gps-24", "gps-27", "gps-30")
PAPER_LATENCIES_S = (30.0, 300.0)
KINDS = ("gic", "rraim", "araim", "araim-galileo")
_GALILEO = "galileo-24"
_GEOMETRIES_AT_ONCE = 30_000


@dataclass(frozen=True)
class Architecture:
    """A row of the table."""

    name: str
    available: Callable[[Sky], Bools]
    latency_s: float = 0.0  # for so long a satellite must have been in view
    galileo: bool = False


@dataclass(frozen=True)
class Column:
    """A constellation, whole or without some satellites."""

    constellation: Constellation
    without: tuple[str, ...]
    availability: Floats  # (architecture, user)

    @property
    def name(self) -> str:
        return " ".join([self.constellation.name, *(["without", *self.without] if self.without else [])])


@dataclass(frozen=True)
class Comparison:
    """Every architecture with every constellation."""

    settings: ArchitectureSettings
    grid: UserGrid
    architectures: tuple[str, ...]
    columns: tuple[Column, ...]

    @property
    def availability(self) -> Floats:
        """(architecture, column, user)."""
        return np.stack([column.availability for column in self.columns], axis=1)

    @property
    def coverage(self) -> Floats:
        """Share of the area that has the required availability, (architecture, column)."""
        return self.grid.coverage(self.availability, self.settings.sampling.required_availability)


def compare_architectures(
    constellations: Sequence[Constellation],
    settings: ArchitectureSettings,
    *,
    kinds: Sequence[str] = KINDS,
    latencies_s: Sequence[float] = PAPER_LATENCIES_S,
    without: Sequence[str] | None = None,
    region: Region = PAPER_REGION,
    progress: Progress = silent,
) -> Comparison:
    """Each constellation `without` those satellites (None: its most important one), and then whole."""
    rows = _architectures(kinds, latencies_s, settings)
    grid = region.grid(settings.sampling.spacing_deg)
    for constellation in constellations:
        constellation.without(without or ())  # a wrong name ends the run now, not minutes later
        if any(row.galileo for row in rows) and constellation.name == _GALILEO:
            raise InputError(f"araim-galileo would count {_GALILEO} twice. Choose the others with --only.")
    columns = []
    for constellation in constellations:
        lost = [most_important(constellation, grid, settings, progress)] if without is None else without
        names = tuple(dict.fromkeys(constellation.satellites[constellation.index(name)] for name in lost))
        for out in (names, ()) if names else ((),):
            stage = Column(constellation, out, np.empty(0)).name
            shares = _availability(constellation.without(out), rows, grid, settings, partial(progress, stage))
            columns.append(Column(constellation, out, shares))
    return Comparison(settings, grid, tuple(row.name for row in rows), tuple(columns))


def most_important(
    constellation: Constellation, grid: UserGrid, settings: ArchitectureSettings, progress: Progress = silent
) -> str:
    """The satellite whose loss costs the integrity channel most coverage, then availability, then VPL."""
    n_sat, n_users = len(constellation.satellites), len(grid.places)
    served, gained, rise_m = np.zeros(n_users), np.zeros(n_sat * n_users), np.zeros(n_sat * n_users)
    limit_m, risk = settings.vertical_limit_m, settings.integrity_risk
    for times_s in _stretches(grid, settings, partial(progress, f"{constellation.name}: ranking satellites")):
        view = View(grid.places, constellation.ecef_m(times_s), settings.mask_deg)
        for batch in view.batches(view.visible, np.full(n_sat, GPS)):
            var_m2 = range_var_m2(batch.sky, settings)
            estimator = SubsetSolutions(batch.sky, var_m2)
            all_m = level_m(estimator.projection[2], var_m2, risk, settings)
            less_m = level_m(estimator.without_each(UP)[0], var_m2, risk, settings)
            cell = (batch.satellite * n_users + batch.user).ravel()
            np.add.at(served, batch.user, 1.0 * (all_m <= limit_m))
            np.add.at(gained, cell, (1.0 * (less_m <= limit_m) - (all_m <= limit_m)).ravel())
            np.add.at(rise_m, cell, (np.fmin(less_m, limit_m) - np.fmin(all_m, limit_m)).ravel())
    availability = (served + gained.reshape(n_sat, -1)) / len(elapsed_s(settings.sampling))
    coverage = grid.coverage(availability, settings.sampling.required_availability)
    keys = np.array([-grid.mean(rise_m.reshape(n_sat, -1)), grid.mean(availability), coverage])
    return constellation.satellites[int(np.lexsort(keys.round(12))[0])]


def _architectures(
    kinds: Sequence[str], latencies_s: Sequence[float], settings: ArchitectureSettings
) -> list[Architecture]:
    for kind in kinds or [""]:
        if kind not in KINDS:
            raise InputError(f"--only: {kind!r} is not an architecture. {nearest(kind, KINDS)}")
    for latency_s in latencies_s:
        if not 0 <= latency_s <= 3600:
            raise InputError(f"--latency: {latency_s:g} is out of range. Give seconds, from 0 to 3600.")
    limit_m, araim = settings.vertical_limit_m, partial(araim_available, settings=settings)

    def rraim(latency_s: float) -> Architecture:
        name = f"RRAIM {latency_s:g} s"
        return Architecture(name, lambda sky: rraim_vpl_m(sky, latency_s, settings) <= limit_m, latency_s)

    rows = {
        "gic": [Architecture("Integrity channel", lambda sky: channel_vpl_m(sky, settings) <= limit_m)],
        "rraim": [rraim(latency_s) for latency_s in dict.fromkeys(latencies_s)],
        "araim": [Architecture("ARAIM", araim)],
        "araim-galileo": [Architecture("ARAIM with Galileo", araim, galileo=True)],
    }
    return [row for kind in KINDS if kind in kinds for row in rows[kind]]


def _availability(
    gps: Constellation,
    rows: Sequence[Architecture],
    grid: UserGrid,
    settings: ArchitectureSettings,
    progress: Callable[[float], None],
) -> Floats:
    flown = [gps, load_constellation(_GALILEO)] if any(row.galileo for row in rows) else [gps]
    system = np.concatenate(
        [np.full(len(one.satellites), name) for one, name in zip(flown, (GPS, GALILEO), strict=False)]
    )
    served = np.zeros((len(rows), len(grid.places)))
    for times_s in _stretches(grid, settings, progress):
        view = View(grid.places, np.concatenate([one.ecef_m(times_s) for one in flown], 1), settings.mask_deg)
        for count, row in zip(served, rows, strict=True):
            used = view.visible & (row.galileo | (system == GPS))
            if row.latency_s:
                before = View(grid.places, gps.ecef_m(times_s - row.latency_s), settings.mask_deg)
                used[:, : len(gps.satellites)] &= before.visible
            for batch in view.batches(used, system):
                np.add.at(count, batch.user[row.available(batch.sky)], 1.0)
    return served / len(elapsed_s(settings.sampling))


def _stretches(
    grid: UserGrid, settings: ArchitectureSettings, progress: Callable[[float], None]
) -> Iterator[Floats]:
    """The epochs, a few at a time."""
    times_s = elapsed_s(settings.sampling)
    length = max(_GEOMETRIES_AT_ONCE // len(grid.places), 1)
    for first in range(0, len(times_s), length):
        progress(first / len(times_s))
        yield times_s[first : first + length]
    progress(1.0)
