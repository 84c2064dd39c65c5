"""What a run shows, in a few sentences: was it safe, how accurate, how available, real or simulated."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from wad.evaluate.metrics.evidence import cause_text
from wad.evaluate.metrics.statistics import (
    IN_SERVICE,
    LEVEL_COLUMNS,
    SERVICES,
    has_errors_in_service,
    violations,
)
from wad.evaluate.metrics.violation_causes import CAUSES
from wad.evaluate.results.layout import Summary
from wad.evaluate.results.standalone_label import standalone_name
from wad.evaluate.results.tables import largest, number, percent
from wad_core.descriptions import counted
from wad_user.reasons import Reason
from wad_user.receiver.protection import K_VERTICAL

_NAMED_USERS = 5

Who = tuple[str, str]  # a run's label and a user's id
Users = Sequence[tuple[Who, Mapping[str, Any]]]


@dataclass(frozen=True)
class Finding:
    """The answer to one question."""

    topic: str
    answer: str
    detail: str
    tone: Literal["good", "bad", "caution", "plain"] = "plain"


def findings(summaries: Mapping[str, Summary]) -> list[Finding]:
    """Integrity, accuracy, availability and data, over runs by their labels; a lone run's label is empty."""
    users = [
        ((label, name), user)
        for label, summary in summaries.items()
        for name, user in summary["users"].items()
    ]
    runs = [summary["run"] for summary in summaries.values()]
    alerts = sum(
        sum(summary["master"]["alerts"].values()) for summary in summaries.values() if "master" in summary
    )
    return [_integrity(users, alerts), _accuracy(users), _availability(users), _data(runs)]


def why_no_solution(user: Mapping[str, Any]) -> str:
    """The commonest cause of a user's epochs without a solution, in words."""
    causes = {
        label: count for label, count in user["reasons"]["epochs"].items() if label != Reason.USED.label
    }
    return (
        Reason[max(causes, key=causes.__getitem__).upper()].text if causes else "it has no epoch in the run"
    )


def _integrity(users: Users, alerts: int) -> Finding:
    checked = sum(user["vertical"]["checked_epochs"] for _, user in users)
    alerted = f" The master station sent {counted(alerts, 'alert')}." if alerts else ""
    if not checked:
        return Finding("Integrity", "Not tested", _why_no_errors(users) + alerted, "caution")
    ratio = largest(user[axis]["max_error_over_pl"] for _, user in users for axis in LEVEL_COLUMNS)
    detail = f"Largest error over level: {number(ratio)}, in {counted(checked, 'epoch')}."
    unbounded = [name for name, user in users if (user["max_delta_v"] or 0) >= K_VERTICAL]
    if unbounded:
        detail += f" The ionospheric residual broke its bound (δv ≥ {K_VERTICAL}) for {_listed(unbounded)}."
    if unsafe := [(name, user) for name, user in users if violations(user)]:
        errors = counted(sum(violations(user) for _, user in unsafe), "error")
        times = (user[axis]["first_violation_gps"] for _, user in unsafe for axis in LEVEL_COLUMNS)
        first = min((f", first at {time.replace('T', ' ')}" for time in times if time), default="")
        detail = f"For {_listed([who for who, _ in unsafe])}{first}.{_worst_cause(unsafe)} {detail}"
        detail += alerted + _unsurveyed(unsafe)
        if any(user["surveyed"] for _, user in unsafe):
            return Finding("Integrity", f"UNSAFE: {errors} above the protection level", detail, "bad")
        return Finding(
            "Integrity", f"Not established: {errors} above the protection level", detail, "caution"
        )
    tone: Literal["caution", "good"] = "caution" if unbounded else "good"
    return Finding("Integrity", "No error above its protection level", detail + alerted, tone)


def _worst_cause(users: Users) -> str:
    """Empty for results that were stored without causes."""
    causes = [(who, cause) for who, user in users for cause in user.get(CAUSES, [])]
    if not causes:
        return ""
    who, cause = max(causes, key=lambda each: each[1]["max_error_over_pl"])
    where = f" for {_listed([who])}" if len(users) > 1 else ""
    return f" At the worst{where}, {cause_text(cause)}."


def _accuracy(users: Users) -> Finding:
    entries = [user for _, user in users]
    of_gps = _rms_errors([user["standalone"] for user in entries])
    standalone = f" {standalone_name(entries)}: {of_gps}." if of_gps else ""
    of_all = _rms_errors(entries)
    if not of_all:
        return Finding("Accuracy", "Not measured", standalone.strip() or _why_no_errors(users), "caution")
    context = standalone + _unsurveyed(users)
    if not has_errors_in_service(entries):
        return Finding("Accuracy", of_all, f"RMS error of all solutions.{context}")

    in_service = _rms_errors([{axis: user[axis][IN_SERVICE] for axis in LEVEL_COLUMNS} for user in entries])
    if not in_service:
        detail = f"RMS error of all solutions: {of_all}.{context}"
        return Finding("Accuracy", "No epoch with APV-I", detail, "caution")
    detail = "RMS error where APV-I is available."
    if unserved := [who for who, user in users if user["availability"]["APV-I"] == 0]:
        detail += f" It never is for {_listed(unserved)}."
    if of_all != in_service:
        detail += f" Of all solutions: {of_all}."
    return Finding("Accuracy", in_service, detail + context)


def _rms_errors(entries: Sequence[Mapping[str, Any]]) -> str:
    """Such as "0.40 to 0.52 m horizontal, 0.61 m vertical"; empty if no entry has errors."""
    if all(entry["vertical"]["rms_m"] is None for entry in entries):
        return ""
    return ", ".join(f"{_span(entry[axis]['rms_m'] for entry in entries)} m {axis}" for axis in LEVEL_COLUMNS)


def _unsurveyed(users: Users) -> str:
    rough = [who for who, user in users if not user["surveyed"]]
    caveat = f" Errors of {_listed(rough)} are from a RINEX header's position, which may be metres off."
    return caveat if rough else ""


def _availability(users: Users) -> Finding:
    if not users:
        return Finding("Availability", "Not measured", _why_no_errors(users), "caution")
    unserved = [(name, user) for name, user in users if not user["solution_share"]]
    why = ""
    if unserved:
        why = f" None for {_listed([who for who, _ in unserved])}: {why_no_solution(unserved[0][1])}."
    if len(unserved) == len(users):
        return Finding("Availability", "No solution", why.strip(), "caution")
    accurate = [user["dual_frequency"]["accurate_share"] for _, user in users if "dual_frequency" in user]
    if any(share is not None and share < 1 for share in accurate):
        why += f" The accuracy tests, which a service also needs, pass at {_span(accurate, percent)}."
    spans = {name: _span((user["availability"][name] for _, user in users), percent) for name in SERVICES}
    first, *others = (f"{name} {span}" for name, span in spans.items())
    solved = _span((user["solution_share"] for _, user in users), percent)
    return Finding("Availability", first, f"{', '.join(others)}; a solution at {solved} of epochs.{why}")


def _data(runs: Sequence[Mapping[str, Any]]) -> Finding:
    simulated = {run["simulated"] for run in runs}
    answer = "Real and SIMULATED" if len(simulated) > 1 else "SIMULATED" if True in simulated else "Real"
    if fitted := any(run.get("fitted_ephemerides") for run in runs):
        answer += ", with fitted ephemerides"
    if faults := max(len(run["faults"]) for run in runs):
        answer += f", with {counted(faults, 'injected fault')}"
    start = min(run["start_gps"] for run in runs)
    end = max(run["end_gps"] for run in runs)
    detail = f"{start[:19]} to {end[:19]}, GPS time.".replace("T", " ")
    if warm_up_s := max(run["warm_up_s"] for run in runs):
        length = f"{warm_up_s / 3600:g} h" if warm_up_s % 900 == 0 else f"{warm_up_s:g} s"
        detail += f" Statistics leave out a warm-up of {length}; integrity counts do not."
    if fitted:
        detail += " The ephemerides are not the broadcast ones, so real orbit and clock errors are untested."
    tables = [run[key] for run in runs for key in ("threat_table", "kriging_threat_table") if key in run]
    for label in sorted({table["label"] for table in tables}):
        detail += f" Threat table: {label}."
    return Finding("Data", answer, detail, "caution" if True in simulated or faults or fitted else "plain")


def _why_no_errors(users: Users) -> str:
    if not users:
        return "No station is a user. Name some with --users."
    if any(Reason.USED.label in user["reasons"]["epochs"] for _, user in users):
        return "Errors need observations at a known position."
    return "No user has a solution."


def _span(values: Iterable[float | None], cell: Callable[[float | None], str] = number) -> str:
    known = [value for value in values if value is not None]
    low = cell(min(known, default=None))
    high = cell(max(known, default=None))
    return high if low == high else f"{low.removesuffix(' %')} to {high}"


def _listed(users: Sequence[Who]) -> str:
    """Such as "users 0030, 0058 under planar; user 0030 under zeroth"."""
    groups = []
    for label, group in itertools.groupby(users, key=lambda who: who[0]):
        names = [name for _, name in group]
        text = f"user{'s' * (len(names) > 1)} {', '.join(names[:_NAMED_USERS])}"
        text += f" and {len(names) - _NAMED_USERS} more" if len(names) > _NAMED_USERS else ""
        groups.append(f"{text} under {label}" if label else text)
    return "; ".join(groups)
