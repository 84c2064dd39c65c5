"""What was true in a simulation, and the daily files that keep it."""

import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wad_core.arrays import Floats
from wad_core.errors import InputError
from wad_core.formats.stations import matching_id
from wad_core.gnss.signals import N_GPS
from wad_core.lagrange import ORBIT_NODES, interpolated

FORMAT_VERSION = 1
_PATTERN = "truth-[0-9][0-9][0-9][0-9]-[0-9][0-9][0-9].npz"


@dataclass(frozen=True)
class CodeBiases:
    """Code delays on L1 C/A, L2 P(Y) and L5."""

    satellite_m: Floats  # (satellite, band), against the ionosphere-free P(Y) clock
    receiver_m: Mapping[str, Floats]  # (band,) by station, against its L1 C/A; the mean of a slow drift


class Truth(Protocol):
    """Answers are NaN at times outside the simulation."""

    @property
    def station_ids(self) -> tuple[str, ...]: ...

    @property
    def biases(self) -> CodeBiases: ...

    def slant_delay_m(self, station_id: str, time_s: Floats) -> Floats:
        """The L1 ionospheric delay at a station's time tags, (epoch, satellite); NaN below the mask."""

    def satellites(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Position (epoch, satellite, 3) and L1 C/A clock (epoch, satellite), as of `satellite_state`."""


def find_truth(paths: Iterable[Path | str]) -> "TruthFiles | None":
    """The truth files among, below or beside the given data, if there are any."""
    files: set[Path] = set()
    for path in (Path(path).resolve() for path in paths):
        folder = path if path.is_dir() else path.parent
        files.update(path.rglob(_PATTERN) if path.is_dir() else [path] * path.match(_PATTERN))
        if folder.name in ("obs", "nav"):
            files.update((folder.parent / "truth").glob(_PATTERN))
    return TruthFiles(sorted(files)) if files else None


class TruthFiles:
    """The Truth in daily files. It has delays at the epochs only, and holds one day at a time."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._held: dict[str, tuple[Path, NDArray[Any]]] = {}
        for path in paths:
            if (version := int(self._read(path, "format_version"))) > FORMAT_VERSION:
                raise InputError(f"{path}: has truth format {version}, from a newer wad. Upgrade wad.")
            if self._read(path, "world") != self._read(paths[0], "world"):
                raise InputError(f"{path} and {paths[0]} are from different simulations. Give only one.")
        self._spans = {path: self._read(path, "time_s")[[0, -1]] for path in paths}
        self.station_ids = tuple(map(str, self._read(paths[0], "station_ids")))
        receivers = dict(zip(self.station_ids, self._read(paths[0], "receiver_bias_m"), strict=True))
        self.biases = CodeBiases(self._read(paths[0], "satellite_bias_m"), receivers)

    def slant_delay_m(self, station_id: str, time_s: Floats) -> Floats:
        """See Truth."""
        spelled = matching_id(station_id, self.station_ids)
        if spelled is None:
            return np.full((len(time_s), N_GPS), np.nan)
        return self._at(f"slant_delay_m/{spelled}", time_s, (N_GPS,))

    def satellites(self, time_s: Floats) -> tuple[Floats, Floats]:
        """See Truth."""
        return self._at("sat_ecef_m", time_s, (N_GPS, 3), ORBIT_NODES), self._at(
            "sat_clock_s", time_s, (N_GPS,), 2
        )

    def _at(self, name: str, time_s: Floats, shape: tuple[int, ...], nodes: int = 1) -> Floats:
        values = np.full((len(time_s), *shape), np.nan)
        for path, (first_s, last_s) in self._spans.items():
            wanted = np.flatnonzero((time_s >= first_s) & (time_s <= last_s))
            if len(wanted):
                epochs_s = self._read(path, "time_s")
                values[wanted] = interpolated(epochs_s, self._read(path, name), time_s[wanted], nodes)
        return values

    def _read(self, path: Path, name: str) -> NDArray[Any]:
        """One array of a file. The last read of each kind is kept."""
        kind = name.partition("/")[0]
        if kind not in self._held or self._held[kind][0] != path / name:
            try:
                with np.load(path) as arrays:
                    self._held[kind] = path / name, arrays[name]
            except (zipfile.BadZipFile, KeyError, ValueError, EOFError, TypeError) as error:
                raise InputError(f"{path}: is not a whole truth file. Run `wad simulate` again.") from error
        return self._held[kind][1]


@contextmanager
def writing_truth(path: Path, truth: Truth, world: str) -> Iterator[Callable[[str, ArrayLike], None]]:
    """Start a day's file, and yield `add(name, array)`. `world` is the same text in all files of a run."""
    with zipfile.ZipFile(path, "w") as archive:

        def add(name: str, array: ArrayLike) -> None:
            # A ZipInfo of our own has a fixed date, so that the same inputs give the same bytes.
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)

        add("format_version", FORMAT_VERSION)
        add("world", world)
        add("station_ids", truth.station_ids)
        add("satellite_bias_m", truth.biases.satellite_m)
        add("receiver_bias_m", [truth.biases.receiver_m[name] for name in truth.station_ids])
        yield add
