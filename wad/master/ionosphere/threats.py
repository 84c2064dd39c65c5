"""The undersampling table: what the ionosphere has hidden between the rays, and the file that keeps it."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from wad.master.ionosphere.settings import KrigingSettings
from wad.resources import shipped
from wad_core.arrays import Floats
from wad_core.errors import InputError
from wad_core.files import replacing
from wad_core.formats.settings import build, read_toml

FORMAT_VERSION = 1

_HIGHEST_FLOOR_M = 1.8  # a GIVE of 6 m; the next step is 15 m, and needs evidence


@dataclass(frozen=True)
class ThreatSource:
    """A network and the days of it that went into a table."""

    simulated: bool
    start_gps: str
    end_gps: str
    stations: tuple[str, ...]
    lat_deg: tuple[float, ...]
    lon_deg: tuple[float, ...]
    note: str = ""
    version: str = ""  # of wad
    kriging: Mapping[str, float] = field(default_factory=dict)  # the settings that shaped the fits
    inputs: Mapping[str, str] = field(default_factory=dict)  # SHA-256 by file
    fit: Mapping[str, str] = field(default_factory=dict)  # what else shaped an algorithm other than kriging


@dataclass(frozen=True)
class ThreatTable:
    """σ_undersampled by activity (rows) and by the gap in the sampling (columns).

    A row or column holds up to its edge. Beyond the last row the values grow with the activity, and beyond
    the last column nothing is known.
    """

    label: str
    activity: tuple[float, ...]
    gap_km: tuple[float, ...]
    sigma_m: tuple[tuple[float, ...], ...]
    samples: tuple[tuple[int, ...], ...] = ()  # withheld measurements behind each value
    sources: tuple[ThreatSource, ...] = ()
    algorithm: str = "kriging"  # whose errors these are; a file that names none is kriging's

    def __post_init__(self) -> None:
        for name in ("activity", "gap_km"):
            edges = getattr(self, name)
            if not (edges and np.isfinite(edges).all() and (np.diff(edges, prepend=0) > 0).all()):
                raise ValueError(f"{name} must be a rising list of numbers above zero")
        if [len(row) for row in self.sigma_m] != [len(self.gap_km)] * len(self.activity):
            raise ValueError("sigma_m must have a row for each activity, with a value for each gap_km")
        if self.samples and list(map(len, self.samples)) != list(map(len, self.sigma_m)):
            raise ValueError("samples must have the shape of sigma_m, or be left out")
        if not (np.isfinite(self.sigma_m).all() and np.min(self.sigma_m) >= 0):
            raise ValueError("sigma_m must hold finite numbers, zero or more")

    @cached_property
    def _values_m(self) -> Floats:
        return np.column_stack([self.sigma_m, np.full(len(self.activity), np.inf)])

    def sigma_m_at(self, activity: Floats, gap_m: Floats) -> Floats:
        """The table's value for each grid point; infinite where the gap is wider than any that it knows."""
        row = np.searchsorted(self.activity[:-1], activity)
        beyond = np.maximum(activity / self.activity[-1], 1)
        return np.asarray(self._values_m[row, np.searchsorted(self.gap_km, gap_m / 1000)] * beyond)


def covering_var_m2(
    own_var_m2: Floats, activity: Floats, gap_m: Floats, table: ThreatTable, settings: KrigingSettings
) -> Floats:
    """σ²_GIVE: an algorithm's own variance and the table's, with the margin, and not below the floor."""
    undersampled_m = table.sigma_m_at(activity, gap_m)
    var_m2 = settings.margin**2 * (own_var_m2 + undersampled_m**2)
    active_floor_m = np.minimum(settings.floor_per_activity_m * activity, _HIGHEST_FLOOR_M)
    floor_m = np.maximum(active_floor_m, settings.floor_m)
    return np.asarray(np.maximum(var_m2, floor_m**2))


def default_table_path() -> Path:
    """The shipped table, which is kriging's and comes from simulated storms."""
    return shipped("data") / "threat-table.toml"


def read_table_of(algorithm: str, path: Path) -> ThreatTable:
    """The table in that file, which must be that algorithm's."""
    table = read_threat_table(path)
    require_algorithm(table, algorithm, str(path))
    return table


def require_algorithm(table: ThreatTable, algorithm: str, where: str) -> None:
    """Refuse a table of another algorithm's errors."""
    if table.algorithm != algorithm:
        raise InputError(
            f"{where}: is a threat table of {table.algorithm}, and says nothing about the errors of "
            f"{algorithm}. Leave it out, or build one with `wad threat-model --iono {algorithm}`."
        )


def read_threat_table(path: Path | None = None) -> ThreatTable:
    """The table in that file, or the shipped one."""
    path = path or default_table_path()
    return build(ThreatTable, read_toml(path, FORMAT_VERSION), str(path))


def write_threat_table(path: Path, table: ThreatTable) -> None:
    """Write the table as TOML, whole or not at all.

    Kriging's has no `algorithm` and no `fit`. A wad that knows neither reads it, and refuses any other.
    """
    lines = [
        "# Undersampling table of wad: a row for each activity, a column for each gap.",
        f"format_version = {FORMAT_VERSION}",
    ]
    if table.algorithm != "kriging":
        lines.append(f"algorithm = {_toml(table.algorithm)}")
    lines += [f"{name} = {_toml(getattr(table, name))}" for name in ("label", "activity", "gap_km")]
    for name in ("sigma_m", "samples"):
        lines += [f"{name} = [", *(f"    {_toml(row)}," for row in getattr(table, name)), "]"]
    for source in table.sources:
        entries = asdict(source)
        if not source.fit:
            del entries["fit"]
        lines += ["", "[[sources]]", *(f"{name} = {_toml(value)}" for name, value in entries.items())]
    with replacing(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", "utf-8", "replace", newline="\n")


def _toml(value: object) -> str:
    """Text, finite numbers, booleans and lists of them are spelled in TOML as in JSON, but for one letter."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False, allow_nan=False).replace("\x7f", "\\u007f")
