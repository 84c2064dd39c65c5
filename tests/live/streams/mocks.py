"""A caster on loopback that answers from a script, and a listener that keeps what `follow` tells it."""

import asyncio
import ipaddress
import time
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from wad.live.streams.address import parse_address
from wad.live.streams.client import follow
from wad.settings.live import LiveSettings

QUICK = LiveSettings(reconnect_s=0.005, longest_reconnect_s=0.05)
ICY = b"ICY 200 OK\r\n"
HTTP = b"HTTP/1.1 200 OK\r\nNtrip-Version: Ntrip/2.0\r\nContent-Type: gnss/data\r\n\r\n"
CHUNKED = HTTP[:-2] + b"Transfer-Encoding: chunked\r\n\r\n"
FRAME = bytes.fromhex("d3000047ea4b")  # RTCM's filler
HOLD = None  # in a reply: keep the connection, and send no more


def run(coroutine):
    """Every test stops by itself."""
    return asyncio.run(asyncio.wait_for(coroutine, 30))


async def until(condition):
    while not condition():
        await asyncio.sleep(0.002)


class Caster:
    """Each connection gets the next reply; the last is repeated. A reply is bytes, pauses and HOLD."""

    def __init__(self, *replies, port=0, tls=None, asked=True):
        self.replies, self.port, self.tls, self.asked = replies, port, tls, asked
        self.requests, self.times_s, self.tasks = [], [], []

    async def __aenter__(self):
        self.server = await asyncio.start_server(self._serve, "127.0.0.1", self.port, ssl=self.tls)
        self.port = self.server.sockets[0].getsockname()[1]
        self.url = f"ntrip://127.0.0.1:{self.port}/ZIMM"
        return self

    async def __aexit__(self, *_):
        self.server.close()
        for task in self.tasks:
            task.cancel()
        await asyncio.gather(*self.tasks, return_exceptions=True)

    async def _serve(self, reader, writer):
        self.tasks.append(asyncio.current_task())
        with suppress(OSError, EOFError, asyncio.CancelledError):
            self.requests.append(await reader.readuntil(b"\r\n\r\n") if self.asked else b"")
            self.times_s.append(time.monotonic())
            for step in self.replies[min(len(self.requests), len(self.replies)) - 1]:
                if isinstance(step, bytes):
                    writer.write(step)
                    await writer.drain()
                await (reader.read() if step is HOLD else asyncio.sleep(0 if type(step) is bytes else step))
        writer.close()


class Heard:
    def __init__(self):
        self.data, self.states, self.sentences = bytearray(), [], []

    async def on_data(self, data):
        self.data += data

    def on_state(self, state, sentence):
        self.states.append(state)
        self.sentences.append(sentence)


@asynccontextmanager
async def following(url, settings=QUICK, heard=None):
    heard = heard or Heard()
    async with asyncio.TaskGroup() as tasks:
        task = tasks.create_task(follow(parse_address(url), heard.on_data, heard.on_state, settings))
        yield heard
        task.cancel()


def certificate(path, host="127.0.0.1", days_left=1):
    """A file with a new key and its self-signed certificate."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, path.stem)])
    end = datetime.now(UTC) + timedelta(days_left)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, end - timedelta(5), end)
    hosts = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(host))])
    signed = builder.add_extension(hosts, False).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(private + signed.public_bytes(pem))
    return path
