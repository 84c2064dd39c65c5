"""How far corrections move between two messages: the error of a user who missed the second."""

from dataclasses import dataclass

import numpy as np

from wad_core.arrays import Floats, Ints, norm, take
from wad_core.sbas import timing
from wad_core.sbas.indicators import (
    GIVE_M,
    GIVE_VAR_M2,
    GIVEI_NOT_MONITORED,
    MAX_DELAY_M,
    UDRE_M,
    UDREI_NOT_MONITORED,
)
from wad_user.store import MessageStore
from wad_user.store.held import HeldGrid
from wad_user.store.history import NOTHING
from wad_user.store.tables import Moments


@dataclass(frozen=True)
class Steps:
    """One row for each correction that replaces a usable one."""

    sent_s: Ints  # T of the newer message
    interval_s: Ints  # since the older
    item: Ints  # the grid point, or PRN - 1
    step_m: Floats
    cover_m: Floats  # what the older message's bound and type 10 allow for


def grid_cover_m(held: HeldGrid) -> Floats:
    """How far each delay may move: its GIVE, plus what type 10 adds to its sigma. Infinite if unusable."""
    usable = np.isfinite(held.var_m2) & (held.delay_m <= MAX_DELAY_M)
    givei = held.givei[usable]
    degradation_m = np.sqrt(held.var_m2[usable]) - np.sqrt(GIVE_VAR_M2[givei])
    cover_m = np.full(usable.shape, np.inf)
    cover_m[usable] = GIVE_M[givei] + degradation_m.round(9)
    return cover_m


def grid_steps(store: MessageStore) -> Steps:
    """The steps of all grid delays in a store, each against its cover just before the newer one arrives."""
    table = store.tables.delays.history
    usable = (table["givei"] < GIVEI_NOT_MONITORED) & (table["delay_m"] <= MAX_DELAY_M)
    newer = np.flatnonzero(usable)
    older = table.previous(newer)
    sent_s = table["sent_s"][newer]
    point = table.items[newer]
    held = store.grid(sent_s + 1.0, point[:, None])
    steps = Steps(
        sent_s=sent_s,
        interval_s=sent_s - table["sent_s"][older],
        item=point,
        step_m=np.abs(table["delay_m"][newer] - table["delay_m"][older]),
        cover_m=grid_cover_m(held)[:, 0],
    )
    return take(steps, (older != NOTHING) & np.isfinite(steps.cover_m))


def long_term_steps(store: MessageStore) -> Steps:
    """The steps under one IODE, along the worst line of sight: |Δr| + |Δb|. Velocity code 0 only.

    The cover is the UDRE in force and type 10's C_ltc_v0.
    """
    table = store.tables.long_term.history
    udreis = store.tables.udrei.history
    newer = np.arange(1, len(table.key))
    older = table.previous(newer)
    sent_s = table["sent_s"][newer]
    sat = table.items[newer]
    now = Moments(store.tables, sent_s + 1.0, precision=False)
    udrei_row = udreis.latest(sat, now.heard_s)
    udrei = udreis["udrei"][udrei_row]
    change_m = table["delta_m"][newer] - table["delta_m"][older]
    steps = Steps(
        sent_s=sent_s,
        interval_s=sent_s - table["sent_s"][older],
        item=sat,
        step_m=norm(change_m[:, :3]) + np.abs(change_m[:, 3]),
        cover_m=UDRE_M[udrei] + now.parameter("c_ltc_v0_m"),
    )
    alike = (
        (table["iode"][newer] == table["iode"][older]) & ~table["has_rate"][newer] & ~table["has_rate"][older]
    )
    usable = now.has_degradation & (udrei_row != NOTHING) & (udrei < UDREI_NOT_MONITORED)
    return take(steps, alike & usable & now.in_force(table["sent_s"][older], timing.LONG_TERM))
