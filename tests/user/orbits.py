"""Ephemerides of circular orbits, on which a satellite's place can be worked by hand."""

from dataclasses import fields

import numpy as np

from wad_core.gnss.ephemerides import Ephemerides

RADIUS_M = 26_560e3
EARTH_RATE_RAD_S = 7.2921151467e-5  # IS-GPS-200, Table 20-IV
WEEK_S = 604_800


def circular_orbit(prn, time_s, lat_deg=0.0, lon_deg=0.0, **others):
    """One data set of a polar orbit, northbound over that place at `time_s`; on air an hour before."""
    values = {field.name: 0.0 for field in fields(Ephemerides) if field.name != "klobuchar"}
    values |= {"prn": prn, "iode": 7, "iodc": 7, "health": 0, "ura_m": 2.0}
    values |= {"transmit_s": time_s - 3600.0, "toc_s": float(time_s), "toe_s": float(time_s)}
    values |= {"fit_s": 14_400.0, "sqrt_a": np.sqrt(RADIUS_M), "i0_rad": np.pi / 2}
    values["m0_rad"] = np.radians(lat_deg)
    values["omega0_rad"] = np.radians(lon_deg) + EARTH_RATE_RAD_S * (time_s % WEEK_S)
    return Ephemerides(**{name: np.array([value]) for name, value in (values | others).items()})
