"""Whether every item of an L5 stream is renewed within its update interval."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from wad_core.arrays import Bools, Ints
from wad_core.sbas.l5 import timing
from wad_core.sbas.l5.codec import field
from wad_core.sbas.l5.indicators import DFREI_DONT_USE
from wad_core.sbas.l5.layouts import type_name
from wad_core.sbas.l5.slots import satellite_name
from wad_user.stream.duties import Duty, duty_faults
from wad_user.stream.faults import StreamFault, latest_before
from wad_user.stream.l5.block import L5Block
from wad_user.stream.l5.dfreis import UNKNOWN, Dfreis


def update_faults(block: L5Block, dfreis: Dfreis, alerts_s: Ints) -> Iterator[StreamFault]:
    """Late updates and timeouts. A lateness that an alert explains is none."""
    return duty_faults(chain(_general_duties(block), _satellite_duties(block, dfreis)), block, alerts_s)


def _general_duties(block: L5Block) -> Iterator[Duty]:
    names = {number: f"type {number} ({type_name(number)})" for number in (31, 37, 39, 40, 47)}
    sent_s = {number: block.time_s[block.types == number] for number in names}
    yield Duty.of(names[31], sent_s[31], timing.MASK)
    yield Duty.of(names[37], sent_s[37], timing.DEGRADATION)
    if len(sent_s[47]):
        yield Duty.of(names[47], sent_s[47], timing.GEO_ALMANAC)
    if len(sent_s[39]) or len(sent_s[40]):
        validity_s = _validity_s(block, "i_valid_geo_s")
        for part in (39, 40):
            yield Duty(names[part], "", sent_s[part], validity_s // timing.UPDATES_PER_VALIDITY, validity_s)


def _satellite_duties(block: L5Block, dfreis: Dfreis) -> Iterator[Duty]:
    """A DFREI is due for each satellite of the mask, and a correction while that DFREI lets it be used."""
    masks = block.decoded(31)
    corrections = block.decoded(32)
    mask = latest_before(masks["sent_s"], block.time_s)
    validity_s = _validity_s(block, "i_valid_s")
    limits_s = validity_s // timing.UPDATES_PER_VALIDITY, validity_s
    for slot in (np.flatnonzero(masks["slot_mask"].any(axis=0)) + 1).tolist():
        name = satellite_name(slot) or f"slot {slot}"
        own = dfreis.of_slot(slot)
        listed = (masks["slot_mask"][mask, slot - 1] > 0) & (mask >= 0)
        yield Duty.of("DFREI (types 32, 34-36, 40)", own.sent_s, timing.DFREI, listed, name)
        if slot != block.prn:  # the sender has types 39 and 40 instead
            sent_s = corrections["sent_s"][corrections["slot"] == slot]
            yield Duty("correction (type 32)", name, sent_s, *limits_s, listed & _usable(own, block.time_s))


def _usable(own: Dfreis, time_s: Ints) -> Bools:
    dfrei = np.append(own.dfrei, UNKNOWN)[latest_before(own.sent_s, time_s)]
    return np.asarray((dfrei != UNKNOWN) & (dfrei < DFREI_DONT_USE))


def _validity_s(block: L5Block, name: str) -> Ints:
    """An I_valid at each message: that of the latest type 37, or the first; the longest if there is none."""
    degradation = block.decoded(37)
    if not len(degradation["sent_s"]):
        return np.full(len(block.time_s), int(field(37, name).highest))
    return np.asarray(degradation[name][np.maximum(latest_before(degradation["sent_s"], block.time_s), 0)])
