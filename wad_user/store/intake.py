"""From a block of frames to rows of the store's tables. Each function takes the whole block."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from wad_core.arrays import Bools, Ints, take
from wad_core.gnss.signals import C_M_S, N_GPS
from wad_core.sbas import covariance
from wad_core.sbas.codec import Fields, decode
from wad_core.sbas.frames import FRAME_BYTES, Frames, crc_passes, has_data, has_l1_preamble
from wad_core.sbas.grid import BANDS
from wad_core.sbas.indicators import BLOCK_POINTS, BLOCK_SLOTS, IODF_ALERT
from wad_core.sbas.log import MessageLog
from wad_user.store.history import NOTHING, Columns, ItemHistory

ISSUES = 4  # values of an IODP or IODI; a grid mask's issue is its band times this, plus its IODI
_BLOCKS = 4
_SLOT_CODES = 64
_GRID_POSITIONS = 16 * BLOCK_POINTS
_SHORT_BLOCK = 6  # satellites in a type 24
_NULL_TYPE = 63


@dataclass(frozen=True)
class Block:
    """Sound frames of one GEO, with the type as which each is to be read."""

    time_s: Ints
    types: Ints
    frames: Frames

    def decoded(self, *types: int) -> Fields:
        """The messages of types that share a layout, with their "sent_s" and "type"."""
        rows = np.flatnonzero((self.types >= types[0]) & (self.types <= types[-1]))
        fields = decode(types[0], self.frames[rows]) if len(rows) else _no_fields(types[0])
        return fields | {"sent_s": self.time_s[rows], "type": self.types[rows]}


def sound_block(log: MessageLog, type_0: str, after_s: int = 0) -> Block:
    """One GEO's messages without damaged frames and repeated seconds, and type 0 read by that rule."""
    log = take(log, crc_passes(log.frames) & has_l1_preamble(log.frames))
    log = take(log, log.time_s > np.maximum.accumulate(np.append(after_s, log.time_s))[:-1])
    types = log.types
    if type_0 != "obey":
        empty = 0 if type_0 == "as_type_2" else _NULL_TYPE
        types[types == 0] = np.where(has_data(log.frames[types == 0]), 2, empty)
    return Block(log.time_s, types, log.frames)


@cache
def _no_fields(message_type: int) -> Fields:
    return decode(message_type, np.zeros((0, FRAME_BYTES), np.uint8))


def prn_masks(block: Block) -> tuple[Ints, Columns]:
    """Issues and rows of type 1. Every set bit takes a slot, but only GPS satellites are members."""
    fields = block.decoded(1)
    covers = fields["prn_mask"][:, :N_GPS].astype(bool)
    members = _members(covers, np.arange(N_GPS), first=1, positions=_SLOT_CODES)
    return fields["iodp"], {"sent_s": fields["sent_s"], "members": members, "covers": covers}


def grid_masks(block: Block) -> tuple[Ints, Columns]:
    """Issues and rows of type 18."""
    fields = block.decoded(18)
    points = _band_table()[fields["band"]]
    members = _members(fields["igp_mask"] > 0, points, first=0, positions=_GRID_POSITIONS)
    return fields["band"] * ISSUES + fields["iodi"], {"sent_s": fields["sent_s"], "members": members}


def fast_corrections(block: Block) -> Columns:
    """Types 2 to 5 and 24, each as a block of 13 entries of which the first "width" are sent."""
    full = block.decoded(2, 5)
    mixed = block.decoded(24)
    full |= {"block": full["type"] - 2, "width": np.full(len(full["type"]), BLOCK_SLOTS)}
    mixed |= {name: _widened(mixed[name], BLOCK_SLOTS) for name in ("fast_m", "udrei")}
    mixed["width"] = np.full(len(mixed["type"]), _SHORT_BLOCK)
    fast = _merged([full, mixed], ("sent_s", "iodp", "block", "width", "iodf", "fast_m", "udrei"))
    slots = _block_slots(fast["block"]) * (np.arange(BLOCK_SLOTS) < fast["width"][:, None])
    return fast | {"issue": fast["iodp"], "position": slots}


def udreis(block: Block, fast: Columns, blocks: ItemHistory) -> Columns:
    """The UDREIs of fast corrections, and those of type 6 that a user accepts.

    blocks: the fast correction messages by block. Type 6 has no IODP, so it borrows theirs.
    """
    fields = block.decoded(6)
    number = np.tile(np.arange(_BLOCKS), len(fields["sent_s"]))
    sent_s = np.repeat(fields["sent_s"], _BLOCKS)
    iodf = fields["iodf"].ravel()
    last = blocks.latest(number, sent_s)
    alert = iodf == IODF_ALERT
    width = np.where(alert, BLOCK_SLOTS, blocks["width"][last] * (iodf == blocks["iodf"][last]))
    accepted = np.arange(BLOCK_SLOTS) < (width * (last != NOTHING))[:, None]
    integrity = {
        "sent_s": sent_s,
        "issue": blocks["iodp"][last],
        "position": _block_slots(number) * accepted,
        "udrei": _by_block(fields["udrei"]),
        "alert": alert,
    }
    return _merged([integrity, fast | {"alert": np.zeros(len(fast["sent_s"]), bool)}], tuple(integrity))


def fast_degradation(block: Block) -> Columns:
    """Type 7, cut into the blocks of the fast corrections."""
    fields = block.decoded(7)
    ai = _by_block(fields["ai"])
    return {
        "sent_s": np.repeat(fields["sent_s"], _BLOCKS),
        "issue": np.repeat(fields["iodp"], _BLOCKS),
        "position": _block_slots(np.arange(len(ai)) % _BLOCKS),
        "latency_s": np.repeat(fields["latency_s"], _BLOCKS),
        "ai": ai,
        "block_ai": ai.max(axis=1, initial=0),
    }


def with_block_ai(messages: Columns, named: Bools) -> Columns:
    """Type 7 with the worst ai of each block taken among the satellites of the mask only."""
    return messages | {"block_ai": (messages["ai"] * named).max(axis=1, initial=0)}


def long_term_corrections(block: Block) -> Columns:
    """The half messages of types 24 and 25. Values are the three axes and the clock, all in metres."""
    parts = []
    for fields in (block.decoded(24), block.decoded(25)):
        halves = fields["velocity_code"].shape[1]
        half = {name: c.reshape(-1, *c.shape[2:]) for name, c in fields.items() if c.ndim > 1}
        rate = np.column_stack([half["delta_rate_m_s"], C_M_S * half["delta_af1_s_s"]])
        parts.append(
            {
                "sent_s": np.repeat(fields["sent_s"], halves),
                "issue": half["long_term_iodp"],
                "position": half["slot"],
                "iode": half["iode"],
                "delta_m": np.concatenate([half["delta_ecef_m"], C_M_S * half["delta_af0_s"][..., None]], -1),
                "rate_m_s": np.repeat(rate[:, None], 2, axis=1),
                "has_rate": half["velocity_code"] == 1,
                "t0_s": half["t0_s"],
            }
        )
    return _merged(parts, tuple(parts[0]))


def covariances(block: Block) -> Columns:
    """Type 28."""
    fields = block.decoded(28)
    return {
        "sent_s": fields["sent_s"],
        "issue": fields["iodp"],
        "position": fields["slot"],
        "factor": covariance.factor(fields["scale_exponent"], fields["diagonal"], fields["upper"]),
        "scale": covariance.scale_factor(fields["scale_exponent"]),
    }


def grid_delays(block: Block) -> Columns:
    """Type 26."""
    fields = block.decoded(26)
    return {
        "sent_s": fields["sent_s"],
        "issue": fields["band"] * ISSUES + fields["iodi"],
        "position": fields["block"][:, None] * BLOCK_POINTS + np.arange(BLOCK_POINTS),
        "delay_m": fields["delay_m"],
        "givei": fields["givei"],
    }


def _members(bits: Bools, items: Ints, first: int, positions: int) -> Ints:
    """(mask, position): the item of each set bit in turn, from position `first`; -1 elsewhere."""
    members = np.full((len(bits), positions), -1)
    mask, bit = np.nonzero(bits)
    members[mask, bits.cumsum(axis=1)[mask, bit] - 1 + first] = np.broadcast_to(items, bits.shape)[mask, bit]
    return members


@cache
def _band_table() -> Ints:
    """(band code, bit): the grid point, or -1."""
    table = np.full((16, max(map(len, BANDS))), -1)
    for row, points in zip(table, BANDS, strict=False):
        row[: len(points)] = points
    return table


def _block_slots(number: Ints) -> Ints:
    return number[:, None] * BLOCK_SLOTS + np.arange(1, BLOCK_SLOTS + 1)


def _by_block(by_slot: Ints) -> Ints:
    return _widened(by_slot, _BLOCKS * BLOCK_SLOTS).reshape(-1, BLOCK_SLOTS)


def _widened(values: Ints, width: int) -> Ints:
    wide = np.zeros((len(values), width), values.dtype)
    wide[:, : values.shape[1]] = values
    return wide


def _merged(parts: Sequence[Columns], names: Sequence[str]) -> Columns:
    """The parts' messages in time order."""
    filled = [part for part in parts if len(part["sent_s"])] or parts[:1]
    if len(filled) == 1:
        return {name: filled[0][name] for name in names}
    order = np.argsort(np.concatenate([part["sent_s"] for part in filled]), kind="stable")
    return {name: np.concatenate([part[name] for part in filled]).take(order, 0) for name in names}
