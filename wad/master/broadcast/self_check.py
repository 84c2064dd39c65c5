"""The master station as its own user: the stations' measurements against what the broadcast has said."""

from dataclasses import dataclass

import numpy as np

from wad.master.broadcast.corrections import GridCorrections, IndicatorFloor
from wad.master.broadcast.interface import ServiceTransmitter
from wad.master.estimator import Estimates
from wad.master.ionosphere.interface import GridPoints
from wad.master.ionosphere.mask import lattice_mask, lattice_points
from wad.master.measure.ephemeris_check import difference_m
from wad.master.settings import IntegritySettings
from wad_core.arrays import Bools, Floats, Ints, zero_unless
from wad_core.gnss.orbits import along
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
from wad_user.store.held import HeldSatellites, Missed
from wad_user.stream.steps import grid_cover_m

_HEARD_S = timing.RECEPTION_S + 0.01  # after an epoch, users have the message of its own second
_MISSED = (0, 1)  # users who hold the latest message of each kind, and those who hold the one before
_MISSED_FAST = Missed(fast=1)  # this user adds nothing for an old long-term correction
_MISSED_DELAYS = range(timing.ALERT_REPEATS)  # no further back: an alert leaves four messages alike
_TINY_WEIGHT = 1e-9  # stands in for zero in a division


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
        self._mask = lattice_mask(grid)
        self._points = lattice_points(grid)
        self._place = np.zeros(N_POINTS, np.int64)  # of each point of the world's lattice, in our grid
        self._place[self._points] = np.arange(len(self._points))

    @property
    def guards_grid(self) -> bool:
        """Whether the grid is tested at all. The paper's algorithms, as published, run without."""
        return self._settings.monitors and self._settings.grid_monitor

    def check(
        self,
        store: MessageStore,
        estimates: Estimates,
        delays: GridCorrections,
        transmitter: ServiceTransmitter,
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
        time_s = estimates.time_s
        index = np.zeros_like(estimates.row)
        worst_sigmas = np.zeros(index.shape)
        if not self._settings.monitors:
            return IndicatorRaise(index, worst_sigmas)
        limit = self._settings.held_range_sigmas
        aim_sigmas = self._settings.raised_bound_share * limit

        users: tuple[int | Missed, ...] = (*_MISSED, _MISSED_FAST)
        for missed in users:
            held = store.satellites(time_s + _HEARD_S, estimates.ephemerides, precision=False, missed=missed)
            sigmas = _range_sigmas(held, estimates)
            needed = udrei_for(UDRE_VAR_M2[held.udrei] * np.maximum(sigmas / aim_sigmas, 1) ** 2)
            needed[needed == UDREI_NOT_MONITORED] = UDREI_DONT_USE
            index = np.maximum(index, needed * (sigmas > limit))
            worst_sigmas = np.maximum(worst_sigmas, sigmas)

        already_raised = index <= floors.at(time_s[:, None], np.arange(estimates.row.shape[1]))
        index[already_raised] = 0
        return IndicatorRaise(index, worst_sigmas)

    def grid(self, store: MessageStore, estimates: Estimates, floors: IndicatorFloor) -> IndicatorRaise:
        """Where a station's delay is too far from the held grid's: each corner of that cell is raised."""
        time_s = estimates.time_s
        index = np.zeros((len(time_s), len(self._points)), np.int64)
        worst_sigmas = np.zeros(index.shape)
        if not self.guards_grid:
            return IndicatorRaise(index, worst_sigmas)
        limit = self._settings.held_grid_sigmas
        aim_sigmas = self._settings.raised_bound_share * limit

        # The measured vertical delays, as (ray,), and the cells that they lie in, as (ray, corner).
        measured = np.isfinite(estimates.delay_m)
        epoch, station, _ = np.nonzero(measured)
        sites = estimates.sites
        lat_rad, lon_rad, obliquity = pierce_point(
            sites.lat_rad[station], sites.lon_rad[station], estimates.los_enu[measured]
        )
        measured_m = estimates.delay_m[measured] / obliquity
        noise_m2 = estimates.delay_var_m2[measured] / obliquity**2
        cells = select_cells(lat_rad, lon_rad, self._mask)
        corner = self._place[cells.points]
        corners = (epoch[:, None], corner)

        for missed in _MISSED:
            held = store.grid(time_s + _HEARD_S, self._points, missed=missed)
            delay_m, var_m2 = interpolate(cells, held.delay_m[corners], held.var_m2[corners])
            residual_m = np.abs(measured_m - delay_m)
            sigmas = residual_m / np.sqrt(var_m2 + noise_m2)

            failed = np.flatnonzero(sigmas > limit)
            failed_corners = (epoch[failed, None], corner[failed])
            needed = givei_for((residual_m[failed] / aim_sigmas) ** 2)[:, None]
            too_low = cells.in_mask[failed] & (held.givei[failed_corners] < needed)
            np.maximum.at(index, failed_corners, needed * too_low)
            np.maximum.at(worst_sigmas, failed_corners, sigmas[failed, None])

        epoch, point = np.nonzero(index)
        already_raised = index[epoch, point] <= floors.at(time_s[epoch], point)
        index[epoch[already_raised], point[already_raised]] = 0
        return IndicatorRaise(index, worst_sigmas)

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


def _range_sigmas(held: HeldSatellites, estimates: Estimates) -> Floats:
    """(epoch, satellite): the stations' mean error or the second worst station's, whichever is larger."""
    # Stations come first here, so that what is held broadcasts against them.
    weight = estimates.range_weight.swapaxes(0, 1)
    los_ecef = estimates.los_ecef.swapaxes(0, 1)
    lat_rad = estimates.sites.lat_rad[:, None, None]
    lon_rad = estimates.sites.lon_rad[:, None, None]
    usable = (held.reason == Reason.USED) & weight.any(axis=0)
    used = usable & (weight > 0)

    error_m = estimates.range_error_m.swapaxes(0, 1) + corrections.range_correction_m(held, los_ecef)
    other_ephemeris = usable & (held.ephemeris_row != estimates.row)
    if other_ephemeris.any():
        error_m += along(los_ecef, _ephemeris_step_m(held, estimates, other_ephemeris))
    error_m = zero_unless(used, error_m)

    delta_udre = corrections.delta_udre(held, los_ecef, lat_rad, lon_rad)
    flt_var_m2 = np.where(used, corrections.flt_var_m2(held, delta_udre), np.inf)
    noise_var_m2 = 1 / np.maximum(weight, _TINY_WEIGHT)

    total_weight = np.maximum(weight.sum(axis=0), _TINY_WEIGHT)
    mean = np.abs((weight * error_m / np.sqrt(flt_var_m2)).sum(axis=0)) / total_weight
    each_station = np.abs(error_m) / np.sqrt(flt_var_m2 + noise_var_m2)
    second_worst = np.partition(each_station, -2, axis=0)[-2]
    return np.asarray(np.maximum(mean, second_worst))


def _ephemeris_step_m(held: HeldSatellites, estimates: Estimates, differs: Bools) -> Floats:
    """(epoch, satellite, 4): what the errors gain against the user's ephemeris, where that differs."""
    epoch, _ = np.nonzero(differs)
    step_m = np.zeros((*differs.shape, 4))
    step_m[differs] = difference_m(
        estimates.ephemerides, estimates.row[differs], held.ephemeris_row[differs], estimates.time_s[epoch]
    )
    return step_m
