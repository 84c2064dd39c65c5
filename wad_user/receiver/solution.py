"""What the receiver reports."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from wad_core.arrays import Bools, Floats, Ints, concatenate
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.sbas.indicators import UDREI_NOT_MONITORED
from wad_user.reasons import Reason

_ABSENT = {"prn": 0, "reason": Reason.NOT_TRACKED, "iode": -1, "udrei": UDREI_NOT_MONITORED}


@dataclass(frozen=True)
class SatelliteTerms:
    """Every correction and sigma, (epoch, satellite); also of satellites left out, as far as known."""

    reason: Ints
    prn: Ints
    los_enu: Floats  # (epoch, satellite, 3)
    elevation_rad: Floats
    azimuth_rad: Floats
    range_m: Floats  # the smoothed pseudorange
    smoothed_s: Floats  # since the smoothing restarted
    iode: Ints  # -1 without a long-term correction
    udrei: Ints
    fast_m: Floats  # this and the next two are added to the range
    range_rate_m: Floats
    long_term_m: Floats
    iono_m: Floats  # this and the next are subtracted
    tropo_m: Floats
    sigma_udre_m: Floats
    delta_udre: Floats
    eps_fast_m: Floats
    eps_range_rate_m: Floats
    eps_long_term_m: Floats
    eps_en_route_m: Floats
    sigma_flt_m: Floats
    sigma_uire_m: Floats
    sigma_tropo_m: Floats
    sigma_air_m: Floats
    sigma_m: Floats  # the last four together
    pierce_lat_rad: Floats
    pierce_lon_rad: Floats
    obliquity: Floats
    residual_m: Floats  # corrected minus predicted range, at the solved position and clock
    up_gain: Floats  # metres of height per metre of this range

    def by_prn(self, sat: Ints, satellites: SatelliteAxis = GPS) -> "SatelliteTerms":
        """These terms of the satellites `sat` (epoch, any), spread over the whole axis."""
        count = len(satellites)
        present = np.flatnonzero(self.reason != Reason.NOT_TRACKED)
        target = present // sat.shape[1] * count + sat.ravel()[present]
        spread = {}
        for field in fields(self):
            values = getattr(self, field.name)
            tail = values.shape[2:]
            full = np.full((len(sat) * count, *tail), _ABSENT.get(field.name, np.nan), values.dtype)
            full[target] = values.reshape(-1, *tail)[present]
            spread[field.name] = full.reshape(len(sat), count, *tail)
        spread["prn"][:] = [int(name[1:]) for name in satellites.names]
        return SatelliteTerms(**spread)


@dataclass(frozen=True)
class Solution:
    """Arrays are (epoch,). Without a solution the position is NaN and the protection levels are infinite."""

    time_s: Floats
    ecef_m: Floats  # (epoch, 3), of the antenna
    clock_m: Floats
    hpl_m: Floats
    vpl_m: Floats
    vpl_iono_m: Floats  # the VPL that σ_UIRE alone would give under the same weights
    n_sat: Ints  # usable satellites, even if too few
    reason: Ints  # USED, or what kept most satellites out
    standalone_ecef_m: Floats  # (epoch, 3): plain GPS from the same ranges
    standalone_n_sat: Ints
    satellites: SatelliteTerms
    # (epoch, satellite): in use, but the levels allow for any error of its range. None if nothing was tested.
    suspect: Bools | None = None

    def __len__(self) -> int:
        return len(self.time_s)

    def without(self, failed: Bools, reason: Reason) -> "Solution":
        """With no solution at some epochs."""
        return replace(
            self,
            ecef_m=np.where(failed[:, None], np.nan, self.ecef_m),
            clock_m=np.where(failed, np.nan, self.clock_m),
            reason=np.where(failed, reason, self.reason),
            hpl_m=np.where(failed, np.inf, self.hpl_m),
            vpl_m=np.where(failed, np.inf, self.vpl_m),
            vpl_iono_m=np.where(failed, np.inf, self.vpl_iono_m),
        )

    @staticmethod
    def joined(parts: Sequence["Solution"]) -> "Solution":
        """Successive stretches as one."""
        return replace(concatenate(parts), satellites=concatenate([part.satellites for part in parts]))
