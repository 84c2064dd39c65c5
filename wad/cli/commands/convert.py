"""`wad convert`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wad.cli import log_options
from wad_core.errors import InputError
from wad_core.sbas.service import Service

if TYPE_CHECKING:
    from wad_core.sbas.log import MessageLog


def command(
    file: log_options.Log = None,
    out: Annotated[
        Path,
        typer.Argument(
            help="The log to write: .ems, .sbs, or RINEX-B like .16b; add .gz to compress. "
            "Or .fec, the symbols for a signal generator."
        ),
    ] = ...,  # type: ignore[assignment]  # typer's mark of a required argument
    geo: log_options.Geo = None,
    start: log_options.Start = None,
    end: log_options.End = None,
    messages: log_options.Messages = None,
    service: log_options.ServiceOption = Service.L1,
) -> None:
    """Write message logs as one, in any format."""
    from wad_core.arrays import take
    from wad_core.formats.message_logs import sound_messages, writing_log
    from wad_core.formats.message_logs_sources import read_log_files
    from wad_core.formats.symbols import writing_symbols
    from wad_core.gnss.time import iso

    if not file and not messages:
        raise InputError(f"{out}: is the only name given. Name the logs to read, then the one to write.")
    paths = log_options.all_logs(file, messages)
    symbols = out.suffix.lower() == ".fec"
    with writing_symbols(out) if symbols else writing_log(out) as write:
        files = read_log_files(paths, service)
        if out.exists() and any(each.path and each.path.samefile(out) for each in files):
            raise InputError(
                f"{out}: is the input, and whatever is skipped would be lost. Choose another name."
            )
        log = sound_messages(files)
        if len(paths) > 1 and _holds_other_messages(out, log):  # as after `wad convert h*.ems`
            raise InputError(
                f"{out}: would be replaced, but holds messages that the other logs do not. "
                "Name a new file last, or remove this one."
            )
        log = take(log, log_options.selection(log, paths, geo, start, end))
        write(log)
    print(f"{out}: {len(log)} messages" + (f", the first at {iso(log.time_s[0])}" if symbols else ""))


def _holds_other_messages(out: Path, log: "MessageLog") -> bool:
    import numpy as np

    from wad_core.formats.message_logs import read_log_file
    from wad_core.formats.message_logs_file import OtherService
    from wad_core.formats.message_logs_sources import is_log

    if not is_log(out):
        return False
    try:
        old = read_log_file(out, log.service).log
    except OtherService:
        return True
    return any(
        not np.isin(old.of_geo(prn).time_s, log.of_geo(prn).time_s).all() for prn in np.unique(old.prn)
    )
