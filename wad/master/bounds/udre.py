"""From a satellite's covariance P to its type 28 matrix and its UDREI.

Along the line of sight u, with I = (u, 1), a user takes the variance σ²_UDRE × Iᵀ RᵀR I (DO-229, type 28).
That must cover Iᵀ P I. The idea is that of Walter, Hansen and Enge, "Message Type 28" (ION NTM 2001).
"""

from dataclasses import dataclass

import numpy as np

from wad.master.bounds import type_28
from wad.master.settings import BroadcastSettings
from wad.master.timers import Cadence
from wad_core.arrays import Bools, Floats, Ints, concatenate, dot, norm, scattered, take
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.orbits import satellite_state
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.sbas import covariance, timing
from wad_core.sbas.indicators import UDRE_VAR_M2, UDREI_MAX_PRECISION, UDREI_NOT_MONITORED, udrei_for

MATRIX_PERIOD_S = timing.COVARIANCE.update_s  # a new matrix is made this often
MATRIX_DELAY_S = 15  # and first sent this much later, when every UDREI in force covers it
_IN_FORCE = 4  # periods after its making in which some user may still hold a matrix
_LOOK_AHEAD_S = 3 * MATRIX_PERIOD_S  # a matrix is made to fit so long; the headroom serves its last period
_DEFAULTS = BroadcastSettings()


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


def make_matrices(
    time_s: Floats,
    cov_m2: Floats,
    sat_ecef_m: Floats,
    area_ecef_m: Floats,
    rounded: bool,
    later_ecef_m: Floats | None = None,
    settings: BroadcastSettings = _DEFAULTS,
) -> Type28Matrices:
    """Scale each covariance to a UDREI, and round it as type 28 does. What cannot be sent is not made.

    The UDREI is the one that covers the service area without δUDRE, but at most 10, so that precision users
    keep the satellite: beyond that, δUDRE carries the rest.
    later_ecef_m: where the satellite will be late in the matrix's life. The matrix is to fit until then.
    """
    made = type_28.positive_definite(cov_m2) & np.isfinite(sat_ecef_m[..., 0])
    cov_m2 = cov_m2[made]

    # The largest Iᵀ P I in the service area.
    los = _unit(sat_ecef_m[made][:, None] - area_ecef_m)
    directions = np.concatenate([los, np.ones_like(los[..., :1])], axis=-1)
    worst_m2 = dot(directions @ cov_m2, directions).max(axis=1, initial=0)

    # RᵀR = P / σ²_UDRE
    if rounded:
        headroom = settings.type_28_headroom
        least_udrei = np.minimum(udrei_for(headroom * worst_m2), UDREI_MAX_PRECISION - 1)
        if later_ecef_m is not None:
            centre_m = area_ecef_m.mean(axis=0)
            los_now = _unit(sat_ecef_m[made] - centre_m)
            los_later = _unit(later_ecef_m[made] - centre_m)
            cov_m2 = type_28.lasting_covariance(cov_m2, los_now, los_later, settings.type_28_loss_margin)
        matrix = cov_m2 * (headroom / UDRE_VAR_M2[least_udrei])[:, None, None]
    else:
        least_udrei = np.zeros(len(cov_m2), np.int64)
        matrix = cov_m2 / worst_m2[:, None, None]

    sendable = type_28.sendable(matrix)
    made[made] = sendable
    matrix = matrix[sendable]

    # R as the message carries it, and (RᵀR)⁻¹ of what the user then has.
    exponent, diagonal, upper = covariance.quantise(matrix)
    diagonal = np.maximum(diagonal, 1)
    if rounded:
        inverse_factor = np.linalg.inv(covariance.factor(exponent, diagonal, upper))
        inverse = inverse_factor @ inverse_factor.swapaxes(1, 2)
    else:
        inverse = np.linalg.inv(matrix)
    return Type28Matrices(
        time_s=time_s,
        made=made,
        exponent=scattered(made, exponent, 0),
        diagonal=scattered(made, diagonal, 0),
        upper=scattered(made, upper, 0),
        inverse=scattered(made, inverse, 0),
        least_udrei=scattered(made, least_udrei[sendable], 0),
    )


def covering_udrei(cov_m2: Floats, matrices: Type28Matrices, rows: list[Ints]) -> Ints:
    """The smallest UDREI that covers P (epoch, satellite, 4, 4) in every direction with each row's matrix.

    The first of `rows` is the newest; a satellite without that matrix is not monitored.
    """
    seen = np.isfinite(cov_m2[..., 3, 3])
    epoch, sat = np.nonzero(seen)
    cov_m2 = cov_m2[seen]

    # σ²_UDRE × RᵀR covers P if σ²_UDRE is at least the largest eigenvalue of (RᵀR)⁻¹ P.
    needed_m2 = np.zeros(len(sat))
    for row in rows:
        ratio_m2 = matrices.inverse[row[epoch], sat] @ cov_m2
        needed_m2 = np.maximum(needed_m2, _eigenvalue_bound(ratio_m2))

    newest = rows[0][epoch], sat
    udrei = np.maximum(udrei_for(needed_m2), matrices.least_udrei[newest])
    udrei[~matrices.made[newest]] = UDREI_NOT_MONITORED
    return np.asarray(scattered(seen, udrei, UDREI_NOT_MONITORED))


class UdreBounds:
    """Chooses UDREIs that hold with whichever matrix a user has, so that the schedule need not be known."""

    def __init__(
        self,
        area_ecef_m: Floats,
        with_type_28: bool,
        satellites: SatelliteAxis = GPS,
        settings: BroadcastSettings = _DEFAULTS,
    ) -> None:
        self._area_ecef_m = area_ecef_m
        self._with_type_28 = with_type_28
        self._settings = settings
        self._cadence = Cadence(MATRIX_PERIOD_S)
        no_cov_m2 = np.full((_IN_FORCE, len(satellites), 4, 4), np.nan)
        nowhere_m = np.full((_IN_FORCE, len(satellites), 3), np.nan)
        self.matrices = make_matrices(np.zeros(_IN_FORCE), no_cov_m2, nowhere_m, area_ecef_m, with_type_28)

    def feed(
        self, time_s: Floats, cov_m2: Floats, ephemerides: Ephemerides, row: Ints
    ) -> tuple[Ints, Type28Matrices]:
        """UDREIs (epoch, satellite), and the matrices that messages from now on may carry."""
        due = self._cadence.due(time_s)
        sat_ecef_m, _ = satellite_state(ephemerides, row[due], time_s[due, None])
        later_ecef_m, _ = satellite_state(ephemerides, row[due], time_s[due, None] + _LOOK_AHEAD_S)
        new = make_matrices(
            time_s=time_s[due],
            cov_m2=cov_m2[due],
            sat_ecef_m=sat_ecef_m,
            area_ecef_m=self._area_ecef_m,
            rounded=self._with_type_28,
            later_ecef_m=later_ecef_m,
            settings=self._settings,
        )
        matrices = concatenate([self.matrices, new])
        self.matrices = take(matrices, slice(-_IN_FORCE, None))

        # At each epoch a user holds the newest matrix, or one of those before it.
        newest = _IN_FORCE - 1 + np.cumsum(due)
        ages = range(_IN_FORCE if self._with_type_28 else 1)
        held = [newest - age for age in ages]
        return covering_udrei(cov_m2, matrices, held), matrices


def _eigenvalue_bound(matrices: Floats) -> Floats:
    """At least the largest eigenvalue of each (n, 4, 4), whose eigenvalues must be real.

    None of four numbers is more than √3 standard deviations above their mean, and traces give both
    (Wolkowicz and Styan, "Bounds for eigenvalues using traces").
    """
    mean = np.einsum("nii->n", matrices) / 4
    mean_square = np.einsum("nij,nji->n", matrices, matrices) / 4
    variance = np.maximum(mean_square - mean**2, 0)
    return np.asarray(mean + np.sqrt(3 * variance))


def _unit(vectors: Floats) -> Floats:
    return vectors / norm(vectors)[..., None]
