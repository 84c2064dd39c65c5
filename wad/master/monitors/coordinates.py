"""How far the monitors are from their listed coordinates, from their raw codes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wad.master.estimate.least_squares import without_clocks
from wad.master.events import Action, Event, EventKind, events_at
from wad.master.measure.geometry import Geometry, Sites
from wad.master.measure.measurements import Measurements
from wad.master.settings import IntegritySettings
from wad.master.state.contents import SavedCoordinates
from wad.master.timers import FILTER_STEP_S, Cadence, Onset
from wad_core.arrays import Bools, Floats, median, norm, zero_unless
from wad_core.gnss.troposphere import ZENITH_SIGMA_M

_UNKNOWNS = 4  # of a station: its offset in ECEF, and its zenith delay. Of the network: a shift, and a height
_EARLY_SAMPLES = 6  # solve after each of the first samples,
_SOLVE_EVERY = 6  # and then after every so many
_RESUMED_SAMPLES = 72  # six hours: the most that saved evidence counts as
_ROUNDS = 12  # of reweighting the prior
_MULTIPATH_SAMPLES = 3.0  # multipath lasts: so many samples count as one
_BROADCAST_SAMPLES = 48.0  # and a satellite's own range error lasts for hours
_OUTLIER_SPREADS = 10.0  # median deviations of a station's ranges, on top of coordinate_outlier_m
_ODD_SATELLITE_SPREADS = 4  # a satellite's error beyond so many medians of the others' is its own fault,
_ODD_SATELLITE_WEIGHT = 10  # and so many times its square goes into that satellite's variance


@dataclass(frozen=True)
class Offsets:
    """The sizes of the offsets."""

    station_m: Floats  # (epoch, station): from the rest of the network, where surely above the limit; else 0
    network_m: Floats  # (epoch,): what all share. It passes into every correction, and so into every user


@dataclass(frozen=True)
class _Survey:
    """One solution of the normal equations."""

    named_m: Floats  # (station,): the whole offset, where it is surely above the limit; else 0
    station_m: Floats  # as in Offsets
    network_m: float


class CoordinateCheck:
    """Accumulates normal equations for each station's offset and zenith delay.

    Stations are tied to each other by the satellites that they share, and as a whole, loosely, by the
    broadcast ephemerides. The prior prefers a few large offsets to many small ones. One of its candidates is
    the whole network's: a shift, as from a wrong datum, and a height, as from heights above sea level.
    """

    def __init__(
        self, names: Sequence[str], sites: Sites, limit_m: float, settings: IntegritySettings | None = None
    ) -> None:
        count = len(names)
        self._names = names
        self._limit_m = limit_m
        self._settings = settings or IntegritySettings()
        self._cadence = Cadence(FILTER_STEP_S)
        self._suspected = Onset()
        self._samples = 0
        self._survey = _Survey(np.zeros(count), np.zeros(count), 0.0)

        # [H y]ᵀ W [H y]: the normal matrix, with the right-hand side as its last column.
        self._normal = np.zeros((_UNKNOWNS * count + 1, _UNKNOWNS * count + 1))

        # From the network's shift and height to each station's unknowns.
        self._shared = np.zeros((count, _UNKNOWNS, _UNKNOWNS))
        self._shared[:, :3, :3] = np.eye(3)
        self._shared[:, :3, 3] = sites.axes[:, 2]

    def feed(self, measured: Measurements, geometry: Geometry, tgd_m: Floats) -> tuple[Offsets, list[Event]]:
        """The offsets as last solved by each of the next epochs."""
        time_s = measured.time_s
        epochs = np.flatnonzero(self._cadence.due(time_s))
        bias_m = np.where(measured.dont_use, np.nan, tgd_m)
        error_m = measured.raw_error_m[epochs] + bias_m[epochs, None]
        error_m -= median(error_m, axis=2)
        usable, odd_m2 = self._screened(error_m)

        surveys = [self._survey]
        solved = np.zeros(len(time_s), bool)
        for sample, epoch in enumerate(epochs):
            los_ecef = geometry.los_ecef[epoch]
            var_m2 = measured.raw_var_m2[epoch]
            used = usable[sample] & self._fits_some_place(usable[sample], los_ecef, error_m[sample], var_m2)
            if not used.any():
                continue
            # An offset d and a zenith delay z lengthen the range along u by -u·d + mapping × z.
            design = np.concatenate([-los_ecef, geometry.mapping[epoch][..., None]], axis=-1)
            self._add(used, design, error_m[sample], var_m2, odd_m2[sample])
            if self._samples <= _EARLY_SAMPLES or self._samples % _SOLVE_EVERY == 0:
                solved[epoch] = True
                surveys.append(self._solve())
        self._survey = surveys[-1]

        latest = np.cumsum(solved)
        named_m = np.array([survey.named_m for survey in surveys])[latest]
        station_m = np.array([survey.station_m for survey in surveys])[latest]
        network_m = np.array([survey.network_m for survey in surveys])[latest]

        found = self._suspected.of(named_m > 0)
        kind = EventKind.STATION_COORDINATES
        detail = "listed position is about {:.1f} m off"
        events = events_at(time_s, found, self._names, kind, detail, named_m, Action.TRUSTED_LESS)
        return Offsets(station_m, network_m), events

    def suspect_m(self) -> Floats:
        """(station,): the size of each offset that is surely there and above the limit; 0 for the others."""
        return self._solve().named_m

    def saved(self) -> SavedCoordinates:
        """For a later start."""
        return SavedCoordinates(self._samples, self._normal[:-1, :-1], self._normal[:-1, -1])

    def resume(self, saved: SavedCoordinates, time_s: float) -> None:
        """Start from a state saved at that time. An antenna may have moved since, so it counts less."""
        self._samples = min(saved.samples, _RESUMED_SAMPLES)
        if not self._samples:
            return
        share = self._samples / saved.samples
        self._normal[:-1, :-1] = share * saved.normal_per_m2
        self._normal[:-1, -1] = share * saved.right_side_per_m
        self._normal[-1, :-1] = share * saved.right_side_per_m
        self._cadence.due(np.array([time_s]))  # that period has had its sample
        self._survey = self._solve()

    def _screened(self, error_m: Floats) -> tuple[Bools, Floats]:
        """The ranges that are no outliers, and the excess of each satellite's squared error."""
        satellite_m = median(error_m, axis=1)
        apart_m = np.abs(error_m - satellite_m)
        usable = apart_m < self._settings.coordinate_outlier_m + _OUTLIER_SPREADS * median(apart_m, axis=2)

        # A satellite that is far off when the others are not is no witness to the network's place.
        usual_m = _ODD_SATELLITE_SPREADS * median(np.abs(satellite_m), axis=2)
        odd_m2 = np.fmax(satellite_m**2 - usual_m**2, 0)
        return usable, odd_m2[:, 0]

    def _fits_some_place(self, used: Bools, los_ecef: Floats, error_m: Floats, var_m2: Floats) -> Bools:
        """(station, 1): a place and a clock explain its ranges (station, satellite).

        Errors that no place explains, as from time tags, would be spread over the other stations.
        """
        settings = self._settings
        root_weight = zero_unless(used, 1 / np.sqrt(var_m2 + settings.coordinate_range_sigma_m**2))
        clock_column = np.ones((*used.shape, 1))
        design = np.concatenate([np.nan_to_num(los_ecef), clock_column], axis=-1) * root_weight[..., None]
        observed = (zero_unless(used, error_m) * root_weight)[..., None]

        normal = design.swapaxes(1, 2) @ design + 1e-9 * np.eye(4)
        fit_m = np.linalg.solve(normal, design.swapaxes(1, 2) @ observed)
        chi_square = ((observed - design @ fit_m) ** 2).sum(axis=1)
        freedom = np.maximum(used.sum(axis=1, keepdims=True) - 4, 1)
        return np.asarray(chi_square <= settings.coordinate_misfit_sigmas**2 * freedom)

    def _add(self, used: Bools, own_design: Floats, error_m: Floats, var_m2: Floats, odd_m2: Floats) -> None:
        """Add one sample's ranges (station, satellite) to the normal equations."""
        station_count, satellite_count = used.shape
        station, sat = np.nonzero(used)
        rows = np.arange(len(sat))[:, None]
        columns = _UNKNOWNS * station[:, None] + np.arange(_UNKNOWNS)
        design = np.zeros((len(sat), len(self._normal)))
        design[rows, columns] = own_design[used]
        design[:, -1] = error_m[used]

        # Errors last, so each sample after the first counts as a share of an independent one.
        range_m2 = var_m2[used]
        satellite_m2 = self._settings.coordinate_range_sigma_m**2 + _ODD_SATELLITE_WEIGHT * odd_m2
        if self._samples:
            range_m2 = range_m2 * _MULTIPATH_SAMPLES
            satellite_m2 = satellite_m2 * _BROADCAST_SAMPLES

        # The stations' clocks are free. The satellites' are tied to the broadcast ones.
        clocks = np.hstack([np.eye(station_count)[station], np.eye(satellite_count)[sat]])
        clock_weight = np.append(np.zeros(station_count), 1 / satellite_m2)
        self._normal += without_clocks(design, 1 / range_m2, clocks, clock_weight)
        self._samples += 1

    def _solve(self) -> _Survey:
        settings = self._settings
        count = len(self._names)

        # A station's whole offset is its own plus the network's, whose unknowns come last.
        to_whole = np.hstack([np.eye(_UNKNOWNS * count), self._shared.reshape(-1, _UNKNOWNS)])
        normal = to_whole.T @ self._normal[:-1, :-1] @ to_whole
        right_side = to_whole.T @ self._normal[:-1, -1]

        # Iteratively reweighted least squares: each offset's prior sigma is its size in the round before.
        prior_m2 = np.full((count + 1, _UNKNOWNS), settings.coordinate_prior_sigma_m**2, float)
        for _ in range(_ROUNDS):
            prior_m2[:count, 3] = ZENITH_SIGMA_M**2
            cov_m2 = np.linalg.inv(normal + np.diag(1 / prior_m2.ravel()))
            state_m = (cov_m2 @ right_side).reshape(-1, _UNKNOWNS)
            own_m = norm(state_m[:count, :3])
            network_m = norm(self._shared[:, :3] @ state_m[count]).max()
            prior_m2[:] = settings.coordinate_survey_sigma_m**2 + np.append(own_m, network_m)[:, None] ** 2

        # A station is suspect if its whole offset d is above the limit, and dᵀ C⁻¹ d says that it is there.
        to_offset = to_whole.reshape(count, _UNKNOWNS, -1)[:, :3]
        whole_m = to_offset @ state_m.ravel()
        whole_cov_m2 = to_offset @ cov_m2 @ to_offset.swapaxes(1, 2)
        size_m = norm(whole_m)
        chi_square = (whole_m * np.linalg.solve(whole_cov_m2, whole_m[..., None])[..., 0]).sum(axis=1)
        suspect = (chi_square > settings.coordinate_doubt_sigmas**2) & (size_m > self._limit_m)

        # A doubt is enough to trust a station less. To name it, the offset must surely be above the limit:
        # multipath and the receiver's code biases can pass for a metre or two for hours.
        direction = whole_m / np.maximum(size_m, 1e-9)[:, None]
        size_sigma_m = np.sqrt(np.einsum("si,sij,sj->s", direction, whole_cov_m2, direction))
        named = suspect & (size_m - self._limit_m > settings.coordinate_naming_sigmas * size_sigma_m)
        return _Survey(size_m * named, own_m * suspect, float(network_m))
