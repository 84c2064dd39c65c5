"""Measure the tables and the map of docs/coverage.md."""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from tools.docs import REAL_DAY, ROOT, replace_block
from wad.evaluate.results.tables import Table
from wad.inputs.stations import load_stations
from wad.plotting.style import save_figure
from wad.settings import load_settings
from wad.studies.constellations import load_constellation
from wad.studies.coverage import figures, output
from wad.studies.coverage.levels import KINDS
from wad.studies.coverage.study import predict_coverage
from wad.studies.region import Region

PAGE = "docs/coverage.md"
NORTH_AMERICA = Region(15, 75, -170, -50)


def waas() -> None:
    """The WAAS network's table, and its two dual-frequency maps."""
    start_s = time.process_time()
    study = predict_coverage(
        load_stations("waas"), load_constellation("gps-24"), load_settings(), region=NORTH_AMERICA
    )
    cpu_s = time.process_time() - start_s
    save_figure(
        figures.level_maps(study, "LPV-200", kinds=KINDS[1:3]), ROOT / "docs/figures/waas-dual-vpl.png", 130
    )
    ratio = study.on_grid.vpl_high_m[:, 2] / study.on_grid.vpl_high_m[:, 1]
    replace_block(
        PAGE,
        "waas",
        f"{Table('', *output.coverage_table(study)).markdown()}\n\n"
        f"At the median place the proposed VPL is {np.nanmedian(ratio):.2f} of the conventional one; the "
        f"paper finds about 0.75. The study, {len(study.grid.places)} users by {len(study.time_s)} epochs, "
        f"takes {cpu_s:.0f} s of CPU time.",
    )


def against_replays() -> None:
    """Median levels at users of the real day, predicted and replayed."""
    sky, rows = load_constellation(REAL_DAY / "nav" / "brst0050.16n"), []
    for user, iono in (("ZIMJ", "adaptive"), ("BRUX", "adaptive"), ("M0SE", "adaptive"), ("ZIMJ", "kriging")):
        listed = load_stations(REAL_DAY / "stations.csv")
        stations = [replace(station, role="user" if station.id == user else "monitor") for station in listed]
        predicted = predict_coverage(
            stations, sky, load_settings(iono=iono), region=Region(0, 0, 0, 0)
        ).at_users
        with tempfile.TemporaryDirectory() as out:
            options = "--users", user, "--iono", iono, "--out", out, "--no-report", "--quiet"
            subprocess.run(
                [sys.executable, "-m", "wad", "replay", REAL_DAY, *options], check=True, capture_output=True
            )
            replayed = json.loads((Path(out) / "summary.json").read_text())["users"][user]
        hpl_m, vpl_m = (replayed[axis]["pl_median_m"] for axis in ("horizontal", "vertical"))
        levels_m = predicted.hpl_median_m[0, 0], hpl_m, predicted.vpl_median_m[0, 0], vpl_m
        rows.append(
            [
                user,
                iono,
                *(f"{level_m:.1f}" for level_m in levels_m),
                f"{100 * (levels_m[2] / vpl_m - 1):+.0f} %",
            ]
        )
    header = [
        "User",
        "Grid",
        "HPL predicted",
        "HPL replayed",
        "VPL predicted",
        "VPL replayed",
        "VPL differs by",
    ]
    replace_block(PAGE, "against-replays", Table("", header, rows, 2).markdown())


if __name__ == "__main__":
    waas()
    against_replays()
