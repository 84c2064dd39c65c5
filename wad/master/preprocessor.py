"""From raw observations to screened, levelled measurements, past the monitors that need no filter."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wad.master.events import Event
from wad.master.measure.code_lag import CodeLag, beyond_lag_m
from wad.master.measure.ephemeris_log import EphemerisSelection
from wad.master.measure.geometry import Geometry
from wad.master.measure.measurements import Measurements, range_var_m2
from wad.master.monitors.code_carrier import CodeCarrierMonitor
from wad.master.monitors.jumps import JumpMonitor
from wad.master.settings import MasterSettings
from wad_core.arrays import Bools, zero_unless
from wad_core.gnss.arcs import Leveller, Screen, ScreenLimits, delay_var_factor
from wad_core.gnss.observations import NetworkBlock
from wad_core.gnss.orbits import along
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.gnss.signals import L1_L2, SignalPair
from wad_core.series import RunningSum


class Preprocessor:
    """Screens and levels every monitor, and runs the monitors that need no filter."""

    def __init__(
        self,
        names: Sequence[str],
        settings: MasterSettings,
        satellites: SatelliteAxis = GPS,
        signals: SignalPair = L1_L2,
    ) -> None:
        self._settings = settings.measurements
        self._signals = signals
        limits = ScreenLimits(
            outlier_sigmas=self._settings.outlier_sigmas,
            slip_ratio=self._settings.slip_ratio,
            slip_floor_m=self._settings.slip_floor_m,
            slip_ceiling_m=self._settings.slip_ceiling_m,
        )
        self._screen = Screen(signals.band, limits)
        self._leveller = Leveller(signals.band)
        self._arcs = RunningSum()
        self.jumps = JumpMonitor(names, settings.integrity, satellites)
        self.coherence = CodeCarrierMonitor(settings.integrity, satellites)
        self._lag = CodeLag(settings.integrity.l2_lag_s, signals)

    def feed(
        self,
        block: NetworkBlock,
        geometry: Geometry,
        selection: EphemerisSelection,
        blundering: Bools | None = None,
    ) -> tuple[Measurements, list[Event]]:
        """Process the next epochs, without the stations (epoch, station) that are `blundering`."""
        settings = self._settings
        signals = self._signals
        time_s = block.time_s
        elevation_rad = geometry.elevation_rad
        visible = elevation_rad >= np.radians(settings.elevation_mask_deg)
        tracking = np.isfinite(block.code_m.sum(axis=-1) + geometry.predicted_m).any(axis=2)
        if blundering is not None and blundering.any():
            block = _without(block, blundering)
            tracking |= blundering  # they have their own event, and it is no outage

        # Slips and outliers: first from each receiver's own two bands, then against the other stations.
        screened = self._screen.feed(time_s, block.code_m, block.carrier_m, block.lost_lock, elevation_rad)
        carrier_error_m = signals.ionosphere_free(screened.carrier_m) - geometry.predicted_m
        ephemeris_step_m = along(geometry.los_ecef, selection.step_m[:, None])
        jumps, jump_events = self.jumps.feed(time_s, screened, carrier_error_m, ephemeris_step_m, tracking)
        screened = replace(screened, slipped=screened.slipped | jumps.restart)
        set_aside = jumps.set_aside[..., None]

        # Level each arc's carriers to its codes.
        levelled = self._leveller.feed(time_s, block.code_m, screened, elevation_rad)
        code_var_m2 = np.where(visible, levelled.code_var_m2, np.nan)

        # Does a satellite's code keep to that level at the sound stations?
        lag_m = self._lag.feed(time_s, screened)
        deviation_m = beyond_lag_m(levelled.deviation_m, lag_m)
        sound_var_m2 = np.where(set_aside, np.nan, code_var_m2)
        incoherent, coherence_events = self.coherence.feed(time_s, deviation_m, sound_var_m2)

        # The ionosphere-free range less its prediction, and the slant delay.
        raw_error_m = signals.ionosphere_free(block.code_m) - geometry.predicted_m
        raw_error_m[~visible | screened.outlier] = np.nan
        if settings.kind == "code":
            error_m = raw_error_m
            delay_m = signals.code_delay_m(block.code_m)
            var_m2 = code_var_m2
        else:
            error_m = levelled.code_m - levelled.delay_m - geometry.predicted_m
            delay_m = levelled.delay_m
            var_m2 = levelled.var_m2
        error_m = np.where(visible, error_m, np.nan)

        outlier = screened.outlier & visible & ~set_aside
        measurements = Measurements(
            time_s=time_s,
            error_m=np.where(jumps.clock_jumped[..., None], np.nan, error_m),
            error_var_m2=range_var_m2(var_m2, geometry.mapping, settings, signals),
            raw_error_m=raw_error_m,
            raw_var_m2=range_var_m2(code_var_m2, geometry.mapping, settings, signals),
            code_var_m2=code_var_m2,
            delay_m=np.where(np.isnan(error_m), np.nan, delay_m),
            delay_var_m2=delay_var_factor(signals.band) * var_m2,
            arc=self._arcs.add(screened.slipped).astype(np.int64),
            bias_changed=jumps.bias_changed,
            set_aside=jumps.set_aside,
            dont_use=selection.refused | jumps.dont_use | incoherent,
            incoherent=incoherent,
            lag_m=lag_m,
            outlier_m=zero_unless(outlier, np.abs(screened.jump_m).max(axis=-1)),
        )
        return measurements, jump_events + coherence_events


def _without(block: NetworkBlock, stations: Bools) -> NetworkBlock:
    absent = stations[..., None, None]
    code_m = np.where(absent, np.nan, block.code_m)
    carrier_m = np.where(absent, np.nan, block.carrier_m)
    return replace(block, code_m=code_m, carrier_m=carrier_m)
