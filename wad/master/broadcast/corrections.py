"""What the messages are to say, as tables in time, and the self-check's floors under the bounds."""

from dataclasses import dataclass

import numpy as np

from wad.master.bounds.udre import Type28Matrices
from wad.master.ionosphere.interface import FitStatus, GridEstimate
from wad_core.arrays import Bools, Floats, Ints
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.sbas.indicators import (
    DELAY_DONT_USE_M,
    GIVEI_NOT_MONITORED,
    MAX_DELAY_M,
    UDREI_NOT_MONITORED,
    givei_for,
)

GIVEI_TRIPPED = 14


@dataclass(frozen=True)
class SatelliteCorrections:
    """One row for each epoch; arrays are (row, satellite, ...), as in the Estimates."""

    time_s: Floats
    udrei: Ints
    iode: Ints  # negative: send no long-term correction
    error_m: Floats
    long_term_m: Floats
    rate_m_s: Floats
    shift_m: Floats
    centre_ecef: Floats

    @classmethod
    def unknown(cls, satellites: SatelliteAxis = GPS) -> "SatelliteCorrections":
        """The row before the first epoch."""
        row = (1, len(satellites))
        return cls(
            time_s=np.zeros(1),
            udrei=np.full(row, UDREI_NOT_MONITORED),
            iode=np.full(row, -1),
            error_m=np.zeros((*row, 4)),
            long_term_m=np.zeros((*row, 4)),
            rate_m_s=np.zeros((*row, 3)),
            shift_m=np.zeros((*row, 4)),
            centre_ecef=np.zeros((*row, 3)),
        )


@dataclass(frozen=True)
class GridCorrections:
    """One row for each grid update; arrays are (row, grid point)."""

    time_s: Floats
    delay_m: Floats
    givei: Ints

    @classmethod
    def unknown(cls, points: int) -> "GridCorrections":
        """The row before the first update."""
        return cls(np.zeros(1), np.zeros((1, points)), np.full((1, points), GIVEI_NOT_MONITORED))

    @classmethod
    def of(cls, time_s: float, estimate: GridEstimate) -> "GridCorrections":
        """An algorithm's answer. A delay too large for its field is "don't use", never clipped."""
        known = np.isfinite(estimate.delay_m) & (estimate.status != FitStatus.NOT_MONITORED)
        givei = givei_for(estimate.var_m2)
        givei = np.where(estimate.status == FitStatus.TRIPPED, GIVEI_TRIPPED, givei)
        givei = np.where(known, givei, GIVEI_NOT_MONITORED)
        delay_m = np.where(givei < GIVEI_NOT_MONITORED, np.maximum(estimate.delay_m, 0), 0.0)
        delay_m = np.where(delay_m > MAX_DELAY_M, DELAY_DONT_USE_M, delay_m)
        return cls(np.array([time_s]), delay_m[None], givei[None])


@dataclass(frozen=True)
class Corrections:
    """Everything that the messages of one block of epochs draw on."""

    satellites: SatelliteCorrections
    matrices: Type28Matrices
    grid: GridCorrections


def latest(made_s: Floats, sent_s: Ints, delay_s: float = 1) -> Ints:
    """The last row that was made at least `delay_s` before each message."""
    return np.searchsorted(made_s, sent_s - delay_s, side="right") - 1


class IndicatorFloor:
    """A lowest indicator for each satellite or grid point. It falls by one every `step_s`."""

    def __init__(self, count: int, step_s: float) -> None:
        self._step_s = step_s
        self._index = np.zeros(count, np.int64)
        self._since_s = np.zeros(count)

    def at(self, time_s: Floats | Ints, items: Ints) -> Ints:
        """The times and items broadcast together."""
        steps = (time_s - self._since_s[items]) // self._step_s
        return np.asarray(self._index[items] - steps, np.int64)

    def lift(self, time_s: float, which: Bools, index: Ints) -> None:
        """Raise the floors of some items; both arrays are (item,)."""
        self._index[which] = index[which]
        self._since_s[which] = time_s
