"""`wad replay`."""

from dataclasses import replace

from wad.cli import options, run_options
from wad.cli.console import progress_bar
from wad_core.errors import InputError


def command(
    data: options.Data,
    out: options.OutDir,
    stations: options.Stations = None,
    users: options.Users = None,
    iono: options.Iono = None,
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
    state: options.State = None,
    save_state: options.SaveState = None,
    date: options.Date = None,
) -> None:
    """Replay a network's data, or what `wad live` recorded: the master station, the users, the report."""
    from wad.cli.results import show_results
    from wad.evaluate.runs import replay
    from wad.evaluate.warning_log import collecting_warnings
    from wad.inputs.dataset import open_dataset
    from wad.live.replaying import recording_files, replay_recording
    from wad.settings import Settings, load_settings
    from wad.simulate.faults import read_faults
    from wad.simulate.truth import find_truth

    span_s = options.gps_span(start, end)
    date_s = options.gps_time(date, "--date")
    if recorded := recording_files(data):
        refused = {"--stations": stations, "--users": users, "--faults": faults, "--date": date}
        for option, value in (refused | {"--state": state, "--save-state": save_state}).items():
            if value is not None:
                raise InputError(f"{option} does not go with a recording of `wad live`. Leave it out.")

        def changed(as_recorded: Settings) -> Settings:
            settings = as_recorded if config is None else load_settings(config)
            ionosphere = options.with_option(settings.ionosphere, "--iono", "algorithm", iono)
            settings = replace(settings, ionosphere=ionosphere)
            return run_options.overridden(settings, smoothing, dual_frequency, warm_up)

        with progress_bar(quiet) as progress:
            summary = replay_recording(
                recorded,
                out,
                changed=changed,
                span_s=span_s,
                satellites=satellites,
                report=not no_report,
                progress=progress,
            )
        show_results(summary, out)
        return

    with collecting_warnings(), progress_bar(quiet) as progress:
        settings = run_options.overridden(load_settings(config, iono), smoothing, dual_frequency, warm_up)
        injected = read_faults(faults) if faults else ()
        dataset = open_dataset(data, stations, options.id_list(users), *span_s, progress, date_s=date_s)
        summary = replay(
            dataset,
            settings,
            out,
            truth=find_truth(data) if dataset.simulated else None,
            faults=injected,
            satellites=satellites,
            report=not no_report,
            state=state,
            save_state=save_state,
            progress=progress,
        )
    show_results(summary, out)
