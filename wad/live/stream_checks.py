"""What an operator should mend about the streams or the clock. Each finding is a sentence."""

import statistics
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wad.live.engine import LiveEngine
from wad.live.inputs import ClockSource, Network
from wad.master.events import EventKind
from wad.settings import Settings
from wad_core.arrays import norm
from wad_core.gnss.arcs import MAX_GAP_S

_EARLY_S = -0.1  # no epoch arrives before its time, but receivers' tags and our stamps are rough
_POSITION_LIMIT_M = 30.0  # the antenna's height and a national frame stay below this
_EPHEMERIS_WAIT_S = 600.0  # a stream can take minutes to go round the satellites


class Problem(NamedTuple):
    """It is the same problem for as long as its kind and subject stay."""

    kind: EventKind
    subject: str
    sentence: str


def problems(engine: LiveEngine, network: Network, settings: Settings, running_s: float) -> list[Problem]:
    """All that is wrong now, so long after the start."""
    found = list(_station_problems(engine, network))
    if network.clock == ClockSource.SYSTEM:
        found += _clock_problems(engine, settings)
    now_s = np.array([engine.last_sent_s])
    if running_s > _EPHEMERIS_WAIT_S and (engine.master.ephemerides.newest(now_s) < 0).all():
        sentence = "no stream has sent a current ephemeris (type 1019). Add one that does with --ephemerides"
        found.append(Problem(EventKind.NO_EPHEMERIDES, "network", sentence))
    return found


def _clock_problems(engine: LiveEngine, settings: Settings) -> Iterator[Problem]:
    feeds = [engine.feeds[stream] for stream in engine.monitors]
    latencies_s = [
        feed.latency_s
        for feed in feeds
        if feed.latency_s is not None and feed.heard_s > engine.last_sent_s - MAX_GAP_S
    ]
    if len(latencies_s) < 2:
        return
    # Of two middle values, the one that speaks for the clock: it takes most monitors to accuse it.
    early_s = statistics.median_high(latencies_s)
    late_s = statistics.median_low(latencies_s)
    deadline_s = settings.integrity.epoch_wait_s // 1 + 1 - settings.live.lead_s
    if early_s < _EARLY_S:
        sentence = (
            f"epochs arrive {-early_s:.1f} s before their time, so the system clock is behind. Set it by NTP"
        )
        yield Problem(EventKind.SYSTEM_CLOCK, "network", sentence)
    elif late_s > deadline_s:
        sentence = (
            f"epochs arrive {late_s:.1f} s after their time, past the deadline of {deadline_s:g} s. "
            "The system clock is ahead, or the streams are slow. For a play-back, use --clock streams"
        )
        yield Problem(EventKind.SYSTEM_CLOCK, "network", sentence)


def _station_problems(engine: LiveEngine, network: Network) -> Iterator[Problem]:
    interval_s = engine.collector.interval_s
    for stream, station in enumerate(network.stations):
        feed = engine.feeds[stream]
        monitor = engine.monitors.get(stream)
        faults = []
        if monitor is not None and interval_s is not None and not monitor.keeps(interval_s):
            faults.append(
                f"sends an epoch every {monitor.interval_s} s, and the network every {interval_s} s, "
                "so it is left out. [live] interval_s sets the network's"
            )
        if feed.decoder.counts.refused and not np.isfinite(feed.latest_s):
            faults.append(
                f"sends only {' and '.join(sorted(feed.decoder.counts.refused))}, which wad cannot use"
            )
        if feed.position is not None:
            off_m = float(norm(np.array(feed.position.antenna_ecef_m) - np.asarray(station.marker_ecef_m)))
            if feed.position.virtual:
                faults.append("is a virtual station, whose ranges are computed and monitor nothing")
            elif off_m > _POSITION_LIMIT_M and any(feed.position.antenna_ecef_m):
                faults.append(f"says that it is {off_m:,.0f} m from its listed position")
        if faults:
            yield Problem(EventKind.STREAM_CONTENT, station.id, f"{station.id} {'; it '.join(faults)}")
