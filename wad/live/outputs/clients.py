"""One connection to an output, and the limits that keep any client from harming the broadcast."""

import asyncio
import logging
import socket
from collections.abc import Callable
from typing import TypeAlias, cast

from wad.settings.live import LiveSettings
from wad_core.sbas.log import MessageLog

Encoder: TypeAlias = Callable[[MessageLog], bytes]

_LOG = logging.getLogger(__name__)
_SEND_BUFFER_BYTES = 32_768  # left alone, the system would queue megabytes for a client that never reads


class Client(asyncio.Protocol):
    """A plain stream: it gets every message from its connection on, and what it sends is ignored."""

    def __init__(self, crowd: set["Client"], settings: LiveSettings, encoder: Encoder | None) -> None:
        self.encoder = encoder  # None while the client has not asked for the stream
        self._crowd = crowd  # the clients of all outputs
        self._settings = settings
        self._loop = asyncio.get_running_loop()
        self.gone: asyncio.Future[None] = self._loop.create_future()
        self._connected_s = self._period_start_s = self._loop.time()
        self._period_bytes = 0
        self._period_requests = 0
        self._hung_up = False
        self._deadline: asyncio.TimerHandle | None = None
        self._transport: asyncio.Transport

    @property
    def listening(self) -> bool:
        """Whether it has asked for a stream."""
        return self.encoder is not None

    @property
    def backlog_bytes(self) -> int:
        """What waits for it, beyond the system's buffers."""
        return self._transport.get_write_buffer_size()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        if not self._make_room():
            self.drop("there are too many clients")
            return
        self._crowd.add(self)
        connection = transport.get_extra_info("socket")
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if hasattr(socket, "TCP_USER_TIMEOUT"):  # Linux: ends a connection whose peer takes no data
            silence_ms = round(self._settings.client_silence_s * 1000)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, silence_ms)
        if not self.listening:
            self.expect_request(self._settings.request_time_s)

    def data_received(self, data: bytes) -> None:
        if self._loop.time() - self._period_start_s >= self._settings.request_time_s:
            self._period_start_s = self._loop.time()
            self._period_bytes = self._period_requests = 0
        self._period_bytes += len(data)
        if self._period_bytes > self._settings.max_request_bytes:
            self.drop("it sends too much")
        else:
            self.heard(data)

    def eof_received(self) -> bool:
        # `nc` closes its own half and goes on reading. If the client has really left, a write will show it.
        self._hung_up = True
        return self.listening

    def connection_lost(self, exc: Exception | None) -> None:
        self._crowd.discard(self)
        self.expect_request(None)
        if not self.gone.done():
            self.gone.set_result(None)

    def heard(self, data: bytes) -> None:
        """Take bytes from the client, which are within its allowance."""

    def may_request(self) -> bool:
        """Count a request, and say whether to answer it."""
        self._period_requests += 1
        if self._period_requests > self._settings.max_requests:
            self.drop("it asks too often")
        return not self._transport.is_closing()

    def expect_request(self, within_s: float | None) -> None:
        """Drop the client after that time, unless this is called again. None waits for ever."""
        if self._deadline is not None:
            self._deadline.cancel()
        if within_s is not None:
            self._deadline = self._loop.call_later(within_s, self.drop, "its request is overdue")

    def send(self, data: bytes) -> None:
        """Write without waiting. Only older data count as backlog, so one large batch drops nobody."""
        if self._transport.is_closing():
            return
        if self.backlog_bytes > self._settings.max_backlog_bytes:
            self.drop("it reads too slowly")
        else:
            self._transport.write(data)

    def finish(self) -> None:
        """Close the connection when all that was sent has left."""
        self._transport.close()

    def drop(self, reason: str) -> None:
        """Close the connection at once."""
        # Not a warning: strangers must not be able to fill the operator's log.
        _LOG.debug("dropped the client at %s: %s", self._transport.get_extra_info("peername"), reason)
        self._crowd.discard(self)
        self._transport.abort()

    def _make_room(self) -> bool:
        """When all places are taken, the oldest client that is not surely listening gives up its own."""
        if len(self._crowd) < self._settings.max_clients:
            return True
        idle = [client for client in self._crowd if not client.listening or client._hung_up]
        if idle:
            min(idle, key=lambda client: client._connected_s).drop("its place is needed")
        return bool(idle)
