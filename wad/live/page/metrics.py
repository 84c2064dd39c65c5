"""A Status in Prometheus's text format. A figure that is not known has no sample."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np
from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from wad.live.status import ServiceState, Status
from wad_core.sbas.indicators import GIVEI_NOT_MONITORED

METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"

Labels = TypeVar("Labels", bound=tuple[str, ...])

# Each row: the metric, the field that it shows, and its meaning.
_OF_SERVICE = (
    ("healthy", "healthy", "1 if the service is on and the clock is right"),
    ("message_gps_seconds", "time_s", "GPS time of the latest message"),
    ("last_alert_gps_seconds", "last_alert_s", "GPS time at which the latest alert was first sent"),
    ("messages_total", "messages", "Messages sent"),
    ("late_messages_total", "late_messages", "Messages that left more than 50 ms after their second"),
    ("alerts_total", "alerts", "Alerts sent"),
)
_OF_STREAMS = (
    ("stream_connected", "connected", "1 if the connection is open"),
    ("stream_delivering", "delivering", "1 if its epochs come, and in time"),
    ("stream_latency_seconds", "latency_s", "From its latest epoch to that epoch's arrival"),
    ("stream_epoch_age_seconds", "epoch_age_s", "Since its latest epoch"),
    ("stream_satellites", "satellites", "Satellites with both frequencies at its latest epoch"),
    ("stream_bad_frames_total", "bad_frames", "Frames that could not be read"),
    ("stream_late_epochs_total", "late_epochs", "Epochs that came too late to be used"),
)
_OF_SATELLITES = (
    ("satellite_udrei", "udrei", "As broadcast; 14 is not monitored, 15 is don't use"),
    ("satellite_usable", "usable", "1 if it serves a precision approach"),
)
_OF_USER_EPOCHS = (
    ("user_horizontal_error_meters", "horizontal_m", "Horizontal error at the latest epoch"),
    ("user_vertical_error_meters", "vertical_m", "Size of the vertical error at the latest epoch"),
    ("user_hpl_meters", "hpl_m", "Horizontal protection level at the latest epoch"),
    ("user_vpl_meters", "vpl_m", "Vertical protection level at the latest epoch"),
)


def metrics_text(status: Status) -> bytes:
    """The body of `/metrics`."""
    registry = CollectorRegistry()
    registry.register(_StatusCollector(status))
    return generate_latest(registry)


class _StatusCollector(Collector):
    def __init__(self, status: Status) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status = self._status
        for name, field, meaning in _OF_SERVICE:
            yield _metric(name, meaning, (), {(): getattr(status, field)})
        states = {(str(state),): state == status.service for state in ServiceState}
        yield _metric("service_state", "1 for the present state", ("state",), states)
        yield _metric("problems", "Things that an operator should mend", (), {(): len(status.problems)})
        monitored = int(np.sum(status.grid.givei < GIVEI_NOT_MONITORED))
        yield _metric("grid_points_monitored", "Grid points with a GIVE", (), {(): monitored})
        clients = {(output,): count for output, count in status.clients}
        yield _metric("clients", "Clients connected", ("output",), clients)
        for name, field, meaning in _OF_STREAMS:
            streams = {(each.name, each.role): getattr(each, field) for each in status.streams}
            yield _metric(name, meaning, ("stream", "role"), streams)
        for name, field, meaning in _OF_SATELLITES:
            satellites = {(each.name,): getattr(each, field) for each in status.satellites}
            yield _metric(name, meaning, ("satellite",), satellites)
        for name, field, meaning in _OF_USER_EPOCHS:
            users = {(each.name,): getattr(each, field)[-1] for each in status.users if len(each.time_s)}
            yield _metric(name, meaning, ("user",), users)
        above = {(each.name,): each.above_level for each in status.users}
        yield _metric("user_above_level_total", "Epochs with an error above its level", ("user",), above)


def _metric(name: str, meaning: str, labels: Sequence[str], values: Mapping[Labels, float | None]) -> Metric:
    family = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    metric = family(f"wad_{name}", meaning, labels=labels)
    for texts, value in values.items():
        if value is not None:
            metric.add_metric([text.encode(errors="replace").decode() for text in texts], float(value))
    return metric
