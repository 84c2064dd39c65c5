"""Figures that set configurations side by side. Each takes a mapping from their labels."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wad.evaluate.figures import parts
from wad.evaluate.results.layout import Summary
from wad.plotting.style import new_figure, styled
from wad_core.sbas.indicators import GIVE_M

_HATCHES = ("", "////", "----", "\\" * 4)  # tell bars apart without colour


@styled
def compared_vpl(tables: Mapping[str, pd.DataFrame], title: str = "") -> Figure:
    """One user's vertical error and VPL, with its ionospheric part, under each configuration."""
    return _panels(tables, title, lambda axes, table: parts.draw_levels(axes, table, "vertical"))


@styled
def compared_residuals(residuals: Mapping[str, pd.DataFrame], title: str = "") -> Figure:
    """One user's ionospheric residuals against 5.33 σ_UIVE, under each configuration."""
    return _panels(residuals, title, parts.draw_residuals)


@styled
def givei_histogram(summaries: Mapping[str, Summary]) -> Figure:
    """How often each replay's algorithm chose each GIVEI, over monitored grid points, after the warm-up."""
    figure = new_figure()
    axes = figure.subplots()
    width, indices = 0.84 / len(summaries), np.arange(len(GIVE_M) - 1)
    for number, (label, summary) in enumerate(summaries.items()):
        counts = np.array(summary["master"]["ionosphere"]["givei_counts"][:-1])
        places = indices + (number - (len(summaries) - 1) / 2) * width
        style: dict[str, Any] = {
            "hatch": _HATCHES[number % len(_HATCHES)],
            "edgecolor": "white",
            "linewidth": 0,
        }
        axes.bar(places, 100 * counts / max(counts.sum(), 1), width, label=parts.shown(label), **style)
    axes.set_xticks(indices, [f"{index}\n{GIVE_M[index]:g}" for index in indices], size=8)
    axes.set(xlabel="GIVEI, and its GIVE (m)", ylabel="Share of monitored grid points (%)")
    axes.grid(False, axis="x")
    parts.legend_below(figure, [axes], columns=2)
    return figure


def _panels(
    tables: Mapping[str, pd.DataFrame], title: str, draw: Callable[[Axes, pd.DataFrame], None]
) -> Figure:
    figure = new_figure(height_in=0.9 + 2.1 * len(tables))
    panels = list(figure.subplots(len(tables), sharex=True, squeeze=False)[:, 0])
    for axes, (label, table) in zip(panels, tables.items(), strict=True):
        draw(axes, table)
        axes.set_title(f"{title}: {label}" if title else label)
    top_m = max(axes.get_ylim()[1] for axes in panels)
    for axes in panels:
        axes.set_ylim(top=top_m)
        axes.label_outer()
    parts.legend_below(figure, panels, columns=3)
    return figure
