"""Accuracy, availability and integrity of one user, from the columns of its table."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from wad_core.arrays import Bools, Floats
from wad_core.errors import InputError
from wad_core.formats.csv_files import Columns
from wad_core.gnss.time import iso
from wad_user.dual_frequency.model import comparison
from wad_user.operations import OPERATIONS

SETTLING_S = 7200.0  # the master station's filters settle in about this time
SERVICES = {name: OPERATIONS[name] for name in ("APV-I", "LPV-200", "APV-II")}  # those that results state
LEVEL_COLUMNS = {"horizontal": "hpl_m", "vertical": "vpl_m"}
IN_SERVICE = "apv_i"  # under each axis, the key of the errors over the epochs where APV-I is available
JUDGED_COLUMNS = (  # all that `user_statistics` reads; the last three belong to dual-frequency users
    *(f"{prefix}{part}_m" for prefix in ("", "standalone_") for part in ("east", "north", "up")),
    *("hpl_m", "vpl_m", "conventional_hpl_m", "conventional_vpl_m", "accurate"),
)


def warm_up_s(asked_s: float | None, duration_s: float, *, cold_start: bool) -> float:
    """The warm-up as asked, or else for a cold master station two hours, or half a shorter run."""
    if asked_s is None:
        return min(SETTLING_S, 60.0 * round(duration_s / 120)) if cold_start else 0.0
    if asked_s > duration_s:
        raise InputError(
            f"A warm-up of {asked_s:g} s leaves nothing of a run of {duration_s:g} s. Shorten the warm-up."
        )
    return asked_s


def error_m(table: Columns, axis: str, prefix: str = "") -> Floats:
    """Size of the "horizontal" or "vertical" error at each epoch; of plain GPS with "standalone_"."""
    east, north, up = (np.asarray(table[f"{prefix}{part}_m"], float) for part in ("east", "north", "up"))
    size: Floats = np.hypot(east, north) if axis == "horizontal" else np.abs(up)
    return size


def available(table: Columns, service: str) -> Bools:
    """Whether each epoch supports one of SERVICES."""
    within = SERVICES[service].available(np.asarray(table["hpl_m"]), np.asarray(table["vpl_m"]))
    return np.logical_and(within, table.get("accurate", True))


def user_statistics(time_s: Floats, table: Columns, settled_s: float) -> dict[str, Any]:
    """A user's entry in the summary. Epochs before `settled_s` count only towards integrity."""
    counted = time_s >= settled_s - 0.5  # a tag may fall just short of its second
    served = counted & available(table, "APV-I")
    statistics: dict[str, Any] = {
        "epochs": len(time_s),
        "counted_epochs": int(counted.sum()),
        "solution_share": _over(np.mean, np.isfinite(table["hpl_m"])[counted], decimals=6),
    }
    for axis, column in LEVEL_COLUMNS.items():
        errors_m, levels_m = error_m(table, axis), table[column]
        statistics[axis] = {
            **_accuracy(errors_m[counted]),
            "pl_rms_m": _over(_rms, levels_m[counted]),
            "pl_median_m": _over(np.median, levels_m[counted]),
            **_integrity(time_s, errors_m, levels_m),
            IN_SERVICE: {**_accuracy(errors_m[served]), "pl_rms_m": _over(_rms, levels_m[served])},
        }
        if f"conventional_{column}" in table:
            levels_m = table[f"conventional_{column}"]
            statistics[axis]["conventional"] = {
                "pl_rms_m": _over(_rms, levels_m[counted]),
                "pl_median_m": _over(np.median, levels_m[counted]),
                **_integrity(time_s, errors_m, levels_m),
            }
    statistics["availability"] = {
        service: _over(np.mean, available(table, service)[counted], decimals=6) for service in SERVICES
    }
    statistics["standalone"] = {
        axis: _accuracy(error_m(table, axis, "standalone_")[counted]) for axis in LEVEL_COLUMNS
    }
    if "accurate" in table:
        statistics["dual_frequency"] = comparison({name: column[counted] for name, column in table.items()})
    return statistics


def violations(user: Mapping[str, Any]) -> int:
    """From a user's entry, its errors above a level; an epoch counts once for each level that it breaks."""
    axes = [user[axis] for axis in LEVEL_COLUMNS]
    return sum(axis["violations"] + axis.get("conventional", {}).get("violations", 0) for axis in axes)


def has_errors_in_service(users: Iterable[Mapping[str, Any]]) -> bool:
    """Whether all these entries have errors over the epochs with APV-I; those of wad 0.1 do not."""
    return all(IN_SERVICE in user["vertical"] for user in users)


def _accuracy(errors_m: Floats) -> dict[str, float | None]:
    return {
        "measured_epochs": int(np.isfinite(errors_m).sum()),
        "rms_m": _over(_rms, errors_m),
        "p95_m": _over(lambda values: np.percentile(values, 95), errors_m),
        "max_m": _over(np.max, errors_m),
    }


def _integrity(time_s: Floats, errors_m: Floats, levels_m: Floats) -> dict[str, Any]:
    checked = np.isfinite(errors_m) & np.isfinite(levels_m)
    above = checked & (errors_m > levels_m)
    return {
        "checked_epochs": int(checked.sum()),
        "violations": int(above.sum()),
        "first_violation_gps": iso(time_s[above][0]) if above.any() else None,
        "max_error_over_pl": _over(np.max, errors_m[checked] / levels_m[checked]),
    }


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _over(statistic: Callable[[Any], Any], values: Floats | Bools, decimals: int = 4) -> float | None:
    """The statistic of the finite values; None if there are none."""
    finite = values[np.isfinite(values)]
    return round(float(statistic(finite)), decimals) if len(finite) else None
