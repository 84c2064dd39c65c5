"""`wad threat-model`."""

from pathlib import Path
from typing import Annotated

import typer

from wad.cli import options
from wad.cli.console import progress_bar


def command(
    data: options.Data,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The table to write (TOML).")],
    stations: options.Stations = None,
    include: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Also cover this earlier table; 'default' is the shipped one."),
    ] = None,
    label: Annotated[str | None, typer.Option(metavar="TEXT", help="What the table is to be called.")] = None,
    config: options.Config = None,
    start: options.Start = None,
    end: options.End = None,
    quiet: options.Quiet = False,
    iono: Annotated[
        str,
        typer.Option(metavar="NAME", help="Whose table: kriging, planar, zeroth, adaptive, or module:name."),
    ] = "kriging",
) -> None:
    """Build a grid algorithm's undersampling table from a network's days, by withholding data."""
    from wad.cli.results import show_table
    from wad.evaluate.threat.model import describe, included_table, survey_network, tabulate
    from wad.evaluate.threat.survey import ThreatSurvey
    from wad.inputs.dataset import open_dataset
    from wad.master.ionosphere.threats import write_threat_table
    from wad.settings import load_settings
    from wad_core.files import replacing

    settings = load_settings(config).master
    span_s = options.gps_span(start, end)
    survey = ThreatSurvey(settings.ionosphere, iono)
    for name in include or ():
        survey.include(included_table(name, iono))
    with replacing(out) as scratch, progress_bar(quiet) as progress:
        survey_network(survey, open_dataset(data, stations, None, *span_s, progress), settings, "", progress)
        table = survey.table(label)
        write_threat_table(scratch, table)
    show_table(tabulate(table))
    print(describe(table))
    section = "ionosphere.kriging" if iono == "kriging" else "ionosphere"
    print(
        f"Wrote {out}. To use it with --iono {iono}, "
        f"name it as threat_table under [{section}] in a --config file."
    )
