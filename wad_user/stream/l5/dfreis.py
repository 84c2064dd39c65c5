"""Each satellite's DFREI through a stream, and the alerts that raise it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wad_core.arrays import Bools, Ints, concatenate, take
from wad_core.sbas.l5 import timing
from wad_core.sbas.l5.indicators import DFREI_DONT_USE, Dfreci
from wad_core.sbas.l5.integrity import INDICES_OF_TYPE, INTEGRITY_TYPES, KEPT, new_dfreis
from wad_core.sbas.l5.slots import slots_by_index
from wad_user.stream.faults import latest_before
from wad_user.stream.l5.block import L5Block
from wad_user.stream.masks import mask_of

UNKNOWN = -1  # a type 34 has kept a DFREI from before the log's start


@dataclass(frozen=True)
class Dfreis:
    """A row each time that a message speaks of a satellite's DFREI, sorted by slot and then time."""

    slot: Ints
    sent_s: Ints
    dfrei: Ints  # to be used from then on, or UNKNOWN

    def of_slot(self, slot: int) -> "Dfreis":
        """One satellite's rows."""
        return take(self, slice(*np.searchsorted(self.slot, [slot, slot + 1])))


@dataclass(frozen=True)
class _Statements:
    slot: Ints
    sent_s: Ints
    stored: Ints  # a DFREI, or KEPT
    raised: Bools


def dfreis_of(block: L5Block) -> Dfreis:
    """From types 32, 34, 35, 36 and 40."""
    said = concatenate([*_with_corrections(block), *_by_index(block)])
    said = take(said, said.slot > 0)
    said = take(said, np.lexsort((said.sent_s, said.slot)))
    starts_anew = (said.stored != KEPT) | (np.diff(said.slot, prepend=0) > 0)
    stored = said.stored[np.maximum.accumulate(np.arange(len(said.slot)) * starts_anew)]
    dfrei = np.where(stored == KEPT, UNKNOWN, np.minimum(stored + said.raised, DFREI_DONT_USE))
    return Dfreis(said.slot, said.sent_s, dfrei)


def alert_seconds(block: L5Block, dfreis: Dfreis) -> Ints:
    """T of each alert message: type 0 in a run, or a raised DFREI and three more integrity messages."""
    rises = (np.diff(dfreis.slot) == 0) & (np.diff(dfreis.dfrei) > 0) & (dfreis.dfrei[:-1] != UNKNOWN)
    integrity_s = block.time_s[np.isin(block.types, INTEGRITY_TYPES)]
    runs_s = np.unique(dfreis.sent_s[1:][rises])[:, None] + np.arange(timing.ALERT_REPEATS)
    unbroken = np.isin(runs_s, integrity_s).all(axis=1)
    alarms_s = block.time_s[block.types == 0]
    repeated = np.isin(alarms_s - 1, alarms_s) | np.isin(alarms_s + 1, alarms_s)
    return np.union1d(runs_s[unbroken], alarms_s[repeated])


def _with_corrections(block: L5Block) -> Iterator[_Statements]:
    corrections = block.decoded(32)
    yield _plain(corrections["slot"], corrections["sent_s"], corrections["dfrei"])
    first_parts = block.decoded(39)
    second_parts = block.decoded(40)
    if len(first_parts["prn"]):  # only the first part names the GEO, whose slot is its PRN
        naming = np.maximum(latest_before(first_parts["sent_s"], second_parts["sent_s"]), 0)
        yield _plain(first_parts["prn"][naming], second_parts["sent_s"], second_parts["dfrei"])


def _plain(slot: Ints, sent_s: Ints, dfrei: Ints) -> _Statements:
    return _Statements(slot, sent_s, dfrei, np.zeros(len(slot), bool))


def _by_index(block: L5Block) -> Iterator[_Statements]:
    masks = block.decoded(31)
    slots_of_masks = slots_by_index(masks["slot_mask"])
    for message_type, indices in INDICES_OF_TYPE.items():
        fields = block.decoded(message_type)
        data = {"sent_s": fields["sent_s"], "issue": fields["iodm"]}
        mask = mask_of(block, data, masks["sent_s"], masks["iodm"], timing.MASK)
        fields = {name: column[mask >= 0] for name, column in fields.items()}
        slots = slots_of_masks[mask[mask >= 0], indices]
        if message_type == 34:
            stored = new_dfreis(fields["dfreci"], fields["dfrei"])
            raised = fields["dfreci"] == Dfreci.RAISED
        else:
            stored = fields["dfrei"]
            raised = np.zeros(slots.shape, bool)
        sent_s = np.repeat(fields["sent_s"], slots.shape[1])
        yield _Statements(slots.ravel(), sent_s, stored.ravel(), raised.ravel())
