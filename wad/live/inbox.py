"""Where the streams' bytes wait for the next step."""

import asyncio
from collections import Counter

from wad.live.clock import gps_now_s
from wad.live.inputs import Arrival, ConnectionChange, Received
from wad.live.streams.state import StreamState

_MOST_BYTES = 64 * 1024  # of one stream in one step; a real one sends 2 kB a second


class Inbox:
    """A stream that has filled its share is not read until the next step, so memory stays bounded."""

    def __init__(self) -> None:
        self._arrivals: list[Arrival] = []
        self._bytes: Counter[int] = Counter()
        self._emptied = asyncio.Event()
        self.filled = asyncio.Event()
        self.connections: dict[int, ConnectionChange] = {}  # the latest of each stream

    async def receive(self, stream: int, data: bytes) -> None:
        """Stamp bytes with their arrival."""
        self._put(Received(stream, gps_now_s(), data))
        self._bytes[stream] += len(data)
        if self._bytes[stream] >= _MOST_BYTES:
            await self._emptied.wait()

    def change(self, stream: int, state: StreamState, detail: str) -> None:
        """Note a connection's new state."""
        change = ConnectionChange(stream, gps_now_s(), state == StreamState.CONNECTED, detail)
        if state != StreamState.CONNECTING:
            self.connections[stream] = change
            self._put(change)

    def take(self) -> tuple[Arrival, ...]:
        """All that has arrived since the last call."""
        arrivals = tuple(self._arrivals)
        self._arrivals.clear()
        self._bytes.clear()
        self.filled.clear()
        self._emptied.set()
        self._emptied = asyncio.Event()
        return arrivals

    def _put(self, arrival: Arrival) -> None:
        self._arrivals.append(arrival)
        self.filled.set()
