"""The monitors' lines of sight, and the ranges that the broadcast ephemerides predict along them."""

from dataclasses import dataclass

import numpy as np

from wad.master.ionosphere.interface import PiercePoints
from wad_core.arrays import Floats, Ints
from wad_core.gnss import troposphere
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.frames import ecef_to_geodetic, elevation, enu_axes
from wad_core.gnss.observations import NetworkBlock
from wad_core.gnss.orbits import line_of_sight, state_at_transmission
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.gnss.signals import C_M_S
from wad_core.sbas.grid import pierce_point

_LOWEST_RAD = np.radians(2.0)  # the troposphere model ends here


class Sites:
    """Where the monitors are. Arrays are (station, ...)."""

    def __init__(self, ecef_m: Floats) -> None:
        self.ecef_m = ecef_m
        self.lat_rad, self.lon_rad, self.height_m = ecef_to_geodetic(ecef_m)
        self.axes = enu_axes(self.lat_rad, self.lon_rad)

    def __len__(self) -> int:
        return len(self.ecef_m)

    def to_enu(self, los_ecef: Floats) -> Floats:
        """Vectors (epoch, station, satellite, 3) in each station's own axes."""
        return los_ecef @ self.axes.swapaxes(-1, -2)

    def pierce_points(
        self,
        los_enu: Floats,
        delay_m: Floats,
        var_m2: Floats,
        receiver_var_m2: Floats,
        arc: Ints,
        satellites: SatelliteAxis = GPS,
    ) -> PiercePoints:
        """One epoch's slant delays (station, satellite), where they are not NaN, as vertical ones."""
        used = np.isfinite(delay_m)
        station, sat = np.nonzero(used)
        los_enu = los_enu[used]
        lat_rad, lon_rad, obliquity = pierce_point(self.lat_rad[station], self.lon_rad[station], los_enu)
        return PiercePoints(
            lat_rad=lat_rad,
            lon_rad=lon_rad,
            station=station,
            prn=satellites.prns[sat],
            elevation_rad=elevation(los_enu),
            var_m2=var_m2[used] / obliquity**2,
            delay_m=delay_m[used] / obliquity,
            bias_var_m2=receiver_var_m2[station] / obliquity**2,
            arc=arc[used],
        )


@dataclass(frozen=True)
class Geometry:
    """Arrays are (epoch, station, satellite). NaN without a code or an ephemeris."""

    los_ecef: Floats
    los_enu: Floats
    elevation_rad: Floats  # NaN below 2°, as are the next two
    mapping: Floats  # of the troposphere
    predicted_m: Floats  # L1 range, less the station's clock and the ionosphere


def monitor_geometry(sites: Sites, block: NetworkBlock, ephemerides: Ephemerides, row: Ints) -> Geometry:
    """The geometry of a block, with the ephemeris `row` (epoch, satellite)."""
    tag_s = (block.time_s[:, None] + block.tag_offset_s)[..., None]
    sat_ecef_m, clock_s = state_at_transmission(ephemerides, row[:, None], tag_s, block.code_m[..., 0])
    range_m, los_ecef = line_of_sight(sat_ecef_m, block.antenna_ecef_m[:, :, None])
    los_enu = sites.to_enu(los_ecef)
    elevation_rad = elevation(los_enu)
    elevation_rad[elevation_rad < _LOWEST_RAD] = np.nan

    # The range, less the satellite's clock, plus the standard's troposphere (DO-229).
    mapping = troposphere.mapping(elevation_rad)
    zenith_m = troposphere.zenith_delay_m(sites.lat_rad, sites.height_m, block.time_s[:, None])
    predicted_m = range_m - C_M_S * clock_s + zenith_m[..., None] * mapping
    return Geometry(los_ecef, los_enu, elevation_rad, mapping, predicted_m)
