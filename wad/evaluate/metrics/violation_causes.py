"""Why a user's errors passed their protection levels: which satellite, and whose fault."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wad.evaluate.metrics import statistics
from wad.evaluate.metrics.code_carrier import REACH_S, CodeCarrierLog
from wad.evaluate.metrics.evidence import Evidence, Symptoms, weigh
from wad.evaluate.metrics.range_errors import culprits, less_clock_m, range_errors_m
from wad_core.arrays import Bools, Floats, take
from wad_core.formats.csv_files import Columns
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.observations import Observations
from wad_core.gnss.signals import C_M_S, GAMMA, L1, L2, PRN_NAMES
from wad_core.gnss.time import iso
from wad_user.reasons import Reason
from wad_user.receiver.model import RangeModel
from wad_user.receiver.solution import SatelliteTerms, Solution

CAUSES = "violation_causes"  # the key in a user's entry
Cause = dict[str, Any]

_AXES_ENU = np.array([[1.0, 1.0, 0.0], [0.0, 0.0, 1.0]])  # horizontal and vertical


@dataclass(frozen=True)
class _Case:
    """One epoch with an error above a level."""

    time_s: float
    sat: int
    sigma_m: float
    error_over_pl: float
    symptoms: Symptoms


class ViolationCauses:
    """One user's. Feed it the stretches in order. `band` is the second one of an ionosphere-free user."""

    def __init__(self, model: RangeModel, ephemerides: Ephemerides, band: int | None = None) -> None:
        self._model, self._ephemerides = model, ephemerides
        self._log = CodeCarrierLog(model.settings, band, model.satellites)
        self._waiting: deque[_Case] = deque()  # for the minutes after them
        self._causes: list[Cause] = []

    def add(self, observations: Observations, solution: Solution, columns: Columns) -> None:
        """Take the next stretch, with its rows of the user's table."""
        if not len(solution):
            return
        offset_m = self._log.add(observations)
        ratios = _error_over_pl(columns)
        rows = np.flatnonzero((ratios > 1).any(axis=1))
        if len(rows):
            error_enu_m = np.column_stack([columns[name] for name in ("east_m", "north_m", "up_m")])
            terms, no_carrier = take(solution.satellites, rows), np.isnan(offset_m[rows])
            self._examine(take(observations, rows), terms, no_carrier, error_enu_m[rows], ratios[rows])
        self._decide(solution.time_s[-1] - REACH_S)

    def finish(self) -> list[Cause]:
        """The causes, the one with the largest error over level first."""
        self._decide(np.inf)
        return self._causes

    def _examine(
        self,
        observations: Observations,
        terms: SatelliteTerms,
        no_carrier: Bools,
        error_enu_m: Floats,
        ratios: Floats,
    ) -> None:
        used, var_m2 = terms.reason == Reason.USED, self._model.tolerated_var_m2(terms)
        error_m = range_errors_m(terms, error_enu_m, used)
        excess_enu_m = error_enu_m * _AXES_ENU[ratios.argmax(axis=1)]
        found = culprits(error_m, var_m2, self._model.fit(terms).projection, excess_enu_m)
        raw_error_m, l2_error_m = self._code_errors_m(observations, terms, error_m, used)
        most_have_carriers = 2 * (used & no_carrier).sum(axis=1) < used.sum(axis=1)
        for epoch, sat in enumerate(found.sat):
            symptoms = Symptoms(
                error_m=float(error_m[epoch, sat]),
                alone=bool(found.alone[epoch]),
                lacks_carrier=bool(no_carrier[epoch, sat] & most_have_carriers[epoch]),
                raw_error_m=float(raw_error_m[epoch, sat]),
                l2_error_m=float(l2_error_m[epoch, sat]),
                ionosphere_free=self._model.ionosphere_free,
            )
            time_s, sigma_m = float(observations.time_s[epoch]), float(np.sqrt(var_m2[epoch, sat]))
            self._waiting.append(_Case(time_s, int(sat), sigma_m, float(ratios[epoch].max()), symptoms))

    def _code_errors_m(
        self, observations: Observations, terms: SatelliteTerms, error_m: Floats, used: Bools
    ) -> tuple[Floats, Floats]:
        """The errors that the raw codes on L1 and L2 would have had; unknown without a grid delay."""
        if self._model.ionosphere_free:
            return np.full(used.shape, np.nan), np.full(used.shape, np.nan)
        l1_m, l2_m = (error_m + observations.code_m[..., band] - terms.range_m for band in (L1, L2))
        tgd_s = np.append(self._ephemerides.tgd_s, np.nan)[self._ephemerides.newest(observations.time_s)]
        l2_m -= (GAMMA[L2] - 1) * (terms.iono_m + C_M_S * tgd_s)
        return less_clock_m(l1_m, used), less_clock_m(l2_m, used)

    def _decide(self, until_s: float) -> None:
        decided = []
        while self._waiting and self._waiting[0].time_s <= until_s:
            case = self._waiting.popleft()
            symptoms = case.symptoms
            if symptoms.alone:
                wander_m, stepped = self._log.around(case.time_s, case.sat)
                symptoms = replace(symptoms, wander_m=wander_m, stepped=stepped)
            decided.append(_cause(case, weigh(symptoms)))
        self._causes = merged([*self._causes, *decided])


def merged(causes: Iterable[Mapping[str, Any]]) -> list[Cause]:
    """One entry for each satellite and evidence, with the figures of its worst epoch; the worst first."""
    entries: dict[tuple[str | None, str], Cause] = {}
    for cause in sorted(causes, key=lambda cause: (-cause["max_error_over_pl"], cause["worst_gps"])):
        entry = entries.setdefault((cause["satellite"], cause["evidence"]), {**cause, "epochs": 0})
        entry["epochs"] += cause["epochs"]
        entry["first_gps"] = min(entry["first_gps"], cause["first_gps"])
    return list(entries.values())


def _cause(case: _Case, evidence: Evidence) -> Cause:
    named = evidence is not Evidence.SEVERAL_RANGES
    return {
        "satellite": PRN_NAMES[case.sat] if named else None,
        "at_fault": evidence.at_fault,
        "evidence": evidence.value,
        "epochs": 1,
        "first_gps": iso(case.time_s),
        "worst_gps": iso(case.time_s),
        "max_error_over_pl": round(case.error_over_pl, 4),
        "range_error_m": round(case.symptoms.error_m, 3) if named else None,
        "sigma_m": round(case.sigma_m, 3) if named else None,
    }


def _error_over_pl(columns: Columns) -> Floats:
    """(epoch, 2): horizontal and vertical, over the smaller level where there are two; 0 if unknown."""
    ratios = []
    for axis, name in statistics.LEVEL_COLUMNS.items():
        level_m = np.fmin(columns[name], columns.get(f"conventional_{name}", columns[name]))
        ratios.append(statistics.error_m(columns, axis) / level_m)
    return np.nan_to_num(np.column_stack(ratios))
