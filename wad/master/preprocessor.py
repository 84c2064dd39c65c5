"""From raw observations to screened, levelled measurements, past the monitors that need no filter."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wad.master.events import Event
from wad.master.measure.code_lag import CodeLag, beyond_lag_m
from wad.master.measure.ephemeris_log import EphemerisSelection
from wad.master.measure.geometry import Geometry, along
from wad.master.measure.measurements import Measurements, range_var_m2
from wad.master.monitors.code_carrier import CodeCarrierMonitor
from wad.master.monitors.jumps import JumpMonitor
from wad.master.settings import MasterSettings
from wad_core.arrays import Bools, zero_unless
from wad_core.gnss.arcs import Leveller, Screen, delay_var_factor
from wad_core.gnss.observations import NetworkBlock
from wad_core.gnss.signals import carrier_delay_m, ionosphere_free
from wad_core.series import RunningSum


class Preprocessor:
    """Screens and levels every monitor, and runs the monitors that need no filter."""

    def __init__(self, names: Sequence[str], settings: MasterSettings) -> None:
        self._settings = settings.measurements
        self._screen, self._leveller, self._arcs = Screen(), Leveller(), RunningSum()
        self._continuity = JumpMonitor(names, settings.integrity)
        self._coherence = CodeCarrierMonitor(settings.integrity)
        self._lag = CodeLag(settings.integrity.l2_lag_s)

    def feed(
        self, block: NetworkBlock, sight: Geometry, sets: EphemerisSelection, blundering: Bools | None = None
    ) -> tuple[Measurements, list[Event]]:
        """Process the next epochs, without the stations (epoch, station) that are `blundering`."""
        tracking = np.isfinite(block.code_m.sum(axis=-1) + sight.predicted_m).any(axis=2)
        if blundering is not None and blundering.any():
            block = _without(block, blundering)
            tracking |= blundering  # they have their own event, and it is no outage
        time_s, code_m, settings = block.time_s, block.code_m, self._settings
        screened = self._screen.feed(time_s, code_m, block.carrier_m, block.lost_lock, sight.elevation_rad)
        raw_error_m = ionosphere_free(code_m[..., 0], code_m[..., 1]) - sight.predicted_m
        carrier_m = ionosphere_free(screened.carrier_m[..., 0], screened.carrier_m[..., 1])
        step_m = along(sight.los_ecef, sets.step_m[:, None])
        breaks, events = self._continuity.feed(
            time_s, screened, carrier_m - sight.predicted_m, step_m, tracking
        )
        screened = replace(screened, slipped=screened.slipped | breaks.restart)
        levelled = self._leveller.feed(time_s, code_m, screened, sight.elevation_rad)

        visible = sight.elevation_rad >= np.radians(settings.elevation_mask_deg)
        code_var_m2 = np.where(visible, levelled.code_var_m2, np.nan)
        sound_var_m2 = np.where(breaks.set_aside[..., None], np.nan, code_var_m2)
        lag_m = self._lag.feed(time_s, screened)
        deviation_m = beyond_lag_m(levelled.deviation_m, lag_m)
        incoherent, coherence_events = self._coherence.feed(time_s, deviation_m, sound_var_m2)
        raw_error_m[~visible | screened.outlier] = np.nan
        if settings.kind == "code":
            error_m, delay_m = raw_error_m, carrier_delay_m(code_m[..., 1], code_m[..., 0])
            var_m2 = code_var_m2
        else:
            error_m, delay_m = levelled.code_m - levelled.delay_m - sight.predicted_m, levelled.delay_m
            var_m2 = levelled.var_m2
        error_m = np.where(visible, error_m, np.nan)
        outlier = screened.outlier & visible & ~breaks.set_aside[..., None]
        measurements = Measurements(
            time_s=time_s,
            error_m=np.where(breaks.clock_jumped[..., None], np.nan, error_m),
            error_var_m2=range_var_m2(var_m2, sight.mapping, settings),
            raw_error_m=raw_error_m,
            raw_var_m2=range_var_m2(code_var_m2, sight.mapping, settings),
            code_var_m2=code_var_m2,
            delay_m=np.where(np.isnan(error_m), np.nan, delay_m),
            delay_var_m2=delay_var_factor() * var_m2,
            arc=self._arcs.add(screened.slipped).astype(np.int64),
            bias_changed=breaks.bias_changed,
            set_aside=breaks.set_aside,
            dont_use=sets.refused | breaks.dont_use | incoherent,
            incoherent=incoherent,
            lag_m=lag_m,
            outlier_m=zero_unless(outlier, np.abs(screened.jump_m).max(axis=-1)),
        )
        return measurements, events + coherence_events


def _without(block: NetworkBlock, stations: Bools) -> NetworkBlock:
    absent = stations[..., None, None]
    code_m = np.where(absent, np.nan, block.code_m)
    carrier_m = np.where(absent, np.nan, block.carrier_m)
    return replace(block, code_m=code_m, carrier_m=carrier_m)
