"""The broadcast put together from the parts of f8e0286, with their names and arguments of then."""

import importlib

import numpy as np
import pytest

from tests.master.runs import geonet, user_errors
from wad.evaluate.runs.master_run import monitor_markers
from wad.master.estimator import Estimator
from wad.master.ionosphere.algorithms import make_algorithm
from wad.master.ionosphere.mask import grid_mask
from wad.master.output import GridUpdate
from wad.master.settings import MasterSettings
from wad_core.arrays import concatenate, take
from wad_user.store import MessageStore

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def old(name):
    module, _, name = f"wad.master.{name}".rpartition(".")
    return getattr(importlib.import_module(module), name)


def test_the_old_parts_still_make_a_stream_that_serves_a_user():
    dataset, settings = geonet(hours=0.5), MasterSettings()
    markers = monitor_markers(dataset)
    places_m = np.array(list(markers.values()))
    estimates = Estimator(markers, dataset.ephemerides, settings).feed(concatenate(list(dataset.blocks())))
    time_s = estimates.time_s
    area = old("service_area.ServiceArea")(places_m, settings.broadcast)
    grid = grid_mask(places_m, settings.ionosphere)

    bounds = old("udre.Bounds")(dataset.ephemerides, area.points_ecef_m, True)
    udrei, shapes = bounds.feed(time_s, estimates.cov_m2, estimates.row)
    udrei[~estimates.monitored] = 14
    iode = np.where(estimates.row < 0, -1, dataset.ephemerides.iode[estimates.row])
    vectors = estimates.error_m, estimates.long_term_m, estimates.rate_m_s, estimates.shift_m
    satellite_orders, grid_orders = old("orders.SatelliteOrders"), old("orders.GridOrders")
    satellites = [
        satellite_orders.unknown(),
        satellite_orders(time_s, udrei, iode, *vectors, estimates.centre_ecef),
    ]
    algorithm = make_algorithm(settings.ionosphere)
    points = {time_s[epoch]: estimates.pierce_points(epoch) for epoch in range(0, len(time_s), 4)}
    updates = [
        GridUpdate(now_s, each, algorithm.estimate(now_s, each, grid)) for now_s, each in points.items()
    ]
    delays = [grid_orders.unknown(len(grid.band)), *(grid_orders.of(u.time_s, u.estimate) for u in updates)]
    orders = old("transmitter.Orders")(concatenate(satellites), shapes=shapes, grid=concatenate(delays))

    transmitter = old("transmitter.Transmitter")(settings.broadcast, grid, area)
    transmitter.start(int(time_s[0]))
    alerts = old("alerts.Alerts")(grid, transmitter.block_of)
    cues = alerts.satellite_cues(estimates, orders.satellites.udrei, True) + alerts.grid_cues(
        updates, orders.grid
    )
    cues.append((int(time_s[40]), old("schedule.Scheduler").alert_satellites))
    log = transmitter.send(int(time_s[-1]), orders=orders, cues=sorted(cues, key=lambda cue: cue[0]))

    store = MessageStore()
    store.feed(log)
    listener = old("listener.Listener")(dataset.ephemerides, grid, settings.integrity)
    demands = listener.satellites(store, estimates, transmitter.udrei_floors)
    alerts.raise_udreis(transmitter, time_s[-1], demands=take(demands, -1))
    assert not [event for event in alerts.events(scheduler=transmitter.scheduler) if event.sent_s]
    assert np.flatnonzero(log.types == 6).tolist() == [1201, 1202, 1203, 1204]
    assert user_errors(dataset, log).max() < 5
