"""Satellite slots. A slot is a satellite's fixed number; its index is its rank, from 1, in the mask."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from wad_core.arrays import Ints
from wad_core.gnss.satellites import SatelliteAxis

SLOTS = 214
INDICES = 92  # satellites in a mask
NO_PLACE = -1
_SLOT_CODES = 512  # what the widest slot field can hold


class SlotSystem(IntEnum):
    """The constellations, in the order of type 37's degradation parameters."""

    GPS = 0
    GLONASS = 1
    GALILEO = 2
    BEIDOU = 3
    SBAS = 4
    RESERVED = 5


_ASSIGNED = {  # the letter in RINEX, the slots, and the first one's number in RINEX
    SlotSystem.GPS: ("G", range(1, 33), 1),
    SlotSystem.GLONASS: ("R", range(38, 70), 1),
    SlotSystem.GALILEO: ("E", range(75, 111), 1),
    SlotSystem.SBAS: ("S", range(120, 159), 20),  # the slot is the PRN
    SlotSystem.BEIDOU: ("C", range(159, 196), 1),
}
_NAMES = {
    slot: f"{letter}{number:02d}"
    for letter, slots, first in _ASSIGNED.values()
    for number, slot in enumerate(slots, first)
}
_SLOT_OF_NAME = {name: slot for slot, name in _NAMES.items()}


def satellite_name(slot: int) -> str | None:
    """Such as "E11" for slot 85; None for a slot that no satellite has."""
    return _NAMES.get(slot)


def slot_of(name: str) -> int:
    """The slot of a satellite named as in RINEX."""
    if name not in _SLOT_OF_NAME:
        raise ValueError(f"satellite {name} has no slot in the L5 mask")
    return _SLOT_OF_NAME[name]


def slots_of(axis: SatelliteAxis) -> Ints:
    """The slot of each place of a satellite axis."""
    return np.array([slot_of(name) for name in axis.names], np.int64)


def places_of(slots: ArrayLike, axis: SatelliteAxis) -> Ints:
    """Where the satellite of each slot stands on the axis; NO_PLACE if it is not on it."""
    places = np.full(_SLOT_CODES, NO_PLACE)
    places[slots_of(axis)] = np.arange(len(axis))
    return np.asarray(places[np.asarray(slots)])


def systems_of(slots: ArrayLike) -> Ints:
    """Each slot's `SlotSystem`; RESERVED for a slot that no satellite has."""
    table = np.full(_SLOT_CODES, SlotSystem.RESERVED.value)
    for constellation, (_, assigned, _) in _ASSIGNED.items():
        table[assigned.start : assigned.stop] = constellation
    return np.asarray(table[np.asarray(slots)])


def mask_of(slots: ArrayLike) -> Ints:
    """Type 31's `slot_mask` (214,) for these slots."""
    mask = np.isin(np.arange(1, SLOTS + 1), slots)
    if mask.sum() != len(np.unique(slots)) or mask.sum() > INDICES:
        raise ValueError(f"an L5 mask holds at most {INDICES} of the slots 1 to {SLOTS}")
    return mask.astype(np.int64)


def slots_by_index(slot_mask: Ints) -> Ints:
    """The slots (..., 92) at indices 1 to 92 of masks (..., 214); 0 beyond a mask's last satellite."""
    set_bits_first = np.argsort(slot_mask == 0, axis=-1, kind="stable")[..., :INDICES]
    return np.where(np.take_along_axis(slot_mask, set_bits_first, axis=-1) > 0, set_bits_first + 1, 0)
