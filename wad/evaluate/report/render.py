"""From a Page to HTML."""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from wad.evaluate.figures.network import QUANTITIES, grid_backdrop, grid_cells, grid_colours, grid_map
from wad.evaluate.parallel import in_parallel
from wad.evaluate.report.embedding import data_url
from wad.evaluate.report.page import Block, GridViewer, Page, Picture
from wad.evaluate.results import layout
from wad.evaluate.results.staging import REPORT_MARK
from wad.plotting.style import save_figure
from wad_core.gnss.time import iso
from wad_core.progress import Progress
from wad_core.sbas.indicators import GIVE_M

_POINTS_PER_INCH = 72


def render(page: Page, figure_folder: Path, formats: Sequence[str], progress: Progress) -> str:
    """The page's HTML. Each figure is also saved in the folder, in each of the formats."""
    drawn = [
        block
        for section in page.sections
        for block in section.blocks
        if isinstance(block, Picture | GridViewer)
    ]
    parts: dict[int, dict[str, Any]] = {}

    def save(name: str, figure: Figure) -> None:
        for ending in formats:
            save_figure(figure, figure_folder / f"{layout.file_stem(name)}.{ending}")

    def draw(block: Picture | GridViewer) -> dict[str, Any]:
        if isinstance(block, Picture):
            figure = block.draw()
            image = _image(figure)
            save(block.name, figure)
            return image
        viewer = _viewer(block)
        for quantity in QUANTITIES if formats else ():
            time = viewer["data"]["times"][viewer["first"]]
            save(f"{block.name}-{quantity}", grid_map(block.broadcast, block.summary, time, quantity))
        return viewer

    for block, part in zip(drawn, in_parallel(draw, drawn), strict=True):
        parts[id(block)] = part
        progress("Report", len(parts) / len(drawn))

    def kind(block: Block) -> str:
        return type(block).__name__

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters |= {"kind": kind, "drawn": lambda block: parts[id(block)], "stem": layout.file_stem}
    progress("Report", 1.0)
    return templates.get_template("page.html").render(page=page, mark=REPORT_MARK, version=version("wad"))


def _image(figure: Figure) -> dict[str, Any]:
    width, height = (figure.get_size_inches() * _POINTS_PER_INCH).round(2).tolist()
    return {"url": data_url(figure), "width": width, "height": height}


def _viewer(viewer: GridViewer) -> dict[str, Any]:
    """A transparent map for each quantity, and what the page's script paints beneath and above it."""
    grid = viewer.broadcast.grid
    box = viewer.broadcast.box
    images = {}
    panels = {}
    for quantity in QUANTITIES:
        colours = grid_colours(grid, quantity)
        figure, axes = grid_backdrop(box, viewer.summary, colours, quantity)
        figure.patch.set_visible(False)
        axes.patch.set_visible(False)
        images[quantity] = image = _image(figure)
        left, bottom, width, height = axes.get_position().bounds  # known only once it has been drawn
        frame = np.array([left, 1 - bottom - height, width, height]) * ([image["width"], image["height"]] * 2)
        values, codes = np.unique(colours.values, return_inverse=True)
        panels[quantity] = {
            "frame": frame.round(2).tolist(),
            "codes": codes.reshape(colours.values.shape).tolist(),
            "colours": [to_hex(rgba) for rgba in colours.scale.to_rgba(np.ma.masked_invalid(values))],
            "labels": [_label(quantity, value) for value in values],
        }
    data = {
        "box": [box.west_deg, box.east_deg, box.south_deg, box.north_deg],
        "times": [iso(time_s).replace("T", " ") for time_s in grid.time_s],
        "cells": grid_cells(grid, box)[:, [3, 1]].tolist(),  # north-west and south-east corners
        "places": [f"{lat}°, {lon}°" for lat, lon in zip(grid.lat_deg, grid.lon_deg, strict=True)],
        "trips": [np.flatnonzero(row).tolist() for row in grid.tripped],
        "pierce": [
            np.column_stack([box.wrap(p[:, 1]), p[:, 0]]).round(1).tolist() for p in grid.pierce_points_deg
        ],
        "panels": panels,
    }
    peak = int(np.nansum(grid_colours(grid, "delay").values, axis=1).argmax())
    return {"images": images, "data": data, "first": peak}


def _label(quantity: str, value: float) -> str:
    if np.isnan(value):
        return "not monitored"
    return f"GIVEI {value:.0f}, {GIVE_M[int(value)]:g} m" if quantity == "give" else f"{value:g} m"
