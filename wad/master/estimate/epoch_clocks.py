"""Every epoch's station and satellite clocks by least squares, with the residual tests on them."""

from dataclasses import dataclass

import numpy as np

from wad.master.measure.agreement import agreed
from wad_core.arrays import Bools, Floats, median, zero_unless

_PRIOR_WEIGHT = 1 / 10.0**2  # of the filter's clocks; it only fixes the datum
_LEAST_SATELLITES = 3  # shared with others; fewer cannot tell a station's clock from an error
_STATION_FAILURES = 3  # so many bad ranges at once are the station's fault
_SATELLITE_FAILURES = 2  # and so many, the satellite's,
_SATELLITE_SHARE = 0.25  # if they are this share of its ranges
_LEAST_REDUNDANCY = 0.02


@dataclass(frozen=True)
class EpochClocks:
    """The solution. Satellite clocks are relative to the filter's, and their median is zero."""

    weight: Floats  # (epoch, station, satellite); zero for what was left out
    satellite_m: Floats  # (epoch, satellite)
    station_m: Floats  # (epoch, station)
    failed: Bools  # (epoch, station, satellite): left out by the residual test
    bad_station: Bools  # (epoch, station)

    @property
    def bad_satellite(self) -> Bools:
        """(epoch, satellite): sound stations disagree about it, as they would about a wrong orbit."""
        failures = self.failed.sum(axis=1)
        used = np.count_nonzero(self.weight, axis=1)
        return np.asarray(failures >= np.maximum(_SATELLITE_FAILURES, _SATELLITE_SHARE * (failures + used)))


def common_error_m(error_m: Floats) -> Floats:
    """(epoch, satellite): the error that the stations agree on, whatever a few of them measure."""
    return agreed(error_m - median(error_m, axis=2))


def solve_clocks(
    error_m: Floats, var_m2: Floats, limit_sigmas: float, gross: Bools | None = None
) -> EpochClocks:
    """Split errors (epoch, station, satellite) into clocks, dropping the worst range until all pass.

    gross: ranges that are known to be wrong. They count as failed from the start.
    """
    gross = np.zeros(error_m.shape, bool) if gross is None else gross & np.isfinite(error_m)
    error_m = np.where(gross, np.nan, error_m)
    rough_m = np.nan_to_num(median(error_m, axis=2))
    present = np.isfinite(error_m)
    error_m = zero_unless(present, error_m - rough_m)
    weight = zero_unless(present, 1 / var_m2)

    failed = np.zeros_like(present)
    bad_station = np.zeros(present.shape[:2], bool)
    satellite_m = np.zeros_like(error_m[:, 0])
    station_m = np.zeros_like(error_m[..., 0])
    rows = np.arange(len(error_m))  # the epochs that have not passed yet
    while len(rows):
        weight[rows] = _cross_checked(weight[rows])
        satellite_m[rows], station_m[rows], sigmas = _fit(error_m[rows], weight[rows])
        sigmas = sigmas.reshape(len(rows), -1)
        again = sigmas.max(axis=1) > limit_sigmas
        rows = rows[again]
        station, sat = np.unravel_index(sigmas[again].argmax(axis=1), present.shape[1:])
        failed[rows, station, sat] = True
        weight[rows, station, sat] = 0.0
        if len(rows) and (bad := failed.sum(axis=2) >= _STATION_FAILURES).any():
            # Ranges that failed beside a bad station's may have been sound: those epochs start again.
            bad_station |= bad
            redo = bad.any(axis=1)
            failed[redo] = False
            weight[redo] = zero_unless(present[redo] & ~bad_station[redo][..., None], 1 / var_m2[redo])

    datum_m = np.nan_to_num(median(np.where(weight.any(axis=1), satellite_m, np.nan), axis=1))
    station_m += rough_m[..., 0] + datum_m
    failed |= gross & ~bad_station[..., None]
    return EpochClocks(weight, satellite_m - datum_m, station_m, failed, bad_station)


def range_weight(weight: Floats) -> Floats:
    """What each range tells about its satellite, once the others have given the station's clock."""
    total = weight.sum(axis=-1, keepdims=True)
    return np.asarray(weight * (1 - weight / np.maximum(total, 1e-9)))


def _cross_checked(weight: Floats) -> Floats:
    """Without the ranges that nothing else could contradict."""
    shared = (weight > 0) & (np.count_nonzero(weight, axis=1, keepdims=True) >= 2)
    shared &= shared.sum(axis=2, keepdims=True) >= _LEAST_SATELLITES
    return np.asarray(weight * (shared & (shared.sum(axis=1, keepdims=True) >= 2)))


def _fit(error_m: Floats, weight: Floats) -> tuple[Floats, Floats, Floats]:
    """Satellite clocks, station clocks, and the size of each residual in its own sigmas."""
    # Model: error = station clock + satellite clock. The normal matrix has these two diagonals.
    of_satellite = weight.sum(axis=1, keepdims=True) + _PRIOR_WEIGHT
    of_station = weight.sum(axis=2, keepdims=True) + 1e-9

    # Eliminate the satellite clocks (Schur complement), solve for the stations', and substitute back.
    share = weight / of_satellite
    mean_m = (share * error_m).sum(axis=1, keepdims=True)
    normal = of_station * np.eye(weight.shape[1]) - weight @ share.swapaxes(1, 2)
    station_m = np.linalg.solve(normal, (weight * (error_m - mean_m)).sum(axis=2, keepdims=True))
    satellite_m = mean_m - station_m.swapaxes(1, 2) @ share

    # Baarda's w-test: a residual's variance is its range's times the redundancy number, here approximated.
    residual_m = error_m - station_m - satellite_m
    redundancy = np.maximum((1 - share) * (1 - weight / of_station), _LEAST_REDUNDANCY)
    sigmas = np.abs(residual_m) * np.sqrt(weight / redundancy)
    return satellite_m[:, 0], station_m[..., 0], sigmas
