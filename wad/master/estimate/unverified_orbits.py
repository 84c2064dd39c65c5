"""How wrong an orbit may be that no earlier ephemeris vouches for.

Ephemerides that agree with each other form a chain. Their agreement says nothing about the first, since all
may come from one bad upload. So a chain is unverified until the stations' ranges have bounded its error.
"""

import numpy as np

from wad.master.settings import IntegritySettings
from wad.master.state.contents import SavedOrbitEvidence
from wad.master.timers import FILTER_STEP_S
from wad_core.arrays import Floats, Ints, zero_unless
from wad_core.gnss.satellites import GPS, SatelliteAxis

_PERIOD_S = 43_082.0  # of a GPS orbit: half a sidereal day
_NO_CHAIN = -2
_RADIAL_SIGMA_M = 3.0  # with the clock's error: anything more is put down to the orbit's other axes


class UnverifiedOrbitBound:
    """Fits each chain with errors that a bad upload would give: along track, and a tilt of the plane.

    The four modes are radial, along track, and cross track with the cosine and sine of the orbit's phase.
    """

    def __init__(self, settings: IntegritySettings, satellites: SatelliteAxis = GPS) -> None:
        self._settings = settings
        self._usual_m2 = settings.orbit_threat_m**2
        self._unchecked_m2 = settings.unchecked_orbit_threat_m**2
        self._prior_weight = np.diag([_RADIAL_SIGMA_M**-2, *[1 / self._unchecked_m2] * 3])
        self._time_s = 0.0  # of the last update
        self._resuming = False

        # For each satellite:
        self._chain = np.full(len(satellites), _NO_CHAIN)
        self._verified = np.zeros(len(satellites), bool)
        self._normal_matrix = np.zeros((len(satellites), 4, 4))
        self._normal_vector = np.zeros((len(satellites), 4, 1))
        self._doubt_m2 = np.zeros((len(satellites), 3, 3))

    def threat_m2(self, chain: Ints) -> Floats:
        """Covariance (epoch, satellite, 3, 3) of the orbit errors that may have passed unseen."""
        known = (chain == self._chain)[..., None, None]
        return np.where(known, self._doubt_m2, self._unchecked_m2 * np.eye(3)) + self._usual_m2 * np.eye(3)

    def update(
        self, time_s: float, chain: Ints, axes: Floats, los_ecef: Floats, error_m: Floats, weight: Floats
    ) -> None:
        """Take one epoch's range errors (station, satellite), with the axes of `orbit_axes`."""
        settings = self._settings
        # A restart brings an update out of turn, which must not count as five more minutes of evidence.
        step_s = min(time_s - self._time_s, FILTER_STEP_S) if self._resuming else FILTER_STEP_S
        self._time_s = float(time_s)
        self._resuming = False
        self._start_new_chains(chain)
        sat = np.flatnonzero(~self._verified & (weight > 0).any(axis=0))
        if not len(sat):
            return

        phase_rad = 2 * np.pi * (time_s % _PERIOD_S) / _PERIOD_S
        amplitude = np.array([1, 1, np.cos(phase_rad), np.sin(phase_rad)])
        modes_ecef = axes[sat][:, [0, 1, 2, 2]] * amplitude[:, None]
        matrix, vector = self._normal_equations(modes_ecef, los_ecef[:, sat], error_m[:, sat], weight[:, sat])

        # Errors last, so updates after the first count only as a share of one. Old evidence fades.
        first = self._normal_matrix[sat, 0, 0] <= 0
        share = np.where(first, 1.0, step_s / settings.orbit_evidence_time_s)[:, None, None]
        kept = 1 - step_s / settings.orbit_memory_s
        self._normal_matrix[sat] = kept * self._normal_matrix[sat] + share * matrix
        self._normal_vector[sat] = kept * self._normal_vector[sat] + share * vector

        # Least squares with a prior. The error is not corrected, so its second moment counts: P + xxᵀ
        cov_m2 = np.linalg.inv(self._normal_matrix[sat] + self._prior_weight)
        found_m = cov_m2 @ self._normal_vector[sat]
        moment_m2 = cov_m2 + found_m @ found_m.swapaxes(1, 2)
        off_radial_m2 = np.einsum("nii->n", moment_m2[:, 1:, 1:])
        self._verified[sat] = off_radial_m2 < settings.verified_orbit_threats**2 * self._usual_m2
        doubt_m2 = modes_ecef.swapaxes(1, 2) @ moment_m2 @ modes_ecef
        self._doubt_m2[sat] = doubt_m2 * ~self._verified[sat, None, None]

    def saved(self) -> SavedOrbitEvidence:
        """For a later start."""
        return SavedOrbitEvidence(
            updated_s=self._time_s,
            chain=self._chain,
            verified=self._verified,
            normal_per_m2=self._normal_matrix,
            right_side_per_m=self._normal_vector[..., 0],
        )

    def resume(self, saved: SavedOrbitEvidence) -> None:
        """Start from a saved state. An unverified orbit has the whole threat until it is seen again."""
        self._time_s = saved.updated_s
        self._resuming = True
        self._chain = saved.chain.copy()
        self._verified = saved.verified.copy()
        self._normal_matrix = saved.normal_per_m2.copy()
        self._normal_vector = saved.right_side_per_m[..., None].copy()
        self._doubt_m2 = self._unchecked_m2 * np.eye(3) * ~saved.verified[:, None, None]

    def _start_new_chains(self, chain: Ints) -> None:
        new = chain != self._chain
        self._chain = chain
        self._verified[new] = False
        self._normal_matrix[new] = 0.0
        self._normal_vector[new] = 0.0
        self._doubt_m2[new] = self._unchecked_m2 * np.eye(3)

    def _normal_equations(
        self, modes_ecef: Floats, los_ecef: Floats, error_m: Floats, weight: Floats
    ) -> tuple[Floats, Floats]:
        """HᵀWH (satellite, 4, 4) and HᵀWy (satellite, 4, 1), from arrays (station, satellite, ...)."""
        weight = weight.T[..., None]
        design = zero_unless(weight > 0, los_ecef.swapaxes(0, 1) @ modes_ecef.swapaxes(1, 2))
        observed_m = zero_unless(weight > 0, error_m.T[..., None])
        weighted = (weight * design).swapaxes(1, 2)

        # All stations share an error that fits no orbit. It is eliminated, as a clock with a prior would be.
        shared_weight = weight.sum(axis=1, keepdims=True) + self._settings.orbit_misfit_m**-2
        with_shared = weighted.sum(axis=2, keepdims=True)
        shared_m = (weight * observed_m).sum(axis=1, keepdims=True) / shared_weight
        matrix = weighted @ design - with_shared @ with_shared.swapaxes(1, 2) / shared_weight
        vector = weighted @ observed_m - with_shared * shared_m
        return matrix, vector
