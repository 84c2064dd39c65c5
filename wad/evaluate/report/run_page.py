"""The page of `wad replay` and `wad user`."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from wad.evaluate import figures
from wad.evaluate.broadcast import Broadcast, survey_broadcast
from wad.evaluate.metrics.statistics import LEVEL_COLUMNS
from wad.evaluate.report import sections
from wad.evaluate.report.page import Block, Page, Picture, Section
from wad.evaluate.results import Results, layout, read_results
from wad.evaluate.results.findings import findings
from wad.evaluate.results.standalone_label import standalone_name
from wad.evaluate.results.tables import NO_VALUE, Table, number, percent, run_tables
from wad_core.descriptions import counted
from wad_core.gnss.time import iso
from wad_core.sbas.layouts import type_name
from wad_core.sbas.log import MessageLog
from wad_user.reasons import Reason
from wad_user.stream.check import check_geo
from wad_user.stream.summary import summarise

_MOST_FAULTS = 30


def run_page(folder: Path) -> Page:
    """Findings and tables, then each user, the network and the stream."""
    results = read_results(folder)
    summary = results.summary
    log = results.messages()
    broadcast = survey_broadcast(results, log)
    names, notice = sections.plotted_users([summary])
    parts = [
        *[Section("Users", notice)] * bool(notice),
        *(Section(f"User {name}", _user_blocks(results, name)) for name in names),
        Section("Service maps", sections.service_blocks(broadcast, summary)),
        Section("Network", sections.station_blocks(summary)),
        Section("Ionospheric grid", sections.grid_blocks(broadcast, summary)),
        Section("Messages", [*_message_blocks(log, broadcast), _rules(log)]),
        *([Section("Event log", sections.event_blocks(results))] if "master" in summary else []),
        Section("Record", sections.record_blocks(summary["run"])),
    ]
    return Page(
        _title(summary["run"]), findings({"": summary}), run_tables(summary), summary["warnings"], parts
    )


def _title(run: Mapping[str, Any]) -> str:
    days = " to ".join(dict.fromkeys(run[key][:10] for key in ("start_gps", "end_gps")))
    signals = run["settings"]["dual_frequency"]["signals"].upper()
    dual = "" if signals == "OFF" else f", on {signals[:2]} and {signals[2:]}"
    if "geo" in run:
        return f"Users of GEO {run['geo']}, {days}{dual}"
    return f"Replay of {days}, {run['settings']['ionosphere']['algorithm']} ionosphere{dual}"


def _user_blocks(results: Results, name: str) -> list[Block]:
    user = results.summary["users"][name]
    table = partial(results.user, name)
    blocks: list[Block] = [
        Picture(
            f"{name}-levels",
            "Errors, protection levels and alert limits. Errors under 0.1 m lie on the floor.",
            lambda: figures.protection_timeline(table(), name),
        )
    ]
    if user["vertical"]["checked_epochs"] or user["standalone"]["vertical"]["rms_m"] is not None:
        caption = "Horizontal errors over the whole run. The circles hold 95 % of the epochs."
        scatter = partial(figures.horizontal_scatter, title=name, standalone=standalone_name([user]))
        blocks.append(Picture(f"{name}-scatter", caption, lambda: scatter(table())))
    if user["vertical"]["checked_epochs"]:
        blocks += [sections.stanford_picture(results, name, axis) for axis in LEVEL_COLUMNS]
    if results.has(layout.user_table(layout.RESIDUALS, name)):
        check = user["delta_v"]
        judge = "the simulation's truth" if check["source"] == "truth" else "the user's second frequency"
        caption = (
            f"What the grid left of each satellite's vertical delay, judged by {judge}: "
            f"largest δv {number(user['max_delta_v'])} in {counted(check['samples'], 'sample')}, "
            f"after screening out {counted(check['outliers'], 'outlier')}."
        )
        blocks.append(
            Picture(
                f"{name}-residuals",
                caption,
                lambda: figures.ionosphere_residuals(results.residuals(name), name),
            )
        )
    caption = "Satellites that were usable, and why the others were not."
    blocks.append(Picture(f"{name}-satellites", caption, lambda: figures.satellite_use(table(), name)))
    return [*blocks, _reasons(user["reasons"])]


def _reasons(reasons: Mapping[str, Mapping[str, int]]) -> Table:
    satellites = reasons["satellites"]
    epochs = reasons["epochs"]
    rows = [
        [
            Reason[label.upper()].text,
            label,
            f"{satellites.get(label, 0):,}",
            NO_VALUE if label == Reason.USED.label else f"{epochs.get(label, 0):,}",
        ]
        for label in {**satellites, **epochs}
    ]
    header = ["Cause", "Name in files", "Satellite-epochs", "Epochs left without a solution"]
    return Table("Use of satellites", header, rows, labels=2)


def _message_blocks(log: MessageLog, broadcast: Broadcast) -> list[Block]:
    rows = [
        [
            str(row.type),
            type_name(row.type),
            f"{row.messages:,}",
            percent(row.messages / len(log)),
            number(row.median_s, 0),
            number(row.longest_s, 0),
        ]
        for row in summarise(log)
    ]
    header = ["Type", "Content", "Messages", "Share", "Median interval (s)", "Longest interval (s)"]
    note = "Intervals run from one message of a type to the next, which may be about other items."
    step_s = broadcast.udrei.time_s[1:2] - broadcast.udrei.time_s[0]
    caption = f"The UDREI that users held, sampled every {step_s.sum() or 1:g} s."
    return [
        Picture("udrei", caption, partial(figures.udrei_timeline, broadcast)),
        Picture(
            "messages", "The mix of message types, and their intervals.", partial(figures.message_mix, log)
        ),
        Table("Message types", header, rows, labels=2, note=note),
    ]


def _rules(log: MessageLog) -> Block:
    faults = check_geo(log).faults
    if not faults:
        return (
            "Every item met its update interval, and the stream keeps the other rules that wad check tests."
        )
    rows = [
        [iso(fault.time_s or 0).replace("T", " "), str(fault.kind), fault.cause, f"{fault.count:,}"]
        for fault in faults[:_MOST_FAULTS]
    ]
    note = f"{len(rows)} of {len(faults):,}. The command wad check lists all."
    return Table("Late updates and other faults", ["First (GPS)", "Kind", "Cause", "Times"], rows, 3, note)
