"""The page of `wad campaign`."""

from functools import partial
from pathlib import Path

from wad.evaluate import figures
from wad.evaluate.figures.campaign import TRENDS
from wad.evaluate.report import sections
from wad.evaluate.report.page import Block, Folded, Page, Picture, Section
from wad.evaluate.results import layout, read_campaign_table
from wad.evaluate.results.findings import findings
from wad.evaluate.results.tables import Table, campaign_tables, number
from wad_core.descriptions import counted

_MOST_ROWS = 500


def campaign_page(folder: Path) -> Page:
    """Findings and totals, what failed, the trends by day, and the days that came nearest to their bounds."""
    campaign = layout.read_json(folder / layout.CAMPAIGN)
    table = read_campaign_table(folder)
    summaries = campaign["configurations"]
    trends: list[Block] = [
        Picture(
            column,
            f"{label}: the median of the users, and their range.",
            partial(figures.daily_trend, table, column),
        )
        for column, (label, _) in TRENDS.items()
        if column in table and table[column].notna().any()
    ]
    ratio = table[["horizontal_max_error_over_pl", "vertical_max_error_over_pl"]].max(axis=1)
    worst = (
        table.assign(ratio=ratio).dropna(subset="ratio").sort_values("ratio", ascending=False, kind="stable")
    )
    rows = [
        [
            *(str(row[key]) for key in ("day", "configuration", "user", "user_folder", "violations")),
            number(row["ratio"]),
        ]
        for row in worst.head(20).to_dict("records")
    ]
    header = ["Day", "Configuration", "User", "Folder", "Above a level", "Max error/PL"]
    caption = "The GIVEIs that each algorithm chose, over all days."
    parts = [
        Section("Trends by day", trends),
        Section(
            "Integrity", [Table("The user-days nearest to their protection levels", header, rows, labels=4)]
        ),
        Section(
            "Configurations",
            [
                *[sections.differences(summaries)] * (len(summaries) > 1),
                Picture("givei", caption, partial(figures.givei_histogram, summaries)),
            ],
        ),
        Section(
            "Record",
            [Folded(sections.settings_table(each["run"], label)) for label, each in summaries.items()],
        ),
    ]
    warnings = [
        f"{days[0]}{f' and {len(days) - 1} more' if days[1:] else ''}: {text}"
        for text, days in list(campaign["warnings"].items())[:_MOST_ROWS]
    ]
    if len(campaign["warnings"]) > _MOST_ROWS:
        warnings.append(f"{layout.CAMPAIGN} holds {len(campaign['warnings']) - _MOST_ROWS:,} more.")
    days = table["day"].nunique()
    asked = len(campaign["campaign"]["days"])
    done = f"{days} of " if days < asked else ""
    title = f"Campaign: {done}{counted(asked, 'day')}, {counted(len(summaries), 'configuration')}"
    return Page(title, findings(summaries), campaign_tables(campaign), warnings, parts)
