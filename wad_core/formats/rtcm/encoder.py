"""One station's observations, ephemerides and position as RTCM 3 frames."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wad_core.formats.rtcm import layouts
from wad_core.formats.rtcm.assembly import WEEK_MS
from wad_core.formats.rtcm.cells import (
    BANDS,
    LEGACY_WRAP_CYCLES,
    Cell,
    base_of,
    carrier_reach_m,
    wavelength_m,
    write_cells,
)
from wad_core.formats.rtcm.ephemerides import nearest, write_ephemeris
from wad_core.formats.rtcm.frames import frame
from wad_core.formats.rtcm.lock import indicator_of, scale_of
from wad_core.formats.rtcm.positions import StationPosition, write_position
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.observations import Observations
from wad_core.gnss.signals import C_M_S, L1, L2

_SATELLITES_A_MESSAGE = layouts.MSM_MOST_CELLS // len(BANDS)
_LONGEST_GAP_MS = 300_000  # after a longer one a carrier starts anew, whether or not it is flagged


class _Arc(NamedTuple):
    start_ms: int
    last_ms: int
    shift_m: float  # whole cycles that bring the carrier near the code
    above_base_m: float


class Encoder:
    """Keeps lock times from epoch to epoch, so that a decoder finds the slips that `lost_lock` marks.

    message: the type for observations, 1074 to 1077 or 1004. Type 1004 has no L5, and needs the L1 code.
    station: the number in each message, 0 to 4095.
    signals: the name under which each band is sent.
    """

    def __init__(
        self, message: int = 1077, station: int = 0, signals: Sequence[str] = ("1C", "2W", "5Q")
    ) -> None:
        if message not in layouts.OBSERVATIONS:
            raise ValueError(f"message is {message}, but must be one of {sorted(layouts.OBSERVATIONS)}")
        if not 0 <= station < 4096:
            raise ValueError(f"station is {station}, but must be from 0 to 4095")
        known = list(layouts.SYSTEMS[layouts.OBSERVATIONS[message]].signals.values())
        if message == layouts.LEGACY:
            known = [name for names in layouts.LEGACY_SIGNALS.values() for name in names]
            signals = signals[: L2 + 1]
        if not signals or len(signals) > len(BANDS):
            raise ValueError("signals must name those of L1, L2 and L5, or of the first one or two")
        for band, signal in zip(BANDS, signals, strict=False):
            if signal not in known or signal[0] != band:
                raise ValueError(f"type {message} has no signal {signal!r} on L{band}")
        self._message = message
        self._station = station
        self._signals = tuple(signals)
        self._reach_m = carrier_reach_m(message)
        self._arcs: dict[tuple[int, int], _Arc] = {}  # by PRN and band

    def epoch(self, observations: Observations, row: int = 0) -> bytes:
        """The frames of one epoch. A satellite without any code is left out.

        Carriers that are far from their code are moved by whole cycles, anew after each slip.
        """
        time_s = float(observations.time_s[row])
        time_ms = round(1000 * time_s)
        clock_m = C_M_S * (time_ms / 1000 - time_s)  # to round the time tag is to reset the receiver's clock
        code_m = observations.code_m[row, :, : len(self._signals)] + clock_m
        carrier_m = observations.carrier_m[row] + clock_m
        for place, band in np.argwhere(observations.lost_lock[row]).tolist():
            self._arcs.pop((place + 1, band), None)
        satellites = []
        for place in np.flatnonzero(np.isfinite(code_m).any(axis=1)).tolist():
            signals = code_m[place], carrier_m[place], observations.snr_dbhz[row, place]
            if cells := self._cells(place + 1, time_ms, *(each.tolist() for each in signals)):
                satellites.append(cells)
        opening = {"type": self._message, "station": self._station, "of_week_ms": time_ms % WEEK_MS}
        frames = []
        for first in range(0, len(satellites) or 1, _SATELLITES_A_MESSAGE):
            stop = first + _SATELLITES_A_MESSAGE
            cells = [cell for own in satellites[first:stop] for cell in own]
            frames.append(frame(write_cells(opening | {"more_follow": stop < len(satellites)}, cells)))
        return b"".join(frames)

    def ephemeris(self, ephemerides: Ephemerides, row: int = 0) -> bytes:
        """The frame of one set. A term beyond the broadcast's range raises ValueError."""
        return frame(write_ephemeris(ephemerides, row))

    def position(self, position: StationPosition) -> bytes:
        """Type 1006 or, without a height, 1005. A height outside 0 to 6.5535 m raises ValueError."""
        return frame(write_position(position, self._station))

    def _cells(
        self, prn: int, time_ms: int, code_m: list[float], carrier_m: list[float], snr_dbhz: list[float]
    ) -> list[Cell]:
        is_legacy = self._message == layouts.LEGACY
        base_m = base_of(self._message, code_m[L1] if is_legacy else next(filter(math.isfinite, code_m)))
        if math.isnan(base_m):
            return []
        cells = []
        for band, signal in enumerate(self._signals):
            cell = Cell(prn, signal, code_m[band], math.nan, 0, snr_dbhz[band], base_m=base_m)
            if math.isfinite(carrier_m[band]):
                arc = self._arc(self._arcs.get((prn, band)), time_ms, carrier_m[band] - base_m, signal)
                self._arcs[prn, band] = arc
                lock = indicator_of(scale_of(self._message), time_ms - arc.start_ms)
                cells.append(cell._replace(carrier_m=carrier_m[band] + arc.shift_m, lock=lock))
            elif math.isfinite(code_m[band]):
                cells.append(cell)
        return cells

    def _arc(self, before: _Arc | None, time_ms: int, above_base_m: float, signal: str) -> _Arc:
        """The arc that goes on or, if the message cannot carry that one further, a new one."""
        cycle_m = wavelength_m(signal)
        if before is not None:
            elapsed_ms = time_ms - before.last_ms
            fits = abs(above_base_m + before.shift_m) <= self._reach_m
            step_cycles = abs(above_base_m - before.above_base_m) / cycle_m
            seems_to_wrap = self._message == layouts.LEGACY and step_cycles >= LEGACY_WRAP_CYCLES / 2
            if 0 < elapsed_ms <= _LONGEST_GAP_MS and fits and not seems_to_wrap:
                # Indicators round down, by up to half, and a lock time under the interval reads as a slip.
                start_ms = min(before.start_ms, time_ms - 2 * elapsed_ms + 1)
                return _Arc(start_ms, time_ms, before.shift_m, above_base_m)
        is_near = abs(above_base_m) <= self._reach_m / 2
        return _Arc(time_ms, time_ms, 0.0 if is_near else nearest(0.0, -above_base_m, cycle_m), above_base_m)
