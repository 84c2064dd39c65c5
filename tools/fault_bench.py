"""Short runs of the master station with a fault in each, on a real day or a 1 Hz simulation."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np

from wad.evaluate.integrity.alerts import Verdict, judge_faults
from wad.evaluate.integrity.precise import PreciseTruth
from wad.evaluate.integrity.ranges import SatelliteTruth
from wad.evaluate.integrity.scene import markers_m, open_scene
from wad.evaluate.runs.master_run import MasterRun, monitor_blocks, monitor_markers
from wad.inputs.dataset import Dataset, open_dataset
from wad.inputs.stations import load_stations
from wad.master.estimator import Estimator
from wad.master.events import Event
from wad.settings import Settings, load_settings
from wad.simulate.fault_kinds import Fault
from wad.simulate.faults import inject
from wad.simulate.scenario import load_scenario
from wad.simulate.world import Simulation
from wad_core.arrays import Floats, concatenate, dot, take
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.observations import Observations
from wad_core.gnss.orbits import line_of_sight, satellite_state
from wad_core.gnss.signals import C_M_S
from wad_core.gnss.time import parse_iso, to_datetime
from wad_user.reasons import Reason
from wad_user.store import MessageStore


@dataclass(frozen=True)
class Bench:
    """Sound data in memory. Each run starts cold, `warm_up_s` before the onset."""

    dataset: Dataset
    observations: Mapping[str, Observations]
    truth: SatelliteTruth
    settings: Settings
    onset_s: float
    warm_up_s: float
    ahead_s: float  # a satellite that is about to rise is usable this long after the onset

    @property
    def onset(self) -> datetime:
        return to_datetime(self.onset_s)

    def run(self, faults: Sequence[Fault], seconds: float) -> tuple[Verdict, list[Event]]:
        """The verdict on so many seconds from the onset, and the master's events in them."""
        dataset = inject(self._window(seconds), faults)
        outputs = list(MasterRun(dataset, self.settings))
        with open_scene(dataset, (each.log for each in outputs), self.settings, self.truth, faults) as scene:
            return judge_faults(scene), [
                e for each in outputs for e in each.events if e.time_s >= self.onset_s
            ]

    @cached_property
    def satellites(self) -> dict[str, int]:
        """PRNs by their place at the onset, chosen among those that the sound stream offers."""
        store, time_s = MessageStore(), self.onset_s + np.array([0.0, 120.0, self.ahead_s])
        for output in MasterRun(self._window(self.ahead_s), self.settings):
            store.feed(output.log)
        now, soon, later = store.satellites(time_s, self.dataset.ephemerides).reason == Reason.USED
        monitors_m = markers_m(self.dataset.monitors)
        _, los = line_of_sight(self.truth.satellites(time_s)[0][:, :, None], monitors_m)
        height, height_soon, _ = dot(los, enu_axes_at(monitors_m)[:, 2]).mean(axis=-1)
        usable, rising = now & soon & np.isfinite(height), height_soon > height
        costs = {
            "high": np.where(usable, -height, np.inf),
            "rising": np.where(usable & rising, height, np.inf),
            "poorly seen": np.where(usable & ~rising, height, np.inf),
            "about to rise": np.where(~now & later & rising & np.isfinite(height), -height, np.inf),
        }
        return {place: int(cost.argmin()) + 1 for place, cost in costs.items() if np.isfinite(cost.min())}

    def _window(self, seconds: float) -> Dataset:
        step_s = self.dataset.interval_s
        first_s, last_s = (
            s // step_s * step_s for s in (self.onset_s - self.warm_up_s, self.onset_s + seconds)
        )

        def source(station_id: str) -> Iterator[Observations]:
            whole = self.observations[station_id]
            yield take(whole, (whole.time_s > first_s - 0.5) & (whole.time_s < last_s + 0.5))

        return replace(self.dataset, start_s=first_s, end_s=last_s, source=source)


def igs_truth(day: Path, dataset: Dataset) -> PreciseTruth:
    """The truth of europe-2016-005."""
    orbits, biases, antennas = (
        day / "products" / n for n in ("igs18782.sp3", "P1C11601.DCB", "satellite-antennas.csv")
    )
    return PreciseTruth([orbits], dataset.ephemerides, biases, antennas)


def real_bench(day: Path) -> Bench:
    """Faults start one second after a 30 s epoch, when they stay unseen the longest."""
    dataset = open_dataset([day], day / "stations.csv")
    return _bench(dataset, igs_truth(day, dataset), parse_iso("2016-01-05T08:40:01"), 7200, 3600)


class EstimatedTruth:
    """For a day without precise orbits: the satellites as a run on sound data, with every station, saw them.

    It shares the master's nominal errors, so it shows only what a fault adds to them.
    """

    def __init__(self, dataset: Dataset) -> None:
        dataset = replace(dataset, stations=tuple(replace(each, role="monitor") for each in dataset.stations))
        estimator = Estimator(monitor_markers(dataset), dataset.ephemerides, load_settings().master)
        self._estimates = concatenate([estimator.feed(block) for block in monitor_blocks(dataset)])
        self._ephemerides = dataset.ephemerides

    def satellites(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Position (epoch, satellite, 3) and L1 C/A clock; NaN where the satellite was not monitored."""
        epoch = np.searchsorted(self._estimates.time_s, time_s, side="right") - 1
        error_m = np.where(self._estimates.monitored[epoch, :, None], self._estimates.error_m[epoch], np.nan)
        ecef_m, clock_s = satellite_state(self._ephemerides, self._estimates.row[epoch], time_s[:, None])
        return ecef_m + error_m[..., :3], clock_s - error_m[..., 3] / C_M_S


def small_bench(day: Path) -> Bench:
    """The five Dutch stations of netherlands-2021-001, within 250 km: four monitors and ZEGV."""
    whole = open_dataset([day], day / "stations.csv")
    dataset = replace(whole, stations=tuple(each for each in whole.stations if each.id != "ZIMM"))
    return _bench(dataset, EstimatedTruth(whole), parse_iso("2021-01-01T08:40:01"), 7200, 3600)


def simulated_bench() -> Bench:
    """The paper's monitors and two of its users, one outside the network, at 1 Hz."""
    stations = [s for s in load_stations("geonet") if s.role == "monitor" or s.id in ("0058", "2003")]
    start_s, warm_up_s = parse_iso("2024-03-20T02:10:00"), 1200
    simulation = Simulation(stations, load_scenario("quiet"), start_s, warm_up_s + 601, 1, seed=11)
    return _bench(simulation.dataset(), simulation, start_s + warm_up_s, warm_up_s, 400)


def _bench(dataset: Dataset, truth: SatelliteTruth, *times_s: float) -> Bench:
    observations = {each.id: concatenate(list(dataset.observations(each.id))) for each in dataset.stations}
    return Bench(dataset, observations, truth, load_settings(), *times_s)
