"""Faults to inject into real or simulated data, and the TOML file that lists them."""

import logging
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from wad.inputs.dataset import Dataset
from wad.simulate.fault_kinds import KINDS, Fault, SatelliteFault, StationFault, TrackingFault
from wad_core.arrays import take
from wad_core.errors import InputError
from wad_core.formats.settings import build, nearest, read_toml
from wad_core.formats.stations import Station, matching_id
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.observations import Observations
from wad_core.sbas.log import MessageLog

_log = logging.getLogger(__name__)


def read_faults(path: Path) -> tuple[Fault, ...]:
    """The `[[fault]]` tables of a file."""
    document = read_toml(path)
    tables = document.pop("fault", [])
    if document:
        raise InputError(f"{path}: {next(iter(document))!r} is unknown. Start each fault with [[fault]].")
    tables = [tables] if isinstance(tables, dict) else tables
    if not (isinstance(tables, list) and tables and all(isinstance(table, dict) for table in tables)):
        raise InputError(f"{path}: lists no fault. Start each with a line [[fault]].")
    faults = []
    for number, table in enumerate(tables, 1):
        where, kind = (
            f"{path}, fault {number}",
            re.sub("[- ]", "_", str(table.pop("kind", "")).strip().lower()),
        )
        if kind not in KINDS:
            raise InputError(f"{where}: kind is {kind or 'missing'}. {nearest(kind, list(KINDS))}")
        faults.append(build(KINDS[kind], table, where))
    return tuple(faults)


def inject(dataset: Dataset, faults: Sequence[Fault]) -> Dataset:
    """The data as monitors and users alike would have had them under the faults."""
    if not faults:
        return dataset
    check_faults(faults, dataset.stations, dataset.ephemerides, dataset.start_s, dataset.end_s)
    return dataset.altered(
        observations=partial(faulted_observations, faults, dataset.ephemerides),
        ephemerides=faulted_ephemerides(faults, dataset.ephemerides),
    )


def lose_messages(log: MessageLog, faults: Sequence[Fault]) -> MessageLog:
    """The messages that still reach the users."""
    lost = np.zeros(len(log), dtype=bool)
    for fault in faults:
        lost |= fault.loses(log)
    return take(log, ~lost)


def check_faults(
    faults: Sequence[Fault], stations: Sequence[Station], sets: Ephemerides, start_s: float, end_s: float
) -> None:
    """Refuse faults of stations and satellites that do not exist, and warn of those outside the run."""
    names = [station.id for station in stations]
    for number, fault in enumerate(faults, 1):
        if isinstance(fault, StationFault) and matching_id(fault.station, names) is None:
            raise InputError(
                f"fault {number}: no station is {fault.station!r}. {nearest(fault.station, names)}"
            )
        if isinstance(fault, SatelliteFault | TrackingFault) and fault.prn not in sets.prn:
            raise InputError(f"fault {number}: the navigation data have no G{fault.prn:02d}. Choose another.")
        if fault.start_s > end_s or fault.end_s <= start_s:
            _log.warning("fault %d, from %s, lies outside the run", number, fault.start.isoformat())


def faulted_observations(
    faults: Sequence[Fault], sets: Ephemerides, station: Station, observations: Observations
) -> Observations:
    """A stretch of one station's observations under the faults; `sets` are the sound ephemerides."""
    for fault in faults:
        observations = fault.observed(station, observations, sets)
    return observations


def faulted_ephemerides(faults: Sequence[Fault], sets: Ephemerides) -> Ephemerides:
    """The data sets on air under the faults."""
    for fault in faults:
        sets = fault.broadcast(sets)
    return sets
