"""Maps of the stations, the ionospheric grid, and the service."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize
from matplotlib.figure import Figure

from wad.evaluate.broadcast import Broadcast, GridHistory
from wad.evaluate.figures import parts
from wad.evaluate.results.layout import Summary
from wad.plotting.maps import MapBox, draw_map, mark_stations
from wad.plotting.style import BLACK, FAINT, VERMILION, new_figure, styled
from wad_core.arrays import Floats
from wad_core.gnss.time import iso, parse_iso
from wad_core.sbas.indicators import DELAY_DONT_USE_M, GIVE_M, GIVEI_NOT_MONITORED

QUANTITIES = {"delay": "Vertical delay on L1 (m)", "give": "GIVE (m)"}
_MOST_NAMES = 45  # on one map, for each role
_PIERCE_POINT: dict[str, Any] = {"ls": "", "marker": "o", "ms": 3.2, "mfc": "white", "mec": BLACK, "mew": 0.5}
_TRIP: dict[str, Any] = {"ls": "", "marker": "X", "ms": 6, "mfc": BLACK, "mec": "white", "mew": 0.5}
_AVAILABILITY_STEPS = (0, 10, 25, 50, 75, 90, 95, 99, 99.9, 100)
_VPL_STEPS_M = (0, 10, 12, 15, 20, 25, 35, 50, 100, 200, 500)


@dataclass(frozen=True)
class GridColours:
    """One quantity of the grid, ready to paint."""

    values: Floats  # (time, grid point); NaN where the point is not monitored
    scale: ScalarMappable


@styled
def station_map(summary: Summary, box: MapBox | None = None) -> Figure:
    """The monitors and users of a run."""
    lat_deg, lon_deg, _ = _stations(summary, "monitor", "user")
    box = box or (MapBox.around(lat_deg, lon_deg, 8.0).widened() if lat_deg else MapBox())
    figure, axes = _new_map(box, summary, named=True)
    parts.legend_below(figure, [axes])
    return figure


@styled
def grid_map(broadcast: Broadcast, summary: Summary, time: datetime | str, quantity: str = "delay") -> Figure:
    """The grid's "delay" or "give" at the sample nearest to a GPS time, with pierce points and trips."""
    grid, box = broadcast.grid, broadcast.box
    row = int(np.abs(grid.time_s - parse_iso(str(time))).argmin())
    colours = grid_colours(grid, quantity)
    figure, axes = grid_backdrop(box, summary, colours, quantity)
    cells = PolyCollection(
        list(grid_cells(grid, box)), array=colours.values[row], edgecolors="none", zorder=1
    )
    cells.set(cmap=colours.scale.cmap, norm=colours.scale.norm)
    axes.add_collection(cells)
    pierce_lat_deg, pierce_lon_deg = grid.pierce_points_deg[row].T
    axes.plot(box.wrap(pierce_lon_deg), pierce_lat_deg, **_PIERCE_POINT)
    axes.plot(box.wrap(grid.lon_deg[grid.tripped[row]]), grid.lat_deg[grid.tripped[row]], **_TRIP)
    axes.set_title(iso(grid.time_s[row]).replace("T", " ") + " GPS")
    return figure


@styled
def grid_backdrop(box: MapBox, summary: Summary, colours: GridColours, quantity: str) -> tuple[Figure, Axes]:
    """All of `grid_map` that does not change with time."""
    figure, axes = _new_map(box, summary)
    bar = figure.colorbar(colours.scale, ax=axes, label=QUANTITIES[quantity])
    if quantity == "give":
        bar.set_ticks(range(GIVEI_NOT_MONITORED), labels=[f"{give_m:g}" for give_m in GIVE_M[:-1]], size=7.5)
    if "master" in summary:
        axes.plot([], [], label="Pierce point", **_PIERCE_POINT)
        axes.plot([], [], label="Storm detector tripped", **_TRIP)
    axes.fill([], [], color=FAINT, label="Not monitored")
    axes.set_title(" ")  # keeps room for the time
    axes.grid(False)
    parts.legend_below(figure, [axes], columns=3)
    return figure, axes


def grid_colours(grid: GridHistory, quantity: str) -> GridColours:
    """The values of a quantity, on one colour scale for the whole run."""
    if quantity not in QUANTITIES:
        raise ValueError(f"quantity is {quantity!r}, but must be one of {', '.join(QUANTITIES)}")
    usable = (grid.givei != GIVEI_NOT_MONITORED) & (grid.delay_m < DELAY_DONT_USE_M)
    if quantity == "give":
        values, steps = grid.givei.astype(float), GIVEI_NOT_MONITORED
        norm, colours = Normalize(-0.5, steps - 0.5), colormaps["plasma"].resampled(steps)
    else:
        top_m = np.ceil(np.percentile(grid.delay_m[usable], 99.9)) if usable.any() else 1.0
        values, norm, colours = (
            grid.delay_m,
            Normalize(0, max(top_m, 1.0)),
            colormaps["viridis"].resampled(64),
        )
    return GridColours(
        np.where(usable, values, np.nan), ScalarMappable(norm, colours.with_extremes(bad=FAINT))
    )


def grid_cells(grid: GridHistory, box: MapBox) -> Floats:
    """Corners (grid point, 4, 2) of the patch of map around each grid point; they widen towards the poles."""
    lat_deg = np.abs(grid.lat_deg)
    size_deg = np.column_stack(
        [np.select([lat_deg <= 60, lat_deg <= 75], [5, 10], 30), np.full(len(lat_deg), 5)]
    )
    centre_deg = np.column_stack([box.wrap(grid.lon_deg), grid.lat_deg])
    corners = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
    return np.asarray(centre_deg[:, None] + size_deg[:, None] * corners)


@styled
def availability_map(
    broadcast: Broadcast, summary: Summary, service: str = "APV-I", title: str = ""
) -> Figure:
    """The share of the time that "APV-I", "LPV-200" or "APV-II" was available at each place."""
    limits = ", ".join(
        f"{a[0].upper()}AL {parts.alert_limit_m(service, a):g} m" for a in ("horizontal", "vertical")
    )
    share = broadcast.service.availability[service]
    shown = np.where(share > 0, np.minimum(100 * share, 99.95), np.nan)
    title = f"{title + ': ' if title else ''}{service} ({limits})"
    return _service_map(broadcast, summary, shown, _AVAILABILITY_STEPS, "viridis", "Availability (%)", title)


@styled
def vpl_map(broadcast: Broadcast, summary: Summary, title: str = "") -> Figure:
    """The VPL that was not exceeded 99 % of the time at each place; blank where it is above 500 m."""
    vpl_m = broadcast.service.vpl_99_m
    shown = np.where(vpl_m < _VPL_STEPS_M[-1], vpl_m, np.nan)
    title = f"{title + ': ' if title else ''}VPL at 99 % of the time"
    return _service_map(broadcast, summary, shown, _VPL_STEPS_M, "viridis_r", "VPL (m)", title)


def _service_map(
    broadcast: Broadcast,
    summary: Summary,
    values: Floats,
    steps: tuple[float, ...],
    palette: str,
    label: str,
    title: str,
) -> Figure:
    box = broadcast.box
    figure, axes = _new_map(box, summary)
    colours = colormaps[palette](np.linspace(0, 1, 256))
    colours[:, :3] = 0.72 * colours[:, :3] + 0.28  # paler, so that coasts and stations show
    image = axes.imshow(
        values,
        ListedColormap(colours),
        BoundaryNorm(steps, 256),
        aspect=box.aspect,
        interpolation="none",
        origin="lower",
        extent=(box.west_deg, box.east_deg, box.south_deg, box.north_deg),
    )
    figure.colorbar(image, label=label, ticks=steps, format="{x:g}")
    if np.isnan(values).all():
        parts.say(axes, "Nowhere")
    axes.set_title(title)
    axes.grid(False)
    return figure


def _new_map(box: MapBox, summary: Summary, named: bool = False) -> tuple[Figure, Axes]:
    shape = (box.north_deg - box.south_deg) * box.aspect / (box.east_deg - box.west_deg)
    figure = new_figure(height_in=float(np.clip(1.2 + 4.0 * shape, 2.8, 6.0)))
    figure.set_layout_engine("compressed")  # keeps a colour bar as tall as its map
    axes = figure.subplots()
    draw_map(axes, box)
    for role, marker, colour in (("monitor", "^", BLACK), ("user", "o", VERMILION)):
        lat_deg, lon_deg, names = _stations(summary, role)
        if names:
            shown = names if named and len(names) <= _MOST_NAMES else ()
            mark_stations(
                axes, box, lat_deg, lon_deg, shown, marker=marker, colour=colour, label=role.title()
            )
    return figure, axes


def _stations(summary: Summary, *roles: str) -> tuple[list[float], list[float], list[str]]:
    placed = [
        each for each in summary["run"]["stations"] if each["role"] in roles and each["lat_deg"] is not None
    ]
    return (
        [each["lat_deg"] for each in placed],
        [each["lon_deg"] for each in placed],
        [each["id"] for each in placed],
    )
