"""Measure what a user risks by missing messages, and rewrite the tables of docs/missed-messages.md.

python -m tools.missed_messages [steps] [storm]
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tools.docs import SHARED_DATA, replace_block
from wad.evaluate.results.tables import Table
from wad.evaluate.runs.master_run import MasterRun
from wad.inputs.dataset import Dataset, open_dataset
from wad.inputs.stations import load_stations
from wad.master.broadcast.corrections import GIVEI_TRIPPED, GridCorrections
from wad.master.events import Event, EventKind
from wad.master.ionosphere.interface import FitStatus
from wad.master.ionosphere.mask import lattice_points
from wad.master.output import GridUpdate
from wad.settings import Settings, load_settings
from wad.simulate.scenario import load_scenario
from wad.simulate.world import Simulation
from wad_core.arrays import Bools, Floats, Ints, concatenate, norm, take
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.orbits import satellite_state
from wad_core.gnss.signals import C_M_S
from wad_core.gnss.time import parse_iso
from wad_core.sbas import timing
from wad_core.sbas.codec import field
from wad_core.sbas.indicators import GIVEI_NOT_MONITORED, MAX_DELAY_M
from wad_core.sbas.log import MessageLog
from wad_user.operations import OPERATIONS
from wad_user.reasons import Reason
from wad_user.receiver import Receiver
from wad_user.store import MessageStore
from wad_user.store.held import Missed
from wad_user.stream.steps import grid_cover_m, grid_steps

PAGE = "docs/missed-messages.md"
NETWORKS = {  # and whether their ephemerides were fitted
    "europe-2016-005": False,
    "netherlands-2021-001": False,
    "europe-2025-290": True,
    "europe-2010-001": True,
    "usa-2016-044": True,
}
USERS = ("0058", "0491")  # Takayama, in the middle of the network, and Sata, at its southern end
SEED = 1003
_GRID_ALERTS = (EventKind.GRID_STEP, EventKind.HELD_GRID, EventKind.STORM)
TIME_TO_ALERT_S = 5.2  # the system's share of 6 s: until the alert's last bit has arrived
_STRETCH = 1800  # seconds judged at a time


@dataclass(frozen=True)
class Broadcast:
    """A run of the master station."""

    log: MessageLog
    updates: list[GridUpdate]
    events: list[Event]
    points: Ints  # of the grid, as a MessageStore names them

    @classmethod
    def of(cls, dataset: Dataset, settings: Settings) -> "Broadcast":
        run = MasterRun(dataset, settings)
        outputs = list(run)
        return cls(
            log=concatenate([each.log for each in outputs]),
            updates=[update for each in outputs for update in each.grid],
            events=[event for each in outputs for event in each.events],
            points=lattice_points(run.station.grid),
        )

    def count(self, *kinds: EventKind) -> int:
        return sum(event.kind in kinds for event in self.events)

    def heard(self, lost: Bools | None = None) -> MessageStore:
        store = MessageStore()
        store.feed(self.log if lost is None else take(self.log, ~lost))
        return store


def lose_nothing(log: MessageLog) -> Bools:
    return np.zeros(len(log), bool)


def lose_a_tenth(log: MessageLog) -> Bools:
    return np.random.default_rng(SEED).random(len(log)) < 0.1


def lose_the_worst(log: MessageLog) -> Bools:
    """All of each type 6 or 26 but a fourth copy in a row, except the grid's in every other 150 s."""
    content = log.frames[:, 1:27]  # without the preamble and the CRC
    repeats = np.append(False, (content[1:] == content[:-1]).all(axis=1))
    first_copy = np.maximum.accumulate(np.where(repeats, 0, np.arange(len(log))))
    copy = np.arange(len(log)) - first_copy
    in_run = repeats | np.append(repeats[1:], False)
    early_copy = in_run & (copy % timing.ALERT_REPEATS < timing.ALERT_REPEATS - 1)
    routine = ~in_run & (log.types == 26) & (log.time_s // 150 % 2 == 0)
    return np.asarray((early_copy & np.isin(log.types, (6, 26))) | routine)


LOSSES: dict[str, Callable[[MessageLog], Bools]] = {
    "none": lose_nothing,
    "a tenth": lose_a_tenth,
    "the worst": lose_the_worst,
}


def warning_time_s(broadcast: Broadcast, store: MessageStore) -> float:
    """The longest that a user goes on with a grid point that the master's newest estimate has disowned.

    That is one which has moved by more than its cover, or which the storm detector has given up.
    The user is safe once it holds a newer message, or while it may use no satellite. 0 if there is none.
    """
    orders = concatenate([GridCorrections.of(each.time_s, each.estimate) for each in broadcast.updates])
    tripped = np.array([each.estimate.status == FitStatus.TRIPPED for each in broadcast.updates])
    newest_m = field(26, "delay_m").quantise(orders.delay_m)
    has_delay = (orders.givei < GIVEI_NOT_MONITORED) & (newest_m <= MAX_DELAY_M)
    arrival_s = timing.RECEPTION_S % 1  # of each message's last bit, within a second
    since_s, longest_s = np.full(len(broadcast.points), np.nan), 0.0
    for time_s in _stretches(broadcast.log.time_s + arrival_s + 0.01):
        row = np.searchsorted(orders.time_s, time_s) - 1
        held = store.grid(time_s, broadcast.points)
        moved = has_delay[row] & (np.abs(newest_m[row] - held.delay_m) > grid_cover_m(held))
        disowned = moved | (tripped[row] & (held.givei < GIVEI_TRIPPED))
        in_service = (store.satellites(time_s).reason == Reason.USED).any(axis=1)
        for now_s, points, served in zip(np.floor(time_s), disowned, in_service, strict=True):
            # The clock runs on through a suspension, so one that ends too early is seen.
            since_s = np.where(points, np.fmin(since_s, now_s), np.nan)
            if served and points.any():
                longest_s = max(longest_s, now_s + 1 + arrival_s - np.nanmin(since_s))
    return longest_s


@dataclass(frozen=True)
class UserVerdict:
    """The users' every second against the truth."""

    seconds: int
    solved: int
    apv_1: int
    above_level: int
    largest_delta_v: float


def judge_users(world: Simulation, dataset: Dataset, store: MessageStore, from_s: float) -> UserVerdict:
    seconds = solved = available = above_level = 0
    largest_delta_v = 0.0
    for user in dataset.users:
        assert user.marker_ecef_m is not None
        receiver = Receiver(store, dataset.ephemerides, load_settings().receiver)
        for observations in dataset.observations(user.id):
            solution = receiver.feed(observations)
            error_m = (solution.ecef_m - user.marker_ecef_m) @ enu_axes_at(user.marker_ecef_m).T
            error_m -= observations.antenna_enu_m
            above = (norm(error_m[:, :2]) > solution.hpl_m) | (np.abs(error_m[:, 2]) > solution.vpl_m)
            above_level += int(above.sum())

            settled = solution.time_s >= from_s
            seconds += int(settled.sum())
            solved += int(np.isfinite(solution.vpl_m[settled]).sum())
            available += int(np.sum(settled & OPERATIONS["APV-I"].available(solution.hpl_m, solution.vpl_m)))

            terms = solution.satellites
            used = terms.reason == Reason.USED
            residual_m = _true_delay_m(world, user.id, tuple(solution.time_s)) - terms.iono_m
            delta_v = np.abs(residual_m[used]) / terms.sigma_uire_m[used]
            largest_delta_v = max(largest_delta_v, float(np.nanmax(delta_v, initial=0)))
    return UserVerdict(seconds, solved, available, above_level, largest_delta_v)


@cache
def _true_delay_m(world: Simulation, user_id: str, time_s: tuple[float, ...]) -> Floats:
    return world.slant_delay_m(user_id, np.array(time_s))


def largest_long_term_step_m(store: MessageStore, ephemerides: Ephemerides, sent_s: Ints) -> float:
    """The largest |Δr| + |Δb| of a user who missed a long-term correction, as each of these messages is in.

    Unlike `wad check`, this has the ephemerides, and so follows a satellite through a change of IODE.
    """
    largest_m = 0.0
    for stretch_s in _stretches(sent_s + timing.RECEPTION_S + 0.01):
        newer = store.satellites(stretch_s, ephemerides)
        older = store.satellites(stretch_s, ephemerides, missed=Missed(long_term=1))
        usable = (newer.reason == Reason.USED) & (older.reason == Reason.USED)
        newer_m, newer_s = satellite_state(ephemerides, newer.ephemeris_row, stretch_s[:, None])
        older_m, older_s = satellite_state(ephemerides, older.ephemeris_row, stretch_s[:, None])
        orbit_m = norm(newer_m + newer.delta_ecef_m - older_m - older.delta_ecef_m)
        clock_m = np.abs(C_M_S * (newer_s - older_s) + newer.delta_clock_m - older.delta_clock_m)
        largest_m = (orbit_m + clock_m)[usable].max(initial=largest_m)
    return float(largest_m)


def storm_world(start: str, seconds: float, interval_s: int, users: Sequence[str] = USERS) -> Simulation:
    stations = [each for each in load_stations("geonet") if each.role == "monitor" or each.id in users]
    return Simulation(stations, load_scenario("storm"), parse_iso(start), seconds, interval_s, SEED)


def in_memory(dataset: Dataset) -> Dataset:
    stretches = cache(lambda name: list(dataset.observations(name)))
    return replace(dataset, source=lambda name: iter(stretches(name)))


def unguarded(settings: Settings) -> Settings:
    return replace(settings, integrity=replace(settings.integrity, grid_monitor=False))


def without_threat_model(settings: Settings) -> Settings:
    return replace(settings, ionosphere=replace(settings.ionosphere, threat_model=False))


def _stretches(time_s: Floats) -> Iterator[Floats]:
    return (time_s[first : first + _STRETCH] for first in range(0, len(time_s), _STRETCH))


def _days() -> Iterator[tuple[str, Dataset]]:
    for name, fitted in NETWORKS.items():
        folder = SHARED_DATA / name
        yield name + " (fitted ephemerides)" * fitted, open_dataset([folder], folder / "stations.csv")
    yield "simulated storm", storm_world("2024-03-20", 86_400, 30, users=()).dataset()


def steps_table() -> Table:
    rows = []
    for name, files in _days():
        dataset = in_memory(files)
        for algorithm in ("adaptive", "kriging"):
            broadcast = Broadcast.of(dataset, load_settings(iono=algorithm))
            store = broadcast.heard()
            grid = grid_steps(store)
            sent_s = broadcast.log.time_s[np.isin(broadcast.log.types, (24, 25))]
            long_term_m = largest_long_term_step_m(store, dataset.ephemerides, sent_s)
            c_iono_step_m = store.tables.degradation["c_iono_step_m"][-1]
            row = [
                name,
                algorithm,
                f"{long_term_m:.2f}",
                f"{np.percentile(grid.step_m, 99):.2f}",
                f"{grid.step_m.max():.2f}",
                f"{100 * np.mean(grid.step_m > c_iono_step_m):.2f} %",
                str(broadcast.count(EventKind.GRID_STEP)),
                str(broadcast.count(EventKind.SUSPENSION)),
            ]
            print(*row, sep=" | ", flush=True)
            rows.append(row)
    head = ["Data", "Algorithm", "Long-term, largest, m", "Grid, 99 %, m", "Grid, largest, m"]
    return Table("", [*head, "Over C_iono_step", "`grid_step` alerts", "Suspensions"], rows, labels=2)


def storm_table() -> Table:
    world = storm_world("2024-03-20T01:00", 10 * 3600, 1)  # from before its onset until service is back
    dataset = in_memory(world.dataset())
    cases = {name: load_settings(iono=name) for name in ("adaptive", "kriging", "planar")}
    cases["planar, `grid_monitor` off"] = unguarded(cases["planar"])
    cases["adaptive, `threat_model` off"] = without_threat_model(cases["adaptive"])
    rows = []
    for name, settings in cases.items():
        broadcast = Broadcast.of(dataset, settings)
        for loss, lose in LOSSES.items():
            store = broadcast.heard(lose(broadcast.log))
            users = judge_users(world, dataset, store, world.start_s + 1200)
            warning_s = warning_time_s(broadcast, store)
            row = [
                name,
                loss,
                " / ".join(str(broadcast.count(kind)) for kind in _GRID_ALERTS),
                str(broadcast.count(EventKind.SUSPENSION)),
                f"{warning_s:.1f}" if warning_s else "-",
                str(users.above_level),
                f"{users.largest_delta_v:.2f}",
                f"{100 * users.solved / users.seconds:.1f} %",
                f"{100 * users.apv_1 / users.seconds:.1f} %",
            ]
            print(*row, sep=" | ", flush=True)
            rows.append(row)
    head = ["Algorithm", "Messages lost", "Alerts: step / held / storm", "Suspensions", "Slowest warning, s"]
    return Table("", [*head, "Seconds above a level", "Largest δv", "Solutions", "APV-I"], rows, labels=2)


def main(names: Sequence[str]) -> None:
    tables = {"steps": steps_table, "storm": storm_table}
    if unknown := set(names) - set(tables):
        sys.exit(f"there is no table {', '.join(sorted(unknown))}. Choose from {', '.join(tables)}.")
    for name in names or tables:
        replace_block(PAGE, name, tables[name]().markdown())


if __name__ == "__main__":
    main(sys.argv[1:])
