"""Gathering the saved tasks into campaign.csv and campaign.json, a day at a time."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from wad.evaluate.campaign.jobs import Job
from wad.evaluate.campaign.plan import Campaign
from wad.evaluate.campaign.pooling import mean, pooled
from wad.evaluate.metrics.statistics import IN_SERVICE, LEVEL_COLUMNS, SERVICES, violations
from wad.evaluate.results import layout
from wad.evaluate.results.standalone_label import WITHOUT_KLOBUCHAR, without_klobuchar
from wad.evaluate.runs.run_record import settings_record, threat_record
from wad_core.errors import InputError
from wad_core.formats.csv_files import append_rows

_UNSHARED = "its result is not in --out. Workers must see that folder, and the data, under the same paths."


class Totals:
    """Give it each day in order, then `write`. `stage` is a new folder; the tasks lie under `out`."""

    def __init__(self, campaign: Campaign, out: Path, stage: Path) -> None:
        self._campaign = campaign
        self._out = out
        self._stage = stage
        self.failures: list[dict[str, str]] = []
        self._warnings: dict[str, set[str]] = {}  # the days of each
        self._users: dict[str, dict[str, Any]] = {label: {} for label in campaign.configurations}
        self._masters: dict[str, list[dict[str, Any]]] = {label: [] for label in campaign.configurations}

    @property
    def any_result(self) -> bool:
        """Whether any user has statistics."""
        return any(self._users.values())

    def fail(self, day: date, cause: str, label: str = "", user: str = "") -> None:
        """Note a day without results or, if named, one configuration or user of it."""
        self.failures.append({"day": str(day), "configuration": label, "user": user, "cause": cause})

    def add(self, jobs: Sequence[Job], causes: Mapping[str, str]) -> None:
        """Take one day's jobs. `causes` says why the tasks of some folders failed."""
        rows = [row for job in jobs for row in self._rows(job, causes)]
        if rows:
            columns = {name: [row[name] for row in rows] for name in rows[0]}
            arrays = {
                name: np.array([np.nan if v is None else v for v in values])
                for name, values in columns.items()
            }
            append_rows(self._stage / layout.CAMPAIGN_TABLE, arrays)

    def write(self) -> layout.Summary:
        """Write campaign.json, and return it."""
        plan = {
            key: value
            for key, value in asdict(self._campaign).items()
            if key not in ("folder", "configurations")
        }
        document = {
            "configurations": {label: self._summary(label) for label, users in self._users.items() if users},
            "failures": self.failures,
            "warnings": {text: sorted(days) for text, days in sorted(self._warnings.items())},
            "campaign": plan,
        }
        return layout.write_json(self._stage / layout.CAMPAIGN, document)

    def _rows(self, job: Job, causes: Mapping[str, str]) -> list[dict[str, Any]]:
        if not (self._out / job.master_folder).is_dir():
            alone = next(iter(job.users.values())).id if self._campaign.each_in_turn else ""
            self.fail(job.day, causes.get(job.master_folder, _UNSHARED), job.label, alone)
            return []
        master = self._read(job, f"{job.master_folder}/{layout.SUMMARY}")
        brief = {key: master["run"][key] for key in ("simulated", "start_gps", "end_gps", "warm_up_s")}
        brief["fitted_ephemerides"] = master["run"].get("fitted_ephemerides", False)
        self._masters[job.label].append(brief | master["master"])
        rows = []
        for folder, user in job.users.items():
            result: dict[str, Any] = {"failure": causes.get(folder, _UNSHARED)}
            if (self._out / folder).is_dir():
                result = self._read(job, f"{folder}/{layout.USER_RESULT}")
            if "failure" in result:
                self.fail(job.day, result["failure"], job.label, user.id)
                continue
            users = self._users[job.label]
            entry = result["statistics"]
            users[user.id] = pooled(users.get(user.id), entry)
            names = {"day": str(job.day), "configuration": job.label, "user": user.id}
            rows.append(names | _figures(entry) | {"user_folder": folder, "master_folder": job.master_folder})
        return rows

    def _read(self, job: Job, name: str) -> layout.Summary:
        path = self._out / name
        try:
            result = layout.read_json(path)
        except InputError as error:  # a rerun alone would reuse the folder
            raise InputError(f"{error} To have this task computed anew, delete {path.parent}.") from None
        for warning in result["warnings"]:
            self._warnings.setdefault(warning, set()).add(str(job.day))
        return result

    def _summary(self, label: str) -> layout.Summary:
        """In the form of a run's summary, so that the same tables and findings serve."""
        masters = self._masters[label]
        grids = [master["ionosphere"] for master in masters]
        tripped_share = mean([grid["tripped_share"] for grid in grids], [grid["fits"] for grid in grids])
        return {
            "users": self._users[label],
            "master": {
                "alerts": sum((Counter(master["alerts"]) for master in masters), Counter[str]()),
                "ionosphere": {
                    "tripped_share": tripped_share,
                    "givei_counts": np.sum([grid["givei_counts"] for grid in grids], axis=0),
                },
            },
            "run": {
                "version": version("wad"),
                "simulated": any(master["simulated"] for master in masters),
                "fitted_ephemerides": any(master["fitted_ephemerides"] for master in masters),
                "start_gps": min(master["start_gps"] for master in masters),
                "end_gps": max(master["end_gps"] for master in masters),
                "warm_up_s": max(master["warm_up_s"] for master in masters),
                "faults": [],
                "settings": settings_record(self._campaign.configurations[label]),
                **threat_record(self._campaign.configurations[label]),
            },
        }


def _figures(user: Mapping[str, Any]) -> dict[str, Any]:
    keys = ("rms_m", "p95_m", "max_m", "pl_rms_m", "max_error_over_pl")
    return {
        "epochs": user["epochs"],
        "violations": violations(user),
        "solution_share": user["solution_share"],
        **{layout.availability_column(service): user["availability"][service] for service in SERVICES},
        **{f"{axis}_{key}": user[axis][key] for axis in LEVEL_COLUMNS for key in keys},
        **{f"standalone_{axis}_rms_m": user["standalone"][axis]["rms_m"] for axis in LEVEL_COLUMNS},
        "max_delta_v": user["max_delta_v"],
        WITHOUT_KLOBUCHAR: int(without_klobuchar([user])),
        **{
            f"{axis}_{IN_SERVICE}_{key}": user[axis].get(IN_SERVICE, {}).get(key)
            for axis in LEVEL_COLUMNS
            for key in ("rms_m", "p95_m", "max_m", "pl_rms_m")
        },
    }
