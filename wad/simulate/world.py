"""A simulated network: observations, ephemerides and truth, all made on demand from a scenario and a seed."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from wad.inputs.dataset import Dataset
from wad.simulate.constellation import SimulatedConstellation
from wad.simulate.ionosphere import Ionosphere
from wad.simulate.noise import Noise
from wad.simulate.receiver import SimulatedReceiver, SimulatedSite
from wad.simulate.scenario import Scenario
from wad.simulate.truth import CodeBiases
from wad_core.arrays import Bools, Floats, norm
from wad_core.errors import InputError
from wad_core.formats.stations import Station
from wad_core.gnss.observations import Observations
from wad_core.gnss.time import DAY_S

_STRETCH_EPOCHS = 720
_LAST_S = 3_124_000_000  # early 2079: RINEX dates stay unambiguous


class Simulation:
    """The world of one scenario and seed over some stations. It is also its own Truth.

    Epochs run from `start_s` for `duration_s`. The ionosphere's storms are placed about the monitors' centre.
    """

    def __init__(
        self,
        stations: Sequence[Station],
        scenario: Scenario,
        start_s: float,
        duration_s: float = DAY_S,
        interval_s: int = 30,
        seed: int = 1,
    ) -> None:
        _check_span(start_s, duration_s, interval_s)
        markers_m = _markers_m(stations)
        self.stations = tuple(replace(station, rough=False) for station in stations)
        self.station_ids = tuple(markers_m)
        self.start_s, self.interval_s = float(start_s), interval_s
        self.end_s = self.start_s + (math.ceil(duration_s / interval_s) - 1) * interval_s
        noise = Noise(seed)
        centre_m = _centre_m(
            [markers_m[s.id] for s in stations if s.role == "monitor"] or [*markers_m.values()]
        )
        self.ionosphere = Ionosphere(scenario, noise("ionosphere"), centre_m, self.start_s)
        self._constellation = SimulatedConstellation(scenario.satellites, noise("satellites"), self.start_s)
        self.ephemerides = replace(
            self._constellation.broadcast(self.start_s, self.end_s), klobuchar=self.ionosphere.klobuchar()
        )
        self.sites = {
            name: SimulatedSite(
                marker_m, scenario, noise("station", name), self._constellation, self.ionosphere
            )
            for name, marker_m in markers_m.items()
        }
        self.biases = CodeBiases(
            self._constellation.code_bias_m, {name: site.code_bias_m for name, site in self.sites.items()}
        )
        places = {name: marker_m.tolist() for name, marker_m in markers_m.items()}
        recipe = *scenario.recipe(), seed, self.start_s, interval_s, places
        self.fingerprint = hashlib.sha256(repr(recipe).encode()).hexdigest()

    def dataset(self) -> Dataset:
        """The data as if read from files."""
        span = self.start_s, self.end_s, self.interval_s
        checksums = {"simulation": self.fingerprint}
        return Dataset(self.stations, self.ephemerides, *span, self.observations, True, checksums)

    def stretches(self, from_s: float = -math.inf, before_s: float = math.inf) -> Iterator[Floats]:
        """The epochs within those times, in pieces of bounded length."""
        first, stop = (
            math.ceil((np.clip(time_s, self.start_s, self.end_s + 1) - self.start_s) / self.interval_s)
            for time_s in (from_s, before_s)
        )
        for index in range(first, stop, _STRETCH_EPOCHS):
            yield self.start_s + self.interval_s * np.arange(
                index, min(index + _STRETCH_EPOCHS, stop), dtype=float
            )

    def observations(self, station_id: str) -> Iterator[Observations]:
        """One station's observations in time order."""
        site = self.sites[station_id]
        receiver = SimulatedReceiver(site, self.interval_s)
        return filter(len, (receiver.observe(site.rays(time_s)) for time_s in self.stretches()))

    def slant_delay_m(self, station_id: str, time_s: Floats) -> Floats:
        """See Truth."""
        rays = self.sites[station_id].rays(time_s)
        return np.where(self._within(time_s), rays.spread(rays.delay_m), np.nan)

    def satellites(self, time_s: Floats) -> tuple[Floats, Floats]:
        """See Truth."""
        return self._constellation.state(time_s, np.where(self._within(time_s), 0.0, np.nan))

    def _within(self, time_s: Floats) -> Bools:
        return ((time_s >= self.start_s) & (time_s <= self.end_s))[:, None]


def _check_span(start_s: float, duration_s: float, interval_s: int) -> None:
    if interval_s not in range(1, 31):
        raise InputError(f"the interval is {interval_s} s. Give whole seconds from 1 to 30.")
    if not duration_s > 0:
        raise InputError("the length of the simulation must be above zero.")
    if start_s % 1 or not DAY_S <= start_s <= _LAST_S - duration_s:
        raise InputError("the simulation must start on a whole second, and lie between 1980-01-07 and 2078.")


def _markers_m(stations: Sequence[Station]) -> dict[str, Floats]:
    markers_m = {}
    for station in stations:
        if station.marker_ecef_m is None:
            raise InputError(f"station {station.id} has no coordinates. Give them in the station list.")
        markers_m[station.id] = np.round(station.marker_ecef_m, 4)  # as the files will have them
    if not markers_m:
        raise InputError("there is no station to simulate. Give a station list.")
    return markers_m


def _centre_m(markers_m: Sequence[Floats]) -> Floats:
    """The middle of the network, or its first station if it surrounds the Earth."""
    mean_m: Floats = np.mean(markers_m, axis=0)
    return mean_m if norm(mean_m) > 1e6 else markers_m[0]
