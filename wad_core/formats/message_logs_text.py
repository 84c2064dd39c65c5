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
from wad_core.formats.message_logs_file import LogFile, NoMessages, OnlyL5, in_time_order, preamble_shift_s
from wad_core.formats.message_logs_limits import LONGEST_LINE, JunkLimit
from wad_core.formats.message_logs_syntax import EMS, RINEX_B, SBS, NumberedLines, Syntax, rinex_records
from wad_core.formats.packing import Member
from wad_core.sbas.frames import FRAME_BYTES, has_l1_preamble, with_crc
from wad_core.sbas.indicators import GEO_PRNS
from wad_core.sbas.log import MessageLog

GIVE_A_LOG = "Give a log of PRN 120-158: EMS, RTKLIB .sbs, RINEX-B, u-blox, Septentrio or NovAtel."

_BATCH = 20_000  # records handled at once
_L5_PREAMBLES = (0x5, 0xC, 0x6, 0x9, 0x3, 0xA)  # of four bits
_L5_LABEL = re.compile(r"\d{3}(\s+\d\d?){6}(\.\d+)?\s+L5\s")
_RINEX_B_HEADER = re.compile(r"^.{20}B.*RINEX VERSION / TYPE", re.MULTILINE | re.IGNORECASE)
_MESSAGE_LINE = re.compile(
    "|".join(syntax.record.pattern.replace(r"\s*", r"^[ \t]*", 1) + "$" for syntax in (EMS, SBS)),
    re.MULTILINE | re.ASCII,
)


def starts_as_text_log(head: bytes) -> bool:
    """Whether a file's first bytes hold a message, or the header of RINEX-B."""
    text = _opening(head)
    return bool(_MESSAGE_LINE.search(text) or _RINEX_B_HEADER.search(text))


def read_text_log(member: Member, limit: JunkLimit) -> LogFile:
    """The messages of a text. Raises NoMessages if it has none."""
    parts = [MessageLog.empty()]
    with TextIOWrapper(member.stream, _encoding(member.head), errors="replace") as text:
        syntax, records, corrupt_lines = _recognise(_lines(text, member.name, limit), member)
        while batch := list(islice(records, _BATCH)):
            parts.append(_parse(syntax, batch, corrupt_lines, member.name))
            limit.count_messages(len(parts[-1]))
    log = concatenate(parts)
    if not len(log):
        raise _no_messages(member)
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
    lines: Iterator[tuple[int, str]], member: Member
) -> tuple[Syntax, Iterator[tuple[int, str]], list[int]]:
    """The format, the records from the first recognised one on, and the lines passed over before it."""
    passed: list[int] = []
    for number, line in lines:
        if "RINEX VERSION / TYPE" in line.upper():
            if line[20:21].upper() != "B":
                raise NoMessages(member.name, "is RINEX, but not RINEX-B", "Give a log of SBAS messages.")
            return RINEX_B, rinex_records(_after_header(lines, member.name)), passed
        for syntax in (EMS, SBS):
            if syntax.record.fullmatch(line):
                return syntax, chain([(number, line)], lines), passed
        passed.append(number)
    raise _no_messages(member)


def _after_header(lines: Iterator[tuple[int, str]], name: str) -> NumberedLines:
    if not any("END OF HEADER" in line.upper() for _, line in lines):
        raise NoMessages(name, "the RINEX-B header has no END OF HEADER line", "Give a complete file.")
    return ((number, line.upper()) for number, line in lines)


def _parse(syntax: Syntax, records: list[tuple[int, str]], corrupt_lines: list[int], name: str) -> MessageLog:
    matches = [syntax.record.fullmatch(record) for _, record in records]
    found = [match.groups() for match in matches if match]
    numbers = np.fromstring(" ".join(head for head, _ in found), np.int64, sep=" ")
    numbers = numbers.reshape(-1, syntax.n_numbers)
    payload = np.frombuffer(bytes.fromhex("".join(digits for _, digits in found)), np.uint8)
    frames = np.zeros((len(found), FRAME_BYTES), np.uint8)
    frames[:, : syntax.n_bytes] = payload.reshape(-1, syntax.n_bytes)
    frames[:, -1] &= 0xC0
    if np.sum(~has_l1_preamble(frames) & np.isin(frames[:, 0] >> 4, _L5_PREAMBLES)) > len(frames) / 2:
        raise OnlyL5(name)
    time_s, prn, sound = syntax.identify(numbers)
    log = MessageLog(time_s, prn, with_crc(frames) if syntax is SBS else frames)
    sound &= np.isin(prn, GEO_PRNS)
    if syntax is SBS:  # without a CRC, this is the only check there is
        sound &= log.types == numbers[:, -1]
    kept = np.array([match is not None for match in matches])
    kept[kept] = sound
    corrupt_lines += [records[index][0] for index in np.flatnonzero(~kept)]
    return take(log, sound)


def _no_messages(member: Member) -> NoMessages:
    if _L5_LABEL.search(_opening(member.head)):
        return OnlyL5(member.name)
    cause = "; ".join(member.notes.sentences()) or "no line holds an L1 SBAS message"
    return NoMessages(member.name, cause, GIVE_A_LOG)
