"""A whole GBAS study: choose the pair, model both receivers, emulate ground and air, and sum up."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wad.inputs.dataset import Dataset
from wad.settings.gbas import GbasSettings
from wad.studies.gbas import airborne, ground
from wad.studies.gbas.airborne import Positions
from wad.studies.gbas.error_model import ErrorModel, saved_model
from wad.studies.gbas.modelling import Samples, fit_error_model, levelled_samples
from wad.studies.gbas.tracking import Track, tracks
from wad_core.arrays import concatenate, norm, take
from wad_core.errors import InputError
from wad_core.formats.settings import nearest
from wad_core.formats.stations import Station, matching_id
from wad_core.progress import Progress, silent
from wad_user.dual_frequency.smoothing import Smoothing

_LOG = logging.getLogger(__name__)
_SHORT_MODEL_S = 6 * 3600.0
_LONG_BASELINE_M = 110_000.0  # the paper's longest is 101 km


@dataclass(frozen=True)
class Modelled:
    """A station's error model, and its samples unless the model came from a file."""

    model: ErrorModel
    samples: Samples | None


@dataclass(frozen=True)
class Emulation:
    """The airborne solutions at the epochs that both stations observed."""

    ground: str
    air: str
    baseline_m: float
    positions: dict[Smoothing, Positions]


def choose_pair(dataset: Dataset, ground_id: str | None, air_id: str | None) -> tuple[Station, Station]:
    """The stations named; else the only monitor and the only user; else the first and second of two."""
    on_ground, in_air = _named(dataset, ground_id, "--ground"), _named(dataset, air_id, "--air")
    if on_ground and on_ground is in_air:
        raise InputError(f"--ground and --air are both {on_ground.id}. Name two different stations.")
    rest = [station for station in dataset.stations if station not in (on_ground, in_air)]
    rest.sort(key=lambda station: station.role == "user")
    users = [station for station in rest if station.role == "user"]
    if len(dataset.stations) == 2:
        return on_ground or rest[0], in_air or rest[-1]
    if in_air is None and len(users) == 1:
        in_air = users[0]
    monitors = [station for station in rest if station.role == "monitor"]
    if on_ground is None and len(monitors) == 1:
        on_ground = monitors[0]
    if on_ground is None or in_air is None:
        ids = ", ".join(station.id for station in dataset.stations)
        remedy = "Name a pair with --ground and --air" if len(dataset.stations) > 2 else "Add a second one"
        raise InputError(f"GBAS needs two stations, and the data hold {ids}. {remedy}, or use --models-only.")
    return on_ground, in_air


def _named(dataset: Dataset, name: str | None, option: str) -> Station | None:
    if name is None:
        return None
    stations = {station.id: station for station in dataset.stations}
    match = matching_id(name, stations)
    if match is None:
        offer = nearest(name, (station.id for station in dataset.stations))
        raise InputError(f"{option}: there are no observations of a station {name!r}. {offer}")
    return stations[match]


def model_stations(
    dataset: Dataset,
    stations: Sequence[Station],
    settings: GbasSettings,
    saved: Sequence[Path] = (),
    progress: Progress = silent,
) -> dict[str, Modelled]:
    """Each station's model: from the files `saved` where they have one, else from its own measurements."""
    models = {}
    for station in stations:
        if model := saved_model(saved, station.id, settings):
            models[station.id] = Modelled(model, None)
            continue
        if saved:
            _LOG.warning("%s has no saved error model: one is made from these measurements.", station.id)
        station_tracks = _reported(dataset, station.id, settings, f"Modelling {station.id}", progress)
        samples = levelled_samples(station_tracks, settings)
        models[station.id] = Modelled(fit_error_model(station.id, samples, settings), samples)
        if (span_s := np.ptp(samples.time_s)) < _SHORT_MODEL_S:
            _LOG.warning(
                "the error model of %s rests on %.1f h, which show little of the tails. A day is better.",
                station.id,
                span_s / 3600,
            )
    return models


def emulate(
    dataset: Dataset,
    pair: tuple[Station, Station],
    models: dict[str, Modelled],
    settings: GbasSettings,
    record: Callable[[ground.GroundCorrections], None] = lambda corrections: None,
    progress: Progress = silent,
) -> Emulation:
    """Correct the second station by the first. `record` is given the corrections as they are made."""
    ground_id, air_id = pair[0].id, pair[1].id
    baseline_m = float(norm(np.asarray(pair[0].marker_ecef_m) - np.asarray(pair[1].marker_ecef_m)))
    if baseline_m > _LONG_BASELINE_M:
        _LOG.warning(
            "%s and %s are %.0f km apart. The VPL has no term for orbit errors, which grow with distance.",
            ground_id,
            air_id,
            baseline_m / 1000,
        )

    def broadcast() -> Iterator[ground.GroundCorrections]:
        for track in tracks(dataset, ground_id, settings):
            corrections = ground.corrections(track, models[ground_id].model)
            record(corrections)
            yield corrections

    link, stretches = ground.DataLink(broadcast()), []
    for track in _reported(dataset, air_id, settings, "Emulating", progress):
        heard, common = link.receive(track.sight.time_s)
        solved = airborne.positions(track, heard, dataset.ephemerides, models[air_id].model, settings)
        stretches.append({kind: take(part, common) for kind, part in solved.items()})
    positions = {kind: concatenate([stretch[kind] for stretch in stretches]) for kind in Smoothing}
    if not np.isfinite(positions[Smoothing.DFREE].vpl_m).any():
        raise InputError(
            f"{ground_id} and {air_id} never have four settled satellites in common at the same epoch. "
            "Choose stations near each other, with observations of the same hours."
        )
    return Emulation(ground_id, air_id, baseline_m, positions)


def _reported(
    dataset: Dataset, station_id: str, settings: GbasSettings, stage: str, progress: Progress
) -> Iterator[Track]:
    for track in tracks(dataset, station_id, settings):
        yield track
        progress(stage, (track.sight.time_s[-1] - dataset.start_s) / max(dataset.end_s - dataset.start_s, 1))
    progress(stage, 1)


def statistics(positions: Positions, settings: GbasSettings) -> dict[str, Any]:
    """Accuracy and integrity over the solutions; availability over all epochs after the first settling."""
    solved = np.isfinite(positions.vpl_m)
    counted = positions.time_s >= positions.time_s[0] + settings.settling_s
    error_m, vpl_m = positions.error_enu_m[solved], positions.vpl_m[solved]
    vertical_m = np.abs(error_m[:, 2])
    return {
        "epochs": len(solved),
        "solutions": solved.sum(),
        "horizontal_p95_m": round(np.percentile(norm(error_m[:, :2]), 95), 4),
        "vertical_p95_m": round(np.percentile(vertical_m, 95), 4),
        "vertical_max_m": round(vertical_m.max(), 4),
        "vpl_median_m": round(np.median(vpl_m), 4),
        "availability": round(np.mean(positions.vpl_m[counted | solved] <= settings.alert_limit_m), 6),
        "violations": (vertical_m > vpl_m).sum(),
        "max_error_over_vpl": round((vertical_m / vpl_m).max(), 4),
    }
