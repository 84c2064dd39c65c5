"""Why a monitor's ranges do not fit: its time tags, its listed place, or neither."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from wad.master.events import EventKind
from wad_core.arrays import Floats, Ints, norm
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.gnss.orbits import line_of_sight, state_at_transmission
from wad_core.gnss.signals import C_M_S

_SPARE_RANGES = 2  # beyond the unknowns, or any ranges would fit
_FIT_M = 30.0  # RMS of L1 ranges without ionosphere and troposphere, when the cause is the right one
_SAME_PLACE_M = 200.0
_FIRST_GUESSES_S = (0.0, -3_600.0, 3_600.0)


@dataclass(frozen=True)
class StationRanges:
    """One epoch of one station. Arrays are (satellite,)."""

    ephemerides: Ephemerides
    row: Ints
    tag_s: float
    code_m: Floats  # L1
    antenna_ecef_m: Floats  # (3,), as listed

    def residuals_m(self, late_s: float, offset_m: Floats) -> Floats:
        """Measured less computed ranges, less their mean, had they been taken `late_s` before their tag."""
        tracked = np.isfinite(self.code_m) & (self.row != NONE)
        code_m = self.code_m[tracked]
        tag_s = np.full(len(code_m), self.tag_s - late_s)
        sat_ecef_m, clock_s = state_at_transmission(self.ephemerides, self.row[tracked], tag_s, code_m)
        range_m, _ = line_of_sight(sat_ecef_m, self.antenna_ecef_m + offset_m)
        error_m = code_m - range_m + C_M_S * clock_s
        return np.asarray(error_m - error_m.mean())


@dataclass(frozen=True)
class Cause:
    """An event's kind and detail."""

    kind: EventKind
    detail: str
    offset_m: float = 0.0  # from the listed place, if that is the cause


def diagnose(ranges: StationRanges, listed_ecef_m: Mapping[str, Floats]) -> Cause:
    """Try an offset of time, then one of place. `listed_ecef_m` holds every monitor's antenna."""
    for guess_s in _FIRST_GUESSES_S:
        late_s = _fitted(lambda late_s: ranges.residuals_m(late_s[0], np.zeros(3)), np.array([guess_s]), 1e-3)
        if late_s is not None:
            direction = "ahead of" if late_s[0] > 0 else "behind"
            return Cause(
                EventKind.STATION_TIME, f"its time tags are {abs(late_s[0]):.1f} s {direction} GPS time"
            )

    offset_m = _fitted(lambda offset_m: ranges.residuals_m(0.0, offset_m), np.zeros(3), 1.0)
    if offset_m is None:
        return Cause(
            EventKind.STATION_RANGES, "most of its ranges do not fit its listed position and time tags"
        )
    distance_m = float(norm(offset_m))
    detail = f"its ranges fit a place {distance_m:,.0f} m from the listed one"
    for name, ecef_m in listed_ecef_m.items():
        if norm(ranges.antenna_ecef_m + offset_m - ecef_m) < min(_SAME_PLACE_M, distance_m / 2):
            detail += f", where {name} is listed"
            break
    return Cause(EventKind.STATION_COORDINATES, detail, distance_m)


def _fitted(residuals_m: Callable[[Floats], Floats], guess: Floats, step: float) -> Floats | None:
    """The unknowns that make the residuals small, if any do. Derivatives are taken over `step`."""
    from scipy.optimize import least_squares  # slow to import, and seldom needed

    def jacobian(unknowns: Floats) -> Floats:
        nudged = [residuals_m(unknowns + nudge) for nudge in step * np.eye(len(unknowns))]
        return np.asarray((np.array(nudged) - residuals_m(unknowns)).T / step)

    first_m = residuals_m(guess)
    freedom = len(first_m) - 1 - len(guess)
    if freedom < _SPARE_RANGES or not np.isfinite(first_m).all():
        return None
    fit = least_squares(residuals_m, guess, jacobian, method="lm", max_nfev=30)
    return np.asarray(fit.x) if np.sum(fit.fun**2) < freedom * _FIT_M**2 else None
