"""From the stations' geometry to the covariance of a satellite's corrected position and clock."""

import numpy as np

from wad.master.estimate.epoch_clocks import range_weight
from wad.master.monitors.code_carrier import undetected_var_m2
from wad.master.settings import IntegritySettings
from wad_core.arrays import Floats, dot, scattered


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

    # From here on, arrays have a row for each satellite that is seen at an epoch, and then the stations.
    station_weight = weight.swapaxes(1, 2)[seen][..., None]
    los = np.nan_to_num(los_ecef.swapaxes(1, 2)[seen])

    # ū = Σ w u / Σ w
    total_weight = station_weight.sum(axis=1)
    centre = (station_weight.swapaxes(1, 2) @ los)[:, 0] / total_weight

    # Q = the filter's + (T⁻¹ + Σ w (u - ū)(u - ū)ᵀ)⁻¹, with the threat T.
    baseline = los - centre[:, None]
    information = baseline.swapaxes(1, 2) @ (station_weight * baseline) + _inverse(threat_m2[seen])
    orbit_m2 = orbit_cov_m2[seen] + _inverse(information)

    # v = 1 / Σ w + what no residual shows + the floor
    noise_m2 = 1 / total_weight[:, 0]
    unseen_m2 = bias_var_m2 + undetected_var_m2(code_weight, settings.coherence_sigmas, lag_m)
    own_m2 = noise_m2 + unseen_m2[seen] + settings.udre_floor_m**2

    # P = [Q, -Q ū; -ūᵀ Q, ūᵀ Q ū + v]
    lever_m2 = dot(orbit_m2, centre[:, None])
    cov_m2 = np.empty((len(centre), 4, 4))
    cov_m2[:, :3, :3] = orbit_m2
    cov_m2[:, :3, 3] = -lever_m2
    cov_m2[:, 3, :3] = -lever_m2
    cov_m2[:, 3, 3] = dot(lever_m2, centre) + own_m2
    return scattered(seen, centre), scattered(seen, cov_m2)


def _inverse(matrices: Floats) -> Floats:
    """Of symmetric 3 × 3 matrices, by cofactors: several times faster than LAPACK at this size."""
    cofactors = np.cross(matrices[:, [1, 2, 0]], matrices[:, [2, 0, 1]])
    return np.asarray(cofactors / dot(cofactors[:, 0], matrices[:, 0])[:, None, None])
