"""δv: a user's vertical ionospheric residual over its σ_UIVE, equation (6) of Sakai et al."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wad.evaluate.metrics.own_delays import DelayMeter
from wad.simulate.truth import Truth
from wad_core.arrays import Floats, Ints, concatenate, take
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.observations import Observations
from wad_core.gnss.time import DAY_S, iso
from wad_user.reasons import Reason
from wad_user.receiver.protection import K_VERTICAL
from wad_user.receiver.solution import Solution

DELTA_V_LIMIT = K_VERTICAL
_LONGEST_S = 1.25 * DAY_S  # own delays are measured a day at a time; a short remainder joins the last day


@dataclass(frozen=True)
class Residuals:
    """One row for each epoch and satellite."""

    time_s: Floats
    prn: Ints
    elevation_rad: Floats
    residual_m: Floats  # vertical: true less broadcast
    sigma_uive_m: Floats

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def delta_v(self) -> Floats:
        """The normalised residual, with its sign."""
        return self.residual_m / self.sigma_uive_m


@dataclass(frozen=True)
class _Corrections:
    """What the grid gave a user, (epoch, satellite); the delay is NaN where it gave nothing."""

    time_s: Floats  # (epoch,)
    elevation_rad: Floats
    obliquity: Floats
    slant_m: Floats
    sigma_uire_m: Floats


_NOTHING = Residuals(np.empty(0), np.empty(0, np.int64), *np.empty((3, 0)))


class DeltaV:
    """Compares one user's grid corrections with the truth or, without one, with its own L1 and L2.

    Every satellite above the mask that has a grid correction counts, whether or not the position used it.
    """

    def __init__(self, station_id: str, ephemerides: Ephemerides, truth: Truth | None = None) -> None:
        self._station_id, self._truth, self._own = station_id, truth, DelayMeter(ephemerides)
        self._waiting: list[_Corrections] = []
        self._samples = self._above_limit = self._unmeasured = 0
        self._squares_m2 = 0.0
        self._worst: tuple[float, str, int] | None = None

    def add(self, observations: Observations, solution: Solution) -> Residuals:
        """Take the next stretch, and return the residuals that are ready, which may be none."""
        if not len(solution):
            return _NOTHING
        terms = solution.satellites
        given = np.isfinite(terms.sigma_uire_m) & (terms.sigma_uire_m > 0)
        given &= (terms.reason != Reason.BELOW_MASK) & (terms.reason != Reason.NOT_TRACKED)
        slant_m = np.where(given, terms.iono_m, np.nan)
        held = _Corrections(
            solution.time_s, terms.elevation_rad, terms.obliquity, slant_m, terms.sigma_uire_m
        )
        if self._truth is not None:
            return self._compare(held, self._truth.slant_delay_m(self._station_id, solution.time_s))
        self._own.add(observations, terms.elevation_rad, terms.azimuth_rad)
        self._waiting.append(held)
        first_s = self._waiting[0].time_s[0]
        if solution.time_s[-1] - first_s < _LONGEST_S:
            return _NOTHING
        return self._release(first_s + DAY_S)

    def finish(self) -> Residuals:
        """The residuals that `add` has not yet returned."""
        return self._release(np.inf) if self._waiting else _NOTHING

    def summary(self) -> dict[str, Any]:
        """This user's entries in the summary, over all residuals returned so far."""
        largest, time_gps, prn = self._worst or (None, None, None)
        bias_m = self._own.receiver_bias_m
        return {
            "max_delta_v": None if largest is None else round(largest, 4),
            "delta_v": {
                "source": "own dual-frequency data" if self._truth is None else "truth",
                "samples": self._samples,
                "above_limit": self._above_limit,
                "outliers": self._own.outliers,
                "unmeasured": self._unmeasured,
                "rms_m": round((self._squares_m2 / self._samples) ** 0.5, 4) if self._samples else None,
                "receiver_bias_m": None if bias_m is None else round(bias_m, 3),
                "max_time_gps": time_gps,
                "max_prn": prn,
            },
        }

    def _release(self, before_s: float) -> Residuals:
        held = concatenate(self._waiting)
        ready = held.time_s < before_s
        self._waiting = [] if ready.all() else [take(held, ~ready)]
        return self._compare(take(held, ready), self._own.release(before_s))

    def _compare(self, held: _Corrections, true_m: Floats) -> Residuals:
        self._unmeasured += int(np.sum(np.isfinite(held.slant_m) & np.isnan(true_m)))
        rows = np.nonzero(np.isfinite(true_m - held.slant_m))
        residuals = Residuals(
            time_s=held.time_s[rows[0]],
            prn=rows[1] + 1,
            elevation_rad=held.elevation_rad[rows],
            residual_m=(true_m[rows] - held.slant_m[rows]) / held.obliquity[rows],
            sigma_uive_m=held.sigma_uire_m[rows] / held.obliquity[rows],
        )
        size = np.abs(residuals.delta_v)
        self._samples += len(size)
        self._above_limit += int(np.sum(size > DELTA_V_LIMIT))
        self._squares_m2 += float(np.sum(residuals.residual_m**2))
        if len(size) and (self._worst is None or size.max() > self._worst[0]):
            worst = size.argmax()
            self._worst = float(size[worst]), iso(residuals.time_s[worst]), int(residuals.prn[worst])
        return residuals
