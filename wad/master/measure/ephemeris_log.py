"""Which ephemeris is corrected at each epoch, and whether it may be."""

from dataclasses import dataclass

import numpy as np

from wad.master.events import DONT_USE, Event, events_at
from wad.master.settings import IntegritySettings
from wad.master.timers import Hold
from wad_core.arrays import Bools, Floats, Ints, norm
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.gnss.orbits import satellite_state
from wad_core.gnss.signals import C_M_S, PRN_NAMES
from wad_core.gnss.time import DAY_S
from wad_core.series import History, Latch

OLD_IODE_S = 120.0  # a new set waits this long, so that every user has it
_GRACE_S = 600.0  # this far past its fit interval a set is still good to a few metres
_LIMIT_URAS, _RANGE_URAS = 3.0, 4.42  # the second is the GPS standard's definition of a major failure
_LARGEST_URA_M = 6.85  # larger ones do not widen the limits


@dataclass(frozen=True)
class EphemerisSelection:
    """Arrays are (epoch, satellite)."""

    row: Ints
    step_m: Floats  # (..., 4): what a change of set adds to the orbit and clock errors at this epoch
    refused: Bools
    chain: Ints  # the first of the unbroken line of agreeing sets that this one belongs to
    range_limit_m: Floats


def difference_m(ephemerides: Ephemerides, old: Ints, new: Ints, time_s: Floats) -> Floats:
    """(..., 4): what errors against `old` gain against `new`, as position and as range from the clock."""
    (old_m, new_m), (old_s, new_s) = satellite_state(ephemerides, np.stack([old, new]), time_s)
    return np.concatenate([old_m - new_m, C_M_S * (new_s - old_s)[..., None]], axis=-1)


class EphemerisLog:
    """Checks each set against the satellite's last good one, using only sets transmitted before it."""

    def __init__(self, ephemerides: Ephemerides, settings: IntegritySettings) -> None:
        self._sets, self._settings = ephemerides, settings
        self._end_s = ephemerides.toe_s + ephemerides.fit_s / 2
        self._ura_m = np.fmin(ephemerides.ura_m, _LARGEST_URA_M)
        self._unhealthy = ephemerides.health != 0
        self._chain = np.arange(len(ephemerides))
        self._rejected_by_m = np.zeros(len(ephemerides))
        self._check_all()
        self._row, self._row_before = Latch(NONE), History(1, NONE)
        self._holds = Hold(settings.satellite_hold_s), Hold(settings.satellite_hold_s)

    def feed(self, time_s: Floats) -> tuple[EphemerisSelection, list[Event]]:
        """The sets for the next epochs."""
        newest, settled = self._sets.newest(time_s), self._sets.newest(time_s - OLD_IODE_S)
        row = np.where(self._sets.fits(settled, time_s[:, None]), settled, newest)
        rows = np.stack([row, newest])
        unhealthy = (self._unhealthy[rows] & (rows != NONE)).any(axis=0)
        rejected_m = (self._rejected_by_m[rows] * (rows != NONE)).max(axis=0)
        unhealthy, became_unhealthy = self._holds[0].update(time_s, unhealthy)
        rejected, became_rejected = self._holds[1].update(time_s, rejected_m > 0)
        settings, refused = self._settings, unhealthy | rejected
        health, detail = self._sets.health[rows].max(axis=0), "differs from the last good set by {:.1f} m"
        events = [
            *events_at(time_s, became_unhealthy, PRN_NAMES, "unhealthy", "health {:.0f}", health, DONT_USE),
            *events_at(time_s, became_rejected, PRN_NAMES, "bad_ephemeris", detail, rejected_m, DONT_USE),
        ]
        chain = np.where(row == NONE, NONE, self._chain[row])
        limit_m = np.maximum(settings.range_limit_m, _RANGE_URAS * self._ura_m[row])
        return EphemerisSelection(row, self._steps_m(time_s, row, refused), refused, chain, limit_m), events

    def _steps_m(self, time_s: Floats, row: Ints, refused: Bools) -> Floats:
        before = self._row_before.previous(self._row.update(row != NONE, row)).astype(np.int64)
        moment_s = np.broadcast_to(time_s[:, None], row.shape)
        carried = (row != before) & (row != NONE) & (before != NONE) & ~refused
        carried &= moment_s <= self._end_s[before] + _GRACE_S
        step_m = np.zeros((*row.shape, 4))
        if carried.any():
            step_m[carried] = difference_m(self._sets, before[carried], row[carried], moment_s[carried])
        return step_m

    def _disagreement_m(self, old: Ints, new: Ints) -> Floats:
        """The worst of position and clock, when the new set appears and when their overlap ends."""
        first_s = self._sets.transmit_s[new]
        last_s = np.maximum(np.minimum(self._end_s[old], self._end_s[new]), first_s)
        ends_m = [difference_m(self._sets, old, new, time_s) for time_s in (first_s, last_s)]
        sizes_m = [size_m for end_m in ends_m for size_m in (norm(end_m[..., :3]), np.abs(end_m[..., 3]))]
        return np.asarray(np.nan_to_num(np.max(sizes_m, axis=0), nan=np.inf))

    def _check_all(self) -> None:
        sets = self._sets
        order = np.lexsort((sets.toe_s, np.ceil(sets.transmit_s), sets.prn))
        earlier = np.roll(order, 1)
        limits_m = np.maximum(self._settings.ephemeris_limit_m, _LIMIT_URAS * self._ura_m)
        good, distrust_s = NONE, 0.0
        for row, last, apart_m in zip(order, earlier, self._disagreement_m(earlier, order), strict=True):
            now_s = sets.transmit_s[row]
            if sets.prn[row] != sets.prn[last] or self._unhealthy[row]:
                good, distrust_s = NONE, 0.0
            if self._unhealthy[row]:
                continue
            if good != NONE and now_s <= self._end_s[good] + _GRACE_S:
                off_m = apart_m if good == last else self._disagreement_m(np.array([good]), row[None])[0]
                if off_m > limits_m[row] and self._settings.monitors:
                    self._rejected_by_m[row] = off_m
                    # A bad upload outlives the last good set. Its later sets are known by agreeing with it.
                    lasting = self._chain[good] != good and off_m > 2 * limits_m[row]
                    distrust_s = now_s + DAY_S if lasting else 0.0
                    continue
                self._chain[row] = self._chain[good]
            elif now_s < distrust_s and apart_m <= limits_m[row]:
                self._rejected_by_m[row] = self._rejected_by_m[last]
                continue
            good, distrust_s = row, 0.0
