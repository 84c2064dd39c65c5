"""Messages as plain records in physical units, with slots and grid positions resolved through their masks."""

from collections.abc import Iterator

from wad_core.arrays import Bools
from wad_core.sbas import covariance, indicators
from wad_core.sbas.codec import decode
from wad_core.sbas.frames import has_data
from wad_core.sbas.grid import BANDS, POINT_LAT_DEG, POINT_LON_DEG
from wad_core.sbas.indicators import BLOCK_POINTS, BLOCK_SLOTS
from wad_core.sbas.layouts import LAYOUTS, type_name
from wad_core.sbas.log import MessageLog
from wad_user.stream.records import FORMAT_VERSION, Record, described, finite, picked, tidied, transposed

__all__ = ["FORMAT_VERSION", "Record", "describe"]

_MASK_TYPES = (1, 18)
_REGION = ("lat1_deg", "lon1_deg", "lat2_deg", "lon2_deg", "quadrangle")


def describe(log: MessageLog, wanted: Bools) -> Iterator[Record]:
    """A record for each wanted message. Until a mask is heard, the first of its issue stands in."""
    return described(log, wanted, _MASK_TYPES, _fields, _Geo, type_name)


def _fields(message_type: int, log: MessageLog) -> Iterator[Record]:
    if message_type not in LAYOUTS:
        yield from ({"frame_hex": frame.tobytes().hex().upper()} for frame in log.frames)
        return
    columns = {name: column.tolist() for name, column in decode(message_type, log.frames).items()}
    for row, filled in enumerate(has_data(log.frames)):
        yield {name: column[row] for name, column in columns.items()} if message_type or filled else {}


def _place(point: int | None) -> Record:
    if point is None:
        return {"lat_deg": None, "lon_deg": None}
    return {"lat_deg": int(POINT_LAT_DEG[point]), "lon_deg": int(POINT_LON_DEG[point])}


_UDREIS = [{"udrei": index, "udre_m": finite(bound_m)} for index, bound_m in enumerate(indicators.UDRE_M)]


class _Geo:
    """Turns one GEO's fields into records, remembering its masks."""

    def __init__(self) -> None:
        self._prns: dict[int, list[int]] = {}  # by IODP
        self._points: dict[tuple[int, int], list[int]] = {}  # by band and IODI
        self._iodp = 0  # of the latest mask, for type 6, which names none

    def record(self, message_type: int, fields: Record) -> Record:
        match message_type:
            case 0 | 2 | 3 | 4 | 5 if fields:
                return self._fast(fields, max(message_type - 2, 0))
            case 1:
                self._iodp = fields["iodp"]
                self._prns[self._iodp] = [bit + 1 for bit, on in enumerate(fields["prn_mask"]) if on]
                return {"iodp": self._iodp, "prns": self._prns[self._iodp]}
            case 6:
                entries = [_UDREIS[udrei] for udrei in fields["udrei"]]
                return picked(fields, "iodf") | self._by_slot(self._iodp, 1, entries)
            case 7:
                factors_m_s2 = indicators.FAST_DEGRADATION_M_S2.tolist()
                entries = [{"ai": ai, "a_m_s2": factors_m_s2[ai]} for ai in fields["ai"]]
                return picked(fields, "iodp", "latency_s") | self._by_slot(fields["iodp"], 1, entries)
            case 9 | 10:
                return {name: tidied(value) for name, value in fields.items()}
            case 12:
                return fields | {"glonass_offset": "".join(map(str, fields["glonass_offset"]))}
            case 17:
                geos = transposed(fields, *(name for name in fields if name != "t0_s"))
                return {"t0_s": fields["t0_s"], "geos": [geo for geo in geos if geo["prn"]]}
            case 18:
                return self._grid_mask(fields)
            case 24:
                return self._fast(fields, fields["block"]) | self._long_term(fields)
            case 25:
                return self._long_term(fields)
            case 26:
                return self._grid_delays(fields)
            case 27:
                return _service(fields)
            case 28:
                return self._covariances(fields)
        return fields

    def _satellite(self, iodp: int, slot: int) -> Record:
        prns = self._prns.get(iodp, [])
        return {"slot": slot, "prn": prns[slot - 1] if slot <= len(prns) else None}

    def _by_slot(self, iodp: int, first: int, entries: list[Record]) -> Record:
        last = len(self._prns[iodp]) if iodp in self._prns else indicators.SLOTS
        slots = zip(range(first, last + 1), entries, strict=False)
        return {"satellites": [self._satellite(iodp, slot) | entry for slot, entry in slots]}

    def _fast(self, fields: Record, block: int) -> Record:
        entries = [{"fast_m": m} | _UDREIS[i] for m, i in zip(fields["fast_m"], fields["udrei"], strict=True)]
        satellites = self._by_slot(fields["iodp"], block * BLOCK_SLOTS + 1, entries)
        return picked(fields, "iodp", "iodf") | {"block": block} | satellites

    def _long_term(self, fields: Record) -> Record:
        corrections = []
        names = "slot", "iode", "delta_ecef_m", "delta_af0_s"
        rates = "delta_rate_m_s", "delta_af1_s_s", "t0_s"
        for half in transposed(fields, "velocity_code", "long_term_iodp", *names, *rates):
            iodp = half["long_term_iodp"]
            code = half["velocity_code"]
            common = {"iodp": iodp, "velocity_code": code} | (picked(half, *rates) if code else {})
            entries = (entry for entry in transposed(half, *names) if entry["slot"])
            corrections += [self._satellite(iodp, entry["slot"]) | entry | common for entry in entries]
        return {"long_term": corrections}

    def _covariances(self, fields: Record) -> Record:
        satellites = []
        for entry in transposed(fields, "slot", "scale_exponent", "diagonal", "upper"):
            if entry["slot"]:
                factor = covariance.factor(entry["scale_exponent"], entry["diagonal"], entry["upper"])
                satellite = self._satellite(fields["iodp"], entry["slot"])
                satellites.append(satellite | entry | {"factor": factor.tolist()})
        return {"iodp": fields["iodp"], "satellites": satellites}

    def _grid_mask(self, fields: Record) -> Record:
        band = BANDS[fields["band"]].tolist() if fields["band"] < len(BANDS) else []
        points = [point for point, on in zip(band, fields["igp_mask"], strict=False) if on]
        self._points[fields["band"], fields["iodi"]] = points
        return picked(fields, "n_bands", "band", "iodi") | {"points": [_place(point) for point in points]}

    def _grid_delays(self, fields: Record) -> Record:
        mask = self._points.get((fields["band"], fields["iodi"]))
        points = [None] * BLOCK_POINTS if mask is None else mask[fields["block"] * BLOCK_POINTS :]
        entries = [
            _place(point)
            | {
                "delay_m": delay_m if delay_m < indicators.DELAY_DONT_USE_M else None,
                "givei": givei,
                "give_m": finite(indicators.GIVE_M[givei]),
            }
            for point, delay_m, givei in zip(points, fields["delay_m"], fields["givei"], strict=False)
        ]
        return picked(fields, "band", "block", "iodi") | {"points": entries}


def _service(fields: Record) -> Record:
    return {
        "iods": fields["iods"],
        "number": fields["message"] + 1,
        "n_messages": fields["last_message"] + 1,
        "priority": fields["priority"],
        "delta_udre_inside": float(indicators.DELTA_UDRE[fields["inside"]]),
        "delta_udre_outside": float(indicators.DELTA_UDRE[fields["outside"]]),
        "regions": transposed(fields, *_REGION)[: fields["n_regions"]],
    }
