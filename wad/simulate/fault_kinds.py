"""The kinds of fault. Their fields are the keys of a fault file; none keeps state."""

import math
import re
from dataclasses import dataclass, fields, replace
from datetime import datetime
from typing import Literal, TypeAlias

import numpy as np

from wad.simulate.constellation import with_radius
from wad.simulate.noise import Noise
from wad_core.arrays import Bools, Floats, Ints, concatenate, take
from wad_core.errors import InputError
from wad_core.formats.stations import Station, same_station, station_key
from wad_core.gnss.almanac import at_reference_time, mean_motion_rad_s
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.gnss.observations import Observations
from wad_core.gnss.orbits import line_of_sight, satellite_state
from wad_core.gnss.signals import C_M_S, N_GPS, WAVELENGTH_M
from wad_core.gnss.time import DAY_S, from_datetime
from wad_core.sbas.log import MessageLog

Band: TypeAlias = Literal["L1", "L2", "L5"]

_LARGEST = 1e7  # of any size, so that ranges stay ranges


def _on(bands: tuple[Band, ...]) -> Bools:
    return np.array([band in bands for band in ("L1", "L2", "L5")])


def _prn(satellite: int | str) -> int:
    """The number of a satellite named like "G07" or 7."""
    found = re.fullmatch(r"[Gg]?([0-9]{1,2})", str(satellite))
    if not (found and 1 <= int(found[1]) <= N_GPS):
        raise ValueError(f"satellite must be one of G01 to G{N_GPS}, not {satellite!r}")
    return int(found[1])


@dataclass(frozen=True, kw_only=True)
class Fault:
    """Something wrong from `start` (GPS time) for `duration_s`, or to the end; then all is as before."""

    start: datetime
    duration_s: float | None = None

    def __post_init__(self) -> None:
        if self.start.utcoffset():
            raise ValueError("start has a time zone, but must be GPS time")
        if self.duration_s is not None and self.duration_s <= 0:
            raise ValueError("duration_s must be above zero")
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, float) and not abs(value) <= _LARGEST:
                raise ValueError(f"{field.name} must be a number within ±{_LARGEST:g}")

    @property
    def start_s(self) -> float:
        return from_datetime(self.start.replace(tzinfo=None))

    @property
    def end_s(self) -> float:
        return self.start_s + (self.duration_s or math.inf)

    def active(self, time_s: Floats | Ints) -> Bools:
        """Whether the fault is present."""
        return (time_s >= self.start_s) & (time_s < self.end_s)

    def observed(self, station: Station, observations: Observations, sets: Ephemerides) -> Observations:
        """A station's observations under the fault."""
        return observations

    def broadcast(self, sets: Ephemerides) -> Ephemerides:
        """The ephemerides under the fault."""
        return sets

    def loses(self, log: MessageLog) -> Bools:
        """Which messages never arrive."""
        return np.zeros(len(log), dtype=bool)

    def clock_error_m(self, time_s: Floats) -> Floats:
        """By how much each satellite's clock lengthens codes and carriers, (epoch, satellite)."""
        return np.zeros((len(time_s), N_GPS))


@dataclass(frozen=True, kw_only=True)
class _OfSatellite(Fault):
    """The satellite is named like "G07" or 7."""

    satellite: int | str

    def __post_init__(self) -> None:
        super().__post_init__()
        _prn(self.satellite)

    @property
    def prn(self) -> int:
        return _prn(self.satellite)


@dataclass(frozen=True, kw_only=True)
class SatelliteFault(_OfSatellite):
    """A fault of one satellite."""

    @property
    def subject(self) -> str:
        return f"G{self.prn:02d}"

    def observed(self, station: Station, observations: Observations, sets: Ephemerides) -> Observations:
        error_m = self.clock_error_m(observations.time_s)[..., None]
        return replace(
            observations, code_m=observations.code_m + error_m, carrier_m=observations.carrier_m + error_m
        )

    def _while_active(self, time_s: Floats, error_m: Floats | float) -> Floats:
        table = np.zeros((len(time_s), N_GPS))
        table[:, self.prn - 1] = np.where(self.active(time_s), error_m, 0)
        return table


@dataclass(frozen=True, kw_only=True)
class ClockStep(SatelliteFault):
    """Every range to the satellite grows at once."""

    size_m: float

    def clock_error_m(self, time_s: Floats) -> Floats:
        return self._while_active(time_s, self.size_m)


@dataclass(frozen=True, kw_only=True)
class ClockRamp(SatelliteFault):
    """Every range to the satellite grows steadily."""

    rate_m_s: float

    def clock_error_m(self, time_s: Floats) -> Floats:
        return self._while_active(time_s, self.rate_m_s * (time_s - self.start_s))


@dataclass(frozen=True, kw_only=True)
class Divergence(SatelliteFault):
    """The code drifts away from the carrier."""

    rate_m_s: float
    bands: tuple[Band, ...] = ("L1",)

    def observed(self, station: Station, observations: Observations, sets: Ephemerides) -> Observations:
        drift_m = self._while_active(
            observations.time_s, self.rate_m_s * (observations.time_s - self.start_s)
        )
        return replace(observations, code_m=observations.code_m + drift_m[..., None] * _on(self.bands))

    def smoothed_error_m(self, time_s: Floats, smoothing_s: float) -> Floats:
        """What it adds to an L1 range that is smoothed over `smoothing_s`, (epoch, satellite)."""
        since_s = np.maximum(time_s - self.start_s, 0)
        lag_s = -smoothing_s * np.expm1(-since_s / smoothing_s) if smoothing_s else 0.0
        return self._while_active(time_s, ("L1" in self.bands) * self.rate_m_s * (since_s - lag_s))


@dataclass(frozen=True, kw_only=True)
class BadEphemeris(SatelliteFault):
    """A new data set that misplaces the satellite. It serves until the next one, or for `duration_s`.

    If no set is on air, the next one is spoilt. A cross-track error has its full size when the set goes on
    air, and turns with the orbit.
    """

    size_m: float
    direction: Literal["radial", "along_track", "cross_track"] = "along_track"

    def broadcast(self, sets: Ephemerides) -> Ephemerides:
        own, held = sets.prn == self.prn, sets.newest(np.array([self.start_s]))[0, self.prn - 1]
        later = own & self.active(sets.transmit_s)
        if self.duration_s is None:
            later &= (held == NONE) & (sets.transmit_s == sets.transmit_s[later].min(initial=np.inf))
        bad = take(sets, later)
        if held != NONE:
            bad = concatenate([self._reissued(sets, held), bad])
        if not len(bad):
            raise InputError(f"bad_ephemeris: {self.subject} has no data set to spoil. Choose another time.")
        return concatenate([take(sets, ~later), self._moved(bad)])

    def _reissued(self, sets: Ephemerides, row: int) -> Ephemerides:
        """The same orbit, as a new upload at the start."""
        recent = (sets.prn == self.prn) & (abs(sets.toe_s - self.start_s) < DAY_S)
        iode = np.setdiff1d(np.arange(256), sets.iode[recent])[-1:]
        extra = at_reference_time(take(sets, [row]), sets.toe_s[row] + 16)
        return replace(extra, iode=iode, iodc=iode, transmit_s=np.array([self.start_s]))

    def _moved(self, sets: Ephemerides) -> Ephemerides:
        turn_rad = self.size_m / sets.sqrt_a**2
        if self.direction == "radial":
            return with_radius(sets, self.size_m)
        if self.direction == "along_track":
            return replace(sets, omega_rad=sets.omega_rad + turn_rad)
        latitude = (
            sets.omega_rad + sets.m0_rad + mean_motion_rad_s(sets.sqrt_a) * (sets.transmit_s - sets.toe_s)
        )
        node_rad = -turn_rad * np.cos(latitude) / np.sin(sets.i0_rad)
        return replace(
            sets,
            i0_rad=sets.i0_rad + turn_rad * np.sin(latitude),
            omega0_rad=sets.omega0_rad + node_rad,
            omega_rad=sets.omega_rad - node_rad * np.cos(sets.i0_rad),
        )


@dataclass(frozen=True, kw_only=True)
class StationFault(Fault):
    """A fault of one station, monitor or user."""

    station: str

    def observed(self, station: Station, observations: Observations, sets: Ephemerides) -> Observations:
        time_s = observations.time_s
        if not same_station(station.id, self.station) or not self._touches(time_s).any():
            return observations
        return self._altered(station, observations, sets, self.active(time_s))

    def _touches(self, time_s: Floats) -> Bools:
        return self.active(time_s)

    def _altered(self, station: Station, old: Observations, sets: Ephemerides, active: Bools) -> Observations:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class ClockJump(StationFault):
    """The receiver's clock jumps ahead. Many receivers hide the jump from their carriers."""

    size_s: float = 1e-3
    carrier: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if abs(self.size_s) > 0.03:
            raise ValueError("size_s must be within ±0.03; a millisecond is 0.001")

    def _altered(self, station: Station, old: Observations, sets: Ephemerides, active: Bools) -> Observations:
        if station.marker_ecef_m is None:
            raise InputError(f"a clock jump at {station.id} needs its position. Give it in the station list.")
        # The same time tag now stands for an earlier instant, when the satellites were elsewhere.
        now_m, earlier_m = (_ranges_m(sets, old.time_s, station.marker_ecef_m, s) for s in (0.0, self.size_s))
        moved_m = (active[:, None] * np.nan_to_num(earlier_m - now_m))[..., None]
        jump_m = C_M_S * self.size_s * active[:, None, None]
        return replace(
            old,
            code_m=old.code_m + moved_m + jump_m,
            carrier_m=old.carrier_m + moved_m + self.carrier * jump_m,
        )


@dataclass(frozen=True, kw_only=True)
class Outliers(StationFault):
    """A share of the codes is too long or too short."""

    size_m: float
    share: float = 0.1
    bands: tuple[Band, ...] = ("L1", "L2", "L5")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.share <= 1:
            raise ValueError("share must be above 0 and at most 1")

    def _altered(self, station: Station, old: Observations, sets: Ephemerides, active: Bools) -> Observations:
        place = np.round(old.time_s)[:, None, None], np.arange(3 * N_GPS).reshape(N_GPS, 3)
        draw = Noise("outliers", station_key(self.station)).between((-1, 1), *place)
        hit = (abs(draw) < self.share) & active[:, None, None] & _on(self.bands)
        return replace(old, code_m=old.code_m + hit * np.sign(draw) * self.size_m)


@dataclass(frozen=True, kw_only=True)
class BiasChange(StationFault):
    """The receiver's code delay changes on some bands, as after a change of cable or firmware."""

    size_m: float
    bands: tuple[Band, ...] = ("L2",)

    def _altered(self, station: Station, old: Observations, sets: Ephemerides, active: Bools) -> Observations:
        return replace(old, code_m=old.code_m + self.size_m * active[:, None, None] * _on(self.bands))


@dataclass(frozen=True, kw_only=True)
class Outage(StationFault):
    """The station sends nothing."""

    def _altered(self, station: Station, old: Observations, sets: Ephemerides, active: Bools) -> Observations:
        return take(old, ~active)


@dataclass(frozen=True, kw_only=True)
class WrongCoordinates(StationFault):
    """The antenna is believed to be this far from where it is."""

    east_m: float = 0.0
    north_m: float = 0.0
    up_m: float = 0.0

    def _altered(self, station: Station, old: Observations, sets: Ephemerides, active: Bools) -> Observations:
        offset_enu_m = active[:, None] * np.array([self.east_m, self.north_m, self.up_m])
        return replace(old, antenna_enu_m=old.antenna_enu_m + offset_enu_m)


@dataclass(frozen=True, kw_only=True)
class WrongTimeTags(StationFault):
    """The time tags are ahead of GPS time, as by a wrong count of leap seconds or a time zone."""

    size_s: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if abs(self.size_s) > 7200:
            raise ValueError("size_s must be within ±7200, as far as an ephemeris reaches")

    def _altered(self, station: Station, old: Observations, sets: Ephemerides, active: Bools) -> Observations:
        assert station.marker_ecef_m is not None
        tagged_m = _ranges_m(sets, old.time_s, station.marker_ecef_m, 0.0)
        measured_m = _ranges_m(sets, old.time_s, station.marker_ecef_m, self.size_s)
        moved_m = (active[:, None] * np.nan_to_num(measured_m - tagged_m))[..., None]
        return replace(old, code_m=old.code_m + moved_m, carrier_m=old.carrier_m + moved_m)


@dataclass(frozen=True, kw_only=True)
class ReversedCarrier(StationFault):
    """The carriers have the opposite sign to RINEX's, as some converters write them."""

    bands: tuple[Band, ...] = ("L1", "L2", "L5")

    def _altered(self, station: Station, old: Observations, sets: Ephemerides, active: Bools) -> Observations:
        reversed_ = active[:, None, None] & _on(self.bands)
        return replace(old, carrier_m=np.where(reversed_, -old.carrier_m, old.carrier_m))


@dataclass(frozen=True, kw_only=True)
class TrackingFault(_OfSatellite, StationFault):
    """A fault of one receiver on one satellite."""

    bands: tuple[Band, ...] = ("L1",)


@dataclass(frozen=True, kw_only=True)
class WrongRange(TrackingFault):
    """One satellite's code is too long, as after a false lock or a wrong count of milliseconds."""

    size_m: float

    def _altered(self, station: Station, old: Observations, sets: Ephemerides, active: Bools) -> Observations:
        wrong = np.zeros(old.code_m.shape, dtype=bool)
        wrong[active, self.prn - 1] = _on(self.bands)
        return replace(old, code_m=old.code_m + wrong * self.size_m)


@dataclass(frozen=True, kw_only=True)
class LoneCode(TrackingFault):
    """A lost satellite returns briefly, with a poor code on `bands` and no carrier.

    It is absent for `gap_s` before and after. The default duration holds one epoch of 30 s data.
    """

    size_m: float
    duration_s: float | None = 30.0
    gap_s: float = 300.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.gap_s < 0:
            raise ValueError("gap_s must not be negative")

    def _touches(self, time_s: Floats) -> Bools:
        return (time_s >= self.start_s - self.gap_s) & (time_s < self.end_s + self.gap_s)

    def _altered(self, station: Station, old: Observations, sets: Ephemerides, active: Bools) -> Observations:
        lost = np.zeros(old.code_m.shape, dtype=bool)
        lost[self._touches(old.time_s), self.prn - 1] = True
        returned = lost & active[:, None, None] & _on(self.bands)
        absent = lost & ~returned
        return replace(
            old,
            code_m=np.where(absent, np.nan, old.code_m + self.size_m * returned),
            carrier_m=np.where(lost, np.nan, old.carrier_m),
            lost_lock=old.lost_lock & ~lost,
            snr_dbhz=np.where(absent, np.float32(np.nan), old.snr_dbhz),
        )


@dataclass(frozen=True, kw_only=True)
class SmoothedSlip(TrackingFault):
    """An unflagged cycle slip in a receiver that smooths its code with the carrier.

    The code is `size_m` off for `hold_s`, and then recovers with the time constant `decay_s`. The carrier
    stays `slip_m` off, in whole cycles. By default both jump alike, so that code minus carrier shows no step.
    """

    size_m: float
    slip_m: float | None = None
    hold_s: float = 120.0
    decay_s: float = 100.0  # leaves 5 % after five minutes

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.hold_s < 0 or self.decay_s <= 0:
            raise ValueError("hold_s must not be negative, and decay_s must be above zero")

    def _altered(self, station: Station, old: Observations, sets: Ephemerides, active: Bools) -> Observations:
        slipped = np.zeros(old.code_m.shape, dtype=bool)
        slipped[active, self.prn - 1] = _on(self.bands)
        recovering_s = np.maximum(old.time_s - self.start_s - self.hold_s, 0)
        code_error_m = self.size_m * np.exp(-recovering_s / self.decay_s)
        slip_m = self.size_m if self.slip_m is None else self.slip_m
        cycles = np.round(slip_m / np.array(WAVELENGTH_M))
        return replace(
            old,
            code_m=old.code_m + slipped * code_error_m[:, None, None],
            carrier_m=old.carrier_m + slipped * cycles * WAVELENGTH_M,
        )


@dataclass(frozen=True, kw_only=True)
class LostMessages(Fault):
    """A share of the messages, of all types or of some, never reaches the users."""

    share: float = 1.0
    types: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.share <= 1:
            raise ValueError("share must be above 0 and at most 1")

    def loses(self, log: MessageLog) -> Bools:
        lost = self.active(log.time_s) & (Noise("lost").uniform(log.time_s) < self.share)
        return lost & np.isin(log.types, self.types) if self.types else lost


KINDS: dict[str, type[Fault]] = {
    "clock_step": ClockStep,
    "clock_ramp": ClockRamp,
    "bad_ephemeris": BadEphemeris,
    "divergence": Divergence,
    "clock_jump": ClockJump,
    "outliers": Outliers,
    "bias_change": BiasChange,
    "outage": Outage,
    "wrong_coordinates": WrongCoordinates,
    "lost_messages": LostMessages,
    "lone_code": LoneCode,
    "smoothed_slip": SmoothedSlip,
    "wrong_range": WrongRange,
    "wrong_time_tags": WrongTimeTags,
    "reversed_carrier": ReversedCarrier,
}


def _ranges_m(sets: Ephemerides, time_s: Floats, ecef_m: Floats, before_s: float) -> Floats:
    sat_ecef_m, _ = satellite_state(sets, sets.newest(time_s), time_s[:, None], before_s)
    return line_of_sight(sat_ecef_m, ecef_m)[0]
