"""`wad report`."""

from pathlib import Path
from typing import Annotated

import typer

from wad.cli import options
from wad.cli.console import progress_bar


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The --out of a replay, user, compare or campaign.")
    ],
    figures: Annotated[
        str | None,
        typer.Option(metavar="TYPE,TYPE", help="Also save every figure under DIR/figures: png, svg, pdf."),
    ] = None,
    quiet: options.Quiet = False,
) -> None:
    """Make report.html anew from saved results."""
    from wad.cli.results import show_folder
    from wad.evaluate.report import write_report

    with progress_bar(quiet) as progress:
        write_report(folder, options.id_list(figures and figures.lower()) or (), progress)
    show_folder(folder)
