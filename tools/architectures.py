"""Measure the tables, map and run times of docs/architectures.md. It takes several minutes."""

import os
import platform
import resource
import time
from dataclasses import replace

from tools.docs import ROOT, replace_block
from wad.cli.console import progress_bar
from wad.evaluate.results.tables import Table
from wad.plotting.style import save_figure
from wad.settings.coverage import ArchitectureSettings
from wad.studies.architectures import output
from wad.studies.architectures.study import PAPER_CONSTELLATIONS, Comparison, compare_architectures
from wad.studies.constellations import load_constellation
from wad.studies.region import percent

PAGE = "docs/architectures.md"
PAPER = {  # Walter et al., Table 1; its RRAIM latencies are "short" and "long"
    "Integrity channel": ("Limited", "100 %", "High", "100 %", "100 %", "100 %"),
    "RRAIM 30 s": ("Limited", "High", "High", "100 %", "100 %", "100 %"),
    "RRAIM 300 s": ("Limited", "Limited", "Limited", "High", "High", "100 %"),
    "ARAIM": ("Poor", "Poor", "Poor", "High", "High", "100 %"),
}


def beside_the_paper(comparison: Comparison) -> str:
    """Each of our rows, and the paper's under it."""
    header, ours = output.table(comparison)
    rows = []
    for name, *cells in ours:
        rows.append([f"**{name}**", *cells])
        rows += [["the paper", *PAPER[name]]] if name in PAPER else []
    return Table("", header, rows).markdown()


def sensitivity(settings: ArchitectureSettings) -> str:
    """Whole constellations with one thing changed."""
    smaller = replace(settings, max_bias_m=0.5)
    rows = []
    for name, change, changed in (
        ("gps-24", "max_bias_m = 0.5", smaller),
        ("gps-27", "max_bias_m = 0.5", smaller),
        ("walker-27", "none", settings),
    ):
        one = compare_architectures([load_constellation(name)], changed, kinds=("gic", "araim"), without=())
        rows.append([name, change, *map(percent, one.coverage[:, 0])])
    return Table("", ["Constellation", "Setting changed", "Integrity channel", "ARAIM"], rows, 2).markdown()


def main() -> None:
    """Rewrite the page's measured blocks."""
    settings, constellations = ArchitectureSettings(), list(map(load_constellation, PAPER_CONSTELLATIONS))
    start_s = time.process_time()
    channel = compare_architectures(constellations[:1], settings, kinds=("gic",), without=())
    channel_s = time.process_time() - start_s
    with progress_bar(quiet=False) as progress:
        comparison = compare_architectures(constellations, settings, progress=progress)
    table_s = time.process_time() - start_s - channel_s
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    replace_block(PAGE, "table-1", beside_the_paper(comparison))
    save_figure(output.availability_maps(comparison), ROOT / "docs/figures/architectures.png", dpi=110)
    lacking = channel.availability[0, 0] < settings.sampling.required_availability
    replace_block(
        PAGE,
        "channel-gap",
        f"With gps-24, the channel misses at {lacking.sum()} of {lacking.size} places, none nearer the "
        f"equator than {abs(channel.grid.lat_deg[lacking]).min(initial=90):g}°. The lowest availability is "
        f"{100 * channel.availability.min():.2f} %.",
    )
    replace_block(
        PAGE,
        "speed",
        f"The channel alone with gps-24, {lacking.size} users by 1440 epochs, takes {channel_s:.0f} s of CPU "
        f"time. The whole table takes {table_s / 60:.1f} minutes and at most {peak_mb:.0f} MB. Both ran on "
        f"one of {os.cpu_count()} {platform.machine()} cores, with Python {platform.python_version()}.",
    )
    replace_block(PAGE, "sensitivity", sensitivity(settings))


if __name__ == "__main__":
    main()
