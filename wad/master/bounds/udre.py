"""From the stations' geometry to a satellite's covariance, and from that to UDREI and type 28."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wad.master.bounds import type_28
from wad.master.estimate.epoch_clocks import range_weight
from wad.master.monitors.code_carrier import undetected_var_m2
from wad.master.settings import IntegritySettings
from wad.master.timers import Cadence
from wad_core.arrays import Bools, Floats, Ints, concatenate, dot, norm, take
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.orbits import satellite_state
from wad_core.gnss.signals import N_GPS
from wad_core.sbas import covariance, timing
from wad_core.sbas.indicators import UDRE_VAR_M2, UDREI_MAX_PRECISION, UDREI_NOT_MONITORED, udrei_for

SHAPE_PERIOD_S = timing.COVARIANCE.update_s  # a new matrix is made this often
SHAPE_DELAY_S = 15  # and first sent this much later, when every UDREI in force covers it
_IN_FORCE = 4  # periods after its making in which some user may still hold a matrix
_HEADROOM = 1.25  # on the variance, for the matrix's rounding and the geometry's change
_LOOK_AHEAD_S = 3 * SHAPE_PERIOD_S  # a matrix is made to fit so long; the headroom serves its last period
_STATION_LOSS_MARGIN = 0.05  # of the orbit's variance; it changes availability, never a bound's validity


def range_covariance(
    los_ecef: Floats,
    weight: Floats,
    code_weight: Floats,
    orbit_cov_m2: Floats,
    threat_m2: Floats,
    bias_var_m2: Floats,
    settings: IntegritySettings,
    lag_m: Floats | float = 0.0,
) -> tuple[Floats, Floats]:
    """The stations' mean direction ū (epoch, satellite, 3) and the covariance P (..., 4, 4); NaN if unseen.

    The first three arguments are (epoch, station, satellite), with zero weight for no range. Along u, the
    variance (u, 1)ᵀ P (u, 1) is v + (u - ū)ᵀ Q (u - ū). v is the stations' own error. Q is the filter's orbit
    covariance, plus that of the orbit errors which the stations' residuals would not show at this epoch.
    """
    weight = range_weight(weight)
    seen = weight.sum(axis=1) > 0
    share = weight.swapaxes(1, 2)[seen][..., None]
    total = share.sum(axis=1)
    los = np.nan_to_num(los_ecef.swapaxes(1, 2)[seen])
    centre = (share.swapaxes(1, 2) @ los)[:, 0] / total
    spread = los - centre[:, None]
    information = spread.swapaxes(1, 2) @ (share * spread) + _inverse(threat_m2[seen])
    orbit_m2 = orbit_cov_m2[seen] + _inverse(information)
    unseen_m2 = bias_var_m2 + undetected_var_m2(code_weight, settings.coherence_sigmas, lag_m)
    own_m2 = 1 / total[:, 0] + unseen_m2[seen] + settings.udre_floor_m**2
    lever_m2 = dot(orbit_m2, centre[:, None])
    cov_m2 = np.empty((len(centre), 4, 4))
    cov_m2[:, :3, :3], cov_m2[:, 3, 3] = orbit_m2, dot(lever_m2, centre) + own_m2
    cov_m2[:, :3, 3] = cov_m2[:, 3, :3] = -lever_m2
    return _spread(seen, centre), _spread(seen, cov_m2)


@dataclass(frozen=True)
class Type28Matrices:
    """Type 28's matrices, one row for each time at which they were made. Arrays are (row, satellite, ...)."""

    time_s: Floats  # (row,)
    made: Bools
    exponent: Ints
    diagonal: Ints
    upper: Ints
    inverse: Floats  # of RᵀR; zero where none was made
    least_udrei: Ints  # the one that the matrix was scaled to


def make_shapes(
    time_s: Floats,
    cov_m2: Floats,
    sat_ecef_m: Floats,
    area_ecef_m: Floats,
    rounded: bool,
    later_ecef_m: Floats | None = None,
) -> Type28Matrices:
    """Scale each covariance to a UDREI, and round it as type 28 does. What cannot be sent is not made.

    The UDREI is the one that covers the service area without δUDRE, but at most 10, so that precision users
    keep the satellite: beyond that, δUDRE carries the rest.
    later_ecef_m: where the satellite will be late in the matrix's life. The matrix is to fit until then.
    """
    made = type_28.positive_definite(cov_m2) & np.isfinite(sat_ecef_m[..., 0])
    cov_m2 = cov_m2[made]
    los = _unit(sat_ecef_m[made][:, None] - area_ecef_m)
    directions = np.concatenate([los, np.ones_like(los[..., :1])], axis=-1)
    worst_m2 = dot(directions @ cov_m2, directions).max(axis=1, initial=0)
    if rounded:
        least = np.minimum(udrei_for(_HEADROOM * worst_m2), UDREI_MAX_PRECISION - 1)
        if later_ecef_m is not None:
            centre_m = area_ecef_m.mean(axis=0)
            los_now = _unit(sat_ecef_m[made] - centre_m)
            los_later = _unit(later_ecef_m[made] - centre_m)
            cov_m2 = type_28.lasting_covariance(cov_m2, los_now, los_later, _STATION_LOSS_MARGIN)
        shape = cov_m2 * (_HEADROOM / UDRE_VAR_M2[least])[:, None, None]
    else:
        least = np.zeros(len(cov_m2), np.int64)
        shape = cov_m2 / worst_m2[:, None, None]

    sendable = type_28.sendable(shape)
    made[made] = sendable
    shape = shape[sendable]
    exponent, diagonal, upper = covariance.quantise(shape)
    diagonal = np.maximum(diagonal, 1)
    if rounded:
        inverse_factor = np.linalg.inv(covariance.factor(exponent, diagonal, upper))
        inverse = inverse_factor @ inverse_factor.swapaxes(1, 2)
    else:
        inverse = np.linalg.inv(shape)
    columns = exponent, diagonal, upper, inverse, least[sendable]
    return Type28Matrices(time_s, made, *(_spread(made, column, 0) for column in columns))


def covering_udrei(cov_m2: Floats, shapes: Type28Matrices, rows: list[Ints]) -> Ints:
    """The smallest UDREI that covers P (epoch, satellite, 4, 4) in every direction with each row's matrix.

    The first of `rows` is the newest; a satellite without that matrix is not monitored.
    It needs the largest eigenvalue of (RᵀR)⁻¹ P. The bound on that from two traces is from Wolkowicz and
    Styan, "UdreBounds for eigenvalues using traces".
    """
    seen = np.isfinite(cov_m2[..., 3, 3])
    (epoch, sat), cov_m2 = np.nonzero(seen), cov_m2[seen]
    needed_m2 = np.zeros(len(sat))
    for row in rows:
        ratio = shapes.inverse[row[epoch], sat] @ cov_m2
        mean, square = np.einsum("nii->n", ratio) / 4, np.einsum("nij,nji->n", ratio, ratio) / 4
        needed_m2 = np.maximum(needed_m2, mean + np.sqrt(3 * np.maximum(square - mean**2, 0)))
    newest = rows[0][epoch], sat
    udrei = np.maximum(udrei_for(needed_m2), shapes.least_udrei[newest])
    udrei[~shapes.made[newest]] = UDREI_NOT_MONITORED
    return np.asarray(_spread(seen, udrei, UDREI_NOT_MONITORED))


class UdreBounds:
    """Chooses UDREIs that hold with whichever matrix a user has, so that the schedule need not be known."""

    def __init__(self, area_ecef_m: Floats, with_type_28: bool) -> None:
        self._area_ecef_m = area_ecef_m
        self._with_type_28 = with_type_28
        self._cadence = Cadence(SHAPE_PERIOD_S)
        nothing = np.full((_IN_FORCE, N_GPS, 4, 4), np.nan)
        self.matrices = make_shapes(
            np.zeros(_IN_FORCE), nothing, nothing[..., 0, :3], area_ecef_m, with_type_28
        )

    def feed(
        self, time_s: Floats, cov_m2: Floats, ephemerides: Ephemerides, row: Ints
    ) -> tuple[Ints, Type28Matrices]:
        """UDREIs (epoch, satellite), and the matrices that messages from now on may carry."""
        due = self._cadence.due(time_s)
        sat_ecef_m, _ = satellite_state(ephemerides, row[due], time_s[due, None])
        later_ecef_m, _ = satellite_state(ephemerides, row[due], time_s[due, None] + _LOOK_AHEAD_S)
        new = make_shapes(
            time_s[due], cov_m2[due], sat_ecef_m, self._area_ecef_m, self._with_type_28, later_ecef_m
        )
        shapes = concatenate([self.matrices, new])
        self.matrices, latest = take(shapes, slice(-_IN_FORCE, None)), _IN_FORCE - 1 + np.cumsum(due)
        rows = [latest - age for age in range(_IN_FORCE if self._with_type_28 else 1)]
        return covering_udrei(cov_m2, shapes, rows), shapes


def _unit(vectors: Floats) -> Floats:
    return vectors / norm(vectors)[..., None]


def _inverse(matrices: Floats) -> Floats:
    """Of symmetric 3 × 3 matrices, by cofactors: several times faster than LAPACK at this size."""
    cofactors = np.cross(matrices[:, [1, 2, 0]], matrices[:, [2, 0, 1]])
    return np.asarray(cofactors / dot(cofactors[:, 0], matrices[:, 0])[:, None, None])


def _spread(where: Bools, values: NDArray[Any], fill: float = np.nan) -> NDArray[Any]:
    whole = np.full((*where.shape, *values.shape[1:]), fill, values.dtype)
    whole[where] = values
    return whole
