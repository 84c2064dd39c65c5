"""The paper's ground system emulation: range corrections from one station."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wad.studies.gbas.error_model import ErrorModel
from wad.studies.gbas.tracking import Track
from wad_core.arrays import Bools, Floats, Ints, concatenate, median, take
from wad_core.formats.csv_files import Columns, time_cells
from wad_user.dual_frequency.smoothing import Smoothing

_SAME_EPOCH_S = 0.5  # receivers' tags are off the whole second by their clock errors


@dataclass(frozen=True)
class GroundCorrections:
    """What the ground sends. The last axis follows `Smoothing`; a missing correction is NaN."""

    time_s: Floats  # (epoch,)
    antenna_ecef_m: Floats  # (epoch, 3)
    ephemeris_row: Ints  # (epoch, satellite): the data set that the user must use too
    range_m: Floats  # (epoch, satellite, kind): added to the user's smoothed range
    sigma_m: Floats  # (epoch, satellite, kind): σ_gnd

    def columns(self) -> Columns:
        """A row for each epoch and corrected satellite."""
        sent = np.isfinite(self.range_m[..., 0])
        epoch, satellite = np.nonzero(sent)
        columns = {"time_gps": time_cells(self.time_s)[epoch], "prn": satellite + 1}
        for index, kind in enumerate(Smoothing):
            columns[f"{kind}_m"] = self.range_m[sent, index]
            columns[f"{kind}_sigma_m"] = self.sigma_m[sent, index]
        return columns


def corrections(track: Track, model: ErrorModel) -> GroundCorrections:
    """Modelled less smoothed range, less each epoch's median, which holds the receiver's clock.

    Both ends take the troposphere model out at their own height, which corrects for the height between them.
    """
    sight = track.sight
    modelled_m = np.where(track.usable, sight.range_m + sight.troposphere_m() - track.sat_clock_m, np.nan)
    range_m = np.stack([modelled_m - track.ranges[kind].range_m for kind in Smoothing], axis=-1)
    sigma_m = np.stack([model.curve(kind).at(sight.elevation_rad) for kind in Smoothing], axis=-1)
    return GroundCorrections(
        sight.time_s, sight.ecef_m, track.ephemeris_row, range_m - median(range_m, 1), sigma_m
    )


class DataLink:
    """Hands a user the corrections of its own epochs, reading ahead no further than it must."""

    def __init__(self, stretches: Iterator[GroundCorrections]) -> None:
        self._stretches, self._held = stretches, next(stretches)

    def receive(self, time_s: Floats) -> tuple[GroundCorrections, Bools]:
        """The corrections for the user's next epochs, and at which of them the ground has an epoch too."""
        while self._held.time_s[-1] < time_s[-1] and (later := next(self._stretches, None)) is not None:
            self._held = concatenate([self._since(time_s[0]), later])
        sent_s = self._held.time_s
        nearest = np.searchsorted((sent_s[1:] + sent_s[:-1]) / 2, time_s)
        heard, common = take(self._held, nearest), np.abs(sent_s[nearest] - time_s) < _SAME_EPOCH_S
        return replace(heard, range_m=np.where(common[:, None, None], heard.range_m, np.nan)), common

    def _since(self, time_s: float) -> GroundCorrections:
        return take(self._held, self._held.time_s > time_s - _SAME_EPOCH_S)
