"""Running users on a decoded stream: their tables go to files as they come, their statistics are returned."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wad.evaluate.metrics.delta_v import DeltaV, Residuals
from wad.evaluate.metrics.statistics import JUDGED_COLUMNS, user_statistics
from wad.evaluate.metrics.violation_causes import CAUSES, ViolationCauses
from wad.evaluate.parallel import in_parallel
from wad.evaluate.results import layout
from wad.evaluate.results.findings import why_no_solution
from wad.evaluate.results.standalone_label import standalone_entry
from wad.evaluate.runs.user_columns import Table, epoch_columns, residual_columns, satellite_columns
from wad.evaluate.stream import DecodedStream, Stretch
from wad.inputs.dataset import Dataset
from wad.inputs.station_warnings import station_warnings
from wad.settings import Settings
from wad.simulate.truth import Truth
from wad_core.arrays import Floats
from wad_core.formats.csv_files import append_rows
from wad_core.formats.stations import Station, station_key
from wad_core.progress import Progress
from wad_user.dual_frequency.model import DualFrequency
from wad_user.reasons import Reason, count_reasons
from wad_user.receiver import Receiver
from wad_user.receiver.model import SingleFrequency
from wad_user.receiver.solution import Solution

_ASTRAY_SHARE = 0.1  # of the epochs; a receiver's reset gives just one
_ASTRAY = (
    "the carrier of [user|users] %s does not follow the code, so the code is used raw, under a larger sigma. "
    "Check the carrier's sign and unit: in RINEX it is in cycles, and grows with the range."
)


@dataclass(frozen=True)
class UserGroup:
    """What all users of one run share."""

    folder: Path
    stream: DecodedStream
    settings: Settings
    settled_s: float  # the end of the warm-up
    satellites: bool = False  # whether to write the table of satellites too
    truth: Truth | None = None
    moving: bool = False  # then a marker is no truth to measure errors from


def run_all(audience: UserGroup, dataset: Dataset, progress: Progress) -> dict[str, dict[str, Any]]:
    """Position each user of the data; their entries in the summary."""

    def run(station: Station) -> tuple[str, dict[str, Any]]:
        return station.id, UserRun(audience, dataset, station.id, warns=False).observe()

    entries = {}
    for name, entry in in_parallel(run, dataset.users):
        entries[name] = entry
        progress("Users", len(entries) / len(dataset.users))
    _warn_of_users(entries)
    return entries


def _warn_of_users(entries: dict[str, dict[str, Any]]) -> None:
    with station_warnings() as warnings:
        for name, entry in entries.items():
            if Reason.USED.label not in entry["reasons"]["epochs"]:
                warnings.add("[user|users] %s [has|have] no solution: %s.", name, why_no_solution(entry))
            if entry["carrier_astray_epochs"] > _ASTRAY_SHARE * entry["epochs"]:
                warnings.add(_ASTRAY, name)


class UserRun:
    """One user. Call `observe` or `stand`, once; each returns the user's entry in the summary."""

    def __init__(self, audience: UserGroup, dataset: Dataset, station_id: str, warns: bool = True) -> None:
        self._warns = warns  # of its own troubles; `run_all` does that for all users at once
        self._group = audience
        self._dataset = dataset
        self._station = dataset.station(station_id)
        settings = audience.settings
        self._dual = None
        if settings.dual_frequency.signals != "off":
            self._dual = DualFrequency(
                settings.receiver,
                settings.dual_frequency,
                dataset.ephemerides,
                self._station.id in dataset.l2c,
            )
        self._model = self._dual or SingleFrequency(settings.receiver)
        band = settings.dual_frequency.band if self._dual else None
        self._causes = ViolationCauses(self._model, dataset.ephemerides, band)
        self._judged: list[Table] = []  # percentiles need every epoch, but only a dozen numbers of each
        self._reasons: dict[str, Counter[str]] = {"epochs": Counter(), "satellites": Counter()}

    def observe(self) -> dict[str, Any]:
        """Position the user from its observations."""
        meter = None if self._dual else DeltaV(self._station.id, self._dataset.ephemerides, self._truth())
        marker_ecef_m = None if self._group.moving else self._station.marker_ecef_m
        for receiver, observations in self._along(self._dataset.observations(self._station.id)):
            solution = receiver.feed(observations)
            columns = self._keep(solution, marker_ecef_m, observations.antenna_enu_m)
            self._causes.add(observations, solution, columns)
            if meter:
                self._keep_residuals(meter.add(observations, solution))
        if meter:
            self._keep_residuals(meter.finish())
        label = standalone_entry(self._dataset.ephemerides, not self._dual and not self._group.moving)
        return self._entry() | label | (meter.summary() if meter else {})

    def stand(self, stretches_s: Iterable[Floats]) -> dict[str, Any]:
        """Protection levels at the station's place, from all satellites in view."""
        assert self._station.marker_ecef_m is not None
        for receiver, time_s in self._along(stretches_s):
            self._keep(receiver.levels_at(self._station.marker_ecef_m, time_s), None, np.zeros(3))
        return self._entry()

    def _along(self, stretches: Iterable[Stretch]) -> Iterator[tuple[Receiver, Stretch]]:
        audience = self._group
        for store, stretch in audience.stream.along(stretches):
            yield Receiver(store, self._dataset.ephemerides, audience.settings.receiver, self._model), stretch

    def _truth(self) -> Truth | None:
        truth = self._group.truth
        return (
            truth if truth and station_key(self._station.id) in map(station_key, truth.station_ids) else None
        )

    def _keep(self, solution: Solution, marker_ecef_m: Floats | None, antenna_enu_m: Floats) -> Table:
        columns = epoch_columns(solution, marker_ecef_m, antenna_enu_m)
        if self._dual:
            columns |= self._dual.columns(solution)
        self._write(layout.USERS, columns)
        if self._group.satellites:
            self._write(layout.SATELLITES, satellite_columns(solution))
        judged = {name: columns[name].copy() for name in JUDGED_COLUMNS if name in columns}
        self._judged.append({"time_s": solution.time_s, **judged})
        self._reasons["epochs"].update(count_reasons(solution.reason))
        self._reasons["satellites"].update(count_reasons(solution.satellites.reason))
        return columns

    def _keep_residuals(self, residuals: Residuals) -> None:
        if len(residuals):
            self._write(layout.RESIDUALS, residual_columns(residuals))

    def _write(self, folder: str, columns: Table) -> None:
        append_rows(self._group.folder / layout.user_table(folder, self._station.id), columns)

    def _entry(self) -> dict[str, Any]:
        table = {name: np.concatenate([part[name] for part in self._judged]) for name in self._judged[0]}
        entry = user_statistics(table["time_s"], table, self._group.settled_s)
        entry["reasons"] = {kind: dict(counts.most_common()) for kind, counts in self._reasons.items()}
        entry[CAUSES] = self._causes.finish()
        entry["carrier_astray_epochs"] = self._model.astray_epochs
        if self._warns:
            _warn_of_users({self._station.id: entry})
        return entry | {"surveyed": not self._station.rough, "max_delta_v": None}
