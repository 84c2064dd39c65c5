"""L5 messages as plain records in physical units, with indices and DFREIs resolved by types 31 and 37."""

import math
from collections.abc import Iterator
from functools import partial

from wad_core.arrays import Bools, take
from wad_core.sbas.l5 import covariance
from wad_core.sbas.l5.codec import decode
from wad_core.sbas.l5.edition import Edition
from wad_core.sbas.l5.indicators import DFREI_DONT_USE, dfre_sigmas_m
from wad_core.sbas.l5.integrity import INDICES_OF_TYPE, KEPT, content_types, new_dfreis
from wad_core.sbas.l5.layouts import LAYOUTS, NO_GEO, type_name
from wad_core.sbas.l5.slots import INDICES, SlotSystem, satellite_name
from wad_core.sbas.log import MessageLog
from wad_user.stream.records import Record, described, finite, picked, tidied, transposed

_CONTEXT_TYPES = (31, 37)
_DEGRADATION = ("i_corr_s", "c_corr_m", "r_corr_m_s")


def describe(log: MessageLog, wanted: Bools, edition: Edition = Edition.FIRST) -> Iterator[Record]:
    """A record for each wanted message. Until a mask or a scale is heard, the log's first stands in."""
    return described(log, wanted, _CONTEXT_TYPES, partial(_fields, edition), _Geo, type_name)


def _fields(edition: Edition, message_type: int, log: MessageLog) -> Iterator[Record]:
    if message_type == 0:
        return _contents(edition, log)
    if message_type == 42 or message_type not in LAYOUTS[edition]:
        return ({"frame_hex": frame.tobytes().hex().upper()} for frame in log.frames)
    fields = decode(message_type, log.frames, edition)
    if message_type == 34:
        fields["dfrei"] = new_dfreis(fields["dfreci"], fields["dfrei"])
    columns = {name: column.tolist() for name, column in fields.items()}
    return ({name: column[row] for name, column in columns.items()} for row in range(len(log)))


def _contents(edition: Edition, log: MessageLog) -> Iterator[Record]:
    """The fields of the integrity messages inside type 0."""
    types = content_types(log.frames)
    by_type = {number: _fields(edition, number, take(log, types == number)) for number in INDICES_OF_TYPE}
    for number in types.tolist():
        yield {"content": number} | next(by_type[number]) if number else {}


class _Geo:
    """Turns one GEO's fields into records, remembering its masks and its DFREI scale."""

    def __init__(self) -> None:
        self._slots: dict[int, list[int]] = {}  # by IODM
        self._sigmas_m: list[float | None] = [None] * (DFREI_DONT_USE + 1)

    def record(self, message_type: int, fields: Record) -> Record:
        match message_type:
            case 0 if fields:
                return picked(fields, "content") | self._integrity(fields["content"], fields)
            case 31:
                return self._mask(fields)
            case 32:
                return _satellite(fields["slot"]) | self._with_bounds(fields)
            case 34 | 35 | 36:
                return self._integrity(message_type, fields)
            case 37:
                return self._degradation(fields)
            case 39:
                return {"geo_prn": fields["prn"]} | _readable(fields, without="prn")
            case 40:
                return self._with_bounds(_readable(fields))
            case 47:
                geos = transposed(fields, *(name for name in fields if name != "week_rollovers"))
                sent = [_readable(geo) for geo in geos if geo["prn"] != NO_GEO]
                return picked(fields, "week_rollovers") | {"geos": sent}
            case 62:
                return {}
        return fields

    def _mask(self, fields: Record) -> Record:
        slots = [slot for slot, on in enumerate(fields["slot_mask"], 1) if on]
        self._slots[fields["iodm"]] = slots
        return {"iodm": fields["iodm"], "slots": slots, "satellites": list(map(satellite_name, slots))}

    def _degradation(self, fields: Record) -> Record:
        self._sigmas_m = list(map(finite, dfre_sigmas_m(fields["scale_codes"])))
        systems = zip(SlotSystem, transposed(fields, *_DEGRADATION), strict=True)
        return _readable({name: value for name, value in fields.items() if not isinstance(value, list)}) | {
            "systems": {system.name.lower(): _readable(own) for system, own in systems},
            "sigma_dfre_m": self._sigmas_m[:DFREI_DONT_USE],
        }

    def _with_bounds(self, fields: Record) -> Record:
        factor = covariance.factor(fields["scale_exponent"], fields["diagonal"], fields["upper"])
        return fields | self._dfrei(fields["dfrei"]) | {"factor": factor.tolist()}

    def _dfrei(self, dfrei: int) -> Record:
        if dfrei == KEPT:
            return {"dfrei": None, "sigma_dfre_m": None}
        return {"dfrei": dfrei, "sigma_dfre_m": self._sigmas_m[dfrei]}

    def _integrity(self, message_type: int, fields: Record) -> Record:
        slots = self._slots.get(fields["iodm"], [0] * INDICES)
        indices = INDICES_OF_TYPE[message_type]
        satellites = []
        for entry, slot in enumerate(slots[indices]):
            change = {"dfreci": fields["dfreci"][entry]} if message_type == 34 else {}
            place = {"index": indices.start + entry + 1} | _satellite(slot)
            satellites.append(place | change | self._dfrei(fields["dfrei"][entry]))
        return {"iodm": fields["iodm"], "satellites": satellites}


def _satellite(slot: int) -> Record:
    return {"slot": slot or None, "satellite": satellite_name(slot)}


def _readable(fields: Record, without: str = "") -> Record:
    """With angles in degrees, and numbers as short as they were meant."""
    readable: Record = {}
    for name, value in fields.items():
        if "_rad" in name:
            readable[name.replace("_rad", "_deg")] = tidied(math.degrees(value))
        elif name != without:
            readable[name] = value if isinstance(value, list) else tidied(value)
    return readable
