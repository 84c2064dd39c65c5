"""Reading and writing logs of SBAS messages. Reading goes by content, writing by extension."""

import gzip
import io
import logging
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from wad_core.arrays import take
from wad_core.errors import InputError
from wad_core.files import replacing
from wad_core.formats.message_logs_file import LogFile, preamble_shift_s
from wad_core.formats.message_logs_merging import Merged, as_one_file, merge
from wad_core.formats.message_logs_sources import LogPaths, read_log_files
from wad_core.formats.message_logs_syntax import EMS, RINEX_B, SBS, Syntax
from wad_core.gnss.time import iso
from wad_core.sbas.frames import crc_passes
from wad_core.sbas.log import MessageLog
from wad_core.sbas.service import Service

__all__ = ["LogFile", "LogPaths", "read_log", "read_log_file", "sound_messages", "write_log", "writing_log"]

_LOG = logging.getLogger(__name__)
_BATCH = 20_000  # messages written at once
# Logs of one broadcast differ only by a stale time tag here and there, as when a receiver starts.
_MAX_DISPUTED_SECONDS = 10
_MAX_DISPUTED_SHARE = 0.1


def read_log(path: LogPaths, service: Service = Service.L1) -> MessageLog:
    """The messages that pass their CRC, in time order. Whatever is skipped gives a warning.

    path: a file, an archive or a folder, or a list of them. All their logs are read as one.
    service: whose messages to read. A log of the other service is refused.
    """
    return sound_messages(read_log_files(path, Service(service)))


def read_log_file(path: LogPaths, service: Service = Service.L1) -> LogFile:
    """A log with its damage, for those who report it. Raises InputError if it holds none of the service."""
    return as_one_file(read_log_files(path, Service(service)))


def sound_messages(files: Sequence[LogFile]) -> MessageLog:
    """The messages of the logs that a receiver can trust, with a warning for whatever is left out."""
    for file in files:
        _warn_of_damage(file)
    merged = merge(files)
    passes = crc_passes(merged.log.frames)
    if not passes.any():
        name = files[merged.origin[0]].name
        raise InputError(f"{name}: no message passes its CRC. Give a log with the CRC as broadcast.")
    sound = passes & ~merged.misdated & ~merged.disputed
    for prn in np.unique(merged.log.prn[merged.disputed]):
        _report_dispute(merged, prn, files, others_remain=bool(sound.any()))
    return take(merged.log, sound)


@contextmanager
def writing_log(path: Path | str) -> Iterator[Callable[[MessageLog], None]]:
    """Yield `write(log)`, which appends. The file appears when the block ends without an error."""
    syntax = _syntax_of_name(Path(path))
    with ExitStack() as stack:
        file: io.BufferedIOBase = stack.enter_context(stack.enter_context(replacing(Path(path))).open("wb"))
        if Path(path).suffix.lower() == ".gz":
            file = stack.enter_context(gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0))
        file.write(syntax.header)

        def write(log: MessageLog) -> None:
            if syntax is SBS and log.service is Service.L5:
                raise InputError(
                    f"{path}: RTKLIB would take L5 messages in a .sbs file for L1. "
                    "End the name in .ems or, for RINEX-B, the year and b (.25b)."
                )
            for first in range(0, len(log), _BATCH):
                file.write(syntax.text(take(log, slice(first, first + _BATCH))))

        yield write


def write_log(path: Path | str, log: MessageLog) -> None:
    """Write a whole log."""
    with writing_log(path) as write:
        write(log)


def _warn_of_damage(file: LogFile) -> None:
    if file.cut_short:
        _LOG.warning(f"{file.name}: the compressed data are cut short or damaged; read as far as possible.")
    if lines := file.corrupt_lines:
        _LOG.warning(f"{file.name}: skipped {len(lines)} corrupt line(s), the first at line {lines[0]}.")
    for what in file.damage:
        _LOG.warning(f"{file.name}: {what}; skipped.")
    passes = crc_passes(file.log.frames)
    if not passes.all():
        _LOG.warning(f"{file.name}: skipped {np.sum(~passes)} corrupt message(s) that fail the CRC.")
    if len(wrong_s := file.log.time_s[passes & file.misdated]):
        _LOG.warning(
            f"{file.name}: skipped {len(wrong_s)} message(s) dated far from their neighbours, "
            f"the first {iso(wrong_s[0])}."
        )
    if shift_s := preamble_shift_s(take(file.log, passes & ~file.misdated)):
        _LOG.warning(
            f"{file.name}: by the preambles, the time tags are {-shift_s:+d} s off; used as they stand."
        )


def _report_dispute(merged: Merged, prn: int, files: Sequence[LogFile], others_remain: bool) -> None:
    """Warn of a few seconds in which logs differ on a GEO's message, and refuse logs that differ in many."""
    time_s, of_geo = merged.log.time_s, merged.log.prn == prn
    disputed_s = np.unique(time_s[of_geo & merged.disputed])
    shared_s = np.unique(time_s[of_geo & merged.shared])
    first_origins = np.unique(merged.origin[of_geo & (time_s == disputed_s[0])])
    names = " and ".join(files[origin].name for origin in first_origins)
    finding = (
        f"{names}: the logs differ on PRN {prn} in {len(disputed_s)} of the {len(shared_s)} second(s) "
        f"that they share, the first {iso(disputed_s[0])}"
    )
    if len(disputed_s) > max(_MAX_DISPUTED_SECONDS, _MAX_DISPUTED_SHARE * len(shared_s)) or not others_remain:
        raise InputError(
            f"{finding}. They are different broadcasts, or one has wrong times. Give one of them."
        )
    _LOG.warning(f"{finding}; those seconds are skipped.")


def _syntax_of_name(path: Path) -> Syntax:
    name = path.name.lower().removesuffix(".gz")
    for ending, syntax in ((r"\.ems$", EMS), (r"\.sbs$", SBS), (r"\.(\d\d)?b$", RINEX_B)):
        if re.search(ending, name):
            return syntax
    raise InputError(
        f"{path}: the name does not tell the format of the messages. "
        "End it in .ems, .sbs or, for RINEX-B, the year and b (.16b); add .gz to compress."
    )
