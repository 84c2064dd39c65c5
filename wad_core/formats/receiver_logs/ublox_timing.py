"""The second at which a u-blox frame was sent, which its record does not say.

Three things are known: the epochs logged before and after the frame; its preamble, which gives T modulo 3;
and that a GEO's frames come in order, at most one a second. A frame gets a time only if these leave it one.
"""

import math
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from wad_core.arrays import Floats, Ints
from wad_core.sbas.frames import PREAMBLES

UNKNOWN = -1

# The last bit of a frame sent at T arrives at T + 1.12 s, so the frame is logged between the epochs T + 1 and
# T + 2. A second's slack on either side allows for the order of output, and for epochs off the whole second.
_SOONEST_LOGGED_S = 0.5
_LATEST_LOGGED_S = 2.5
_SAME_EPOCH_S = 0.02  # records of one epoch differ by the receiver's clock offset


def sending_times_s(prn: Ints, preambles: NDArray[np.uint8], epochs_before: Ints, epochs_s: Floats) -> Ints:
    """T of each frame, or UNKNOWN. All are in the order of the file.

    epochs_before: for each frame, how many of the epochs precede it.
    """
    time_s = np.full(len(prn), UNKNOWN)
    if not len(epochs_s):
        return time_s
    phases = np.argmax(preambles[:, None] == PREAMBLES, axis=1).tolist()  # T modulo 3
    interval_s = _usual_interval_s(epochs_s)
    bounds_s = [epochs_s[0] - interval_s, *epochs_s.tolist(), epochs_s[-1] + interval_s]
    places = epochs_before.tolist()
    for geo in np.unique(prn):
        for place, group in groupby(np.flatnonzero(prn == geo).tolist(), places.__getitem__):
            rows = list(group)
            first_s = math.floor(bounds_s[place] - _LATEST_LOGGED_S) + 1
            last_s = math.floor(bounds_s[place + 1] - _SOONEST_LOGGED_S)
            earliest_s = _counted_on(first_s, [phases[row] for row in rows])
            latest_s = _counted_back(last_s, [phases[row] for row in rows])
            if place == 0:  # the log began less than an interval before its first epoch, or had no time yet
                time_s[rows] = [second if second >= first_s else UNKNOWN for second in latest_s]
            elif place == len(epochs_s):
                time_s[rows] = [second if second <= last_s else UNKNOWN for second in earliest_s]
            elif earliest_s == latest_s:
                time_s[rows] = earliest_s
    return time_s


def _usual_interval_s(epochs_s: Floats) -> float:
    steps_s = np.diff(epochs_s)
    steps_s = np.sort(steps_s[steps_s > _SAME_EPOCH_S])
    return float(steps_s[(len(steps_s) - 1) // 2]) if len(steps_s) else 1.0


def _counted_on(first_s: int, phases: list[int]) -> list[int]:
    """The earliest seconds, from `first_s` on, that frames with these preambles can have in turn."""
    seconds = []
    free_s = first_s
    for phase in phases:
        seconds.append(free_s + (phase - free_s) % 3)
        free_s = seconds[-1] + 1
    return seconds


def _counted_back(last_s: int, phases: list[int]) -> list[int]:
    """The latest such seconds, up to `last_s`: the same count with time reversed."""
    mirrored_s = _counted_on(-last_s, [-phase for phase in reversed(phases)])
    return [-second for second in reversed(mirrored_s)]
