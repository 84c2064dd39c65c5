"""One simulated station: what it sees of the sky, and what its receiver makes of it."""

from dataclasses import dataclass

import numpy as np

from wad.simulate.constellation import SimulatedConstellation
from wad.simulate.ionosphere import Ionosphere
from wad.simulate.noise import Noise, student_t
from wad.simulate.scenario import Scenario
from wad_core.arrays import Bools, Floats, Ints
from wad_core.gnss import troposphere
from wad_core.gnss.frames import ecef_to_geodetic, elevation_azimuth, enu_axes_at
from wad_core.gnss.observations import Observations
from wad_core.gnss.orbits import line_of_sight
from wad_core.gnss.signals import C_M_S, GAMMA, L1, N_GPS, WAVELENGTH_M
from wad_core.gnss.time import DAY_S

_BANDS = np.arange(3)
_CODE_BY_BAND = np.array([1.0, 1.0, 0.75])
_SNR_BY_BAND_DBHZ = np.array([[36.0, 22.0, 39.0], [15.0, 24.0, 15.0]])  # at the horizon; more at the zenith
# Shares of the code's variance: white noise, then multipath by its time scale in seconds.
_WHITE_SHARE = 0.53
_MULTIPATH_SHARES = {45.0: 0.22, 300.0: 0.15, 5000.0: 0.1}
_TROUBLE_DECAY_DEG = 10.0  # slips, dropouts and outliers thin out by e over so much elevation
_DROPOUT_S, _GAP_S = 120, 600
_LOWEST_DEG = 3.0  # below this, a sigma that grows as a power of 1 / sin(elevation) grows no more


@dataclass(frozen=True)
class Rays:
    """The satellites above a station's mask at some epochs. Arrays are (ray,), in order of time."""

    time_s: Floats  # (epoch,): the receiver's tags
    epoch: Ints
    satellite: Ints
    elevation_rad: Floats
    range_m: Floats  # with both clocks and the troposphere
    delay_m: Floats  # ionospheric, on L1

    def spread(self, values: Floats) -> Floats:
        """Values per ray as (epoch, satellite, ...), NaN where there is none."""
        table = np.full((len(self.time_s), N_GPS, *values.shape[1:]), np.nan)
        table[self.epoch, self.satellite] = values
        return table


class SimulatedSite:
    """A station's antenna and clock under the true sky. It keeps no state."""

    def __init__(
        self,
        ecef_m: Floats,
        scenario: Scenario,
        noise: Noise,
        constellation: SimulatedConstellation,
        ionosphere: Ionosphere,
    ) -> None:
        self.settings, self.noise, self.constellation = scenario.receivers, noise, constellation
        self.code_bias_m = self.settings.bias_m * noise("bias").normal(_BANDS) * (_BANDS != L1)
        self.ecef_m, self._weather, self._ionosphere = ecef_m, scenario.troposphere, ionosphere
        self.heavy_tailed_code = scenario.heavy_tailed_code

    def rays(self, time_s: Floats) -> Rays:
        """What reaches the antenna when the receiver's clock shows these times."""
        rough_m, los_ecef = line_of_sight(self.constellation.positions(time_s), self.ecef_m)
        los_enu = np.einsum("ij,...j->...i", enu_axes_at(self.ecef_m), los_ecef)
        seen = los_enu[..., 2] >= np.sin(np.radians(self.settings.mask_deg))
        epoch, satellite = np.nonzero(seen)
        clock_m = self._clock_m(time_s)
        before_s = np.where(seen, (rough_m + clock_m[:, None]) / C_M_S, np.nan)
        sat_ecef_m, sat_clock_s = (part[seen] for part in self.constellation.state(time_s, before_s))
        elevation_rad, azimuth_rad = elevation_azimuth(los_enu[seen])
        range_m = line_of_sight(sat_ecef_m, self.ecef_m)[0] + clock_m[epoch] - C_M_S * sat_clock_s
        range_m += self._troposphere_m(time_s, epoch, elevation_rad, azimuth_rad)
        delay_m = self._ionosphere.slant_delay_m(time_s[epoch], self.ecef_m, sat_ecef_m)
        return Rays(time_s, epoch, satellite, elevation_rad, range_m, delay_m)

    def _clock_m(self, time_s: Floats) -> Floats:
        offset_m = C_M_S * self.settings.clock_s * self.noise("clock").wander(time_s, 30.0 * DAY_S)
        walk_m = self.settings.clock_walk_m / np.sqrt(DAY_S) * self.noise("clock walk").walk(time_s)
        clock_m: Floats = (offset_m + walk_m)[:, 0]
        return clock_m

    def _troposphere_m(
        self, time_s: Floats, epoch: Ints, elevation_rad: Floats, azimuth_rad: Floats
    ) -> Floats:
        lat_rad, _, height_m = ecef_to_geodetic(self.ecef_m)
        slow, fast = (self.noise("weather", s).wander(time_s, s, 3) for s in (40_000.0, 2_500.0))
        zenith, east, north = (0.98 * slow + 0.2 * fast).T
        zenith_m = troposphere.zenith_delay_m(lat_rad, height_m, time_s) + self._weather.zenith_m * zenith
        lean_m = self._weather.gradient_m * (
            east[epoch] * np.sin(azimuth_rad) + north[epoch] * np.cos(azimuth_rad)
        )
        mapping = troposphere.mapping(elevation_rad)
        slant_m: Floats = mapping * (zenith_m[epoch] + mapping * np.cos(elevation_rad) * lean_m)
        return slant_m


class SimulatedReceiver:
    """Tracks the rays of one site. Give it consecutive stretches; their lengths make no difference."""

    def __init__(self, site: SimulatedSite, interval_s: float) -> None:
        self._site, self._settings, self._noise, self._interval_s = (
            site,
            site.settings,
            site.noise,
            interval_s,
        )
        self._cycles = np.round(
            self._noise("ambiguity").between((-500, 500), np.arange(N_GPS)[:, None], _BANDS)
        )
        self._tracked = np.zeros(N_GPS, dtype=bool)
        self._factor = self._noise("site").between(self._settings.site_factor, 0)

    def observe(self, rays: Rays) -> Observations:
        """Codes and carriers on L1, L2 and L5. Epochs at which the station is down are left out."""
        tracked = rays.spread(self._tracking(rays).astype(float)) == 1
        cycles, lost_lock = self._count_cycles(rays, tracked)
        delay_m = rays.delay_m[:, None] * GAMMA
        code_m = rays.range_m[:, None] + delay_m + self._code_bias_m(rays) + self._code_error_m(rays)
        carrier_m = rays.range_m[:, None] - delay_m + cycles * WAVELENGTH_M + self._carrier_error_m(rays)
        snr_dbhz = _SNR_BY_BAND_DBHZ[0] + _SNR_BY_BAND_DBHZ[1] * np.sin(rays.elevation_rad)[:, None] ** 0.7
        up = tracked.any(axis=1)
        code, carrier, snr = (
            np.where(tracked[..., None], rays.spread(values), np.nan)[up]
            for values in (code_m, carrier_m, np.round(snr_dbhz * 4) / 4)
        )
        antenna_enu_m = np.zeros((len(code), 3))
        return Observations(
            rays.time_s[up], code, carrier, lost_lock[up], snr.astype(np.float32), antenna_enu_m
        )

    def _happens(self, name: str, rays: Rays, per_hour: float, period_s: float) -> Bools:
        """Whether a trouble, likeliest at the horizon, strikes each ray in its current period."""
        chance = per_hour * period_s / 3600 * np.exp(-np.degrees(rays.elevation_rad) / _TROUBLE_DECAY_DEG)
        return self._noise(name).uniform(rays.time_s[rays.epoch] // period_s, rays.satellite) < chance

    def _tracking(self, rays: Rays) -> Bools:
        period, into_s = np.divmod(rays.time_s, _GAP_S)
        gap = self._noise("gap").uniform(period) < self._settings.gaps_per_day * _GAP_S / DAY_S
        gap &= into_s < _GAP_S * self._noise("gap length").uniform(period)
        period, into_s = np.divmod(rays.time_s[rays.epoch], _DROPOUT_S)
        dropout = self._happens("dropout", rays, self._settings.dropouts_per_hour, _DROPOUT_S)
        dropout &= into_s < _DROPOUT_S * self._noise("dropout length").uniform(period, rays.satellite)
        tracking: Bools = ~dropout & ~gap[rays.epoch]
        return tracking

    def _count_cycles(self, rays: Rays, tracked: Bools) -> tuple[Floats, Bools]:
        """Each ray's whole cycles, (ray, band), and the loss-of-lock flags, (epoch, satellite, band)."""
        history = np.vstack([self._tracked, tracked])
        regained = (tracked & ~history[:-1])[rays.epoch, rays.satellite]
        slipped = self._happens("slip", rays, self._settings.slips_per_hour, self._interval_s)
        hit = np.flatnonzero((regained | slipped) & tracked[rays.epoch, rays.satellite])
        epoch, satellite, regained = rays.epoch[hit], rays.satellite[hit], regained[hit, None]
        place = rays.time_s[epoch, None], satellite[:, None]
        # A slip is of a few cycles on some bands, L2 most often; a new lock starts anywhere on all.
        bands = regained | (self._noise("slip bands").uniform(*place, _BANDS) < (0.35, 0.9, 0.3))
        size = self._noise("slip size").normal(*place, _BANDS) * np.where(regained, 50, 3)
        flagged = regained | (self._noise("slip flag").uniform(*place) < self._settings.flagged_slips)
        jumps, lost_lock = np.zeros((*tracked.shape, 3)), np.zeros((*tracked.shape, 3), dtype=bool)
        jumps[epoch, satellite] = bands * np.sign(size) * np.ceil(abs(size))
        lost_lock[epoch, satellite] = bands & flagged
        cycles = self._cycles + np.cumsum(jumps, axis=0)
        self._cycles, self._tracked = self._cycles + jumps.sum(axis=0), history[-1]
        return cycles[rays.epoch, rays.satellite], lost_lock

    def _code_bias_m(self, rays: Rays) -> Floats:
        """What each code has beyond the L1 C/A clocks of satellite and receiver."""
        satellite_m = self._site.constellation.code_bias_m
        drift_m = self._settings.bias_drift_m * self._noise("bias drift").wander(rays.time_s, 20_000.0, 3)
        receiver_m = self._site.code_bias_m + drift_m * (_BANDS != L1)
        bias_m: Floats = (satellite_m - satellite_m[:, [L1]])[rays.satellite] + receiver_m[rays.epoch]
        return bias_m

    def _gaussian_code_m(self, rays: Rays) -> Floats:
        settings = self._settings
        low = np.exp(-np.degrees(rays.elevation_rad) / settings.code_decay_deg)
        sigma_m = self._factor * (settings.code_zenith_m + settings.code_horizon_m * low)
        error = np.sqrt(_WHITE_SHARE) * self._white("code", rays)
        for scale_s, share in _MULTIPATH_SHARES.items():
            error += np.sqrt(share) * self._multipath("code", rays, scale_s)
        error_m: Floats = sigma_m[:, None] * _CODE_BY_BAND * error
        return error_m

    def _heavy_tailed_code_m(self, rays: Rays) -> Floats:
        settings = self._site.heavy_tailed_code
        sin_elevation = np.sin(np.maximum(rays.elevation_rad, np.radians(_LOWEST_DEG)))
        sigma_m = self._factor * settings.zenith_m / sin_elevation**settings.power
        white = np.sqrt(1 - settings.multipath_share) * self._white("code", rays)
        multipath = np.sqrt(settings.multipath_share) * self._multipath("code", rays, settings.multipath_s)
        error = student_t(white + multipath, settings.degrees_of_freedom)
        error_m: Floats = sigma_m[:, None] * _CODE_BY_BAND * error
        return error_m

    def _code_error_m(self, rays: Rays) -> Floats:
        heavy_tailed = self._site.heavy_tailed_code.enabled
        error_m = self._heavy_tailed_code_m(rays) if heavy_tailed else self._gaussian_code_m(rays)
        outliers_per_hour = self._settings.outliers_per_hour
        hit = np.flatnonzero(self._happens("outlier", rays, outliers_per_hour, self._interval_s))
        place = rays.time_s[rays.epoch[hit]], rays.satellite[hit]
        size = self._noise("outlier size").between((-1, 1), *place)
        band = (3 * self._noise("outlier band").uniform(*place)).astype(int)
        error_m[hit, band] += np.sign(size) * 5 * 20 ** abs(size)
        return error_m

    def _carrier_error_m(self, rays: Rays) -> Floats:
        low = np.exp(-np.degrees(rays.elevation_rad) / self._settings.code_decay_deg)
        sigma_m = self._factor * self._settings.carrier_m * (1 + 4 * low)
        error = 0.6 * self._white("carrier", rays) + 0.8 * self._multipath("carrier", rays, 120.0)
        error_m: Floats = sigma_m[:, None] * error
        return error_m

    def _white(self, name: str, rays: Rays) -> Floats:
        return self._noise(name).normal(rays.time_s[rays.epoch, None], 3 * rays.satellite[:, None] + _BANDS)

    def _multipath(self, name: str, rays: Rays, scale_s: float) -> Floats:
        process = self._noise(name, scale_s).wander(rays.time_s, scale_s, 3 * N_GPS)
        return process.reshape(-1, N_GPS, 3)[rays.epoch, rays.satellite]
