"""Stations of different rates on one even grid of epochs."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from wad.inputs.spool import Piece
from wad.inputs.station_warnings import station_warnings
from wad_core.arrays import Bools, Floats, Ints
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.observations import NetworkBlock, Observations
from wad_core.gnss.satellites import GPS, SatelliteAxis, System
from wad_core.gnss.signals import L1_L2, SignalPair

_USUAL_INTERVAL_S = 30
_LONGEST_INTERVAL_S = 60
_FEWEST_MONITORS = 3
_TELLING_EPOCHS = 5  # fewer do not show a rate


def common_grid(monitors: Mapping[str, Sequence[Piece]]) -> tuple[int, int]:
    """The shortest interval, and its phase, at which the most monitors have every epoch."""
    rates = {name: _rates(pieces) for name, pieces in monitors.items()}

    def served(interval_s: int, phase_s: int) -> list[str]:
        return [
            name
            for name, own in rates.items()
            if all(interval_s % step_s == 0 and (phase_s - at_s) % step_s == 0 for step_s, at_s in own)
        ]

    phases_s = sorted({at_s for own in rates.values() for _, at_s in own} | {0})
    grids = [(step_s, at_s % step_s) for step_s in range(1, _LONGEST_INTERVAL_S + 1) for at_s in phases_s]
    counts = Counter({grid: len(served(*grid)) for grid in grids})
    best = max((grid for grid in counts if grid[0] <= _USUAL_INTERVAL_S), key=counts.__getitem__)
    if counts[best] < _FEWEST_MONITORS:
        best = max(counts, key=counts.__getitem__)
    if not counts[best] and rates:
        best = _USUAL_INTERVAL_S, 0
    with station_warnings() as warnings:
        for name in sorted(rates.keys() - served(*best)):
            step_s, at_s = max(rates[name])
            if best[0] % step_s == 0:
                warnings.add(
                    "[monitor|monitors] %s [has|have] epochs %s s after those of the %s s grid, and will "
                    "be of little use. Check the time tags.",
                    *(name, str((at_s - best[1]) % step_s), str(best[0])),
                )
                continue
            warnings.add(
                "[monitor|monitors] %s, sampled every %s s, [misses|miss] epochs of the %s s grid "
                "and will be of little use.",
                *(name, str(step_s), str(best[0])),
            )
    return best


def _rates(pieces: Sequence[Piece]) -> set[tuple[int, int]]:
    """The whole-second intervals that a station keeps to, each with its phase."""
    paced = sorted((piece for piece in pieces if math.isfinite(piece.interval_s)), key=lambda p: p.interval_s)
    telling = [piece for piece in paced if piece.epochs >= _TELLING_EPOCHS] or paced[:1]
    steps_s = ((max(round(piece.interval_s), 1), piece.phase_s) for piece in telling)
    return {(step_s, phase_s % step_s) for step_s, phase_s in steps_s}


def network_blocks(
    stations: Sequence[tuple[Floats, Iterator[Observations]]],
    grid_s: range,
    epochs: int,
    satellites: SatelliteAxis = GPS,
    signals: SignalPair = L1_L2,
) -> Iterator[NetworkBlock]:
    """The stations, each a marker with its observations, at the grid's epochs."""
    samplers = [_Sampler(marker_m, stretches, grid_s.step) for marker_m, stretches in stations]
    for first in range(0, len(grid_s), epochs):
        time_s = np.array(grid_s[first : first + epochs], dtype=float)
        by_station = len(time_s), len(samplers)
        by_signal = *by_station, len(satellites), 2
        block = NetworkBlock(
            time_s=time_s,
            tag_offset_s=np.zeros(by_station),
            code_m=np.full(by_signal, np.nan),
            carrier_m=np.full(by_signal, np.nan),
            lost_lock=np.zeros(by_signal, dtype=bool),
            antenna_ecef_m=np.empty((*by_station, 3)),
            satellites=satellites,
            signals=signals,
        )
        for column, sampler in enumerate(samplers):
            sampler.fill(block, column)
        yield block


class _Sampler:
    """Takes one station's epoch nearest to each of the grid's, and carries over slips in those between."""

    def __init__(self, marker_m: Floats, stretches: Iterator[Observations], interval_s: int) -> None:
        self._marker_m = marker_m
        self._axes = enu_axes_at(marker_m)
        self._stretches = filter(len, stretches)
        self._interval_s = interval_s
        self._stretch: Observations | None = None
        self._row = 0
        self._slipped = np.zeros((1, 1), dtype=bool)  # (satellite, band), since the last epoch that was taken
        self._antenna_m = marker_m

    def fill(self, block: NetworkBlock, column: int) -> None:
        places = block.satellites.places(System.GPS)  # observations hold no other system
        bands = block.signals.bands
        off_s = np.full(len(block), np.inf)
        antenna_m = np.empty((len(block), 3))
        for stretch, rows in self._until(block.time_s[-1] + 0.5):
            time_s = stretch.time_s[rows]
            intervals = np.round((time_s - block.time_s[0]) / self._interval_s)
            slot = np.clip(intervals, 0, len(block) - 1).astype(int)
            offset_s = time_s - block.time_s[slot]

            # Of the epochs within half a second of a slot, the nearest takes it.
            near = np.flatnonzero((offset_s >= -0.5) & (offset_s < 0.5) & (np.abs(offset_s) < off_s[slot]))
            near = near[np.lexsort((np.abs(offset_s[near]), slot[near]))]
            taken = near[np.diff(slot[near], prepend=-1) > 0]
            slot = slot[taken]
            source = rows.start + taken

            off_s[slot] = np.abs(offset_s[taken])
            block.tag_offset_s[slot, column] = offset_s[taken]
            block.code_m[slot, column, places] = stretch.code_m[source, :, bands]
            block.carrier_m[slot, column, places] = stretch.carrier_m[source, :, bands]
            block.lost_lock[slot, column, places] |= self._slips(stretch.lost_lock[rows, :, bands], taken)
            antenna_m[slot] = self._marker_m + stretch.antenna_enu_m[source] @ self._axes

        # Through a gap, the antenna stays where it last was.
        latest = np.maximum.accumulate(np.where(np.isfinite(off_s), np.arange(len(block)), -1))
        block.antenna_ecef_m[:, column] = np.where(latest[:, None] < 0, self._antenna_m, antenna_m[latest])
        self._antenna_m = block.antenna_ecef_m[-1, column].copy()

    def _slips(self, lost_lock: Bools, taken: Ints) -> Bools:
        if len(taken) == len(lost_lock) and not self._slipped.any():
            return lost_lock
        carried = np.broadcast_to(self._slipped, (1, *lost_lock.shape[1:]))
        flags = np.concatenate([carried, lost_lock, np.zeros_like(lost_lock[:1])])
        since: Bools = np.logical_or.reduceat(flags, np.append(0, taken + 2))
        self._slipped = since[-1]
        return since[:-1]

    def _until(self, before_s: float) -> Iterator[tuple[Observations, slice]]:
        """The epochs not yet seen that are earlier than a time."""
        while True:
            if self._stretch is None or self._row == len(self._stretch):
                self._stretch = next(self._stretches, None)
                self._row = 0
            if self._stretch is None:
                return
            rows = slice(self._row, int(np.searchsorted(self._stretch.time_s, before_s)))
            if rows.stop <= rows.start:
                return
            self._row = rows.stop
            yield self._stretch, rows
