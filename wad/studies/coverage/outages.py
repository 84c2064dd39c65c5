"""Satellites and stations that are out of service, for a whole study or for some of its hours."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from wad_core.arrays import Bools, Floats
from wad_core.errors import InputError

_HOURS = r"\s*(\d+(?:\.\d*)?)(?::([0-5]\d))?\s*"


@dataclass(frozen=True)
class PlannedOutage:
    """From `start_s` up to, and not at, `end_s`, both counted from the start of the study."""

    name: str
    start_s: float = 0.0
    end_s: float = math.inf

    def __str__(self) -> str:
        hours = f" in hours {self.start_s / 3600:g} to {self.end_s / 3600:g}"
        return self.name + hours * math.isfinite(self.end_s)

    @classmethod
    def parse(cls, text: str) -> "PlannedOutage":
        """From `NAME`, or `NAME@FROM-TO` in hours, like G07@6-9.5 or G07@06:00-09:30."""
        name, at, span = text.partition("@")
        if not at:
            return cls(name.strip())
        if hours := re.fullmatch(f"{_HOURS}-{_HOURS}", span):
            start_s, end_s = (3600 * float(hours[i]) + 60 * int(hours[i + 1] or 0) for i in (1, 3))
            if start_s < end_s:
                return cls(name.strip(), start_s, end_s)
        raise InputError(
            f"{text!r} is not an outage. Give a name, or add the hours from the study's start, like B3@6-9.5."
        )


def in_service(
    outages: Iterable[PlannedOutage], elapsed_s: Floats, count: int, index: Callable[[str], int]
) -> Bools:
    """(epoch, satellite or station); `index` finds the one that an outage names."""
    up = np.ones((len(elapsed_s), count), bool)
    for outage in outages:
        during = (elapsed_s >= outage.start_s) & (elapsed_s < outage.end_s)
        if not during.any():
            raise InputError(
                f"the outage of {outage.name} holds none of the study's epochs. "
                "Count its hours from the study's start, or choose a shorter --step."
            )
        up[during, index(outage.name)] = False
    return up
