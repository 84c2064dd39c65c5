"""Kalman filter of the satellites' and receivers' inter-frequency biases.

A slant delay is obliquity × vertical delay + satellite bias + receiver bias. The vertical delay is no state:
it is a random field over the pierce points, and so part of the measurement covariance. The biases then
depend on no grid algorithm, and storms lower their own weight through the chi-square.

Rays from all stations to one satellite converge above the ionosphere, so the plasmasphere delays them alike,
which no grid can express. That common delay is added to the satellite's bias: it then leaves the pierce
points, and reaches users in the satellite's correction.

The equations are in docs/master.md, under "Inter-frequency biases".
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from wad.master.estimate.delay_model import LAYER_MEAN, LAYER_SIGMA, LAYER_WALK, delay_model
from wad.master.estimate.least_squares import (
    NormalEquations,
    independent_share,
    measurement_update,
    offset_test,
)
from wad.master.events import Action, Event, EventKind
from wad.master.measure.geometry import Geometry, Sites
from wad.master.measure.measurements import Measurements
from wad.master.settings import MasterSettings
from wad.master.state.contents import SavedBiases
from wad.master.timers import FILTER_STEP_S, Cadence, Onset
from wad_core.arrays import Bools, Floats
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.gnss.time import DAY_S
from wad_core.sbas.indicators import MAX_DELAY_M

_FITTED_UNKNOWNS = 4  # a plane of vertical delays, and the one bias that is under test
_LEAST_RAYS = _FITTED_UNKNOWNS + 1  # for an update
_WITNESS_RAYS = 3  # for a station to count as present, and for a change of a bias to be timed
_NEW_TGD_M = 0.35  # more than two steps of the broadcast TGD


@dataclass(frozen=True)
class Biases:
    """In metres of L1 delay. A satellite's includes its TGD and the delay that its rays share."""

    satellite_m: Floats  # (epoch, satellite)
    satellite_var_m2: Floats  # about the mean of those in view, since users' clocks take the mean
    receiver_m: Floats  # (epoch, station)
    receiver_var_m2: Floats  # (epoch, station): with that mean, so common to the station's delays
    sum_var_m2: Floats  # (epoch, station, satellite): of the two together


class BiasFilter:
    """Updated every five minutes, and at once when a station or a satellite appears.

    The states are the satellites' biases, the receivers' biases, and the two layers of the delay model.
    """

    def __init__(
        self, names: Sequence[str], sites: Sites, settings: MasterSettings, satellites: SatelliteAxis = GPS
    ) -> None:
        self._names = (*satellites.names, *names)
        self._sites = sites
        self._settings = settings.biases
        self._monitors_on = settings.integrity.monitors
        self._satellites = slice(0, len(satellites))
        self._receivers = slice(len(satellites), len(self._names))
        self._biases = slice(0, len(self._names))
        self._layers = slice(len(self._names), None)

        table = settings.biases
        self._state_m = self._per_state(0.0, 0.0, LAYER_MEAN)
        self._cov_m2 = np.diag(
            self._per_state(table.satellite_sigma_m, table.receiver_sigma_m, LAYER_SIGMA) ** 2
        )
        daily_walk_m = self._per_state(table.satellite_walk_m, table.receiver_walk_m, LAYER_WALK)
        self._walk_m2_s = np.diag(daily_walk_m**2 / DAY_S)
        self._time_s: float | None = None  # of the last update
        self._resuming = False  # the time since then is a gap, in which no change was watched

        # For each state:
        self._unknown = self._per_state(0, 1, 0) > 0  # no measurement has told of it yet
        self._doubt_m2 = np.zeros(len(self._state_m))  # from a change that is seen but not yet believed
        self._changed_s = np.zeros(len(self._state_m))  # for how long it has been seen
        # For each satellite:
        self._seen = np.zeros(len(satellites), bool)
        self._tgd_m = np.zeros(len(satellites))  # where its bias started
        self._unconfirmed = np.zeros(
            len(satellites), bool
        )  # its bias is from a saved state, and it not yet back
        self._common_m = np.zeros(len(satellites))
        self._ray_share = np.full(len(satellites), 1 / len(satellites))
        # For each station:
        self._least_delay_m = np.zeros(len(names))

        self._cadence = Cadence(FILTER_STEP_S)
        self._appears = Onset()
        self._spoilt = Onset()
        self._latest = self._estimate()

    def feed(self, measured: Measurements, sight: Geometry, tgd_m: Floats) -> tuple[Biases, list[Event]]:
        """The biases at the next epochs. `tgd_m` (epoch, satellite) is where a satellite's starts."""
        used = np.isfinite(measured.delay_m) & ~measured.incoherent[:, None]
        present = np.hstack([used.any(axis=1), used.sum(axis=2) >= _WITNESS_RAYS])
        spoilt = self._spoilt.of(np.hstack([measured.incoherent, measured.bias_changed]))
        appeared = self._appears.of(present)
        due = self._cadence.due(measured.time_s) | (appeared | spoilt).any(axis=1)

        estimates = [self._latest]
        events = []
        for epoch in np.flatnonzero(due).tolist():
            self._start_satellites(present[epoch, self._satellites], tgd_m[epoch])
            for state in np.flatnonzero(spoilt[epoch]).tolist():
                self._forget(state)
            events += self._follow_leaps(measured, epoch, used[epoch])
            events += self._update(measured, sight, epoch, used[epoch])
            self._resuming = False
            estimates.append(self._estimate())
        self._latest = estimates[-1]

        in_force = np.cumsum(due)
        columns = ([getattr(each, field.name) for each in estimates] for field in fields(Biases))
        return Biases(*(np.array(column)[in_force] for column in columns)), events

    def saved(self) -> SavedBiases:
        """For a later start."""
        return SavedBiases(
            updated_s=self._time_s or 0.0,
            bias_m=self._state_m,
            cov_m2=self._cov_m2,
            unknown=self._unknown,
            doubt_m2=self._doubt_m2,
            changed_for_s=self._changed_s,
            seen=self._seen,
            tgd_m=self._tgd_m,
            least_delay_m=self._least_delay_m,
        )

    def resume(self, saved: SavedBiases) -> None:
        """Start from a saved state. The first update adds the random walk of the gap.

        A bias may also have stepped unseen. A small step is covered here, and a large one by `_tested`.
        """
        settings = self._settings
        unseen_m = self._per_state(settings.restart_satellite_sigma_m, settings.restart_receiver_sigma_m, 0.0)
        self._time_s = saved.updated_s
        self._resuming = True
        self._state_m = saved.bias_m.copy()
        self._cov_m2 = saved.cov_m2 + np.diag(unseen_m**2)
        self._unknown = saved.unknown.copy()
        self._doubt_m2 = saved.doubt_m2.copy()
        self._changed_s = saved.changed_for_s.copy()
        self._seen = saved.seen.copy()
        self._unconfirmed = saved.seen.copy()
        self._tgd_m = saved.tgd_m.copy()
        self._least_delay_m = saved.least_delay_m.copy()
        self._latest = self._estimate()

    def _per_state(self, satellite: float, receiver: float, layers: Floats | float) -> Floats:
        values = np.empty(len(self._names) + len(LAYER_MEAN))
        values[self._satellites] = satellite
        values[self._receivers] = receiver
        values[self._layers] = layers
        return values

    def _start_satellites(self, present: Bools, tgd_m: Floats) -> None:
        """Each from its TGD. One with another TGD than in the saved state may be another satellite."""
        replaced = np.flatnonzero(present & self._unconfirmed & (np.abs(tgd_m - self._tgd_m) > _NEW_TGD_M))
        self._unconfirmed &= ~present
        self._seen[replaced] = False
        self._cov_m2[replaced, replaced] += self._settings.satellite_sigma_m**2

        new = np.flatnonzero(present & ~self._seen)
        self._state_m[new] = tgd_m[new]
        self._tgd_m[new] = tgd_m[new]
        self._seen[new] = True

    def _forget(self, state: int) -> None:
        self._cov_m2[state, state] += self._settings.receiver_sigma_m**2
        self._unknown[state] = True
        self._changed_s[state] = 0.0

    def _follow_leaps(self, measured: Measurements, epoch: int, used: Bools) -> list[Event]:
        """Move a receiver's bias that is far outside its prior, before it pulls all the others along.

        A bias moves all of a station's delays alike, so the least of them tells. A run that starts in a storm
        can find even that one high: up to the largest delay of the grid, the bias only loses its prior.
        """
        satellite_m = self._state_m[self._satellites]
        receiver_m = self._state_m[self._receivers]
        unbiased_m = measured.delay_m[epoch] - satellite_m - receiver_m[:, None]
        least_m = np.fmin.reduce(np.where(used, unbiased_m, np.nan), axis=1)
        leap_m = least_m - self._least_delay_m
        doubtful = (np.abs(leap_m) > self._settings.leap_m) & self._monitors_on
        leapt = doubtful & ((leap_m < 0) | (leap_m > MAX_DELAY_M))
        self._least_delay_m = np.where(leapt | np.isnan(least_m), self._least_delay_m, least_m)

        states = self._receivers.start + np.flatnonzero(doubtful)
        self._cov_m2[states, states] += self._settings.leap_m**2
        self._unknown[states] = True

        events = []
        for station in np.flatnonzero(leapt).tolist():
            state = self._receivers.start + station
            self._state_m[state] += leap_m[station]
            detail = f"its delays are about {leap_m[station]:.0f} m off"
            events.append(self._event(float(measured.time_s[epoch]), state, detail))
        return events

    def _update(self, measured: Measurements, geometry: Geometry, epoch: int, used: Bools) -> list[Event]:
        settings = self._settings
        time_s = float(measured.time_s[epoch])
        elapsed_s = 0.0 if self._time_s is None else time_s - self._time_s
        self._time_s = time_s

        # Time update of a random walk: P ← P + QΔt
        self._cov_m2 += self._walk_m2_s * elapsed_s
        self._common_m = np.zeros(len(self._seen))
        station, sat = np.nonzero(used)
        if len(sat) < _LEAST_RAYS:
            return []

        # Measurement model: y = b_satellite + b_receiver + layers + a random field
        ray = np.arange(len(sat))
        bias_design = np.zeros((len(sat), len(self._names)))
        bias_design[ray, sat] = 1
        bias_design[ray, self._receivers.start + station] = 1
        measured_m = measured.delay_m[epoch][used]
        slant_m = measured_m - bias_design @ self._state_m[self._biases]
        up_ecef = self._sites.axes[station, 2]
        los_ecef = geometry.los_ecef[epoch][used]
        var_m2 = measured.delay_var_m2[epoch][used]
        model = delay_model(
            up_ecef, los_ecef, slant_m, var_m2, station, settings.ionosphere_range_m, settings
        )
        design = np.hstack([bias_design, model.layers])
        innovation_m = slant_m - model.layers @ self._state_m[self._layers]
        normal = NormalEquations.of_correlated(design, innovation_m, model.cov_m2)

        rays = np.append(bias_design.sum(axis=0), np.zeros(len(LAYER_MEAN)))
        normal, events = self._tested(time_s, elapsed_s, normal, rays)

        # Errors last, so updates after the first count only as a share of an independent one.
        # The first counts less in a storm, whose structure one epoch cannot tell from the receivers' biases.
        observed = rays > 0
        if (self._unknown & observed).any():
            share = min(settings.calm_delay_m / model.level_m, 1.0)
        else:
            share = independent_share(elapsed_s, settings.error_time_s)
        self._unknown &= ~observed
        gained_m, self._cov_m2 = measurement_update(self._cov_m2, normal.weighted(share))
        self._state_m += gained_m

        self._ray_share = used.sum(axis=0) / len(sat)
        slant_m = measured_m - bias_design @ self._state_m[self._biases]
        self._common_m = model.common_delay_m(slant_m, sat, settings.plasmasphere_sigma_m, len(self._seen))
        return events

    def _tested(
        self, time_s: float, elapsed_s: float, normal: NormalEquations, rays: Floats
    ) -> tuple[NormalEquations, list[Event]]:
        """Test each bias for a change, and weaken the measurements by the chi-square that is left.

        What looks like a change may as well be the ionosphere. So it only widens the bounds and teaches the
        filter nothing, until it has lasted. `rays` counts each state's.
        """
        settings = self._settings
        change_m, change_var_m2, chi_square = offset_test(self._cov_m2, normal)
        change_m = change_m * (rays > 0)
        evidence = change_m**2 / change_var_m2
        worst = int(evidence.argmax())

        # The variance of unit weight, with the likeliest change allowed for
        freedom = rays[self._satellites].sum() - _FITTED_UNKNOWNS
        unit_var = max((chi_square - evidence[worst]) / freedom, 1.0)
        normal = normal.weighted(1 / unit_var)
        if not self._monitors_on:
            return normal, []

        beyond_noise_m2 = np.maximum(change_m**2 - settings.doubt_sigmas**2 * change_var_m2, 0)
        self._doubt_m2 = np.where(rays > 0, beyond_noise_m2 * settings.doubt_share**2, self._doubt_m2)

        changed = (np.arange(len(rays)) == worst) & (evidence > settings.change_sigmas**2 * unit_var)
        lasted_s = (self._changed_s + (0.0 if self._resuming else elapsed_s)) * changed
        self._changed_s = np.where(rays >= _WITNESS_RAYS, lasted_s, self._changed_s)
        of_satellite = worst < self._satellites.stop
        believed_after_s = settings.satellite_change_s if of_satellite else settings.receiver_change_s
        if self._changed_s[worst] > believed_after_s:
            if changed[worst]:
                self._forget(worst)
            detail = f"inter-frequency bias changed by {change_m[worst]:.1f} m"
            return normal, [self._event(time_s, worst, detail)]
        return (normal.without(worst) if changed[worst] else normal), []

    def _event(self, time_s: float, state: int, detail: str) -> Event:
        kind = EventKind.SATELLITE_BIAS if state < self._satellites.stop else EventKind.STATION_BIAS
        return Event(time_s, kind, self._names[state], detail, Action.NEW_BIAS)

    def _estimate(self) -> Biases:
        """As of the last update, without the axis of epochs."""
        settings = self._settings
        satellites = self._satellites
        receivers = self._receivers
        var_m2 = self._cov_m2.diagonal()

        # Only sums of a satellite's and a receiver's bias are measured. The datum is m, the mean in view.
        with_mean_m2 = self._cov_m2[:, satellites] @ self._ray_share  # cov(b, m)
        mean_m2 = with_mean_m2[satellites] @ self._ray_share  # var(m)

        # Part of a satellite's distance from its TGD may be ionosphere that leaked in.
        leak_m = settings.leak_share * (self._state_m[satellites] - self._tgd_m)
        satellite_m2 = var_m2[satellites] + self._doubt_m2[satellites] + settings.plasmasphere_sigma_m**2
        satellite_m2 += leak_m**2
        receiver_m2 = var_m2[receivers] + self._doubt_m2[receivers]

        # var(a ± b) = var(a) ± 2 cov(a, b) + var(b)
        return Biases(
            satellite_m=self._state_m[satellites] + self._common_m,
            satellite_var_m2=satellite_m2 - 2 * with_mean_m2[satellites] + mean_m2,
            receiver_m=self._state_m[receivers].copy(),
            receiver_var_m2=receiver_m2 + 2 * with_mean_m2[receivers] + mean_m2,
            sum_var_m2=receiver_m2[:, None] + var_m2[satellites] + 2 * self._cov_m2[receivers, satellites],
        )
