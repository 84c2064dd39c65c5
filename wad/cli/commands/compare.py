"""`wad compare`."""

from pathlib import Path
from typing import Annotated

import typer

from wad.cli import options, run_options
from wad.cli.console import progress_bar


def command(
    data: options.Data,
    out: options.OutDir,
    stations: options.Stations = None,
    users: options.Users = None,
    iono: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,NAME",
            help="The algorithms, the baseline first; module:name is one of your own. "
            "The paper's run as published, or as in a replay if named like adaptive-protected. "
            "By default planar, planar-no-detector, zeroth, adaptive and kriging.",
        ),
    ] = None,
    config: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Settings (TOML). Give it again to compare several files."),
    ] = None,
    start: options.Start = None,
    end: options.End = None,
    faults: options.Faults = None,
    smoothing: run_options.Smoothing = None,
    warm_up: run_options.WarmUp = None,
    no_report: run_options.NoReport = False,
    quiet: options.Quiet = False,
    protections: Annotated[
        str,
        typer.Option(
            metavar="published|all|none",
            help="Which cases get the threat model and the grid monitor: "
            "all but the paper's algorithms (published), all, or none.",
        ),
    ] = "published",
) -> None:
    """Compare ionospheric algorithms, or configurations, on the same data."""
    from wad.cli.results import show_findings, show_folder, show_table
    from wad.evaluate.results.protections import protections_table
    from wad.evaluate.results.tables import compared_cause_tables, comparison_tables
    from wad.evaluate.runs.compare import compare, configurations, protections_named
    from wad.evaluate.warning_log import collecting_warnings
    from wad.inputs.dataset import open_dataset
    from wad.simulate.faults import read_faults
    from wad.simulate.truth import find_truth

    chosen = protections_named(protections)
    span_s = options.gps_span(start, end)
    with collecting_warnings(), progress_bar(quiet) as progress:
        cases = {
            label: run_options.overridden(settings, smoothing, None, warm_up)
            for label, settings in configurations(
                options.id_list(",".join(iono or ())) or (), config or ()
            ).items()
        }
        injected = read_faults(faults) if faults else ()
        dataset = open_dataset(data, stations, options.id_list(users), *span_s, progress)
        truth = find_truth(data) if dataset.simulated else None
        summaries = compare(
            dataset,
            cases,
            out,
            truth=truth,
            faults=injected,
            protections=chosen,
            report=not no_report,
            progress=progress,
        )
    overview, *by_user = comparison_tables(summaries)
    for table in (overview, protections_table(summaries), *by_user, *compared_cause_tables(summaries)):
        show_table(table)
    show_findings(summaries)
    show_folder(out)
