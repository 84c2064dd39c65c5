"""`wad play`"""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from wad.cli import options
from wad.cli.console import progress_bar

if TYPE_CHECKING:
    from wad.inputs.dataset import Dataset


def command(
    data: options.Data,
    port: Annotated[
        int,
        typer.Option(metavar="N", min=0, max=65_535, help="The caster's, on loopback; 0 is any free one."),
    ] = 2101,
    speed: Annotated[
        float, typer.Option(metavar="X", help="Times real time; inf is as fast as the clients read.")
    ] = 1.0,
    wait: Annotated[bool, typer.Option(help="Start only when clients have connected.")] = True,
    stations: options.Stations = None,
    users: options.Users = None,
    start: options.Start = None,
    end: options.End = None,
    faults: options.Faults = None,
    quiet: options.Quiet = False,
) -> None:
    """Serve files as RTCM 3 streams from a caster on loopback, and print a station list for wad live."""
    import asyncio

    from wad.inputs.dataset import open_dataset
    from wad.simulate.faults import inject, read_faults

    injected = read_faults(faults) if faults else ()
    span_s = options.gps_span(start, end)
    with progress_bar(quiet) as progress:
        dataset = inject(open_dataset(data, stations, options.id_list(users), *span_s, progress), injected)
    asyncio.run(_serve(dataset, port, speed, wait, quiet))


async def _serve(dataset: "Dataset", port: int, speed: float, wait: bool, quiet: bool) -> None:
    import asyncio
    import signal
    from contextlib import suppress

    from wad.live.play import play
    from wad_core.formats.stations import print_stations
    from wad_core.gnss.time import iso

    async with play(dataset, port, speed=speed, wait_for_clients=wait) as player:
        finished = asyncio.create_task(player.finished())
        for number in (signal.SIGINT, signal.SIGTERM):
            with suppress(NotImplementedError):  # Windows
                asyncio.get_running_loop().add_signal_handler(number, finished.cancel)
        print_stations(player.stations, sys.stdout)
        sys.stdout.flush()
        first, last = iso(dataset.start_s), iso(dataset.end_s)
        print(
            f"Serving {len(player.stations)}{' simulated' * dataset.simulated} stations on port {player.port}"
            f"{', and waiting for clients' * wait}. With the list saved as streams.csv, run:\n"
            f"  wad live --stations streams.csv --out live --clock streams --date {first[:10]} --end {last}",
            file=sys.stderr,
        )
        with progress_bar(quiet) as progress:
            while not finished.done():
                await asyncio.wait([finished], timeout=0.25)
                if player.time_s is not None:
                    played_s = player.time_s - dataset.start_s
                    progress("Playing", played_s / max(dataset.end_s - dataset.start_s, 1))
        if not finished.cancelled():
            finished.result()
