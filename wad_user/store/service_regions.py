"""The service regions of type 27 and the δUDRE they give (DO-229D A.4.4.13)."""

from typing import NamedTuple

import numpy as np

from wad_core.arrays import Bools, Floats
from wad_core.sbas.codec import Fields
from wad_core.sbas.indicators import DELTA_UDRE


class _Region(NamedTuple):
    lat1_deg: int
    lon1_deg: int
    lat2_deg: int
    lon2_deg: int
    quadrangle: int

    def contains(self, lat_deg: Floats, lon_deg: Floats) -> Bools:
        """Measured from corner 3, (lat1, lon2), where a triangle has its right angle."""
        height = self.lat2_deg - self.lat1_deg
        width = self.lon1_deg - self.lon2_deg
        y = (lat_deg - self.lat1_deg) * (-1 if height < 0 else 1)
        x = (lon_deg - self.lon2_deg) * (-1 if width < 0 else 1) % 360
        in_box = (y >= 0) & (y <= abs(height)) & (x <= abs(width))
        return (
            in_box if self.quadrangle else in_box & (x * abs(height) + y * abs(width) <= abs(height * width))
        )


class _Message(NamedTuple):
    iods: int
    message: int
    last_message: int
    priority: int
    inside: int
    outside: int
    regions: tuple[_Region, ...]


class ServiceRegions(NamedTuple):
    """The last complete set of messages, and what has arrived of the next."""

    complete: tuple[_Message, ...] = ()
    partial: tuple[_Message, ...] = ()

    def after(self, fields: Fields, index: int) -> "ServiceRegions":
        """The state after one of the decoded type 27 messages."""
        regions = zip(*(fields[name][index].tolist() for name in _Region._fields), strict=True)
        used = tuple(map(_Region._make, regions))[: fields["n_regions"][index]]
        new = _Message._make([*(int(fields[name][index]) for name in _Message._fields[:-1]), used])
        if new in self.complete:
            return self
        others = (m for m in self.partial + self.complete if m.iods == new.iods and m.message != new.message)
        by_number = {m.message: m for m in reversed([new, *others])}
        gathered = tuple(by_number[number] for number in sorted(by_number))
        if by_number.keys() >= set(range(new.last_message + 1)):
            return ServiceRegions(gathered)
        return ServiceRegions(self.complete, gathered)

    def delta_udre(self, lat_deg: Floats, lon_deg: Floats) -> Floats:
        """The factor at users' places: while a set is incomplete, the larger of old and new."""
        return np.maximum(_factor(self.complete, lat_deg, lon_deg), _factor(self.partial, lat_deg, lon_deg))


def _factor(messages: tuple[_Message, ...], lat_deg: Floats, lon_deg: Floats) -> Floats:
    index = np.full(np.shape(lat_deg + lon_deg), max((m.outside for m in messages), default=0))
    for message in sorted(messages, key=lambda m: (m.priority, -m.inside)):  # the winner writes last
        for region in message.regions:
            index = np.where(region.contains(lat_deg, lon_deg), message.inside, index)
    return np.asarray(DELTA_UDRE[index])
