"""Whether every item of a stream is renewed within its update interval (DO-229D Table A-25)."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from wad_core.arrays import Ints
from wad_core.gnss.signals import N_GPS
from wad_core.sbas import timing
from wad_core.sbas.indicators import BLOCK_POINTS, UDREI_NOT_MONITORED
from wad_core.sbas.layouts import type_name
from wad_user.store.history import NOTHING, ItemHistory
from wad_user.store.intake import Block
from wad_user.store.tables import empty_tables
from wad_user.stream.duties import Duty, duty_faults
from wad_user.stream.faults import StreamFault, latest_before

_ALWAYS_DUE = {1: timing.PRN_MASK, 7: timing.DEGRADATION, 10: timing.DEGRADATION}
_DUE_IF_SENT = {9: timing.GEO_EPHEMERIS, 12: timing.NETWORK_TIME, 17: timing.GEO_ALMANAC}


def update_faults(block: Block, alerts_s: Ints) -> Iterator[StreamFault]:
    """Late updates and timeouts. A lateness that an alert explains is none."""
    duties = chain(_general_duties(block), _satellite_duties(block), _grid_duties(block))
    return duty_faults(duties, block, alerts_s)


def _general_duties(block: Block) -> Iterator[Duty]:
    for message_type, interval in (_ALWAYS_DUE | _DUE_IF_SENT).items():
        sent_s = block.time_s[block.types == message_type]
        if len(sent_s) or message_type in _ALWAYS_DUE:
            yield Duty.of(f"type {message_type} ({type_name(message_type)})", sent_s, interval)
    service = block.decoded(27)
    latest = np.maximum(latest_before(service["sent_s"], block.time_s), 0)
    for number in range(service["last_message"].max(initial=-1) + 1):
        sent_s = service["sent_s"][service["message"] == number]
        due = service["last_message"][latest] >= number
        yield Duty.of(f"type 27 (service regions) number {number + 1}", sent_s, timing.SERVICE, due)


def _satellite_duties(block: Block) -> Iterator[Duty]:
    """UDREIs are due for each GPS satellite of the mask, and corrections while it is monitored."""
    tables = empty_tables().added(block)
    masks = block.decoded(1)
    if not len(masks["sent_s"]):
        return
    mask = latest_before(masks["sent_s"], block.time_s)
    udreis = tables.udrei.history
    factors = tables.fast_degradation.history
    for sat in range(N_GPS):
        name = f"G{sat + 1:02}"
        fast_s = _sent_s(tables.fast.history, sat)
        listed = (masks["prn_mask"][mask, sat] > 0) & (mask >= 0)
        row = udreis.latest(sat, block.time_s - 1)
        monitored = listed & (row != NOTHING) & (udreis["udrei"][row] < UDREI_NOT_MONITORED)
        ai = factors["ai"][factors.latest(sat, block.time_s)]  # the most lenient until a type 7 is heard
        # A type 6 means nothing before the first fast correction, which at the start may be long in coming.
        matchable = (row != NOTHING) | (block.time_s - block.time_s[0] >= timing.FAST_UPDATE_S[ai])
        yield Duty.of("UDREI (types 2-6, 24)", _sent_s(udreis, sat), timing.UDREI, listed & matchable, name)
        limits_s = timing.FAST_UPDATE_S[ai], timing.FAST_PRECISION_S[ai]
        yield Duty("fast correction (types 2-5, 24)", name, fast_s, *limits_s, monitored)
        long_term_s = _sent_s(tables.long_term.history, sat)
        yield Duty.of("long-term correction (types 24, 25)", long_term_s, timing.LONG_TERM, monitored, name)
        if np.any(block.types == 28):
            covariance_s = _sent_s(tables.covariance.history, sat)
            yield Duty.of("covariance (type 28)", covariance_s, timing.COVARIANCE, monitored, name)


def _sent_s(table: ItemHistory, sat: int) -> Ints:
    first, end = np.searchsorted(table.items, [sat, sat + 1])
    return table["sent_s"][first:end]


def _grid_duties(block: Block) -> Iterator[Duty]:
    """A band is due while the newest IODI is one under which it is sent, and so is each of its blocks."""
    masks = block.decoded(18)
    delays = block.decoded(26)
    newest = np.maximum(latest_before(masks["sent_s"], block.time_s), 0)
    for band in np.unique(masks["band"]):
        own = masks["band"] == band
        sent_s = masks["sent_s"][own]
        in_use = np.isin(masks["iodi"], masks["iodi"][own])[newest]
        yield Duty.of(f"type 18 (grid mask) band {band}", sent_s, timing.GRID_MASK, in_use)
        points = masks["igp_mask"][own].sum(axis=1)[np.maximum(latest_before(sent_s, block.time_s), 0)]
        for number in range(-(-points.max() // BLOCK_POINTS)):
            yield Duty.of(
                f"type 26 (grid delays) band {band} block {number}",
                delays["sent_s"][(delays["band"] == band) & (delays["block"] == number)],
                timing.GRID_DELAY,
                in_use & (points > number * BLOCK_POINTS),
            )
