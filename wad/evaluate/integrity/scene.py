"""What is judged: a stream, the data that it was made from, and the truth."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from wad.evaluate.integrity.ranges import RangeJudge, SatelliteTruth
from wad.evaluate.stream import DecodedStream, decoded
from wad.inputs.dataset import Dataset
from wad.master.bounds.service_area import ServiceArea
from wad.settings import Settings
from wad.simulate.fault_kinds import Fault
from wad.simulate.faults import lose_messages
from wad_core.arrays import Floats, take
from wad_core.formats.stations import Station
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.observations import Observations
from wad_core.sbas.log import MessageLog
from wad_user.receiver import Receiver
from wad_user.receiver.model import SingleFrequency
from wad_user.receiver.solution import Solution
from wad_user.store import MessageStore

_STRETCH = 1800


@dataclass(frozen=True)
class AuditCase:
    """`dataset` has the faults in it, and `truth` has not."""

    dataset: Dataset
    stream: DecodedStream
    settings: Settings
    truth: SatelliteTruth | None
    faults: Sequence[Fault]

    def area_ecef_m(self) -> Floats:
        """The corners of the service area, places within it, and the stations."""
        area = ServiceArea(markers_m(self.dataset.monitors or self.dataset.stations), self.settings.broadcast)
        return np.vstack([area.points_ecef_m, markers_m(self.dataset.stations)])

    def judges(self, time_s: Floats) -> Iterator[tuple[MessageStore, RangeJudge, Floats]]:
        """The times in stretches, each with the store and the judge that cover it."""
        assert self.truth is not None
        stretches_s = (time_s[first : first + _STRETCH] for first in range(0, len(time_s), _STRETCH))
        for store, stretch_s in self.stream.along(stretches_s):
            judge = RangeJudge(
                store, self.dataset.ephemerides, self.truth, self.settings.receiver, self.faults
            )
            yield store, judge, stretch_s

    def solutions(
        self, station: Station, from_s: float = -math.inf
    ) -> Iterator[tuple[Observations, Solution, Floats]]:
        """A station as an L1 user: stretches of observations, with the solutions and true positions.

        The user excludes nothing that its other ranges contradict, since that would hide the stream's faults.
        """
        settings = replace(self.settings.receiver, exclusion=False)
        marker_m, model = markers_m([station])[0], SingleFrequency(settings)
        stretches = (take(each, each.time_s >= from_s) for each in self.dataset.observations(station.id))
        for store, observed in self.stream.along(stretches):
            solution = Receiver(store, self.dataset.ephemerides, settings, model).feed(observed)
            yield observed, solution, marker_m + observed.antenna_enu_m @ enu_axes_at(marker_m)


@contextmanager
def open_scene(
    dataset: Dataset,
    logs: Iterable[MessageLog],
    settings: Settings,
    truth: SatelliteTruth | None = None,
    faults: Sequence[Fault] = (),
) -> Iterator[AuditCase]:
    """Decode the messages that reach the users, for as long as the scene is needed."""
    with decoded((lose_messages(log, faults) for log in logs), settings.receiver.type_0) as stream:
        yield AuditCase(dataset, stream, settings, truth, faults)


def markers_m(stations: Iterable[Station]) -> Floats:
    """(station, 3)."""
    return np.array([station.marker_ecef_m for station in stations])
