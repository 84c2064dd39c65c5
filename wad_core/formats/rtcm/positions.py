"""A station's own statement of where it is: types 1005 and 1006."""

from dataclasses import dataclass

from wad_core.formats.rtcm.fields import BitReader, BitWriter
from wad_core.formats.rtcm.frames import type_of
from wad_core.formats.rtcm.layouts import POSITIONS


@dataclass(frozen=True)
class StationPosition:
    """The frame is not stated, and a national one is up to 2 m from ITRF: use it only as a check."""

    antenna_ecef_m: tuple[float, float, float]  # the antenna reference point, not the marker
    height_m: float | None = None  # of that point above the marker; type 1005 does not say
    virtual: bool = False  # the observations are computed, and of no use for monitoring


def read_position(payload: bytes) -> StationPosition:
    """That of either type."""
    values = BitReader(payload).record(POSITIONS[type_of(payload)])
    ecef_m = values["x_m"], values["y_m"], values["z_m"]
    return StationPosition(ecef_m, values.get("height_m"), bool(values["virtual"]))


def write_position(position: StationPosition, station: int) -> bytes:
    """The payload of type 1006 or, without a height, of 1005."""
    message = 1005 if position.height_m is None else 1006
    values = dict(zip(("x_m", "y_m", "z_m"), position.antenna_ecef_m, strict=True))
    values |= {"type": message, "station": station, "gps": 1, "virtual": position.virtual}
    writer = BitWriter()
    writer.record(POSITIONS[message], values | {"height_m": position.height_m or 0.0})
    return writer.payload()
