"""What a user holds at a given time: the records that the message store answers with."""

from dataclasses import dataclass
from typing import NamedTuple

from wad_core.arrays import Bools, Floats, Ints
from wad_user.store.service_regions import ServiceRegions


class Missed(NamedTuple):
    """How many of the latest messages about each satellite a user has missed, by kind."""

    fast: int = 0
    long_term: int = 0
    covariance: int = 0


@dataclass(frozen=True)
class HeldSatellites:
    """Arrays are (epoch, satellite) unless noted. A correction that is not in force is NaN."""

    reason: Ints  # USED if the messages allow the satellite
    udrei: Ints  # "not monitored" if none is in force
    sigma_udre_m: Floats
    fast_m: Floats
    range_rate_m: Floats  # the range rate times the age of the fast correction; 0 without one
    iode: Ints  # -1 without a long-term correction
    ephemeris_row: Ints  # of the set with that IODE, if ephemerides were given; else NONE
    delta_ecef_m: Floats  # (epoch, satellite, 3)
    delta_clock_m: Floats
    eps_fast_m: Floats
    eps_range_rate_m: Floats
    eps_long_term_m: Floats
    eps_en_route_m: Floats
    root_sum_square: Bools  # (epoch, 1): how the degradation terms combine
    covariance_factor: Floats  # (epoch, satellite, 4, 4): R of type 28, or one that gives δUDRE = 1
    eps_covariance: Floats
    service: Ints  # (epoch, 1): which of `services` holds
    services: tuple[ServiceRegions, ...]


@dataclass(frozen=True)
class HeldGrid:
    """Arrays are (epoch, grid point)."""

    delay_m: Floats  # NaN if none is in force; DELAY_DONT_USE_M for "don't use"
    givei: Ints  # "not monitored" if none is in force
    var_m2: Floats  # with degradation; infinite if not monitored, or without a type 10 in force
