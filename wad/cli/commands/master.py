from pathlib import Path
from typing import Annotated

import typer

from wad.cli import options
from wad.cli.console import progress_bar


def command(
    data: options.Data,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Message log: .ems, .sbs or RINEX-B (.16b).")],
    stations: options.Stations = None,
    iono: options.Iono = None,
    users: options.Users = None,
    config: options.Config = None,
    start: options.Start = None,
    end: options.End = None,
    faults: options.Faults = None,
    quiet: options.Quiet = False,
    state: options.State = None,
    save_state: options.SaveState = None,
    date: options.Date = None,
) -> None:
    """Run the master station, and write its messages only."""
    from wad.evaluate.runs.master_run import MasterRun
    from wad.inputs.dataset import open_dataset
    from wad.settings import load_settings
    from wad.simulate.faults import inject, lose_messages, read_faults
    from wad_core.formats.message_logs import writing_log
    from wad_core.gnss.time import iso

    settings, injected = load_settings(config, iono), read_faults(faults) if faults else ()
    span_s = options.gps_span(start, end)
    date_s = options.gps_time(date, "--date")
    count, alerts = 0, []
    with writing_log(out) as write, progress_bar(quiet) as progress:
        dataset = open_dataset(data, stations, options.id_list(users), *span_s, progress, date_s=date_s)
        dataset = inject(dataset, injected)
        run = MasterRun(dataset, settings, progress, state)
        for output in run:
            log = lose_messages(output.log, injected)
            write(log)
            count += len(log)
            alerts += [event for event in output.events if event.sent_s is not None]
    if save_state is not None:
        run.station.save_state(save_state)
    run.station.suspect_coordinates()
    for event in alerts:
        print(f"ALERT {iso(event.time_s)} {event.subject}: {event.detail}; {event.action}")
    source = f"{len(dataset.monitors)}{' simulated' * dataset.simulated} monitors"
    source += " and fitted ephemerides" * dataset.fitted_ephemerides
    print(f"Wrote {count} messages from {source} to {out}, with {len(alerts)} alerts.")
