"""One user's statistics over many days, from those of each day."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from wad.evaluate.metrics.statistics import IN_SERVICE, LEVEL_COLUMNS, SERVICES
from wad.evaluate.metrics.violation_causes import CAUSES, merged
from wad.evaluate.results.standalone_label import WITHOUT_KLOBUCHAR, without_klobuchar
from wad.evaluate.results.tables import largest

Entry = Mapping[str, Any]

_SUMS = ("checked_epochs", "violations", "measured_epochs")
_LARGEST = ("p95_m", "max_m", "max_error_over_pl")  # so "p95_m" is that of the worst day


def pooled(total: Entry | None, day: Entry) -> dict[str, Any]:
    """The statistics of both spans together, in the form of a summary's entry for a user."""
    parts = [day] if total is None else [total, day]
    epochs = [part["counted_epochs"] for part in parts]
    reasons = sum((Counter(part["reasons"]["epochs"]) for part in parts), Counter[str]())
    return {
        "days": 1 + (total["days"] if total else 0),
        "epochs": sum(part["epochs"] for part in parts),
        "counted_epochs": sum(epochs),
        "solution_share": mean([part["solution_share"] for part in parts], epochs),
        **{axis: _axis([part[axis] for part in parts]) for axis in LEVEL_COLUMNS},
        "availability": {
            name: mean([part["availability"][name] for part in parts], epochs) for name in SERVICES
        },
        "standalone": {axis: _axis([part["standalone"][axis] for part in parts]) for axis in LEVEL_COLUMNS},
        WITHOUT_KLOBUCHAR: without_klobuchar(parts),
        "reasons": {"epochs": dict(reasons.most_common())},
        CAUSES: merged(cause for part in parts for cause in part.get(CAUSES, [])),
        "surveyed": all(part["surveyed"] for part in parts),
        "max_delta_v": largest(part["max_delta_v"] for part in parts),
    }


def mean(values: list[float | None], weights: list[int], power: int = 1) -> float | None:
    """The weighted mean, or with power 2 the RMS, of the values that exist."""
    known = [
        (value, weight) for value, weight in zip(values, weights, strict=True) if value is not None and weight
    ]
    if not known:
        return None
    total = math.fsum(weight * value**power for value, weight in known) / sum(weight for _, weight in known)
    return round(math.pow(total, 1 / power), 9)


def _axis(parts: list[Entry]) -> dict[str, Any]:
    def of(key: str) -> list[Any]:
        return [part[key] for part in parts]

    keys = parts[0].keys()
    joined = {key: sum(of(key)) for key in _SUMS if key in keys}
    joined |= {key: largest(of(key)) for key in _LARGEST if key in keys}
    joined |= {key: mean(of(key), of("measured_epochs"), 2) for key in ("rms_m", "pl_rms_m") if key in keys}
    if "first_violation_gps" in keys:
        joined["first_violation_gps"] = min(filter(None, of("first_violation_gps")), default=None)
    if all(IN_SERVICE in part for part in parts):
        joined[IN_SERVICE] = _axis(of(IN_SERVICE))
    if "conventional" in keys:
        joined["conventional"] = {"violations": sum(each["violations"] for each in of("conventional"))}
    return joined
