"""The ephemerides that have arrived, which one is corrected at each epoch, and whether it may be."""

from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from wad.master.events import Action, Event, EventKind, events_at
from wad.master.measure.ephemeris_check import (
    GRACE_S,
    EphemerisCheck,
    credited_ura_m,
    difference_m,
    fit_end_s,
    places,
    renumbered,
)
from wad.master.settings import IntegritySettings
from wad.master.state.contents import SavedElements, SavedEphemerides
from wad.master.timers import Hold
from wad_core.arrays import Bools, Floats, Ints, concatenate, take
from wad_core.errors import InputError
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.gnss.satellites import GPS, SatelliteAxis, System
from wad_core.series import Latch

OLD_IODE_S = 120.0  # a new ephemeris waits this long, so that every user has it
_MAJOR_FAILURE_URAS = 4.42  # the GPS SPS Performance Standard's definition
_KEPT_S = 3_600.0  # after its fit interval; no user holds a correction for an ephemeris so long
# Copies of one ephemeris may differ in these: they tell of its reception, or depend on the format.
_NOT_CONTENT = ("transmit_s", "fit_s", "ura_m", "klobuchar")


@dataclass(frozen=True)
class EphemerisSelection:
    """Arrays are (epoch, satellite)."""

    ephemerides: Ephemerides  # the table as it was at these epochs
    row: Ints
    step_m: Floats  # (..., 4): what a change of ephemeris adds to the orbit and clock errors at this epoch
    refused: Bools
    chain: Ints  # names the unbroken chain of agreeing ephemerides that this one belongs to
    range_limit_m: Floats


class EphemerisLog:
    """An ephemeris counts from its transmission time, however early it was given."""

    def __init__(
        self, ephemerides: Ephemerides | None, settings: IntegritySettings, satellites: SatelliteAxis = GPS
    ) -> None:
        self._settings = settings
        self._satellites = satellites
        self.ephemerides = ephemerides if ephemerides is not None and len(ephemerides) else _expired()
        self._check = EphemerisCheck(len(self.ephemerides), satellites, settings)
        self._stated_s = self.ephemerides.transmit_s  # by row; for a late one, the table has its arrival
        self._last_epoch_s = -np.inf
        self._last_selected = np.full(len(satellites), NONE)
        self.unhealthy_hold = Hold(settings.satellite_hold_s)
        self.rejected_hold = Hold(settings.satellite_hold_s)

    def add(self, arrived: Ephemerides, now_s: float = -np.inf) -> None:
        """Take those that are new, and drop those that are too old for any use, even if no epochs come."""
        _require_usable(arrived)
        table = self.ephemerides
        oldest_s = max(self._last_epoch_s, now_s) - _KEPT_S
        self._check.check_until(table, oldest_s)  # while no epochs come, none is dropped unchecked

        arrived = take(arrived, np.argsort(arrived.transmit_s, kind="stable"))
        arrived = take(arrived, _unknown(arrived, table) & (fit_end_s(arrived) >= oldest_s))
        arrived = take(arrived, ~self._replaced(arrived))

        kept = self._of_use(oldest_s)
        self.ephemerides = concatenate([take(table, kept), self._from_now_on(arrived)])
        self._stated_s = np.concatenate([self._stated_s[kept], arrived.transmit_s])
        self._check.follow_table(kept, len(arrived))
        self._last_selected = renumbered(self._last_selected, kept)

    def feed(self, time_s: Floats) -> tuple[EphemerisSelection, list[Event]]:
        """The selection for the next epochs."""
        table = self.ephemerides
        self._last_epoch_s = float(time_s[-1])
        self._check.check_until(table, self._last_epoch_s)
        verdicts = self._check.verdicts

        newest = self._newest(time_s)
        settled = self._newest(time_s - OLD_IODE_S)
        row = np.where(table.fits(settled, time_s[:, None]), settled, newest)

        # A user may hold either, so both must be sound.
        rows = np.stack([row, newest])
        health = (table.health[rows] * (rows != NONE)).max(axis=0)
        rejected_m = (verdicts.rejected_by_m[rows] * (rows != NONE)).max(axis=0)
        unhealthy, became_unhealthy = self.unhealthy_hold.update(time_s, health != 0)
        rejected, became_rejected = self.rejected_hold.update(time_s, rejected_m > 0)
        refused = unhealthy | rejected

        names = self._satellites.names
        detail = "differs from the last good set by {:.1f} m"
        events = [
            *events_at(
                time_s, became_unhealthy, names, EventKind.UNHEALTHY, "health {:.0f}", health, Action.DONT_USE
            ),
            *events_at(
                time_s, became_rejected, names, EventKind.BAD_EPHEMERIS, detail, rejected_m, Action.DONT_USE
            ),
        ]
        major_failure_m = _MAJOR_FAILURE_URAS * credited_ura_m(table)[row]
        selection = EphemerisSelection(
            ephemerides=table,
            row=row,
            step_m=self._steps_m(time_s, row, refused),
            refused=refused,
            chain=np.where(row == NONE, NONE, verdicts.chain[row]),
            range_limit_m=np.maximum(self._settings.range_limit_m, major_failure_m),
        )
        return selection, events

    def saved(self) -> SavedEphemerides:
        """For a later start: those that have been transmitted and checked, and are still of use."""
        table = self.ephemerides
        kept = self._check.verdicts.checked & self._of_use(self._last_epoch_s - _KEPT_S)
        ura_m = np.where(np.isfinite(table.ura_m), table.ura_m, credited_ura_m(table))
        table = take(replace(table, ura_m=ura_m), kept)
        elements = SavedElements(**{each.name: getattr(table, each.name) for each in fields(SavedElements)})
        return SavedEphemerides(elements, self._check.saved(kept), renumbered(self._last_selected, kept))

    def resume(self, saved: SavedEphemerides, epoch_s: float) -> None:
        """Start from a state that was saved at that epoch, in place of all ephemerides so far."""
        self.ephemerides = Ephemerides(**asdict(saved.elements))
        self._stated_s = self.ephemerides.transmit_s
        self._check.resume(saved.verdicts)
        self._last_selected = saved.selected_row.copy()
        self._last_epoch_s = epoch_s

    def still_valid(self, time_s: float) -> Bools:
        """(satellite,): an error against the ephemeris that was last selected can be carried to that time."""
        row = self._last_selected
        return np.asarray((row != NONE) & (time_s <= fit_end_s(self.ephemerides)[row] + GRACE_S))

    def _of_use(self, oldest_s: float) -> Bools:
        of_use = fit_end_s(self.ephemerides) >= oldest_s
        of_use[self._check.needed_rows] = True
        of_use[self._last_selected[self._last_selected != NONE]] = True
        return of_use

    def _newest(self, time_s: Floats) -> Ints:
        row = np.full((len(time_s), len(self._satellites)), NONE)
        row[:, self._satellites.places(System.GPS)] = self.ephemerides.newest(time_s)
        return row

    def _steps_m(self, time_s: Floats, row: Ints, refused: Bools) -> Floats:
        rows = np.vstack([self._last_selected, row])
        selected = Latch(NONE).update(rows != NONE, rows).astype(np.int64)
        before = selected[:-1]
        self._last_selected = selected[-1]

        moment_s = np.broadcast_to(time_s[:, None], row.shape)
        carried = (row != before) & (row != NONE) & (before != NONE) & ~refused
        carried &= moment_s <= fit_end_s(self.ephemerides)[before] + GRACE_S
        step_m = np.zeros((*row.shape, 4))
        if carried.any():
            step_m[carried] = difference_m(self.ephemerides, before[carried], row[carried], moment_s[carried])
        return step_m

    def _replaced(self, arrived: Ephemerides) -> Bools:
        """Which were followed by another before the latest epoch."""
        both = concatenate([self.ephemerides, arrived])
        stated_s = np.concatenate([self._stated_s, arrived.transmit_s])
        past = stated_s <= self._last_epoch_s
        latest_s = np.full(len(self._satellites), -np.inf)
        np.maximum.at(latest_s, places(both, self._satellites)[past], stated_s[past])
        return np.asarray(arrived.transmit_s < latest_s[places(arrived, self._satellites)])

    def _from_now_on(self, arrived: Ephemerides) -> Ephemerides:
        """One that comes after its transmission time counts from now."""
        late = arrived.transmit_s <= self._last_epoch_s
        return replace(arrived, transmit_s=np.where(late, self._last_epoch_s + 1, arrived.transmit_s))


def _require_usable(arrived: Ephemerides) -> None:
    """An ephemeris needs a place on the satellite axis, and times by which to select and drop it."""
    foreign = (arrived.prn < 1) | (arrived.prn > len(GPS))
    if foreign.any():
        raise InputError(f"an ephemeris is for PRN {arrived.prn[foreign][0]}. Give only GPS 1 to {len(GPS)}.")
    undated = ~np.isfinite(arrived.transmit_s + fit_end_s(arrived))
    if undated.any():
        raise InputError(f"an ephemeris of PRN {arrived.prn[undated][0]} lacks transmit_s, toe_s or fit_s.")


def _unknown(arrived: Ephemerides, table: Ephemerides) -> Bools:
    """Which have not been seen before. Streams repeat each ephemeris, and every station sends it."""
    both = concatenate([table, arrived])
    columns = [getattr(both, each.name) for each in fields(both) if each.name not in _NOT_CONTENT]
    content = np.nan_to_num(np.stack(columns, axis=-1))
    _, first = np.unique(content, axis=0, return_index=True)
    return np.isin(len(table) + np.arange(len(arrived)), first)


def _expired() -> Ephemerides:
    """A table with one ephemeris of 1980. It is never selected, but row numbers need a table to index."""
    columns: dict[str, Any] = {each.name: np.zeros(1, np.int64) for each in fields(Ephemerides)}
    columns.update(prn=np.array([1]), sqrt_a=np.array([5153.6]), klobuchar=None)
    return Ephemerides(**columns)
