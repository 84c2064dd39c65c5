"""Statuses made by hand, and a page that serves them from a thread of its own."""

import asyncio
import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from tools.docs import ROOT
from wad.live.outputs.addresses import parse_listen
from wad.live.page import StatusPage
from wad.live.status import GridStatus, SatelliteStatus, ServiceState, Status, StreamStatus, UserStatus
from wad.master.events import Action, Event, EventKind
from wad_core.gnss.time import parse_iso

NOW_S = parse_iso("2016-01-05T12:00")


def in_service(network="egnos", monitors=6):
    """All is well at the first stations of a shipped list, and at a user among them."""
    rng = np.random.default_rng(16)
    places = pd.read_csv(ROOT / "stations" / f"{network}.csv", comment="#")[:monitors]
    streams = [
        StreamStatus(
            name,
            "monitor",
            f"ntrip://caster.example:2101/{name}",
            connected=True,
            detail="connected",
            lat_deg=lat_deg,
            lon_deg=lon_deg,
            epoch_age_s=1.0,
            latency_s=0.25 + index / 100,
            satellites=8 + index % 4,
            delivering=True,
        )
        for index, (name, lat_deg, lon_deg) in enumerate(places[["id", "lat_deg", "lon_deg"]].values)
    ]
    middle = {"lat_deg": places.lat_deg.median() - 2, "lon_deg": places.lon_deg.median() - 3}
    streams.append(replace(streams[0], name="ZIMJ", role="user", **middle))

    lat_deg, lon_deg = (each.ravel() for each in np.mgrid[-75:80:5.0, -180:180:5.0])
    east_deg = (lon_deg[:, None] - places.lon_deg.values + 180) % 360 - 180
    away_deg = np.hypot(lat_deg[:, None] - places.lat_deg.values, 0.7 * east_deg).min(axis=1)
    givei = np.minimum(7 + away_deg / 1.6, 15).astype(int)
    delay_m = np.where(givei < 15, np.round(8 * (80 - lat_deg) / 8) / 8, np.nan)
    grid = GridStatus(*(values[away_deg < 17] for values in (lat_deg, lon_deg, delay_m, givei)))

    time_s = NOW_S - np.arange(900.0)[::-1]
    errors_m = np.abs(rng.normal(0, 0.1, (2, 900)) + np.sin(time_s / 200) + 0.3)
    vpl_m = 22 + 4 * np.sin(time_s // 120) + time_s % 6 / 10
    vpl_m[-1] = 21.5
    return Status(
        time_s=NOW_S,
        service=ServiceState.IN_SERVICE,
        reason="11 satellites are usable, and the grid is monitored.",
        problems=(),
        healthy=True,
        geo_prn=137,
        playback=False,
        simulated=True,
        streams=tuple(streams),
        satellites=tuple(
            SatelliteStatus(f"G{prn:02}", 14 if prn % 3 != 1 else 5 + prn % 7, usable=prn % 3 == 1)
            for prn in range(1, 33)
        ),
        grid=grid,
        users=(UserStatus("ZIMJ", time_s, 0.6 * errors_m[0], errors_m[1], 0.6 * vpl_m, vpl_m, 0),),
        events=(Event(NOW_S - 700, EventKind.WRONG_RANGE, "G13", "code 31 m off", Action.LEFT_OUT),),
        last_alert_s=None,
        alerts=0,
        messages=43_200,
        late_messages=2,
        clients=(("novatel=127.0.0.1:21012", 3), ("sisnet=127.0.0.1:7777", 1)),
    )


@pytest.fixture(scope="session")
def made_status():
    return in_service


@pytest.fixture
def served():
    """A running page. Set `.status` to change what it shows; `.stop()` and `.start()` end and resume it."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    site = SimpleNamespace(status=in_service())
    page = StatusPage(parse_listen("0"), lambda: site.status)
    site.start = lambda: asyncio.run_coroutine_threadsafe(page.__aenter__(), loop).result()
    site.stop = lambda: asyncio.run_coroutine_threadsafe(page.__aexit__(), loop).result()
    try:
        site.start()
        site.url, site.address = page.url, page.address
        yield site
        site.stop()
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
