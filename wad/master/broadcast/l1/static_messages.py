"""The messages that say the same all through a run, or depend on nothing but the time."""

import numpy as np

from wad.master.bounds.service_area import ServiceArea
from wad.master.broadcast.l1.mask import MASK_SIZE
from wad.master.broadcast.schedule import Slot
from wad.master.ionosphere.interface import GridPoints
from wad.master.settings import BroadcastSettings
from wad_core.arrays import Floats, Ints
from wad_core.gnss.time import DAY_S, WEEK_S
from wad_core.sbas.codec import encode, field
from wad_core.sbas.frames import Frames
from wad_core.sbas.geo import geo_ecef_m
from wad_core.sbas.indicators import DELTA_UDRE

_GRID_SLACK_S = 7  # other messages move a type 26 by up to 5 s, and it takes 1.12 s to arrive
# Type 10 (DO-229D A.4.5). Each interval ends just after the next message is due to be in, so only a user who
# missed that adds a step. `python -m tools.missed_messages` measures the steps that occur.
DEGRADATION = {
    # A long-term correction moves by at most 0.25 m on each axis, and two counts of 0.14 m in the clock.
    "c_ltc_v0_m": 0.72,  # √3 × 0.25 + 0.28
    "i_ltc_v0_s": 98,  # they repeat in 96 s, and take 1.12 s to arrive
    "c_ltc_lsb_m": 0.72,
    "c_ltc_v1_m_s": 0.001,  # a count of the rate on each axis
    "i_ltc_v1_s": 100,
    "c_er_m": 1.0,
    "c_iono_step_m": 1.0,  # its field ends at 1.023 m, so a step beyond this and the old GIVE is an alert
    "i_iono_s": 120 + _GRID_SLACK_S,
    "i_geo_s": 120,
}
GEO_TYPES = (9, 12, 17)
_PRN_MASK_BITS = 210
_IGP_MASK_BITS = 201
_NO_RANGING_URA = 15
_RANGING_OFF = 1
_UTC_NOT_PROVIDED = 7
_UNASSIGNED_PROVIDER = 15


def constant_frames(settings: BroadcastSettings, grid: GridPoints, area: ServiceArea) -> dict[Slot, Frames]:
    """Masks, degradation parameters, the service region and the null message."""
    # Type 7 has ai = 0, under which users form no range rate. So a new epoch's step cannot be extrapolated.
    frames = {
        (1, 0): encode(1, {"prn_mask": np.arange(_PRN_MASK_BITS) < MASK_SIZE}),
        (7, 0): encode(7, {"latency_s": 1}),
        (10, 0): encode(10, DEGRADATION),
        (63, 0): encode(63, {}),
    }
    bands = np.unique(grid.band).tolist()
    for band in bands:
        mask = np.isin(np.arange(1, _IGP_MASK_BITS + 1), grid.position[grid.band == band])
        frames[18, band] = encode(18, {"n_bands": len(bands), "band": band, "igp_mask": mask})
    if settings.delta_udre_type == 27 and area.box_deg is not None:
        frames[27, 0] = _service_region(*area.box_deg)
    return frames


def degradation_frame(grid_repeat_s: int) -> Frames:
    """Type 10 for a grid whose blocks are each sent once in this time."""
    return encode(10, DEGRADATION | {"i_iono_s": grid_repeat_s + _GRID_SLACK_S})


def network_longitude_deg(monitor_ecef_m: Floats) -> float:
    """The longitude of the monitors' centroid, which also suits a network that lies across 180°."""
    x_m, y_m, _ = monitor_ecef_m.mean(axis=0)
    return float(np.degrees(np.arctan2(y_m, x_m)))


def geo_frames(message_type: int, time_s: Ints, settings: BroadcastSettings) -> Frames:
    """Type 9, 12 or 17 for a GEO that stands still, and must not be used for ranging."""
    x_m, y_m, _ = geo_ecef_m(settings.geo_longitude_deg or 0.0)
    place_m = {"x_m": x_m, "y_m": y_m}
    if message_type == 12:
        week, second = np.divmod(time_s, WEEK_S)
        return encode(12, {"utc_id": _UTC_NOT_PROVIDED, "time_of_week_s": second, "week": week % 1024})
    t0_s = reference_time_s(time_s, message_type)
    if message_type == 9:
        return encode(9, {**place_m, "t0_s": t0_s, "ura": _NO_RANGING_URA})
    almanac = {**place_m, "prn": settings.geo_prn, "provider": _UNASSIGNED_PROVIDER, "status": _RANGING_OFF}
    return encode(17, {name: np.array([value, 0, 0]) for name, value in almanac.items()} | {"t0_s": t0_s})


def reference_time_s(time_s: Ints, message_type: int) -> Ints:
    """The last time of day, up to each of these times, that the type's t0 can name."""
    step_s = int(field(message_type, "t0_s", velocity_code=1).lsb)
    return time_s % DAY_S // step_s * step_s


def _service_region(south: int, north: int, west: int, east: int) -> Frames:
    spans = [(west, min(east, 180))] + [(-180, east - 360)] * (east > 180)
    regions = np.zeros((5, 5), np.int64)
    regions[: len(spans)] = [(north, first, south, last, 1) for first, last in spans]
    fields = dict(zip(("lat1_deg", "lon1_deg", "lat2_deg", "lon2_deg", "quadrangle"), regions.T, strict=True))
    return encode(27, {**fields, "n_regions": len(spans), "outside": len(DELTA_UDRE) - 1})
