"""Which grid mask and delays a user holds, and their degradation (DO-229D A.4.5.2)."""

import numpy as np

from wad_core.arrays import Bools, Ints
from wad_core.sbas import timing
from wad_core.sbas.grid import N_POINTS
from wad_core.sbas.indicators import GIVE_VAR_M2, GIVEI_NOT_MONITORED
from wad_user.store.held import HeldGrid
from wad_user.store.history import NOTHING
from wad_user.store.intake import ISSUES
from wad_user.store.tables import Moments, Tables


def held_grid(tables: Tables, now: Moments, points: Ints, missed: int) -> HeldGrid:
    """The delays at grid points that broadcast against the times."""
    table = tables.delays.history
    row = table.previous(table.latest(points, now.heard_s), missed)
    sent_s = table["sent_s"][row]
    held = now.in_force(sent_s, timing.GRID_DELAY)
    givei = np.where(held, table["givei"][row], GIVEI_NOT_MONITORED)
    age_s = now.time_s - sent_s
    eps_m = now.parameter("c_iono_step_m") * np.floor(age_s / np.maximum(now.parameter("i_iono_s"), 1))
    eps_m += now.parameter("c_iono_ramp_m_s") * age_s
    root_sum_square = now.parameter("rss_iono") == 1
    var_m2 = np.where(
        root_sum_square, GIVE_VAR_M2[givei] + eps_m**2, (np.sqrt(GIVE_VAR_M2)[givei] + eps_m) ** 2
    )
    return HeldGrid(
        np.where(held, table["delay_m"][row], np.nan), givei, np.where(now.has_degradation, var_m2, np.inf)
    )


def held_masks(tables: Tables, now: Moments) -> tuple[Bools, Ints]:
    """The successive masks (mask, N_POINTS), all bands together, and which one holds at times (epoch, 1)."""
    table = tables.grid_masks
    issues = np.unique(table.items[1:])
    rows = table.latest(issues, now.heard_s)
    sent_s = table["sent_s"][rows]
    same_band = issues[:, None] // ISSUES == issues // ISSUES
    newest = sent_s == (sent_s[:, None] * same_band).max(axis=-1, initial=0)
    changed = np.append(True, (table["members"][1:] != table["members"][:-1]).any(axis=1))
    first_alike = table.last_flagged(changed | (np.diff(table.items, prepend=-1) != 0), rows)
    rows = first_alike * (newest & now.in_force(sent_s, timing.GRID_MASK))
    new = np.diff(rows, axis=0, prepend=-1).any(axis=1) | (np.arange(len(rows)) == 0)
    members = np.where(rows[new][..., None] != NOTHING, table["members"][rows[new]], -1)
    masks = np.zeros((len(members), N_POINTS + 1), bool)  # the spare column takes the -1 of empty positions
    masks[np.arange(len(members))[:, None, None], members] = True
    return masks[:, :-1], np.cumsum(new) - 1
