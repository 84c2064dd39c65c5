"""`wad inspect`"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from wad.cli import options
from wad.cli.console import progress_bar


def command(
    data: options.Data,
    as_json: Annotated[bool, typer.Option("--json", help="A JSON list with an entry for each file.")] = False,
    quiet: options.Quiet = False,
    date: options.Date = None,
) -> None:
    """Show what each file holds, and each station's gaps, slips and multipath."""
    from wad.inputs.inspection import inspect_data

    date_s = options.gps_time(date, "--date")
    with progress_bar(quiet) as progress:
        found = inspect_data(data, progress, date_s=date_s)
    if as_json:
        print(json.dumps(found.files, indent=2))
        return
    for entry in found.files:
        what = f"observations of {entry['station']}" if entry["kind"] == "obs" else "navigation"
        form = "RTCM 3" if "rtcm" in entry else f"RINEX {entry['rinex']:.2f}"
        print(f"{entry['file']}: {form} {'simulated ' * entry.get('simulated', 0)}{what}")
        for line in (_observations if entry["kind"] == "obs" else _navigation)(entry) + entry["notes"]:
            print(f"  {line}")
    if found.stations:
        print()
        _print_stations(found.stations)


def _span(entry: dict[str, Any]) -> str:
    return f"{entry['first'][:19]} to {entry['last'][:19]}"


def _interval(entry: dict[str, Any]) -> str:
    return "-" if entry["interval_s"] is None else f"{entry['interval_s']:g} s"


def _multipath(entry: dict[str, Any]) -> str:
    return "-" if entry["multipath_m"] is None else "{:.2f}/{:.2f} m".format(*entry["multipath_m"])


def _observations(entry: dict[str, Any]) -> list[str]:
    if entry["first"] is None:
        return [f"{entry['epochs']} epochs"]
    longest = f" (longest {entry['longest_gap_s']:g} s)" if entry["gaps"] else ""
    return [
        f"{_span(entry)}, {entry['epochs']} epochs at {_interval(entry)}, gaps {entry['gaps']}{longest}",
        f"{entry['gps_satellites']} GPS satellites, signals chosen {' '.join(entry['signals'])}",
        f"slips {entry['slips']}, L1/L2 multipath {_multipath(entry)}, "
        f"navigation covers {entry['navigation_cover']:.0%}",
        *[f"{entry.get('gps_records')} GPS ephemeris messages"] * ("gps_records" in entry),
    ]


def _navigation(entry: dict[str, Any]) -> list[str]:
    if entry["first"] is None:
        return ["no usable GPS record"]
    return [
        f"{_span(entry)}, {entry['gps_records']} GPS records of {entry['gps_satellites']} satellites",
        f"unhealthy {' '.join(entry['unhealthy']) or 'none'}, "
        f"{'with' if entry['klobuchar'] else 'no'} Klobuchar terms",
        *["fitted ephemerides, not the broadcast ones"] * entry["fitted_ephemerides"],
    ]


def _print_stations(entries: Sequence[dict[str, Any]]) -> None:
    rows = [["Station", "Files", "Span", "Step", "Epochs", "Gaps", "Slips", "Multipath", "Nav", "Survey"]]
    rows += [
        [
            *(entry["station"], str(entry["files"]), _span(entry), _interval(entry)),
            *(str(entry[name]) for name in ("epochs", "gaps", "slips")),
            _multipath(entry),
            f"{entry['navigation_cover']:.0%}",
            " ".join(Path(file).name for file in entry["surveys"][:2]) or "none",
        ]
        for entry in entries
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
