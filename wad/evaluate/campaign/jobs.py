"""Cutting a day into jobs, and the keys under which their results are saved."""

import hashlib
import sys
from dataclasses import dataclass, replace
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wad.evaluate.campaign.plan import Campaign
from wad.evaluate.results import layout
from wad.evaluate.runs.run_record import threat_record
from wad.inputs.files import checksum, find_files
from wad.inputs.roster import Roster, has_list_name
from wad.master.ionosphere.algorithms import make_algorithm
from wad.master.ionosphere.given import GivenAlgorithm
from wad.settings import Settings
from wad_core.errors import InputError
from wad_core.formats.json_files import json_text
from wad_core.formats.stations import Station

_KEY_DIGITS = 16
_RESULTS = (layout.TASKS, layout.CAMPAIGN, layout.CAMPAIGN_TABLE, layout.REPORT, layout.FIGURES)


@dataclass(frozen=True)
class Job:
    """One day, configuration and network. Folders are relative to the campaign's --out."""

    day: date
    label: str
    settings: Settings
    data: list[Path]
    monitors: list[Station]
    master_folder: str
    users: dict[str, Station]  # by folder
    keep_tables: bool

    def of_users(self, folders: list[str]) -> "Job":
        """The same job for some of its users."""
        return replace(self, users={folder: self.users[folder] for folder in folders})


def jobs_of_day(campaign: Campaign, day: date, out: Path) -> list[Job]:
    """The day's jobs. A key covers the version, the files, and the settings and stations that matter."""
    data = campaign.data_of(day)
    list_path = campaign.stations_of(day)
    found = find_files(data)
    networks = [_network(data, list_path, campaign.users)]
    if campaign.each_in_turn:
        networks = [_network(data, list_path, (user.id,)) for user in networks[0][1]]
    files = sorted(checksum(each.path) for each in found if _is_data(each.path, list_path, out))
    jobs = []
    for label, settings in campaign.configurations.items():
        master_settings = settings.master, settings.evaluation.warm_up_s
        named_files = threat_record(settings), _plug_in_checksum(settings)
        inputs = _key(version("wad"), day, files, master_settings, named_files)
        for monitors, users in networks:
            master = _key(inputs, monitors)
            receiver = _key(master, settings.receiver, settings.dual_frequency, campaign.keep_tables)
            folders = {
                f"{layout.TASKS}/{day}/{layout.file_stem(user.id)}-{_key(receiver, user)}": user
                for user in users
            }
            master_folder = f"{layout.TASKS}/{day}/master-{master}"
            jobs.append(
                Job(day, label, settings, data, monitors, master_folder, folders, campaign.keep_tables)
            )
    return jobs


def _is_data(path: Path, list_path: Path | None, out: Path) -> bool:
    """Not a station list or settings, of which a key takes only what matters, nor one of the results."""
    is_list = has_list_name(path.name) or (list_path is not None and path.samefile(list_path))
    is_result = any(path.resolve().is_relative_to(out / name) for name in _RESULTS)  # `out` may hold data too
    return not (is_list or path.suffix == ".toml" or is_result)


def _network(
    data: list[Path], list_path: Path | None, users: tuple[str, ...] | None
) -> tuple[list[Station], list[Station]]:
    listed = Roster(data, list_path, users, only_users=False).listed
    if listed is None:
        raise InputError(
            f"{data[0]}: has no stations.csv. Name a station list with stations in the campaign file."
        )
    if all(station.role == "monitor" for station in listed):
        raise InputError("The station list has no user. Name some with users in the campaign file.")
    monitors = [each for each in listed if each.role == "monitor"]
    return monitors, [each for each in listed if each.role == "user"]


def _plug_in_checksum(settings: Settings) -> str | None:
    module, plugged, _ = settings.ionosphere.algorithm.partition(":")
    if not plugged:
        return None
    if isinstance(settings.ionosphere.algorithm, GivenAlgorithm):
        return settings.ionosphere.algorithm.checksum()
    make_algorithm(settings.ionosphere)  # imports it
    source = sys.modules[module].__file__
    return checksum(Path(source)) if source else None


def _key(*parts: Any) -> str:
    return hashlib.sha256(json_text({"parts": parts}).encode()).hexdigest()[:_KEY_DIGITS]
