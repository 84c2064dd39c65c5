"""`wad decode`."""

import json
import logging
import os
import sys
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

import typer

from wad.cli import log_options
from wad_core.errors import InputError
from wad_core.sbas.service import Service

if TYPE_CHECKING:
    from wad_core.sbas.log import MessageLog


def command(
    file: log_options.Log = None,
    types: Annotated[
        list[str] | None,
        typer.Option(
            "--type", metavar="N,N-N", help="Only these message types, like 1,2-5. May be repeated."
        ),
    ] = None,
    geo: log_options.Geo = None,
    start: log_options.Start = None,
    end: log_options.End = None,
    summary: Annotated[
        bool, typer.Option("--summary", help="A table of types and intervals instead of the messages.")
    ] = False,
    messages: log_options.Messages = None,
    service: log_options.ServiceOption = Service.L1,
    edition: log_options.EditionOption = None,
) -> None:
    """Print a log's messages as JSON lines in physical units."""
    import numpy as np

    from wad_core.arrays import take
    from wad_core.formats.message_logs import read_log
    from wad_core.formats.message_logs_sources import name_of
    from wad_user.stream.describe import describe
    from wad_user.stream.l5.describe import describe as describe_l5

    chosen = [number for text in types or ["0-63"] for number in _type_numbers(text)]
    log_options.refuse_edition_without_l5(service, edition)
    paths = log_options.all_logs(file, messages)
    log = read_log(paths, service)
    wanted = log_options.selection(log, paths, geo, start, end) & np.isin(log.types, chosen)
    if not wanted.any():
        logging.getLogger(__name__).warning(f"{name_of(paths)}: no message is of the chosen types.")
    elif summary:
        _print(_summary(take(log, wanted)))
    elif service is Service.L5:
        edition = log_options.edition_of(log, paths, edition)
        _print(map(json.dumps, describe_l5(log, wanted, edition)))
    else:
        _print(map(json.dumps, describe(log, wanted)))


def _type_numbers(text: str) -> Iterator[int]:
    for part in text.split(","):
        ends = [end.strip() for end in part.split("-", 1)]
        if (
            not all(end.isdecimal() and len(end) < 3 for end in ends)
            or not int(ends[0]) <= int(ends[-1]) < 64
        ):
            raise InputError(f"--type: {part!r} is not a type or a range. Use 0 to 63, like 1,2-5.")
        yield from range(int(ends[0]), int(ends[-1]) + 1)


def _summary(log: "MessageLog") -> Iterator[str]:
    from wad_core.sbas import layouts as l1_layouts
    from wad_core.sbas.l5 import layouts as l5_layouts
    from wad_user.stream.summary import summarise

    type_name = l5_layouts.type_name if log.service is Service.L5 else l1_layouts.type_name
    for prn, rows in groupby(summarise(log), lambda row: row.prn):
        time_s = log.of_geo(prn).time_s
        yield log_options.span_text(prn, len(time_s), time_s[0], time_s[-1])
        yield f"type  {'content':31}  messages   share  median interval  longest interval"
        for row in rows:
            median, longest = ("-" if s is None else f"{s:g} s" for s in (row.median_s, row.longest_s))
            count = f"{row.messages:8}  {row.messages / len(time_s):6.1%}"
            yield f"{row.type:4}  {type_name(row.type):31}  {count}  {median:>15}  {longest:>16}"


def _print(lines: Iterable[str]) -> None:
    try:
        sys.stdout.writelines(line + "\n" for line in lines)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has enough; keep the flush at exit quiet too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
