"""Figures of a campaign's table."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from wad.evaluate.figures import parts
from wad.evaluate.metrics.statistics import IN_SERVICE, LEVEL_COLUMNS, SERVICES
from wad.evaluate.results import layout
from wad.plotting.style import COLOURS, new_figure, styled

# The columns that the report draws: their label, and the factor from the table to the axis.
TRENDS = {
    **{f"{axis}_{IN_SERVICE}_rms_m": (f"RMS {axis} error with APV-I (m)", 1) for axis in LEVEL_COLUMNS},
    **{f"{axis}_rms_m": (f"RMS {axis} error of all solutions (m)", 1) for axis in LEVEL_COLUMNS},
    "vertical_pl_rms_m": ("RMS VPL (m)", 1),
    **{layout.availability_column(service): (f"Availability of {service} (%)", 100) for service in SERVICES},
    "vertical_max_error_over_pl": ("Largest vertical error over VPL", 1),
    "max_delta_v": ("Largest δv", 1),
}
_MARKERS = "os^Dv"
_FEW_DAYS = 45


@styled
def daily_trend(table: pd.DataFrame, column: str) -> Figure:
    """A column of campaign.csv by day: for each configuration the median of the users, within their range."""
    label, factor = TRENDS.get(column, (column, 1))
    figure = new_figure(height_in=3.2)
    axes = figure.subplots()
    day = pd.to_datetime(table["day"])
    days = (
        pd.date_range(day.min(), day.max())
        if day.nunique() > _FEW_DAYS
        else pd.DatetimeIndex(sorted(set(day)))
    )
    few, groups = len(days) <= _FEW_DAYS, table.groupby("configuration", sort=False)
    for number, (name, rows) in enumerate(groups):
        spread = (factor * rows[column]).groupby(day).agg(["median", "min", "max"]).reindex(days)
        abreast = days + pd.Timedelta(hours=4 * ((number + 0.5) / groups.ngroups - 0.5))
        colour, marker = COLOURS[number % len(COLOURS)], _MARKERS[number % len(_MARKERS)]
        axes.vlines(abreast, spread["min"], spread["max"], colour, alpha=0.3, linewidth=3 if few else 0.8)
        style: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 4 if few else 2}
        axes.plot(abreast, spread["median"], label=parts.shown(str(name)), **style)
    parts.span_time(axes, (days[[0, -1]] + pd.to_timedelta([-12, 12], "h")).to_numpy())
    if (days[-1] - days[0]).days < 7:
        axes.set_xticks(days, days.strftime("%Y-%m-%d" if len(days) < 5 else "%m-%d"))
    axes.set(xlabel="Day", ylabel=label)
    if factor == 1:
        axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
    else:
        lacking = max(100 - factor * table[column].fillna(1).min(), 1)
        axes.set_ylim(100 - 1.05 * lacking, 100 + 0.05 * lacking)
    parts.legend_below(figure, [axes], columns=3)
    return figure
