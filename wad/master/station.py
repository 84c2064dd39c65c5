"""The master station: blocks of epochs in, messages out."""

from collections.abc import Mapping

from wad.master.broadcast.broadcaster import Broadcaster
from wad.master.estimator import Estimator
from wad.master.output import MasterOutput
from wad.master.settings import MasterSettings
from wad_core.arrays import Floats
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.observations import NetworkBlock


class MasterStation:
    """Causal: the message of second T depends on the epochs before T, and on ephemerides sent by then.

    `monitors` gives each station's marker in ECEF, in the order of the blocks' station axis.
    """

    def __init__(
        self, monitors: Mapping[str, Floats], ephemerides: Ephemerides, settings: MasterSettings | None = None
    ) -> None:
        settings = settings or MasterSettings()
        self._estimator = Estimator(monitors, ephemerides, settings)
        self._broadcaster = Broadcaster(monitors, ephemerides, settings)
        self.grid = self._broadcaster.grid

    def feed(self, block: NetworkBlock) -> MasterOutput:
        """Take the next epochs, and give the messages up to the last of them."""
        return self._broadcaster.feed(self._estimator.feed(block))

    def suspect_coordinates(self) -> dict[str, float]:
        """The monitors whose listed position the data so far contradict, with the distance in metres."""
        return self._estimator.suspect_coordinates()
