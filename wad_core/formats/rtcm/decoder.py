"""One station's RTCM 3 stream, decoded as it arrives."""

from collections.abc import Iterable
from dataclasses import dataclass

from wad_core.formats.rinex.signals import Arcs
from wad_core.formats.rtcm.assembly import Assembler, Epoch, Item, NewSet
from wad_core.formats.rtcm.ephemerides import as_ephemerides
from wad_core.formats.rtcm.frames import Counts, Framer
from wad_core.formats.rtcm.positions import StationPosition
from wad_core.formats.rtcm.tracking import Tracker
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.observations import Observations
from wad_core.gnss.satellites import System

_NO_EPHEMERIDES = as_ephemerides([], 0.0)


@dataclass(frozen=True)
class Decoded:
    """What some bytes completed. Any part may be empty."""

    epochs: list[Observations]  # of one epoch each, as they came: a stream's time may jump, also back
    ephemerides: Ephemerides  # those that are new, with their arrival as the transmission time
    positions: list[StationPosition]


class Decoder:
    """Takes bytes in any pieces. No bytes raise an error, and its memory is bounded. It can be pickled.

    `now_s` is the GPS time of arrival. Epochs take only their week from it, so it may be three days off.
    An epoch's `lost_lock` refers to the epoch given before it: carry the flags over any that you leave out.
    Its antenna is above the marker by the height of the last type 1006, and until then by `height_m`.
    """

    def __init__(self, height_m: float = 0.0) -> None:
        self.counts = Counts()
        self._framer = Framer(self.counts)
        self._assembler = Assembler(self.counts, height_m)
        self._tracker = Tracker(System.GPS, self.counts)
        self._arcs = Arcs()

    @property
    def unfinished_s(self) -> float | None:
        """The time of the epoch whose last message has not come, if there is one."""
        return self._assembler.open_s

    def feed(self, data: bytes, now_s: float) -> Decoded:
        """Take the next bytes."""
        return self._decoded(self._items(self._framer.feed(data), now_s), now_s)

    def flush(self, now_s: float) -> Decoded:
        """Stop waiting: give the unfinished epoch as it stands. Later parts of it count as repeats."""
        items = self._items(self._framer.flush(), now_s)
        return self._decoded([*items, *self._assembler.flush()], now_s)

    def end(self, now_s: float) -> Decoded:
        """Flush, and drop a cut frame, as the connection has ended. The next one may be fed after it."""
        decoded = self.flush(now_s)
        self._framer.end()
        return decoded

    def _items(self, payloads: Iterable[bytes], now_s: float) -> list[Item]:
        return [item for payload in payloads for item in self._assembler.add(payload, now_s)]

    def _decoded(self, items: list[Item], now_s: float) -> Decoded:
        tracked = [self._tracker.observations([item]) for item in items if isinstance(item, Epoch)]
        rows = [item.row for item in items if isinstance(item, NewSet)]
        return Decoded(
            [self._arcs.mark(epoch) for epoch in tracked if epoch is not None],
            as_ephemerides(rows, now_s) if rows else _NO_EPHEMERIDES,
            [item for item in items if isinstance(item, StationPosition)],
        )
