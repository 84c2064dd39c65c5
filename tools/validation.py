"""The real networks' figures, for docs/validation.md and the README: python -m tools.validation [PROCESSES].

Exits 1 if any user had an error above a protection level, or δv above 5.33.
"""

import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from tools import error_budget
from tools.docs import REAL_DAY, replace_block
from tools.real_networks import ALGORITHMS, NETWORKS, Case, all_cases, holds, run, small_network_service
from tools.rtklib import rtklib_command, unpacked
from wad.evaluate.metrics.statistics import IN_SERVICE, violations
from wad.evaluate.results.layout import MESSAGES, Summary
from wad.evaluate.results.tables import NO_VALUE, Table, largest, number, percent
from wad.evaluate.runs import replay
from wad.inputs.dataset import Dataset, open_dataset
from wad.settings import load_settings
from wad_core.gnss.frames import enu_axes_at

PAGE = "docs/validation.md"
INNER_USERS = ("ZIMJ", "BRUX", "M0SE")  # of europe-2016-005
AXES = ("horizontal", "vertical")
_HEADER = [
    "H / V RMS, m",
    "RMS VPL, m",
    "APV-I",
    "LPV-200",
    "Above a level",
    "Largest error/level",
    "Largest δv",
]
_SBAS_QUALITY = 3

Runs = Mapping[Case, Summary]


def cells(users: Sequence[Summary]) -> list[str]:
    """The median user's accuracy and availability, then the integrity of the worst."""
    horizontal_m, vertical_m = (_median([user[axis][IN_SERVICE]["rms_m"] for user in users]) for axis in AXES)
    return [
        NO_VALUE if vertical_m is None else f"{number(horizontal_m)} / {number(vertical_m)}",
        number(_median([user["vertical"][IN_SERVICE]["pl_rms_m"] for user in users]), 1),
        percent(_median([user["availability"]["APV-I"] for user in users])),
        percent(_median([user["availability"]["LPV-200"] for user in users])),
        str(sum(map(violations, users))),
        number(largest(user[axis]["max_error_over_pl"] for user in users for axis in AXES)),
        number(largest(user["max_delta_v"] for user in users)),
    ]


def network_table(runs: Runs, algorithms: Sequence[str] = ALGORITHMS) -> Table:
    """A row for each network and algorithm."""
    rows = []
    for network in NETWORKS:
        for algorithm in algorithms:
            cases = [case for case in runs if (case.network, case.algorithm) == (network, algorithm)]
            users = [runs[case]["users"][case.user] for case in cases]
            rows.append([_marked(network, runs[cases[0]]), algorithm, str(len(users)), *cells(users)])
    return Table("", ["Network", "Algorithm", "Users", *_HEADER], rows, 2)


def user_table(runs: Runs) -> Table:
    """A row for each replay."""
    rows = [
        [_marked(case.network, summary), case.user, case.algorithm, *cells([summary["users"][case.user]])]
        for case, summary in runs.items()
    ]
    return Table("", ["Network", "User", "Algorithm", *_HEADER], rows, 3)


def headline_table(runs: Runs) -> Table:
    """The main columns of the network table, with the default algorithm."""
    table = network_table(runs, ALGORITHMS[:1])
    header = ["Network", "Users", "H / V RMS, m", "APV-I", "LPV-200", "Above a level"]
    return Table("", header, [[row[table.header.index(name)] for name in header] for row in table.rows])


def small_network_table() -> Table:
    """The five Dutch stations alone."""
    service = small_network_service()
    header = ["Satellites lost to UDREI 12 and 13", "Drop-outs in the day", "LPV-200, 02:00 to 21:00"]
    return Table(
        "", header, [[percent(service.lost_share), str(service.drop_outs), percent(service.lpv_200)]], 0
    )


def rtklib_table(dataset: Dataset) -> Table:
    """The share of epochs that RTKLIB solves with the messages, and its RMS errors over the whole day."""
    user = dataset.users[0]
    assert user.marker_ecef_m is not None
    stretches = list(dataset.observations(user.id))
    rows = []
    for algorithm in ALGORITHMS:
        with tempfile.TemporaryDirectory() as folder:
            replay(dataset, load_settings(iono=algorithm), folder, report=False)
            out = Path(folder, "out.pos")
            command = rtklib_command(unpacked(user.id, Path(folder)), out, Path(folder, MESSAGES))
            subprocess.run(command, check=True, capture_output=True)
            solutions = np.loadtxt(out, comments="%")
        from_marker_m = (solutions[:, 2:5] - user.marker_ecef_m) @ enu_axes_at(user.marker_ecef_m).T
        east_m2, north_m2, up_m2 = np.mean((from_marker_m - stretches[0].antenna_enu_m[0]) ** 2, axis=0)
        share = float(np.sum(solutions[:, 5] == _SBAS_QUALITY)) / sum(map(len, stretches))
        errors = f"{number((east_m2 + north_m2) ** 0.5)} / {number(up_m2**0.5)}"
        rows.append([algorithm, user.id, percent(share), errors])
    return Table("", ["Stream", "User", "Solutions", _HEADER[0]], rows, 2)


def _marked(network: str, summary: Summary) -> str:
    return f"{network} (fitted ephemerides)" if summary["run"]["fitted_ephemerides"] else network


def _median(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.median(known)) if known else None


def main(processes: int = 1) -> int:
    """Replay every case, and rewrite the tables."""
    cases = all_cases()
    runs = {}
    with ProcessPoolExecutor(processes) as pool:
        for case, summary in zip(cases, pool.map(run, cases), strict=True):
            runs[case] = summary
            user = summary["users"][case.user]
            print(*case, *cells([user]), "holds" if holds(user) else "FAILS", sep=" | ", flush=True)
    replace_block(PAGE, "networks", network_table(runs).markdown())
    replace_block(PAGE, "users", user_table(runs).markdown())
    replace_block("README.md", "headline", headline_table(runs).markdown())
    replace_block(PAGE, "small-network", small_network_table().markdown())

    datasets = [open_dataset([REAL_DAY], users=[name]) for name in INNER_USERS]
    replace_block(PAGE, "rtklib", rtklib_table(datasets[0]).markdown())
    budgets = [error_budget.budget(dataset, load_settings(iono="kriging")) for dataset in datasets]
    replace_block(PAGE, "error-budget", error_budget.table(budgets).markdown())
    return 0 if all(holds(summary["users"][case.user]) for case, summary in runs.items()) else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:2])))
