"""Replays of the real networks, with each station as the user in turn."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from tools.docs import SHARED_DATA, SMALL_NETWORK
from wad.evaluate.metrics.statistics import violations
from wad.evaluate.results.layout import Summary
from wad.evaluate.runs import replay
from wad.evaluate.warning_log import unshown_warnings
from wad.inputs.dataset import open_dataset
from wad.settings import load_settings
from wad_core.formats.stations import read_stations
from wad_core.gnss.time import parse_iso
from wad_user.reasons import Reason

NETWORKS = ("europe-2016-005", "netherlands-2021-001", "europe-2025-290", "europe-2010-001", "usa-2016-044")
ALGORITHMS = ("adaptive", "kriging")


class Case(NamedTuple):
    """One station is the user, and the network's others monitor."""

    network: str
    user: str
    algorithm: str


class SmallNetworkService(NamedTuple):
    """What ZEGV gets from the four other Dutch stations, with kriging."""

    lost_share: float  # of its satellites above the mask, to UDREI 12 and 13, from 02:00
    drop_outs: int  # of a satellite in use, to a UDREI of 12 or more, in the day
    lpv_200: float  # from 02:00 to 21:00; ephemerides are missing later


def all_cases() -> list[Case]:
    """Every network, station and algorithm."""
    return [
        Case(network, station.id, algorithm)
        for network in NETWORKS
        for station in read_stations(SHARED_DATA / network / "stations.csv")
        for algorithm in ALGORITHMS
    ]


def run(case: Case, start: str | None = None, end: str | None = None) -> Summary:
    """The summary of a replay with the default settings, of all the data or of a part."""
    start_s, end_s = (None if time is None else parse_iso(time) for time in (start, end))
    with unshown_warnings(), tempfile.TemporaryDirectory() as out:
        dataset = open_dataset([SHARED_DATA / case.network], users=[case.user], start_s=start_s, end_s=end_s)
        return replay(dataset, load_settings(iono=case.algorithm), out, report=False)


def holds(user: Summary) -> bool:
    """Whether no error was above its level, and no δv above its limit. True of a user without service."""
    return not violations(user) and not user["delta_v"]["above_limit"]


def small_network_service() -> SmallNetworkService:
    """Replay netherlands-2021-001 without ZIMM, which leaves five stations within 250 km."""
    stations = [each for each in read_stations(SMALL_NETWORK / "stations.csv") if each.id != "ZIMM"]
    with unshown_warnings(), tempfile.TemporaryDirectory() as out:
        dataset = open_dataset([SMALL_NETWORK], stations)
        replay(dataset, load_settings(iono="kriging"), out, satellites=True, report=False)
        epochs = pd.read_csv(Path(out, "users", "ZEGV.csv"))
        satellites = pd.read_csv(Path(out, "satellites", "ZEGV.csv"))

    in_view = satellites[(satellites.elevation_deg >= 5) & (satellites.time_gps >= "2021-01-01T02")]
    lost = in_view.reason == Reason.UDREI_TOO_HIGH.label

    was_used = satellites.groupby("satellite").reason.shift() == Reason.USED.label
    high_udrei = (Reason.UDREI_TOO_HIGH, Reason.NOT_MONITORED, Reason.DONT_USE)
    dropped = was_used & satellites.reason.isin([reason.label for reason in high_udrei])

    counted = epochs[epochs.time_gps.between("2021-01-01T02", "2021-01-01T21")]
    available = (counted.hpl_m <= 40) & (counted.vpl_m <= 35)
    return SmallNetworkService(float(lost.mean()), int(dropped.sum()), float(available.mean()))
