"""`wad check`."""

import json
from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wad.cli import log_options
from wad_core.sbas.service import Service

if TYPE_CHECKING:
    from wad_core.formats.message_logs import LogFile
    from wad_user.stream.check import GeoCheck
    from wad_user.stream.faults import StreamFault

_FORMAT_VERSION = 1
_SHOWN = 20


def command(
    file: log_options.Log = None,
    geo: log_options.Geo = None,
    start: log_options.Start = None,
    end: log_options.End = None,
    show_all: Annotated[
        bool, typer.Option("--all", help=f"List every fault, not the first {_SHOWN} of each kind.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="The whole result as JSON.")] = False,
    messages: log_options.Messages = None,
    service: log_options.ServiceOption = Service.L1,
    edition: log_options.EditionOption = None,
) -> None:
    """Check a log's CRCs, preambles, gaps, update intervals and issue numbers. Exits 1 on a fault."""
    from wad_core.arrays import take
    from wad_core.formats.message_logs_merging import as_one_file
    from wad_core.formats.message_logs_sources import read_log_files
    from wad_user.stream.check import check_geo
    from wad_user.stream.l5.check import check_geo as check_l5_geo

    log_options.refuse_edition_without_l5(service, edition)
    paths = log_options.all_logs(file, messages)
    files = read_log_files(paths, service)
    found = as_one_file(files)
    log = take(found.log, log_options.selection(found.log, paths, geo, start, end))
    misplaced = found.out_of_order.between(log.time_s[0], log.time_s[-1])
    streams = [log.of_geo(prn) for prn in sorted(set(log.prn.tolist()))]
    if service is Service.L5:
        edition = log_options.edition_of(log, paths, edition)
        geos = [check_l5_geo(stream, misplaced, edition) for stream in streams]
    else:
        geos = [check_geo(stream, misplaced) for stream in streams]
    faults = _faults_of_files(files) + [fault for one in geos for fault in one.faults]
    if as_json:
        print(json.dumps(_record(geos, faults), indent=1))
    else:
        _print(geos, faults, len(faults) if show_all else _SHOWN)
    if faults:
        raise typer.Exit(1)


def _faults_of_files(files: "list[LogFile]") -> "list[StreamFault]":
    """Each file's own damage, with its name if there are several."""
    from wad_user.stream.check import file_faults

    if len(files) == 1:
        return file_faults(files[0])
    return [
        replace(fault, cause=f"{file.name}: {fault.cause}") for file in files for fault in file_faults(file)
    ]


def _print(geos: "list[GeoCheck]", faults: "list[StreamFault]", limit: int) -> None:
    from wad_core.gnss.time import iso

    for geo in geos:
        alerts = (
            f"; {len(geo.alerts_s)} alert(s), the first at {iso(geo.alerts_s[0])}" if geo.alerts_s else ""
        )
        alarms = f"; {geo.type_0} of type 0 (do not use)" if geo.type_0 else ""
        print(log_options.span_text(geo.prn, geo.messages, geo.first_s, geo.last_s) + alerts + alarms)
    lines, totals = Counter[str](), Counter[str]()
    for fault in faults:
        lines[fault.kind] += 1
        totals[fault.kind] += fault.count
        if lines[fault.kind] <= limit:
            place = "" if fault.time_s is None else f"{iso(fault.time_s)}  PRN {fault.prn}  "
            run = f" ({fault.count} times from then)" if fault.count > 1 else ""
            print(f"{place}{fault.kind}: {fault.cause}{run}")
    if hidden := sum(max(count - limit, 0) for count in lines.values()):
        print(f"... and {hidden} more line(s); --all lists them.")
    kinds = ", ".join(f"{count} {kind}" for kind, count in totals.items())
    print(f"{totals.total()} fault(s): {kinds}." if faults else "No faults.")


def _record(geos: "list[GeoCheck]", faults: "list[StreamFault]") -> dict[str, Any]:
    from wad_core.gnss.time import iso

    return {
        "format_version": _FORMAT_VERSION,
        "geos": [
            {
                "prn": geo.prn,
                "messages": geo.messages,
                "first_gps": iso(geo.first_s),
                "last_gps": iso(geo.last_s),
                "alerts_gps": [iso(time_s) for time_s in geo.alerts_s],
                "type_0": geo.type_0,
            }
            for geo in geos
        ],
        "faults": [
            {
                "time_gps": None if fault.time_s is None else iso(fault.time_s),
                "prn": fault.prn,
                "kind": fault.kind,
                "cause": fault.cause,
                "count": fault.count,
            }
            for fault in faults
        ],
    }
