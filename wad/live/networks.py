"""From a station list and the options of `wad live` to the streams of a run."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from wad.evaluate.runs.master_run import LEAST_MONITORS
from wad.live.inputs import ClockSource, Network
from wad.live.streams.address import parse_address
from wad_core.errors import InputError
from wad_core.formats.stations import Station

_log = logging.getLogger(__name__)


def live_network(
    stations: Sequence[Station],
    where: str,
    clock: ClockSource = ClockSource.SYSTEM,
    ephemeris_streams: Sequence[str] = (),
    date_s: float | None = None,
    end_s: float | None = None,
) -> Network:
    """The stations that have a stream. `where` names their list in an error."""
    streamed = [station for station in stations if station.stream]
    monitors = sum(station.role == "monitor" for station in streamed)
    if monitors < LEAST_MONITORS:
        raise InputError(
            f"{where}: a master station needs at least {LEAST_MONITORS} monitors with a stream, but "
            f"there are {monitors}. Add the column `stream`, such as ntrip://host:2101/MOUNT."
        )
    if len(streamed) < len(stations):
        names = ", ".join(station.id for station in stations if not station.stream)
        _log.warning("%s: these stations have no stream, and are left out: %s.", where, names)

    addresses: dict[str, str] = {}
    for station in streamed:
        if station.marker_ecef_m is None or station.rough:
            raise InputError(
                f"{where}: station {station.id} has no surveyed coordinates. Give its marker in ITRF: "
                "a stream's own position is often in a national frame."
            )
        address = _address(str(station.stream), f"{where}: station {station.id}")
        if address in addresses:
            raise InputError(
                f"{where}: {addresses[address]} and {station.id} have one stream. Give each its own."
            )
        addresses[address] = station.id
    further = [_address(text, "--ephemerides") for text in ephemeris_streams]
    listed = tuple(replace(station, stream=None) for station in streamed)
    return Network(listed, (*addresses, *further), clock, date_s, end_s)


def _address(text: str, where: str) -> str:
    try:
        return str(parse_address(text))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
