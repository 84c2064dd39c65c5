"""A transmitter fed with corrections made by hand. Times are seconds from START_S."""

from functools import cache

import numpy as np

from tests.simulate.worlds import START_S, world
from tests.user.streams import CELL
from wad.master.bounds.service_area import ServiceArea
from wad.master.broadcast.corrections import Corrections, GridCorrections, SatelliteCorrections
from wad.master.broadcast.l1.transmitter import Transmitter
from wad.master.broadcast.schedule import ActionKind, ScheduleAction
from wad.master.ionosphere.interface import GridPoints
from wad.master.settings import BroadcastSettings
from wad_core.arrays import concatenate
from wad_core.gnss.frames import geodetic_to_ecef
from wad_core.sbas.grid import BANDS, POINT_LAT_DEG, POINT_LON_DEG

SAT = 2  # PRN 3, in the first block of fast corrections
Z = np.array([0.0, 0.0, 1.0])  # every line of sight
STATIONS_ECEF_M = geodetic_to_ecef(np.radians([47.5, 47, 48]), np.radians([12.5, 12, 12]), 0.0)
GRID = GridPoints(
    lat_rad=np.radians(POINT_LAT_DEG[CELL]),
    lon_rad=np.radians(POINT_LON_DEG[CELL]),
    band=np.full(4, 4),
    position=np.flatnonzero(np.isin(BANDS[4], CELL)) + 1,
)


@cache
def ephemerides():
    return world().ephemerides


class Bench:
    """Until a test changes them: no satellite error, UDREI 5, and one cell of 2 m with GIVEI 9.

    Type 27 makes δUDRE 1. Epochs are 10 s apart, and grid updates 120 s.
    """

    def __init__(self, seconds=600, grid_s=None, grid_update_s=120, **settings):
        self.epoch_s = np.arange(0, seconds + 1, 10)
        self.update_s = np.arange(0, (grid_s or seconds) + 1, 120)
        shape = len(self.epoch_s), 32
        self.udrei = np.full(shape, 5)
        self.iode = ephemerides().iode[ephemerides().newest(np.full(shape[0], START_S))] % 256
        self.error_m = np.zeros((*shape, 4))
        self.long_term_m = np.zeros((*shape, 4))
        self.delay_m = np.full((len(self.update_s), 4), 2.0)
        self.givei = np.full((len(self.update_s), 4), 9)
        self.actions = [ScheduleAction(time_s, ActionKind.GRID_UPDATED) for time_s in self.update_s]

        chosen = BroadcastSettings(delta_udre_type=27, **settings)
        self.transmitter = Transmitter(
            chosen, GRID, ServiceArea(STATIONS_ECEF_M, chosen), grid_update_s=grid_update_s, may_suspend=True
        )
        self.transmitter.start(int(START_S))

    @property
    def delays(self):
        return GridCorrections(START_S + self.update_s, self.delay_m, self.givei)

    def send(self, last_s):
        """The messages from where the last call ended."""
        satellites = SatelliteCorrections(
            time_s=START_S + self.epoch_s,
            udrei=self.udrei,
            iode=self.iode,
            error_m=self.error_m,
            long_term_m=self.long_term_m,
            rate_m_s=np.zeros((*self.udrei.shape, 3)),
            shift_m=np.zeros_like(self.error_m),
            centre_ecef=np.broadcast_to(Z, (*self.udrei.shape, 3)),
        )
        corrections = Corrections(
            satellites=concatenate([SatelliteCorrections.unknown(), satellites]),
            matrices=None,
            grid=concatenate([GridCorrections.unknown(4), self.delays]),
        )
        first_s = self.transmitter.scheduler.time_s - START_S
        actions = [
            ScheduleAction(int(START_S + time_s), *rest)
            for time_s, *rest in self.actions
            if first_s <= time_s <= last_s
        ]
        return self.transmitter.send(
            int(START_S + last_s), corrections, sorted(actions, key=lambda action: action.time_s)
        )
