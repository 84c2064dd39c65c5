"""The satellite axis: which satellite stands at each place of an array."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from wad_core.arrays import Ints
from wad_core.gnss.signals import N_GPS


class System(StrEnum):
    """A constellation, by its letter in RINEX."""

    GPS = "G"
    GALILEO = "E"


@dataclass(frozen=True)
class SatelliteAxis:
    """Each system's satellites from PRN 1 on, one system after the other. GPS keeps the first 32 places."""

    counts: tuple[tuple[System, int], ...]

    def __post_init__(self) -> None:
        if self.counts[:1] != ((System.GPS, N_GPS),):
            raise ValueError(f"a satellite axis starts with the {N_GPS} places of GPS")
        if len(dict(self.counts)) < len(self.counts):
            raise ValueError("a satellite axis names each system once")

    def __len__(self) -> int:
        return len(self.names)

    def __str__(self) -> str:
        return " + ".join(f"{system}01-{system}{count:02d}" for system, count in self.counts)

    @property
    def prns(self) -> Ints:
        """Each place's PRN within its own system."""
        return np.concatenate([np.arange(1, count + 1) for _, count in self.counts])

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Such as "G07", for each place."""
        return tuple(f"{system}{prn:02d}" for system, count in self.counts for prn in range(1, count + 1))

    def place(self, name: str) -> int:
        """Where that satellite stands."""
        return self.names.index(name)

    def place_of(self, system: System, prn: Ints) -> Ints:
        """Where those satellites of one system stand."""
        return np.asarray(self.places(system).start + prn - 1)

    def places(self, system: System) -> slice:
        """Where that system's satellites stand."""
        first = self.place(f"{system}01")
        return slice(first, first + dict(self.counts)[system])


GPS = SatelliteAxis(((System.GPS, N_GPS),))
