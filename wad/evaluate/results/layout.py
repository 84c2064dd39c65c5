"""The names of the files in a folder of results, and their format version."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from wad_core.errors import InputError
from wad_core.formats.json_files import json_text, plain

FORMAT_VERSION = 1
SUMMARY = "summary.json"
COMPARISON = "comparison.json"
CAMPAIGN = "campaign.json"
CAMPAIGN_TABLE = "campaign.csv"
TASKS = "tasks"  # the folder of a campaign's saved results
USER_RESULT = "user.json"  # in a user's folder there
MESSAGES = "messages.ems"
EVENTS = "events.csv"
REPORT = "report.html"
FIGURES = "figures"
HEARD_MESSAGES = "details/messages.ems"  # what the users of `wad user` listened to
EPHEMERIDES = "details/ephemerides.npz"
GRID_UPDATES = "details/grid_updates.npz"
MOST_GRID_SAMPLES = 288  # in that file, however long the run
USERS, SATELLITES, RESIDUALS = "users", "satellites", "residuals"  # folders with a table for each user

_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # no file's name on Windows

Summary = dict[str, Any]


def file_stem(name: str) -> str:
    """A user's text as one harmless file name: whatever could mean more than a name is percent-encoded."""
    stem = "".join(letter if letter.isalnum() else quote(letter, safe=" +") for letter in name)
    stem = re.sub(r"[. ]$", lambda last: f"%{ord(last[0]):02X}", stem)  # Windows would drop it
    if stem.startswith((".", "-", "~", " ")) or _DEVICE.match(stem):
        return f"%{ord(stem[0]):02X}{stem[1:]}"
    return stem


def user_table(folder: str, station_id: str) -> str:
    """The path of a user's table in USERS, SATELLITES or RESIDUALS."""
    return f"{folder}/{file_stem(station_id)}.csv"


def availability_column(service: str) -> str:
    """The name of a service's column in a campaign's table, such as availability_lpv_200."""
    return f"availability_{service.lower().replace('-', '_')}"


def write_json(path: Path, document: Mapping[str, Any]) -> Summary:
    """Write a document under the format version, and return it as it will be read back."""
    written: Summary = plain({"format_version": FORMAT_VERSION, **document})
    path.write_text(json_text(written) + "\n", "utf-8")
    return written


def save_arrays(path: Path, arrays: dict[str, Any]) -> None:
    """Write one of the files under details/, with the format version."""
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(path, format_version=FORMAT_VERSION, **arrays)


def read_json(path: Path) -> Summary:
    """Read what `write_json` wrote."""
    try:
        document = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Name the folder that a run's --out named.") from None
    except ValueError as error:
        raise InputError(f"{path}: is not JSON ({error}). Repeat the run that wrote it.") from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path}: has no format_version, so wad did not write it. Name a run's folder.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format_version {version}; this wad reads {FORMAT_VERSION}. Upgrade wad."
        )
    return dict(document)
