"""From epochs of messages to observations: which type and signal is used, and where carriers slip."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wad_core.formats.rinex.signals import Chooser, Tracked
from wad_core.formats.rtcm.assembly import Epoch
from wad_core.formats.rtcm.cells import LEGACY_WRAP_CYCLES, Cell, read_cells, wavelength_m
from wad_core.formats.rtcm.ephemerides import nearest
from wad_core.formats.rtcm.fields import Malformed
from wad_core.formats.rtcm.frames import Counts
from wad_core.formats.rtcm.layouts import LEGACY, OBSERVATIONS, SYSTEMS
from wad_core.formats.rtcm.lock import NO_LOCK, Lock, is_continuous, scale_of
from wad_core.gnss.satellites import System

_CODE, _CARRIER, _STRENGTH, _SLIP = range(4)


class _Carrier(NamedTuple):
    """A carrier as it was last given."""

    time_ms: int
    source: tuple[int, int]  # the station and the type: others have other whole cycles
    lock: Lock
    above_base_m: float


class Tracker:
    """Follows one system's signals from epoch to epoch, and chooses among them as the RINEX reader does."""

    def __init__(self, system: System, counts: Counts) -> None:
        self.chooser = Chooser()
        self._system = system
        self._counts = counts
        self._carriers: dict[tuple[int, str], _Carrier] = {}
        self._signals: dict[str, int] = {}  # all that were ever sent, numbered: the chooser remembers them

    def observations(self, epochs: Sequence[Epoch]) -> Tracked | None:
        """The epochs that have a sound message of the system, in the order given; None if none has."""
        kept: list[Epoch] = []
        places, rows = [], []
        for epoch in epochs:
            if (found := self._cells(epoch)) is None:
                continue
            message, cells = found
            for cell in cells:
                carrier_m, slipped = self._follow(cell, epoch, message)
                signal = self._signals.setdefault(cell.signal, len(self._signals))
                places.append((signal, len(kept), cell.prn - 1))
                rows.append((cell.code_m, carrier_m / wavelength_m(cell.signal), cell.snr_dbhz, slipped))
            kept.append(epoch)
        if not kept:
            return None
        table = np.full((len(self._signals), len(kept), SYSTEMS[self._system].satellites, 4), np.nan)
        if rows:
            table[tuple(np.array(places).T)] = rows
        values, slips = {}, {}
        for name, signal in self._signals.items():
            values[f"C{name}"] = table[signal, ..., _CODE]
            values[f"L{name}"] = table[signal, ..., _CARRIER]
            values[f"S{name}"] = table[signal, ..., _STRENGTH]
            slips[f"L{name}"] = table[signal, ..., _SLIP] == 1
        time_s = np.array([epoch.time_ms / 1000 for epoch in kept])
        antenna_enu_m = np.array([(0.0, 0.0, epoch.height_m) for epoch in kept])
        return self.chooser.choose(time_s, values, slips, antenna_enu_m)

    def _cells(self, epoch: Epoch) -> tuple[int, list[Cell]] | None:
        """The best type that can be read, and the cells of all its parts. Types are never mixed."""
        for message in sorted(epoch.parts, reverse=True):
            if OBSERVATIONS[message] != self._system:
                continue
            parts = []
            for payload in epoch.parts[message]:
                try:
                    parts.append(read_cells(payload))
                except Malformed:
                    self._counts.malformed += 1
            if parts:
                self._counts.smoothed += any(smoothed for _, smoothed in parts)
                once = {(cell.prn, cell.signal): cell for cells, _ in parts for cell in cells}
                return message, list(once.values())
        return None

    def _follow(self, cell: Cell, epoch: Epoch, message: int) -> tuple[float, bool]:
        """The carrier, and whether it may have slipped since it was last given."""
        key = cell.prn, cell.signal
        if cell.half_cycle:
            self._carriers.pop(key, None)
            return math.nan, False
        if math.isnan(cell.carrier_m):
            return math.nan, False
        scale = scale_of(message)
        lock = scale[cell.lock] if cell.lock < len(scale) else NO_LOCK
        source = epoch.station, message
        carrier_m = cell.carrier_m
        before = self._carriers.get(key)
        slipped = True
        if before is not None and before.source == source:
            slipped = not is_continuous(before.lock, lock, epoch.time_ms - before.time_ms)
            if message == LEGACY and not slipped:
                wrap_m = LEGACY_WRAP_CYCLES * wavelength_m(cell.signal)
                carrier_m = nearest(carrier_m, cell.base_m + before.above_base_m, wrap_m)
        self._carriers[key] = _Carrier(epoch.time_ms, source, lock, carrier_m - cell.base_m)
        return carrier_m, slipped
