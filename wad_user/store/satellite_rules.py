"""What a user holds about each satellite: masks, long-term corrections and δUDRE, joined to the fast ones."""

from dataclasses import dataclass

import numpy as np

from wad_core.arrays import Bools, Floats, Ints
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.gnss.signals import N_GPS
from wad_core.gnss.time import DAY_S
from wad_core.sbas import timing
from wad_core.sbas.indicators import UDRE_VAR_M2
from wad_user.reasons import Reason, first_reason
from wad_user.store.fast_rules import held_fast
from wad_user.store.held import HeldSatellites, Missed
from wad_user.store.history import NOTHING, ItemHistory
from wad_user.store.intake import ISSUES
from wad_user.store.service_regions import ServiceRegions
from wad_user.store.tables import GEO, Moments, Tables

FLIGHT_S = 0.075  # from a GPS satellite to the ground, to within 0.012 s
_UNMODELLED_DEGRADATION_M = 8.0  # stands for all degradation terms without type 7 or 10 (DO-229D J.2.2)


@dataclass(frozen=True)
class _LongTerm:
    held: Bools
    iode: Ints
    ephemeris_row: Ints
    delta_m: Floats  # (epoch, satellite, 4): the three axes and the clock
    eps_m: Floats
    past_precision_timeout: Bools


def held_satellites(
    tables: Tables, now: Moments, sat: Ints, ephemerides: Ephemerides | None, missed: Missed
) -> HeldSatellites:
    """Apply every rule to the satellites `sat`, (epoch, satellite)."""
    fast = held_fast(tables, now, sat, missed.fast)
    long_term = _long_term(tables.long_term.history, now, sat, ephemerides, missed.long_term)
    factor, scale, lacks_covariance = _covariance(tables, now, sat, missed.covariance)
    service, services, service_expired = _service(tables.service, now)
    faults = _geo_faults(tables, now, sat) | fast.faults
    faults[Reason.NOT_IN_MASK] &= faults[Reason.NO_UDREI]  # the old mask serves while its data last
    faults |= {
        Reason.NO_DEGRADATION: now.precision & ~now.has_degradation,
        Reason.NO_LONG_TERM: ~long_term.held,
        Reason.IODE_MISMATCH: (long_term.ephemeris_row == NONE) & (ephemerides is not None),
        Reason.NO_DELTA_UDRE: lacks_covariance | service_expired,
    }
    modelled = now.has_degradation & fast.has_ai
    overdue = (fast.past_precision_timeout | long_term.past_precision_timeout) & (not now.precision)
    return HeldSatellites(
        reason=first_reason(faults),
        udrei=fast.udrei,
        sigma_udre_m=np.sqrt(UDRE_VAR_M2)[fast.udrei],
        fast_m=fast.fast_m,
        range_rate_m=fast.range_rate_m,
        iode=long_term.iode,
        ephemeris_row=long_term.ephemeris_row,
        delta_ecef_m=long_term.delta_m[..., :3],
        delta_clock_m=long_term.delta_m[..., 3],
        eps_fast_m=fast.eps_fast_m * modelled,
        eps_range_rate_m=fast.eps_range_rate_m * modelled,
        eps_long_term_m=long_term.eps_m * modelled,
        eps_en_route_m=np.where(modelled, now.parameter("c_er_m") * overdue, _UNMODELLED_DEGRADATION_M),
        root_sum_square=modelled & (now.parameter("rss_udre") == 1),
        covariance_factor=factor,
        eps_covariance=now.parameter("c_covariance") * scale,
        service=service,
        services=services,
    )


def _geo_faults(tables: Tables, now: Moments, sat: Ints) -> dict[Reason, Bools]:
    masks = tables.prn_masks
    by_issue = masks.latest(np.arange(ISSUES), now.heard_s)
    newest = np.take_along_axis(by_issue, masks["sent_s"][by_issue].argmax(axis=1, keepdims=True), axis=1)
    silence = tables.silences.latest(GEO, now.heard_s)
    in_silence = now.heard_s < tables.silences["resumed_s"][silence]
    last_heard_s = np.where(in_silence, tables.silences["sent_s"][silence], tables.last_s)
    return {
        Reason.NO_MESSAGES: ~now.within(last_heard_s, timing.PRN_MASK.precision_s),
        Reason.TYPE_0: now.within(now.erased_s, timing.TYPE_0_EXCLUSION_S),
        Reason.NO_PRN_MASK: ~now.in_force(masks["sent_s"][newest], timing.PRN_MASK),
        Reason.NOT_IN_MASK: ~masks["covers"][newest, sat],
    }


def _long_term(
    table: ItemHistory, now: Moments, sat: Ints, ephemerides: Ephemerides | None, missed: int
) -> _LongTerm:
    row = table.previous(table.latest(sat, now.heard_s), missed)
    ephemeris_row = np.full(row.shape, NONE)
    if ephemerides is not None:
        row, ephemeris_row = _with_ephemeris(table, now, sat, row, ephemerides)
    sent_s = table["sent_s"][row]
    held = now.in_force(sent_s, timing.LONG_TERM)
    delta_m = table["delta_m"].take(row, 0)
    steps = np.floor((now.time_s - sent_s) / np.maximum(now.parameter("i_ltc_v0_s"), 1))
    eps_m = now.parameter("c_ltc_v0_m") * steps
    if (has_rate := table["has_rate"][row]).any():
        since_t0_s = (now.time_s - table["t0_s"][row] + DAY_S / 2) % DAY_S - DAY_S / 2
        delta_m += table["rate_m_s"].take(row, 0) * (since_t0_s - FLIGHT_S)[..., None]
        outside_s = np.maximum(-since_t0_s, since_t0_s - now.parameter("i_ltc_v1_s"))
        outside_m = now.parameter("c_ltc_lsb_m") + now.parameter("c_ltc_v1_m_s") * outside_s
        eps_m = np.where(has_rate, outside_m * (outside_s >= 0), eps_m)
    delta_m[~held] = np.nan
    iode = np.where(held, table["iode"][row], -1)
    overdue = ~now.within(sent_s, timing.LONG_TERM.precision_s)
    return _LongTerm(held, iode, ephemeris_row, delta_m, eps_m * held, overdue)


def _with_ephemeris(
    table: ItemHistory, now: Moments, sat: Ints, row: Ints, ephemerides: Ephemerides
) -> tuple[Ints, Ints]:
    """Correction and ephemeris rows. A user who lacks the new IODE keeps the correction for the old one."""

    def matching(rows: Ints) -> tuple[Bools, Ints]:
        held = now.in_force(table["sent_s"][rows], timing.LONG_TERM)
        epoch = np.arange(len(rows))[:, None]
        iode = np.full((len(rows), N_GPS), -1)
        iode[epoch, sat] = np.where(held, table["iode"][rows], -1)
        return held, ephemerides.with_iode(now.time_s[:, 0], iode)[epoch, sat]

    held, ephemeris_row = matching(row)
    if (lacking := held & (ephemeris_row == NONE)).any():
        superseded = np.append(np.diff(table["iode"]) != 0, False)
        older = table.last_flagged(superseded, table.previous(row))
        _, older_ephemeris = matching(older)
        fall_back = lacking & (older_ephemeris != NONE)
        return np.where(fall_back, older, row), np.where(fall_back, older_ephemeris, ephemeris_row)
    return row, ephemeris_row


def _covariance(tables: Tables, now: Moments, sat: Ints, missed: int) -> tuple[Floats, Floats, Bools]:
    """R, its scale factor, and whether it is lacking although the provider sends type 28."""
    table = tables.covariance.history
    heard = tables.covariance_heard
    row = table.previous(table.latest(sat, now.heard_s), missed)
    row *= now.in_force(table["sent_s"][row], timing.COVARIANCE)
    factor = table["factor"].take(row, 0)
    factor[..., 3, 3] += row == NOTHING
    provided = heard["sent_s"][heard.latest(GEO, now.heard_s)] > now.erased_s
    return factor, table["scale"][row], provided & (row == NOTHING)


def _service(table: ItemHistory, now: Moments) -> tuple[Ints, tuple[ServiceRegions, ...], Bools]:
    """Each epoch's place among the distinct states of type 27, those states, and whether it has expired."""
    row = table.latest(GEO, now.heard_s)
    row *= table["sent_s"][row] > now.erased_s
    distinct, place = np.unique(row, return_inverse=True)
    numbers: dict[ServiceRegions, int] = {}
    states = [
        numbers.setdefault(state or ServiceRegions(), len(numbers)) for state in table["regions"][distinct]
    ]
    expired = (row != NOTHING) & ~now.in_force(table["sent_s"][row], timing.SERVICE)
    return np.array(states, np.int64)[place].reshape(row.shape), tuple(numbers), expired
