"""Telling a receiver's log by its content, and reading its SBAS frames."""

import logging
from collections.abc import Iterator
from itertools import islice

import numpy as np

from wad_core.arrays import take
from wad_core.formats.message_logs_file import (
    LogFile,
    NoMessages,
    OnlyL1,
    OnlyL5,
    in_time_order,
    without_l1_format,
)
from wad_core.formats.message_logs_limits import JunkLimit
from wad_core.formats.packing import Member
from wad_core.formats.receiver_logs.novatel import NOVATEL
from wad_core.formats.receiver_logs.records import Collected, Make, wanted_records, without_repeats
from wad_core.formats.receiver_logs.septentrio import SEPTENTRIO
from wad_core.formats.receiver_logs.ublox import UBLOX
from wad_core.gnss.time import DAY_S
from wad_core.sbas.indicators import GEO_PRNS
from wad_core.sbas.service import Service

_MAKES = (NOVATEL, SEPTENTRIO, UBLOX)  # the strongest checksum first
_END_OF_2079_S = 36_520 * DAY_S  # the two-digit years of text logs end there
_TRIES = 20  # starts of records that are tried, for each make


def make_of(opening: bytes) -> Make | None:
    """The make of which the start of a file holds a sound record, of any kind."""
    for make in _MAKES:
        framing = make.framing
        for start in islice(framing.any_start.finditer(opening), _TRIES):
            end = start.start() + framing.length(start.group())
            if end <= len(opening) and framing.checksum_passes(opening[start.start() : end]):
                return make
    return None


def read_receiver_log(make: Make, member: Member, limit: JunkLimit, service: Service = Service.L1) -> LogFile:
    """The frames of a receiver's log. Raises NoMessages if it has none whose time is known."""
    needed = make.needed if service is Service.L1 else make.needed_for_l5
    if needed is None:
        cause = f"is a {make.name} log, from which wad reads only L1 messages"
        raise NoMessages(member.name, cause, "Use --service l1, or give L5 as EMS, RINEX-B or Septentrio.")
    damaged_offsets: list[int] = []

    def sound_records() -> Iterator[bytes]:
        for offset, record in wanted_records(member.stream, make.framing):
            limit.count_record(sound=record is not None)
            if record is None:
                damaged_offsets.append(offset)
            else:
                yield record

    collected = Collected(service)
    log = make.messages(sound_records(), collected)
    log = take(log, np.isin(log.prn, GEO_PRNS))
    possible = (log.time_s >= 0) & (log.time_s < _END_OF_2079_S)
    collected.untimed += int((~possible).sum())
    log = without_repeats(take(log, possible))
    if service is Service.L5:
        log = without_l1_format(log, member.name, band_is_named=True)

    damage = []
    if damaged_offsets:
        damage.append(
            f"{len(damaged_offsets)} record(s) fail their checksum, the first at byte {damaged_offsets[0]}"
        )
    if collected.failing_crc:
        damage.append(f"{collected.failing_crc} frame(s) fail the CRC")
    untimed = [f"{collected.untimed} frame(s) have no certain time"] if collected.untimed else []
    if not len(log):
        if collected.l5:
            raise OnlyL5(member.name)
        if collected.l1:
            raise OnlyL1(member.name)
        reasons = "".join(f"; {reason}" for reason in (*untimed, *damage, *member.notes.sentences()))
        cause = f"is a {make.name} log without a usable SBAS frame{reasons}"
        raise NoMessages(member.name, cause, f"Record {needed}.")
    for reason in untimed:
        logging.getLogger(__name__).warning(f"{member.name}: {reason}; skipped.")
    return in_time_order(log, damage=damage)
