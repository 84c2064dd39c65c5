"""Names in the form that an earlier release gave them. Only wad_core.renamed leads here."""

from collections.abc import Mapping

from wad.master.broadcast.run_ahead import RunAheadBroadcaster
from wad.master.events import Action
from wad.master.settings import MasterSettings
from wad_core.arrays import Floats
from wad_core.gnss.ephemerides import Ephemerides

DONT_USE = Action.DONT_USE
NOT_MONITORED = Action.NOT_MONITORED
SET_ASIDE = Action.SET_ASIDE


class BroadcasterWithEphemerides(RunAheadBroadcaster):
    """The estimates now carry their ephemerides, so those given here are not used."""

    def __init__(
        self, monitors: Mapping[str, Floats], ephemerides: Ephemerides, settings: MasterSettings
    ) -> None:
        super().__init__(monitors, settings)
