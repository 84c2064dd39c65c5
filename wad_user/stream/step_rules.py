"""Whether a user who misses a message is still covered, or else is alerted."""

from collections.abc import Iterator

import numpy as np

from wad_core.arrays import Bools, Ints, take
from wad_core.gnss.signals import PRN_NAMES
from wad_core.sbas import timing
from wad_core.sbas.indicators import IODF_ALERT, UDREI_MAX_PRECISION
from wad_core.sbas.log import MessageLog
from wad_user.store import MessageStore
from wad_user.store.intake import Block
from wad_user.stream.faults import Kind, StreamFault, latest_before, lost_between
from wad_user.stream.steps import Steps, grid_steps, long_term_steps

_LAST_REPEAT = timing.ALERT_REPEATS - 1


def step_faults(log: MessageLog, block: Block) -> Iterator[StreamFault]:
    """Corrections that move by more than their cover, without an alert. `block` is the log's sound part."""
    store = MessageStore("as_type_2")
    store.feed(log)
    yield from _grid_faults(block, store)
    steps = _uncovered(block, long_term_steps(store))
    for sent_s, sat, step_m, cover_m in zip(
        steps.sent_s, steps.item, steps.step_m, steps.cover_m, strict=True
    ):
        cause = (
            f"the long-term correction of {PRN_NAMES[sat]} moved by {step_m:.2f} m, "
            f"but its UDRE and type 10 cover {cover_m:.2f} m"
        )
        yield StreamFault(Kind.STEP, cause, sent_s)


def _uncovered(block: Block, steps: Steps) -> Steps:
    """The steps beyond their cover, except where the log lacks messages that might explain them."""
    steps = take(steps, steps.step_m > steps.cover_m)
    older_s = steps.sent_s - steps.interval_s
    return take(steps, ~lost_between(block, older_s, steps.sent_s + timing.ALERT_REPEATS))


def _grid_faults(block: Block, store: MessageStore) -> Iterator[StreamFault]:
    steps = _uncovered(block, grid_steps(store))
    if not len(steps.sent_s):
        return
    delays = block.decoded(26)
    udreis = store.tables.udrei.history
    usable_s = np.unique(udreis["sent_s"][udreis["udrei"] <= UDREI_MAX_PRECISION])  # starts with 0
    integrity = block.decoded(6)
    alerts_s = integrity["sent_s"][(integrity["iodf"] == IODF_ALERT).all(axis=1)]
    withdrawals_s = np.union1d(np.setdiff1d(alerts_s, usable_s), block.time_s[block.types == 0])
    for sent_s in np.unique(steps.sent_s).tolist():
        message = np.searchsorted(delays["sent_s"], sent_s)
        band = delays["band"][message]
        number = delays["block"][message]
        copies_s = delays["sent_s"][(delays["band"] == band) & (delays["block"] == number)]
        if _is_alerted(block, sent_s, copies_s, withdrawals_s, usable_s):
            continue
        own = take(steps, steps.sent_s == sent_s)
        worst = (own.step_m - own.cover_m).argmax()
        cause = (
            f"a delay of band {band} block {number} moved by {own.step_m[worst]:.2f} m, but its old GIVE "
            f"and type 10 cover {own.cover_m[worst]:.2f} m, and no alert of four messages says so"
        )
        yield StreamFault(Kind.STEP, cause, sent_s)


def _is_alerted(block: Block, sent_s: int, copies_s: Ints, withdrawals_s: Ints, usable_s: Ints) -> bool:
    """Whether four messages in a row warn users by then, and none lets them go on before the block's four."""
    stopped_s = usable_s[latest_before(usable_s, np.array(sent_s))]
    warnings_s = _runs_s(np.union1d(copies_s[copies_s >= sent_s], withdrawals_s))
    if not np.any((warnings_s > stopped_s) & (warnings_s <= sent_s)):
        return False
    later_s = usable_s[usable_s > sent_s]
    if not len(later_s) or lost_between(block, sent_s, later_s[0]):
        return True
    runs_s = _runs_s(copies_s)
    return bool(np.any((runs_s >= sent_s) & (runs_s < later_s[0])))


def _runs_s(sent_s: Ints) -> Ints:
    """Those of the sorted seconds that the next three follow."""
    first_s = sent_s[:-_LAST_REPEAT]
    unbroken: Bools = sent_s[_LAST_REPEAT:] - first_s == _LAST_REPEAT
    return first_s[unbroken]
