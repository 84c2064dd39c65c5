"""The time to alert: a stream under injected faults, judged second by second."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wad.evaluate.integrity.geometries import AllGeometries
from wad.evaluate.integrity.ranges import RangeJudge
from wad.evaluate.integrity.scene import AuditCase, markers_m
from wad.simulate.fault_kinds import Outage, StationFault
from wad_core.arrays import Bools, Floats, dot, norm
from wad_core.formats.stations import same_station
from wad_core.gnss.satellites import GPS
from wad_core.progress import Progress, silent
from wad_core.sbas.timing import RECEPTION_S
from wad_user.reasons import Reason
from wad_user.receiver import levels_at
from wad_user.receiver.protection import CLOCK, K_VERTICAL, UP, weighted_fit
from wad_user.store import MessageStore

ALERT_WITHIN_S = 4
SAFE_WITHIN_S = 6


@dataclass(frozen=True)
class Episode:
    """Seconds in a row at which one satellite's corrected range is wrong by over 5.33 σ_flt somewhere."""

    prn: int
    first_s: float
    last_s: float
    clock_s: float | None  # the first monitor epoch among them, or in an earlier episode of the same cause

    @property
    def exposure_s(self) -> float:
        return self.last_s + 1 - self.first_s

    @property
    def alert_s(self) -> float | None:
        """From the clock's start to the start of the message that ended it."""
        if self.clock_s is None:
            return None
        return max(self.last_s + 1 - math.ceil(RECEPTION_S) - self.clock_s, 0)

    def excuses(self, time_s: Floats) -> Bools:
        """When the time to alert is still running."""
        until_s = self.last_s + 1 if self.clock_s is None else self.clock_s + SAFE_WITHIN_S
        return (time_s >= self.first_s) & (time_s < until_s)


@dataclass(frozen=True)
class Verdict:
    """What the faults did to users, from the first onset to the end of the data."""

    onset_s: float
    episodes: list[Episode]
    judged: int  # satellite-seconds
    max_range_ratio: float  # error over σ_flt
    hazardous_s: int  # seconds with an error above a protection level at a station's place
    late_s: int  # those of them after the time to alert
    late_geometries: int  # satellite subsets of the stations' own data with such an error
    max_error_over_pl: float  # over those subsets, outside the time to alert

    @property
    def alert_s(self) -> float | None:
        """The slowest alert; None if none was needed."""
        return max((each.alert_s for each in self.episodes if each.alert_s is not None), default=None)

    @property
    def exposure_s(self) -> float:
        """The longest episode."""
        return max((each.exposure_s for each in self.episodes), default=0)

    @property
    def since_onset_s(self) -> float | None:
        """From the onset to the end of the first episode."""
        return self.episodes[0].last_s + 1 - self.onset_s if self.episodes else None

    @property
    def passed(self) -> bool:
        in_time = (self.alert_s or 0) <= ALERT_WITHIN_S
        return self.judged > 0 and in_time and not self.late_s and not self.late_geometries


def judge_faults(scene: AuditCase, progress: Progress = silent) -> Verdict:
    """Ranges over the service area at every second, and each sound station as a user."""
    dataset, places_m = scene.dataset, scene.area_ecef_m()
    onset_s = max(min(fault.start_s for fault in scene.faults), dataset.start_s)
    time_s = np.arange(math.ceil(onset_s), dataset.end_s + 1, dtype=float)
    wrong, hazardous = np.zeros((len(time_s), len(GPS)), bool), np.zeros(len(time_s), bool)
    judged, max_ratio = 0, 0.0
    for store, judge, stretch_s in scene.judges(time_s):
        rows, errors = np.searchsorted(time_s, stretch_s), judge.worst(stretch_s, places_m)
        wrong[rows] = errors.ratio > K_VERTICAL
        # No position error exceeds its sigma by more than the length of the normalised range errors.
        if (risky := norm(errors.ratio) > K_VERTICAL).any():
            hazardous[rows[risky]] = _hazardous(scene, store, judge, stretch_s[risky])
        judged, max_ratio = judged + np.isfinite(errors.error_m).sum(), max(max_ratio, errors.ratio.max())
        progress("Judging each second", (rows[-1] + 1) / len(time_s))
    changes_s = [moment_s for fault in scene.faults for moment_s in (fault.start_s, fault.end_s)]
    episodes = find_episodes(time_s, wrong, _monitor_epochs_s(scene), changes_s)
    late = hazardous & ~_excused(episodes, time_s)
    geometries = _stations_as_users(scene, onset_s, episodes)
    return Verdict(
        onset_s=onset_s,
        episodes=episodes,
        judged=int(judged),
        max_range_ratio=max_ratio,
        hazardous_s=int(hazardous.sum()),
        late_s=int(late.sum()),
        late_geometries=int(geometries.violations.sum()),
        max_error_over_pl=geometries.worst_ratio.max(),
    )


def find_episodes(
    time_s: Floats, wrong: Bools, monitor_epochs_s: Floats, changes_s: Sequence[float] = ()
) -> list[Episode]:
    """The runs in `wrong` (second, satellite), in order of their start.

    A satellite's clock keeps running through relapses. Only `changes_s`, the faults' edges, reset it.
    """
    sat, edge = np.nonzero(np.diff(wrong.T, axis=1, prepend=False, append=False))
    episodes = []
    clocks_s: dict[tuple[int, int], float] = {}
    for index, first, stop in zip(sat[::2], edge[::2], edge[1::2], strict=True):
        prn, first_s, last_s = int(index) + 1, float(time_s[first]), float(time_s[stop - 1])
        cause = prn, sum(change_s <= first_s for change_s in changes_s)
        within_s = monitor_epochs_s[(monitor_epochs_s >= first_s) & (monitor_epochs_s <= last_s)]
        if len(within_s):
            clocks_s.setdefault(cause, float(within_s[0]))
        episodes.append(Episode(prn, first_s, last_s, clocks_s.get(cause)))
    return sorted(episodes, key=lambda episode: episode.first_s)


def _monitor_epochs_s(scene: AuditCase) -> Floats:
    blocks = scene.dataset.blocks()
    return np.concatenate([block.time_s[np.isfinite(block.code_m).any(axis=(1, 2, 3))] for block in blocks])


def _excused(episodes: list[Episode], time_s: Floats) -> Bools:
    excused = np.zeros(len(time_s), bool)
    for episode in episodes:
        excused |= episode.excuses(time_s)
    return excused


def _hazardous(scene: AuditCase, store: MessageStore, judge: RangeJudge, time_s: Floats) -> Bools:
    """Whether the satellites' errors alone put a user at some station's place beyond a protection level."""
    places_m, hazardous = markers_m(scene.dataset.stations), np.zeros(len(time_s), bool)
    errors_m, _ = judge.everywhere(time_s, places_m, np.arange(len(GPS)))
    for place_m, error_m in zip(places_m, errors_m, strict=True):
        levels = levels_at(store, scene.dataset.ephemerides, scene.settings.receiver, place_m, time_s)
        terms = levels.satellites
        fit = weighted_fit(terms.los_enu, np.where(terms.reason == Reason.USED, terms.sigma_m**2, np.inf))
        enu_m = dot(fit.projection[:, :CLOCK], np.nan_to_num(error_m)[:, None])
        hazardous |= (norm(enu_m[:, :UP]) > levels.hpl_m) | (np.abs(enu_m[:, UP]) > levels.vpl_m)
    return hazardous


def _stations_as_users(scene: AuditCase, onset_s: float, episodes: list[Episode]) -> AllGeometries:
    spoilt = [
        fault for fault in scene.faults if isinstance(fault, StationFault) and not isinstance(fault, Outage)
    ]
    geometries = AllGeometries(scene.settings.receiver.precision)
    for station in scene.dataset.stations:
        if not any(same_station(station.id, fault.station) for fault in spoilt):
            for _, solution, antenna_ecef_m in scene.solutions(
                station, onset_s - 4 * scene.settings.receiver.smoothing_s - 60
            ):
                counts = (solution.time_s >= onset_s) & ~_excused(episodes, np.round(solution.time_s))
                geometries.add(
                    replace(solution, ecef_m=np.where(counts[:, None], solution.ecef_m, np.nan)),
                    antenna_ecef_m,
                )
    return geometries
