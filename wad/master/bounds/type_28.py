"""The covariance that a type 28 matrix is made from, and whether the message can carry it.

A user may hold a matrix for eight minutes, in which its line of sight turns by up to 0.07 rad. A small
network's covariance is a narrow valley around the stations' line of sight, so a matrix made from that of one
instant soon fits badly, and the UDREI must make up for it. Nothing here bears on integrity: the UDREI is
chosen afterwards, to cover the covariance of each epoch with whichever matrix was sent.
"""

import numpy as np

from wad_core.arrays import Bools, Floats, dot
from wad_core.sbas import covariance
from wad_core.sbas.codec import field

_LEAST_EIGENVALUE_RATIO = 1e-13  # smallest over largest; below it, rounding errors decide the Cholesky factor


def lasting_covariance(cov_m2: Floats, los_now: Floats, los_later: Floats, margin: float) -> Floats:
    """A covariance (n, 4, 4) that still covers `cov_m2` when the line of sight (n, 3) has turned.

    margin: the share of the orbit's total variance that is added across the line of sight, so that the
    matrix also fits when a station is lost, and with it what that station's baseline saw.
    """
    # (u, 1)ᵀ Jᵀ J (u, 1) = |u - los_now|²
    identity = np.broadcast_to(np.eye(3), (len(los_now), 3, 3))
    offset = np.concatenate([identity, -los_now[..., None]], axis=-1)
    orbit_var_m2 = np.trace(cov_m2[:, :3, :3], axis1=1, axis2=2)
    now_m2 = cov_m2 + margin * orbit_var_m2[:, None, None] * (offset.swapaxes(1, 2) @ offset)

    turn = _rotation(los_now, los_later)
    later_m2 = turn @ now_m2 @ turn.swapaxes(1, 2)
    return upper_bound(now_m2, later_m2)


def upper_bound(first_m2: Floats, second_m2: Floats) -> Floats:
    """The covariance of least volume that covers two (n, 4, 4) in every direction.

    In axes where the first is the identity and the second is diagonal, it takes the larger of each pair.
    """
    root_m = np.linalg.cholesky(first_m2)
    whiten = np.linalg.inv(root_m)
    ratios, directions = np.linalg.eigh(whiten @ second_m2 @ whiten.swapaxes(1, 2))
    axes_m = root_m @ directions
    return np.asarray((axes_m * np.maximum(ratios, 1)[:, None]) @ axes_m.swapaxes(1, 2))


def positive_definite(cov_m2: Floats) -> Bools:
    """Whether each matrix (..., 4, 4) is finite and has a Cholesky factor."""
    sound = np.asarray(np.isfinite(cov_m2).all(axis=(-2, -1)))
    eigenvalues = np.linalg.eigvalsh(cov_m2[sound])
    sound[sound] = eigenvalues[:, 0] > _LEAST_EIGENVALUE_RATIO * np.abs(eigenvalues[:, -1])
    return sound


def sendable(matrices: Floats) -> Bools:
    """Whether type 28 can carry each matrix (n, 4, 4). No element of R exceeds the root of a diagonal one."""
    largest = field(28, "diagonal").highest * covariance.scale_factor(field(28, "scale_exponent").highest)
    within = (np.diagonal(matrices, axis1=1, axis2=2) < largest**2).all(axis=1)
    return np.asarray(within & positive_definite(matrices))


def _rotation(start: Floats, end: Floats) -> Floats:
    """(n, 4, 4): the shortest rotation from one unit vector to another (Rodrigues); the clock stays."""
    halfway = start + end
    rotation = np.tile(np.eye(4), (len(start), 1, 1))
    rotation[:, :3, :3] += 2 * end[:, :, None] * start[:, None]
    rotation[:, :3, :3] -= halfway[:, :, None] * halfway[:, None] / (1 + dot(start, end))[:, None, None]
    return rotation
