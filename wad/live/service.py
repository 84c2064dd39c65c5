"""The live master station on the event loop: the streams, the beat of the seconds, and the listeners."""

import asyncio
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from wad.live.clock import gps_now_s
from wad.live.folder_lock import locked
from wad.live.inbox import Inbox
from wad.live.inputs import ClockSource, Network, Step
from wad.live.operation import LiveOperation
from wad.live.outputs.addresses import ListenAddress, ServeAddress
from wad.live.outputs.servers import Outlets
from wad.live.status import Status
from wad.live.streams.address import parse_address
from wad.live.streams.client import StreamState, follow
from wad.master.events import Event
from wad.master.output import MasterOutput
from wad.settings import Settings

_Given = TypeVar("_Given")
_Made = TypeVar("_Made")

_ON_TIME_S = 0.05
_GATHERING_S = 0.02  # in play-back, so that one step takes an epoch of every stream
_LONGEST_SLEEP_S = 0.2  # the system clock may be set meanwhile
_LONGEST_WAIT_S = 600.0  # for a clock that was set back


@dataclass(frozen=True)
class LiveRun:
    """What `wad live` is asked to do."""

    network: Network
    settings: Settings
    out: Path
    serve: Sequence[ServeAddress] = ()
    page: ListenAddress | None = None


class LiveService:
    """`run` it until its end, or until `stop`. `listening` is set once all servers are up."""

    def __init__(self, run: LiveRun, on_events: Callable[[list[Event]], None] = lambda events: None) -> None:
        self._run = run
        self._on_events = on_events
        self._inbox = Inbox()
        self._outlets = Outlets(run.serve, run.settings.live)
        self._operation = LiveOperation(run.network, run.settings, run.out)
        # Not the loop's own threads: when the network fails, look-ups of host names hold them all.
        self._worker = ThreadPoolExecutor(1)
        self._stopping = asyncio.Event()
        self._late_messages = 0
        self.listening = asyncio.Event()
        self.page_url: str | None = None
        self.status: Status = self._operation.overview.status

    @property
    def addresses(self) -> Sequence[ServeAddress]:
        """Of the outputs, with the ports that they got."""
        return self._outlets.addresses

    def stop(self) -> None:
        """End after the present second."""
        self._stopping.set()
        self._inbox.filled.set()

    async def run(self) -> None:
        """Serve."""
        run = self._run
        async with AsyncExitStack() as stack:
            stack.enter_context(locked(run.out))
            await stack.enter_async_context(self._outlets)
            if run.page is not None:
                from wad.live.page import StatusPage  # it needs the extra `live`

                page = await stack.enter_async_context(StatusPage(run.page, lambda: self.status))
                self.page_url = page.url
            stack.callback(self._operation.close)
            stack.enter_context(self._worker)
            self.listening.set()

            async with asyncio.TaskGroup() as group:
                followers = [group.create_task(self._follow(k)) for k in range(len(run.network.addresses))]
                if run.network.clock == ClockSource.SYSTEM:
                    await self._beat_by_system_clock()
                else:
                    await self._beat_by_streams()
                for follower in followers:
                    follower.cancel()

    async def _follow(self, stream: int) -> None:
        address = parse_address(self._run.network.addresses[stream])
        on_data = partial(self._inbox.receive, stream)
        on_state = partial(self._inbox.change, stream)
        settings = self._run.settings.live
        while True:
            try:
                await follow(address, on_data, on_state, settings)
            except Exception as error:  # a fault of ours costs one stream. Its text might quote a login.
                on_state(StreamState.BROKEN, f"Reading {address} has failed with {type(error).__name__}.")
                await asyncio.sleep(settings.longest_reconnect_s)

    async def _off_loop(self, work: Callable[[_Given], _Made], given: _Given) -> _Made:
        return await asyncio.get_running_loop().run_in_executor(self._worker, work, given)

    async def _beat_by_system_clock(self) -> None:
        """Make each message a little ahead, send it on its second, and do the other work after that."""
        lead_s = self._run.settings.live.lead_s
        second = math.ceil(gps_now_s() + lead_s)
        while not self._stopping.is_set() and not self._has_ended():
            if second - gps_now_s() > _LONGEST_WAIT_S:
                second = math.ceil(gps_now_s())
            if not await self._sleep_until(second - lead_s):
                continue
            # After a stall, one step makes all the messages that are overdue.
            second = max(second, math.floor(gps_now_s()))
            output = await self._off_loop(self._operation.make, Step(self._inbox.take(), second))
            await asyncio.sleep(min(second - gps_now_s(), lead_s))
            self._outlets.publish(output.log)
            self._late_messages += int((gps_now_s() - output.log.time_s > _ON_TIME_S).sum())
            await self._finish(output)
            second += 1

    async def _beat_by_streams(self) -> None:
        while not self._stopping.is_set() and not self._has_ended():
            with suppress(TimeoutError):
                await asyncio.wait_for(self._inbox.filled.wait(), _LONGEST_SLEEP_S)
            await asyncio.sleep(_GATHERING_S)
            output = await self._off_loop(self._operation.make, Step(self._inbox.take(), None))
            self._outlets.publish(output.log)
            await self._finish(output)

    async def _sleep_until(self, time_s: float) -> bool:
        """Sleep for a part of the way. True once the time has come."""
        left_s = time_s - gps_now_s()
        await asyncio.sleep(min(left_s, _LONGEST_SLEEP_S))
        return left_s <= _LONGEST_SLEEP_S

    async def _finish(self, output: MasterOutput) -> None:
        events = await self._off_loop(self._operation.finish, output)
        clients = tuple((str(address), count) for address, count in self._outlets.client_counts().items())
        self.status = replace(
            self._operation.overview.status, late_messages=self._late_messages, clients=clients
        )
        self._on_events(events)

    def _has_ended(self) -> bool:
        time_s, end_s = self.status.time_s, self._run.network.end_s
        return end_s is not None and time_s is not None and time_s >= math.floor(end_s)
