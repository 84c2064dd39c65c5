"""GPS LNAV ephemerides as arrays, and which one a receiver holds at a given time."""

from dataclasses import dataclass

import numpy as np

from wad_core.arrays import Bools, Floats, Ints
from wad_core.descriptions import counted, spanned
from wad_core.gnss.signals import N_GPS

NONE = -1  # row number that stands for "no ephemeris"
_FIT_SLACK_S = 60.0  # a set goes on air up to a frame before its fit interval opens


@dataclass(frozen=True)
class Ephemerides:
    """One row per data set (IS-GPS-200, 20.3.3.3 and 20.3.3.4). Times are GPS seconds since 1980."""

    prn: Ints
    iode: Ints
    iodc: Ints
    health: Ints
    transmit_s: Floats
    toc_s: Floats
    toe_s: Floats
    fit_s: Floats
    ura_m: Floats
    tgd_s: Floats
    af0_s: Floats
    af1_s_s: Floats
    af2_s_s2: Floats
    sqrt_a: Floats
    eccentricity: Floats
    m0_rad: Floats
    delta_n_rad_s: Floats
    omega_rad: Floats
    omega0_rad: Floats
    omega_dot_rad_s: Floats
    i0_rad: Floats
    i_dot_rad_s: Floats
    cuc_rad: Floats
    cus_rad: Floats
    crc_m: Floats
    crs_m: Floats
    cic_rad: Floats
    cis_rad: Floats
    klobuchar: tuple[float, ...] | None = None  # alpha 0-3, then beta 0-3

    def __len__(self) -> int:
        return len(self.prn)

    def __repr__(self) -> str:
        satellites = counted(len(np.unique(self.prn)), "satellite")
        return f"<Ephemerides: {counted(len(self), 'data set')} of {satellites}{spanned(self.toe_s)}>"

    def fits(self, rows: Ints, time_s: Floats) -> Bools:
        """Whether each row exists and the time is within its fit interval."""
        within = np.abs(time_s - self.toe_s[rows]) <= self.fit_s[rows] / 2 + _FIT_SLACK_S
        return np.asarray((rows != NONE) & within)

    def newest(self, time_s: Floats) -> Ints:
        """Row of the set last transmitted by each time, (epoch, satellite); NONE if absent or out of fit."""
        return self._last_transmitted(time_s, self.prn - 1, np.arange(N_GPS))

    def with_iode(self, time_s: Floats, iode: Ints) -> Ints:
        """As `newest`, among the sets with the given IODE, (epoch, satellite); a negative one has none."""
        wanted = np.where(iode >= 0, np.arange(N_GPS) * 256 + iode, -1)
        return self._last_transmitted(time_s, (self.prn - 1) * 256 + self.iode % 256, wanted)

    def _last_transmitted(self, time_s: Floats, group: Ints, wanted: Ints) -> Ints:
        if not len(self):
            return np.full((len(time_s), N_GPS), NONE)
        # One sorted key, group then whole second, answers every satellite in a single search.
        key = (group << 33) + np.ceil(self.transmit_s).astype(np.int64)
        order = np.lexsort((self.toe_s, key))
        asked = (wanted << 33) + np.floor(time_s).astype(np.int64)[:, None]
        place = np.searchsorted(key[order], asked, side="right") - 1
        rows = order[place]
        found = (place >= 0) & (group[rows] == wanted) & self.fits(rows, time_s[:, None])
        return np.where(found, rows, NONE)
