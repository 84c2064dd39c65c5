"""What each path answers. The event loop only hands out bytes that a thread has made."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import asynccontextmanager
from importlib import resources
from typing import TypeAlias

from aiohttp import web
from aiohttp.http import HttpProcessingError

from wad.live.page.metrics import METRICS_TYPE, metrics_text
from wad.live.page.snapshot import coast_json, status_json
from wad.live.status import Status

STALLED_S = 6.0  # without a new message; the time to alert

_Handler: TypeAlias = Callable[[web.Request], Awaitable[web.Response]]

_FILES = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    **{f"/{name}.js": (f"{name}.js", "text/javascript") for name in ("page", "elements", "map", "users")},
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
}


def _is_our_fault(record: logging.LogRecord) -> bool:
    """aiohttp logs a traceback for each malformed request, with which a stranger could fill the log."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError | ConnectionError))


_LOG = logging.getLogger(__name__)
_LOG.addFilter(_is_our_fault)


@asynccontextmanager
async def http_protocol(status: Callable[[], Status]) -> AsyncIterator[Callable[[], asyncio.Protocol]]:
    """Yield what makes the protocol of one connection."""
    with ThreadPoolExecutor(1, "status page") as thread:
        app = web.Application(middlewares=[_one_request])
        for path, (name, content_type) in _FILES.items():
            app.router.add_get(path, _file(name, f"{content_type}; charset=utf-8"))
        app.router.add_get("/status.json", _rendered(status, status_json, "application/json", thread))
        app.router.add_get("/coast.json", _rendered(status, coast_json, "application/json", thread))
        app.router.add_get("/metrics", _rendered(status, metrics_text, METRICS_TYPE, thread))
        app.router.add_get("/health", _health(status))
        runner = web.AppRunner(app, access_log=None, logger=_LOG, shutdown_timeout=1.0)
        await runner.setup()
        assert runner.server is not None
        try:
            yield runner.server
        finally:
            await runner.cleanup()


@web.middleware
async def _one_request(
    request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
) -> web.StreamResponse:
    """Each connection carries one request, so that the limits on a connection hold for requests too."""
    try:
        response = await handler(request)
    except web.HTTPException as refusal:
        response = web.Response(status=refusal.status, text=refusal.text)
    response.headers.update(_HEADERS)
    response.force_close()
    return response


def _file(name: str, content_type: str) -> _Handler:
    body = (resources.files("wad.live.page") / name).read_bytes()

    async def answer(_: web.Request) -> web.Response:
        return web.Response(body=body, headers={"Content-Type": content_type})

    return answer


def _rendered(
    status: Callable[[], Status], render: Callable[[Status], bytes], content_type: str, thread: Executor
) -> _Handler:
    """Renders a Status at most once, and only if somebody asks."""
    latest: tuple[Status, asyncio.Future[bytes]] | None = None

    async def answer(_: web.Request) -> web.Response:
        nonlocal latest
        now = status()
        # In fast play-back, statuses come faster than they are rendered: one job at a time.
        if latest is None or (latest[0] is not now and latest[1].done()):
            latest = now, asyncio.get_running_loop().run_in_executor(thread, render, now)
        return web.Response(body=await asyncio.shield(latest[1]), headers={"Content-Type": content_type})

    return answer


def _health(status: Callable[[], Status]) -> _Handler:
    """A service that hangs leaves its last Status behind, so one that stays the same is unhealthy too."""
    message_s: float | None = None
    first_seen_s = 0.0

    async def answer(_: web.Request) -> web.Response:
        nonlocal message_s, first_seen_s
        now = status()
        if now.time_s != message_s:
            message_s = now.time_s
            first_seen_s = time.monotonic()
        if message_s is not None and not now.playback and time.monotonic() - first_seen_s > STALLED_S:
            return web.Response(status=503, text=f"stalled: No message for over {STALLED_S:g} s.\n")
        text = "\n".join([f"{now.service}: {now.reason}", *now.problems, ""])
        return web.Response(status=200 if now.healthy else 503, text=text.encode(errors="replace").decode())

    return answer
