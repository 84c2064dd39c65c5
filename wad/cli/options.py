"""Arguments and options that several commands share."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wad_core.errors import InputError

if TYPE_CHECKING:
    from wad_core.arrays import Record

Data = Annotated[
    list[Path], typer.Argument(help="RINEX observations and navigation, RTCM 3 files, or folders of them.")
]
Stations = Annotated[
    str | None, typer.Option(metavar="FILE", help="Station list (CSV), or the name of a shipped list.")
]
OutDir = Annotated[Path, typer.Option(metavar="DIR", help="Folder for the results.")]
Iono = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="planar, zeroth, adaptive (the default), kriging, or module:name."),
]
Users = Annotated[
    str | None, typer.Option(metavar="ID,ID", help="These stations are the users; every other one monitors.")
]
Config = Annotated[Path | None, typer.Option(metavar="FILE", help="Settings (TOML) that override defaults.")]
Start = Annotated[str | None, typer.Option(metavar="TIME", help="First epoch: GPS time, ISO 8601.")]
End = Annotated[str | None, typer.Option(metavar="TIME", help="Last epoch: GPS time, ISO 8601.")]
Date = Annotated[
    str | None,
    typer.Option(metavar="DAY", help="First day of RTCM files whose names and ephemerides do not give it."),
]
Faults = Annotated[Path | None, typer.Option(metavar="FILE", help="Inject the faults of this TOML file.")]
State = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Start the master station warm, from a saved state.")
]
SaveState = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Save the master station's state after the last epoch.")
]
Quiet = Annotated[bool, typer.Option("--quiet", help="No progress; warnings stay.")]


def id_list(text: str | None) -> list[str] | None:
    """The ids in a comma-separated option."""
    return None if text is None else [part.strip() for part in text.split(",") if part.strip()]


def gps_time(text: str | None, option: str) -> float | None:
    """GPS seconds of a time option."""
    from wad_core.gnss.time import parse_iso

    return None if text is None else parse_iso(text, option)


def gps_span(start: str | None, end: str | None) -> tuple[float | None, float | None]:
    """GPS seconds of `--start` and `--end`."""
    return gps_time(start, "--start"), gps_time(end, "--end")


def with_option(table: "Record", option: str, name: str, value: object) -> "Record":
    """A table of settings with one value from an option, if that was given."""
    try:
        return table if value is None else replace(table, **{name: value})
    except ValueError as error:
        raise InputError(f"{option}: {error}.") from None
