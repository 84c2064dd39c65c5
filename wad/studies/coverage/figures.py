"""The maps of a coverage study."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wad.plotting.maps import MapBox, draw_map, mark_stations
from wad.plotting.style import VERMILION, new_figure, styled
from wad.studies.coverage.levels import KINDS, LABELS
from wad.studies.coverage.study import APPROACHES, Coverage, median_give_m, places
from wad.studies.maps import add_scale, banded, draw_availability, draw_level, map_box
from wad.studies.region import percent

_GIVE_STEPS_M = (1, 2, 2.5, 3.3, 4, 5, 10, 20)


@styled
def level_maps(study: Coverage, approach: str, axis: str = "VPL", kinds: Sequence[str] = KINDS[:3]) -> Figure:
    """The VPL or HPL that each place stays within for the settings' share of the time."""
    box = map_box(study.grid)
    figure, panels = _panels(box, len(kinds))
    limits = APPROACHES[approach]
    on_grid = study.on_grid
    level_m, limit_m = (
        (on_grid.vpl_high_m, limits.val_m) if axis == "VPL" else (on_grid.hpl_high_m, limits.hal_m)
    )
    for axes, kind in zip(panels, kinds, strict=True):
        mesh = draw_level(axes, study.grid, level_m[:, KINDS.index(kind)], limit_m)
        _finish(axes, box, study, LABELS[kind])
    add_scale(
        figure,
        mesh,
        f"Predicted {axis} (m), not exceeded {study.settings.coverage.percentile:g} % of the time",
    )
    return figure


@styled
def availability_maps(study: Coverage, approach: str) -> Figure:
    """The share of the time for which each place has the approach."""
    box = map_box(study.grid)
    column = list(APPROACHES).index(approach)
    required = study.settings.coverage.sampling.required_availability
    figure, panels = _panels(box, len(KINDS))
    for place, (axes, kind) in enumerate(zip(panels, KINDS, strict=True)):
        mesh = draw_availability(axes, study.grid, study.on_grid.availability[:, place, column], required)
        _finish(axes, box, study, f"{LABELS[kind]}: covers {percent(study.coverage[place, column])} %")
    add_scale(figure, mesh, f"Predicted availability of {approach} (% of the time)")
    return figure


@styled
def give_map(study: Coverage) -> Figure:
    """The median GIVE of each grid point."""
    lat_deg, lon_deg = np.degrees([study.prediction.grid.lat_rad, study.prediction.grid.lon_rad])
    box = MapBox.around(lat_deg, lon_deg, 3)
    give_m = median_give_m(study)
    figure, (axes,) = _panels(box, 1)
    draw_map(axes, box)
    x = box.wrap(lon_deg)
    monitored = np.isfinite(give_m)
    size = min((1300 / (box.east_deg - box.west_deg)) ** 2, 150)
    colours, norm = banded(_GIVE_STEPS_M, _GIVE_STEPS_M[-3], good_above=False)
    dots = axes.scatter(
        x[monitored],
        lat_deg[monitored],
        size,
        give_m[monitored],
        marker="s",
        cmap=colours,
        norm=norm,
        linewidths=0,
    )
    axes.scatter(x[~monitored], lat_deg[~monitored], size / 5, "grey", marker="x", linewidths=0.6)
    _finish(axes, box, study, "Grid points; a cross is not monitored for half of the time or more")
    add_scale(figure, dots, "Predicted median GIVE (m)")
    return figure


def _panels(box: MapBox, count: int) -> tuple[Figure, list[Axes]]:
    """Maps side by side, or above each other if they are very wide. Four make a square."""
    tall = box.aspect * (box.north_deg - box.south_deg) / (box.east_deg - box.west_deg)
    rows, columns, width_in = (count, 1, 6.0) if tall < 0.45 or count == 1 else (1, count, 3.8)
    if count == 4:
        rows = 2
        columns = 2
        width_in = 4.4
    figure = new_figure(width_in * columns + 0.6, (width_in * min(tall, 1.3) + 0.6) * rows + 0.7)
    return figure, list(figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).flat)


def _finish(axes: Axes, box: MapBox, study: Coverage, title: str) -> None:
    monitors = places(study.monitors)
    users = places(study.users)
    mark_stations(axes, box, np.degrees(monitors.lat_rad), np.degrees(monitors.lon_rad))
    names = [station.id for station in study.users]
    mark_stations(
        axes, box, np.degrees(users.lat_rad), np.degrees(users.lon_rad), names, marker="o", colour=VERMILION
    )
    axes.set_title(title, size=9)
    axes.label_outer()
