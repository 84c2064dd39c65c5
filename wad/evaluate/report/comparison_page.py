"""The page of `wad compare`."""

import itertools
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from wad.evaluate import figures
from wad.evaluate.broadcast import survey_broadcast
from wad.evaluate.metrics.statistics import LEVEL_COLUMNS
from wad.evaluate.report import sections
from wad.evaluate.report.page import Block, Page, Picture, Section
from wad.evaluate.results import Results, layout, read_results
from wad.evaluate.results.findings import findings
from wad.evaluate.results.protections import protections_table
from wad.evaluate.results.tables import compared_cause_tables, comparison_tables

_OWN_REPORTS = "For a configuration's own full report, run wad report on its subfolder."


def comparison_page(folder: Path) -> Page:
    """Findings and tables, each user under every configuration, then each one's grid and service."""
    listed = layout.read_json(folder / layout.COMPARISON)["runs"]
    runs = {label: read_results(folder / Path(name).name) for label, name in listed.items()}
    summaries = {label: results.summary for label, results in runs.items()}
    first = next(iter(summaries.values()))
    names, notice = sections.plotted_users(list(summaries.values()))
    caption = "The GIVEIs that each algorithm chose, after the warm-up."
    histogram = Picture("givei", caption, partial(figures.givei_histogram, summaries))
    parts = [
        Section("Configurations", [sections.differences(summaries), histogram, _OWN_REPORTS, *notice]),
        *(Section(f"User {name}", _user_blocks(runs, name)) for name in names),
        *(Section(f"Service: {label}", _service_blocks(results, label)) for label, results in runs.items()),
        Section("Network", sections.station_blocks(first)),
        Section(
            "Event log", [block for label, run in runs.items() for block in sections.event_blocks(run, label)]
        ),
        Section("Record", sections.record_blocks(first["run"])),
    ]
    warnings = sorted({warning for summary in summaries.values() for warning in summary["warnings"]})
    title = f"Comparison of {len(runs)} configurations, {first['run']['start_gps'][:10]}"
    overview, *by_user = comparison_tables(summaries)
    tables = [overview, protections_table(summaries), *by_user, *compared_cause_tables(summaries)]
    return Page(title, findings(summaries), tables, warnings, parts)


def _user_blocks(runs: Mapping[str, Results], name: str) -> list[Block]:
    served = {label: run for label, run in runs.items() if name in run.summary["users"]}
    checked = {
        label: run for label, run in served.items() if run.has(layout.user_table(layout.RESIDUALS, name))
    }
    blocks: list[Block] = [
        Picture(
            f"{name}-vpl",
            "Vertical error and VPL with its ionospheric part, with the alert limits in metres.",
            lambda: figures.compared_vpl({label: run.user(name) for label, run in served.items()}, name),
        )
    ]
    if checked:
        blocks.append(
            Picture(
                f"{name}-residuals",
                "What the grid left of each satellite's vertical delay, and its bound.",
                lambda: figures.compared_residuals(
                    {label: run.residuals(name) for label, run in checked.items()}, name
                ),
            )
        )
    for (label, run), axis in itertools.product(served.items(), LEVEL_COLUMNS):
        if run.summary["users"][name][axis]["violations"]:
            blocks.append(sections.stanford_picture(run, name, axis, label))
    return blocks


def _service_blocks(results: Results, label: str) -> list[Block]:
    broadcast = survey_broadcast(results)
    summary = results.summary
    return [
        *sections.grid_blocks(broadcast, summary, label),
        *sections.service_blocks(broadcast, summary, label),
    ]
