"""Runs the fault matrix for docs/fault-matrix.md, in about ten minutes of CPU. Exits 1 if a case fails."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Literal, NamedTuple

import numpy as np

from tools.docs import REAL_DAY, SMALL_NETWORK, replace_block
from tools.fault_bench import Bench, real_bench, simulated_bench, small_bench
from wad.evaluate.integrity.audit import verdict_entry
from wad.evaluate.integrity.tables import FAULT_HEADER, fault_cells
from wad.evaluate.results.tables import NO_VALUE, Table
from wad.simulate import fault_kinds as kinds
from wad_core.gnss.signals import MILLISECOND_M

DIRECTIONS: tuple[Literal["radial", "along_track", "cross_track"], ...] = (
    "radial",
    "along_track",
    "cross_track",
)
_TIMES = ("Alert (s)", "Exposure (s)")


class Case(NamedTuple):
    name: str
    target: str
    faults: list[kinds.Fault]
    seconds: float  # judged, from the onset


def satellite_cases(bench: Bench, place: str, longest_s: float) -> Iterator[Case]:
    """Steps, ramps, bad ephemerides and divergences of the satellite in that place."""
    prn, start = bench.satellites[place], bench.onset
    target = f"G{prn:02d}, {place}"
    short_s = min(1.5 * bench.ahead_s if place == "about to rise" else 900, longest_s)
    for size_m in (5.0, -20.0, 300.0):
        step = kinds.ClockStep(start=start, satellite=prn, size_m=size_m)
        yield Case(f"step of {size_m:g} m", target, [step], short_s)
    for rate_m_s in (0.001, -0.01, 0.1, 1.0):
        ramp = kinds.ClockRamp(start=start, satellite=prn, rate_m_s=rate_m_s)
        yield Case(
            f"ramp of {rate_m_s:g} m/s", target, [ramp], min(max(10 / abs(rate_m_s), short_s), longest_s)
        )
    for bad in (
        kinds.BadEphemeris(start=start, satellite=prn, size_m=10.0, direction="radial"),
        kinds.BadEphemeris(start=start, satellite=prn, size_m=10.0),
        kinds.BadEphemeris(start=start, satellite=prn, size_m=100.0, direction="cross_track"),
        kinds.BadEphemeris(start=start, satellite=prn, size_m=2000.0),
    ):
        name = f"ephemeris {bad.size_m:g} m, {bad.direction.replace('_', '-')}"
        yield Case(name, target, [bad], min(2 * short_s, longest_s))
    upload = kinds.BadEphemeris(start=start, duration_s=7200, satellite=prn, size_m=60.0)
    yield Case("ephemerides 60 m, along-track, for 2 h", target, [upload], longest_s)
    for rate_m_s in (0.001, 0.1):
        drift = kinds.Divergence(start=start, satellite=prn, rate_m_s=rate_m_s)
        yield Case(
            f"divergence of {rate_m_s:g} m/s", target, [drift], min(max(10 / rate_m_s, short_s), longest_s)
        )


def station_cases(bench: Bench, station: str, seconds: float) -> Iterator[Case]:
    """Each fault of one monitor."""
    start, prn = bench.onset, bench.satellites["high"]
    for name, fault in {
        "clock jump of 1 ms": kinds.ClockJump(start=start, station=station),
        "clock jump of 1 ms, code only": kinds.ClockJump(start=start, station=station, carrier=False),
        "clock jump of 20 ns, code only": kinds.ClockJump(
            start=start, station=station, size_s=2e-8, carrier=False
        ),
        "30 % outliers of 30 m": kinds.Outliers(start=start, station=station, size_m=30.0, share=0.3),
        "L2 bias change of 2 m": kinds.BiasChange(start=start, station=station, size_m=2.0),
        "L2 bias change of 10 m": kinds.BiasChange(start=start, station=station, size_m=10.0),
        "antenna moved 5 m": kinds.WrongCoordinates(start=start, station=station, east_m=4.0, up_m=3.0),
        f"G{prn:02d}'s code 10 m long": kinds.WrongRange(
            start=start, station=station, satellite=prn, size_m=10.0
        ),
        f"G{prn:02d}'s code 1 ms long": kinds.WrongRange(
            start=start, station=station, satellite=prn, size_m=MILLISECOND_M
        ),
        "time tags 18 s behind": kinds.WrongTimeTags(start=start, station=station, size_s=-18.0),
        "carrier reversed": kinds.ReversedCarrier(start=start, station=station),
        "outage and return": kinds.Outage(start=start, duration_s=seconds / 3, station=station),
    }.items():
        yield Case(name, station, [fault], seconds)


def message_cases(bench: Bench) -> Iterator[Case]:
    """Users who miss messages while a satellite fails."""
    prn, start = bench.satellites["high"], bench.onset
    step = kinds.ClockStep(start=start, satellite=prn, size_m=20.0)
    first_alert = start + timedelta(seconds=-bench.onset_s % bench.dataset.interval_s + 1)
    for name, lost in {
        "step of 20 m, first 3 alerts lost": kinds.LostMessages(start=first_alert, duration_s=3),
        "step of 20 m, 10 % of messages lost": kinds.LostMessages(start=start, share=0.1),
    }.items():
        yield Case(name, f"G{prn:02d}, high", [step, lost], 600)


def cases(bench: Bench, stations: tuple[str, ...], longest_s: float) -> Iterator[Case]:
    """The whole matrix."""
    for place in bench.satellites:
        yield from satellite_cases(bench, place, longest_s)
    for station in stations:
        yield from station_cases(bench, station, min(3600, longest_s))
    yield from message_cases(bench)


def random_cases(bench: Bench, seeds: Iterable[int]) -> Iterator[tuple[Bench, Case]]:
    """Satellite faults of any size at any time of the day, which find what lies between the limits."""
    for seed in seeds:
        random, dataset = np.random.default_rng(seed), bench.dataset
        onset_s = random.integers(int(dataset.start_s + bench.warm_up_s), int(dataset.end_s) - 7200)
        moved = replace(bench, onset_s=float(onset_s))
        place = list(moved.satellites)[random.integers(len(moved.satellites))]
        start, prn, sign, share = (
            moved.onset,
            moved.satellites[place],
            random.choice([-1, 1]),
            random.random(),
        )
        size_m, rate_m_s = (
            float(f"{sign * low * span**share:.2g}") for low, span in ((2, 100), (0.001, 200))
        )
        direction = DIRECTIONS[random.integers(3)]
        name, fault = [
            (
                f"step of {size_m:g} m",
                kinds.ClockStep(start=start, satellite=prn, size_m=size_m, duration_s=1500),
            ),
            (f"ramp of {rate_m_s:g} m/s", kinds.ClockRamp(start=start, satellite=prn, rate_m_s=rate_m_s)),
            (
                f"divergence of {rate_m_s:g} m/s",
                kinds.Divergence(start=start, satellite=prn, rate_m_s=rate_m_s),
            ),
            (
                f"ephemeris {size_m:g} m, {direction.replace('_', '-')}",
                kinds.BadEphemeris(start=start, satellite=prn, size_m=size_m, direction=direction),
            ),
        ][seed % 4]
        slow = place == "about to rise" or (seed % 4 in (1, 2) and abs(rate_m_s) < 0.01)
        seconds = 7200 if slow else 2400
        yield moved, Case(f"{name} at {start:%H:%M:%S}", f"G{prn:02d}, {place}", [fault], seconds)


def row(bench: Bench, case: Case) -> list[str]:
    """The case's cells, with the first thing that the master logged about its target."""
    verdict, events = bench.run(case.faults, case.seconds)
    own = [event for event in events if event.subject == case.target.partition(",")[0]]
    logged = f"`{own[0].kind}` at {own[0].time_s - bench.onset_s:g} s" if own else NO_VALUE
    return [case.name, case.target, logged, *fault_cells(verdict_entry(verdict))]


def _table(runs: Iterable[tuple[Bench, Case]]) -> Table:
    rows = []
    for bench, case in runs:
        rows.append(row(bench, case))
        print(*rows[-1], sep=" | ", flush=True)
    return Table("", ["Fault", "Of", "First logged", *FAULT_HEADER], rows, labels=3)


def _summary_cells(table: Table) -> list[str]:
    columns = dict(zip(table.header, zip(*table.rows, strict=True), strict=True))
    counts = (columns["Verdict"].count(word) for word in ("bounded", "in time", "FAILED"))
    longest = (max(float(cell) for cell in (*columns[name], "0") if cell != NO_VALUE) for name in _TIMES)
    return [str(len(table.rows)), *map(str, counts), *(f"{seconds:g}" for seconds in longest)]


def main() -> int:
    real = real_bench(REAL_DAY)
    small = small_bench(SMALL_NETWORK)
    simulated = simulated_bench()
    matrices = {
        "real": ("Real day", ((real, case) for case in cases(real, ("BRUX", "MYVA"), 7200))),
        "random": ("Real day, random faults", random_cases(real, range(40))),
        "small": ("Five Dutch stations", ((small, case) for case in cases(small, ("DELF",), 7200))),
        "small-random": ("Five Dutch stations, random faults", random_cases(small, range(40))),
        "simulated": ("Simulated, 1 Hz", ((simulated, case) for case in cases(simulated, ("3011",), 600))),
    }
    tables = {block: _table(runs) for block, (_, runs) in matrices.items()}
    for block, table in tables.items():
        replace_block("docs/fault-matrix.md", block, table.markdown())
    header = [
        "Data",
        "Cases",
        "Bounded",
        "Alerted in time",
        "Failed",
        *(f"Longest {name.lower()}" for name in _TIMES),
    ]
    rows = [[matrices[block][0], *_summary_cells(table)] for block, table in tables.items()]
    replace_block("docs/integrity-evidence.md", "faults", Table("", header, rows).markdown())
    return int(any(cells[-1] == "FAILED" for table in tables.values() for cells in table.rows))


if __name__ == "__main__":
    sys.exit(main())
