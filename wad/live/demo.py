"""`wad live --demo`: the paper's network, simulated and played on loopback."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace

from wad.inputs.stations import load_stations
from wad.live.inputs import ClockSource, Network
from wad.live.networks import live_network
from wad.live.play.player import play
from wad.simulate.scenario import load_scenario
from wad.simulate.world import Simulation
from wad_core.errors import InputError
from wad_core.gnss.time import DAY_S, iso, parse_iso

_START_S = parse_iso("2024-03-20")
_DURATION_S = 2 * DAY_S
_SPEED = 30.0  # an epoch a second, so that service starts within ten seconds


@asynccontextmanager
async def demo_network(end_s: float | None = None) -> AsyncIterator[Network]:
    """The network, for as long as it is played. It ends at `end_s`, or after two simulated days."""
    world = Simulation(load_stations("geonet"), load_scenario("quiet"), _START_S, _DURATION_S)
    end_s = world.end_s if end_s is None else end_s
    if not world.start_s < end_s <= world.end_s:
        raise InputError(
            f"--end: the demo runs from {iso(world.start_s)} to {iso(world.end_s)}. Give a time between."
        )
    async with play(world.dataset(), speed=_SPEED) as player:
        network = live_network(player.stations, "the demo", ClockSource.STREAMS, (), world.start_s, end_s)
        yield replace(network, simulated=True)
