"""Everything heard from one GEO, as immutable tables, and the moments at which they are consulted."""

from dataclasses import dataclass, fields, replace
from functools import cache

import numpy as np

from wad_core.arrays import Bools, Floats, Ints
from wad_core.sbas import timing
from wad_core.sbas.frames import FRAME_BYTES
from wad_user.store import intake
from wad_user.store.history import Columns, ItemHistory, MaskedHistory
from wad_user.store.intake import Block
from wad_user.store.service_regions import ServiceRegions

GEO = 0  # the only item of the tables that concern the GEO as a whole

_FAST = ("sent_s", "issue", "position", "iodf", "fast_m")
_FAST_BLOCK = ("sent_s", "iodp", "iodf", "width")
# How far back a query can reach. A range rate joins two fast corrections, each up to a timeout older.
_SATELLITE_REACH_S = timing.LONG_TERM.non_precision_s + 2 * timing.RECEPTION_S
_GRID_REACH_S = timing.GRID_MASK.non_precision_s + 2 * timing.RECEPTION_S


@dataclass(frozen=True)
class Tables:
    """The state of a MessageStore."""

    last_s: int  # T of the last message; 0 before the first
    alarms: ItemHistory  # type 0
    silences: ItemHistory  # "sent_s" is the last message before a gap that voids the UDREIs
    prn_masks: ItemHistory  # by IODP
    grid_masks: ItemHistory  # by band and IODI
    degradation: ItemHistory  # type 10
    service: ItemHistory  # the ServiceRegions after each type 27
    covariance_heard: ItemHistory  # type 28, whatever its satellites
    fast_blocks: ItemHistory  # by block, for matching type 6
    fast: MaskedHistory  # this and the following by satellite
    udrei: MaskedHistory
    fast_degradation: MaskedHistory
    long_term: MaskedHistory
    covariance: MaskedHistory
    delays: MaskedHistory  # by grid point

    def added(self, block: Block) -> "Tables":
        """With the messages of a later block."""
        now_s = int(block.time_s[-1])
        prn_masks = self.prn_masks.added(*intake.prn_masks(block))
        grid_masks = self.grid_masks.added(*intake.grid_masks(block))
        by_slot = prn_masks, timing.PRN_MASK.precision_s, now_s
        fast = intake.fast_corrections(block)
        covariances = intake.covariances(block)
        fast_blocks = self.fast_blocks.added(fast["block"], _only(fast, _FAST_BLOCK))
        alarms = self.alarms.added(GEO, {"sent_s": block.time_s[block.types == 0]})
        return Tables(
            last_s=now_s,
            alarms=alarms,
            silences=self.silences.added(GEO, _silences(np.append(self.last_s, block.time_s))),
            prn_masks=prn_masks,
            grid_masks=grid_masks,
            degradation=self.degradation.added(GEO, block.decoded(10)),
            service=self.service.added(GEO, _service_states(block, self.service, alarms)),
            covariance_heard=self.covariance_heard.added(GEO, covariances),
            fast_blocks=fast_blocks,
            fast=self.fast.added(_only(fast, _FAST), *by_slot),
            udrei=self.udrei.added(intake.udreis(block, fast, fast_blocks), *by_slot),
            fast_degradation=self.fast_degradation.added(
                intake.fast_degradation(block), *by_slot, amend=intake.with_block_ai
            ),
            long_term=self.long_term.added(intake.long_term_corrections(block), *by_slot),
            covariance=self.covariance.added(covariances, *by_slot),
            delays=self.delays.added(
                intake.grid_delays(block), grid_masks, timing.GRID_MASK.precision_s, now_s
            ),
        )

    def since(self, time_s: float) -> "Tables":
        """Without what no query from that time on can need."""
        from_s = min(time_s, self.last_s)
        reach_s = {"grid_masks": _GRID_REACH_S, "delays": _GRID_REACH_S}
        return replace(
            self,
            **{
                field.name: getattr(self, field.name).since(
                    from_s - reach_s.get(field.name, _SATELLITE_REACH_S)
                )
                for field in fields(self)[1:]
            },
        )


@cache
def empty_tables() -> Tables:
    """The state before any message."""
    none = np.zeros(0, np.int64)
    block = Block(none, none, np.zeros((0, FRAME_BYTES), np.uint8))
    times = ItemHistory.like({"sent_s": none})
    fast = intake.fast_corrections(block)
    fast_blocks = ItemHistory.like(_only(fast, _FAST_BLOCK))
    return Tables(
        last_s=0,
        alarms=times,
        silences=ItemHistory.like(_silences(none)),
        prn_masks=ItemHistory.like(intake.prn_masks(block)[1]),
        grid_masks=ItemHistory.like(intake.grid_masks(block)[1]),
        degradation=ItemHistory.like(block.decoded(10)),
        service=ItemHistory.like({"sent_s": none, "regions": np.zeros(0, object)}),
        covariance_heard=times,
        fast_blocks=fast_blocks,
        fast=MaskedHistory.like(_only(fast, _FAST)),
        udrei=MaskedHistory.like(intake.udreis(block, fast, fast_blocks)),
        fast_degradation=MaskedHistory.like(intake.fast_degradation(block)),
        long_term=MaskedHistory.like(intake.long_term_corrections(block)),
        covariance=MaskedHistory.like(intake.covariances(block)),
        delays=MaskedHistory.like(intake.grid_delays(block)),
    )


class Moments:
    """The times of a query, shaped to broadcast against its items, in one mode."""

    def __init__(self, tables: Tables, time_s: Floats, precision: bool) -> None:
        self.time_s = time_s
        self.precision = precision
        self._received_s = time_s - timing.RECEPTION_S
        self.heard_s: Ints = np.floor(self._received_s).astype(np.int64)  # T of the last complete message
        self.erased_s: Ints = tables.alarms["sent_s"][tables.alarms.latest(GEO, self.heard_s)]
        self._degradation = tables.degradation
        self._degradation_rows = tables.degradation.latest(GEO, self.heard_s)
        self.has_degradation = self.in_force(self.parameter("sent_s").astype(np.int64), timing.DEGRADATION)

    def in_force(self, sent_s: Ints, interval: timing.Interval) -> Bools:
        """Whether data sent then have neither timed out nor been erased by a type 0."""
        return self.within(sent_s, interval.timeout_s(self.precision)) & (sent_s > self.erased_s)

    def within(self, sent_s: Ints, age_s: Ints | float) -> Bools:
        """Whether at most so long has passed since those messages were received."""
        return sent_s >= self._received_s - age_s

    def parameter(self, name: str) -> Floats:
        """A field of the last type 10."""
        return np.asarray(self._degradation[name][self._degradation_rows], float)


def _only(columns: Columns, names: tuple[str, ...]) -> Columns:
    return {name: columns[name] for name in names}


def _silences(time_s: Ints) -> Columns:
    gaps = np.flatnonzero(np.diff(time_s) > timing.ALERT_REPEATS)
    return {"sent_s": time_s[gaps], "resumed_s": time_s[gaps + 1]}


def _service_states(block: Block, service: ItemHistory, alarms: ItemHistory) -> Columns:
    messages = block.decoded(27)
    sent_s = messages["sent_s"]
    states = np.empty(len(sent_s), object)
    state = service["regions"][-1]
    state_s = service["sent_s"][-1]
    for index, erased_s in enumerate(alarms["sent_s"][alarms.latest(GEO, sent_s)]):
        state = (state if state_s > erased_s else ServiceRegions()).after(messages, index)
        states[index] = state
        state_s = sent_s[index]
    return {"sent_s": sent_s, "regions": states}
