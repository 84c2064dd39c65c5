from typing import Annotated

import typer

from wad.cli import options, study_options
from wad.cli.console import progress_bar


def command(
    stations: Annotated[
        str, typer.Option(metavar="FILE", help="Station list (CSV), or geonet, waas, egnos or msas.")
    ],
    constellation: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="A shipped name, or a YUMA, navigation or TOML file.")
    ] = "gps-24",
    without: Annotated[
        str | None,
        typer.Option(metavar="SAT,SAT", help="Satellites that are out: B3, or G07@6-9 for hours 6 to 9."),
    ] = None,
    without_stations: Annotated[
        str | None, typer.Option(metavar="ID,ID", help="Monitors that are out, written likewise.")
    ] = None,
    operation: Annotated[
        str, typer.Option(metavar="NAME", help="For the availability map and the users' table.")
    ] = "LPV-200",
    region: study_options.Region = None,
    spacing: study_options.Spacing = None,
    start: options.Start = None,
    step: study_options.Step = None,
    hours: study_options.Hours = None,
    users: options.Users = None,
    iono: options.Iono = None,
    out: study_options.Out = None,
    as_json: study_options.Json = False,
    config: options.Config = None,
    quiet: options.Quiet = False,
) -> None:
    """Predict the protection levels and availability that a network would give, without observations."""
    from dataclasses import replace

    from wad.inputs.roster import Roster
    from wad.inputs.stations import station_list_path
    from wad.settings import load_settings
    from wad.studies.constellations import load_constellation
    from wad.studies.coverage import output
    from wad.studies.coverage.outages import PlannedOutage
    from wad.studies.coverage.study import approach_named, predict_coverage
    from wad.studies.region import Region
    from wad_core.formats.json_files import json_text
    from wad_core.gnss.time import iso

    settings, approach = load_settings(config, iono), approach_named(operation)
    sampling = study_options.sampled(settings.coverage.sampling, spacing, step, hours)
    study_options.prepare(out)
    with progress_bar(quiet) as progress:
        study = predict_coverage(
            Roster((), stations, options.id_list(users), only_users=False).listed or (),
            load_constellation(constellation, options.gps_time(start, "--start")),
            replace(settings, coverage=replace(settings.coverage, sampling=sampling)),
            region=Region.parse(region) if region else None,
            satellite_outages=[PlannedOutage.parse(text) for text in options.id_list(without) or ()],
            station_outages=[PlannedOutage.parse(text) for text in options.id_list(without_stations) or ()],
            progress=progress,
        )
    inputs = [station_list_path(stations)]
    files = output.write_coverage(study, approach, inputs, out) if out else []
    if as_json:
        print(json_text(output.summary(study, inputs)))
        return
    required = f"{100 * sampling.required_availability:g} %"
    study_options.show(f"Per cent of the area with {required} availability", *output.coverage_table(study))
    if study.users:
        study_options.show("At the users, in metres", *output.user_table(study, approach), labels=2)
    network = f"{len(study.monitors)} monitors, {study.constellation.name}"
    print(f"Predicted for {network}, a quiet ionosphere and the {settings.ionosphere.algorithm} grid.")
    if outages := study.satellite_outages + study.station_outages:
        print(f"Out of service: {', '.join(map(str, outages))}.")
    print(f"The area is {study.grid.region}, every {sampling.spacing_deg:g} degrees.")
    print(
        f"Epochs are every {sampling.step_s:g} s from {iso(study.time_s[0])} to {iso(study.time_s[-1])}, GPS."
    )
    study_options.show_files(files)
