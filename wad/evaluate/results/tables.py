"""The tables of a run and of a comparison, as text cells for the console, the report and the manual.

The layouts follow Sakai, Matsunaga, Hoshinoo and Walter, "Prototype of Satellite-Based Augmentation System
and Evaluation of the Ionospheric Correction Algorithms", Tables 3 to 6.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from wad.evaluate.metrics.evidence import Evidence
from wad.evaluate.metrics.statistics import (
    IN_SERVICE,
    LEVEL_COLUMNS,
    SERVICES,
    has_errors_in_service,
    violations,
)
from wad.evaluate.metrics.violation_causes import CAUSES
from wad.evaluate.results.layout import Summary
from wad.evaluate.results.standalone_label import without_klobuchar

NO_VALUE = "-"
_MOST_FAILURES = 200
_MOST_CAUSES = 10
_ERRORS = ("rms_m", "p95_m", "max_m")


@dataclass(frozen=True)
class Table:
    """Text cells under a header. The first `labels` columns hold names, the others numbers."""

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1
    note: str = ""

    def markdown(self) -> str:
        """The header and rows in Markdown."""
        rule = ["---" if column < self.labels else "--:" for column in range(len(self.header))]
        lines = ([cell.replace("|", "\\|") for cell in row] for row in (self.header, rule, *self.rows))
        return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def number(value: float | None, decimals: int = 2) -> str:
    """A figure of a summary as a cell."""
    return NO_VALUE if value is None else f"{value:.{decimals}f}"


def percent(share: float | None) -> str:
    """A share as a cell, rounded down so that only all is 100 %."""
    return NO_VALUE if share is None else f"{math.floor(share * 10_000 + 1e-6) / 100:.2f} %"


def run_tables(summary: Summary) -> list[Table]:
    """Accuracy beside standalone GPS, then availability and integrity, for every user."""
    users = summary["users"]
    if not users:
        return []
    accuracy = _run_errors(users)
    service = Table(
        "Availability and integrity",
        ["User", "Solution", *SERVICES, "Above HPL", "Above VPL", "Max error/PL", "Max δv"],
        [[name, *_service_cells(user)] for name, user in users.items()],
        note="Above: epochs with an error above the level. δv: ionospheric residual over its sigma.",
    )
    causes = _cause_tables(["User"], [([name], user) for name, user in users.items()])
    return [accuracy, service, *_dual_frequency_tables(users), *causes]


def comparison_tables(summaries: Mapping[str, Summary]) -> list[Table]:
    """An overview, errors and protection levels, and availability, of configurations run on the same data."""
    names = dict.fromkeys(name for summary in summaries.values() for name in summary["users"])
    cases = [
        ([name, label], summary["users"][name])
        for name in names
        for label, summary in summaries.items()
        if name in summary["users"]
    ]
    errors = _compared_errors(cases)
    in_service = has_errors_in_service(user for _, user in cases)
    service = Table(
        "Availability and integrity",
        ["User", "Configuration", "Solution", *SERVICES, "Above HPL", "Above VPL", "Max error/PL", "Max δv"],
        [[*labels, *_service_cells(user)] for labels, user in cases],
        labels=2,
    )
    baseline_label, baseline = next(iter(summaries.items()))
    overview = Table(
        "Configurations",
        ["Configuration", "V RMS (m)", "APV-I", "VPL ratio", "Detector tripped", "Above a level", "Max δv"],
        [[label, *_overview_cells(summary, baseline, in_service)] for label, summary in summaries.items()],
        note=f"The first three are means over the users. VPL ratio: RMS VPL over that of {baseline_label}."
        + (" V RMS: where APV-I is available." if in_service else ""),
    )
    return [overview, errors, service]


def compared_cause_tables(summaries: Mapping[str, Summary]) -> list[Table]:
    """The causes of errors above a level in configurations run on the same data; none if there are none."""
    cases = [
        ([name, label], user)
        for label, summary in summaries.items()
        for name, user in summary["users"].items()
    ]
    return _cause_tables(["User", "Configuration"], cases)


def campaign_tables(campaign: Summary) -> list[Table]:
    """What failed, then the tables of a comparison over all days."""
    overview, errors, service = comparison_tables(campaign["configurations"])
    totals = [overview, replace(errors, note=f"{errors.note} 95 %: of the worst day."), service]
    totals += compared_cause_tables(campaign["configurations"])
    failures = campaign["failures"]
    if not failures:
        return totals
    rows = [
        [each["day"], each["configuration"] or "all", each["user"] or "all", each["cause"]]
        for each in failures
    ]
    note = f"{min(len(rows), _MOST_FAILURES):,} of {len(rows):,}. The totals leave these out."
    return [
        Table("Failed", ["Day", "Configuration", "User", "Cause"], rows[:_MOST_FAILURES], 4, note),
        *totals,
    ]


def _cause_tables(names: list[str], cases: Sequence[tuple[list[str], Mapping[str, Any]]]) -> list[Table]:
    causes = [(labels, cause) for labels, user in cases for cause in user.get(CAUSES, [])]
    causes.sort(key=lambda each: -each[1]["max_error_over_pl"])
    rows = [
        [
            *labels,
            cause["satellite"] or NO_VALUE,
            cause["at_fault"],
            cause["evidence"],
            cause["worst_gps"][:19].replace("T", " "),
            str(cause["epochs"]),
            number(cause["range_error_m"], 1),
        ]
        for labels, cause in causes[:_MOST_CAUSES]
    ]
    header = [*names, "Satellite", "At fault", "Evidence", "Worst (GPS)", "Epochs", "Range error (m)"]
    shown = dict.fromkeys(Evidence(cause["evidence"]) for _, cause in causes[:_MOST_CAUSES])
    note = " ".join(f"{evidence}: {evidence.text}." for evidence in shown)
    if len(causes) > len(rows):
        note += f" The worst {len(rows)} of {len(causes):,}; the summary holds all."
    return [Table("Causes of errors above a level", header, rows, len(names) + 4, note)] if rows else []


def _run_errors(users: Mapping[str, Any]) -> Table:
    """A row for each user and axis."""
    in_service = has_errors_in_service(users.values())
    header = ["User", "Axis", "RMS", "95 %", "Max", "RMS PL", "GPS RMS", "GPS 95 %", "GPS max"]
    if in_service:
        header += ["All RMS", "All max", "All RMS PL"]
    rows = []
    for name, user in users.items():
        for axis in LEVEL_COLUMNS:
            row = [name, axis, *_accuracy_cells(user[axis], in_service)]
            row += [number(user["standalone"][axis][key]) for key in _ERRORS]
            if in_service:
                row += [number(user[axis][key]) for key in ("rms_m", "max_m", "pl_rms_m")]
            rows.append(row)
    note = "PL: protection level. GPS: standalone at all epochs, from the same ranges without any message."
    if without_klobuchar(users.values()):
        note += " It is without Klobuchar terms: no ionospheric correction."
    return _errors_table(header, rows, note, in_service)


def _compared_errors(cases: Sequence[tuple[list[str], Mapping[str, Any]]]) -> Table:
    """A row for each pair of labels and its user's entry."""
    in_service = has_errors_in_service(user for _, user in cases)
    header = ["User", "Configuration", "H RMS", "H 95 %", "H max", "RMS HPL"]
    header += ["V RMS", "V 95 %", "V max", "RMS VPL"]
    if in_service:
        header += ["All H RMS", "All V RMS", "All RMS VPL"]
    rows = []
    for labels, user in cases:
        horizontal = user["horizontal"]
        vertical = user["vertical"]
        row = [*labels, *_accuracy_cells(horizontal, in_service), *_accuracy_cells(vertical, in_service)]
        if in_service:
            row += [number(horizontal["rms_m"]), number(vertical["rms_m"]), number(vertical["pl_rms_m"])]
        rows.append(row)
    return _errors_table(header, rows, "H: horizontal error. V: vertical error.", in_service)


def _errors_table(header: list[str], rows: list[list[str]], note: str, in_service: bool) -> Table:
    if not in_service:
        return Table("Errors and protection levels (m)", header, rows, labels=2, note=note)
    title = "Errors and protection levels (m) where APV-I is available"
    return Table(title, header, rows, labels=2, note=f"{note} All: every solution, whatever its levels.")


def _leading(axis: Mapping[str, Any], in_service: bool) -> Mapping[str, Any]:
    """The figures of one axis that a table leads with."""
    return dict(axis[IN_SERVICE]) if in_service else axis


def _accuracy_cells(axis: Mapping[str, Any], in_service: bool) -> list[str]:
    """RMS, 95 % and largest error, and RMS protection level, of one axis of a user."""
    return [number(_leading(axis, in_service)[key]) for key in (*_ERRORS, "pl_rms_m")]


def _service_cells(user: Mapping[str, Any]) -> list[str]:
    """A user's share of solutions and of each service, its violations, and its two largest ratios."""
    axes = [user[axis] for axis in LEVEL_COLUMNS]
    return [
        percent(user["solution_share"]),
        *(percent(user["availability"][service]) for service in SERVICES),
        *(str(axis["violations"]) if axis["checked_epochs"] else NO_VALUE for axis in axes),
        number(largest(axis["max_error_over_pl"] for axis in axes)),
        number(user["max_delta_v"]),
    ]


def largest(values: Iterable[float | None]) -> float | None:
    """The largest of the figures that exist."""
    return max((value for value in values if value is not None), default=None)


def _overview_cells(summary: Summary, baseline: Summary, in_service: bool) -> list[str]:
    users = summary["users"]
    levels_m = (
        (user["vertical"]["pl_rms_m"], baseline["users"][name]["vertical"]["pl_rms_m"])
        for name, user in users.items()
        if name in baseline["users"]
    )
    return [
        number(_mean(_leading(user["vertical"], in_service)["rms_m"] for user in users.values())),
        percent(_mean(user["availability"]["APV-I"] for user in users.values())),
        number(_mean(own_m / base_m for own_m, base_m in levels_m if own_m and base_m)),
        percent(summary["master"]["ionosphere"]["tripped_share"]),
        str(sum(map(violations, users.values()))),
        number(largest(user["max_delta_v"] for user in users.values())),
    ]


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None


def _dual_frequency_tables(users: Mapping[str, Any]) -> list[Table]:
    rows = [
        [
            name,
            *(number(user[axis]["conventional"]["pl_rms_m"]) for axis in LEVEL_COLUMNS),
            *(str(user[axis]["conventional"]["violations"]) for axis in LEVEL_COLUMNS),
            number(user["dual_frequency"]["vpl_ratio_mean"]),
            number(user["dual_frequency"]["vpl_ratio_max"]),
            percent(user["dual_frequency"]["accurate_share"]),
        ]
        for name, user in users.items()
        if "dual_frequency" in user
    ]
    header = [
        "User",
        "RMS HPL (m)",
        "RMS VPL (m)",
        "Above HPL",
        "Above VPL",
        "Mean ratio",
        "Max ratio",
        "Accurate",
    ]
    note = (
        "Ratio: the VPL with explicit biases over the conventional one. Accurate: passes the accuracy tests."
    )
    return [Table("Conventional dual-frequency protection levels", header, rows, note=note)] if rows else []
