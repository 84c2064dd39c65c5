"""Kalman filter of the satellites' and receivers' inter-frequency biases.

A slant delay is obliquity × vertical delay + satellite bias + receiver bias. The vertical delay is no state:
it is a random field over the pierce points, and so part of the measurement covariance. The biases then
depend on no grid algorithm, and storms lower their own weight through the chi-square.

Rays from all stations to one satellite converge above the ionosphere, so the plasmasphere delays them alike,
which no grid can express. That common delay is added to the satellite's bias: it then leaves the pierce
points, and reaches users in the satellite's correction.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wad.master.estimate.delay_model import LAYER_MEAN, LAYER_SIGMA, delay_model
from wad.master.events import Action, Event, EventKind
from wad.master.measure.geometry import Geometry, Sites
from wad.master.measure.measurements import Measurements
from wad.master.settings import MasterSettings
from wad.master.timers import FILTER_STEP_S, Cadence, Onset
from wad_core.arrays import Bools, Floats
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.gnss.time import DAY_S
from wad_core.sbas.indicators import MAX_DELAY_M

_LAYERS, _LAYER_WALK = len(LAYER_MEAN), 0.1  # the last states; they wander this much in a day
_LEAST_RAYS = 5
_LEAK_SHARE = 0.5  # of a satellite's distance from its TGD, as a sigma: it may be ionosphere that leaked in
_NOISE_SIGMAS, _DOUBT_SHARE = 2.5, 0.5  # this share of a change beyond the noise counts as a sigma
_CHANGE_SIGMAS = 6.0
_RECEIVER_S, _SATELLITE_S = 1_800.0, 5_400.0  # a change is believed after so long
_CALM_DELAY_M = 6.0  # vertical
_LEAP_M = 40.0  # of a station's least slant delay between updates; more may be its bias


@dataclass(frozen=True)
class Biases:
    """In metres of L1 delay. A satellite's includes its TGD and the delay that its rays share."""

    satellite_m: Floats  # (epoch, satellite)
    satellite_var_m2: Floats  # about the mean of those in view, since users' clocks take the mean
    receiver_m: Floats  # (epoch, station)
    receiver_var_m2: Floats  # (epoch, station): with that mean, so common to the station's delays
    sum_var_m2: Floats  # (epoch, station, satellite): of the two together


class BiasFilter:
    """Updated every five minutes, and at once when a station or a satellite appears."""

    def __init__(
        self, names: Sequence[str], sites: Sites, settings: MasterSettings, satellites: SatelliteAxis = GPS
    ) -> None:
        self._count = len(satellites)
        self._receivers = slice(self._count, -_LAYERS)
        self._names, self._sites, self._settings = (*satellites.names, *names), sites, settings.biases
        self._monitors = settings.integrity.monitors
        counts, table = (self._count, len(names), _LAYERS), settings.biases
        sigma_m = np.repeat([table.satellite_sigma_m, table.receiver_sigma_m, 0], counts)
        self._state_m, self._doubt_m2, self._changed_s = np.zeros((3, len(sigma_m)))
        self._state_m[-_LAYERS:], sigma_m[-_LAYERS:] = LAYER_MEAN, LAYER_SIGMA
        self._cov_m2, self._identity = np.diag(sigma_m**2), np.eye(len(sigma_m))
        walk_m = np.repeat([table.satellite_walk_m, table.receiver_walk_m, _LAYER_WALK], counts)
        self._walk_m2_s = np.diag(walk_m**2 / DAY_S)
        self._unknown, self._seen = np.repeat([False, True, False], counts), np.zeros(self._count, bool)
        self._in_view, (self._common_m, self._tgd_m) = (
            np.full(self._count, 1 / self._count),
            np.zeros((2, self._count)),
        )
        self._time_s: float | None = None
        self._cadence, self._appears, self._spoilt = Cadence(FILTER_STEP_S), Onset(), Onset()
        self._least_delay_m = np.zeros(len(names))
        self._answer = self._summary()

    def feed(self, measured: Measurements, sight: Geometry, tgd_m: Floats) -> tuple[Biases, list[Event]]:
        """The biases at the next epochs. `tgd_m` (epoch, satellite) is where a satellite's starts."""
        used = np.isfinite(measured.delay_m) & ~measured.incoherent[:, None]
        present = np.hstack([used.any(axis=1), used.sum(axis=2) >= 3])
        spoilt = self._spoilt.of(np.hstack([measured.incoherent, measured.bias_changed]))
        due = self._cadence.due(measured.time_s) | (self._appears.of(present) | spoilt).any(axis=1)
        answers, events = [self._answer], []
        for epoch in np.flatnonzero(due).tolist():
            new = present[epoch, : self._count] & ~self._seen
            self._state_m[: self._count][new] = self._tgd_m[new] = tgd_m[epoch, new]
            self._seen |= new
            self._forget(np.append(spoilt[epoch], [False] * _LAYERS))
            events += self._follow_leaps(measured, epoch, used[epoch])
            events += self._update(measured, sight, epoch, used[epoch])
            answers.append(self._summary())
        self._answer, held = answers[-1], np.cumsum(due)
        return Biases(*(np.array(column)[held] for column in zip(*answers, strict=True))), events

    def _forget(self, which: Bools) -> None:
        self._cov_m2[which, which] += self._settings.receiver_sigma_m**2
        self._unknown |= which
        self._changed_s[which] = 0.0

    def _follow_leaps(self, measured: Measurements, epoch: int, used: Bools) -> list[Event]:
        """Move a receiver's bias that is far outside its prior, before it pulls all the others along.

        A bias moves all of a station's delays alike, so the least of them tells. A run that starts in a storm
        can find even that one high: up to the largest delay of the grid, the bias only loses its prior.
        """
        unbiased_m = (
            measured.delay_m[epoch] - self._state_m[: self._count] - self._state_m[self._receivers, None]
        )
        least_m = np.fmin.reduce(np.where(used, unbiased_m, np.nan), axis=1)
        leap_m = least_m - self._least_delay_m
        doubtful = (np.abs(leap_m) > _LEAP_M) & self._monitors
        leapt = doubtful & ((leap_m < 0) | (leap_m > MAX_DELAY_M))
        self._least_delay_m = np.where(leapt | np.isnan(least_m), self._least_delay_m, least_m)

        states = self._count + np.flatnonzero(doubtful)
        self._cov_m2[states, states] += _LEAP_M**2
        self._unknown[states] = True

        events = []
        for station in np.flatnonzero(leapt).tolist():
            state = self._count + station
            self._state_m[state] += leap_m[station]
            detail = f"its delays are about {leap_m[station]:.0f} m off"
            time_s = float(measured.time_s[epoch])
            events.append(Event(time_s, EventKind.STATION_BIAS, self._names[state], detail, Action.NEW_BIAS))
        return events

    def _update(self, measured: Measurements, sight: Geometry, epoch: int, used: Bools) -> list[Event]:
        time_s, settings = float(measured.time_s[epoch]), self._settings
        elapsed_s, self._time_s = time_s - (self._time_s or time_s), time_s
        self._cov_m2 += self._walk_m2_s * elapsed_s
        self._common_m = np.zeros(self._count)
        station, sat = np.nonzero(used)
        if len(sat) < _LEAST_RAYS:
            return []
        rows, columns = np.arange(len(sat)), np.zeros((len(sat), len(self._state_m) + 1))
        columns[rows, sat] = columns[rows, self._count + station] = 1
        biases, measured_m = columns[:, : -1 - _LAYERS], measured.delay_m[epoch][used]
        slant_m, var_m2 = measured_m - biases @ self._state_m[:-_LAYERS], measured.delay_var_m2[epoch][used]
        rays = self._sites.axes[station, 2], sight.los_ecef[epoch][used]
        model = delay_model(*rays, slant_m, var_m2, station, settings.ionosphere_range_m)
        columns[:, -1 - _LAYERS : -1] = model.layers
        columns[:, -1] = slant_m - model.layers @ self._state_m[-_LAYERS:]
        counts = np.append(biases.sum(axis=0), [0] * _LAYERS)
        observed = counts > 0
        products = columns.T @ np.linalg.solve(model.cov_m2, columns)  # [H y]ᵀ C⁻¹ [H y]
        products, events = self._tested(time_s, elapsed_s, products, counts)

        # Errors last, so updates after the first count only as a share of an independent one.
        # The first counts less in a storm, whose structure one epoch cannot tell from the receivers' biases.
        first_share = min(_CALM_DELAY_M / model.level_m, 1.0)
        later_share = min(elapsed_s / settings.error_time_s / 2, 1)
        products *= first_share if (self._unknown & observed).any() else later_share
        self._unknown &= ~observed
        cov_m2 = np.linalg.solve(self._identity + self._cov_m2 @ products[:-1, :-1], self._cov_m2)
        self._cov_m2 = (cov_m2 + cov_m2.T) / 2
        self._state_m += self._cov_m2 @ products[:-1, -1]
        self._in_view = used.sum(axis=0) / len(sat)
        slant_m = measured_m - biases @ self._state_m[:-_LAYERS]
        self._common_m = model.common_delay_m(
            slant_m, sat, settings.plasmasphere_sigma_m, satellite_count=self._count
        )
        return events

    def _tested(
        self, time_s: float, elapsed_s: float, products: Floats, rays: Floats
    ) -> tuple[Floats, list[Event]]:
        """Test each bias for a change, and scale the products by the chi-square that is left.

        What looks like a change may as well be the ionosphere. So it only widens the bounds and teaches the
        filter nothing, until it has lasted. `rays` counts each state's.
        """
        tested = np.linalg.solve(self._identity + products[:-1, :-1] @ self._cov_m2, products[:-1])
        chi_square = products[-1, -1] - products[-1, :-1] @ self._cov_m2 @ tested[:, -1]
        var_m2 = 1 / np.maximum(tested.diagonal(), 1e-9)
        change_m = tested[:, -1] * var_m2 * (rays > 0)
        evidence = change_m**2 / var_m2
        worst = int(evidence.argmax())
        scale = max((chi_square - evidence[worst]) / (rays[: self._count].sum() - 4), 1.0)
        if not self._monitors:
            return products / scale, []
        doubt_m2 = np.maximum(change_m**2 - _NOISE_SIGMAS**2 * var_m2, 0) * _DOUBT_SHARE**2
        self._doubt_m2 = np.where(rays > 0, doubt_m2, self._doubt_m2)
        changed = (np.arange(len(rays)) == worst) & (evidence > _CHANGE_SIGMAS**2 * scale)
        self._changed_s = np.where(rays >= 3, (self._changed_s + elapsed_s) * changed, self._changed_s)
        kind, lasts_s = (
            (EventKind.SATELLITE_BIAS, _SATELLITE_S)
            if worst < self._count
            else (EventKind.STATION_BIAS, _RECEIVER_S)
        )
        if self._changed_s[worst] > lasts_s:
            self._forget(changed)
            detail = f"inter-frequency bias changed by {change_m[worst]:.1f} m"
            return products / scale, [Event(time_s, kind, self._names[worst], detail, Action.NEW_BIAS)]
        if changed[worst]:
            products = products - np.outer(products[worst], products[worst]) / products[worst, worst]
        return products / scale, []

    def _summary(self) -> tuple[Floats, ...]:
        var_m2, with_mean_m2 = self._cov_m2.diagonal(), self._cov_m2[:, : self._count] @ self._in_view
        mean_m2, doubt_m2 = with_mean_m2[: self._count] @ self._in_view, self._doubt_m2
        satellite_m2 = (
            var_m2[: self._count] + doubt_m2[: self._count] + self._settings.plasmasphere_sigma_m**2
        )
        satellite_m2 += (_LEAK_SHARE * (self._state_m[: self._count] - self._tgd_m)) ** 2
        receiver_m2 = (var_m2 + doubt_m2)[self._receivers]
        return (
            self._state_m[: self._count] + self._common_m,
            satellite_m2 - 2 * with_mean_m2[: self._count] + mean_m2,
            self._state_m[self._receivers].copy(),
            receiver_m2 + 2 * with_mean_m2[self._receivers] + mean_m2,
            receiver_m2[:, None] + var_m2[: self._count] + 2 * self._cov_m2[self._receivers, : self._count],
        )
