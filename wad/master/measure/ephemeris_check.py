"""Each ephemeris against its satellite's last good one, in the order of their transmission.

Ephemerides that agree with each other, one after the other, form a chain. Their agreement says nothing about
the first of them, so the master keeps its doubt about an orbit chain by chain.
"""

from dataclasses import dataclass

import numpy as np

from wad.master.settings import IntegritySettings
from wad.master.state.contents import SavedVerdicts
from wad_core.arrays import Bools, Floats, Ints, concatenate, norm, take
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.gnss.orbits import satellite_state
from wad_core.gnss.satellites import SatelliteAxis, System
from wad_core.gnss.signals import C_M_S
from wad_core.gnss.time import DAY_S

GRACE_S = 600.0  # this far past its fit interval an ephemeris is still good to a few metres
_LARGEST_URA_M = 6.85  # URA index 3 (IS-GPS-200, 20.3.3.3.1.3); larger ones do not widen the limits
_NO_ORBIT_M = 1e12  # stands for an infinite disagreement in a saved state


def difference_m(ephemerides: Ephemerides, old: Ints, new: Ints, time_s: Floats) -> Floats:
    """(..., 4): what errors against `old` gain against `new`, as position and as range from the clock."""
    (old_m, new_m), (old_s, new_s) = satellite_state(ephemerides, np.stack([old, new]), time_s)
    return np.concatenate([old_m - new_m, C_M_S * (new_s - old_s)[..., None]], axis=-1)


def places(ephemerides: Ephemerides, satellites: SatelliteAxis) -> Ints:
    """Where each one's satellite stands on the axis. A table holds GPS ephemerides only."""
    return satellites.place_of(System.GPS, ephemerides.prn)


def fit_end_s(ephemerides: Ephemerides) -> Floats:
    """When each one's fit interval ends."""
    return ephemerides.toe_s + ephemerides.fit_s / 2


def credited_ura_m(ephemerides: Ephemerides) -> Floats:
    """Each one's user range accuracy, as far as it may widen a limit."""
    return np.fmin(ephemerides.ura_m, _LARGEST_URA_M)


def renumbered(rows: Ints, kept: Bools) -> Ints:
    """The same ephemerides' rows after those that are not `kept` have left the table."""
    return np.where(rows == NONE, NONE, np.cumsum(kept)[rows] - 1)


@dataclass(frozen=True)
class EphemerisVerdicts:
    """Arrays are (row of the ephemerides,)."""

    serial: Ints  # never used again, unlike a row
    checked: Bools
    chain: Ints  # the serial of the first in its chain
    rejected_by_m: Floats  # its distance from the last good ephemeris if it is rejected, else 0

    @classmethod
    def unchecked(cls, first_serial: int, count: int) -> "EphemerisVerdicts":
        """For ephemerides that have just arrived."""
        serial = first_serial + np.arange(count)
        return cls(serial, np.zeros(count, bool), serial.copy(), np.zeros(count))


class EphemerisCheck:
    """Keeps a verdict for each row of a table of ephemerides that grows and is pruned."""

    def __init__(self, count: int, satellites: SatelliteAxis, settings: IntegritySettings) -> None:
        self._satellites = satellites
        self._settings = settings
        self.verdicts = EphemerisVerdicts.unchecked(0, count)
        self._next_serial = count
        # For each satellite:
        self._last = np.full(len(satellites), NONE)  # the row that was checked last
        self._good = np.full(len(satellites), NONE)  # and the last one that passed
        self._distrust_s = np.zeros(len(satellites))  # until when a rejected upload is looked for

    @property
    def needed_rows(self) -> Ints:
        """Those that later ephemerides will be compared with."""
        rows = np.concatenate([self._last, self._good])
        return np.asarray(rows[rows != NONE])

    def follow_table(self, kept: Bools, added: int) -> None:
        """The table has lost the rows that are not `kept`, and gained some at its end."""
        new = EphemerisVerdicts.unchecked(self._next_serial, added)
        self._next_serial += added
        self.verdicts = concatenate([take(self.verdicts, kept), new])
        self._last = renumbered(self._last, kept)
        self._good = renumbered(self._good, kept)

    def saved(self, kept: Bools) -> SavedVerdicts:
        """For a later start, with only the rows that are `kept`."""
        verdicts = take(self.verdicts, kept)
        return SavedVerdicts(
            next_serial=self._next_serial,
            serial=verdicts.serial,
            chain=verdicts.chain,
            rejected_by_m=np.minimum(verdicts.rejected_by_m, _NO_ORBIT_M),
            last_row=renumbered(self._last, kept),
            good_row=renumbered(self._good, kept),
            distrust_until_s=self._distrust_s,
        )

    def resume(self, saved: SavedVerdicts) -> None:
        """Start from a saved state."""
        checked = np.ones(len(saved.serial), bool)
        self.verdicts = EphemerisVerdicts(
            saved.serial, checked, saved.chain.copy(), saved.rejected_by_m.copy()
        )
        self._next_serial = saved.next_serial
        self._last = saved.last_row.copy()
        self._good = saved.good_row.copy()
        self._distrust_s = saved.distrust_until_s.copy()

    def check_until(self, ephemerides: Ephemerides, time_s: float) -> None:
        """Give a verdict on every ephemeris that has been transmitted by then."""
        second_s = np.ceil(ephemerides.transmit_s)
        rows = np.flatnonzero(~self.verdicts.checked & (second_s <= time_s))
        if not len(rows):
            return
        rows = rows[np.lexsort((ephemerides.toe_s[rows], second_s[rows], ephemerides.prn[rows]))]
        sat = places(ephemerides, self._satellites)[rows]
        first_of_satellite = np.diff(sat, prepend=-1) != 0
        earlier = np.where(first_of_satellite, self._last[sat], np.roll(rows, 1))
        from_earlier_m = _disagreement_m(ephemerides, earlier, rows)
        ura_limits_m = self._settings.ephemeris_limit_uras * credited_ura_m(ephemerides)
        limits_m = np.maximum(self._settings.ephemeris_limit_m, ura_limits_m)
        for place, row, from_last_m in zip(sat.tolist(), rows.tolist(), from_earlier_m.tolist(), strict=True):
            self._check(ephemerides, place, row, from_last_m, float(limits_m[row]))
        self.verdicts.checked[rows] = True

    def _check(
        self, ephemerides: Ephemerides, sat: int, row: int, from_last_m: float, limit_m: float
    ) -> None:
        now_s = ephemerides.transmit_s[row]
        verdicts = self.verdicts
        last = self._last[sat]
        good = self._good[sat]
        self._last[sat] = row

        if ephemerides.health[row] != 0:  # a manoeuvre may follow, so the chain ends
            self._start_from(sat, NONE)
            return

        if good != NONE and now_s <= fit_end_s(ephemerides)[good] + GRACE_S:
            off_m = from_last_m
            if good != last:
                off_m = _disagreement_m(ephemerides, np.array([good]), np.array([row]))[0]
            if off_m > limit_m and self._settings.monitors:
                verdicts.rejected_by_m[row] = off_m
                # A bad upload outlives the last good ephemeris. Its later ones are known by agreeing with it.
                good_was_confirmed = verdicts.chain[good] != verdicts.serial[good]
                lasting = good_was_confirmed and off_m > 2 * limit_m
                self._distrust_s[sat] = now_s + DAY_S if lasting else 0.0
                return
            verdicts.chain[row] = verdicts.chain[good]
        elif now_s < self._distrust_s[sat] and from_last_m <= limit_m:
            verdicts.rejected_by_m[row] = verdicts.rejected_by_m[last]
            return
        self._start_from(sat, row)

    def _start_from(self, sat: int, good: int) -> None:
        self._good[sat] = good
        self._distrust_s[sat] = 0.0


def _disagreement_m(ephemerides: Ephemerides, old: Ints, new: Ints) -> Floats:
    """The worst of position and clock, when the new ephemeris appears and when their overlap ends."""
    end_s = fit_end_s(ephemerides)
    first_s = ephemerides.transmit_s[new]
    last_s = np.maximum(np.minimum(end_s[old], end_s[new]), first_s)
    ends_m = [difference_m(ephemerides, old, new, time_s) for time_s in (first_s, last_s)]
    sizes_m = [size_m for end_m in ends_m for size_m in (norm(end_m[..., :3]), np.abs(end_m[..., 3]))]
    return np.asarray(np.nan_to_num(np.max(sizes_m, axis=0), nan=np.inf))
