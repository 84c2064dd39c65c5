"""A caster on loopback that wants a login, cuts its chunks anywhere, and can be stopped and started."""

import base64
import socket
import threading
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise, takewhile

import numpy as np

from tests.live.command import reserved_port
from tests.live.streams.mocks import CHUNKED

USER, PASSWORD = "quillon", "s3cr@t-Tangerine"
TOKEN = base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode()


class ChunkingCaster:
    """Each mountpoint first gets the `broken` replies, one a connection."""

    def __init__(self, broken):
        self._holder = reserved_port()
        self.port = self._holder.getsockname()[1]
        self._broken = defaultdict(lambda: list(broken))
        self._random = np.random.default_rng(1)
        self.clients = {}  # by mountpoint

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._holder.close()

    def start(self):
        self._server = socket.create_server(("127.0.0.1", self.port))
        self._server.settimeout(0.02)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._accept, daemon=True)
        self._thread.start()

    def stop(self):
        self._stopping.set()
        self._thread.join()
        self._server.close()
        while self.clients:
            self.clients.popitem()[1].close()

    def send(self, mountpoint, data):
        cuts = sorted({0, *self._random.integers(len(data) + 1, size=5).tolist(), len(data)})
        pieces = [data[first:last] for first, last in pairwise(cuts)]
        self.clients[mountpoint].sendall(b"".join(b"%x\r\n%s\r\n" % (len(each), each) for each in pieces))

    def _accept(self):
        while not self._stopping.is_set():
            with suppress(OSError):
                self._answer(self._server.accept()[0])

    def _answer(self, connection):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with connection.makefile("rb") as file:
            request = b"".join(takewhile(bytes.strip, file))
        if TOKEN.encode() not in request:
            with connection:
                connection.sendall(b"HTTP/1.1 401 Unauthorized\r\n\r\n")
            return
        mountpoint = request.split()[1].decode().removeprefix("/")
        if self._broken[mountpoint]:
            with connection:
                connection.sendall(self._broken[mountpoint].pop(0))
            return
        if mountpoint in self.clients:
            self.clients[mountpoint].close()
        self.clients[mountpoint] = connection
        connection.sendall(CHUNKED)
