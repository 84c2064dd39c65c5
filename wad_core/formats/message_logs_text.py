"""Reading a log that is text: EMS, RTKLIB's .sbs or RINEX-B."""

import codecs
import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from io import TextIOWrapper
from itertools import chain, compress, count, islice

import numpy as np

from wad_core.arrays import concatenate, take
from wad_core.errors import InputError
from wad_core.formats.message_logs_file import (
    LogFile,
    NoMessages,
    OnlyL1,
    OnlyL5,
    in_time_order,
    preamble_shift_s,
    without_l1_format,
)
from wad_core.formats.message_logs_limits import LONGEST_LINE, JunkLimit
from wad_core.formats.message_logs_syntax import (
    EMS,
    MULTI_BAND_EMS_OF,
    RINEX_B_OF,
    SBS,
    NumberedLines,
    Syntax,
    rinex_records,
)
from wad_core.formats.packing import Member
from wad_core.sbas.frames import FRAME_BYTES, Frames, has_l1_preamble, message_types, with_crc
from wad_core.sbas.headers import FRAME_STARTS
from wad_core.sbas.indicators import GEO_PRNS
from wad_core.sbas.log import MessageLog
from wad_core.sbas.service import Service

GIVE_A_LOG = "Give a log of PRN 120-158: EMS, RTKLIB .sbs, RINEX-B, u-blox, Septentrio or NovAtel."

_BATCH = 20_000  # records handled at once
_OTHER_BAND = {
    service: re.compile(rf"\d{{3}}(\s+\d\d?){{6}}(\.\d+)?\s+{other}\s")
    for service, other in ((Service.L1, "L5"), (Service.L5, "L1"))
}
_RINEX_B_HEADER = re.compile(r"^.{20}B.*RINEX VERSION / TYPE", re.MULTILINE | re.IGNORECASE)
_MESSAGE_LINE = re.compile(
    "|".join(
        syntax.record.pattern.replace(r"\s*", r"^[ \t]*", 1) + "$"
        for syntax in (EMS, SBS, *MULTI_BAND_EMS_OF.values())
    ),
    re.MULTILINE | re.ASCII,
)


def starts_as_text_log(head: bytes) -> bool:
    """Whether a file's first bytes hold a message, or the header of RINEX-B."""
    text = _opening(head)
    return bool(_MESSAGE_LINE.search(text) or _RINEX_B_HEADER.search(text))


def read_text_log(member: Member, limit: JunkLimit, service: Service = Service.L1) -> LogFile:
    """One service's messages in a text. Raises NoMessages if it has none."""
    parts = [MessageLog.empty(service)]
    with TextIOWrapper(member.stream, _encoding(member.head), errors="replace") as text:
        syntax, records, corrupt_lines = _recognise(_lines(text, member.name, limit), member, service)
        while batch := list(islice(records, _BATCH)):
            parts.append(_parse(syntax, batch, corrupt_lines, member.name, service))
            limit.count_messages(len(parts[-1]))
    log = concatenate(parts)
    if not len(log):
        raise _no_messages(member, service)
    if service is Service.L5:
        log = without_l1_format(log, member.name, syntax.names_band)
    if syntax is SBS and (shift_s := preamble_shift_s(log)):
        # RTKLIB's converter tags a message a second early or late for some receivers.
        logging.getLogger(__name__).warning(
            f"{member.name}: time tags moved by {shift_s:+d} s to agree with the preambles."
        )
        log = replace(log, time_s=log.time_s + shift_s)
    return in_time_order(log, corrupt_lines)


def _encoding(head: bytes) -> str:
    return "utf-16" if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8"


def _opening(head: bytes) -> str:
    return head.decode(_encoding(head), "replace").replace("\r", "\n")


def _lines(text: TextIOWrapper, name: str, limit: JunkLimit) -> Iterator[tuple[int, str]]:
    """The numbered lines that are not blank. They are split in bulk, so that blank ones cost little."""
    first_number = 1
    while piece := text.read(LONGEST_LINE // 2):
        piece += text.readline(LONGEST_LINE)
        piece = piece.replace("\ufeff", "")  # files that were joined each bring their own mark
        last_line = piece[piece.rfind("\n", 0, -1) + 1 :]  # no other can be so long
        if len(last_line) >= LONGEST_LINE:
            number = first_number + piece.count("\n", 0, -1)
            raise InputError(
                f"{name}, line {number}: is over the limit of {LONGEST_LINE} characters. {GIVE_A_LOG}"
            )
        if not piece.isspace():
            lines = piece.split("\n")
            numbers = list(compress(count(first_number), map(str.strip, lines)))
            filled = [lines[number - first_number] + "\n" for number in numbers]
            limit.count_lines(len(filled), sum(map(len, filled)))
            yield from zip(numbers, filled, strict=True)
        first_number += piece.count("\n")


def _recognise(
    lines: Iterator[tuple[int, str]], member: Member, service: Service
) -> tuple[Syntax, Iterator[tuple[int, str]], list[int]]:
    """The format, the records from the first recognised one on, and the lines passed over before it."""
    passed: list[int] = []
    for number, line in lines:
        if "RINEX VERSION / TYPE" in line.upper():
            if line[20:21].upper() != "B":
                raise NoMessages(member.name, "is RINEX, but not RINEX-B", "Give a log of SBAS messages.")
            return RINEX_B_OF[service], rinex_records(_after_header(lines, member.name)), passed
        for syntax in (EMS, SBS, MULTI_BAND_EMS_OF[service]):
            if syntax.record.fullmatch(line):
                return syntax, chain([(number, line)], lines), passed
        if not _is_of_other_band(line, service):
            passed.append(number)
    raise _no_messages(member, service)


def _after_header(lines: Iterator[tuple[int, str]], name: str) -> NumberedLines:
    if not any("END OF HEADER" in line.upper() for _, line in lines):
        raise NoMessages(name, "the RINEX-B header has no END OF HEADER line", "Give a complete file.")
    return ((number, line.upper()) for number, line in lines)


def _parse(
    syntax: Syntax, records: list[tuple[int, str]], corrupt_lines: list[int], name: str, service: Service
) -> MessageLog:
    matches = [syntax.record.fullmatch(record) for _, record in records]
    found = [match.groups() for match in matches if match]
    numbers = np.fromstring(" ".join(head for head, _ in found), np.int64, sep=" ")
    numbers = numbers.reshape(-1, syntax.n_numbers)
    payload = np.frombuffer(bytes.fromhex("".join(digits for _, digits in found)), np.uint8)
    frames = np.zeros((len(found), FRAME_BYTES), np.uint8)
    frames[:, : syntax.n_bytes] = payload.reshape(-1, syntax.n_bytes)
    frames[:, -1] &= 0xC0
    if service is Service.L1 and _mostly_l5(frames):
        raise OnlyL5(name)
    time_s, prn, sound = syntax.identify(numbers)
    log = MessageLog(time_s, prn, with_crc(frames) if syntax is SBS else frames, service)
    sound &= np.isin(prn, GEO_PRNS)
    if syntax is SBS:  # without a CRC, this is the only check there is
        # RTKLIB knows only L1, and takes the type from where L1 has it.
        sound &= (log.types == numbers[:, -1]) | (message_types(frames) == numbers[:, -1])
    kept = np.array([match is not None for match in matches])
    kept[kept] = sound
    others = (records[index] for index in np.flatnonzero(~kept))
    corrupt_lines += [number for number, record in others if not _is_of_other_band(record, service)]
    return take(log, sound)


def _mostly_l5(frames: Frames) -> bool:
    header = FRAME_STARTS[Service.L5]
    l5_only = ~has_l1_preamble(frames) & np.isin(header.preambles(frames), header.cycle)
    return bool(l5_only.sum() > len(frames) / 2)


def _is_of_other_band(record: str, service: Service) -> bool:
    return _OTHER_BAND[service].match(record.lstrip()) is not None


def _no_messages(member: Member, service: Service) -> NoMessages:
    if _OTHER_BAND[service].search(_opening(member.head)):
        return OnlyL5(member.name) if service is Service.L1 else OnlyL1(member.name)
    cause = "; ".join(member.notes.sentences()) or f"no line holds an {service.name} SBAS message"
    return NoMessages(member.name, cause, GIVE_A_LOG)
