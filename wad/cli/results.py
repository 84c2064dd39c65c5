"""Printing results to standard output."""

import sys
from collections.abc import Mapping
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from wad.evaluate.results import layout
from wad.evaluate.results.findings import findings
from wad.evaluate.results.tables import Table, campaign_tables, run_tables

_STYLES = {"good": "bold green", "bad": "bold white on red", "caution": "bold yellow", "plain": "bold"}
_WIDE = 1000  # a terminal folds a long line; a table cut to fit would lose digits


def show_results(summary: layout.Summary, out: Path) -> None:
    """Print the tables and findings of one run, and where its files are."""
    for table in run_tables(summary):
        show_table(table)
    show_findings({"": summary})
    show_folder(out)


def show_campaign(campaign: layout.Summary, computed: int, reused: int, out: Path) -> None:
    """Print the tables and findings of a campaign, and how much of it was already saved."""
    for table in campaign_tables(campaign):
        show_table(table)
    show_findings(campaign["configurations"])
    _print(Text(f"\nTasks: {computed} computed, {reused} reused, {len(campaign['failures'])} failed."))
    show_folder(out)


def show_table(table: Table) -> None:
    """Print one table under its title."""
    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, name in enumerate(table.header):
        drawn.add_column(Text(name), justify="left" if column < table.labels else "right")
    for row in table.rows:
        drawn.add_row(*map(Text, row))
    _print(Text(table.title, "bold"), drawn, *[Text(table.note, "dim")] * bool(table.note), Text())


def show_findings(summaries: Mapping[str, layout.Summary]) -> None:
    """Print data, availability, accuracy and last, where the eye rests, integrity."""
    for finding in reversed(findings(summaries)):
        answer = Text.assemble(f"{finding.topic + ':':14}", (finding.answer, _STYLES[finding.tone]))
        _print(answer, Text(" " * 14 + finding.detail))


def show_folder(out: Path) -> None:
    """Print where the results are."""
    report = out / layout.REPORT
    _print(Text(), Text(f"Results are in {out}" + (f"; open {report}" if report.is_file() else "")))


def _print(*parts: Text | RichTable) -> None:
    console = Console(width=_WIDE, highlight=False)
    with console.capture() as captured:
        for part in parts:
            console.print(part)
    sys.stdout.write(captured.get().encode(console.encoding, "replace").decode(console.encoding))
