"""From estimates to what the messages are to say, and to the alerts that the estimates call for."""

from dataclasses import dataclass, replace

import numpy as np

from wad.master.bounds.service_area import ServiceArea
from wad.master.bounds.udre import Type28Matrices, UdreBounds
from wad.master.broadcast.alerts import Alerts
from wad.master.broadcast.corrections import Corrections, GridCorrections, SatelliteCorrections
from wad.master.broadcast.schedule import ActionKind, ScheduleAction
from wad.master.estimator import Estimates
from wad.master.ionosphere.interface import GridPoints
from wad.master.ionosphere.protection import kriging_in, make_protected
from wad.master.output import GridUpdate
from wad.master.settings import MasterSettings
from wad.master.timers import Cadence
from wad_core.arrays import concatenate, take
from wad_core.gnss.ephemerides import NONE
from wad_core.gnss.satellites import SatelliteAxis
from wad_core.sbas.indicators import UDREI_DONT_USE, UDREI_NOT_MONITORED


@dataclass(frozen=True)
class Plan:
    """What some epochs mean for the broadcast. None of it depends on the messages that were sent."""

    corrections: Corrections  # with the rows that were in force before these epochs
    actions: list[ScheduleAction]  # in time order
    grid_updates: list[GridUpdate]


class Planner:
    """Runs the grid algorithm and chooses the UDREIs. `in_force` is what follows from the latest epoch."""

    def __init__(
        self,
        satellites: SatelliteAxis,
        grid: GridPoints,
        area: ServiceArea,
        alerts: Alerts,
        settings: MasterSettings,
    ) -> None:
        self._grid = grid
        self._alerts = alerts
        self._algorithm = make_protected(settings.ionosphere)
        self.kriging = kriging_in(self._algorithm)
        self._grid_cadence = Cadence(settings.ionosphere.update_interval_s)
        self._bounds = UdreBounds(
            area.points_ecef_m, settings.broadcast.delta_udre_type == 28, settings=settings.broadcast
        )
        self._starting = True
        self.in_force = Corrections(
            SatelliteCorrections.unknown(satellites),
            self._bounds.matrices,
            GridCorrections.unknown(len(grid.band)),
        )

    def plan(self, estimates: Estimates) -> Plan:
        """Take the next epochs."""
        udrei, matrices = self._bounds.feed(
            estimates.time_s, estimates.cov_m2, estimates.ephemerides, estimates.row
        )
        udrei[~estimates.monitored] = UDREI_NOT_MONITORED
        udrei[estimates.dont_use] = UDREI_DONT_USE
        iode = estimates.ephemerides.iode[estimates.row] % 256
        iode[estimates.dont_use | (estimates.row == NONE)] = -1
        new = SatelliteCorrections(
            time_s=estimates.time_s,
            udrei=udrei,
            iode=iode,
            error_m=estimates.error_m,
            long_term_m=estimates.long_term_m,
            rate_m_s=estimates.rate_m_s,
            shift_m=estimates.shift_m,
            centre_ecef=estimates.centre_ecef,
        )
        satellites = concatenate([self.in_force.satellites, new])

        updates = self._grid_updates(estimates)
        new_delays = [GridCorrections.of(update.time_s, update.estimate) for update in updates]
        delays = concatenate([self.in_force.grid, *new_delays])

        actions = self._alerts.satellite_actions(estimates, satellites.udrei, self._starting)
        actions += self._alerts.grid_actions(updates, delays)
        actions += _first_matrices(matrices, float(estimates.time_s[0]))
        actions.sort(key=lambda action: action.time_s)

        self._starting = False
        self.in_force = Corrections(take(satellites, [-1]), self._bounds.matrices, take(delays, [-1]))
        return Plan(Corrections(satellites, matrices, delays), actions, updates)

    def withdraw_satellites(self) -> None:
        """No satellite is better than "not monitored" until the next epoch."""
        satellites = self.in_force.satellites
        withdrawn = replace(satellites, udrei=np.maximum(satellites.udrei, UDREI_NOT_MONITORED))
        self.in_force = replace(self.in_force, satellites=withdrawn)

    def _grid_updates(self, estimates: Estimates) -> list[GridUpdate]:
        updates = []
        for epoch in np.flatnonzero(self._grid_cadence.due(estimates.time_s)).tolist():
            time_s = float(estimates.time_s[epoch])
            points = estimates.pierce_points(epoch)
            updates.append(GridUpdate(time_s, points, self._algorithm.estimate(time_s, points, self._grid)))
        return updates


def _first_matrices(matrices: Type28Matrices, from_s: float) -> list[ScheduleAction]:
    """Hurry type 28 when there are matrices after a time without any, as at the start."""
    any_made = np.asarray(matrices.made.any(axis=1))
    first_s = matrices.time_s[1:][any_made[1:] & ~any_made[:-1]]
    return [
        ScheduleAction(int(time_s), ActionKind.HURRY_COVARIANCES) for time_s in first_s if time_s >= from_s
    ]
