"""Names in the form that an earlier release gave them. Only wad_core.renamed leads here."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from wad.master.bounds import udre
from wad.master.bounds.udre import Type28Matrices, UdreBounds
from wad.master.broadcast.alerts import Alerts
from wad.master.broadcast.corrections import Corrections, GridCorrections, SatelliteCorrections
from wad.master.broadcast.interface import ServiceTransmitter
from wad.master.broadcast.l1 import satellite_messages
from wad.master.broadcast.l1.schedule import Scheduler
from wad.master.broadcast.l1.transmitter import Transmitter
from wad.master.broadcast.run_ahead import RunAheadBroadcaster
from wad.master.broadcast.schedule import ScheduleAction
from wad.master.broadcast.self_check import BroadcastMonitor, IndicatorRaise
from wad.master.estimate.clock_orbit import ClockOrbit, SatelliteErrors
from wad.master.estimator import Estimates
from wad.master.events import Action, Event
from wad.master.ionosphere.interface import GridPoints
from wad.master.measure.ephemeris_log import EphemerisSelection
from wad.master.measure.geometry import Geometry
from wad.master.measure.measurements import Measurements
from wad.master.monitors.coordinates import CoordinateCheck, Offsets
from wad.master.monitors.range_errors import RangeErrorMonitor
from wad.master.output import GridUpdate
from wad.master.preprocessor import Preprocessor
from wad.master.settings import IntegritySettings, MasterSettings
from wad_core.arrays import Bools, Floats, Ints, concatenate
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.observations import NetworkBlock
from wad_core.sbas.frames import Frames
from wad_core.sbas.log import MessageLog

DONT_USE = Action.DONT_USE
NOT_MONITORED = Action.NOT_MONITORED
SET_ASIDE = Action.SET_ASIDE


class BroadcasterWithEphemerides(RunAheadBroadcaster):
    """The estimates now carry their ephemerides, so those given here are not used."""

    def __init__(
        self, monitors: Mapping[str, Floats], ephemerides: Ephemerides, settings: MasterSettings
    ) -> None:
        super().__init__(monitors, settings)


class ClockOrbitWithVerdicts:
    """The solution and its monitor in one. The selection now carries the ephemerides."""

    def __init__(self, names: Sequence[str], ephemerides: Ephemerides, settings: MasterSettings) -> None:
        self._clock_orbit = ClockOrbit(names, settings)
        self._monitor = RangeErrorMonitor(names, settings.integrity)

    def feed(
        self, time_s: Floats, error_m: Floats, var_m2: Floats, sight: Geometry, sets: EphemerisSelection
    ) -> tuple[SatelliteErrors, Floats, Bools, list[Event]]:
        """The solution, the running shift, "don't use" and events."""
        solution, shift_m = self._clock_orbit.feed(time_s, error_m, var_m2, sight, sets)
        return solution, shift_m, *self._monitor.feed(time_s, solution)


class BoundsWithEphemerides:
    """The ephemerides are given once."""

    def __init__(self, ephemerides: Ephemerides, area_ecef_m: Floats, with_type_28: bool) -> None:
        self._ephemerides = ephemerides
        self._bounds = UdreBounds(area_ecef_m, with_type_28)

    def feed(self, time_s: Floats, cov_m2: Floats, row: Ints) -> tuple[Ints, Type28Matrices]:
        """The UDREIs and the matrices."""
        return self._bounds.feed(time_s, cov_m2, self._ephemerides, row)


class MonitorWithEphemerides(BroadcastMonitor):
    """The estimates now carry their ephemerides, so those given here are not used."""

    def __init__(self, ephemerides: Ephemerides, grid: GridPoints, settings: IntegritySettings) -> None:
        super().__init__(grid, settings)


@dataclass(frozen=True)
class CorrectionsWithShapes:
    """The matrices go by the name `shapes`."""

    satellites: SatelliteCorrections
    shapes: Type28Matrices
    grid: GridCorrections


Cue: TypeAlias = tuple[int, Callable[[Scheduler], None]]  # a second, and what to do after its message


class TransmitterWithCues(Transmitter):
    """Schedule actions are functions."""

    def send(self, last_s: int, orders: CorrectionsWithShapes, cues: Iterable[Cue]) -> MessageLog:  # type: ignore[override]
        """The messages up to `last_s`."""
        corrections = Corrections(orders.satellites, orders.shapes, orders.grid)
        logs = []
        for time_s, act in cues:
            logs.append(super().send(time_s, corrections, []))
            act(self.scheduler)
        return concatenate([*logs, super().send(last_s, corrections, [])])


class AlertsWithCues(Alerts):
    """Schedule actions are functions."""

    def satellite_cues(self, estimates: Estimates, udrei: Ints, starting: bool) -> list[Cue]:
        """See `satellite_actions`."""
        return _cues(self.satellite_actions(estimates, udrei, starting))

    def grid_cues(self, updates: list[GridUpdate], delays: GridCorrections) -> list[Cue]:
        """See `grid_actions`."""
        return _cues(self.grid_actions(updates, delays))

    def raise_udreis(self, transmitter: ServiceTransmitter, time_s: float, demands: IndicatorRaise) -> None:
        super().raise_udreis(transmitter, time_s, demands)

    def raise_giveis(self, transmitter: ServiceTransmitter, time_s: float, demands: IndicatorRaise) -> None:
        super().raise_giveis(transmitter, time_s, demands)

    def events(self, scheduler: Any) -> list[Event]:
        """A scheduler tells as much of the alerts as its transmitter does."""
        return super().events(scheduler)


class PreprocessorWithSight(Preprocessor):
    """The geometry goes by the name `sight`, and the selection by `sets`."""

    def feed(  # type: ignore[override]
        self, block: NetworkBlock, sight: Geometry, sets: EphemerisSelection
    ) -> tuple[Measurements, list[Event]]:
        return super().feed(block, sight, sets)


class CoordinateCheckWithSight(CoordinateCheck):
    """The geometry goes by the name `sight`."""

    def feed(self, measured: Measurements, sight: Geometry, tgd_m: Floats) -> tuple[Offsets, list[Event]]:
        return super().feed(measured, sight, tgd_m)


def covering_udrei(cov_m2: Floats, shapes: Type28Matrices, rows: list[Ints]) -> Ints:
    """The matrices go by the name `shapes`."""
    return udre.covering_udrei(cov_m2, shapes, rows)


def covariance_frames(time_s: Ints, items: Ints, shapes: Type28Matrices) -> Frames:
    """The matrices go by the name `shapes`."""
    return satellite_messages.covariance_frames(time_s, items, shapes)


def _cues(actions: list[ScheduleAction]) -> list[Cue]:
    return [(action.time_s, partial(Scheduler.act, action=action)) for action in actions]
