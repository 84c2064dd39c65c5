"""One connection to a stream, from the first packet to the reason why it ended."""

import asyncio
import os
import socket
import ssl
import time
from collections.abc import AsyncGenerator

from wad.live.streams import ntrip
from wad.live.streams.address import StreamAddress
from wad.live.streams.logins import login_for
from wad.live.streams.patience import SilenceLimit
from wad.live.streams.state import Ended, StreamState

_READ_BYTES = 16_384


async def receive(
    address: StreamAddress, version: int, tls: ssl.SSLContext | None, connect_s: float, silence: SilenceLimit
) -> AsyncGenerator[bytes, None]:
    """Empty bytes once the stream is granted, then its data. The only way out is Ended."""
    reader, writer = await _open(address, tls, connect_s)
    try:
        reply = None
        data = b""
        if address.scheme != "tcp":
            login = login_for(address.host)  # read anew, so that a mended ~/.netrc needs no restart
            writer.write(ntrip.request(address, login, version))
            reply = ntrip.Reply(address, login_sent=login is not None)
            data = await _await_grant(address, reader, reply, connect_s)
        silence.connected()
        yield b""
        while True:
            yield data or await _await_data(address, reader, reply, silence)
            data = b""
    finally:
        writer.transport.abort()  # a polite close would wait for a server that may be gone


async def _open(
    address: StreamAddress, tls: ssl.SSLContext | None, connect_s: float
) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    try:
        async with asyncio.timeout(connect_s):
            return await asyncio.open_connection(address.host, address.port, ssl=tls)
    except ssl.SSLCertVerificationError as error:
        raise Ended(
            StreamState.UNTRUSTED,
            f"The certificate of {address.server} is not trusted: {error.verify_message.rstrip('.')}. "
            "If its authority is your own, name that one's certificate in SSL_CERT_FILE.",
        ) from None
    except OSError as error:
        sentence = f"{address.server} cannot be reached: {_cause(error)}."
        raise Ended(StreamState.UNREACHABLE, sentence) from None


async def _await_grant(
    address: StreamAddress, reader: asyncio.StreamReader, reply: ntrip.Reply, connect_s: float
) -> bytes:
    """Read the reply's head, and return the data that came with it."""
    data = b""
    try:
        async with asyncio.timeout(connect_s):
            while not reply.accepted:
                data = reply.feed(await _read(address, reader))
    except TimeoutError:
        sentence = f"{address.server} did not answer the request within {connect_s:g} s."
        raise Ended(StreamState.SILENT, sentence) from None
    return data


async def _await_data(
    address: StreamAddress, reader: asyncio.StreamReader, reply: ntrip.Reply | None, silence: SilenceLimit
) -> bytes:
    """Only the stream's own bytes end a pause; those around the chunks do not."""
    limit_s = silence.limit_s
    since_s = time.monotonic()
    data = reply.feed(b"") if reply else b""
    try:
        async with asyncio.timeout(limit_s):
            while not data:
                received = await _read(address, reader)
                data = reply.feed(received) if reply else received
    except TimeoutError:
        silence.paused(limit_s, time.monotonic())
        raise Ended(StreamState.SILENT, f"{address} sent nothing for {limit_s:.3g} s.") from None
    now_s = time.monotonic()
    silence.paused(now_s - since_s, now_s)
    return data


async def _read(address: StreamAddress, reader: asyncio.StreamReader) -> bytes:
    await asyncio.sleep(0)  # a read from a full buffer does not yield, and a flood must hold up no other task
    try:
        received = await reader.read(_READ_BYTES)
    except OSError as error:
        sentence = f"The connection to {address.server} broke: {_cause(error)}."
        raise Ended(StreamState.CLOSED, sentence) from None
    if not received:
        raise Ended(StreamState.CLOSED, f"{address.server} closed the connection.")
    return received


def _cause(error: OSError) -> str:
    if isinstance(error, ssl.SSLError):
        return "TLS failed; check that the port is one for ntrips://"
    if isinstance(error, socket.gaierror):
        return "its name was not found"
    if isinstance(error, TimeoutError):
        return "no answer came in time"
    return os.strerror(error.errno).lower() if error.errno else "no connection could be made"
