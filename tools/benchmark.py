"""Each case beside its yardstick, in one run on an idle machine: python -m tools.benchmark [CASE...].

With no case named it runs them all, in about eight minutes, and rewrites docs/speed.md.
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import bitstring
import georinex
import numpy as np

from tools.docs import REAL_DAY, replace_block
from tools.rtklib import rtklib_command, unpacked
from wad.evaluate.results.tables import Table, number
from wad.inputs.stations import load_stations
from wad_core.formats.rinex.observations import read_observations
from wad_core.formats.stations import Role, Station, write_stations
from wad_core.gnss.frames import geodetic_to_ecef
from wad_core.sbas.codec import decode, encode

_HEADER = ["Case", "Yardstick", "Wall, s", "CPU, s", "Yardstick, s", "Ratio", "Target", "Peak MB, both"]
_GEONET_USERS, _GEONET_WORKERS = 1_300, 64
# A process starts with its parent's peak memory, so each command gets a small parent of its own.
_STOPWATCH = """
import resource, subprocess, sys, time
began_s = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - began_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
"""


@dataclass(frozen=True)
class Cost:
    """Of one or more processes, with their children."""

    wall_s: float
    cpu_s: float = 0.0
    peak_mb: float = 0.0


@dataclass(frozen=True)
class Row:
    """A case passes if its wall time is at most `limit` times the yardstick's."""

    case: str
    cost: Cost
    yardstick: str
    reference: Cost
    limit: float

    def cells(self) -> list[str]:
        """Under `_HEADER`."""
        ratio = self.cost.wall_s / self.reference.wall_s
        found, limit = (
            number(value) if value > 0.05 else f"1/{1 / value:.0f}" for value in (ratio, self.limit)
        )
        memory = " / ".join(number(each.peak_mb or None, 0) for each in (self.cost, self.reference))
        times = map(number, (self.cost.wall_s, self.cost.cpu_s, self.reference.wall_s))
        return [
            self.case,
            self.yardstick,
            *times,
            found + " **missed**" * (ratio > self.limit),
            limit,
            memory,
        ]


def measure(*command: object, repeats: int = 1) -> Cost:
    """The fastest of so many runs."""
    costs = []
    for _ in range(repeats):
        stopwatch = [sys.executable, "-S", "-c", _STOPWATCH, *map(str, command)]
        done = subprocess.run(stopwatch, capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(f"{command} failed: {done.stderr[-2000:]}")
        costs.append(Cost(*map(float, done.stdout.split())))
    return min(costs, key=lambda cost: cost.wall_s)


def wad(*arguments: object, repeats: int = 1) -> Cost:
    """A whole command."""
    return measure(sys.executable, "-m", "wad", *arguments, repeats=repeats)


def replay(work: Path, data: Path, stations: Path, *options: object, repeats: int = 1) -> Cost:
    """A replay without the report, into `work`/out."""
    arguments = data, "--stations", stations, "--out", work / "out", "--no-report", "--quiet", *options
    return wad("replay", *arguments, repeats=repeats)


def timed(job: Callable[[], object]) -> Cost:
    """A call within this process."""
    began_s = time.perf_counter(), time.process_time()
    job()
    return Cost(time.perf_counter() - began_s[0], time.process_time() - began_s[1])


def real_day(work: Path) -> Iterator[Row]:
    """The whole replay, and each further user."""
    stations, out, messages = REAL_DAY / "stations.csv", work / "out.pos", work / "out" / "messages.ems"
    ids = [station.id for station in load_stations(stations)]
    files = [unpacked(name, work) for name in ids]
    seven = Cost(sum(measure(*rtklib_command(path, out), repeats=3).wall_s for path in files))
    for name, limit in (("kriging", 1.3), ("adaptive", 1.0)):
        cost = replay(work, REAL_DAY, stations, "--iono", name, repeats=3)
        yield Row(f"Real day, {name}", cost, "`rnx2rtkp`, seven files", seven, limit)
    listening = "user", REAL_DAY, "--messages", messages, "--out", work / "users", "--no-report", "--quiet"
    one, every = (wad(*listening, "--users", ",".join(users), repeats=3) for users in (ids[-1:], ids))
    more = Cost((every.wall_s - one.wall_s) / (len(ids) - 1), (every.cpu_s - one.cpu_s) / (len(ids) - 1))
    with_sbas = measure(*rtklib_command(files[-1], out, messages), repeats=3)
    yield Row("One more user-day", more, "`rnx2rtkp` with SBAS", with_sbas, 0.4)


def reading(work: Path) -> Iterator[Row]:
    """ZIMJ's plain RINEX 3 day: GPS with flags."""
    path = unpacked("ZIMJ", work)
    with warnings.catch_warnings(action="ignore"):
        peer = timed(lambda: georinex.load(path, use={"G"}, useindicators=True))
    yield Row("Reading a RINEX 3 day", timed(lambda: read_observations(path)), "georinex", peer, 0.01)


def codec(work: Path) -> Iterator[Row]:
    """A day's worth of type 2 messages packed and unpacked: in batches of an hour, or one by one."""
    random = np.random.default_rng(1)
    counts, udrei = random.integers(-2048, 2048, (3600, 13)), random.integers(16, size=(3600, 13))
    rows = np.hstack([counts, udrei]).tolist()
    layout = ",".join(["pad18", *["int12"] * 13, *["uint4"] * 13])
    ours = timed(lambda: [decode(2, encode(2, {"fast_m": counts / 8, "udrei": udrei})) for _ in range(24)])
    peer = timed(lambda: [bitstring.pack(layout, *row).unpack(layout) for row in rows * 24])
    yield Row("Packing and unpacking a day", ours, "bitstring", peer, 1)


def scattered(role: Role, count: int) -> list[Station]:
    """Stations at random over Japan and its seas."""
    random = np.random.default_rng(len(role))
    lat_rad, lon_rad = np.radians(random.uniform([27, 128], [44, 144], (count, 2))).T
    markers_m = geodetic_to_ecef(lat_rad, lon_rad, 50.0)
    return [Station(f"{role[0].upper()}{k:03d}", role, marker_m) for k, marker_m in enumerate(markers_m)]


def simulated(work: Path, stations: list[Station], *options: object) -> Cost:
    """The replay of a simulation, which is not itself timed."""
    with tempfile.TemporaryDirectory(dir=work) as folder:
        write_stations(work / "stations.csv", stations)
        wad("simulate", "--stations", work / "stations.csv", "--out", folder, "--quiet", *options)
        return replay(work, Path(folder), work / "stations.csv")


def scaling(work: Path) -> Iterator[Row]:
    """Ten times the monitors, days and users."""
    six, user = scattered("monitor", 6), scattered("user", 1)
    base = simulated(work, six + user)
    yield Row(
        "60 monitors, simulated", simulated(work, scattered("monitor", 60) + user), "6 monitors", base, 15
    )
    days = simulated(work, six + user, "--hours", 240)
    yield Row("10 days, simulated", days, "1 day", base, 11)
    yield Row("20 days, simulated", simulated(work, six + user, "--hours", 480), "10 days", days, 2.2)
    ten, hundred = (simulated(work, six + scattered("user", count)) for count in (10, 100))
    yield Row("100 users, simulated", hundred, "10 users", ten, 10)


def live(work: Path) -> Iterator[Row]:
    """An hour of the WAAS sites at 1 Hz."""
    monitors = [
        replace(station, rough=False) for station in load_stations("waas") if station.role == "monitor"
    ]
    user = replace(monitors[0], id="USER", role="user")
    cost = simulated(work, [*monitors, user], "--hours", 1, "--interval", 1)
    yield Row(f"{len(monitors)} monitors at 1 Hz, simulated", cost, "real time", Cost(3600), 1 / 30)


def commands(work: Path) -> Iterator[Row]:
    """What a newcomer waits for."""
    yield Row("`wad demo`", wad("demo", "--out", work / "demo", "--quiet"), "the target", Cost(30), 1)
    yield Row("`wad --help`", wad("--help", repeats=5), "the target", Cost(0.5), 1)


def year_of_geonet(rows: list[Row]) -> str:
    """What a year would cost, from the measured CPU times."""
    cpu_s = {row.case: row.cost.cpu_s for row in rows}
    master_s, user_s = cpu_s["60 monitors, simulated"], cpu_s["One more user-day"]
    hours = 365 * (master_s + _GEONET_USERS * user_s) / 3600
    return (
        f"With 60 monitors ({master_s:.0f} s of CPU a day) and {_GEONET_USERS} users ({user_s:.2f} s each), "
        f"a year takes about {hours:.0f} core-hours for each configuration: {hours / 2:.0f} h on two cores, "
        f"or {60 * hours / _GEONET_WORKERS:.0f} minutes on {_GEONET_WORKERS} workers."
    )


def machine() -> str:
    """The hardware and versions."""
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.split(": ")[1] for line in lines if line.startswith("model name")), platform.machine())
    return f"{os.cpu_count()} cores of {model}; Python {platform.python_version()}, numpy {np.__version__}."


def main() -> None:
    """Run the cases, and print their rows."""
    cases = {case.__name__: case for case in (real_day, reading, codec, scaling, live, commands)}
    if unknown := set(sys.argv[1:]) - cases.keys():
        sys.exit(f"no case is named {unknown.pop()}. Choose from {', '.join(cases)}.")
    rows = []
    print(Table("", _HEADER, [], 2).markdown())
    for name in sys.argv[1:] or cases:
        with tempfile.TemporaryDirectory() as work:
            for row in cases[name](Path(work)):
                rows.append(row)
                print(f"| {' | '.join(row.cells())} |", flush=True)
    if not sys.argv[1:]:
        table = Table("", _HEADER, [row.cells() for row in rows], 2)
        replace_block("docs/speed.md", "benchmark", f"{table.markdown()}\n\n{machine()}")
        replace_block("docs/speed.md", "year", year_of_geonet(rows))


if __name__ == "__main__":
    main()
