"""An audit's document as tables and findings, for the console and the manual."""

from wad.evaluate.integrity.alerts import ALERT_WITHIN_S, SAFE_WITHIN_S
from wad.evaluate.integrity.geometries import AXES
from wad.evaluate.integrity.satellites import REGIONS
from wad.evaluate.results.layout import Summary
from wad.evaluate.results.tables import NO_VALUE, Table, number

FAULT_HEADER = ["Max error/σ_flt", "Alert (s)", "Exposure (s)", "Since onset (s)", "Above PL (s)", "Verdict"]


def audit_tables(document: Summary) -> list[Table]:
    """Those that have a row."""
    tables = [
        geometry_table(document["users"]),
        satellite_table(document["satellites"]),
        overbound_table(document["overbounds"]),
        continuity_table(document["users"]),
        Table(
            "Injected faults",
            FAULT_HEADER,
            [fault_cells(document["faults"])] if document["faults"] else [],
            0,
        ),
    ]
    return [table for table in tables if table.rows]


def conclusion(document: Summary) -> list[str]:
    """The last lines of an audit: what was left out, and what failed."""
    lines = ["These data are simulated."] * document["simulated"]
    if not document["satellites"]:
        lines.append("Satellite errors were not judged: that needs --orbits.")
    lines.append(f'"Don\'t use" alerts on healthy satellites: {len(document["dont_use_alerts"])}.')
    found = [f"INTEGRITY FAILURE: {failure}." for failure in failures(document)]
    if found or document["faults"]:
        return lines + (found or ["Users were protected or alerted in time."])
    judged = sum(user["all_geometries"]["geometries"] for user in document["users"].values())
    judged += document["satellites"]["service_area"]["samples"] if document["satellites"] else 0
    return [*lines, "No error was above its bound." if judged else "NOTHING COULD BE JUDGED: no service."]


def failures(document: Summary) -> list[str]:
    """A sentence for each check that failed. Under faults, errors within the time to alert do not count."""
    if verdict := document["faults"]:
        late = (
            f"no alert within {ALERT_WITHIN_S} s, or an error above its protection level {SAFE_WITHIN_S} s on"
        )
        return [] if verdict["passed"] else [late if verdict["judged"] else "no range could be judged"]
    found = []
    for name, user in document["users"].items():
        if count := sum(user["all_geometries"][axis]["violations"] for axis in AXES):
            found.append(f"{name} has {count} errors above their protection level, over all geometries")
        if count := user["delta_v"]["above_limit"]:
            found.append(f"{name} has {count} ionospheric errors above 5.33 σ_UIVE")
    for region, label in REGIONS.items():
        if document["satellites"] and (count := document["satellites"][region]["above_limit"]):
            found.append(f"{count} range errors are above 5.33 σ_flt over the {label}")
    return found


def geometry_table(users: Summary) -> Table:
    """The all-geometries test."""
    rows = []
    for name, user in users.items():
        test = user["all_geometries"]
        above = [str(test[axis]["violations"]) for axis in AXES]
        ratios = [*(test[axis]["max_error_over_pl"] for axis in AXES), user["max_delta_v"]]
        rows.append([name, f"{test['geometries']:,}", *above, *map(number, ratios)])
    header = ["User", "Geometries", "Above HPL", "Above VPL", "Max error/HPL", "Max error/VPL", "Max δv"]
    return Table("All geometries", header, rows)


def satellite_table(satellites: Summary | None) -> Table:
    """Corrected ranges against the truth."""
    rows = []
    for region, label in REGIONS.items() if satellites else ():
        tally = (satellites or {})[region]
        worst = f"G{tally['prn']:02d} {tally['time_gps']}" if tally["max_ratio"] else NO_VALUE
        counts = (f"{tally[key]:,}" for key in ("samples", "without_truth", "above_limit"))
        rows.append([label, worst, *counts, number(tally["max_ratio"])])
    header = ["Region", "Worst case", "Samples", "No truth", "Above 5.33", "Max error/σ_flt"]
    return Table("Satellite errors at the worst place", header, rows, labels=2)


def overbound_table(overbounds: Summary) -> Table:
    """Per UDREI, then per GIVEI."""
    keys = ("sigma_broadcast_m", "sigma_overbound_m", "mean_m", "ratio", "max_ratio")
    rows = [
        [f"{name.upper()} {row['indicator']}", f"{row['samples']:,}", *(number(row[key]) for key in keys)]
        for name, entries in overbounds.items()
        for row in entries
    ]
    header = [
        "Indicator",
        "Samples",
        "Table σ (m)",
        "Overbound (m)",
        "Mean (m)",
        "Overbound/σ",
        "Max error/σ",
    ]
    note = "The ratios are over the user's own sigma, with type 28 and degradation. Under 1, it overbounds."
    return Table("Gaussian overbounds", header, rows, note=note)


def continuity_table(users: Summary) -> Table:
    """Losses of each service."""
    rows = [
        [
            name,
            service,
            number(entry["available_s"] / 3600, 1),
            str(entry["losses"]),
            f"{entry['risk_per_15_s']:.1e}" if entry["losses"] else NO_VALUE,
        ]
        for name, user in users.items()
        for service, entry in user["continuity"].items()
    ]
    return Table("Continuity", ["User", "Service", "Available (h)", "Losses", "Per 15 s"], rows, labels=2)


def fault_cells(verdict: Summary) -> list[str]:
    """The cells under FAULT_HEADER."""
    seconds = (number(verdict[key], 0) for key in ("alert_s", "exposure_s", "since_onset_s", "hazardous_s"))
    word = "FAILED" if not verdict["passed"] else "in time" if verdict["episodes"] else "bounded"
    return [number(verdict["max_range_ratio"], 1), *seconds, word]
