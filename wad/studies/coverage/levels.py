"""The protection levels that a predicted broadcast gives users, by the receiver's own equations."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wad.master.bounds.service_area import ServiceArea
from wad.master.ionosphere.mask import lattice_mask, lattice_points
from wad.settings import Settings
from wad.studies.coverage.prediction import Prediction
from wad.studies.region import Places
from wad_core.arrays import Bools, Floats
from wad_core.gnss.frames import elevation
from wad_core.gnss.orbits import line_of_sight
from wad_core.sbas.covariance import delta_udre
from wad_core.sbas.grid import N_POINTS, pierce_point
from wad_core.sbas.indicators import DELTA_UDRE, GIVE_VAR_M2, UDRE_VAR_M2, UDREI_MAX_PRECISION
from wad_core.sbas.interpolation import interpolate, select_cells
from wad_user.dual_frequency import levels as dual
from wad_user.dual_frequency.errors import range_errors
from wad_user.receiver import budget, protection

LABELS = {
    "single": "Single frequency",
    "dual_conventional": "Dual frequency, conventional",
    "dual_proposed": "Dual frequency, proposed",
    "dual_accurate": "Proposed, with accuracy tests",  # a geometry that fails them has no level
}
KINDS = tuple(LABELS)


class PredictedLevels(NamedTuple):
    """Arrays are (kind, epoch, user), in the order of KINDS; infinite without a fix."""

    hpl_m: Floats
    vpl_m: Floats


@dataclass(frozen=True)
class _Rays:
    """The lines of sight that users may use, each on the one axis of these arrays."""

    los_enu: Floats
    elevation_rad: Floats
    sigma_udre_m: Floats
    sigma_flt_m: Floats
    uire_var_m2: Floats
    used: Bools  # (epoch, user, channel): where they lie when each user's are packed into the first channels

    def packed(self, values: Floats) -> Floats:
        """(epoch, user, channel, ...), NaN in the empty channels."""
        channels = np.full((*self.used.shape, *values.shape[1:]), np.nan)
        channels[self.used] = values
        return channels


class PredictedService:
    """A broadcast and the satellites (epoch, satellite, 3) that it describes."""

    def __init__(
        self, prediction: Prediction, sat_ecef_m: Floats, area: ServiceArea, settings: Settings
    ) -> None:
        self._prediction = prediction
        self._sat_ecef_m = sat_ecef_m
        self._settings = settings
        self._area = area
        self._mask = lattice_mask(prediction.grid)
        self._column = np.full(N_POINTS, -1)
        self._column[lattice_points(prediction.grid)] = np.arange(len(prediction.grid.lat_rad))
        var_m2 = GIVE_VAR_M2[prediction.givei]
        not_in_mask = np.full(len(var_m2), np.inf)  # the last column
        self._grid_var_m2 = np.column_stack([var_m2, not_in_mask])

    def levels(self, users: Places) -> PredictedLevels:
        """For every epoch. The memory needed grows with epochs times users."""
        rays = self._rays(users)
        settings = self._settings
        los_enu = rays.packed(rays.los_enu)
        air_m2 = budget.air_var_m2(rays.elevation_rad, settings.receiver)
        variance = budget.range_variance(rays.sigma_flt_m**2, rays.uire_var_m2, air_m2, rays.elevation_rad)
        fit = protection.weighted_fit(los_enu, rays.packed(variance.total_m2))
        hpl_m, vpl_m = protection.protection_levels(fit)

        errors = range_errors(
            rays.packed(rays.elevation_rad),
            rays.packed(rays.sigma_udre_m),
            rays.packed(rays.sigma_flt_m),
            rays.packed(air_m2),
            settings.dual_frequency,
        )
        both = dual.protection_levels(los_enu, errors, settings.dual_frequency)
        refused_m = np.where(both.accurate, 0, np.inf)
        return PredictedLevels(
            np.array([hpl_m, both.conventional_hpl_m, both.hpl_m, both.hpl_m + refused_m]),
            np.array([vpl_m, both.conventional_vpl_m, both.vpl_m, both.vpl_m + refused_m]),
        )

    def _rays(self, users: Places) -> _Rays:
        prediction = self._prediction
        _, los_ecef = line_of_sight(self._sat_ecef_m[:, None], users.ecef_m[:, None])
        los_enu = los_ecef @ users.axes.swapaxes(1, 2)  # (epoch, user, satellite, 3)
        seen = los_enu[..., 2] >= np.sin(np.radians(self._settings.receiver.elevation_mask_deg))
        seen &= prediction.udrei[:, None] <= UDREI_MAX_PRECISION
        epoch, user, sat = np.nonzero(seen)
        los_enu = los_enu[seen]
        sigma_udre_m = np.sqrt(UDRE_VAR_M2)[prediction.udrei[epoch, sat]]
        delta = delta_udre(prediction.factor[epoch, sat], los_ecef[seen])
        if self._settings.broadcast.delta_udre_type == 27:
            delta[~self._area.contains(users.lat_rad, users.lon_rad)[user]] = DELTA_UDRE[-1]
        lat_rad, lon_rad, obliquity = pierce_point(users.lat_rad[user], users.lon_rad[user], los_enu)
        cells = select_cells(lat_rad, lon_rad, self._mask)
        corner_var_m2 = self._grid_var_m2[epoch[:, None], self._column[cells.points]]
        _, vertical_var_m2 = interpolate(cells, np.zeros_like(corner_var_m2), corner_var_m2)
        count = seen.sum(axis=-1, keepdims=True)
        return _Rays(
            los_enu,
            elevation(los_enu),
            sigma_udre_m,
            sigma_udre_m * delta,
            obliquity**2 * vertical_var_m2,
            np.arange(count.max(initial=1)) < count,
        )
