"""Which UDREI and fast correction a user holds; the range rate and their degradation (DO-229D A.4.5.1)."""

from dataclasses import dataclass

import numpy as np

from wad_core.arrays import Bools, Floats, Ints
from wad_core.sbas import timing
from wad_core.sbas.indicators import (
    FAST_DEGRADATION_M_S2,
    IODF_ALERT,
    UDREI_DONT_USE,
    UDREI_MAX_PRECISION,
    UDREI_NOT_MONITORED,
)
from wad_user.reasons import Reason
from wad_user.store.history import NOTHING, ItemHistory
from wad_user.store.tables import GEO, Moments, Tables

_WORST_AI = len(FAST_DEGRADATION_M_S2) - 1
_RANGE_RATE_LIFE = 8  # a range rate may be extrapolated over this many times its own interval


@dataclass(frozen=True)
class HeldFast:
    """Arrays are (epoch, satellite)."""

    faults: dict[Reason, Bools]
    udrei: Ints
    fast_m: Floats
    range_rate_m: Floats
    eps_fast_m: Floats
    eps_range_rate_m: Floats
    has_ai: Bools
    past_precision_timeout: Bools


def held_fast(tables: Tables, now: Moments, sat: Ints, missed: int) -> HeldFast:
    """Everything that follows from types 2 to 7 and the fast half of type 24."""
    fast = tables.fast.history
    udreis = tables.udrei.history
    row, udrei_row = _rows(fast, udreis, now, sat, missed)
    sent_s, udrei_s, udrei = fast["sent_s"][row], udreis["sent_s"][udrei_row], udreis["udrei"][udrei_row]
    withdrawn_s = udreis["sent_s"][udreis.last_flagged(udreis["udrei"] >= UDREI_NOT_MONITORED, udrei_row)]
    cleared_s = np.maximum(withdrawn_s, now.erased_s)  # fast corrections up to then are dropped
    has_ai, ai, block_ai, latency_s = _degradation_factors(tables, now, sat)
    timeouts_s = timing.FAST_PRECISION_S if now.precision else timing.FAST_NON_PRECISION_S
    has_fast = now.within(sent_s, timeouts_s[ai]) & (sent_s > cleared_s)

    timeout_s = timeouts_s[block_ai]
    age_s = now.time_s - sent_s
    a_m_s2 = FAST_DEGRADATION_M_S2[ai]
    partner, alert = _partner(fast, row, has_fast, timeout_s, cleared_s)
    partner_s = fast["sent_s"][partner]
    span_s = np.maximum(sent_s - partner_s, 1)
    has_rate = (
        has_fast & (partner_s > cleared_s) & (span_s <= timeout_s) & (age_s - 1 <= _RANGE_RATE_LIFE * span_s)
    )
    rated_s = age_s * (has_rate & (ai > 0))
    in_turn = (fast["iodf"][row] - fast["iodf"][partner]) % 3 == 1
    exact = np.where(alert, 2 * span_s == timeout_s, in_turn)
    drift_m_s = a_m_s2 * np.where(alert, np.abs(span_s - timeout_s / 2) / 2, timeout_s / 4)

    lost = now.precision & (udrei_s <= _silence_s(tables, now)) & (udrei_s > now.erased_s)
    has_udrei = now.in_force(udrei_s, timing.UDREI) & ~lost
    bounded_s = np.where(udreis["alert"][udrei_row], sent_s, udrei_s)
    return HeldFast(
        faults={
            Reason.DONT_USE: (udrei == UDREI_DONT_USE) & (udrei_s > now.erased_s),
            Reason.NOT_MONITORED: (udrei == UDREI_NOT_MONITORED) & has_udrei,
            Reason.MESSAGES_LOST: lost,
            Reason.NO_UDREI: ~has_udrei,
            Reason.UDREI_TOO_HIGH: now.precision & (udrei > UDREI_MAX_PRECISION),
            Reason.NO_FAST_DEGRADATION: now.precision & ~has_ai,
            Reason.NO_FAST_CORRECTION: ~has_fast,
            Reason.NO_RANGE_RATE: ~has_rate,
        },
        udrei=np.where(has_udrei, udrei, UDREI_NOT_MONITORED),
        fast_m=np.where(has_fast, fast["fast_m"][row], np.nan),
        range_rate_m=(fast["fast_m"][row] - fast["fast_m"][partner]) / span_s * rated_s,
        eps_fast_m=a_m_s2 / 2 * (now.time_s - bounded_s + latency_s) ** 2 * (has_fast & has_udrei),
        eps_range_rate_m=(drift_m_s + now.parameter("b_rrc_m") / span_s) * rated_s * ~exact,
        has_ai=has_ai,
        past_precision_timeout=~now.within(sent_s, timing.FAST_PRECISION_S[ai]),
    )


def _rows(fast: ItemHistory, udreis: ItemHistory, now: Moments, sat: Ints, missed: int) -> tuple[Ints, Ints]:
    row = fast.latest(sat, now.heard_s)
    udrei_row = udreis.latest(sat, now.heard_s)
    if not missed:
        return row, udrei_row
    # Later UDREIs belong to corrections that this user lacks, unless a type 6 forces them on everyone.
    first_missed_s = fast["sent_s"][fast.previous(row, missed - 1)]
    before = udreis.latest(sat, np.maximum(first_missed_s - 1, 0))
    forced = udreis.last_flagged(udreis["alert"], udrei_row)
    return fast.previous(row, missed), np.maximum(before, forced)


def _degradation_factors(tables: Tables, now: Moments, sat: Ints) -> tuple[Bools, Ints, Ints, Ints]:
    """Whether a type 7 is in force, ai (else the worst), the worst ai of the block, and the latency."""
    table = tables.fast_degradation.history
    row = table.latest(sat, now.heard_s)
    held = now.in_force(table["sent_s"][row], timing.DEGRADATION)
    ai, block_ai = (np.where(held, table[name][row], _WORST_AI) for name in ("ai", "block_ai"))
    return held, ai, block_ai, table["latency_s"][row]


def _partner(
    fast: ItemHistory, row: Ints, held: Bools, timeout_s: Ints, cleared_s: Ints
) -> tuple[Ints, Bools]:
    """The earlier correction that gives the range rate, and whether either of the pair marks an alert.

    Around an alert it is the one nearest to half the timeout before, since repeats are a second apart.
    """
    partner = fast.previous(row)
    is_alert = fast["iodf"] == IODF_ALERT
    search = (is_alert[row] | is_alert[partner]) & held & (fast["sent_s"][partner] > cleared_s)
    if search.any():
        rows = row[search]
        last = partner[search]
        sent_s = fast["sent_s"]
        item = fast.items[rows]
        ideal_s = sent_s[rows] - timeout_s[search] / 2
        first = fast.first_sent(item, np.maximum(cleared_s[search] + 1, sent_s[rows] - timeout_s[search]))
        after = fast.first_sent(item, np.ceil(ideal_s).astype(np.int64))
        earlier, later = (np.clip(near, first, last) for near in (after - 1, after))
        nearer = np.abs(sent_s[earlier] - ideal_s) < np.abs(sent_s[later] - ideal_s)
        partner[search] = np.where(nearer, earlier, later)
    return partner, (is_alert[row] | is_alert[partner]) & (partner != NOTHING)


def _silence_s(tables: Tables, now: Moments) -> Ints:
    """T of the last message before the latest run of four lost ones."""
    noticed_s = now.heard_s - timing.ALERT_REPEATS
    before_s = tables.silences["sent_s"][tables.silences.latest(GEO, noticed_s)]
    return np.where(noticed_s >= tables.last_s, tables.last_s, before_s)
