"""The blocks that the pages of runs and comparisons share."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from wad.evaluate import figures
from wad.evaluate.broadcast import Broadcast
from wad.evaluate.metrics.statistics import SERVICES, violations
from wad.evaluate.report.page import Block, Folded, GridViewer, Picture
from wad.evaluate.results import Results, layout
from wad.evaluate.results.tables import NO_VALUE, Table, number
from wad_core.descriptions import counted

_MOST_EVENTS = 500


def plotted_users(summaries: Sequence[layout.Summary]) -> tuple[list[str], list[Block]]:
    """The users that get figures, in their order, and a notice if some do not. The least safe always do."""
    risks: dict[str, tuple[int, float]] = {}
    for summary in summaries:
        for name, user in summary["users"].items():
            risk = violations(user), user["vertical"]["max_error_over_pl"] or 0.0
            risks[name] = max(risk, risks.get(name, risk))
    most = summaries[0]["run"]["settings"]["evaluation"]["plotted_users"]
    chosen = set(sorted(risks, key=risks.__getitem__, reverse=True)[:most])
    notice = (
        f"Figures show the {len(chosen)} least safe of {counted(len(risks), 'user')}; the tables hold all. "
        "The setting plotted_users in [evaluation] changes that number."
    )
    return [name for name in risks if name in chosen], [notice] if len(chosen) < len(risks) else []


def stanford_picture(results: Results, name: str, axis: str, label: str = "") -> Picture:
    """One of a user's Stanford diagrams."""
    return Picture(
        _named(label, f"{name}-stanford-{axis}"),
        f"Stanford diagram{label and f' under {label}'}, {axis}, over the whole run. "
        "Right of the diagonal, integrity is lost.",
        lambda: figures.stanford_diagram(results.user(name), axis, title=name),
    )


def station_blocks(summary: layout.Summary) -> list[Block]:
    """The map of the stations and their list."""
    suspect = summary.get("suspect_coordinates", {})
    rows = [
        [
            *(station[key] for key in ("id", "role", "signals")),
            *(number(station[key], 4) for key in ("lat_deg", "lon_deg")),
            *[number(suspect.get(station["id"]))] * bool(suspect),
        ]
        for station in summary["run"]["stations"]
    ]
    header = [
        "Station",
        "Role",
        "Signals",
        "Latitude (deg)",
        "Longitude (deg)",
        *["Off by (m)"] * bool(suspect),
    ]
    picture = Picture("stations", "The stations of the run.", partial(figures.station_map, summary))
    return [picture, Table("Stations", header, rows, labels=3)]


def grid_blocks(broadcast: Broadcast, summary: layout.Summary, label: str = "") -> list[Block]:
    """The ionospheric grid under its slider."""
    if not len(broadcast.grid.lat_deg):
        return ["The stream gave users no ionospheric grid."]
    return [GridViewer(_named(label, "grid"), broadcast, summary)]


def service_blocks(broadcast: Broadcast, summary: layout.Summary, label: str = "") -> list[Block]:
    """The maps of availability and VPL."""
    area = broadcast.service
    method = (
        "From the broadcast stream alone, for single-frequency users at sea level who track all satellites "
        f"in view: {len(area.lat_deg)} × {len(area.lon_deg)} places "
        f"at {counted(area.epochs, 'epoch')} after any warm-up."
    )
    if not any(share.any() for share in area.availability.values()):
        return [f"The stream supported none of {', '.join(SERVICES)} anywhere. {method}"]
    maps = [
        Picture(
            _named(label, f"availability-{service}"),
            f"Share of the time with HPL and VPL within the limits of {service}; blank where never.",
            partial(figures.availability_map, broadcast, summary, service, label),
        )
        for service in SERVICES
    ]
    caption = "The VPL that held 99 % of the time; blank where it is above 500 m or solutions are too few."
    vpl = Picture(_named(label, "vpl-99"), caption, partial(figures.vpl_map, broadcast, summary, label))
    return [method, *maps, vpl]


def event_blocks(results: Results, label: str = "") -> list[Block]:
    """The event log; of a long one, the alerts and the earliest of the rest."""
    events = results.events()
    if not len(events):
        return [f"{label + ': t' if label else 'T'}he master station logged no event."]
    shown = events.loc[events["sent_gps"].isna().sort_values(kind="stable").index[:_MOST_EVENTS]].sort_index()
    rows = [
        [
            _time(event["time_gps"]),
            *(event[key] for key in ("kind", "subject", "detail", "action")),
            _time(event["sent_gps"]),
        ]
        for event in shown.to_dict("records")
    ]
    header = ["Detected (GPS)", "Kind", "Subject", "Detail", "Action", "Alert sent (GPS)"]
    kinds = ", ".join(f"{kind} {count:,}" for kind, count in results.summary["master"]["events"].items())
    note = f"{len(shown):,} of {counted(len(events), 'event')} ({kinds}). {layout.EVENTS} holds all."
    return [Table(f"Events: {label}" if label else "Events", header, rows, labels=len(header), note=note)]


def record_blocks(run: Mapping[str, Any]) -> list[Block]:
    """The faults, inputs and settings of a run."""
    faults = [
        [
            fault["kind"],
            ", ".join(
                f"{key} = {value}" for key, value in fault.items() if key != "kind" and value is not None
            ),
        ]
        for fault in run["faults"]
    ]
    inputs = Table(
        "Input files", ["File", "SHA-256"], [list(pair) for pair in run["inputs"].items()], labels=2
    )
    return [
        f"Made by wad {run['version']}.",
        *[Table("Injected faults", ["Kind", "Parameters"], faults, labels=2)] * bool(faults),
        Folded(inputs),
        Folded(settings_table(run)),
    ]


def settings_table(run: Mapping[str, Any], label: str = "") -> Table:
    """Every setting of a run."""
    rows = [list(pair) for pair in _flat(run["settings"])]
    return Table(f"Settings: {label}" if label else "Settings", ["Setting", "Value"], rows, labels=2)


def differences(summaries: Mapping[str, layout.Summary]) -> Table:
    """The settings in which configurations differ."""
    settings = [dict(_flat(summary["run"]["settings"])) for summary in summaries.values()]
    rows = [
        [name, *values]
        for name in dict.fromkeys(name for table in settings for name in table)
        if len(set(values := [table.get(name, NO_VALUE) for table in settings])) > 1
    ]
    return Table("Settings that differ", ["Setting", *summaries], rows, labels=len(summaries) + 1)


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each setting's dotted name and its value as text."""
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, json.dumps(value, ensure_ascii=False)


def _named(label: str, name: str) -> str:
    return f"{label}-{name}" if label else name


def _time(moment: Any) -> str:
    return "" if pd.isna(moment) else str(moment)
