"""The live master station at a terminal or as a service: its lines, and the signals that end it."""

import asyncio
import signal
import sys
from contextlib import suppress

from wad.cli.unblocked import unblocked_stderr
from wad.live.service import LiveRun, LiveService
from wad.master.events import Event, EventKind
from wad_core.gnss.time import iso

_WARNED = (
    EventKind.STREAM_LOST,
    EventKind.STREAM_CONTENT,
    EventKind.SYSTEM_CLOCK,
    EventKind.NO_EPHEMERIDES,
    EventKind.ABOVE_LEVEL,
    EventKind.RESTART,
)


async def serve_until_stopped(run: LiveRun, quiet: bool) -> None:
    """Print where it listens, then each event. SIGTERM and Ctrl-C end it after the present second."""

    def show(events: list[Event]) -> None:
        for event in events:
            if event.kind in _WARNED or not quiet:
                what = f"{event.detail.rstrip('.')} ({event.action})"
                line = f"{iso(event.time_s)} {event.kind} {event.subject}: {what}"
                _print(f"warning: {line}" if event.kind in _WARNED else line, error=True)

    service = LiveService(run, show)
    loop = asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(service.stop))

    async def announce() -> None:
        await service.listening.wait()
        for address in service.addresses:
            _print(f"Serving {address}")
        if service.page_url:
            _print(f"Status page: {service.page_url}")

    announcing = asyncio.create_task(announce())
    try:
        with unblocked_stderr():
            await service.run()
    finally:
        announcing.cancel()
    _print(f"Sent {service.status.messages} messages. They are in {run.out / 'messages'}.")


def _print(line: str, error: bool = False) -> None:
    with suppress(OSError):  # a closed pipe or a full disk must not end the broadcast
        print(line, file=sys.stderr if error else sys.stdout, flush=True)
