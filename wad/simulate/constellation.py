"""Thirty-one GPS satellites: true orbits and clocks, and the imperfect data sets that they broadcast."""

from dataclasses import replace

import numpy as np

from wad.simulate.noise import Noise
from wad.simulate.scenario import Satellites
from wad_core.arrays import Floats, Ints, take
from wad_core.gnss.almanac import at_reference_time, from_elements, mean_motion_rad_s
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.gnss.orbits import satellite_state
from wad_core.gnss.signals import C_M_S, GAMMA, L1, L5, N_GPS
from wad_core.gnss.time import DAY_S

SET_PERIOD_S = 7200
_PRN = np.delete(np.arange(1, N_GPS + 1), 3)  # PRN 4 is absent, so that a gap in the list is exercised
_RADIUS_M = 26_560_300.0  # the ground tracks repeat every day
_CLOCK_LSB_S, _DRIFT_LSB_S_S = 2.0**-31, 2.0**-43  # IS-GPS-200, Table 20-I


class SimulatedConstellation:
    """The orbits depend on the date alone; the clocks, biases and broadcast errors on the seed too."""

    def __init__(self, settings: Satellites, noise: Noise, start_s: float) -> None:
        self._settings, self._noise = settings, noise
        self._true = replace(
            at_reference_time(_orbits(), start_s // DAY_S * DAY_S),
            af0_s=noise("clock").between((-4e-4, 4e-4), _PRN),
            af1_s_s=noise("drift").between((-6e-12, 6e-12), _PRN),
            tgd_s=settings.group_delay_m / C_M_S * noise("tgd").normal(_PRN),
        )
        self._row = np.full(N_GPS, NONE)
        self._row[_PRN - 1] = np.arange(len(_PRN))
        every = np.arange(1, N_GPS + 1)
        low_m, high_m = settings.clock_walk_m
        self._walk_m = (low_m + (high_m - low_m) * noise("quality").uniform(every) ** 2) / np.sqrt(DAY_S)
        self._ca_bias_m = settings.ca_bias_m * noise("ca").normal(every)
        self.code_bias_m = np.full((N_GPS, 3), np.nan)  # against the ionosphere-free P(Y) clock
        self.code_bias_m[_PRN - 1] = C_M_S * self._true.tgd_s[:, None] * GAMMA
        self.code_bias_m[:, L1] += self._ca_bias_m
        self.code_bias_m[:, L5] += settings.l5_bias_m * noise("l5").normal(every)

    def positions(self, time_s: Floats) -> Floats:
        """True ECEF positions, (epoch, satellite, 3)."""
        return satellite_state(self._true, self._row, time_s[:, None])[0]

    def state(self, time_s: Floats, before_s: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The true `satellite_state` for L1 C/A, (epoch, satellite); NaN where `before_s` is."""
        ecef_m, clock_s = satellite_state(self._true, self._row, time_s[:, None], before_s)
        return ecef_m, clock_s + (self._clock_walk_m(time_s) - self._ca_bias_m) / C_M_S

    def broadcast(self, start_s: float, end_s: float) -> Ephemerides:
        """Every data set on air between two times: a new one every two hours, and after each daily upload."""
        row, transmit_s, upload_s = self._schedule(start_s, end_s)
        toe_s = (transmit_s // SET_PERIOD_S + 1) * SET_PERIOD_S
        toe_s -= 16 * (transmit_s == upload_s)  # the first set of an upload is marked by an odd time
        sets = at_reference_time(take(self._true, row), toe_s)
        iode = (transmit_s // SET_PERIOD_S + 41 * (upload_s // DAY_S) + 7 * sets.prn).astype(np.int64) % 128
        sets = replace(
            sets,
            iode=iode,
            iodc=iode,
            transmit_s=transmit_s,
            fit_s=np.full(len(row), 2.0 * SET_PERIOD_S),
            ura_m=np.full(len(row), 2.0),
        )
        return self._with_clock_errors(self._with_orbit_errors(sets, upload_s), upload_s)

    def _clock_walk_m(self, time_s: Floats) -> Floats:
        return np.asarray(self._walk_m * self._noise("walk").walk(time_s, N_GPS))

    def _schedule(self, start_s: float, end_s: float) -> tuple[Ints, Floats, Floats]:
        """Per set, in order of time: its satellite's row, when it goes on air, and its upload's time."""
        slots_s = SET_PERIOD_S * np.arange(start_s // SET_PERIOD_S, end_s // SET_PERIOD_S + 1)
        days = np.arange(start_s // DAY_S - 1, end_s // DAY_S + 1)
        slot = self._noise("upload slot").uniform(_PRN)[:, None] * 12 // 1
        frame = self._noise("upload frame").between((20, 220), _PRN[:, None], days) // 1
        uploads_s = days * DAY_S + slot * SET_PERIOD_S + 30 * frame
        times_s = np.concatenate([np.broadcast_to(slots_s, (len(_PRN), len(slots_s))), uploads_s], axis=1)
        row, column = np.nonzero((times_s >= slots_s[0]) & (times_s <= end_s))
        order = np.lexsort((row, times_s[row, column]))
        row, transmit_s = row[order], times_s[row, column][order]
        day = (transmit_s // DAY_S - days[0]).astype(np.int64)
        return row, transmit_s, uploads_s[row, day - (transmit_s < uploads_s[row, day])]

    def _error(self, name: str, sets: Ephemerides, upload_s: Floats) -> Floats:
        """About standard normal: a prediction error that grows from each upload, and each set's own."""
        growth = 0.6 + 0.65 * (sets.toe_s - upload_s) / DAY_S
        predicted = self._noise(name, "upload").normal(sets.prn, upload_s)
        return growth * predicted + 0.25 * self._noise(name, "set").normal(sets.prn, sets.toe_s)

    def _with_orbit_errors(self, sets: Ephemerides, upload_s: Floats) -> Ephemerides:
        sizes = self._settings
        height, shape, along, tilt, node = (
            self._error(name, sets, upload_s) / _RADIUS_M for name in ("a", "e", "along", "tilt", "node")
        )
        raised = with_radius(sets, np.sqrt(0.5) * sizes.radial_m * height * _RADIUS_M)
        node_rad = sizes.cross_track_m * node / np.sin(sets.i0_rad)
        return replace(
            raised,
            eccentricity=sets.eccentricity + sizes.radial_m * shape,
            omega_rad=sets.omega_rad + sizes.along_track_m * along - node_rad * np.cos(sets.i0_rad),
            i0_rad=sets.i0_rad + sizes.cross_track_m * tilt,
            omega0_rad=sets.omega0_rad + node_rad,
        )

    def _with_clock_errors(self, sets: Ephemerides, upload_s: Floats) -> Ephemerides:
        known_m = self._clock_walk_m(upload_s)[np.arange(len(sets)), sets.prn - 1]
        offset_s = (known_m + self._settings.clock_m * self._error("clock", sets, upload_s)) / C_M_S
        tgd_error_s = self._settings.tgd_error_m / C_M_S * self._noise("tgd error").normal(sets.prn)
        return replace(
            sets,
            af0_s=np.round((sets.af0_s + offset_s) / _CLOCK_LSB_S) * _CLOCK_LSB_S,
            af1_s_s=np.round(sets.af1_s_s / _DRIFT_LSB_S_S) * _DRIFT_LSB_S_S,
            tgd_s=np.round((sets.tgd_s + tgd_error_s) / _CLOCK_LSB_S) * _CLOCK_LSB_S,
        )


def with_radius(sets: Ephemerides, higher_m: Floats | float) -> Ephemerides:
    """The sets with a larger semi-major axis and the same mean motion."""
    sqrt_a = np.sqrt(sets.sqrt_a**2 + higher_m)
    slower_rad_s = mean_motion_rad_s(sets.sqrt_a) - mean_motion_rad_s(sqrt_a)
    return replace(sets, sqrt_a=sqrt_a, delta_n_rad_s=sets.delta_n_rad_s + slower_rad_s)


def _orbits() -> Ephemerides:
    """Six planes of five, one with a spare, unevenly spaced and slightly eccentric as in the real fleet."""
    noise = Noise("orbits")
    slot, plane = np.divmod(np.arange(len(_PRN)), 6)
    place_deg = 72 * slot + 36 * (slot == 5) + 60 * plane + noise("place").between((-12, 12), _PRN)
    perigee_rad = noise("perigee").between((-np.pi, np.pi), _PRN)
    return from_elements(
        _PRN,
        0.0,
        sqrt_a=np.sqrt(_RADIUS_M),
        eccentricity=noise("shape").between((0.002, 0.016), _PRN),
        i0_rad=np.radians(noise("tilt").between((54, 56), _PRN)),
        omega0_rad=np.radians(60 * plane + noise("node").between((-2, 2), _PRN)),
        omega_dot_rad_s=-8.0e-9,
        omega_rad=perigee_rad,
        m0_rad=np.radians(place_deg) - perigee_rad,
    )
