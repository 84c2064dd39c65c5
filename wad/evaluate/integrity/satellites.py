"""The satellites' corrected errors over a whole run."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wad.evaluate.integrity.overbounds import Overbounds
from wad.evaluate.integrity.ranges import WorstRangeErrors, whole_earth
from wad.evaluate.integrity.scene import AuditCase
from wad_core.arrays import Floats
from wad_core.gnss.ephemerides import NONE
from wad_core.gnss.satellites import GPS
from wad_core.gnss.time import iso
from wad_core.progress import Progress
from wad_core.sbas.indicators import UDRE_VAR_M2, UDREI_DONT_USE, UDREI_NOT_MONITORED
from wad_core.series import History, Latch
from wad_user.receiver.protection import K_VERTICAL

REGIONS = {"service_area": "service area", "whole_earth": "whole Earth"}

_EARTH_THINNING = 7  # the whole Earth has more places, and is judged at fewer times


@dataclass
class Tally:
    """Errors over σ_flt in one region."""

    samples: int = 0
    unjudged: int = 0
    above_limit: int = 0
    by_satellite: Floats = field(default_factory=lambda: np.zeros(len(GPS)))
    worst: dict[str, Any] = field(default_factory=lambda: {"max_ratio": None})

    def add(self, errors: WorstRangeErrors) -> None:
        """Take the next stretch."""
        ratio = errors.ratio
        if ratio.max() > self.by_satellite.max():
            at = np.unravel_index(ratio.argmax(), ratio.shape)
            self.worst = {
                "max_ratio": ratio[at],
                "time_gps": iso(errors.time_s[at[0]]),
                "prn": at[1] + 1,
                "error_m": errors.error_m[at],
                "udrei": errors.udrei[at],
            }
        self.by_satellite = np.maximum(self.by_satellite, ratio.max(axis=0))
        self.samples += int(np.isfinite(errors.error_m).sum())
        self.unjudged += int(errors.unjudged.sum())
        self.above_limit += int((ratio > K_VERTICAL).sum())

    def summary(self) -> dict[str, Any]:
        """The counts, the worst case, and each satellite's largest ratio."""
        each = {f"G{index + 1:02d}": ratio for index, ratio in enumerate(self.by_satellite) if ratio}
        counts = {"samples": self.samples, "without_truth": self.unjudged, "above_limit": self.above_limit}
        return counts | self.worst | {"max_ratio_by_satellite": each}


def judge_satellites(scene: AuditCase, step_s: int, progress: Progress) -> tuple[dict[str, Any], list[Any]]:
    """The tallies of the service area and of the whole Earth, and the area's errors by UDREI."""
    area, earth, overbounds = Tally(), Tally(), Overbounds(UDRE_VAR_M2)
    area_m, earth_m, time_s = scene.area_ecef_m(), whole_earth(), _times_s(scene, step_s)
    for _, judge, stretch_s in scene.judges(time_s):
        errors = judge.worst(stretch_s, area_m)
        area.add(errors)
        overbounds.add(errors.udrei, errors.error_m, errors.sigma_flt_m)
        earth.add(judge.worst(stretch_s[::_EARTH_THINNING], earth_m))
        progress("Judging satellites", (np.searchsorted(time_s, stretch_s[-1]) + 1) / len(time_s))
    return {
        "step_s": step_s,
        "service_area": area.summary(),
        "whole_earth": earth.summary(),
    }, overbounds.rows()


def dont_use_alerts(scene: AuditCase) -> list[dict[str, Any]]:
    """Each time that users were newly told "don't use" of a satellite that called itself healthy."""
    sets, before, alerts = scene.dataset.ephemerides, History(1, 0.0), []
    told = Latch(0.0)  # a lapse into "not monitored" does not end an alert
    time_s = _times_s(scene, 3)  # shorter than any alert
    for store, stretch_s in scene.stream.along(np.array_split(time_s, 1 + len(time_s) // 1800)):
        udrei, rows = store.satellites(stretch_s).udrei, sets.newest(stretch_s)
        barred = told.update(udrei != UDREI_NOT_MONITORED, udrei == UDREI_DONT_USE)
        new = (before.change(barred) > 0) & (rows != NONE) & (sets.health[rows] == 0)
        alerts += [{"time_gps": iso(stretch_s[k]), "prn": sat + 1} for k, sat in np.argwhere(new)]
    return alerts


def _times_s(scene: AuditCase, step_s: int) -> Floats:
    return np.arange(math.ceil(scene.dataset.start_s), scene.dataset.end_s + 1, step_s, dtype=float)
