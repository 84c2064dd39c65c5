"""The master station as its own user: the stations' measurements against what the broadcast has said."""

from dataclasses import dataclass

import numpy as np

from wad.master.broadcast.corrections import GridCorrections, IndicatorFloor
from wad.master.broadcast.l1.transmitter import Transmitter
from wad.master.estimator import Estimates
from wad.master.ionosphere.interface import GridPoints
from wad.master.ionosphere.mask import lattice_mask, lattice_points
from wad.master.measure.ephemeris_check import difference_m
from wad.master.settings import IntegritySettings
from wad_core.arrays import Floats, Ints, zero_unless
from wad_core.gnss.orbits import along
from wad_core.gnss.signals import N_GPS
from wad_core.sbas import timing
from wad_core.sbas.codec import field
from wad_core.sbas.grid import N_POINTS, pierce_point
from wad_core.sbas.indicators import (
    GIVEI_NOT_MONITORED,
    MAX_DELAY_M,
    UDRE_VAR_M2,
    UDREI_DONT_USE,
    UDREI_NOT_MONITORED,
    givei_for,
    udrei_for,
)
from wad_core.sbas.interpolation import interpolate, select_cells
from wad_user.reasons import Reason
from wad_user.receiver import corrections
from wad_user.store import MessageStore
from wad_user.store.held import Missed
from wad_user.stream.steps import grid_cover_m

_HEARD_S = timing.RECEPTION_S + 0.01  # after an epoch, users have the message of its own second
_MISSED = (0, 1)  # users who hold the latest message of each kind, and those who hold the one before
_MISSED_FAST = Missed(fast=1)  # this user adds nothing for an old long-term correction
_MISSED_DELAYS = range(timing.ALERT_REPEATS)  # no further back: an alert leaves four messages alike
_AIM = 0.6  # a raised bound brings the residual down to this share of the limit


@dataclass(frozen=True)
class IndicatorRaise:
    """Arrays are (epoch, satellite or grid point)."""

    index: Ints  # the indicator to raise to; 0 where the held one is enough
    sigmas: Floats  # the residual that asks for it


@dataclass(frozen=True)
class SelfCheckFindings:
    """What the check of some epochs calls for."""

    time_s: Floats
    udrei: IndicatorRaise
    givei: IndicatorRaise
    step_m: Floats  # (epoch, grid point): moves of the delay that a held GIVE and type 10 do not cover

    def first_epoch(self) -> int | None:
        """The first that calls for anything."""
        found = self.udrei.index.any(axis=1) | self.givei.index.any(axis=1) | self.step_m.any(axis=1)
        return int(found.argmax()) if found.any() else None


class BroadcastMonitor:
    """Tests each epoch with the real receiver's message store."""

    def __init__(self, grid: GridPoints, settings: IntegritySettings) -> None:
        self._settings = settings
        self._mask, self._points = lattice_mask(grid), lattice_points(grid)
        self._place = np.zeros(N_POINTS, np.int64)
        self._place[self._points] = np.arange(len(self._points))

    @property
    def guards_grid(self) -> bool:
        """Whether the grid is tested at all. The paper's algorithms, as published, run without."""
        return self._settings.monitors and self._settings.grid_monitor

    def check(
        self, store: MessageStore, estimates: Estimates, delays: GridCorrections, transmitter: Transmitter
    ) -> SelfCheckFindings:
        """All three tests. The store must have heard the messages up to the last of the epochs."""
        return SelfCheckFindings(
            time_s=estimates.time_s,
            udrei=self.satellites(store, estimates, transmitter.udrei_floors),
            givei=self.grid(store, estimates, transmitter.givei_floors),
            step_m=self.grid_steps(store, estimates.time_s, delays),
        )

    def satellites(self, store: MessageStore, estimates: Estimates, floors: IndicatorFloor) -> IndicatorRaise:
        """Where the stations' mean corrected range, or two stations' own, exceed σ_flt too many times."""
        time_s, weight = estimates.time_s, estimates.range_weight
        index, sigmas = np.zeros((len(time_s), N_GPS), np.int64), np.zeros((len(time_s), N_GPS))
        if not self._settings.monitors:
            return IndicatorRaise(index, sigmas)
        limit, sites = self._settings.held_range_sigmas, estimates.sites
        los_ecef = estimates.los_ecef.swapaxes(0, 1)  # stations first, so that what is held broadcasts
        weight, measured_m = weight.swapaxes(0, 1), estimates.range_error_m.swapaxes(0, 1)
        users: tuple[int | Missed, ...] = (*_MISSED, _MISSED_FAST)
        for missed in users:
            held = store.satellites(time_s + _HEARD_S, estimates.ephemerides, precision=False, missed=missed)
            usable = (held.reason == Reason.USED) & weight.any(axis=0)
            error_m = measured_m + corrections.range_correction_m(held, los_ecef)
            if (other := usable & (held.ephemeris_row != estimates.row)).any():
                step_m, rows = np.zeros((*other.shape, 4)), (estimates.row[other], held.ephemeris_row[other])
                step_m[other] = difference_m(estimates.ephemerides, *rows, time_s[np.nonzero(other)[0]])
                error_m += along(los_ecef, step_m)
            delta = corrections.delta_udre(
                held, los_ecef, sites.lat_rad[:, None, None], sites.lon_rad[:, None, None]
            )
            used = usable & (weight > 0)
            var_m2, error_m = (
                np.where(used, corrections.flt_var_m2(held, delta), np.inf),
                zero_unless(used, error_m),
            )
            mean = np.abs((weight * error_m / np.sqrt(var_m2)).sum(axis=0)) / np.maximum(
                weight.sum(axis=0), 1e-9
            )
            own = np.abs(error_m) / np.sqrt(var_m2 + 1 / np.maximum(weight, 1e-9))
            size = np.maximum(mean, np.partition(own, -2, axis=0)[-2])
            needed = udrei_for(UDRE_VAR_M2[held.udrei] * np.maximum(size / (_AIM * limit), 1) ** 2)
            needed[needed == UDREI_NOT_MONITORED] = UDREI_DONT_USE
            index, sigmas = np.maximum(index, needed * (size > limit)), np.maximum(sigmas, size)
        return IndicatorRaise(index * (index > floors.at(time_s[:, None], np.arange(N_GPS)).clip(0)), sigmas)

    def grid(self, store: MessageStore, estimates: Estimates, floors: IndicatorFloor) -> IndicatorRaise:
        """Where a station's delay is too far from the held grid's: each corner of that cell is raised."""
        time_s, used, limit = (
            estimates.time_s,
            np.isfinite(estimates.delay_m),
            self._settings.held_grid_sigmas,
        )
        index = np.zeros((len(time_s), len(self._points)), np.int64)
        sigmas, (epoch, station, _), sites = np.zeros(index.shape), np.nonzero(used), estimates.sites
        if not self.guards_grid:
            return IndicatorRaise(index, sigmas)
        lat_rad, lon_rad, slant = pierce_point(
            sites.lat_rad[station], sites.lon_rad[station], estimates.los_enu[used]
        )
        cells = select_cells(lat_rad, lon_rad, self._mask)
        measured_m, noise_m2 = estimates.delay_m[used] / slant, estimates.delay_var_m2[used] / slant**2
        corners = epoch[:, None], self._place[cells.points]
        for missed in _MISSED:
            held = store.grid(time_s + _HEARD_S, self._points, missed=missed)
            delay_m, var_m2 = interpolate(cells, held.delay_m[corners], held.var_m2[corners])
            residual_m = np.abs(measured_m - delay_m)
            size = residual_m / np.sqrt(var_m2 + noise_m2)
            failed = np.flatnonzero(size > limit)
            at = corners[0][failed], corners[1][failed]
            needed = givei_for((residual_m[failed] / (_AIM * limit)) ** 2)[:, None]
            np.maximum.at(index, at, needed * (cells.in_mask[failed] & (held.givei[at] < needed)))
            np.maximum.at(sigmas, at, size[failed, None])
        epoch, point = np.nonzero(index)
        index[epoch, point] *= index[epoch, point] > floors.at(time_s[epoch], point)
        return IndicatorRaise(index, sigmas)

    def grid_steps(self, store: MessageStore, time_s: Floats, delays: GridCorrections) -> Floats:
        """How far each new delay is from one that a user may hold, if its GIVE and type 10 do not cover that.

        Shape (epoch, grid point); zero where it is covered, and at the epochs without a grid update.
        """
        step_m = np.zeros((len(time_s), len(self._points)))
        updated = np.isin(time_s, delays.time_s)
        if not (self.guards_grid and updated.any()):
            return step_m
        row = np.searchsorted(delays.time_s, time_s[updated])
        new_m = field(26, "delay_m").quantise(delays.delay_m[row])
        usable = (delays.givei[row] < GIVEI_NOT_MONITORED) & (new_m <= MAX_DELAY_M)
        for missed in _MISSED_DELAYS:
            held = store.grid(time_s[updated] + _HEARD_S, self._points, missed=missed)
            moved_m = np.abs(new_m - held.delay_m)
            uncovered = usable & (moved_m > grid_cover_m(held))
            step_m[updated] = np.maximum(step_m[updated], zero_unless(uncovered, moved_m))
        return step_m
