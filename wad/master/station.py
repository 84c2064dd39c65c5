"""The master station: ephemerides, epochs and the time in, a message for every second out."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from wad.master.broadcast.broadcaster import Broadcaster
from wad.master.broadcast.run_ahead import RunAheadBroadcaster
from wad.master.epoch_intake import EpochIntake
from wad.master.estimator import Estimator
from wad.master.events import Event
from wad.master.output import MasterOutput
from wad.master.settings import MasterSettings
from wad.master.state.contents import SavedState
from wad.master.state.file import write_state
from wad.master.warm_start import WarmStart, grid_deg, settings_record
from wad_core.arrays import Floats
from wad_core.descriptions import counted, listed
from wad_core.errors import InputError
from wad_core.gnss.arcs import MAX_GAP_S
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.observations import NetworkBlock
from wad_core.gnss.satellites import GPS
from wad_core.gnss.signals import L1_L2
from wad_core.gnss.time import Time, gps_seconds, iso
from wad_core.sbas.log import MessageLog


class MasterStation:
    """Causal: the message of second T depends on the epochs before T, and on ephemerides sent by then.

    monitors: each station's marker in ECEF. Blocks without station ids must have the stations in this order.
    ephemerides: any that are known at the start.
    interval_s: between epochs. Without it, the shortest of the recent intervals is expected.
    run_ahead: False makes every message on its own, which is slower and gives the same stream.
    state: a file from `save_state`, to start warm. If it is stale or too new, the first epoch is refused.
    """

    def __init__(
        self,
        monitors: Mapping[str, Floats],
        ephemerides: Ephemerides | None = None,
        settings: MasterSettings | None = None,
        *,
        interval_s: float | None = None,
        run_ahead: bool = True,
        state: Path | str | None = None,
    ) -> None:
        if interval_s is not None and not 0 < interval_s <= MAX_GAP_S:
            raise InputError(f"interval_s is {interval_s}, but must be above 0 and at most {MAX_GAP_S:g}.")
        self._settings = settings or MasterSettings()
        self._monitor_ids = tuple(monitors)
        self._intake = EpochIntake(monitors, GPS, L1_L2)
        self._estimator = Estimator(
            monitors, ephemerides if state is None else None, self._settings, GPS, L1_L2
        )
        broadcaster = RunAheadBroadcaster if run_ahead else Broadcaster
        self._broadcaster = broadcaster(monitors, self._settings, interval_s)
        self._ignored: list[Event] = []
        self.grid = self._broadcaster.grid
        self._markers = dict(monitors)
        self._learned_for_s = 0.0
        self._latest_epoch_s: float | None = None
        self.warm_start: WarmStart | None = None
        if state is not None:
            self.warm_start = WarmStart(Path(state).expanduser(), monitors, GPS, self.grid, self._settings)
            saved = self.warm_start.state
            self._estimator.resume_ephemerides(saved.estimator.ephemerides, saved.epoch_s)
            if ephemerides is not None:
                self.add_ephemerides(ephemerides)

    def __repr__(self) -> str:
        monitors = listed(self._monitor_ids, "monitor")
        grid = f"{counted(len(self.grid.lat_rad), 'grid point')} by {self._settings.ionosphere.algorithm}"
        last = "no epoch yet" if self._intake.last_s is None else f"last epoch {iso(self._intake.last_s)}"
        return f"<MasterStation: {monitors}; {grid}; {last}>"

    @property
    def ephemerides(self) -> Ephemerides:
        """Those that it holds now."""
        return self._estimator.ephemerides

    def add_ephemerides(self, ephemerides: Ephemerides) -> None:
        """Take more ephemerides. Each counts from its transmission time, or from now if that has passed."""
        self._estimator.add_ephemerides(ephemerides, self._broadcaster.last_sent_s)

    def add_epochs(self, block: NetworkBlock, *, now_s: float = math.inf) -> None:
        """Take the next epochs. One that is repeated or late is ignored, with an event.

        now_s: the time, which a live feed should give. An epoch dated after it is then ignored too.
        """
        wait_s = self._settings.integrity.epoch_wait_s
        earliest_s = self._broadcaster.last_sent_s - wait_s
        block, ignored = self._intake.admit(block, earliest_s, now_s + wait_s)
        self._ignored += ignored
        if not len(block):
            return
        if self._latest_epoch_s is None:
            self._resume(float(block.time_s[0]))
            self._latest_epoch_s = float(block.time_s[0])
        self._broadcaster.add(self._estimator.feed(block))
        self._learned_for_s += float(block.time_s[-1]) - self._latest_epoch_s
        self._latest_epoch_s = float(block.time_s[-1])

    def advance(self, time_s: Time) -> MasterOutput:
        """The messages not yet given, up to that second, whether or not data have come."""
        time_s = gps_seconds(time_s, "time_s")
        if not math.isfinite(time_s):
            raise InputError(f"the master station cannot advance to {time_s}. Give a time in GPS seconds.")
        return self._with_ignored(self._broadcaster.until(math.floor(time_s)))

    def feed(self, block: NetworkBlock) -> MasterOutput:
        """Take the next epochs, and give the messages up to the last of them."""
        self.add_epochs(block)
        if self._intake.last_s is None:
            return self._with_ignored(MasterOutput(MessageLog.empty(), [], []))
        return self.advance(self._intake.last_s)

    def suspect_coordinates(self) -> dict[str, float]:
        """The monitors whose listed position the data so far contradict, with the distance in metres."""
        return self._estimator.suspect_coordinates()

    def save_state(self, path: Path | str) -> None:
        """Write what has been learned up to the latest epoch, whole or not at all. The run can go on."""
        if self._latest_epoch_s is None and self.warm_start is not None:
            write_state(Path(path).expanduser(), self.warm_start.state)
            return
        epoch_s = self._latest_epoch_s
        estimator = None if epoch_s is None else self._estimator.saved(epoch_s)
        if epoch_s is None or estimator is None or not len(estimator.ephemerides.elements.prn):
            raise InputError(f"{path}: there is no state to save before the first epoch and ephemeris.")
        kriging = self._broadcaster.kriging
        state = SavedState(
            settings=settings_record(self._settings),
            estimator=estimator,
            activity=None if kriging is None else kriging.saved(),
            epoch_s=epoch_s,
            learned_for_s=self._learned_for_s,
            satellites=GPS.names,
            stations=tuple(self._markers),
            marker_ecef_m=np.array(list(self._markers.values()), float),
            grid_deg=grid_deg(self.grid),
        )
        write_state(Path(path).expanduser(), state)

    def _resume(self, first_epoch_s: float) -> None:
        if self.warm_start is None:
            return
        self.warm_start.gap_s(first_epoch_s)
        saved = self.warm_start.state
        self._estimator.resume(saved.estimator, saved.epoch_s, first_epoch_s)
        self._learned_for_s = saved.learned_for_s
        kriging = self._broadcaster.kriging
        if kriging is not None and saved.activity is not None:
            kriging.resume(saved.activity)

    def _with_ignored(self, output: MasterOutput) -> MasterOutput:
        events = self._ignored + output.events
        self._ignored = []
        return replace(output, events=events)
