"""`wad user`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wad.cli import log_options, options, run_options
from wad.cli.console import progress_bar
from wad_core.errors import InputError

if TYPE_CHECKING:
    from wad_core.arrays import Floats

Messages = Annotated[
    list[Path],
    typer.Option(
        metavar="FILE|DIR", help=f"A message log or a folder of them: {log_options.FORMATS}. May be repeated."
    ),
]
Position = Annotated[
    str | None,
    typer.Option(
        metavar="X,Y,Z",
        help="The marker, ECEF metres. Without observations: protection levels there for every second.",
    ),
]
Geo = Annotated[int | None, typer.Option(metavar="PRN", help="The GEO to listen to, in a log of several.")]
Moving = Annotated[bool, typer.Option("--moving", help="The users move, so their errors are unknown.")]
Users = Annotated[str | None, typer.Option(metavar="ID,ID", help="Only these stations.")]


def command(
    data: options.Data,
    messages: Messages,
    out: options.OutDir,
    stations: options.Stations = None,
    position: Position = None,
    users: Users = None,
    moving: Moving = False,
    geo: Geo = None,
    config: options.Config = None,
    start: options.Start = None,
    end: options.End = None,
    faults: options.Faults = None,
    smoothing: run_options.Smoothing = None,
    dual_frequency: run_options.DualFrequency = None,
    warm_up: run_options.WarmUp = None,
    satellites: run_options.Satellites = False,
    no_report: run_options.NoReport = False,
    quiet: options.Quiet = False,
    date: options.Date = None,
) -> None:
    """Run the user receiver on a message log, ours or a real one: positions and protection levels."""
    from wad.cli.results import show_results
    from wad.evaluate.runs import FixedUser, run_users
    from wad.evaluate.warning_log import collecting_warnings
    from wad.inputs.dataset import open_dataset
    from wad.settings import load_settings
    from wad.simulate.faults import read_faults
    from wad.simulate.truth import find_truth

    if position is not None and stations is not None:
        raise InputError("--stations and --position both say where the user is. Give one of them.")
    ecef_m = None if position is None else _ecef_m(position)
    start_s, end_s = options.gps_span(start, end)
    date_s = options.gps_time(date, "--date")
    with collecting_warnings(), progress_bar(quiet) as progress:
        settings = run_options.overridden(load_settings(config), smoothing, dual_frequency, warm_up, geo)
        injected = read_faults(faults) if faults else ()
        dataset = open_dataset(
            data,
            stations,
            options.id_list(users),
            start_s,
            end_s,
            progress,
            only_users=True,
            position_ecef_m=ecef_m,
            moving=moving,
            date_s=date_s,
        )
        summary = run_users(
            dataset,
            messages,
            settings,
            out,
            fixed=FixedUser(ecef_m, start_s, end_s) if ecef_m is not None and not dataset.stations else None,
            moving=moving,
            truth=find_truth(data) if dataset.simulated else None,
            faults=injected,
            satellites=satellites,
            report=not no_report,
            progress=progress,
        )
    show_results(summary, out)


def _ecef_m(text: str) -> "Floats":
    import numpy as np

    from wad_core.formats.stations import on_ground

    try:
        ecef_m = np.array(text.strip("()[] ").replace(",", " ").split(), float).reshape(3)
    except ValueError:
        raise InputError(f"--position: {text!r} is not three numbers. Write ECEF metres as X,Y,Z.") from None
    if not on_ground(ecef_m):
        raise InputError(
            f"--position: {text} is not near the Earth's surface. Give ECEF metres, not degrees."
        )
    return ecef_m
