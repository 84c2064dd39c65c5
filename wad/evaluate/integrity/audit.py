"""`wad audit`: every check of one stream, as one document and one figure."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from wad.evaluate.integrity.alerts import Verdict, judge_faults
from wad.evaluate.integrity.continuity import Continuity
from wad.evaluate.integrity.figure import audit_figure
from wad.evaluate.integrity.geometries import AllGeometries
from wad.evaluate.integrity.overbounds import Overbounds
from wad.evaluate.integrity.ranges import SatelliteTruth
from wad.evaluate.integrity.satellites import dont_use_alerts, judge_satellites
from wad.evaluate.integrity.scene import AuditCase, open_scene
from wad.evaluate.metrics.delta_v import DeltaV, Residuals
from wad.evaluate.metrics.statistics import warm_up_s
from wad.evaluate.results import layout
from wad.evaluate.results.staging import publish, staging
from wad.evaluate.runs.master_run import MasterRun
from wad.inputs.dataset import Dataset
from wad.plotting.style import save_figure
from wad.settings import Settings
from wad.simulate.fault_kinds import Fault
from wad.simulate.truth import Truth
from wad_core.errors import InputError
from wad_core.formats.message_logs import LogPaths, read_log
from wad_core.formats.message_logs_sources import name_of
from wad_core.formats.stations import Station
from wad_core.gnss.time import iso
from wad_core.progress import Progress, silent
from wad_core.sbas.indicators import GIVE_VAR_M2
from wad_core.sbas.log import MessageLog
from wad_user.stream.geo import choose_geo

DOCUMENT, FIGURE = "audit.json", "audit.png"
STEP_S = 11  # shares no factor with the 6 s and 30 s cycles, so every age of a correction is sampled

_log = logging.getLogger(__name__)


def audit(
    dataset: Dataset,
    logs: Iterable[MessageLog],
    settings: Settings,
    out: Path,
    *,
    truth: Truth | None = None,
    orbits: SatelliteTruth | None = None,
    faults: Sequence[Fault] = (),
    step_s: int = STEP_S,
    progress: Progress = silent,
) -> layout.Summary:
    """Judge the messages and write the findings. `dataset` has the faults in it already.

    `truth` is a simulation's; `orbits` are precise products, for real data.
    """
    satellite_truth = orbits or truth
    if satellite_truth is None and (faults or not dataset.users):
        raise InputError(
            "faults are judged against true orbits and clocks. Give that day's SP3 file with --orbits."
            if faults
            else "there is nothing to judge by. Name a user with --users, or an SP3 file with --orbits."
        )
    with staging(out) as stage, open_scene(dataset, logs, settings, satellite_truth, faults) as scene:
        grid, geometries, users = Overbounds(GIVE_VAR_M2), [], {}
        for done, station in enumerate(dataset.users, 1):
            geometries.append(AllGeometries(settings.receiver.precision))
            users[station.id] = _user(scene, station, truth, geometries[-1], grid)
            progress("Judging users", done / len(dataset.users))
        satellites, by_udrei = judge_satellites(scene, step_s, progress) if satellite_truth else (None, [])
        if satellites and not satellites["service_area"]["samples"]:
            _log.warning("no usable satellite has a true orbit. Are the orbits and messages of this day?")
        document = {
            "kind": "wad audit",
            "simulated": dataset.simulated,
            "start_gps": iso(dataset.start_s),
            "end_gps": iso(dataset.end_s),
            "users": users,
            "satellites": satellites,
            "dont_use_alerts": dont_use_alerts(scene),
            "overbounds": {"udrei": by_udrei, "givei": grid.rows()},
            "faults": verdict_entry(judge_faults(scene, progress)) if faults else None,
        }
        written = layout.write_json(stage / DOCUMENT, document)
        save_figure(audit_figure(written, [each.diagram for each in geometries]), stage / FIGURE, dpi=130)
        publish(stage, out)
    return written


def stream_of(
    dataset: Dataset, settings: Settings, messages: LogPaths | None = None, progress: Progress = silent
) -> Iterator[MessageLog]:
    """The messages of logs, or else those that the master station makes of the data."""
    if messages:
        yield choose_geo(read_log(messages), settings.receiver.geo, name_of(messages))
    else:
        yield from (output.log for output in MasterRun(dataset, settings, progress))


def _user(
    scene: AuditCase, station: Station, truth: Truth | None, geometries: AllGeometries, grid: Overbounds
) -> dict[str, Any]:
    def keep(residuals: Residuals) -> None:
        grid.add(grid.nearest_indicator(residuals.sigma_uive_m), residuals.residual_m, residuals.sigma_uive_m)

    dataset = scene.dataset
    settling_s = warm_up_s(
        scene.settings.evaluation.warm_up_s, dataset.end_s - dataset.start_s, cold_start=True
    )
    continuity, meter = (
        Continuity(dataset.start_s + settling_s),
        DeltaV(station.id, dataset.ephemerides, truth),
    )
    for observations, solution, antenna_ecef_m in scene.solutions(station):
        geometries.add(solution, antenna_ecef_m)
        continuity.add(solution)
        keep(meter.add(observations, solution))
    keep(meter.finish())
    if not geometries.diagram.any():
        _log.warning("%s never has a solution, so nothing is known of its integrity", station.id)
    return {"all_geometries": geometries.summary(), "continuity": continuity.summary(), **meter.summary()}


def verdict_entry(verdict: Verdict) -> dict[str, Any]:
    """The verdict as the document has it."""
    entry = asdict(verdict)
    entry["onset_gps"] = iso(entry.pop("onset_s"))
    entry["episodes"] = [
        {
            "prn": each.prn,
            "first_gps": iso(each.first_s),
            "exposure_s": each.exposure_s,
            "alert_s": each.alert_s,
        }
        for each in verdict.episodes
    ]
    return entry | {
        name: getattr(verdict, name) for name in ("passed", "alert_s", "exposure_s", "since_onset_s")
    }
