"""From a network's observations to its part in an undersampling table."""

from collections.abc import Iterator
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from wad.evaluate.results.tables import Table, number
from wad.evaluate.runs.master_run import monitor_blocks, monitor_markers
from wad.evaluate.threat.survey import ThreatSurvey, Update
from wad.inputs.dataset import Dataset
from wad.master.estimator import Estimator
from wad.master.ionosphere.protection import kriging_record
from wad.master.ionosphere.threats import ThreatSource, ThreatTable, default_table_path, read_table_of
from wad.master.settings import MasterSettings
from wad.master.timers import Cadence
from wad_core.errors import InputError
from wad_core.gnss.frames import ecef_to_geodetic
from wad_core.gnss.time import iso
from wad_core.progress import Progress, silent

_STORM_ACTIVITY = 10.0


def survey_network(
    survey: ThreatSurvey,
    dataset: Dataset,
    settings: MasterSettings,
    note: str = "",
    progress: Progress = silent,
) -> None:
    """Add the data to the survey. Every station serves, whatever its role in the list."""
    dataset = replace(dataset, stations=tuple(replace(each, role="monitor") for each in dataset.stations))
    monitors = monitor_markers(dataset)
    ecef_m = np.array(list(monitors.values()))
    lat_deg, lon_deg = np.degrees(ecef_to_geodetic(ecef_m)[:2]).round(2).tolist()
    source = ThreatSource(
        simulated=dataset.simulated,
        start_gps=iso(dataset.start_s),
        end_gps=iso(dataset.end_s),
        stations=tuple(monitors),
        lat_deg=tuple(lat_deg),
        lon_deg=tuple(lon_deg),
        note=note,
        version=version("wad"),
        kriging=kriging_record(settings.ionosphere),
        inputs=dict(sorted(dataset.checksums.items())),
    )
    survey.add(source, ecef_m, grid_updates(dataset, settings, progress))


def grid_updates(dataset: Dataset, settings: MasterSettings, progress: Progress = silent) -> Iterator[Update]:
    """The time and the monitors' pierce points at each grid update."""
    estimator = Estimator(monitor_markers(dataset), dataset.ephemerides, settings)
    cadence = Cadence(settings.ionosphere.update_interval_s)
    for block in monitor_blocks(dataset, progress):
        estimates = estimator.feed(block)
        for epoch in np.flatnonzero(cadence.due(estimates.time_s)).tolist():
            yield float(estimates.time_s[epoch]), estimates.pierce_points(epoch)


def included_table(name: str, algorithm: str) -> ThreatTable:
    """The table that `--include` names: a file, or "default" for the shipped one."""
    if name == "default" and algorithm != "kriging":
        raise InputError(
            f"--include default: the shipped table is kriging's, and says nothing about the errors of "
            f"{algorithm}. Name a table of {algorithm}, or leave the option out."
        )
    return read_table_of(algorithm, default_table_path() if name == "default" else Path(name))


def tabulate(table: ThreatTable) -> Table:
    """The values, for the console and the manual."""
    return Table(
        f"Undersampling σ (m) of {table.algorithm}: {table.label}",
        ["Activity up to", *(f"{gap_km:g} km" for gap_km in table.gap_km)],
        [[f"{edge:g}", *map(number, row)] for edge, row in zip(table.activity, table.sigma_m, strict=True)],
        note="Columns: gaps in the sampling, up to that size.",
    )


def describe(table: ThreatTable) -> str:
    """How far the table can be trusted."""
    text = f"From {np.sum(table.samples)} withheld measurements. It knows only the ionosphere of those days"
    if table.activity[-1] < _STORM_ACTIVITY:
        shipped = ", or --include default" if table.algorithm == "kriging" else ""
        return f"{text}, and they hold no storm: add storm days{shipped}."
    return f"{text}."
