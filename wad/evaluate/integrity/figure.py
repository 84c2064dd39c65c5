"""The audit at a glance: Stanford-ESA diagrams, satellite errors and overbounds."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, MaxNLocator

from wad.evaluate.integrity.geometries import AXES, DIAGRAM_EDGES_M
from wad.evaluate.integrity.satellites import REGIONS
from wad.evaluate.results.layout import Summary
from wad.plotting.style import VERMILION, new_figure, styled
from wad_core.arrays import Ints
from wad_user.receiver.protection import K_VERTICAL


@styled
def audit_figure(document: Summary, diagrams: Sequence[Ints]) -> Figure:
    """From the audit's document and each user's diagram. What was not judged has no panel."""
    counts = np.sum(diagrams, axis=0)
    mosaic = [
        *([list(AXES)] if counts.any() else []),
        ["satellites" if document["satellites"] else ".", "bounds"],
    ]
    figure = new_figure(9.0, 3.7 * len(mosaic))
    panels = figure.subplot_mosaic(mosaic)  # type: ignore[arg-type]
    for k, axis in enumerate(AXES if counts.any() else ()):
        above = sum(user["all_geometries"][axis]["violations"] for user in document["users"].values())
        _diagram(figure, panels[axis], counts[k], axis, above)
    if document["satellites"]:
        _satellites(panels["satellites"], document["satellites"])
    _bounds(panels["bounds"], document["overbounds"])
    simulated = "Simulated data, " if document["simulated"] else ""
    figure.suptitle(f"{simulated}{document['start_gps']} to {document['end_gps']}")
    return figure


def _diagram(figure: Figure, axes: Axes, counts: Ints, axis: str, above: int) -> None:
    mesh = axes.pcolormesh(DIAGRAM_EDGES_M, DIAGRAM_EDGES_M, np.ma.masked_equal(counts, 0), norm=LogNorm())
    axes.plot(DIAGRAM_EDGES_M, DIAGRAM_EDGES_M, color=VERMILION)
    axes.set(
        xscale="log", yscale="log", xlabel=f"{axis.capitalize()} error (m)", ylabel="Protection level (m)"
    )
    axes.set_ylim(bottom=1)
    axes.set_title(f"{counts.sum():,} geometries, {above:,} unprotected")
    bar = figure.colorbar(mesh, ax=axes, label="Geometries")
    for scale in (axes.xaxis, axes.yaxis, bar.ax.yaxis):
        scale.set_major_formatter(FormatStrFormatter("%g"))
        scale.set_minor_formatter("")


def _satellites(axes: Axes, satellites: Summary) -> None:
    for (region, label), marker in zip(REGIONS.items(), "ox", strict=True):
        ratios = satellites[region]["max_ratio_by_satellite"]
        axes.plot(
            [int(name[1:]) for name in ratios], list(ratios.values()), marker, markersize=4, label=label
        )
    _finish(axes, K_VERTICAL, "Largest corrected range error", "PRN", "Error / σ_flt")


def _bounds(axes: Axes, overbounds: Summary) -> None:
    for name, rows in overbounds.items():
        if known := [(row["indicator"], row["ratio"]) for row in rows if row["ratio"] is not None]:
            axes.plot(*zip(*known, strict=True), "o-", markersize=4, label=name.upper())
    _finish(axes, 1.0, "Gaussian overbounds", "Indicator", "Overbound / user's σ")


def _finish(axes: Axes, limit: float, title: str, xlabel: str, ylabel: str) -> None:
    axes.axhline(limit, color=VERMILION, linestyle="--", label="limit")
    axes.set(title=title, xlabel=xlabel, ylabel=ylabel, ylim=(0, 1.25 * axes.get_ylim()[1]))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(ncols=3, loc="upper left")
