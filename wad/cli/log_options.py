"""What the commands that read a message log share."""

import logging
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wad.cli.options import gps_span
from wad_core.errors import InputError
from wad_core.sbas.l5.edition import Edition
from wad_core.sbas.service import Service

if TYPE_CHECKING:
    from wad_core.arrays import Bools
    from wad_core.formats.message_logs import LogPaths
    from wad_core.sbas.log import MessageLog

FORMATS = "EMS, RTKLIB .sbs, RINEX-B, u-blox, Septentrio or NovAtel"

_MESSAGES = "--messages"

Log = Annotated[
    list[Path] | None, typer.Argument(help=f"Message logs, or folders of them, read as one: {FORMATS}.")
]
Messages = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE|DIR", help="A further log or folder, as for `wad user`. May be repeated."),
]
Geo = Annotated[int | None, typer.Option(metavar="PRN", help="Only this GEO's messages.")]
Start = Annotated[str | None, typer.Option(metavar="TIME", help="First message: GPS time, ISO 8601.")]
End = Annotated[str | None, typer.Option(metavar="TIME", help="Last message: GPS time, ISO 8601.")]
ServiceOption = Annotated[
    Service, typer.Option(case_sensitive=False, help="Whose messages: l5 is the dual-frequency service.")
]
EditionOption = Annotated[
    Edition | None,
    typer.Option(
        case_sensitive=False, help="Of the L5 messages: first (ED-259, the default) or a (ED-259A)."
    ),
]


def edition_of(log: "MessageLog", file: "LogPaths", edition: Edition | None) -> Edition:
    """The edition in which to read an L5 log, with a warning if the log seems to be of the other."""
    from wad_core.formats.message_logs_sources import name_of
    from wad_core.sbas.l5.codec import evident_edition

    chosen = edition or Edition.FIRST
    for prn in sorted(set(log.prn.tolist())):
        if (evident := evident_edition(log.of_geo(prn))) not in (None, chosen):
            logging.getLogger(__name__).warning(
                f"{name_of(file)}: the corrections of PRN {prn} are dated as in the other edition. "
                f"Try --edition {evident}."
            )
    return chosen


def refuse_edition_without_l5(service: Service, edition: Edition | None) -> None:
    """L1 has no editions."""
    if edition and service is not Service.L5:
        raise InputError("--edition: applies to L5 messages only. Add --service l5, or leave it out.")


def all_logs(file: "LogPaths | None", messages: "LogPaths | None") -> list[Path]:
    """The logs given as arguments, and those given with `--messages`."""
    from wad_core.formats.message_logs_sources import log_paths

    return log_paths([path for given in (file, messages) if given for path in log_paths(given)])


def with_wildcards_mended(arguments: list[str]) -> list[str]:
    """A command line with `--messages` before each log that directly follows that option's value.

    A shell turns `--messages h*` into one log and more DATA. A log elsewhere among DATA is not meant.
    """
    mended: list[str] = []
    log = None  # the word before, if it named one
    for before, word in pairwise(["", *arguments]):
        if before == _MESSAGES:
            log = word
        elif log and not word.startswith("-") and _is_further_log(Path(word), Path(log)):
            mended.append(_MESSAGES)
        else:
            log = None
        mended.append(word)
    return mended


def _is_further_log(path: Path, first: Path) -> bool:
    """By its content or, as for an hour without messages, by a name like the first one's."""
    from wad_core.formats.message_logs_sources import has_log_name, is_log

    return is_log(path) or (has_log_name(path.name) and path.suffix == first.suffix and path.is_file())


def selection(
    log: "MessageLog", file: "LogPaths", geo: int | None, start: str | None, end: str | None
) -> "Bools":
    """Which messages the options choose; there is at least one."""
    import numpy as np

    from wad_core.formats.message_logs_sources import name_of
    from wad_core.gnss.time import iso
    from wad_user.stream.geo import choose_geo

    name = name_of(file)
    time_s = choose_geo(log, geo, name).time_s if geo else log.time_s
    start_s, end_s = gps_span(start, end)
    chosen = log.prn == (geo or log.prn)
    chosen &= log.time_s >= (-np.inf if start_s is None else start_s)
    chosen &= log.time_s <= (np.inf if end_s is None else end_s)
    if not chosen.any():
        span = f"{iso(time_s[0])} to {iso(time_s[-1])}"
        raise InputError(f"{name}: has no message between --start and --end. Choose times from {span}.")
    return np.asarray(chosen)


def span_text(prn: int, messages: int, first_s: float, last_s: float) -> str:
    """The line that introduces a GEO's messages."""
    from wad_core.gnss.time import iso

    return f"PRN {prn}: {messages} messages from {iso(first_s)} to {iso(last_s)}"
