"""Measure the ionospheric algorithms and rewrite docs/storms.md: python -m tools.storms [PROCESSES].

Exits 1 if the default settings or kriging break a bound on any day.
"""

import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tools import threat_table
from tools.docs import ROOT, replace_block
from wad.evaluate.figures.comparison import compared_residuals
from wad.evaluate.metrics.statistics import violations
from wad.evaluate.results import read_results
from wad.evaluate.results.layout import Summary
from wad.evaluate.results.tables import Table, largest, number, percent
from wad.evaluate.runs.compare import ALGORITHMS, PROTECTED, compare, configurations
from wad.evaluate.warning_log import unshown_warnings
from wad.inputs.dataset import Dataset
from wad.inputs.stations import load_stations
from wad.plotting.style import save_figure
from wad.simulate.scenario import load_scenario
from wad.simulate.world import Simulation
from wad_core.arrays import Floats
from wad_core.formats.stations import Station
from wad_core.gnss.time import parse_iso

PAGE = "docs/storms.md"
DEFAULT = f"adaptive{PROTECTED}"  # the case that has the default settings of `wad replay`
PROTECTED_CASES = (DEFAULT, "kriging")

# Tuning seeds are those of the threat table, and those whose results were known when the threat model was
# designed. Held-out seeds had no part in any choice. One that fails and leads to a change moves to the
# tuning seeds, and a fresh one takes its place.
TUNING_SEEDS = (*(seed for _, _, seeds in threat_table.DAYS for seed in seeds), *range(1001, 1011))
HELD_OUT_SEEDS = {
    ("geonet", "storm"): (3001, 3002, 3003, 3004, 3005, 3006, 3007, 3008, 3009, 3010),
    ("geonet", "equatorial"): (3011, 3012, 3013, 3014),
    ("Southeast Asia", "equatorial"): (3015, 3016, 3017),
    ("three monitors", "storm"): (3018, 3019, 3020),
}
SHOWN_SEED = HELD_OUT_SEEDS["geonet", "storm"][0]  # of the paper's tables and the figure

_IN_FIGURE = ("planar", "planar-no-detector", "adaptive", *PROTECTED_CASES)
PAPER_USERS = ("0030", "0058", "0083", "0491", "2003")  # four on the mainland, and Chichijima
# Networks that the threat table has not seen: latitude and longitude in degrees, the last two being users.
OTHER_NETWORKS: dict[str, list[tuple[float, float]]] = {
    "Southeast Asia": [(14, 101), (21, 106), (11, 107), (22, 114), (19, 99), (16, 108), (18, 103), (19, 110)],
    "three monitors": [(47.0, 2.0), (49.5, 4.5), (46.5, 6.5), (47.7, 4.3), (45.5, 3.0)],
}

# Sakai et al., Tables 3 to 5, user 940058 (ours is 0058): RMS error, largest error and RMS protection level,
# horizontal then vertical; then the largest δv of all users.
PAPER_TABLES = {
    ("quiet", "planar", "2005-11-14"): (0.304, 1.487, 19.41, 0.413, 2.123, 32.18, 2.597),
    ("quiet", "adaptive", "2005-11-14"): (0.305, 1.723, 18.75, 0.414, 2.344, 31.64, 2.597),
    ("active", "planar", "2004-07-22"): (0.381, 2.867, 22.08, 0.531, 5.451, 32.58, 1.344),
    ("active", "adaptive", "2004-07-22"): (0.381, 2.867, 32.05, 0.533, 5.451, 39.22, 1.665),
    ("storm", "planar", "2004-11-08"): (1.157, 7.221, 91.61, 1.560, 9.265, 146.0, 2.019),
    ("storm", "planar", "2003-10-29"): (0.659, 5.194, 191.0, 0.840, 6.652, 231.3, 3.135),
    ("storm", "zeroth", "2004-11-08"): (0.957, 7.435, 25.60, 1.455, 11.24, 43.28, 2.940),
    ("storm", "zeroth", "2003-10-29"): (0.528, 5.242, 33.09, 0.701, 6.269, 52.63, 4.823),
    ("storm", "adaptive", "2004-11-08"): (0.953, 7.457, 22.93, 1.449, 11.28, 37.36, 2.940),
    ("storm", "adaptive", "2003-10-29"): (0.532, 5.219, 31.32, 0.689, 4.938, 47.87, 4.823),
}
# Its Table 6: APV-I availability in per cent.
PAPER_AVAILABILITY = {
    ("planar", "2004-11-08"): (37.1, 36.9, 39.1, 38.3, 25.7),
    ("planar", "2003-10-29"): (28.4, 25.9, 15.8, 19.9, 14.0),
    ("adaptive", "2004-11-08"): (77.6, 86.8, 81.6, 68.7, 33.8),
    ("adaptive", "2003-10-29"): (59.0, 62.1, 34.9, 33.9, 18.7),
}
# RMS VPL of its Table 5 over that of Table 3, for the five users.
PAPER_VPL_RATIOS = {
    "2004-11-08": np.divide((41.83, 37.36, 41.05, 48.65, 65.21), (152.7, 146.0, 154.0, 167.7, 188.6)),
    "2003-10-29": np.divide((48.88, 47.87, 61.95, 64.01, 73.00), (181.6, 231.3, 249.5, 229.7, 216.9)),
}


class Day(NamedTuple):
    """A simulated day."""

    network: str
    scenario: str
    seed: int


Runs = Mapping[str, Summary]  # by algorithm
HELD_OUT_DAYS = [Day(*case, seed) for case, seeds in HELD_OUT_SEEDS.items() for seed in seeds]
WORST_DAY = Day("geonet", "storm", 1003)  # a tuning seed: the published fit passes its levels at Chichijima
DAYS = [*HELD_OUT_DAYS, WORST_DAY, *(Day("geonet", scenario, SHOWN_SEED) for scenario in ("quiet", "active"))]


class _RememberingSimulation(Simulation):
    """Traces a station's rays once for its observations and once for its true delays, not for each case."""

    def dataset(self) -> Dataset:
        stretches = cache(lambda station_id: list(self.observations(station_id)))
        return replace(super().dataset(), source=lambda station_id: iter(stretches(station_id)))

    @cached_property
    def _delays_m(self) -> dict[tuple[str, bytes], Floats]:
        return {}

    def slant_delay_m(self, station_id: str, time_s: Floats) -> Floats:
        key = station_id, time_s.tobytes()
        if key not in self._delays_m:
            self._delays_m[key] = super().slant_delay_m(station_id, time_s)
        return self._delays_m[key]


def run_cases(
    day: Day, algorithms: Sequence[str], out: Path, hours: float = 24, users: Sequence[str] | None = None
) -> Runs:
    """The first hours of a day under each algorithm, for all users or only those named."""
    stations = load_stations(day.network) if day.network == "geonet" else _made_up(day.network)
    stations = [each for each in stations if each.role == "monitor" or users is None or each.id in users]
    start_s = parse_iso("2024-03-20")
    world = _RememberingSimulation(
        stations, load_scenario(day.scenario), start_s, 3600 * hours, seed=day.seed
    )
    with unshown_warnings():
        return compare(world.dataset(), configurations(algorithms), out, truth=world, report=False)


def holds(run: Summary) -> bool:
    """Whether every user's errors stayed within their levels, and δv was measured and within its limit."""
    users = run["users"].values()
    within_limit = all(user["delta_v"]["samples"] and not user["delta_v"]["above_limit"] for user in users)
    return within_limit and not any(map(violations, users))


def run_simulated(day: Day) -> Runs:
    """The adaptive fit with and without protections, kriging, and the others where a table needs them."""
    published = ["adaptive"]
    if day == DAYS[0]:
        published = [name for name in ALGORITHMS if name != "kriging"]
    elif day.network == "geonet" and day.scenario != "equatorial" and day != WORST_DAY:
        published = ["planar", "adaptive"]
    with tempfile.TemporaryDirectory() as out:
        runs = run_cases(day, [*published, *PROTECTED_CASES], Path(out))
        if day == DAYS[0]:
            shown = {name: read_results(Path(out, name)).residuals("0491") for name in _IN_FIGURE}
            figure = compared_residuals(shown, "Sata (0491), simulated storm")
            save_figure(figure, ROOT / "docs" / "figures" / "storm-residuals.png", dpi=110)
    print(
        *day,
        *(f"{name}: {'holds' if holds(runs[name]) else 'FAILS'}" for name in PROTECTED_CASES),
        flush=True,
    )
    return runs


def _made_up(network: str) -> list[Station]:
    stations = threat_table.placed(OTHER_NETWORKS[network])
    return [*stations[:-2], *(replace(station, role="user") for station in stations[-2:])]


def paper_table(days: Mapping[Day, Runs]) -> Table:
    """Tables 3 to 5 at Takayama: the first seed, and under it the paper's periods."""
    rows = []
    for scenario in ("quiet", "active", "storm"):
        for algorithm, run in days[Day("geonet", scenario, SHOWN_SEED)].items():
            axes = [run["users"]["0058"][axis] for axis in ("horizontal", "vertical")]
            own = [axis[key] for axis in axes for key in ("rms_m", "max_m", "pl_rms_m")]
            sources = {"simulated": (*own, largest(user["max_delta_v"] for user in run["users"].values()))}
            sources |= {
                f"paper, {key[2]}": row
                for key, row in PAPER_TABLES.items()
                if key[:2] == (scenario, algorithm)
            }
            rows += [[scenario, algorithm, source, *map(number, row)] for source, row in sources.items()]
    header = [
        "Ionosphere",
        "Algorithm",
        "Source",
        "H RMS",
        "H max",
        "RMS HPL",
        "V RMS",
        "V max",
        "RMS VPL",
        "Max δv",
    ]
    return Table("", header, rows, 3)


def detector_table(storms: Sequence[Runs]) -> Table:
    """The paper's two headline figures."""
    tripped = [runs["planar"]["master"]["ionosphere"]["tripped_share"] for runs in storms]
    vpl_m = [
        [[runs[algorithm]["users"][name]["vertical"]["pl_rms_m"] for name in PAPER_USERS] for runs in storms]
        for algorithm in ("adaptive", "planar")
    ]
    rows = [
        [
            f"simulated, {len(storms)} seeds",
            _spread(tripped),
            _spread(np.divide(vpl_m[0], vpl_m[1]).mean(axis=1)),
        ],
        ["paper, 2004-11-08", "0.50", number(PAPER_VPL_RATIOS["2004-11-08"].mean())],
        ["paper, 2003-10-29", "not given", number(PAPER_VPL_RATIOS["2003-10-29"].mean())],
    ]
    return Table("", ["Source", "Share of grid points tripped", "RMS VPL, adaptive over planar"], rows)


def availability_table(days: Mapping[Day, Runs]) -> Table:
    """Table 6, over all seeds."""
    rows = []
    for scenario in ("storm", "equatorial"):
        seeds = _select(days, "geonet", scenario)
        for algorithm in seeds[-1]:
            shares = [_available([runs[algorithm]["users"][name] for runs in seeds]) for name in PAPER_USERS]
            rows.append([scenario, algorithm, "simulated", *shares])
            rows += [
                [scenario, algorithm, f"paper, {date}", *(f"{share} %" for share in row)]
                for (name, date), row in PAPER_AVAILABILITY.items()
                if (scenario, algorithm) == ("storm", name)
            ]
    return Table("", ["Ionosphere", "Algorithm", "Source", *PAPER_USERS], rows, 3)


def integrity_table(days: Mapping[Day, Runs]) -> Table:
    """Every user of every seed, warm-up included."""
    rows = []
    groups = [(*case, "held out", _select(days, *case)) for case in HELD_OUT_SEEDS]
    groups.append((WORST_DAY.network, WORST_DAY.scenario, str(WORST_DAY.seed), [days[WORST_DAY]]))
    for network, scenario, which, seeds in groups:
        for algorithm in seeds[-1]:
            users = [user for runs in seeds for user in runs[algorithm]["users"].values()]
            broken = sum(
                any(user["delta_v"]["above_limit"] for user in runs[algorithm]["users"].values())
                for runs in seeds
            )
            ratio = largest(
                user[axis]["max_error_over_pl"] for user in users for axis in ("horizontal", "vertical")
            )
            cells = [_available(users), number(ratio), *_integrity(users), f"{broken} of {len(seeds)}"]
            rows.append([network, scenario, which, algorithm, *cells])
    header = [
        "Network",
        "Ionosphere",
        "Seeds",
        "Algorithm",
        "APV-I",
        "Max error/PL",
        "Above PL",
        "Max δv",
        "Seeds over 5.33",
    ]
    return Table("", header, rows, 4)


def _select(days: Mapping[Day, Runs], network: str, scenario: str) -> list[Runs]:
    return [days[Day(network, scenario, seed)] for seed in HELD_OUT_SEEDS[network, scenario]]


def _mean(values: Iterable[float]) -> float:
    return float(np.mean(list(values)))


def _spread(values: Any) -> str:
    return f"{_mean(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def _available(users: Sequence[Summary]) -> str:
    return percent(_mean(user["availability"]["APV-I"] for user in users))


def _integrity(users: Sequence[Summary]) -> list[str]:
    return [str(sum(map(violations, users))), number(largest(user["max_delta_v"] for user in users))]


def main(processes: int = 1) -> int:
    with ProcessPoolExecutor(processes) as pool:
        days = dict(zip(DAYS, pool.map(run_simulated, DAYS), strict=True))
    tables = {
        "detector": detector_table(_select(days, "geonet", "storm")),
        "paper-tables": paper_table(days),
        "availability": availability_table(days),
        "integrity": integrity_table(days),
    }
    for name, table in tables.items():
        replace_block(PAGE, name, table.markdown())
    return 0 if all(holds(runs[name]) for runs in days.values() for name in PROTECTED_CASES) else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:2])))
