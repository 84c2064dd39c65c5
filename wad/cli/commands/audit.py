"""`wad audit`."""

from pathlib import Path
from typing import Annotated

import typer

from wad.cli import options
from wad.cli.console import progress_bar


def command(
    data: options.Data,
    out: options.OutDir,
    stations: options.Stations = None,
    users: options.Users = None,
    messages: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE|DIR",
            help="Judge these logs, instead of running the master station. May be repeated.",
        ),
    ] = None,
    orbits: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="True orbits and clocks (SP3); once for each day."),
    ] = None,
    code_biases: Annotated[Path | None, typer.Option(metavar="FILE", help="P1-C1 biases (DCB).")] = None,
    antennas: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Satellite antenna offsets (ANTEX or CSV).")
    ] = None,
    step: Annotated[
        int | None, typer.Option(min=1, metavar="SECONDS", help="Between checks of the satellites (11).")
    ] = None,
    faults: options.Faults = None,
    iono: options.Iono = None,
    config: options.Config = None,
    start: options.Start = None,
    end: options.End = None,
    quiet: options.Quiet = False,
) -> None:
    """Look for errors above their bounds: all geometries, true orbits, overbounds, continuity and faults."""
    from wad.cli.results import show_table
    from wad.evaluate.integrity.audit import DOCUMENT, FIGURE, STEP_S, audit, stream_of
    from wad.evaluate.integrity.precise import precise_truth
    from wad.evaluate.integrity.tables import audit_tables, conclusion
    from wad.inputs.dataset import open_dataset
    from wad.settings import load_settings
    from wad.simulate.faults import inject, read_faults
    from wad.simulate.truth import find_truth

    span_s = options.gps_span(start, end)
    settings, injected = load_settings(config, iono), read_faults(faults) if faults else ()
    with progress_bar(quiet) as progress:
        sound = open_dataset(data, stations, options.id_list(users), *span_s, progress)
        dataset = inject(sound, injected)
        document = audit(
            dataset,
            stream_of(dataset, settings, messages, progress),
            settings,
            out,
            truth=find_truth(data) if dataset.simulated else None,
            orbits=precise_truth(orbits or (), sound.ephemerides, code_biases, antennas),
            faults=injected,
            step_s=step or STEP_S,
            progress=progress,
        )
    for table in audit_tables(document):
        show_table(table)
    print(*conclusion(document), f"Wrote {out / DOCUMENT} and {out / FIGURE}", sep="\n")
