"""How far the monitors are from their listed coordinates, from their raw codes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wad.master.estimate.least_squares import without_clocks
from wad.master.events import Action, Event, EventKind, events_at
from wad.master.measure.geometry import Geometry, Sites
from wad.master.measure.measurements import Measurements
from wad.master.timers import FILTER_STEP_S, Cadence, Onset
from wad_core.arrays import Bools, Floats, median, norm, zero_unless
from wad_core.gnss.signals import N_GPS
from wad_core.gnss.troposphere import ZENITH_SIGMA_M

_EARLY_SAMPLES, _SOLVE_EVERY = 6, 6  # solve after each of the first samples, then after every so many
_SURVEY_SIGMA_M, _FIRST_SIGMA_M, _ROUNDS = 0.05, 30.0, 12
_LASTING = 3.0  # multipath lasts: so many samples count as one
_BROADCAST_SIGMA_M, _BROADCAST_LASTING = 2.0, 48.0  # a satellite's own range error, which lasts for hours
_SURE_SIGMAS = 4.0
_NAMING_SIGMAS = 3.0
_GROSS_M, _GROSS_SPREADS = 10.0, 10.0
_MISFIT_SIGMAS = 2.0  # RMS of a station's ranges about the place that fits them best


@dataclass(frozen=True)
class Offsets:
    """The sizes of the offsets."""

    station_m: Floats  # (epoch, station): from the rest of the network, where surely above the limit; else 0
    network_m: Floats  # (epoch,): what all share. It passes into every correction, and so into every user


class CoordinateCheck:
    """Accumulates normal equations for each station's offset and zenith delay.

    Stations are tied to each other by the satellites that they share, and as a whole, loosely, by the
    broadcast ephemerides. The prior prefers a few large offsets to many small ones. One of its candidates is
    the whole network's: a shift, as from a wrong datum, and a height, as from heights above sea level.
    """

    def __init__(self, names: Sequence[str], sites: Sites, limit_m: float) -> None:
        self._names, self._limit_m, count = names, limit_m, len(names)
        self._normal = np.zeros((4 * count + 1, 4 * count + 1))
        self._shared = np.zeros((count, 4, 4))  # from the network's shift and height to a station's unknowns
        self._shared[:, :3, :3], self._shared[:, :3, 3] = np.eye(3), sites.axes[:, 2]
        self._cadence, self._samples, self._suspected = Cadence(FILTER_STEP_S), 0, Onset()
        self._answer = np.zeros(count), np.zeros(count), 0.0

    def feed(self, measured: Measurements, sight: Geometry, tgd_m: Floats) -> tuple[Offsets, list[Event]]:
        """The offsets as last solved by each of the next epochs."""
        epochs = np.flatnonzero(self._cadence.due(measured.time_s))
        error_m = measured.raw_error_m[epochs] + np.where(measured.dont_use, np.nan, tgd_m)[epochs, None]
        error_m -= median(error_m, axis=2)
        common_m = median(error_m, axis=1)
        apart_m = np.abs(error_m - common_m)
        used = apart_m < _GROSS_M + _GROSS_SPREADS * median(apart_m, axis=2)
        # A satellite that is far off when the others are not is no witness to the network's place.
        odd_m2 = np.fmax(common_m**2 - (4 * median(np.abs(common_m), axis=2)) ** 2, 0)[:, 0]
        answers, solved = [self._answer], np.zeros(len(measured.time_s), bool)
        for k, epoch in enumerate(epochs):
            used[k] &= _fits_some_place(
                used[k], sight.los_ecef[epoch], error_m[k], measured.raw_var_m2[epoch]
            )
            if used[k].any():
                design = np.concatenate([-sight.los_ecef[epoch], sight.mapping[epoch][..., None]], axis=-1)
                self._add(used[k], design, error_m[k], measured.raw_var_m2[epoch], odd_m2[k])
                solved[epoch] = self._samples <= _EARLY_SAMPLES or self._samples % _SOLVE_EVERY == 0
            if solved[epoch]:
                answers.append(self._solve())
        self._answer = answers[-1]
        whole_m, own_m, network_m = (np.array(each)[np.cumsum(solved)] for each in zip(*answers, strict=True))
        found, detail = self._suspected.of(whole_m > 0), "listed position is about {:.1f} m off"
        events = events_at(
            measured.time_s,
            found,
            self._names,
            EventKind.STATION_COORDINATES,
            detail,
            whole_m,
            Action.TRUSTED_LESS,
        )
        return Offsets(own_m, network_m), events

    def suspect_m(self) -> Floats:
        """(station,): the size of each offset that is surely there and above the limit; 0 for the others."""
        return self._solve()[0]

    def _solve(self) -> tuple[Floats, Floats, float]:
        """The suspects' whole offsets, their offsets from the network, and the network's."""
        count = len(self._names)
        to_whole = np.hstack([np.eye(4 * count), self._shared.reshape(-1, 4)])
        normal, pull = to_whole.T @ self._normal[:-1, :-1] @ to_whole, to_whole.T @ self._normal[:-1, -1]
        var_m2 = np.full((count + 1, 4), _FIRST_SIGMA_M**2)
        for _ in range(_ROUNDS):
            var_m2[:count, 3] = ZENITH_SIGMA_M**2
            cov_m2 = np.linalg.inv(normal + np.diag(1 / var_m2.ravel()))
            state_m = (cov_m2 @ pull).reshape(-1, 4)
            own_m, network_m = norm(state_m[:count, :3]), norm(self._shared[:, :3] @ state_m[count]).max()
            var_m2[:] = _SURVEY_SIGMA_M**2 + np.append(own_m, network_m)[:, None] ** 2
        rows = to_whole.reshape(count, 4, -1)[:, :3]
        whole_m = rows @ state_m.ravel()
        whole_cov_m2 = rows @ cov_m2 @ rows.swapaxes(1, 2)
        scaled = np.linalg.solve(whole_cov_m2, whole_m[..., None])[..., 0]
        suspect = ((whole_m * scaled).sum(axis=1) > _SURE_SIGMAS**2) & (norm(whole_m) > self._limit_m)
        # A doubt is enough to trust a station less. To name it, the offset must surely be above the limit:
        # multipath and the receiver's code biases can pass for a metre or two for hours.
        size_m = norm(whole_m)
        direction = whole_m / np.maximum(size_m, 1e-9)[:, None]
        size_var_m2 = np.einsum("si,sij,sj->s", direction, whole_cov_m2, direction)
        named = suspect & (size_m - self._limit_m > _NAMING_SIGMAS * np.sqrt(size_var_m2))
        return size_m * named, own_m * suspect, float(network_m)

    def _add(self, used: Bools, own_design: Floats, error_m: Floats, var_m2: Floats, odd_m2: Floats) -> None:
        (station, sat), count = np.nonzero(used), len(self._names)
        design = np.zeros((len(sat), len(self._normal)))
        design[np.arange(len(sat))[:, None], 4 * station[:, None] + np.arange(4)] = own_design[used]
        design[:, -1] = error_m[used]
        clocks = np.hstack([np.eye(count)[station], np.eye(N_GPS)[sat]])
        satellite_m2 = (_BROADCAST_SIGMA_M**2 + 10 * odd_m2) * (_BROADCAST_LASTING if self._samples else 1)
        weight = 1 / (var_m2[used] * (_LASTING if self._samples else 1))
        self._normal += without_clocks(design, weight, clocks, np.append(np.zeros(count), 1 / satellite_m2))
        self._samples += 1


def _fits_some_place(used: Bools, los_ecef: Floats, error_m: Floats, var_m2: Floats) -> Bools:
    """(station, 1): a place and a clock explain its ranges (station, satellite).

    Errors that no place explains, as from time tags, would be spread over the other stations.
    """
    scale = zero_unless(used, 1 / np.sqrt(var_m2 + _BROADCAST_SIGMA_M**2))
    design = np.concatenate([np.nan_to_num(los_ecef), np.ones((*used.shape, 1))], axis=-1) * scale[..., None]
    observed = (zero_unless(used, error_m) * scale)[..., None]
    normal = design.swapaxes(1, 2) @ design + 1e-9 * np.eye(4)
    residual = observed - design @ np.linalg.solve(normal, design.swapaxes(1, 2) @ observed)
    freedom = np.maximum(used.sum(axis=1, keepdims=True) - 4, 1)
    return np.asarray((residual**2).sum(axis=1) <= _MISFIT_SIGMAS**2 * freedom)
