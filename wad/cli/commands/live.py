"""`wad live`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from wad.cli import options
from wad.cli.log_options import ServiceOption
from wad_core.errors import InputError
from wad_core.sbas.service import Service

_DEMO_OUT = Path("wad-live-demo")
_DEMO_PAGE = "127.0.0.1:0"

Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Folder for the messages, events, recording and state.")
]
Ephemerides = Annotated[
    list[str] | None, typer.Option(metavar="URL", help="A further stream for ephemerides. May be repeated.")
]
Clock = Annotated[
    str, typer.Option(metavar="system|streams", help="With streams, for play-back, the epochs tell the time.")
]
Date = Annotated[
    str | None, typer.Option(metavar="DAY", help="With --clock streams: the day of the first epoch.")
]
Serve = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FORMAT=HOST:PORT", help="An output: novatel, sisnet, ntrip or ems. May be repeated."
    ),
]
Page = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="The status page, with /metrics and /health.")
]
End = Annotated[str | None, typer.Option(metavar="TIME", help="Stop after this second: GPS time, ISO 8601.")]
Demo = Annotated[bool, typer.Option("--demo", help="Play a simulated network, and serve it with its page.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print no events; warnings stay.")]


def command(
    stations: options.Stations = None,
    out: Out = None,
    iono: options.Iono = None,
    config: options.Config = None,
    ephemerides: Ephemerides = None,
    clock: Clock = "system",
    date: Date = None,
    serve: Serve = None,
    page: Page = None,
    end: End = None,
    service: ServiceOption = Service.L1,
    demo: Demo = False,
    quiet: Quiet = False,
) -> None:
    """Run the master station on live RTCM 3 streams, and send a message every second."""
    import asyncio

    from wad.cli.live_console import serve_until_stopped
    from wad.inputs.stations import load_stations
    from wad.live.clock import gps_now_s
    from wad.live.inputs import ClockSource
    from wad.live.networks import live_network
    from wad.live.outputs.addresses import parse_listen, parse_serve
    from wad.live.service import LiveRun
    from wad.settings import load_settings
    from wad_core.gnss.time import DAY_S, iso

    if service != Service.L1:
        raise InputError(f"--service {service}: the master station makes only the L1 service. Leave it out.")
    settings = load_settings(config, iono)
    outputs = [parse_serve(text) for text in serve or ()]
    end_s = options.gps_time(end, "--end")
    if demo:
        from wad.live.demo import demo_network

        if stations or ephemerides or date:
            raise InputError("--demo brings its own streams. Leave out --stations, --ephemerides and --date.")

        async def run_demo() -> None:
            async with demo_network(end_s) as network:
                folder = out or _DEMO_OUT / f"{datetime.now():%Y-%m-%dT%H-%M-%S}"
                run = LiveRun(network, settings, folder, outputs, parse_listen(page or _DEMO_PAGE))
                await serve_until_stopped(run, quiet)

        asyncio.run(run_demo())
        return

    if stations is None or out is None:
        raise InputError("give --stations FILE and --out DIR, or try --demo.")
    if clock not in list(ClockSource):
        raise InputError(f"--clock: {clock!r} is neither system nor streams.")
    date_s = options.gps_time(date, "--date")
    if clock == ClockSource.SYSTEM and date_s is not None:
        raise InputError("--date is for a play-back. Add --clock streams, or leave it out.")
    if clock == ClockSource.SYSTEM and end_s is not None and end_s < gps_now_s():
        raise InputError(
            f"--end: {end} has passed; GPS time is {iso(gps_now_s() // 1)}. "
            "For a play-back, add --clock streams."
        )
    noon_s = None if date_s is None else date_s // DAY_S * DAY_S + DAY_S / 2
    network = live_network(
        load_stations(stations), stations, ClockSource(clock), ephemerides or (), noon_s, end_s
    )
    run = LiveRun(network, settings, out, outputs, None if page is None else parse_listen(page))
    asyncio.run(serve_until_stopped(run, quiet))
