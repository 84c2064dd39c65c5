"""The page's listener, and its limits on visitors."""

import asyncio
from collections.abc import Callable
from contextlib import AsyncExitStack
from importlib.util import find_spec
from typing import Self, cast

from wad.live.outputs.addresses import LOOPBACK, ListenAddress, bind
from wad.live.status import Status
from wad_core.errors import InputError

MAX_VISITS = 64  # at once; one more ends the oldest
VISIT_S = 10.0  # for a request and its answer
MAX_REQUEST_BYTES = 32_768  # browsers send the cookies of every other port of the host

_ALL_INTERFACES = {"0.0.0.0": LOOPBACK, "::": "::1"}  # and where a browser on this machine finds them


class StatusPage:
    """Serves the page within `async with`. `status` is called on the event loop, once for each request."""

    def __init__(self, address: ListenAddress, status: Callable[[], Status]) -> None:
        for module in ("aiohttp", "prometheus_client"):
            if find_spec(module) is None:
                raise InputError(
                    f"--page: needs the package {module}, which is not installed. "
                    "In wad's folder, run: pip install '.[live]'"
                )
        self.address = address  # once entered, with the port that was bound
        self._status = status
        self._visits: list[_Visit] = []
        self._stack = AsyncExitStack()

    @property
    def url(self) -> str:
        """What to open in a browser."""
        host = _ALL_INTERFACES.get(self.address.host, self.address.host)
        return f"http://{ListenAddress(host, self.address.port)}/"

    async def __aenter__(self) -> Self:
        from wad.live.page.routes import http_protocol

        async with AsyncExitStack() as stack:
            listener, self.address = bind(self.address, f"--page {self.address}")
            stack.enter_context(listener)
            new_http = await stack.enter_async_context(http_protocol(self._status))
            loop = asyncio.get_running_loop()
            server = await loop.create_server(lambda: _Visit(new_http(), self._visits), sock=listener)
            stack.callback(self._end_visits)
            stack.callback(server.close)
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    def _end_visits(self) -> None:
        for visit in list(self._visits):
            visit.end()


class _Visit(asyncio.Protocol):
    """One connection, passed on to aiohttp, which by itself limits neither their number nor their time."""

    def __init__(self, http: asyncio.Protocol, visits: list["_Visit"]) -> None:
        self._http = http
        self._visits = visits
        self._received_bytes = 0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._deadline = asyncio.get_running_loop().call_later(VISIT_S, self.end)
        if len(self._visits) >= MAX_VISITS:
            self._visits[0].end()
        self._visits.append(self)
        self._http.connection_made(transport)

    def data_received(self, data: bytes) -> None:
        self._received_bytes += len(data)
        if self._received_bytes > MAX_REQUEST_BYTES:
            self.end()
        else:
            self._http.data_received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self._leave()
        self._http.connection_lost(exc)

    def end(self) -> None:
        """Close the connection at once."""
        self._leave()
        self._transport.abort()

    def _leave(self) -> None:
        self._deadline.cancel()
        if self in self._visits:
            self._visits.remove(self)
