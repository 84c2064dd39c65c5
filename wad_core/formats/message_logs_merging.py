"""Several logs as one. They may come in any order, overlap, and leave gaps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wad_core.arrays import Bools, Ints, concatenate, take
from wad_core.formats.message_logs_file import LogFile
from wad_core.sbas.frames import crc_passes
from wad_core.sbas.indicators import GEO_PRNS
from wad_core.sbas.log import MessageLog


@dataclass(frozen=True)
class Merged:
    """The messages of several logs, in time order, without the copies that one log has of another's."""

    log: MessageLog
    origin: Ints  # the index of the log that each message is from
    misdated: Bools
    shared: Bools  # several logs have a sound message of this GEO and second
    disputed: Bools  # and those messages differ; each version is here


def merge(files: Sequence[LogFile]) -> Merged:
    """Join logs. A sound message replaces another log's damaged one of the same GEO and second."""
    log = concatenate([file.log for file in files])
    origin = np.repeat(np.arange(len(files)), [len(file.log) for file in files])
    misdated = np.concatenate([file.misdated for file in files])
    sound = crc_passes(log.frames) & ~misdated

    # A slot is one second of one GEO. Its leader is its first sound message, or else its first.
    slot = log.time_s * GEO_PRNS.stop + log.prn
    ranked = np.lexsort((~sound, slot))
    starts_slot = np.diff(slot[ranked], prepend=slot.min(initial=0) - 1) > 0
    leader = np.empty_like(ranked)
    leader[ranked] = ranked[starts_slot][np.cumsum(starts_slot) - 1]

    from_another_log = origin != origin[leader]
    differs = (log.frames != log.frames[leader]).any(axis=1)
    shared = np.isin(leader, leader[from_another_log & sound])
    dissents = from_another_log & sound & differs
    disputed = np.isin(leader, leader[dissents])

    rows = np.flatnonzero(~from_another_log | dissents | misdated)
    rows = rows[np.argsort(log.time_s[rows], kind="stable")]
    return Merged(take(log, rows), origin[rows], misdated[rows], shared[rows], disputed[rows])


def as_one_file(files: Sequence[LogFile]) -> LogFile:
    """The logs with all their damage. Disputed seconds keep each version, and so show as duplicates."""
    if len(files) == 1:
        return files[0]
    merged = merge(files)
    out_of_order = concatenate([file.out_of_order for file in files])
    return LogFile(
        log=merged.log,
        corrupt_lines=[line for file in files for line in file.corrupt_lines],
        out_of_order=take(out_of_order, np.argsort(out_of_order.time_s, kind="stable")),
        misdated=merged.misdated,
        cut_short=any(file.cut_short for file in files),
        damage=tuple(f"{file.name}: {what}" for file in files for what in file.damage),
    )
