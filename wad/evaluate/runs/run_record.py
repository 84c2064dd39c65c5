"""Completing a folder of results: the record of the run, its navigation data, and the summary."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from wad.evaluate.results import layout
from wad.evaluate.results.protections import threat_entries
from wad.evaluate.warning_log import collecting_warnings
from wad.inputs.dataset import Dataset
from wad.settings import Settings
from wad.simulate.fault_kinds import KINDS, Fault
from wad_core.formats.stations import Station
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.frames import ecef_to_geodetic
from wad_core.gnss.time import iso

_OTHER_COMMANDS = ("gbas", "coverage", "live")  # their tables of settings have no bearing on a run
_KIND_NAMES = {kind: name for name, kind in KINDS.items()}


def run_record(
    command: str, dataset: Dataset, settings: Settings, faults: Sequence[Fault], warm_up_s: float
) -> dict[str, Any]:
    """All that the results depend on."""
    return {
        "command": command,
        "version": version("wad"),
        "simulated": dataset.simulated,
        "fitted_ephemerides": dataset.fitted_ephemerides,
        "start_gps": iso(dataset.start_s),
        "end_gps": iso(dataset.end_s),
        "warm_up_s": warm_up_s,
        "stations": [_station(station, dataset.signals.get(station.id, ())) for station in dataset.stations],
        "inputs": dict(sorted(dataset.checksums.items())),
        "faults": [{"kind": _KIND_NAMES[type(fault)], **asdict(fault)} for fault in faults],
        "settings": settings_record(settings),
        **(threat_record(settings) if command == "replay" else {}),
    }


def threat_record(settings: Settings) -> dict[str, Any]:
    """Which threat model and tables the grid had, as entries of the run's record."""
    return threat_entries(settings.ionosphere)


def settings_record(settings: Settings) -> dict[str, Any]:
    """The tables of settings that bear on a run."""
    tables = {name: table for name, table in asdict(settings).items() if name not in _OTHER_COMMANDS}
    tables["ionosphere"]["algorithm"] = str(settings.ionosphere.algorithm)  # the name without the object
    return tables


def write_summary(folder: Path, ephemerides: Ephemerides, entries: Mapping[str, Any]) -> layout.Summary:
    """Save the navigation data, then the entries with the warnings so far and the list of files."""
    arrays = {field.name: getattr(ephemerides, field.name) for field in fields(ephemerides)}
    layout.save_arrays(folder / layout.EPHEMERIDES, arrays | {"klobuchar": ephemerides.klobuchar or ()})
    files = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    with collecting_warnings() as warnings:
        return layout.write_json(
            folder / layout.SUMMARY, {**entries, "warnings": sorted(warnings), "files": files}
        )


def _station(station: Station, signals: Sequence[str]) -> dict[str, Any]:
    marker_m = np.full(3, np.nan) if station.marker_ecef_m is None else station.marker_ecef_m
    lat_deg, lon_deg = np.degrees(ecef_to_geodetic(marker_m)[:2]).round(6)
    return {
        "id": station.id,
        "role": station.role,
        **dict(zip(("x_m", "y_m", "z_m"), marker_m.round(4), strict=True)),
        "lat_deg": lat_deg,
        "lon_deg": lon_deg,
        "signals": " ".join(signals),
    }
