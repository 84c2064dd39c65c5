"""Where the real day's position error comes from, against the IGS products."""

import numpy as np

from tools.docs import REAL_DAY
from tools.fault_bench import igs_truth
from wad.evaluate.results.tables import Table, number
from wad.evaluate.runs.master_run import monitor_blocks, monitor_markers
from wad.inputs.dataset import Dataset
from wad.master.broadcast.run_ahead import RunAheadBroadcaster
from wad.master.estimator import Estimator
from wad.settings import Settings
from wad_core.arrays import Floats, concatenate, dot, zero_unless
from wad_core.formats.products import read_code_biases
from wad_core.gnss.arcs import Screen, code_sigma_m
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.observations import Observations
from wad_core.gnss.orbits import satellite_state
from wad_core.gnss.signals import C_M_S, GAMMA, L2, N_GPS, carrier_delay_m
from wad_user.reasons import Reason
from wad_user.receiver import Receiver
from wad_user.receiver.solution import Solution
from wad_user.store import MessageStore

_WARM_UP_S, _NEAR_S = 7_200, 60  # IGS clocks are 15 minutes apart, so only epochs near them count


def replayed(dataset: Dataset, settings: Settings) -> tuple[Observations, Solution, Floats]:
    """The user's observations and solution, and the master's satellite biases (epoch, satellite)."""
    monitors = monitor_markers(dataset)
    estimator = Estimator(monitors, dataset.ephemerides, settings.master)
    broadcaster = RunAheadBroadcaster(monitors, settings.master)
    store = MessageStore()
    biases_m = []
    for block in monitor_blocks(dataset):
        estimates = estimator.feed(block)
        store.feed(broadcaster.feed(estimates).log)
        biases_m.append(estimates.satellite_bias_m)
    observations = concatenate(list(dataset.observations(dataset.users[0].id)))
    epochs = np.rint((observations.time_s - dataset.start_s) / dataset.interval_s).astype(int)
    solution = Receiver(store, dataset.ephemerides, settings.receiver).feed(observations)
    return observations, solution, np.concatenate(biases_m)[np.maximum(epochs - 1, 0)]


def levelled_m(observations: Observations, elevation_rad: Floats) -> Floats:
    """Both codes (epoch, satellite, band) without their noise, from the mean of each whole arc."""
    code_m, carrier_m = observations.code_m[..., :2], observations.carrier_m[..., :2]
    screened = Screen().feed(observations.time_s, code_m, carrier_m, observations.lost_lock, elevation_rad)
    arc = np.cumsum(screened.slipped, axis=0) * N_GPS + np.arange(N_GPS)
    used = screened.clean & np.isfinite(elevation_rad)
    weight = zero_unless(used, code_sigma_m(elevation_rad) ** -2)
    total = np.maximum(np.bincount(arc.ravel(), weight.ravel())[arc], 1e-9)
    levels_m = [
        np.bincount(arc.ravel(), (weight * zero_unless(used, screened.multipath_m[..., band])).ravel())[arc]
        / total
        for band in range(2)
    ]
    return np.where(
        total[..., None] > 100, code_m - screened.multipath_m + np.stack(levels_m, axis=-1), np.nan
    )


def budget(dataset: Dataset, settings: Settings) -> dict[str, Floats]:
    """For each term, the mean square of its range error and of the east, north and up errors it causes."""
    observations, solution, bias_m = replayed(dataset, settings)
    sets, terms, time_s = dataset.ephemerides, solution.satellites, solution.time_s
    products, marker_m = REAL_DAY / "products", dataset.users[0].marker_ecef_m
    assert marker_m is not None
    truth = igs_truth(REAL_DAY, dataset)
    axes, rows = enu_axes_at(marker_m), sets.with_iode(time_s, terms.iode)
    (true_m, true_s), (told_m, told_s) = (
        truth.satellites(time_s),
        satellite_state(sets, rows, time_s[:, None]),
    )
    satellite_m = dot(true_m - told_m, terms.los_enu @ axes) - C_M_S * (true_s - told_s)
    satellite_m += terms.fast_m + terms.range_rate_m + terms.long_term_m
    true_bias_m = C_M_S * sets.tgd_s[rows] + read_code_biases(products / "P1C11601.DCB") / (GAMMA[L2] - 1)
    codes_m = levelled_m(observations, terms.elevation_rad)
    error_enu_m = (solution.ecef_m - marker_m) @ axes.T - observations.antenna_enu_m
    total_m = terms.residual_m - dot(terms.los_enu, error_enu_m[:, None])
    parts = {
        "Orbit and clock": satellite_m - (true_bias_m - bias_m),
        "Satellite biases": true_bias_m - bias_m,
        "Grid": carrier_delay_m(codes_m[..., 1], codes_m[..., 0]) - true_bias_m - terms.iono_m,
        "User's code noise": terms.range_m - codes_m[..., 0],
    }
    parts["Troposphere and the rest"] = total_m - sum(parts.values())
    parts["All together"] = total_m

    near = np.abs(time_s[:, None] - truth.epochs_s).min(axis=1) <= _NEAR_S
    used = (terms.reason == Reason.USED) & np.isfinite(sum(parts.values()))
    epochs = (
        near
        & (time_s >= dataset.start_s + _WARM_UP_S)
        & (used.sum(axis=1) >= np.maximum(solution.n_sat - 2, 5))
    )
    used = used[epochs]
    weight = zero_unless(used, terms.sigma_m[epochs] ** -2)
    design = np.nan_to_num(np.concatenate([-terms.los_enu[epochs], np.ones((*used.shape, 1))], axis=-1))
    weighted = (design * weight[..., None]).swapaxes(1, 2)
    gain = np.linalg.solve(weighted @ design, weighted)[:, :3]
    squares = {}
    for name, part_m in parts.items():
        part_m = zero_unless(used, part_m[epochs])
        part_m -= (part_m * weight).sum(axis=1, keepdims=True) / weight.sum(axis=1, keepdims=True)
        range_m2 = np.mean((weight * part_m**2).sum(axis=1) / weight.sum(axis=1))
        squares[name] = np.append(range_m2, np.mean(dot(gain, part_m[:, None]) ** 2, axis=0))
    return squares


def table(budgets: list[dict[str, Floats]]) -> Table:
    """RMS values over the users."""
    rows = []
    for name in budgets[0]:
        range_m2, east_m2, north_m2, up_m2 = np.mean([each[name] for each in budgets], axis=0)
        rows.append([name, *(number(square**0.5) for square in (range_m2, east_m2 + north_m2, up_m2))])
    return Table("", ["Term", "Range, m", "Horizontal, m", "Vertical, m"], rows)
