"""Follow a stream for ever: NTRIP 1 and 2, with or without TLS, or plain TCP."""

import asyncio
import random
import ssl
import time
from collections.abc import Awaitable, Callable
from contextlib import aclosing
from typing import NoReturn

from wad.live.streams.address import StreamAddress
from wad.live.streams.connection import receive
from wad.live.streams.ntrip import WrongVersion
from wad.live.streams.patience import BackOff, SilenceLimit
from wad.live.streams.state import Ended, StreamState
from wad.settings.live import LiveSettings

__all__ = ["StreamState", "follow"]

_SPREAD = 1.25  # waits are stretched by up to this, so that a caster's streams do not all return at once


async def follow(
    address: StreamAddress,
    on_data: Callable[[bytes], Awaitable[None]],
    on_state: Callable[[StreamState, str], None],
    settings: LiveSettings,
) -> NoReturn:
    """Pass on the stream's bytes until cancelled, and connect again whenever the connection ends.

    `on_state` gets each change, with a sentence; attempts that fail alike are told once. After CONNECTED the
    data may begin in the middle of a frame. Nothing is read while `on_data` is awaited, and that time is
    no silence. An exception from either function ends the following, and is raised.
    """
    told = StreamState.CONNECTING, f"Connecting to {address}."
    on_state(*told)
    tls = await asyncio.to_thread(ssl.create_default_context) if address.scheme == "ntrips" else None
    silence = SilenceLimit(settings)
    back_off = BackOff(settings)
    version = 2
    while True:
        first_data_s = None
        flowed_s = 0.0
        try:
            async with aclosing(receive(address, version, tls, settings.connect_s, silence)) as stream:
                await anext(stream)
                told = StreamState.CONNECTED, f"Connected to {address}."
                on_state(*told)
                async for data in stream:
                    first_data_s = first_data_s or time.monotonic()
                    flowed_s = time.monotonic() - first_data_s
                    await on_data(data)
        except Ended as end:
            if isinstance(end, WrongVersion):
                version = 1 if version == 2 else 2
            if (end.state, end.sentence) != told:
                told = end.state, end.sentence
                on_state(*told)
        wait_s = back_off.next_wait_s(flowed_s, refused=told[0] is StreamState.REFUSED)
        await asyncio.sleep(wait_s * random.uniform(1, _SPREAD))
