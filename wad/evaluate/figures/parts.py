"""Pieces that several figures share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from numpy.typing import NDArray

from wad.evaluate.metrics.statistics import LEVEL_COLUMNS, SERVICES, error_m
from wad.plotting.style import BLACK, BLUE, GREY, ORANGE, VERMILION, time_axis
from wad_core.arrays import Floats
from wad_user.receiver.protection import K_VERTICAL

FLOOR_M = 0.1  # of logarithmic axes; smaller errors are drawn on it
_MOST_VECTOR_POINTS = 4000  # a longer line goes into an SVG file as an image
_MOST_VECTOR_MARKS = 200
_DOTS: dict[str, Any] = {"linestyle": "", "marker": ".", "markeredgewidth": 0, "rasterized": True}


def errors_and_levels_m(table: pd.DataFrame, axis: str) -> tuple[Floats, Floats]:
    """A user's error sizes and protection levels along one axis; NaN where there is none."""
    if axis not in LEVEL_COLUMNS:
        raise ValueError(f"axis is {axis!r}, but must be 'horizontal' or 'vertical'")
    return errors_m(table, axis), table[LEVEL_COLUMNS[axis]].to_numpy(float)


def errors_m(table: pd.DataFrame, axis: str, prefix: str = "") -> Floats:
    """`error_m` of a table that pandas holds."""
    return error_m(
        {name: table[name].to_numpy() for name in table.columns if name.endswith("_m")}, axis, prefix
    )


def alert_limit_m(service: str, axis: str) -> float:
    """The alert limit of a service along one axis."""
    if service not in SERVICES:
        raise ValueError(f"service is {service!r}, but must be one of {', '.join(SERVICES)}")
    return SERVICES[service].hal_m if axis == "horizontal" else SERVICES[service].val_m


def broken_at_gaps(time: NDArray[Any], values: Floats) -> tuple[NDArray[Any], Floats]:
    """With NaN inside each gap of the epochs, so that nothing is drawn across it."""
    steps = np.diff(time).astype("timedelta64[ms]").astype(float)
    gaps = np.flatnonzero(steps > 3 * np.median(steps)) + 1 if len(steps) else np.zeros(0, int)
    return np.insert(time, gaps, time[gaps - 1]), np.insert(values, gaps, np.nan, axis=0)


def dots(axes: Axes, x: NDArray[Any], y: Floats, colour: str, label: str, size: float = 2.5) -> None:
    """A cloud of points, larger when they are few; the legend shows one that can be seen."""
    if np.isfinite(y).any():
        axes.plot(
            x,
            y,
            color=colour,
            markersize=max(size, 6 - len(x) / 100),
            **_DOTS,
        )
        axes.plot(x[:0], y[:0], color=colour, markersize=9, label=label, **_DOTS)


def draw_levels(axes: Axes, table: pd.DataFrame, axis: str) -> None:
    """Error, protection level and alert limits against time."""
    time, (error, level_m) = table["time_gps"].to_numpy(), errors_and_levels_m(table, axis)

    def line(values_m: Floats, colour: str, label: str, width: float = 0.8) -> None:
        if (values_m > 0).any():
            rasterized = len(time) > _MOST_VECTOR_POINTS
            axes.plot(
                *broken_at_gaps(time, values_m), color=colour, lw=width, label=label, rasterized=rasterized
            )

    dots(axes, time, np.maximum(error, FLOOR_M), BLACK, "Error")
    if axis == "vertical":
        line(table["vpl_iono_m"].to_numpy(float), ORANGE, "Ionospheric part")
    if (conventional := f"conventional_{LEVEL_COLUMNS[axis]}") in table:
        line(table[conventional].to_numpy(float), ORANGE, "Conventional level")
    line(level_m, BLUE, "Protection level", 1.0)
    _mark_above(axes, time, error, level_m, "Error above its level")
    services: dict[float, list[str]] = {}
    for name in SERVICES:
        services.setdefault(alert_limit_m(name, axis), []).append(name)
    for rank, (limit_m, names) in enumerate(services.items()):
        axes.axhline(limit_m, color=GREY, linestyle=(0, (4, 2)), linewidth=0.7, label="Alert limit")
        text = f"{names[0] if len(names) == 1 else 'HAL'} {limit_m:g}"
        place: dict[str, Any] = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points"}
        lift = 3.0 if rank == 0 and len(services) > 1 else 0.0  # points: the top two limits lie close
        axes.annotate(text, (1, limit_m), (3, lift), size=6.5, va="center", **place)
    _log_against_time(axes, time, f"{axis.capitalize()} (m)", [error, level_m], 70.0)
    if not np.isfinite(level_m).any():
        say(axes, "No solution")


def draw_residuals(axes: Axes, residuals: pd.DataFrame) -> None:
    """The size of each vertical ionospheric residual, and its bound, against time."""
    time, size_m = residuals["time_gps"].to_numpy(), residuals["residual_m"].abs().to_numpy()
    bound_m = K_VERTICAL * residuals["sigma_uive_m"].to_numpy()
    dots(axes, time, bound_m, ORANGE, f"{K_VERTICAL} σ UIVE", 2)
    dots(axes, time, np.maximum(size_m, FLOOR_M), BLACK, "Residual", 1.5)
    _mark_above(axes, time, size_m, bound_m, "Residual above its bound")
    _log_against_time(axes, time, "Vertical delay (m)", [size_m, bound_m], 10.0)


def log_metres(axes: Axes, label: str) -> None:
    """Make the y axis logarithmic, with plain numbers."""
    axes.set(yscale="log", ylabel=label)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_locator(NullLocator())


def span_time(axes: Axes, time: NDArray[Any]) -> None:
    """Make the x axis GPS time over these epochs, whether or not anything is drawn at them."""
    if len(time):
        axes.set_xlim(time.min(), max(time.max(), time.min() + np.timedelta64(5, "s")))
    time_axis(axes)


def legend_below(figure: Figure, panels: Sequence[Axes], columns: int = 4) -> None:
    """One legend for the panels, with each label once."""
    entries: dict[str, Any] = {}
    for axes in panels:
        entries |= dict(zip(*reversed(axes.get_legend_handles_labels()), strict=True))
    if entries:
        place: Any = "outside lower center"
        figure.legend(list(entries.values()), list(entries), loc=place, ncols=columns)


def say(axes: Axes, text: str) -> None:
    """Write why a panel is empty."""
    box = {"facecolor": "white", "edgecolor": GREY, "linewidth": 0.5}
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", size=11, zorder=9, bbox=box)


def _mark_above(axes: Axes, time: NDArray[Any], size_m: Floats, bound_m: Floats, label: str) -> None:
    if (above := size_m > bound_m).any():
        rasterized = above.sum() > _MOST_VECTOR_MARKS
        axes.plot(time[above], size_m[above], "x", color=VERMILION, ms=5, label=label, rasterized=rasterized)


def _log_against_time(
    axes: Axes, time: NDArray[Any], label: str, shown_m: list[Floats], top_m: float
) -> None:
    """The top leaves out the rare huge levels of a poor geometry, but never an error."""
    sizes_m, levels_m = (values[np.isfinite(values)] for values in shown_m)
    usual_m = float(np.percentile(levels_m, 99.5)) if len(levels_m) else 0.0
    log_metres(axes, label)
    axes.set_ylim(FLOOR_M * 0.9, max(top_m, 1.4 * usual_m, 1.4 * sizes_m.max(initial=0)))
    span_time(axes, time)


def shown(label: str) -> str:
    """A user's text as a legend's label; matplotlib would hide one that starts with an underscore."""
    return f" {label}" if label.startswith("_") else label
