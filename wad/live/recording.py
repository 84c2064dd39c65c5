"""The files of DIR/recorded: every step of a live run, from which its messages can be made again.

A file is a signature and then records: kind, stream, time, length, CRC-32, and so many bytes. The first
record is a JSON header. The second is the saved state. Then each step has its arrivals and a closing record.
"""

import json
import logging
import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from wad.live.inputs import Arrival, ClockSource, ConnectionChange, Network, Received, Step
from wad.settings import Settings
from wad_core.errors import InputError
from wad_core.formats.settings import build
from wad_core.formats.stations import Station

_log = logging.getLogger(__name__)

SUFFIX = ".wadrec"
_SIGNATURE = b"wad recording\n"
_FORMAT_VERSION = 1
_FIELDS = struct.Struct("<BHdI")
_CRC = struct.Struct("<I")
_LONGEST_RECORD = 64 * 2**20


class _Kind(IntEnum):
    HEADER = 1
    STATE = 2
    RECEIVED = 3
    CONNECTED = 4
    DISCONNECTED = 5
    STEP = 6  # its time is the second, or NaN where the streams tell the time


@dataclass(frozen=True)
class RecordingHeader:
    """What a file needs besides its steps."""

    network: Network
    settings: Settings
    starts_run: bool  # the master station started here, from `state` or cold
    follows: str | None  # the file whose steps these continue without a gap
    state: bytes  # the saved state that was the latest; empty without one


def header_bytes(header: RecordingHeader) -> bytes:
    """The start of a file."""
    network = header.network
    document = {
        "format_version": _FORMAT_VERSION,
        "starts_run": header.starts_run,
        "follows": header.follows,
        "clock": network.clock,
        "date_s": network.date_s,
        "end_s": network.end_s,
        "simulated": network.simulated,
        "addresses": network.addresses,
        "stations": [
            {"id": each.id, "role": each.role, "marker_ecef_m": np.asarray(each.marker_ecef_m).tolist()}
            for each in network.stations
        ],
        "settings": _without_unset(asdict(header.settings)),
    }
    text = json.dumps(document, default=lambda path: str(Path(path).resolve()))
    return _SIGNATURE + _record(_Kind.HEADER, 0, 0, text.encode()) + _record(_Kind.STATE, 0, 0, header.state)


def step_bytes(step: Step) -> bytes:
    """One step's records."""
    records = []
    for arrival in step.arrivals:
        if isinstance(arrival, Received):
            records.append(_record(_Kind.RECEIVED, arrival.stream, arrival.time_s, arrival.data))
        else:
            kind = _Kind.CONNECTED if arrival.connected else _Kind.DISCONNECTED
            records.append(_record(kind, arrival.stream, arrival.time_s, arrival.detail.encode()))
    records.append(_record(_Kind.STEP, 0, math.nan if step.second is None else step.second, b""))
    return b"".join(records)


def read_header(path: Path) -> RecordingHeader | None:
    """None for a file that was cut within its header, as on a full disk."""
    with path.open("rb") as file:
        records = _records(file, path)
        first, second = next(records, None), next(records, None)
    if first is None or second is None:
        return None
    try:
        document = json.loads(first[3])
        if document["format_version"] != _FORMAT_VERSION:
            raise InputError(
                f"{path}: its format_version is {document['format_version']}, and this wad reads "
                f"{_FORMAT_VERSION}. Use a newer wad."
            )
        stations = tuple(
            Station(each["id"], each["role"], np.array(each["marker_ecef_m"], float).reshape(3))
            for each in document["stations"]
        )
        network = Network(
            stations,
            tuple(document["addresses"]),
            ClockSource(document["clock"]),
            document["date_s"],
            document["end_s"],
            document["simulated"],
        )
        settings = build(Settings, document["settings"], str(path), Settings())
        return RecordingHeader(network, settings, document["starts_run"], document["follows"], second[3])
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: its header cannot be read ({error!r}). Leave the file out.") from None


def read_steps(path: Path, stream_count: int) -> Iterator[Step]:
    """The whole steps. One that a kill or a full disk cut short is left out."""
    arrivals: list[Arrival] = []
    with path.open("rb") as file:
        for kind, stream, time_s, payload in _records(file, path):
            if stream >= stream_count:
                raise InputError(f"{path}: it holds a stream that its header lacks. Leave the file out.")
            if kind == _Kind.RECEIVED:
                arrivals.append(Received(stream, time_s, payload))
            elif kind in (_Kind.CONNECTED, _Kind.DISCONNECTED):
                detail = payload.decode(errors="replace")
                arrivals.append(ConnectionChange(stream, time_s, kind == _Kind.CONNECTED, detail))
            elif kind == _Kind.STEP:
                yield Step(tuple(arrivals), int(time_s) if math.isfinite(time_s) else None)
                arrivals = []


def _record(kind: _Kind, stream: int, time_s: float, payload: bytes) -> bytes:
    fields = _FIELDS.pack(kind, stream, time_s, len(payload))
    return fields + _CRC.pack(zlib.crc32(fields + payload)) + payload


def _records(file: BinaryIO, path: Path) -> Iterator[tuple[int, int, float, bytes]]:
    if not _SIGNATURE.startswith(file.read(len(_SIGNATURE))):
        raise InputError(f"{path}: is no recording of `wad live`. Give the folder DIR/recorded.")
    while True:
        offset = file.tell()
        fields = file.read(_FIELDS.size)
        crc = file.read(_CRC.size)
        if len(crc) < _CRC.size:
            return
        kind, stream, time_s, length = _FIELDS.unpack(fields)
        payload = file.read(min(length, _LONGEST_RECORD))
        if len(payload) < length <= _LONGEST_RECORD:
            return
        if _CRC.pack(zlib.crc32(fields + payload)) != crc:
            _log.warning("%s: is damaged at byte %d, and is read only up to there.", path, offset)
            return
        yield kind, stream, time_s, payload


def _without_unset(table: dict[str, Any]) -> dict[str, Any]:
    """As a settings file has it, which cannot say "none"."""
    return {
        name: _without_unset(value) if isinstance(value, dict) else value
        for name, value in table.items()
        if value is not None
    }
