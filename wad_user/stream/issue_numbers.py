"""The rules that tie data to their masks and to each other: IODP, IODF, IODI and IODS."""

from collections.abc import Iterator

import numpy as np

from wad_core.arrays import Ints
from wad_core.sbas import timing
from wad_core.sbas.grid import BANDS
from wad_core.sbas.indicators import IODF_ALERT, SLOTS
from wad_user.store import intake
from wad_user.store.intake import Block
from wad_user.stream.alerts import recovering
from wad_user.stream.faults import Kind, StreamFault, latest_before, lost_between
from wad_user.stream.masks import changed_silently, mask_of


def issue_faults(block: Block, alerts_s: Ints) -> Iterator[StreamFault]:
    """Every breach of an issue-number rule, and content that no mask can explain."""
    yield from _iodf_faults(block, alerts_s)
    for rule in (_iodp_faults, _iodi_faults, _iods_faults):
        yield from rule(block)


def _iodp_faults(block: Block) -> Iterator[StreamFault]:
    masks = block.decoded(1)
    mask_s = masks["sent_s"]
    size = masks["prn_mask"].sum(axis=1)
    for row in changed_silently(masks["iodp"], masks["prn_mask"]):
        yield StreamFault(
            Kind.IODP, f"the PRN mask changed, but its IODP stayed {masks['iodp'][row]}", mask_s[row]
        )
    for row in np.flatnonzero(size > SLOTS):
        yield StreamFault(Kind.CONTENT, f"the PRN mask has {size[row]} satellites, over {SLOTS}", mask_s[row])
    if not len(mask_s):
        return  # the rule on updates reports that
    by_slot = intake.long_term_corrections(block), intake.covariances(block)
    for data in (intake.fast_corrections(block), intake.fast_degradation(block), *by_slot):
        sent_s = data["sent_s"]
        issue = data["issue"]
        slot = data["position"].max(axis=1)
        mask = mask_of(block, data, mask_s, masks["iodp"], timing.PRN_MASK)
        types = block.types[np.searchsorted(block.time_s, sent_s)]
        unmatched = np.flatnonzero((mask < 0) & (slot > 0))
        for row in unmatched[np.unique(sent_s[unmatched], return_index=True)[1]]:
            cause = f"type {types[row]} has IODP {issue[row]}, but no PRN mask with that IODP is in force"
            yield StreamFault(Kind.IODP, cause, sent_s[row])
        if any(data is named for named in by_slot):
            for row in np.flatnonzero((mask >= 0) & (slot > size[mask])):
                cause = f"type {types[row]} names slot {slot[row]}, but the PRN mask has {size[mask[row]]}"
                yield StreamFault(Kind.CONTENT, cause, sent_s[row])


def _iodf_faults(block: Block, alerts_s: Ints) -> Iterator[StreamFault]:
    fast = intake.fast_corrections(block)
    integrity = block.decoded(6)
    for number in np.unique(fast["block"]):
        sent_s, iodf = (fast[name][fast["block"] == number] for name in ("sent_s", "iodf"))
        name = f"the fast corrections of type {number + 2}"
        judged = (iodf[:-1] != IODF_ALERT) & ~recovering(alerts_s, sent_s[1:])  # an alert may displace one
        judged &= ~lost_between(block, sent_s[:-1], sent_s[1:])
        for row in np.flatnonzero(judged & (np.diff(iodf) % 3 != 1)):
            cause = f"the IODF of {name} went from {iodf[row]} to {iodf[row + 1]}, not {(iodf[row] + 1) % 3}"
            yield StreamFault(Kind.IODF, cause, sent_s[row + 1])
        quoted_s = integrity["sent_s"]
        quoted = integrity["iodf"][:, number]
        last = latest_before(sent_s, quoted_s)
        judged = (last >= 0) & (quoted != IODF_ALERT) & ~lost_between(block, sent_s[last], quoted_s)
        for row in np.flatnonzero(judged & (quoted != iodf[last])):
            cause = f"type 6 quotes IODF {quoted[row]} for {name}, whose latest has {iodf[last[row]]}"
            yield StreamFault(Kind.IODF, cause, quoted_s[row])


def _iodi_faults(block: Block) -> Iterator[StreamFault]:
    all_masks = block.decoded(18)
    all_delays = block.decoded(26)
    for band in np.union1d(all_masks["band"], all_delays["band"]):
        masks, delays = (
            {name: column[fields["band"] == band] for name, column in fields.items()}
            for fields in (all_masks, all_delays)
        )
        if band >= len(BANDS):
            for sent_s in np.append(masks["sent_s"], delays["sent_s"]):
                yield StreamFault(Kind.CONTENT, f"band {band} does not exist", sent_s)
            continue
        for row in changed_silently(masks["iodi"], masks["igp_mask"]):
            cause = f"the grid mask of band {band} changed, but its IODI stayed {masks['iodi'][row]}"
            yield StreamFault(Kind.IODI, cause, masks["sent_s"][row])
        if not len(masks["sent_s"]) and np.ptp(block.time_s) < timing.GRID_MASK.update_s:
            continue  # too short a log to expect the mask
        data = {"sent_s": delays["sent_s"], "issue": delays["iodi"]}
        for row in np.flatnonzero(mask_of(block, data, masks["sent_s"], masks["iodi"], timing.GRID_MASK) < 0):
            cause = f"type 26 has IODI {delays['iodi'][row]}, but band {band} has no such mask in force"
            yield StreamFault(Kind.IODI, cause, delays["sent_s"][row])


def _iods_faults(block: Block) -> Iterator[StreamFault]:
    service = block.decoded(27)
    content = np.column_stack([column for name, column in service.items() if name != "sent_s"])
    for number in np.unique(service["message"]):
        own = np.flatnonzero(service["message"] == number)
        for row in own[changed_silently(service["iods"][own], content[own])]:
            cause = f"type 27 changed, but its IODS stayed {service['iods'][row]}"
            yield StreamFault(Kind.IODS, cause, service["sent_s"][row])
    if len(content) and len(covariance_s := block.time_s[block.types == 28]):
        cause = "both type 27 and type 28 are sent, but only one may give δUDRE"
        yield StreamFault(Kind.CONTENT, cause, max(service["sent_s"][0], covariance_s[0]))
