"""An epoch's slips refer to the epoch before it, so they must outlive an epoch that is left out."""

from dataclasses import replace

from wad_core.arrays import Bools
from wad_core.gnss.observations import Observations


class CarriedSlips:
    """Those of one station since its last epoch that was used."""

    def __init__(self) -> None:
        self._slipped: Bools | None = None

    def leave_out(self, epoch: Observations) -> None:
        """Keep only this epoch's slips."""
        self._slipped = self.added_to(epoch).lost_lock

    def added_to(self, epoch: Observations) -> Observations:
        """The epoch with all slips that were kept. They are then forgotten."""
        slipped = self._slipped
        self._slipped = None
        return epoch if slipped is None else replace(epoch, lost_lock=epoch.lost_lock | slipped)
