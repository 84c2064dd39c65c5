"""Measure `wad live` for docs/live.md, on Linux. Everything stays on loopback.

python -m tools.live_benchmark timing [MINUTES]   38 simulated monitors at 1 Hz and 100 clients, in real time
python -m tools.live_benchmark memory [DAYS]      the paper's network at 30 s, played at full speed
"""

import asyncio
import math
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from tools.docs import replace_block
from wad.evaluate.results.tables import Table, number, percent
from wad.inputs.dataset import Dataset
from wad.inputs.stations import load_stations
from wad.live.clock import gps_now_s
from wad.live.play import Player, play
from wad.simulate.fault_kinds import ClockStep
from wad.simulate.faults import inject
from wad.simulate.scenario import load_scenario
from wad.simulate.world import Simulation
from wad_core.arrays import concatenate
from wad_core.formats.message_logs import read_log
from wad_core.formats.stations import write_stations
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.observations import Observations
from wad_core.gnss.orbits import line_of_sight
from wad_core.gnss.time import DAY_S, iso, parse_iso, to_datetime
from wad_core.sbas.codec import decode
from wad_core.sbas.indicators import UDREI_DONT_USE

PAGE = "docs/live.md"
CLIENTS = 100
LATENCY_S = 1.0
_PREPARING_S = 25.0  # for each ten minutes of data, to simulate them before they are due
_FIRST_FAULT_S, _FAULT_EVERY_S = 270, 301  # the faults fall on different seconds of the schedule
_AFTER_EPOCH_S = 0.001  # the worst onset, which the next epoch is the first to see


@dataclass
class Client(asyncio.Protocol):
    """Keeps the EMS lines that it gets, and when each came."""

    lines: list[bytes] = field(default_factory=list)
    arrival_s: list[float] = field(default_factory=list)
    rest: bytes = b""

    def data_received(self, data: bytes) -> None:
        *lines, self.rest = (self.rest + data).split(b"\n")
        self.lines += lines
        self.arrival_s += [gps_now_s()] * len(lines)


async def start_live(player: Player, folder: Path, *options: str) -> asyncio.subprocess.Process:
    """`wad live` in a process of its own."""
    write_stations(folder / "streams.csv", player.stations)
    arguments = "--stations", str(folder / "streams.csv"), "--out", str(folder / "live"), "--quiet", *options
    command = sys.executable, "-m", "wad", "live", *arguments
    return await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE)


def resident_mb(pid: int) -> float:
    """A process's memory now."""
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def cpu_s(pid: int) -> float:
    """A process's CPU time so far."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def clock_steps(world: Simulation) -> Iterator[ClockStep]:
    """Steps of 30 m, each on the highest satellite that has had none."""
    marker_m = np.asarray(world.stations[0].marker_ecef_m)
    used: list[int] = []
    for onset_s in np.arange(world.start_s + _FIRST_FAULT_S, world.end_s - 10, _FAULT_EVERY_S):
        _, los_ecef = line_of_sight(world.satellites(np.array([onset_s]))[0][0], marker_m)
        height = np.nan_to_num(los_ecef @ enu_axes_at(marker_m)[2], nan=-1)
        height[used] = -1
        used.append(int(height.argmax()))
        yield ClockStep(start=to_datetime(onset_s + _AFTER_EPOCH_S), satellite=used[-1] + 1, size_m=30.0)


def in_memory(dataset: Dataset) -> Dataset:
    """So that simulating takes no CPU while the benchmark runs."""
    held: dict[str, Observations] = {
        each.id: concatenate(list(dataset.observations(each.id))) for each in dataset.stations
    }
    return replace(dataset, source=lambda station_id: iter([held[station_id]]))


async def timing(minutes: float, folder: Path) -> Table:
    """How late the messages reach the clients' sockets, and how soon an alert does."""
    monitors = [station for station in load_stations("waas") if station.role == "monitor"]
    start_s = math.ceil(gps_now_s() + _PREPARING_S * (1 + minutes / 10))
    world = Simulation(monitors, load_scenario("quiet"), start_s, 60 * minutes + 1, interval_s=1)
    faults = list(clock_steps(world))
    dataset = in_memory(inject(world.dataset(), faults))
    start_s = max(start_s, math.ceil(gps_now_s()))
    await asyncio.sleep(start_s - 5 - gps_now_s())

    async with play(dataset, latency_s=LATENCY_S, wait_for_clients=False) as player:
        live = await start_live(player, folder, "--serve", "ems=0", "--page", "0", "--end", iso(world.end_s))
        assert live.stdout is not None
        port = int((await live.stdout.readline()).rpartition(b":")[2])
        clients = [Client() for _ in range(CLIENTS)]
        for client in clients:
            await asyncio.get_running_loop().create_connection(lambda c=client: c, "127.0.0.1", port)  # type: ignore[misc]
        connected_s = gps_now_s()
        await asyncio.sleep(world.end_s - 1 - gps_now_s())
        load = cpu_s(live.pid) / (gps_now_s() - connected_s)
        memory_mb = resident_mb(live.pid)
        await live.wait()
        await asyncio.sleep(0.5)
    return timing_table(
        clients, np.arange(math.ceil(connected_s) + 1, world.end_s + 1), faults, folder, load, memory_mb
    )


def timing_table(
    clients: Sequence[Client],
    due_s: np.ndarray,
    faults: Sequence[ClockStep],
    folder: Path,
    load: float,
    memory_mb: float,
) -> Table:
    """Each second counts by the client that got it last."""
    late_s = np.zeros(len(due_s))
    wrong = 0
    for client in clients:
        (folder / "client.ems").write_bytes(b"\n".join(client.lines) + b"\n")
        log = read_log(folder / "client.ems")
        counted = log.time_s >= due_s[0]
        wrong += len(client.lines) - len(log) + len(np.setxor1d(log.time_s[counted], due_s))
        if len(client.lines) == len(log) and counted.sum() == len(due_s):
            late_s = np.maximum(late_s, np.array(client.arrival_s)[counted] - due_s)

    alerts_s = []
    sixes = np.flatnonzero(log.types == 6)
    udrei = decode(6, log.frames[sixes])["udrei"]
    for fault in faults:
        alerting = sixes[(udrei[:, fault.prn - 1] == UDREI_DONT_USE) & (log.time_s[sixes] > fault.start_s)]
        alerts_s.append(client.arrival_s[alerting[0]] - fault.start_s if len(alerting) else math.inf)

    rows = [
        ["Seconds sent", str(len(due_s))],
        [f"Missed or doubled, at any of {len(clients)} clients", str(wrong)],
        ["At every client's socket within 50 ms", percent(float(np.mean(late_s <= 0.05)))],
        [
            "Delay to the last client: median, 99 %, worst",
            ", ".join(f"{1e3 * each:.0f} ms" for each in np.percentile(late_s, [50, 99, 100])),
        ],
        [f"From a clock step to its alert at a socket: worst of {len(faults)}", f"{number(max(alerts_s))} s"],
        ["Share of one core", f"{100 * load:.0f} %"],
        ["Memory", f"{memory_mb:.0f} MB"],
    ]
    return Table("", ["Simulated, 1 Hz", "Measured"], rows)


async def memory(days: float, folder: Path) -> Table:
    """The largest resident memory in each half day."""
    start_s = parse_iso("2024-03-20")
    world = Simulation(load_stations("geonet"), load_scenario("quiet"), start_s, days * DAY_S)
    largest_mb: dict[int, float] = {}
    async with play(world.dataset(), speed=3_000) as player:
        options = "--clock", "streams", "--date", iso(start_s)[:10], "--end", iso(world.end_s), "--page", "0"
        live = await start_live(player, folder, *options)
        while (player.time_s or start_s) < world.end_s:
            half = int(((player.time_s or start_s) - start_s) // (DAY_S / 2))
            largest_mb[half] = max(largest_mb.get(half, 0), resident_mb(live.pid))
            await asyncio.sleep(0.2)
        await live.wait()
    header = ["Played days", *(f"{(half + 1) / 2:g}" for half in largest_mb)]
    return Table("", header, [["Largest memory, MB", *(f"{each:.0f}" for each in largest_mb.values())]])


def main(what: str = "timing", length: str | None = None) -> None:
    """Only a run of the full length rewrites the page."""
    measure, full_length = {"timing": (timing, 30.0), "memory": (memory, 3.0)}[what]
    with tempfile.TemporaryDirectory() as folder:
        table = asyncio.run(measure(float(length or full_length), Path(folder)))
    print(table.markdown())
    if float(length or full_length) >= full_length:
        replace_block(PAGE, what, table.markdown())


if __name__ == "__main__":
    main(*sys.argv[1:3])
