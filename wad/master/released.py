"""Names in the form that an earlier release gave them. Only wad_core.renamed leads here."""

from collections.abc import Mapping, Sequence

from wad.master.broadcast.run_ahead import RunAheadBroadcaster
from wad.master.estimate.clock_orbit import ClockOrbit, SatelliteErrors
from wad.master.events import Action, Event
from wad.master.measure.ephemeris_log import EphemerisSelection
from wad.master.measure.geometry import Geometry
from wad.master.monitors.range_errors import RangeErrorMonitor
from wad.master.settings import MasterSettings
from wad_core.arrays import Bools, Floats
from wad_core.gnss.ephemerides import Ephemerides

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
    """The solution and its monitor in one."""

    def __init__(self, names: Sequence[str], settings: MasterSettings) -> None:
        self._clock_orbit = ClockOrbit(names, settings)
        self._monitor = RangeErrorMonitor(names, settings.integrity)

    def feed(
        self, time_s: Floats, error_m: Floats, var_m2: Floats, sight: Geometry, sets: EphemerisSelection
    ) -> tuple[SatelliteErrors, Floats, Bools, list[Event]]:
        """The solution, the running shift, "don't use" and events."""
        solution, shift_m = self._clock_orbit.feed(time_s, error_m, var_m2, sight, sets)
        return solution, shift_m, *self._monitor.feed(time_s, solution)
