"""Messages as plain records: what the descriptions of both services share."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np

from wad_core.arrays import Bools, take
from wad_core.gnss.time import iso
from wad_core.sbas.log import MessageLog

Record: TypeAlias = dict[str, Any]
_FieldsOf: TypeAlias = Callable[[int, MessageLog], Iterator[Record]]  # of each message, all of that type

FORMAT_VERSION = 1
_BATCH = 5000
_DIGITS = 12  # more than any field holds, and fewer than would show the binary error of a decimal LSB


class _Interpreter(Protocol):
    """Turns one GEO's fields into records, remembering what later messages refer to."""

    def record(self, message_type: int, fields: Record) -> Record: ...


def described(
    log: MessageLog,
    wanted: Bools,
    context_types: Sequence[int],
    fields_of: _FieldsOf,
    new_interpreter: Callable[[], _Interpreter],
    type_name: Callable[[int], str],
) -> Iterator[Record]:
    """A record for each wanted message. Others refer to those of `context_types`, such as masks.

    Until one of these is heard, the log's first stands in.
    """
    is_context = np.isin(log.types, context_types)
    geos = {prn: new_interpreter() for prn in np.unique(log.prn).tolist()}
    for _, prn, message_type, fields in _decoded(take(log, np.flatnonzero(is_context)[::-1]), fields_of):
        geos[prn].record(message_type, fields)
    read = wanted | is_context
    messages = _decoded(take(log, read), fields_of)
    for shown, (time_s, prn, message_type, fields) in zip(wanted[read], messages, strict=True):
        body = geos[prn].record(message_type, fields)
        if shown:
            head = {"format_version": FORMAT_VERSION, "time_gps": iso(time_s), "prn": prn}
            yield head | {"type": message_type, "name": type_name(message_type)} | body


def _decoded(log: MessageLog, fields_of: _FieldsOf) -> Iterator[tuple[int, int, int, Record]]:
    for first in range(0, len(log), _BATCH):
        batch = take(log, slice(first, first + _BATCH))
        types = batch.types
        by_type = {t: fields_of(t, take(batch, types == t)) for t in np.unique(types).tolist()}
        for time_s, prn, t in zip(batch.time_s.tolist(), batch.prn.tolist(), types.tolist(), strict=True):
            yield time_s, prn, t, next(by_type[t])


def finite(value: float) -> float | None:
    """None in place of infinity, which JSON lacks."""
    return float(value) if math.isfinite(value) else None


def tidied(value: float) -> float:
    """Without the binary error of a decimal LSB."""
    return type(value)(f"{value:.{_DIGITS}g}")


def picked(fields: Record, *names: str) -> Record:
    """Only those fields."""
    return {name: fields[name] for name in names}


def transposed(fields: Record, *names: str) -> list[Record]:
    """A record for each entry of fields that are lists."""
    rows = zip(*(fields[name] for name in names), strict=True)
    return [dict(zip(names, row, strict=True)) for row in rows]
