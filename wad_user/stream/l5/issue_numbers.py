"""The rules that tie L5 data to their masks and to each other, and content that no user can apply."""

from collections.abc import Iterator

import numpy as np

from wad_core.gnss.time import DAY_S
from wad_core.sbas.codec import Fields
from wad_core.sbas.l5 import timing
from wad_core.sbas.l5.indicators import NEW_DFREIS, Dfreci
from wad_core.sbas.l5.integrity import INTEGRITY_TYPES
from wad_core.sbas.l5.slots import INDICES, SLOTS
from wad_user.stream.faults import Kind, StreamFault, latest_before
from wad_user.stream.l5.block import L5Block
from wad_user.stream.masks import changed_silently, mask_of

_ORBIT_OF_TYPE_40 = ("inclination_rad", "eccentricity", "semi_major_axis_m", "t0_s")  # its bounds may change


def issue_faults(block: L5Block) -> Iterator[StreamFault]:
    """Every breach of the rules on IODM and IODG, and impossible content."""
    masks = block.decoded(31)
    if len(masks["sent_s"]):  # if not, the rule on updates reports that
        yield from _iodm_faults(block, masks)
        yield from _slot_faults(block, masks)
    yield from _iodg_faults(block)
    yield from _content_faults(block)


def _iodm_faults(block: L5Block, masks: Fields) -> Iterator[StreamFault]:
    mask_s = masks["sent_s"]
    size = masks["slot_mask"].sum(axis=1)
    for row in changed_silently(masks["iodm"], masks["slot_mask"]):
        yield StreamFault(
            Kind.IODM, f"the mask changed, but its IODM stayed {masks['iodm'][row]}", mask_s[row]
        )
    for row in np.flatnonzero(size > INDICES):
        yield StreamFault(Kind.CONTENT, f"the mask has {size[row]} satellites, over {INDICES}", mask_s[row])
    for message_type in INTEGRITY_TYPES:
        fields = block.decoded(message_type)
        sent_s = fields["sent_s"]
        iodm = fields["iodm"]
        mask = mask_of(block, {"sent_s": sent_s, "issue": iodm}, mask_s, masks["iodm"], timing.MASK)
        for row in np.flatnonzero(mask < 0):
            cause = f"type {message_type} has IODM {iodm[row]}, but no mask with that IODM is in force"
            yield StreamFault(Kind.IODM, cause, sent_s[row])


def _slot_faults(block: L5Block, masks: Fields) -> Iterator[StreamFault]:
    """Type 32 names no mask, so any that has not timed out will do, or one that is about to come."""
    corrections = block.decoded(32)
    for slot in np.setdiff1d(corrections["slot"], [0]):
        sent_s = corrections["sent_s"][corrections["slot"] == slot]
        listed_s = masks["sent_s"][masks["slot_mask"][:, slot - 1] > 0] if slot <= SLOTS else sent_s[:0]
        expired = np.searchsorted(listed_s, sent_s - timing.MASK.precision_s)
        announced = np.searchsorted(listed_s, sent_s + timing.MASK.update_s, side="right")
        for time_s in sent_s[announced == expired]:
            yield StreamFault(Kind.CONTENT, f"type 32 names slot {slot}, which no mask in force has", time_s)


def _iodg_faults(block: L5Block) -> Iterator[StreamFault]:
    parts = {39: block.decoded(39), 40: block.decoded(40)}
    orbit_names = {39: parts[39].keys() - {"sent_s"}, 40: set(_ORBIT_OF_TYPE_40)}
    for number, other_number in ((39, 40), (40, 39)):
        part = parts[number]
        other = parts[other_number]
        sent_s = part["sent_s"]
        iodg = part["iodg"]
        for row in changed_silently(iodg, np.column_stack([part[name] for name in orbit_names[number]])):
            yield StreamFault(
                Kind.IODG, f"type {number} changed, but its IODG stayed {iodg[row]}", sent_s[row]
            )
        before = latest_before(other["sent_s"], sent_s)
        for row in np.flatnonzero((before >= 0) & (before + 1 < len(other["sent_s"]))):
            if iodg[row] not in other["iodg"][before[row] : before[row] + 2]:
                cause = f"type {number} has IODG {iodg[row]}, unlike the type {other_number} before and after"
                yield StreamFault(Kind.IODG, cause, sent_s[row])


def _content_faults(block: L5Block) -> Iterator[StreamFault]:
    changes = block.decoded(34)
    corrections = block.decoded(32)
    degradation = block.decoded(37)
    for time_s in changes["sent_s"][(changes["dfreci"] == Dfreci.NEW).sum(axis=1) > NEW_DFREIS]:
        yield StreamFault(Kind.CONTENT, f"type 34 announces more than its {NEW_DFREIS} new DFREIs", time_s)
    for time_s in corrections["sent_s"][(corrections["t0_s"] >= DAY_S) & (corrections["slot"] > 0)]:
        yield StreamFault(Kind.CONTENT, "type 32 has a time of day beyond the day's end", time_s)
    for time_s in degradation["sent_s"][1:][np.diff(degradation["scale_codes"], axis=0).any(axis=1)]:
        cause = "the DFREI scale of type 37 changed, and no issue number tells a user who missed it"
        yield StreamFault(Kind.CONTENT, cause, time_s)
