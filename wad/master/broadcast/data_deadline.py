"""Until when the messages may rest on the latest epoch."""

from collections import deque
from itertools import pairwise

from wad_core.gnss.arcs import MAX_GAP_S

_RECENT_EPOCHS = 10


class DataDeadline:
    """The next epoch is due one interval after the latest, and is awaited for `wait_s` more."""

    def __init__(self, wait_s: float, interval_s: float | None = None) -> None:
        self._wait_s = wait_s
        self._interval_s = interval_s
        self._epochs_s: deque[float] = deque(maxlen=_RECENT_EPOCHS)

    @property
    def latest_epoch_s(self) -> float:
        """Needs an epoch."""
        return self._epochs_s[-1]

    def note(self, epoch_s: float) -> None:
        """Another epoch has been taken up."""
        self._epochs_s.append(epoch_s)

    def has_passed(self, time_s: float) -> bool:
        """Whether the message of that second would rest on too old an epoch. Never before the first."""
        if not self._epochs_s:
            return False
        # The shortest, so that a gap does not teach the master to put up with the next one.
        seen_s = min((later - earlier for earlier, later in pairwise(self._epochs_s)), default=MAX_GAP_S)
        return time_s > self.latest_epoch_s + (self._interval_s or seen_s) + self._wait_s
