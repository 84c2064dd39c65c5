"""Regenerate the figures and tables of docs/dual-frequency.md: `python -m tools.dual_frequency`."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tools.docs import REAL_DAY, ROOT, replace_block
from wad.evaluate.metrics.statistics import LEVEL_COLUMNS, SETTLING_S
from wad.evaluate.results import Results, layout, read_results
from wad.evaluate.results.tables import Table, number, percent
from wad.evaluate.runs import replay, run_users
from wad.inputs.dataset import Dataset, open_dataset
from wad.inputs.stations import load_stations
from wad.plotting.style import BLACK, BLUE, VERMILION, new_figure, save_figure, styled, time_axis
from wad.settings import Settings
from wad.simulate.scenario import load_scenario
from wad.simulate.world import Simulation
from wad_core.arrays import Floats
from wad_core.formats.products import read_code_biases
from wad_core.gnss.signals import C_M_S, GAMMA, L1, L2, L5, PRN_NAMES
from wad_core.gnss.time import parse_iso
from wad_user.dual_frequency.settings import DualFrequencySettings
from wad_user.operations import OPERATIONS

PAGE = "docs/dual-frequency.md"
SINGLE, DUAL, KNOWN = "L1", "L1/L2", "L1/L2, P1-C1 given"
OPTIMISED = ", optimised"
L1_L2 = DualFrequencySettings(signals="l1l2")

Runs = dict[str, Results]


def _run(dataset: Dataset, users: Mapping[str, DualFrequencySettings], folder: Path) -> Runs:
    """One master station, heard by the single-frequency user and by each of the others."""
    settings = Settings()
    settings = replace(settings, evaluation=replace(settings.evaluation, warm_up_s=SETTLING_S))
    replay(dataset, settings, folder, report=False)
    runs = {SINGLE: read_results(folder)}
    for index, (label, dual) in enumerate(users.items()):
        out = folder / str(index)
        run_users(
            dataset, folder / layout.MESSAGES, replace(settings, dual_frequency=dual), out, report=False
        )
        runs[label] = read_results(out)
    return runs


def _by_name_ns(bias_m: Floats) -> dict[str, float]:
    return {
        name: 1e9 * m / C_M_S for name, m in zip(PRN_NAMES, bias_m.tolist(), strict=True) if np.isfinite(m)
    }


def _settled(results: Results) -> pd.DataFrame:
    """All users' epochs after the warm-up."""
    table = pd.concat(map(results.user, results.summary["users"]), ignore_index=True)
    settled: pd.Series[bool] = table.time_gps >= table.time_gps.min() + pd.Timedelta(seconds=SETTLING_S)
    return table[settled]


def _within_limits(table: pd.DataFrame) -> "pd.Series[bool]":
    limits = OPERATIONS["LPV-200"]
    return (table.hpl_m <= limits.hal_m) & (table.vpl_m <= limits.val_m)


def _available(table: pd.DataFrame) -> "pd.Series[bool]":
    return _within_limits(table) & (table.accurate == 1 if "accurate" in table else True)


def _service_cells(results: Results) -> list[str]:
    table = _settled(results)
    axes = [user[axis] for user in results.summary["users"].values() for axis in LEVEL_COLUMNS]
    levels = axes + [axis["conventional"] for axis in axes if "conventional" in axis]
    return [
        number(np.sqrt((table.east_m**2 + table.north_m**2).mean())),
        number(np.sqrt((table.up_m**2).mean())),
        number(table.vpl_m.median(), 1),
        percent(_within_limits(table).mean()),
        percent(_available(table).mean()),
        str(sum(level["violations"] for level in levels)),
        number(max(level["max_error_over_pl"] for level in levels)),
    ]


_SERVICE = [
    "H RMS (m)",
    "V RMS (m)",
    "Median VPL (m)",
    "Within limits",
    "LPV-200",
    "Above a level",
    "Max error/level",
]


def _real_table(by_user: Mapping[str, Runs]) -> Table:
    rows = [
        [name, label, *_service_cells(runs[label])]
        for name, runs in by_user.items()
        for label in (SINGLE, DUAL, DUAL + OPTIMISED, KNOWN)
    ]
    return Table("", ["User", "Signals", *_SERVICE], rows, labels=2)


def _ratio_table(by_user: Mapping[str, Runs]) -> Table:
    rows = []
    for label in (DUAL, KNOWN):
        plain, best = (
            pd.concat([_settled(runs[name]) for runs in by_user.values()], ignore_index=True)
            for name in (label, label + OPTIMISED)
        )
        ratio, gain = plain.vpl_m / plain.conventional_vpl_m, best.vpl_m / plain.vpl_m
        predicted = (plain.up_m.abs() / (2 * plain.vertical_sigma_m)).quantile(0.95)
        figures = ratio.mean(), ratio.max(), gain.mean(), gain.max(), predicted
        rows.append([label, *(number(float(figure)) for figure in figures)])
    header = ["Proposed/conventional, mean", "Largest", "Optimised/proposed, mean", "Largest"]
    return Table("", ["Signals", *header, "95 % error over (9)"], rows)


def _storm_table(runs: Runs) -> Table:
    lost = ~_available(_settled(runs[SINGLE]))
    rows = [
        [label, *_service_cells(results), percent(_available(_settled(results))[lost].mean())]
        for label, results in runs.items()
    ]
    return Table("", ["Signals", *_SERVICE, "LPV-200 where L1 has none"], rows)


@styled
def _storm_figure(runs: Runs, user: str) -> Figure:
    figure = new_figure(7.0, 3.2)
    axes = figure.subplots()
    for label, colour in ((SINGLE, VERMILION), (DUAL, BLUE)):
        table = runs[label].user(user)
        axes.plot(table.time_gps, table.vpl_m, color=colour, label=label)
    axes.axhline(OPERATIONS["LPV-200"].val_m, color=BLACK, linestyle="--", label="LPV-200 alert limit")
    axes.set(ylim=(0, 120), ylabel="VPL (m)", title=f"Station {user} in the simulated storm")
    time_axis(axes)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _real_day(folder: Path) -> None:
    known = replace(L1_L2, p1_c1_ns=_by_name_ns(read_code_biases(REAL_DAY / "products" / "P1C11601.DCB")))
    users = {DUAL: L1_L2, KNOWN: known}
    users |= {label + OPTIMISED: replace(dual, optimise_weights=True) for label, dual in users.items()}
    by_user = {
        name: _run(open_dataset([REAL_DAY], REAL_DAY / "stations.csv", [name]), users, folder / name)
        for name in ("ZIMJ", "BRUX", "M0SE")
    }
    replace_block(PAGE, "real", _real_table(by_user).markdown())
    replace_block(PAGE, "ratios", _ratio_table(by_user).markdown())


def _storm(folder: Path) -> None:
    world = Simulation(load_stations("geonet"), load_scenario("storm"), parse_iso("2024-03-20"))
    bias_m = world.biases.satellite_m
    group_delay_m = bias_m[:, L2] / GAMMA[L2]
    known = replace(L1_L2, p1_c1_ns=_by_name_ns(group_delay_m - bias_m[:, L1]))
    l5 = replace(known, signals="l1l5", l5_bias_ns=_by_name_ns(bias_m[:, L5] - GAMMA[L5] * group_delay_m))
    users = {DUAL: L1_L2, KNOWN: known, "L1/L5": replace(L1_L2, signals="l1l5"), "L1/L5, biases given": l5}
    runs = _run(world.dataset(), users, folder / "storm")
    replace_block(PAGE, "storm", _storm_table(runs).markdown())
    save_figure(_storm_figure(runs, "0058"), ROOT / "docs" / "figures" / "dual-frequency-storm.png", dpi=130)


def main() -> None:
    """Replay the real day for three users, and the simulated storm."""
    with tempfile.TemporaryDirectory() as folder:
        _real_day(Path(folder))
        _storm(Path(folder))


if __name__ == "__main__":
    main()
