"""A receiver's noise and multipath as a function of elevation, and the file that keeps such models."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wad.settings.gbas import GbasSettings
from wad.studies.files import FORMAT_VERSION, write_json
from wad_core.arrays import Floats
from wad_core.errors import InputError
from wad_core.formats.settings import build
from wad_core.formats.stations import same_station
from wad_core.formats.text import read_text
from wad_core.gnss.arcs import code_sigma_m
from wad_user.dual_frequency.smoothing import Smoothing

# Ground accuracy designators (ICAO Annex 10, Volume I, Table B-74): a0 (m), a1 (m), θ0 (degrees), a2 (m).
GROUND_DESIGNATORS = {
    "A": (0.50, 1.65, 14.3, 0.08),
    "B": (0.16, 1.07, 15.5, 0.08),
    "C": (0.15, 0.84, 15.5, 0.04),
}
_C_FLAT_BELOW_DEG, _C_FLAT_M = 35.0, 0.24


def designator_sigma_m(designator: str, elevation_deg: Floats) -> Floats:
    """The GAD-A, B or C curve for one reference receiver."""
    floor_m, excess_m, decay_deg, common_m = GROUND_DESIGNATORS[designator]
    own_m = floor_m + excess_m * np.exp(-elevation_deg / decay_deg)
    if designator == "C":
        own_m = np.where(elevation_deg <= _C_FLAT_BELOW_DEG, _C_FLAT_M, own_m)
    return np.hypot(own_m, common_m)


@dataclass(frozen=True)
class Curve:
    """The error of one kind of smoothed code. The tuples have an entry for each elevation bin."""

    inflation: float  # already in sigma_m
    elevation_deg: tuple[float, ...]  # the mean of the bin's samples
    sigma_m: tuple[float, ...]  # overbounding
    measured_m: tuple[float, ...]  # RMS

    def __post_init__(self) -> None:
        if not 0 < len(self.elevation_deg) == len(self.sigma_m) == len(self.measured_m):
            raise ValueError("elevation_deg, sigma_m and measured_m must be equally long, and not empty")
        if not (np.diff([0, *self.elevation_deg, 90.001]) > 0).all():
            raise ValueError("elevation_deg must rise, within 0 to 90")
        if not all(0 < value < math.inf for value in (self.inflation, *self.sigma_m, *self.measured_m)):
            raise ValueError("inflation, sigma_m and measured_m must be above 0")

    def at(self, elevation_rad: Floats) -> Floats:
        """The overbounding sigma. Below the lowest bin it grows as a typical receiver's error does."""
        bins_rad = np.radians(self.elevation_deg)
        growth = np.maximum(code_sigma_m(elevation_rad) / code_sigma_m(bins_rad[:1]), 1)
        sigma_m: Floats = np.interp(elevation_rad, bins_rad, self.sigma_m) * growth
        return sigma_m


@dataclass(frozen=True)
class ErrorModel:
    """One station's curves, and what they were made from."""

    station: str
    signals: str
    smoothing_s: float
    settling_s: float
    samples: int
    dfree: Curve
    ifree: Curve

    def curve(self, kind: Smoothing) -> Curve:
        """SFCS smooths the same code as DFree; its ionospheric lag is no error of the receiver."""
        return self.ifree if kind is Smoothing.IFREE else self.dfree

    @property
    def ifree_over_dfree(self) -> Floats:
        """The ratio of the measured errors in each bin."""
        dfree_m = np.interp(self.ifree.elevation_deg, self.dfree.elevation_deg, self.dfree.measured_m)
        return np.asarray(np.array(self.ifree.measured_m) / dfree_m)


@dataclass(frozen=True)
class _File:
    format_version: int
    error_models: tuple[ErrorModel, ...]


def write_error_models(path: Path, models: Iterable[ErrorModel]) -> None:
    """Write what `read_error_models` reads."""
    write_json(path, {"format_version": FORMAT_VERSION, "error_models": list(models)})


def read_error_models(path: Path) -> tuple[ErrorModel, ...]:
    """The models that an earlier run saved."""
    remedy = "Give the error_models.json that wad gbas wrote."
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not JSON ({error}). {remedy}") from None
    if not isinstance(document, dict) or "error_models" not in document:
        raise InputError(f"{path}: holds no error models. {remedy}")
    if (version := document.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"{path}: has format_version {version!r}, but this wad reads {FORMAT_VERSION}. {remedy}"
        )
    return build(_File, document, str(path)).error_models


def saved_model(paths: Sequence[Path], station_id: str, settings: GbasSettings) -> ErrorModel | None:
    """The station's model in the first of the files that has one. It must suit the settings."""
    for path in paths:
        for model in read_error_models(path):
            if not same_station(model.station, station_id):
                continue
            for name in ("signals", "smoothing_s", "settling_s"):
                if getattr(model, name) != getattr(settings, name):
                    raise InputError(
                        f"{path}: {model.station}'s model was made with {name} = {getattr(model, name)}, "
                        f"not {getattr(settings, name)}. Use that value under [gbas], or make the model anew."
                    )
            return model
    return None
