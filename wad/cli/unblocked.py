"""Standard error for a service, which must outlive a pipe that nobody reads and a log on a full disk."""

import io
import os
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress

_MOST_WAITING = 4_096  # pieces of text; further ones are lost
_FAREWELL_S = 2.0


class _Relay(io.StringIO):
    """Its own thread writes, past Python's buffer, whose lock would hold up the process's end."""

    def __init__(self, descriptor: int, encoding: str) -> None:
        super().__init__()
        self._descriptor = descriptor
        self._encoding = encoding
        self._waiting: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._pass_on, daemon=True)
        self._thread.start()

    def write(self, text: str) -> int:
        if self._waiting.qsize() < _MOST_WAITING:
            self._waiting.put(text)
        return len(text)

    def finish(self) -> None:
        self._waiting.put(None)
        self._thread.join(_FAREWELL_S)

    def _pass_on(self) -> None:
        while (text := self._waiting.get()) is not None:
            data = text.encode(self._encoding, "backslashreplace")
            with suppress(OSError):
                while data:
                    data = data[os.write(self._descriptor, data) :]


@contextmanager
def unblocked_stderr() -> Iterator[None]:
    """Within this, writing to `sys.stderr` neither waits nor fails."""
    try:
        relay = _Relay(sys.stderr.fileno(), sys.stderr.encoding)
    except (OSError, AttributeError):  # it is no file
        yield
        return
    try:
        with redirect_stderr(relay):
            yield
    finally:
        relay.finish()
