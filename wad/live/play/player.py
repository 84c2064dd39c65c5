"""Play a dataset: its schedule against a clock, through a caster."""

import asyncio
import math
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field, replace
from itertools import islice

from wad.inputs.dataset import Dataset
from wad.live.clock import gps_now_s
from wad.live.outputs.addresses import LOOPBACK
from wad.live.play.caster import Caster
from wad.live.play.schedule import EPHEMERIDES, Moment, Schedule
from wad.settings.live import LiveSettings
from wad_core.errors import InputError
from wad_core.formats.stations import Station
from wad_core.gnss.time import iso

_LARGEST_BATCH = 64  # moments encoded ahead, which hides the time that reading or simulating a stretch takes
_LONGEST_SLEEP_S = 1.0  # the system clock may be set meanwhile


@dataclass
class Player:
    """A caster at play."""

    port: int
    stations: tuple[Station, ...]  # each with its `stream`: the list for live operation
    ephemerides: str  # the address of a stream of those alone
    time_s: float | None = None  # the GPS time of what left last; None before the start
    _task: asyncio.Task[None] = field(init=False, repr=False)

    async def finished(self) -> None:
        """Wait until the last epoch has left. The streams stay open until the `async with` ends."""
        await asyncio.shield(self._task)


@asynccontextmanager
async def play(
    dataset: Dataset,
    port: int = 0,
    *,
    speed: float = 1.0,
    latency_s: float | None = None,
    wait_for_clients: bool = True,
    message: int = 1077,
    settings: LiveSettings | None = None,
) -> AsyncIterator[Player]:
    """Serve the stations as RTCM 3 from a caster on loopback, within `async with`. Port 0 is any free one.

    speed: seconds of data in one second; `math.inf` is as fast as the clients read. The slowest client sets
        the pace for all, so none loses data.
    latency_s: play against the system clock instead. An epoch leaves at its GPS time plus this, or at once if
        that is past, and no client is waited for.
    wait_for_clients: start when every station has a client, or 3 s after the latest of some.
    message: the type for observations, 1074 to 1077 or 1004.
    settings: the limits on clients.

    If reading the dataset fails, the body is cancelled and the error is raised.
    """
    _check(dataset, port, speed, latency_s)
    schedule = await asyncio.to_thread(Schedule, dataset, message)
    caster = Caster(schedule, dataset.start_s, message, settings or LiveSettings())
    port = await caster.open(port)
    root = f"ntrip://{LOOPBACK}:{port}"
    stations = tuple(replace(each.station, stream=f"{root}/{each.mountpoint}") for each in schedule.streams)
    player = Player(port, stations, f"{root}/{EPHEMERIDES}")

    async def run() -> None:
        pace = _Speed(caster, speed) if latency_s is None else _SystemClock(latency_s)
        async for moment in _prepared_ahead(schedule.moments()):
            if wait_for_clients and player.time_s is None:
                await caster.gather()
            await pace.wait_for(moment.time_s)
            caster.send(moment)
            player.time_s = moment.time_s
        await caster.drain()

    try:
        async with asyncio.TaskGroup() as tasks:
            player._task = tasks.create_task(run())
            yield player
            player._task.cancel()
    except BaseExceptionGroup as group:
        raise group.exceptions[0] from group.exceptions[0].__cause__
    finally:
        await caster.close()


class _Speed:
    """Counts from the first moment, and leaves out the time spent waiting for clients."""

    def __init__(self, caster: Caster, speed: float) -> None:
        self._caster = caster
        self._speed = speed
        self._origin: tuple[float, float] | None = None  # the loop's time and the data's
        self._held_s = 0.0

    async def wait_for(self, time_s: float) -> None:
        now_s = asyncio.get_running_loop().time
        self._origin = self._origin or (now_s(), time_s)
        started_s, first_s = self._origin
        await asyncio.sleep(started_s + self._held_s + (time_s - first_s) / self._speed - now_s())
        self._held_s += await self._caster.drain()


@dataclass(frozen=True)
class _SystemClock:
    latency_s: float

    async def wait_for(self, time_s: float) -> None:
        await asyncio.sleep(0)
        while (early_s := time_s + self.latency_s - gps_now_s()) > 0:
            await asyncio.sleep(min(early_s, _LONGEST_SLEEP_S))


async def _prepared_ahead(moments: Iterator[Moment]) -> AsyncIterator[Moment]:
    """While one batch is played, a thread makes the next. The first are small, for a prompt start."""

    def prepare(count: int) -> asyncio.Future[list[Moment]]:
        return asyncio.get_running_loop().run_in_executor(None, list, islice(moments, count))

    coming = prepare(1)
    while batch := await coming:
        coming = prepare(min(2 * len(batch), _LARGEST_BATCH))
        for moment in batch:
            yield moment


def _check(dataset: Dataset, port: int, speed: float, latency_s: float | None) -> None:
    if not 0 <= port < 65_536:
        raise InputError(f"--port {port}: is no port. Give one up to 65535, or 0 for any free one.")
    if not speed > 0:
        raise InputError(f"--speed {speed:g}: must be above zero. Give inf for as fast as the clients read.")
    if not dataset.stations:
        raise InputError("there is no station to play. Give observation files.")
    if latency_s is None:
        return
    if speed != 1 or not math.isfinite(latency_s):
        raise InputError("against the system clock, the speed is 1 and the latency a number of seconds.")
    if dataset.end_s + latency_s < gps_now_s():
        raise InputError(
            f"the data end at {iso(dataset.end_s)}, so they cannot be played against the system clock. "
            "Simulate from now on, or give a speed instead of a latency."
        )
