"""Checking a message log against the rules of the broadcast."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wad_core.arrays import Ints, take
from wad_core.formats.message_logs import LogFile
from wad_core.sbas import timing
from wad_core.sbas.frames import crc_passes
from wad_core.sbas.headers import FRAME_STARTS
from wad_core.sbas.log import MessageLog
from wad_user.store.intake import sound_block
from wad_user.stream.alerts import alert_seconds
from wad_user.stream.faults import Kind, StreamFault, in_runs
from wad_user.stream.issue_numbers import issue_faults
from wad_user.stream.step_rules import step_faults
from wad_user.stream.updates import update_faults

_LINES_LISTED = 1000  # corrupt lines of a file; any more are counted in one fault


@dataclass(frozen=True)
class GeoCheck:
    """One GEO's stream. Alerts and type 0 are within the rules, but worth knowing about."""

    prn: int
    messages: int
    first_s: int
    last_s: int
    alerts_s: list[int]  # when each began
    type_0: int
    faults: list[StreamFault]  # in time order

    @classmethod
    def of(cls, log: MessageLog, alerts_s: Ints, faults: list[StreamFault]) -> "GeoCheck":
        """From one GEO's log, T of each message of an alert, and the faults in any order."""
        prn = int(log.prn[0])
        placed = [replace(fault, prn=prn, time_s=int(fault.time_s or 0)) for fault in faults]
        return cls(
            prn=prn,
            messages=len(log),
            first_s=int(log.time_s[0]),
            last_s=int(log.time_s[-1]),
            alerts_s=alerts_s[np.diff(alerts_s, prepend=0) > 1].tolist(),
            type_0=int(np.sum(crc_passes(log.frames) & (log.types == 0))),
            faults=sorted(placed, key=lambda fault: fault.time_s or 0),
        )


def file_faults(found: LogFile) -> list[StreamFault]:
    """The damage that belongs to no GEO."""
    listed = found.corrupt_lines[:_LINES_LISTED]
    others = found.corrupt_lines[_LINES_LISTED:]
    faults = [StreamFault(Kind.CORRUPT, f"line {line} is not a message") for line in listed]
    if others:
        faults.append(StreamFault(Kind.CORRUPT, f"line {others[0]} is not a message", count=len(others)))
    faults += [StreamFault(Kind.CORRUPT, what) for what in found.damage]
    if found.cut_short:
        faults.append(StreamFault(Kind.CORRUPT, "the compressed data are cut short or damaged"))
    return faults


def check_geo(log: MessageLog, out_of_order: MessageLog | None = None) -> GeoCheck:
    """Check one GEO's L1 messages, of which there must be some. A filled type 0 counts as a type 2."""
    block = sound_block(log, "as_type_2")
    alerts_s = alert_seconds(block)
    faults = frame_faults(log, out_of_order, indicator="UDREI")
    if len(block.time_s):
        faults += in_runs(issue_faults(block, alerts_s), timing.GRID_MASK.update_s)
        faults += update_faults(block, alerts_s)
        faults += step_faults(log, block)
    return GeoCheck.of(log, alerts_s, faults)


def frame_faults(
    log: MessageLog, out_of_order: MessageLog | None, indicator: str, behind_gps_s: int = 0
) -> list[StreamFault]:
    """The faults of one GEO that need no decoding.

    indicator: what users drop after a long gap.
    behind_gps_s: how far the time scale that the preambles follow is behind GPS time.
    """
    faults = list(_single_frame_faults(log, behind_gps_s))
    if out_of_order is not None:
        cause = "the message follows a later one in the file"
        misplaced_s = out_of_order.of_geo(int(log.prn[0])).time_s
        faults += [StreamFault(Kind.ORDER, cause, time_s) for time_s in misplaced_s]
    return in_runs(faults, within_s=1) + list(_gaps(log.time_s, indicator))


def _single_frame_faults(log: MessageLog, behind_gps_s: int) -> Iterator[StreamFault]:
    passes = crc_passes(log.frames)
    for time_s in log.time_s[~passes]:
        yield StreamFault(Kind.CRC, "the message fails its CRC", time_s)
    sound = take(log, passes)
    for time_s in sound.time_s[~FRAME_STARTS[log.service].fits(sound.frames, sound.time_s - behind_gps_s)]:
        yield StreamFault(Kind.PREAMBLE, "the preamble is not the one of this second", time_s)
    for time_s in log.time_s[1:][np.diff(log.time_s) == 0]:
        yield StreamFault(Kind.ORDER, "a duplicate: this second already has a message", time_s)


def _gaps(time_s: Ints, indicator: str) -> Iterator[StreamFault]:
    missing = np.diff(time_s) - 1
    for row in np.flatnonzero(missing > 0):
        effect = f"; precision users drop all {indicator}s" if missing[row] >= timing.ALERT_REPEATS else ""
        yield StreamFault(Kind.GAP, f"{missing[row]} message(s) missing{effect}", time_s[row] + 1)
