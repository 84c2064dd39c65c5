"""Modules and names that have moved since a release. Their old names still import, with a warning.

A name that moves or is renamed gets a line in one of the two tables, and nothing is ever taken out.
The tables hold only text, so this file imports nothing from the packages above it.
"""

import importlib
import sys
import warnings
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# Old module: new module. Its names are sought there, unless NAMES lists them.
MODULES = {
    "wad.evaluate.area_levels": "wad.evaluate.metrics.area_levels",
    "wad.evaluate.compare": "wad.evaluate.runs.compare",
    "wad.evaluate.delta_v": "wad.evaluate.metrics.delta_v",
    "wad.evaluate.findings": "wad.evaluate.results.findings",
    "wad.evaluate.layout": "wad.evaluate.results.layout",
    "wad.evaluate.listening": "wad.evaluate.runs.recorded_stream",
    "wad.evaluate.master_record": "wad.evaluate.runs.master_record",
    "wad.evaluate.network": "wad.evaluate.runs.master_run",
    "wad.evaluate.own_delays": "wad.evaluate.metrics.own_delays",
    "wad.evaluate.recorder": "wad.evaluate.runs.recorder",
    "wad.evaluate.run_record": "wad.evaluate.runs.run_record",
    "wad.evaluate.staging": "wad.evaluate.results.staging",
    "wad.evaluate.statistics": "wad.evaluate.metrics.statistics",
    "wad.evaluate.tables": "wad.evaluate.results.tables",
    "wad.evaluate.threat_model": "wad.evaluate.threat.model",
    "wad.evaluate.threat_survey": "wad.evaluate.threat.survey",
    "wad.evaluate.user_columns": "wad.evaluate.runs.user_columns",
    "wad.evaluate.user_run": "wad.evaluate.runs.user_run",
    "wad.master.alerts": "wad.master.broadcast.alerts",
    "wad.master.biases": "wad.master.estimate.bias_filter",
    "wad.master.broadcaster": "wad.master.broadcast.broadcaster",
    "wad.master.clock_orbit": "wad.master.estimate.clock_orbit",
    "wad.master.clockwork": "wad.master.timers",
    "wad.master.coherence": "wad.master.monitors.code_carrier",
    "wad.master.continuity": "wad.master.monitors.jumps",
    "wad.master.coordinates": "wad.master.monitors.coordinates",
    "wad.master.delay_model": "wad.master.estimate.delay_model",
    "wad.master.ephemeris_watch": "wad.master.measure.ephemeris_log",
    "wad.master.findings": "wad.master.events",
    "wad.master.listener": "wad.master.broadcast.self_check",
    "wad.master.lock": "wad.master.monitors.lost_lock",
    "wad.master.measurements": "wad.master.measure.measurements",
    "wad.master.orbit_filter": "wad.master.estimate.orbit_filter",
    "wad.master.orders": "wad.master.broadcast.corrections",
    "wad.master.prediction": "wad.studies.coverage.prediction",
    "wad.master.probation": "wad.master.estimate.unverified_orbits",
    "wad.master.records": "wad.master.output",
    "wad.master.satellite_messages": "wad.master.broadcast.l1.satellite_messages",
    "wad.master.schedule": "wad.master.broadcast.l1.schedule",
    "wad.master.service_area": "wad.master.bounds.service_area",
    "wad.master.sight": "wad.master.measure.geometry",
    "wad.master.snapshot": "wad.master.estimate.epoch_clocks",
    "wad.master.static_messages": "wad.master.broadcast.l1.static_messages",
    "wad.master.transmitter": "wad.master.broadcast.l1.transmitter",
    "wad.master.udre": "wad.master.bounds.udre",
    "wad_user.budget": "wad_user.receiver.budget",
    "wad_user.corrections": "wad_user.receiver.corrections",
    "wad_user.fast_rules": "wad_user.store.fast_rules",
    "wad_user.geo": "wad_user.stream.geo",
    "wad_user.grid_rules": "wad_user.store.grid_rules",
    "wad_user.held": "wad_user.store.held",
    "wad_user.history": "wad_user.store.history",
    "wad_user.intake": "wad_user.store.intake",
    "wad_user.model": "wad_user.receiver.model",
    "wad_user.position": "wad_user.receiver.position",
    "wad_user.protection": "wad_user.receiver.protection",
    "wad_user.satellite_rules": "wad_user.store.satellite_rules",
    "wad_user.service_regions": "wad_user.store.service_regions",
    "wad_user.solution": "wad_user.receiver.solution",
    "wad_user.standalone": "wad_user.receiver.standalone",
    "wad_user.tables": "wad_user.store.tables",
}

# Old name, under the module that had it: new name.
NAMES = {
    "wad.archives.download.Outcome": "wad.archives.download.DownloadOutcome",
    "wad.evaluate.integrity.ranges.RangeErrors": "wad.evaluate.integrity.ranges.WorstRangeErrors",
    "wad.evaluate.integrity.scene.Scene": "wad.evaluate.integrity.scene.AuditCase",
    "wad.evaluate.listening.listen": "wad.evaluate.runs.released.listen",
    "wad.evaluate.user_run.Audience": "wad.evaluate.runs.user_run.UserGroup",
    "wad.master.alerts.Alerts": "wad.master.released.AlertsWithCues",
    "wad.master.broadcaster.Broadcaster": "wad.master.released.BroadcasterWithEphemerides",
    "wad.master.clock_orbit.ClockOrbit": "wad.master.released.ClockOrbitWithVerdicts",
    "wad.master.clock_orbit.Solution": "wad.master.estimate.clock_orbit.SatelliteErrors",
    "wad.master.coherence.CoherenceMonitor": "wad.master.monitors.code_carrier.CodeCarrierMonitor",
    "wad.master.continuity.Breaks": "wad.master.monitors.jumps.Jumps",
    "wad.master.continuity.ContinuityMonitor": "wad.master.monitors.jumps.JumpMonitor",
    "wad.master.coordinates.CoordinateCheck": "wad.master.released.CoordinateCheckWithSight",
    "wad.master.ephemeris_watch.EphemerisWatch": "wad.master.measure.ephemeris_log.EphemerisLog",
    "wad.master.ephemeris_watch.Sets": "wad.master.measure.ephemeris_log.EphemerisSelection",
    "wad.master.ephemeris_watch.difference_m": "wad.master.measure.ephemeris_check.difference_m",
    "wad.master.findings.DONT_USE": "wad.master.released.DONT_USE",
    "wad.master.findings.NOT_MONITORED": "wad.master.released.NOT_MONITORED",
    "wad.master.findings.SET_ASIDE": "wad.master.released.SET_ASIDE",
    "wad.master.findings.agreed": "wad.master.measure.agreement.agreed",
    "wad.master.listener.Demands": "wad.master.broadcast.self_check.IndicatorRaise",
    "wad.master.listener.Listener": "wad.master.released.MonitorWithEphemerides",
    "wad.master.measurements.Preprocessor": "wad.master.released.PreprocessorWithSight",
    "wad.master.orbit_filter.without_clocks": "wad.master.estimate.least_squares.without_clocks",
    "wad.master.orders.Floors": "wad.master.broadcast.corrections.IndicatorFloor",
    "wad.master.orders.GridOrders": "wad.master.broadcast.corrections.GridCorrections",
    "wad.master.orders.SatelliteOrders": "wad.master.broadcast.corrections.SatelliteCorrections",
    "wad.master.probation.Probation": "wad.master.estimate.unverified_orbits.UnverifiedOrbitBound",
    "wad.master.records.Event": "wad.master.events.Event",
    "wad.master.satellite_messages.SatelliteComposer": (
        "wad.master.broadcast.l1.satellite_messages.SatelliteMessages"
    ),
    "wad.master.satellite_messages.covariance_frames": "wad.master.released.covariance_frames",
    "wad.master.schedule.Cue": "wad.master.released.Cue",
    "wad.master.schedule.as_arrays": "wad.master.broadcast.schedule.as_arrays",
    "wad.master.sight.Sight": "wad.master.measure.geometry.Geometry",
    "wad.master.sight.along": "wad_core.gnss.orbits.along",
    "wad.master.sight.sight": "wad.master.measure.geometry.monitor_geometry",
    "wad.master.snapshot.Snapshot": "wad.master.estimate.epoch_clocks.EpochClocks",
    "wad.master.transmitter.Orders": "wad.master.released.CorrectionsWithShapes",
    "wad.master.transmitter.Transmitter": "wad.master.released.TransmitterWithCues",
    "wad.master.udre.Bounds": "wad.master.released.BoundsWithEphemerides",
    "wad.master.udre.SHAPE_DELAY_S": "wad.master.bounds.udre.MATRIX_DELAY_S",
    "wad.master.udre.SHAPE_PERIOD_S": "wad.master.bounds.udre.MATRIX_PERIOD_S",
    "wad.master.udre.Shapes": "wad.master.bounds.udre.Type28Matrices",
    "wad.master.udre.covering_udrei": "wad.master.released.covering_udrei",
    "wad.master.udre.make_shapes": "wad.master.bounds.udre.make_matrices",
    "wad.master.udre.range_covariance": "wad.master.bounds.covariance.range_covariance",
    "wad.simulate.constellation.Constellation": "wad.simulate.constellation.SimulatedConstellation",
    "wad.simulate.receiver.Receiver": "wad.simulate.receiver.SimulatedReceiver",
    "wad.simulate.receiver.Site": "wad.simulate.receiver.SimulatedSite",
    "wad.simulate.truth.Biases": "wad.simulate.truth.CodeBiases",
    "wad.studies.architectures.estimator.Estimator": "wad.studies.architectures.estimator.SubsetSolutions",
    "wad.studies.coverage.levels.Levels": "wad.studies.coverage.levels.PredictedLevels",
    "wad.studies.coverage.outages.Outage": "wad.studies.coverage.outages.PlannedOutage",
    "wad.studies.gbas.ground.Corrections": "wad.studies.gbas.ground.GroundCorrections",
    "wad.studies.risk.inputs.Fault": "wad.studies.risk.inputs.FaultThreat",
    "wad_user.history.History": "wad_user.store.history.ItemHistory",
    "wad_user.model.RangeModel": "wad_user.receiver.model.SingleFrequency",
    "wad_user.position.Sight": "wad_user.receiver.position.TrialGeometry",
    "wad_user.stream.faults.Fault": "wad_user.stream.faults.StreamFault",
}


_WITH_OLD_NAMES = {old.rpartition(".")[0] for old in NAMES}


def install() -> None:
    """Make the old names importable. The packages `wad` and `wad_user` call this."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, _MovedModule())
        spec = PathFinder.find_spec(name, path) if name in _WITH_OLD_NAMES else None
        if spec is not None and spec.origin is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _ModuleWithOldNames(name, spec.origin)
        return spec


class _MovedModule(Loader):
    """Makes a module that stands for the new one."""

    def exec_module(self, module: ModuleType) -> None:
        _warn(module.__name__, MODULES[module.__name__])
        new = importlib.import_module(MODULES[module.__name__])
        _forward(module, new)


class _ModuleWithOldNames(SourceFileLoader):
    """Loads a module that is still in its place, and adds the names that have left it."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward(module, None)


def _forward(module: ModuleType, successor: ModuleType | None) -> None:
    prefix = f"{module.__name__}."
    moved = {
        old.removeprefix(prefix): new for old, new in NAMES.items() if old.rpartition(".")[0] == prefix[:-1]
    }

    def attribute(name: str) -> Any:
        if name in moved:
            _warn(prefix + name, moved[name])
            new_module, _, new_name = moved[name].rpartition(".")
            return getattr(importlib.import_module(new_module), new_name)
        if successor is not None and name == "__all__":
            return [each for each in (*vars(successor), *moved) if not each.startswith("_")]
        if successor is not None and not name.startswith("__") and hasattr(successor, name):
            return getattr(successor, name)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = attribute


def _warn(old: str, new: str) -> None:
    # Level 3 is the user's own line: the warnings module passes over the frames of the import system.
    warnings.warn(f"{old} is now {new}", DeprecationWarning, stacklevel=3)
