"""Figures of one user, from its tables. Slice a table to draw a part of the run."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from wad.evaluate.figures import parts
from wad.evaluate.metrics.statistics import LEVEL_COLUMNS
from wad.plotting.stanford import draw_stanford
from wad.plotting.style import (
    BLACK,
    BLUE,
    FAINT,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    new_figure,
    styled,
)

_LEFT_OUT = {
    "n_not_monitored": ("Not monitored", SKY),
    "n_no_grid": ("No grid correction", ORANGE),
    "n_dont_use": ("Don't use", VERMILION),
    "n_no_data": ("Data missing or old", PURPLE),
    "n_signal": ("Poor signal", GREEN),
    "n_low": ("Below the mask", FAINT),
}


@styled
def protection_timeline(table: pd.DataFrame, title: str = "") -> Figure:
    """Errors and protection levels against time, with alert limits and the VPL's ionospheric part."""
    figure = new_figure(height_in=5.2)
    panels = figure.subplots(2, sharex=True, height_ratios=(2, 3))
    for axes, axis in zip(panels, LEVEL_COLUMNS, strict=True):
        parts.draw_levels(axes, table, axis)
    panels[0].set(title=title, xlabel="")
    parts.legend_below(figure, panels[::-1], columns=2)
    return figure


@styled
def stanford_diagram(
    table: pd.DataFrame, axis: str = "vertical", service: str = "APV-I", title: str = ""
) -> Figure:
    """Epochs by "horizontal" or "vertical" error and protection level, counted in a service's regions."""
    errors_m, levels_m = parts.errors_and_levels_m(table, axis)
    limit_m = parts.alert_limit_m(service, axis)
    figure = new_figure(height_in=4.5)
    axes = figure.subplots()
    draw_stanford(axes, errors_m, levels_m, limit_m)
    note = f"{service}, limit {limit_m:g} m; {np.isnan(levels_m).sum():,} without a solution"
    axes.set_title(f"{title}: {note}" if title else note)
    axes.set(xlabel=f"{axis.capitalize()} error (m)", ylabel=f"{axis[0].upper()}PL (m)")
    return figure


@styled
def horizontal_scatter(table: pd.DataFrame, title: str = "", standalone: str = "Standalone GPS") -> Figure:
    """East and north errors with the messages and standalone, each with the circle that holds 95 %."""
    figure = new_figure(height_in=5.2)
    axes = figure.subplots()
    reach_m = 0.5
    for prefix, label, colour, edge in (
        ("standalone_", standalone, ORANGE, GREY),
        ("", "SBAS", BLUE, BLACK),
    ):
        sizes_m = parts.errors_m(table, "horizontal", prefix)
        if len(sizes_m := sizes_m[np.isfinite(sizes_m)]):
            radius_m, outer_m = np.percentile(sizes_m, [95, 99.8])
            east_m, north_m = (table[f"{prefix}{part}_m"].to_numpy() for part in ("east", "north"))
            parts.dots(axes, east_m, north_m, colour, f"{label}: 95 % within {radius_m:.2f} m", 3.5)
            axes.add_patch(Circle((0, 0), radius_m, fill=False, edgecolor=edge, linestyle="--", zorder=3))
            reach_m = max(reach_m, 1.1 * outer_m)
    if not axes.lines:
        parts.say(axes, "No errors are known")
    axes.set(xlim=(-reach_m, reach_m), ylim=(-reach_m, reach_m), aspect="equal", title=title)
    axes.set(xlabel="East error (m)", ylabel="North error (m)")
    parts.legend_below(figure, [axes], columns=1)
    return figure


@styled
def ionosphere_residuals(residuals: pd.DataFrame, title: str = "") -> Figure:
    """What the grid left of each satellite's vertical delay, against the bound of 5.33 σ_UIVE."""
    figure = new_figure()
    axes = figure.subplots()
    parts.draw_residuals(axes, residuals)
    axes.set_title(title)
    parts.legend_below(figure, [axes])
    return figure


@styled
def satellite_use(table: pd.DataFrame, title: str = "") -> Figure:
    """How many satellites were usable at each epoch and, stacked above them, why the others were not."""
    figure = new_figure()
    axes = figure.subplots()
    left_out = table[list(_LEFT_OUT)].to_numpy(float)
    counts = np.column_stack([table["n_tracked"].to_numpy(float) - left_out.sum(axis=1), left_out])
    time, counts = parts.broken_at_gaps(table["time_gps"].to_numpy(), counts)
    tops = counts.cumsum(axis=1)
    changed = np.count_nonzero(np.diff(tops, axis=0, prepend=np.nan), axis=1) > 0
    drawn = changed | np.append(changed[1:], True)  # both ends of each stretch without a change
    for count, top, (label, colour) in zip(
        counts.T, tops.T, [("Usable", BLUE), *_LEFT_OUT.values()], strict=True
    ):
        if (count > 0).any():
            band = time[drawn], (top - count)[drawn], top[drawn]
            axes.fill_between(*band, step="post", color=colour, linewidth=0, label=label, rasterized=True)
    axes.set(ylim=(0, np.nanmax(tops, initial=4) + 1), ylabel="Satellites", title=title)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    parts.span_time(axes, time)
    parts.legend_below(figure, [axes], columns=3)
    return figure
