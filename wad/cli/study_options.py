"""Options that the planning studies share."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wad.cli.options import with_option
from wad_core.errors import InputError

if TYPE_CHECKING:
    from wad.settings.coverage import Sampling

Region = Annotated[
    str | None, typer.Option(metavar="S,N,W,E", help="Where the users are: edges in degrees, north and east.")
]
Spacing = Annotated[float | None, typer.Option(metavar="DEGREES", help="Between users.")]
Step = Annotated[float | None, typer.Option(metavar="SECONDS", help="Between epochs.")]
Hours = Annotated[float | None, typer.Option(help="Length of the study (default: 24).")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Also write figures, CSV and JSON here.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")]


def sampled(
    sampling: "Sampling", spacing: float | None, step: float | None, hours: float | None
) -> "Sampling":
    """The settings' sampling, with what the options change."""
    from wad.settings.coverage import MAX_DURATION_S

    if hours is not None and not 1 <= hours * 3600 <= MAX_DURATION_S:
        raise InputError(
            f"--hours: {hours:g} is out of range. Give a second to {MAX_DURATION_S / 3600:g} hours."
        )
    sampling = with_option(sampling, "--spacing", "spacing_deg", spacing)
    sampling = with_option(sampling, "--step", "step_s", step)
    return with_option(sampling, "--hours", "duration_s", None if hours is None else hours * 3600)


def numbers(text: str, option: str) -> list[float]:
    """The numbers in a comma-separated option."""
    try:
        return [float(part) for part in text.strip(" ,[]").split(",")]
    except ValueError:
        raise InputError(f"{option}: {text!r} is not a list of numbers. Write it like 2,2.5,3.") from None


def prepare(out: Path | None) -> None:
    """Refuse an unusable `--out` before the work, not after it."""
    existing = next((path for path in (out, *out.absolute().parents) if path.exists()), None) if out else None
    if existing and not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise InputError(f"{existing}: is not a folder that can be written to. Choose another --out.")


def show(title: str, header: list[str], rows: list[list[str]], labels: int = 1, note: str = "") -> None:
    """Print a table whose first `labels` columns hold names."""
    from wad.cli.results import show_table
    from wad.evaluate.results.tables import Table

    show_table(Table(title, header, rows, labels, note))


def show_files(files: list[Path]) -> None:
    """Say what was written, if anything."""
    if files:
        print(f"Wrote {', '.join(path.name for path in files)} in {files[0].parent}.")
