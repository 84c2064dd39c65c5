"""What the master station lets in: each epoch once, in order and in time, with the stations in its order."""

import logging
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wad.master.events import Action, Event, EventKind
from wad_core.arrays import Floats, take
from wad_core.errors import InputError
from wad_core.gnss.observations import NetworkBlock
from wad_core.gnss.satellites import SatelliteAxis
from wad_core.gnss.signals import SignalPair
from wad_core.gnss.time import iso

_log = logging.getLogger(__name__)
_REMEMBERED_EPOCHS = 3_600  # a repeat of an older one is called late


class EpochIntake:
    """Refuses a block that cannot be meant for this network, and ignores epochs that come out of turn."""

    def __init__(
        self, monitors: Mapping[str, Floats], satellites: SatelliteAxis, signals: SignalPair
    ) -> None:
        self._satellites = satellites
        self._signals = signals
        self._names = tuple(monitors)
        self._marker_ecef_m = np.array(list(monitors.values()), float)
        self._accepted_s: deque[float] = deque(maxlen=_REMEMBERED_EPOCHS)
        self._warned: set[EventKind] = set()

    @property
    def last_s(self) -> float | None:
        """The latest epoch that was let in."""
        return self._accepted_s[-1] if self._accepted_s else None

    def admit(
        self, block: NetworkBlock, earliest_s: float, latest_s: float = np.inf
    ) -> tuple[NetworkBlock, list[Event]]:
        """The epochs that may be used, and an event for each of the others.

        earliest_s: older epochs are late, since the messages have gone on without them.
        latest_s: newer ones cannot have been measured yet. One that was let in would make all others late.
        """
        if not len(block):
            return block, [self._ignored(self.last_s or 0.0, EventKind.EMPTY_BLOCK, "a block has no epochs")]
        if not (np.isfinite(block.time_s) & (block.time_s == np.round(block.time_s))).all():
            raise InputError("a block's time_s must be whole GPS seconds. Put any rest in tag_offset_s.")
        block.require(self._satellites, self._signals)
        block = self._in_own_order(block)

        admitted = np.zeros(len(block), bool)
        events = []
        for epoch, time_s in enumerate(block.time_s.tolist()):
            event = self._out_of_turn(time_s, earliest_s, latest_s)
            if event is None:
                admitted[epoch] = True
                self._accepted_s.append(time_s)
            else:
                events.append(event)
        return (take(block, admitted) if events else block), events

    def _out_of_turn(self, time_s: float, earliest_s: float, latest_s: float) -> Event | None:
        if time_s > latest_s:
            detail = f"an epoch is dated {time_s - latest_s:.0f} s further ahead than epoch_wait_s allows"
            return self._ignored(float(np.floor(latest_s)), EventKind.FUTURE_EPOCH, detail)
        last_s = self.last_s
        if last_s is not None and time_s <= last_s:
            if time_s in self._accepted_s:
                return self._ignored(time_s, EventKind.REPEATED_EPOCH, f"the epoch {iso(time_s)} came again")
            return self._ignored(
                time_s, EventKind.LATE_EPOCH, f"the epoch {iso(time_s)} came after {iso(last_s)}"
            )
        if time_s < earliest_s:
            detail = f"the epoch {iso(time_s)} came {earliest_s - time_s:g} s later than epoch_wait_s allows"
            return self._ignored(time_s, EventKind.LATE_EPOCH, detail)
        return None

    def _ignored(self, time_s: float, kind: EventKind, detail: str) -> Event:
        if kind not in self._warned:
            self._warned.add(kind)
            _log.warning("%s, and is ignored. The event log names any others, as %s.", detail, kind)
        return Event(time_s, kind, "network", detail, Action.EPOCH_IGNORED)

    def _in_own_order(self, block: NetworkBlock) -> NetworkBlock:
        """With a place for each monitor. Those that the block lacks have no observations."""
        given = block.station_ids or self._names
        count = block.code_m.shape[1]
        if count != len(given):
            raise InputError(
                f"a block holds {count} stations, but {len(given)} are expected: {', '.join(given)}. "
                "Name its stations in station_ids."
            )
        if given == self._names:
            return block
        for name in given:
            if name not in self._names:
                raise InputError(
                    f"a block holds {name}, which is none of the monitors {', '.join(self._names)}."
                )
            if given.count(name) > 1:
                raise InputError(f"a block holds {name} twice. Give each station once.")

        places = [self._names.index(name) for name in given]
        absent = {
            "tag_offset_s": 0.0,
            "code_m": np.nan,
            "carrier_m": np.nan,
            "lost_lock": False,
            "antenna_ecef_m": self._marker_ecef_m,
        }
        arrays: dict[str, Any] = {}
        for field, fill in absent.items():
            values = getattr(block, field)
            arrays[field] = np.full((len(block), len(self._names), *values.shape[2:]), fill, values.dtype)
            arrays[field][:, places] = values
        return replace(block, station_ids=self._names, **arrays)
