"""The stations with the role `user`, positioned from the outgoing stream as their epochs come."""

from collections import deque

import numpy as np

from wad.live.status import UserStatus
from wad_core.arrays import Floats, concatenate
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.observations import Observations
from wad_user.receiver import Receiver
from wad_user.receiver.model import SingleFrequency
from wad_user.settings import ReceiverSettings
from wad_user.store import MessageStore

KEPT_MESSAGES_S = 120  # a user's epoch may be so late
_SHOWN_EPOCHS = 900
_MOST_WAITING = 20_000


class LiveUser:
    """One receiver at a known marker."""

    def __init__(self, name: str, marker_ecef_m: Floats, settings: ReceiverSettings) -> None:
        self.name = name
        self._marker_ecef_m = marker_ecef_m
        self._axes = enu_axes_at(marker_ecef_m)
        self._settings = settings
        self._model = SingleFrequency(settings)
        self._waiting: deque[Observations] = deque(maxlen=_MOST_WAITING)
        self._rows = np.zeros((0, 5))  # time, horizontal and vertical error, HPL and VPL
        self._above_level = 0

    def start_anew(self) -> None:
        """Forget the smoothing and the epochs that wait, since the time may have been set back."""
        self._model = SingleFrequency(self._settings)
        self._waiting.clear()

    def add(self, epoch: Observations) -> None:
        """Take one epoch."""
        self._waiting.append(epoch)

    def solve(self, store: MessageStore, ephemerides: Ephemerides, first_s: float) -> list[float]:
        """Solve the epochs from `first_s` that the store has reached. Gives those above a level."""
        due = []
        while self._waiting and self._waiting[0].time_s[0] <= store.last_s + 1:
            due.append(self._waiting.popleft())
        due = [epoch for epoch in due if epoch.time_s[0] >= first_s]
        if not due:
            return []
        observations = concatenate(due)
        solution = Receiver(store, ephemerides, self._settings, self._model).feed(observations)

        error_enu_m = (solution.ecef_m - self._marker_ecef_m) @ self._axes.T - observations.antenna_enu_m
        horizontal_m = np.hypot(error_enu_m[:, 0], error_enu_m[:, 1])
        vertical_m = np.abs(error_enu_m[:, 2])
        above = (horizontal_m > solution.hpl_m) | (vertical_m > solution.vpl_m)
        self._above_level += int(above.sum())

        rows = np.column_stack([solution.time_s, horizontal_m, vertical_m, solution.hpl_m, solution.vpl_m])
        self._rows = np.vstack([self._rows, rows])[-_SHOWN_EPOCHS:]
        return [float(time_s) for time_s in solution.time_s[above]]

    def status(self) -> UserStatus:
        """Its recent epochs."""
        time_s, horizontal_m, vertical_m, hpl_m, vpl_m = self._rows.T
        return UserStatus(self.name, time_s, horizontal_m, vertical_m, hpl_m, vpl_m, self._above_level)
