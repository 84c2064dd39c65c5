"""A coverage study as tables, JSON and CSV."""

from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wad.plotting.style import save_figure
from wad.studies.coverage import figures
from wad.studies.coverage.levels import KINDS, LABELS
from wad.studies.coverage.study import APPROACHES, Coverage, Statistics, median_give_m
from wad.studies.files import run_record, write_csv, write_json
from wad.studies.region import percent
from wad_core.formats.csv_files import time_cells
from wad_core.gnss.time import iso
from wad_core.sbas.indicators import GIVEI_NOT_MONITORED, UDREI_NOT_MONITORED

_LEVEL_NAMES = [field.name for field in fields(Statistics) if field.name.endswith("_m")]
_INDICATORS = 16


def coverage_table(study: Coverage) -> tuple[list[str], list[list[str]]]:
    """Header and rows: coverage in per cent, for each kind of user and approach."""
    rows = [[LABELS[kind], *map(percent, shares)] for kind, shares in zip(KINDS, study.coverage, strict=True)]
    return ["Receiver", *APPROACHES], rows


def user_table(study: Coverage, approach: str) -> tuple[list[str], list[list[str]]]:
    """Header and rows: levels and availability at the list's users."""
    high = f"{study.settings.coverage.percentile:g} %"
    at = study.at_users
    header = ["User", "Receiver", "Median HPL", "Median VPL", f"{high} VPL", f"{approach} (%)"]
    rows = []
    for (user, kind), share in np.ndenumerate(at.availability[..., list(APPROACHES).index(approach)]):
        levels_m = (level_m[user, kind] for level_m in (at.hpl_median_m, at.vpl_median_m, at.vpl_high_m))
        cells = [f"{level_m:.1f}" if np.isfinite(level_m) else "none" for level_m in levels_m]
        rows.append(["" if kind else study.users[user].id, LABELS[KINDS[kind]], *cells, percent(share)])
    return header, rows


def summary(study: Coverage, inputs: Iterable[Path]) -> dict[str, Any]:
    """What coverage.json holds."""

    def by_approach(shares: Iterable[float]) -> dict[str, float]:
        return dict(zip(APPROACHES, shares, strict=True))

    mean = study.grid.mean(np.moveaxis(study.on_grid.availability, 0, -1))
    return run_record("coverage", vars(study.settings), [*inputs, study.constellation.path]) | {
        "constellation": study.constellation.name,
        "start_gps": iso(study.time_s[0]),
        "epochs": len(study.time_s),
        "region": study.grid.region,
        "monitors": [station.id for station in study.monitors],
        "outages": {"satellites": study.satellite_outages, "stations": study.station_outages},
        "coverage": dict(zip(KINDS, map(by_approach, study.coverage), strict=True)),
        "mean_availability": dict(zip(KINDS, map(by_approach, mean), strict=True)),
        "udrei_counts": np.bincount(study.prediction.udrei.ravel(), minlength=_INDICATORS),
        "givei_counts": np.bincount(study.prediction.givei.ravel(), minlength=_INDICATORS),
        "users": {
            station.id: {
                name: {level: getattr(study.at_users, level)[user, kind] for level in _LEVEL_NAMES}
                | {"availability": by_approach(study.at_users.availability[user, kind])}
                for kind, name in enumerate(KINDS)
            }
            for user, station in enumerate(study.users)
        },
    }


def write_coverage(study: Coverage, approach: str, inputs: Iterable[Path], out: Path) -> list[Path]:
    """Write every file, and return their paths."""
    maps = {
        out / "coverage-availability.png": figures.availability_maps(study, approach),
        out / "coverage-vpl.png": figures.level_maps(study, approach, "VPL"),
        out / "coverage-hpl.png": figures.level_maps(study, approach, "HPL"),
        out / "coverage-give.png": figures.give_map(study),
    }
    tables = {
        out / "coverage.csv": _place_columns(study),
        out / "coverage-users.csv": _user_columns(study),
        out / "coverage-satellites.csv": _satellite_columns(study),
        out / "coverage-grid.csv": _grid_columns(study),
    }
    for path, figure in maps.items():
        save_figure(figure, path, dpi=150)
    for path, columns in tables.items():
        write_csv(path, columns)
    write_json(out / "coverage.json", summary(study, inputs))
    return [*maps, *tables, out / "coverage.json"]


def _place_columns(study: Coverage) -> dict[str, NDArray[Any]]:
    kind, user = np.indices((len(KINDS), len(study.grid.places))).reshape(2, -1)
    return {
        "receiver": np.array(KINDS)[kind],
        "lat_deg": study.grid.lat_deg[user],
        "lon_deg": study.grid.lon_deg[user],
        **{name: getattr(study.on_grid, name)[user, kind] for name in _LEVEL_NAMES},
        **dict(zip(APPROACHES, study.on_grid.availability[user, kind].T, strict=True)),
    }


def _user_columns(study: Coverage) -> dict[str, NDArray[Any]]:
    levels = study.user_levels
    user, epoch = np.indices((len(study.users), len(study.time_s))).reshape(2, -1)
    columns = {
        "time_gps": time_cells(study.time_s)[epoch],
        "user": np.array([station.id for station in study.users], dtype=str)[user],
    }
    return columns | {
        f"{name}_{axis}": level_m[kind, epoch, user]
        for kind, name in enumerate(KINDS)
        for axis, level_m in (("hpl_m", levels.hpl_m), ("vpl_m", levels.vpl_m))
    }


def _satellite_columns(study: Coverage) -> dict[str, NDArray[Any]]:
    epoch, sat = np.nonzero(study.prediction.udrei < UDREI_NOT_MONITORED)
    factor = study.prediction.factor[epoch, sat]
    return {
        "time_gps": time_cells(study.time_s)[epoch],
        "satellite": np.array(study.constellation.satellites)[sat],
        "udrei": study.prediction.udrei[epoch, sat],
        **{f"r{i + 1}{j + 1}": factor[:, i, j] for i, j in zip(*np.triu_indices(4), strict=True)},
    }


def _grid_columns(study: Coverage) -> dict[str, NDArray[Any]]:
    return {
        "lat_deg": np.degrees(study.prediction.grid.lat_rad),
        "lon_deg": np.degrees(study.prediction.grid.lon_rad),
        "give_median_m": median_give_m(study),
        "monitored_share": np.mean(study.prediction.givei < GIVEI_NOT_MONITORED, axis=0),
    }
