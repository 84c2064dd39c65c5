"""Recognising the alerts in a stream."""

import numpy as np

from wad_core.arrays import Bools, Ints
from wad_core.sbas import timing
from wad_core.sbas.indicators import DELAY_DONT_USE_M, IODF_ALERT
from wad_user.store import intake
from wad_user.store.intake import Block

RECOVERY_S = timing.UDREI.update_s  # after an alert, the schedule has this long to catch up
_HERALD_S = 120  # a changed grid block is an alert if its repeats follow within this time


def alert_seconds(block: Block) -> Ints:
    """T of the messages that belong to an alert: IODF 3, type 0 in a run, or a raised grid bound repeated."""
    fast = intake.fast_corrections(block)
    integrity = block.decoded(6)
    alarms_s = block.time_s[block.types == 0]
    parts = (
        fast["sent_s"][fast["iodf"] == IODF_ALERT],
        integrity["sent_s"][(integrity["iodf"] == IODF_ALERT).any(axis=1)],
        alarms_s[np.isin(alarms_s - 1, alarms_s) | np.isin(alarms_s + 1, alarms_s)],
        _grid_alerts(block),
    )
    return np.unique(np.concatenate(parts))


def recovering(alerts_s: Ints, time_s: Ints) -> Bools:
    """Whether each second is in an alert or the recovery after it."""
    earlier = np.searchsorted(alerts_s, time_s - RECOVERY_S)
    return np.asarray(np.searchsorted(alerts_s, time_s, side="right") > earlier)


def _grid_alerts(block: Block) -> Ints:
    fields = block.decoded(26)
    order = np.lexsort((fields["sent_s"], fields["block"], fields["band"]))
    band, number, sent_s = (fields[name][order] for name in ("band", "block", "sent_s"))
    severity = (fields["givei"] + 16 * (fields["delay_m"] >= DELAY_DONT_USE_M))[order]
    same_block = (np.diff(band) == 0) & (np.diff(number) == 0)
    # A correction that moves is no less an alert than a bound that rises.
    worse = (np.diff(severity, axis=0) > 0) | (np.diff(fields["delay_m"][order], axis=0) != 0)
    repeated = np.append(same_block & (np.diff(sent_s) <= RECOVERY_S), np.zeros(timing.ALERT_REPEATS, bool))
    first = np.flatnonzero(same_block & worse.any(axis=1)) + 1
    repeats = np.arange(timing.ALERT_REPEATS)
    spread = first[repeated[first[:, None] + repeats[:-1]].all(axis=1)]
    # When several blocks change at once, each may go out once before any is repeated.
    following = np.append(same_block & (np.diff(sent_s) == 1), np.zeros(timing.ALERT_REPEATS, bool))
    runs = np.flatnonzero(following[np.arange(len(sent_s))[:, None] + repeats[:-1]].all(axis=1))
    key_s = ((band * 16 + number) << 40) + sent_s
    next_run_s = np.append(key_s[runs], np.iinfo(np.int64).max)[np.searchsorted(runs, first)]
    heralds = first[next_run_s - key_s[first] <= _HERALD_S]
    return np.asarray(sent_s[np.append(np.append(spread, runs)[:, None] + repeats, heralds)])
