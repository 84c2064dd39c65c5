"""Whether a saved state may be used: by this network, with these settings, at this time."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from wad.master.ionosphere.interface import GridPoints
from wad.master.ionosphere.protection import kriging_record
from wad.master.settings import MasterSettings
from wad.master.state.file import COLD_START, read_state
from wad_core.arrays import Floats, norm
from wad_core.errors import InputError
from wad_core.gnss.satellites import SatelliteAxis
from wad_core.gnss.time import iso

_TABLES = ("measurements", "biases", "clocks", "integrity")
_SAME_PLACE_M = 0.1  # daily solutions of one marker differ by less


def settings_record(settings: MasterSettings) -> dict[str, Any]:
    """The settings that a state depends on. What is broadcast, and by which grid algorithm, is not one."""
    tables = {name: asdict(getattr(settings, name)) for name in _TABLES}
    tables["ionosphere.kriging"] = kriging_record(settings.ionosphere)
    return {f"{table}.{name}": value for table, values in tables.items() for name, value in values.items()}


def grid_deg(grid: GridPoints) -> Floats:
    """(grid point, 2): latitude and longitude."""
    return np.asarray(np.degrees(np.column_stack([grid.lat_rad, grid.lon_rad])).round(3))


class WarmStart:
    """A state from a file, refused unless it is this master station's own."""

    def __init__(
        self,
        path: Path,
        monitors: Mapping[str, Floats],
        satellites: SatelliteAxis,
        grid: GridPoints,
        settings: MasterSettings,
    ) -> None:
        self.path = path
        self.state = read_state(path)
        self._age_limit_s = settings.integrity.state_age_limit_s
        self._require_network(monitors)
        self._require_settings(settings)
        if tuple(self.state.satellites) != satellites.names:
            raise self._refusal("is of other satellites")
        if not np.array_equal(self.state.grid_deg, grid_deg(grid)):
            raise self._refusal("is of another grid mask")

    def gap_s(self, first_epoch_s: float) -> float:
        """From the state's last epoch to that one. A state that is later, or too old, is refused."""
        gap_s = first_epoch_s - self.state.epoch_s
        saved = f"was saved at {iso(self.state.epoch_s)}"
        if gap_s < 0:
            raise self._refusal(f"{saved}, after the first epoch, {iso(first_epoch_s)}")
        if gap_s > self._age_limit_s:
            limit = f"state_age_limit_s allows {self._age_limit_s / 3600:g} h"
            raise self._refusal(f"{saved}, {gap_s / 3600:.1f} h before the first epoch, but {limit}")
        return gap_s

    def _require_network(self, monitors: Mapping[str, Floats]) -> None:
        saved = self.state.stations.tolist()
        if saved != list(monitors):
            raise self._refusal(f"is of the monitors {', '.join(saved)}, not of {', '.join(monitors)}")
        moved_m = norm(np.array(list(monitors.values()), float) - self.state.marker_ecef_m)
        if moved_m.max() > _SAME_PLACE_M:
            raise self._refusal(
                f"has {saved[moved_m.argmax()]} {moved_m.max():.2f} m from where it is listed now"
            )

    def _require_settings(self, settings: MasterSettings) -> None:
        # A setting that is newer than the state counts as having had its default.
        saved = settings_record(MasterSettings()) | self.state.settings
        for name, value in settings_record(settings).items():
            if saved[name] != value:
                raise self._refusal(f"was made with {name} = {saved[name]}, not {value}")

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path}: the state {cause}. {COLD_START}")
