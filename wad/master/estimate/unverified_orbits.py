"""How wrong an orbit may be that no earlier ephemeris vouches for.

Sets that agree with each other form a chain. Their agreement says nothing about the first, since all may come
from one bad upload. So a chain is on probation until the stations' ranges have bounded its error.
"""

import numpy as np

from wad.master.settings import IntegritySettings
from wad_core.arrays import Floats, Ints, zero_unless
from wad_core.gnss.satellites import GPS, SatelliteAxis

_PERIOD_S = 43_082.0
_COMMON_SIGMA_M = 3.0  # radial and clock error together: anything more is put down to the orbit's other axes
_WANDER_M = 0.7  # the part of a satellite's range error that fits no orbit
_LASTING = 12.0  # errors last: after the first, so many updates count as one
_MEMORY = 1 - 1 / 288  # of evidence, from one update to the next: about a day
_CLEARED_THREATS = 2.0  # probation ends when the bound is within so many times the usual threat


class UnverifiedOrbitBound:
    """Fits each chain with errors that a bad upload would give: along track, and a tilt of the plane."""

    def __init__(self, settings: IntegritySettings, satellites: SatelliteAxis = GPS) -> None:
        self._usual_m2, self._unchecked_m2 = (
            settings.orbit_threat_m**2,
            settings.unchecked_orbit_threat_m**2,
        )
        self._prior = np.diag([_COMMON_SIGMA_M**-2, *[1 / self._unchecked_m2] * 3])
        self._chain, self._cleared = np.full(len(satellites), -2), np.zeros(len(satellites), bool)
        self._normal = np.zeros((len(satellites), 5, 5))
        self._doubt_m2 = np.zeros((len(satellites), 3, 3))

    def threat_m2(self, chain: Ints) -> Floats:
        """Covariance (epoch, satellite, 3, 3) of the orbit errors that may have passed unseen."""
        known = (chain == self._chain)[..., None, None]
        return np.where(known, self._doubt_m2, self._unchecked_m2 * np.eye(3)) + self._usual_m2 * np.eye(3)

    def update(
        self, time_s: float, chain: Ints, axes: Floats, los_ecef: Floats, error_m: Floats, weight: Floats
    ) -> None:
        """Take one epoch's range errors (station, satellite), with the axes of `orbit_axes`."""
        new = chain != self._chain
        self._normal[new], self._cleared[new], self._chain = 0.0, False, chain
        self._doubt_m2[new] = self._unchecked_m2 * np.eye(3)
        sat = np.flatnonzero(~self._cleared & (weight > 0).any(axis=0))
        if not len(sat):
            return
        phase = 2 * np.pi * (time_s % _PERIOD_S) / _PERIOD_S
        modes = axes[sat][:, [0, 1, 2, 2]] * np.array([1, 1, np.cos(phase), np.sin(phase)])[:, None]
        weight = weight[:, sat].T[..., None]
        design = np.concatenate(
            [los_ecef[:, sat].swapaxes(0, 1) @ modes.swapaxes(1, 2), error_m[:, sat].T[..., None]], -1
        )
        design = zero_unless(weight > 0, design)
        mean = (weight * design).sum(axis=1, keepdims=True)
        normal = design.swapaxes(1, 2) @ (weight * design)
        normal -= mean.swapaxes(1, 2) @ mean / (weight.sum(axis=1, keepdims=True) + _WANDER_M**-2)
        share = np.where(self._normal[sat, 0, 0] > 0, 1 / _LASTING, 1.0)[:, None, None]
        self._normal[sat] = normal = _MEMORY * self._normal[sat] + share * normal

        cov_m2 = np.linalg.inv(normal[:, :4, :4] + self._prior)
        found_m = cov_m2 @ normal[:, :4, 4:]
        moment_m2 = cov_m2 + found_m @ found_m.swapaxes(1, 2)
        self._cleared[sat] = np.einsum("nii->n", moment_m2[:, 1:, 1:]) < _CLEARED_THREATS**2 * self._usual_m2
        self._doubt_m2[sat] = modes.swapaxes(1, 2) @ moment_m2 @ modes * ~self._cleared[sat, None, None]
