"""Audits the real day and simulated ones for docs/integrity-evidence.md, in under three minutes of CPU."""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from tools.docs import REAL_DAY, replace_block
from tools.fault_bench import igs_truth
from wad.evaluate.integrity import tables
from wad.evaluate.integrity.audit import audit, stream_of
from wad.evaluate.integrity.geometries import AXES
from wad.evaluate.integrity.satellites import REGIONS
from wad.evaluate.results.layout import Summary
from wad.evaluate.results.tables import Table, number
from wad.evaluate.runs.master_run import MasterRun
from wad.inputs.dataset import Dataset, open_dataset
from wad.inputs.stations import load_stations
from wad.settings import Settings, load_settings
from wad.simulate.fault_kinds import Outage
from wad.simulate.faults import inject
from wad.simulate.scenario import load_scenario
from wad.simulate.world import Simulation
from wad_core.formats.stations import Station
from wad_core.gnss.time import parse_iso

PAGE = "docs/integrity-evidence.md"
_HEADER = ["Run", "Max error/PL", "Max error/σ_flt", "Max δv", "Don't use", "Verdict"]
_COARSE_STEP_S = 37


def with_header_position(day: Path, station_id: str) -> list[Station]:
    """The day's list, but with one station where its RINEX header has it."""
    stations = load_stations(day / "stations.csv")
    return [replace(each, marker_ecef_m=None) if each.id == station_id else each for each in stations]


def suspects(dataset: Dataset) -> dict[str, float]:
    """The monitors whose coordinates the master station doubts after the whole run."""
    run = MasterRun(dataset, load_settings())
    for _ in run:
        pass
    return run.station.suspect_coordinates()


def _audited(dataset: Dataset, settings: Settings, step_s: int, world: Simulation | None = None) -> Summary:
    orbits = None if world else igs_truth(REAL_DAY, dataset)
    with tempfile.TemporaryDirectory() as out:
        logs = stream_of(dataset, settings)
        return audit(dataset, logs, settings, Path(out), truth=world, orbits=orbits, step_s=step_s)


def _variations(day: Dataset, misplaced: Dataset) -> Iterator[tuple[str, Summary]]:
    usual, kriging = load_settings(), load_settings(iono="kriging")
    runs = {
        f"{user} as the user": (open_dataset([REAL_DAY], users=[user]), usual) for user in ("BRUX", "M0SE")
    }
    runs["kriging"] = day, kriging
    runs["type 27"] = day, replace(usual, broadcast=replace(usual.broadcast, delta_udre_type=27))
    runs["velocity code 1"] = day, replace(usual, broadcast=replace(usual.broadcast, velocity_code=1))
    runs["MYVA at its header's position"] = misplaced, usual
    small = tuple(each for each in day.stations if each.id in ("BRST", "BRUX", "M0SE", "ZIMJ"))
    runs["BRST, BRUX and M0SE alone"] = replace(day, stations=small), usual
    for turn, monitor in enumerate(day.monitors, 1):
        outage = Outage(start=datetime(2016, 1, 5, 3 * turn), duration_s=7200, station=monitor.id)
        runs[f"{monitor.id} lost for 2 h from {outage.start:%H:%M}"] = inject(day, [outage]), usual
    for name, (dataset, settings) in runs.items():
        yield name, _audited(dataset, settings, _COARSE_STEP_S)
    for scenario in ("quiet", "storm", "equatorial"):
        world = Simulation(load_stations("geonet"), load_scenario(scenario), parse_iso("2024-03-20"), seed=31)
        yield f"simulated `{scenario}`, kriging", _audited(world.dataset(), kriging, _COARSE_STEP_S, world)


def _cells(name: str, document: Summary) -> list[str]:
    users = document["users"].values()
    largest = (
        max(user["all_geometries"][axis]["max_error_over_pl"] for user in users for axis in AXES),
        max(document["satellites"][region]["max_ratio"] for region in REGIONS),
        max(user["max_delta_v"] for user in users),
    )
    verdict = "FAILED" if tables.failures(document) else "passed"
    cells = [name, *map(number, largest), str(len(document["dont_use_alerts"])), verdict]
    print(*cells, sep=" | ", flush=True)
    return cells


def main() -> int:
    day, misplaced = (
        open_dataset([REAL_DAY]),
        open_dataset([REAL_DAY], with_header_position(REAL_DAY, "MYVA")),
    )
    clean = _audited(day, load_settings(), step_s=1)
    replace_block(PAGE, "geometries", tables.geometry_table(clean["users"]).markdown())
    replace_block(PAGE, "satellites", tables.satellite_table(clean["satellites"]).markdown())
    replace_block(PAGE, "overbounds", tables.overbound_table(clean["overbounds"]).markdown())
    replace_block(PAGE, "continuity", tables.continuity_table(clean["users"]).markdown())
    rows = [_cells("as above", clean), *(_cells(*run) for run in _variations(day, misplaced))]
    replace_block(PAGE, "variations", Table("", _HEADER, rows).markdown())
    named = [
        [
            name,
            ", ".join(f"{station}, {offset_m:.1f} m" for station, offset_m in suspects(each).items())
            or "nobody",
        ]
        for name, each in (("surveyed", day), ("MYVA from its RINEX header", misplaced))
    ]
    replace_block(PAGE, "coordinates", Table("", ["Station list", "Named"], named, labels=2).markdown())
    return int(any(cells[-1] == "FAILED" for cells in rows))


if __name__ == "__main__":
    sys.exit(main())
