"""`wad live` as a process, and its clients. Every wait is for a condition, and ends."""

import json
import os
import re
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.client import HTTPConnection

import numpy as np

from wad_core.formats.message_logs import read_log

PATIENCE_S = 90
OUTPUTS = ("--serve", "ems=127.0.0.1:0", "--page", "127.0.0.1:0")
# A pause of the test on a loaded machine is no silence.
QUICK_RECONNECTION = "[live]\nsilence_s = 100\nreconnect_s = 0.02\nlongest_reconnect_s = 0.2\n"


def holds_within(condition, patience_s):
    deadline_s = time.monotonic() + patience_s
    while not condition():
        if time.monotonic() > deadline_s:
            return False
        time.sleep(0.01)
    return True


class Lines:
    """Keeps a binary file's whole lines and their Unix times, in a thread, and closes it at its end."""

    def __init__(self, file):
        self.lines = []
        self.arrivals_s = []
        self._thread = threading.Thread(target=self._read, args=[file], daemon=True)
        self._thread.start()

    @classmethod
    def of_socket(cls, connection):
        with connection:
            return cls(connection.makefile("rb"))

    def _read(self, file):
        with file, suppress(ConnectionError):
            for line in file:
                self.arrivals_s.append(time.time())
                self.lines.append(line.decode(errors="replace"))

    @property
    def text(self):
        return "".join(self.lines)

    def to_the_end(self):
        self._thread.join(PATIENCE_S)
        assert not self._thread.is_alive()
        return self.text

    def log(self, path):
        """The EMS lines up to the end, which must be one for each second."""
        path.write_text(self.to_the_end())
        log = read_log(path)
        assert len(log) == len(self.lines) and (np.diff(log.time_s) == 1).all()
        assert [line.split()[1:7] for line in self.lines] == sorted(line.split()[1:7] for line in self.lines)
        return log


class Live:
    """A running command, which has said where it listens."""

    def __init__(self, process):
        self.process = process
        self.terminal = Lines(process.stdout)
        self.until(lambda: "Status page" in self.terminal.text)
        found = re.findall(r"(\w+)(?:=|://)127\.0\.0\.1:(\d+)", self.terminal.text)
        self.ports = {name: int(port) for name, port in found}

    def until(self, condition):
        def met():
            assert self.process.poll() is None, f"it has ended:\n{self.terminal.to_the_end()[-3000:]}"
            return condition()

        assert holds_within(met, PATIENCE_S), f"waited in vain:\n{self.terminal.text[-3000:]}"

    def get(self, path):
        """The page's status code and text."""
        connection = HTTPConnection("127.0.0.1", self.ports["http"], timeout=PATIENCE_S)
        try:
            connection.request("GET", path)
            reply = connection.getresponse()
            return reply.status, reply.read().decode()
        finally:
            connection.close()

    def status(self, condition=lambda status: True):
        """The first /status.json that meets the condition."""
        latest = {}

        def met():
            latest.update(json.loads(self.get("/status.json")[1]))
            return condition(latest)

        self.until(met)
        return latest

    def listen(self):
        """A client of the EMS output that the command has counted."""
        before = ems_clients(self.status())
        client = Lines.of_socket(socket.create_connection(("127.0.0.1", self.ports["ems"])))
        self.status(lambda status: ems_clients(status) > before)
        return client

    def end(self, signal=None):
        """Its exit status."""
        if signal is not None:
            self.process.send_signal(signal)
        self.process.wait(PATIENCE_S)
        assert "Traceback" not in self.terminal.to_the_end(), self.terminal.text
        return self.process.returncode


def ems_clients(status):
    return sum(count for address, count in status["clients"] if address.startswith("ems"))


def all_connected(status):
    return all(stream["connected"] for stream in status["streams"])


def environment(**variables):
    """Never with the developer's own logins."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("WAD_NTRIP")}
    return kept | {"NETRC": os.devnull} | variables


@contextmanager
def started(command, **options):
    with subprocess.Popen([*map(str, command)], stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def wad_live(*arguments, **variables):
    """With an EMS output and the page."""
    command = [sys.executable, "-m", "wad", "live", *arguments, *OUTPUTS]
    terminal = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with started(command, env=environment(**variables), **terminal) as process:
        yield Live(process)


def reserved_port():
    """A socket that refuses connections and keeps its port from others, until a server listens there too."""
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    return holder


def filed_lines(folder):
    """Those of a live run's hourly files."""
    paths = sorted((folder / "messages").glob("*.ems"))
    return [line for path in paths for line in path.read_text().splitlines(keepends=True)]


def replayed_lines(wad, folder, out):
    """The messages that `wad replay` makes of a live run's recording."""
    wad("replay", folder / "recorded", "--out", out, "--no-report", "--quiet")
    return (out / "messages.ems").read_text().splitlines(keepends=True)


def above_level(rows):
    """How many rows of a user's table have an error above a level."""
    return int(((np.hypot(rows.east_m, rows.north_m) > rows.hpl_m) | (rows.up_m.abs() > rows.vpl_m)).sum())
