"""The columns of a user's tables, from the receiver's solution."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wad.evaluate.metrics.delta_v import Residuals
from wad_core.arrays import Bools, Floats, Ints
from wad_core.formats.csv_files import time_cells
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.signals import PRN_NAMES
from wad_user.reasons import Reason
from wad_user.receiver.solution import Solution

Table = dict[str, NDArray[Any]]

_LABELS = np.array([reason.label for reason in Reason])
_SATELLITES = np.array(PRN_NAMES)
_ENU = ("east_m", "north_m", "up_m")
_ANGLES = ("elevation", "azimuth", "pierce_lat", "pierce_lon")
_TERMS = (
    *("range_m", "smoothed_s", "fast_m", "range_rate_m", "long_term_m", "iono_m", "tropo_m", "obliquity"),
    *("sigma_udre_m", "delta_udre", "eps_fast_m", "eps_range_rate_m", "eps_long_term_m", "eps_en_route_m"),
    *("sigma_flt_m", "sigma_uire_m", "sigma_tropo_m", "sigma_air_m", "sigma_m", "residual_m", "up_gain"),
)
_CAUSES = {  # the reasons for leaving a satellite out, grouped into the columns that count them
    "n_low": [Reason.BELOW_MASK],
    "n_signal": [
        *(Reason.WEAK_SIGNAL, Reason.MEASUREMENT_STEP, Reason.MISSING_SIGNAL, Reason.SETTLING),
        *(Reason.NO_CARRIER, Reason.AFTER_STEP, Reason.CONTRADICTED),
    ],
    "n_dont_use": [Reason.UNHEALTHY, Reason.DONT_USE, Reason.TYPE_0],
    "n_not_monitored": [Reason.NOT_MONITORED, Reason.UDREI_TOO_HIGH, Reason.NOT_IN_MASK],
    "n_no_grid": [Reason.OUTSIDE_GRID, Reason.GRID_DONT_USE, Reason.GRID_NOT_MONITORED],
}


def epoch_columns(solution: Solution, marker_ecef_m: Floats | None, antenna_enu_m: Floats) -> Table:
    """A row for each epoch. Errors are at the antenna, and unknown without a marker."""
    marker_m = np.full(3, np.nan) if marker_ecef_m is None else marker_ecef_m
    to_enu = enu_axes_at(marker_m).T

    def errors(ecef_m: Floats, prefix: str = "") -> Table:
        enu_m = (ecef_m - marker_m) @ to_enu - antenna_enu_m
        return {prefix + name: column for name, column in zip(_ENU, enu_m.T, strict=True)}

    solved = solution.reason == Reason.USED
    return {
        "time_gps": time_cells(solution.time_s),
        **dict(zip(("x_m", "y_m", "z_m"), solution.ecef_m.T, strict=True)),
        **errors(solution.ecef_m),
        "hpl_m": solution.hpl_m,
        "vpl_m": solution.vpl_m,
        "n_sat": _whole_numbers(solution.n_sat, solved),
        "vpl_iono_m": solution.vpl_iono_m,
        **errors(solution.standalone_ecef_m, "standalone_"),
        "reason": np.where(solved, "", _LABELS[solution.reason]),
        **_satellite_counts(solution.satellites.reason),
        "n_suspect": _suspects(solution).sum(axis=1),
    }


def satellite_columns(solution: Solution) -> Table:
    """A row for each epoch and tracked satellite: every correction and sigma, and whether it was used."""
    terms = solution.satellites
    rows = np.nonzero(terms.reason != Reason.NOT_TRACKED)
    angles_deg = {f"{name}_deg": np.degrees(getattr(terms, f"{name}_rad")[rows]) for name in _ANGLES}
    angles_deg["azimuth_deg"] %= 360
    return {
        "time_gps": time_cells(solution.time_s)[rows[0]],
        "satellite": _SATELLITES[rows[1]],
        "reason": _LABELS[terms.reason[rows]],
        **angles_deg,
        "iode": _whole_numbers(terms.iode[rows], terms.iode[rows] >= 0),
        "udrei": terms.udrei[rows],
        **{name: getattr(terms, name)[rows] for name in _TERMS},
        "suspect": _suspects(solution)[rows].astype(np.int64),
    }


def residual_columns(residuals: Residuals) -> Table:
    """A row for each epoch and satellite whose ionospheric correction could be checked."""
    time_s, epoch = np.unique(residuals.time_s, return_inverse=True)
    return {
        "time_gps": time_cells(time_s)[epoch],
        "satellite": _SATELLITES[residuals.prn - 1],
        "residual_m": residuals.residual_m,
        "sigma_uive_m": residuals.sigma_uive_m,
    }


def _satellite_counts(reasons: Ints) -> Table:
    counts = {name: np.isin(reasons, causes).sum(axis=1) for name, causes in _CAUSES.items()}
    usable = (reasons == Reason.USED).sum(axis=1)
    tracked = (reasons != Reason.NOT_TRACKED).sum(axis=1)
    return {"n_tracked": tracked, **counts, "n_no_data": tracked - usable - sum(counts.values())}


def _suspects(solution: Solution) -> Bools:
    return np.zeros(solution.satellites.reason.shape, bool) if solution.suspect is None else solution.suspect


def _whole_numbers(values: Ints, known: Bools) -> NDArray[np.str_]:
    return np.where(known, values.astype(str), "")
