"""The seven threat cases of "Safety Analysis of Ranging Biases on the WAAS GEOs", Table 1.

Any n satellites with the same alpha and gamma have the optimal bound of one with gamma √n, so all healthy
GPS satellites are one element of the vectors here.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

from wad.studies.risk.bound import optimal_bound, worst_margin
from wad.studies.risk.inputs import Allocation, FaultThreat, RiskInputs
from wad.studies.risk.monitors import missed_detection, telling_sizes_m
from wad.studies.risk.ranges import Ranges, all_ranges
from wad_core.arrays import Floats
from wad_core.sbas.indicators import UDREI_MAX_PRECISION, UDREI_NOT_MONITORED
from wad_user.receiver.protection import K_HORIZONTAL_NON_PRECISION, K_HORIZONTAL_PRECISION, K_VERTICAL
from wad_user.settings import ReceiverSettings

_MONITOR_SIZES, _OTHER_SIZES = 240, 100
_LARGEST_SIGMAS = 12.0  # a fault of so many broadcast sigmas is sure to exceed every protection level


class Level(NamedTuple):
    """A protection level: its multiplier, and the highest UDREI that its users accept."""

    name: str
    k: float
    last_udrei: int


LEVELS = (  # in the order of Allocation
    Level("vertical", K_VERTICAL, UDREI_MAX_PRECISION),
    Level("horizontal", K_HORIZONTAL_PRECISION, UDREI_MAX_PRECISION),
    Level("non_precision", K_HORIZONTAL_NON_PRECISION, UDREI_NOT_MONITORED - 1),
)


@dataclass(frozen=True)
class Healthy:
    """What stands for a kind of satellite without a fault. An envelope lies at no one condition."""

    satellite: str
    count: int
    alpha: float
    gamma: float
    udrei: int | None = None
    givei: int | None = None
    elevation_deg: float | None = None
    sigma_broadcast_m: float | None = None
    sigma_actual_m: float | None = None
    bias_m: float | None = None


@dataclass(frozen=True)
class Sweep:
    """One satellite's fault at one UDREI and GIVEI, against its size: the paper's Figure 2."""

    satellite: str
    udrei: int
    givei: int
    bias_m: Floats  # (size,)
    prior: Floats  # (level,)
    missed: Floats  # (size,)
    exceeded: Floats  # (level, size); 0 for a level whose users refuse this UDREI

    @property
    def risk(self) -> Floats:
        """The product in (14), (15) and (16), (level, size)."""
        return self.prior[:, None] * self.missed * self.exceeded


@dataclass(frozen=True)
class Case:
    """A row of Table 5. Arrays are (level,)."""

    key: str
    description: str
    faulted: str
    allocation: Floats
    risk: Floats
    worst: tuple[Sweep, ...] = ()  # for each level, the sweep in which its risk lies

    @property
    def passed(self) -> bool:
        return bool(np.all(self.risk <= self.allocation))


@dataclass(frozen=True)
class Analysis:
    """The cases; those of GEO faults only if a GEO is ranged on."""

    inputs: RiskInputs
    receiver: ReceiverSettings
    healthy: dict[str, list[list[Healthy]]]  # by the ionosphere's state, then level, then kind of satellite
    fault_free: dict[str, Floats]  # by the ionosphere's state: (level,)
    cases: tuple[Case, ...]


def analyse(inputs: RiskInputs, receiver: ReceiverSettings) -> Analysis:
    """The largest risk of each case, for each protection level."""
    ranges = {
        state: all_ranges(inputs, getattr(inputs.give, state), receiver) for state in ("nominal", "storm")
    }
    healthy = {
        state: [_healthy(kinds, level, inputs.envelope) for level in LEVELS]
        for state, kinds in ranges.items()
    }
    fault_free = {
        state: np.array(
            [optimal_bound(*_vectors(sky), level.k) for sky, level in zip(skies, LEVELS, strict=True)]
        )
        for state, skies in healthy.items()
    }
    worst_state = np.maximum(*fault_free.values())
    cases = [Case("fault_free", "Fault-free", "None", _shares(inputs.fault_free.allocation), worst_state)]
    for monitor in ("ccc", "sqm", "udre"):
        for faulted, kinds in (("gps", range(1)), ("geo", range(1, 1 + len(inputs.geos)))):
            key = f"{monitor}_{faulted}"
            fault: FaultThreat = getattr(inputs, key)
            # A GEO's nominal bias is the very incoherence that this monitor sees, so the fault replaces it.
            sweeps = [
                sweep
                for kind in kinds
                for sweep in _sweeps(
                    fault, ranges["nominal"][kind], kind, healthy["nominal"], key == "ccc_geo"
                )
            ]
            if sweeps:
                peaks = np.array([sweep.risk.max(axis=1) for sweep in sweeps])
                worst = tuple(sweeps[place] for place in peaks.argmax(axis=0))
                names = key, f"{monitor.upper()} fault", faulted.upper()
                cases.append(Case(*names, _shares(fault.allocation), peaks.max(axis=0), worst))
    return Analysis(inputs, receiver, healthy, fault_free, tuple(cases))


def _shares(allocation: Allocation) -> Floats:
    return np.array(astuple(allocation))


def _vectors(sky: Sequence[Healthy], less: int | None = None) -> tuple[Floats, Floats]:
    """Alpha and gamma of the healthy satellites, with one of the kind `less` taken out."""
    count = np.array([kind.count - (place == less) for place, kind in enumerate(sky)])
    alpha, gamma = np.array([(kind.alpha, kind.gamma) for kind in sky]).reshape(-1, 2).T
    return alpha[count > 0], (gamma * np.sqrt(count))[count > 0]


def _joined(others: Floats, own: Floats) -> Floats:
    """Vectors (..., satellite) of the others and each of the own values (...)."""
    return np.concatenate([np.broadcast_to(others, (*own.shape, len(others))), own[..., None]], axis=-1)


def _healthy(kinds: Sequence[Ranges], level: Level, envelope: bool) -> list[Healthy]:
    """The worst condition of GPS; then of each GEO, judged beside that GPS and as if all GEOs were alike."""
    sky: list[Healthy] = []
    for kind in kinds:
        used = kind.udrei <= level.last_udrei
        broadcast_m, actual_m, bias_m = kind.broadcast_m[used], kind.actual_m[used], kind.bias_m[used]
        alpha, relative = (broadcast_m / actual_m).ravel(), (bias_m / broadcast_m).ravel()
        if envelope:
            sky.append(Healthy(kind.name, kind.count, alpha.min(), alpha.min() * relative.max()))
            continue
        # Only a condition with more relative bias than all those of smaller alpha can be the worst.
        order = np.argsort(alpha)
        front = order[relative[order] == np.maximum.accumulate(relative[order])]
        gamma, alike = alpha[front] * relative[front], len(kinds) - 1 if sky else kind.count
        gps_alpha, gps_gamma = _vectors(sky[:1])
        margin = worst_margin(
            _joined(gps_alpha, alpha[front]), _joined(gps_gamma, gamma * alike**0.5), level.k
        )
        row, column, place = np.unravel_index(front[margin.argmin()], bias_m.shape)
        sigma_b, sigma_a, mu = (float(part[row, column, place]) for part in (broadcast_m, actual_m, bias_m))
        where = int(kind.udrei[used][row]), int(kind.givei[column]), math.degrees(kind.elevation_rad[place])
        sky.append(
            Healthy(kind.name, kind.count, sigma_b / sigma_a, mu / sigma_a, *where, sigma_b, sigma_a, mu)
        )
    return sky


def _sweeps(
    fault: FaultThreat, kind: Ranges, place: int, skies: Sequence[Sequence[Healthy]], replaces_bias: bool
) -> Iterator[Sweep]:
    """Equations (11) and (12), with each ratio at its worst over the satellite's places."""
    prior = np.array([fault.prior_per_approach, fault.prior_per_approach, fault.prior_per_hour])
    for row, udrei in enumerate(kind.udrei.tolist()):
        broadcast_m = kind.broadcast_m[row]
        least_m = broadcast_m.min(axis=1, keepdims=True)  # (GIVEI, 1), like `relative`
        alphas = broadcast_m / kind.actual_m[row]
        relative = ((kind.bias_m[row] - replaces_bias * kind.nominal_bias_m) / broadcast_m).max(
            1, keepdims=True
        )
        sizes_m = np.union1d(
            telling_sizes_m(fault, udrei, _MONITOR_SIZES),
            _LARGEST_SIGMAS * np.append(np.linspace(0, least_m.min(), _OTHER_SIZES), least_m),
        )
        faulted = relative + sizes_m / least_m
        exceeded = np.zeros((len(LEVELS), *faulted.shape))
        for chance, level, sky in zip(exceeded, LEVELS, skies, strict=True):
            if udrei <= level.last_udrei:
                chance[:] = _exceeded(_vectors(sky, less=place), alphas, faulted, level.k)
        missed = missed_detection(fault, udrei, sizes_m)
        for column, givei in enumerate(kind.givei.tolist()):
            yield Sweep(kind.name, udrei, givei, sizes_m, prior, missed, exceeded[:, column])


def _exceeded(others: tuple[Floats, Floats], alphas: Floats, relative: Floats, k: float) -> Floats:
    """(A.21) with one more satellite: its alphas (GIVEI, place), and its bias over σ_B (GIVEI, size)."""

    def bound(alpha: Floats, bias: Floats) -> Floats:
        return optimal_bound(_joined(others[0], alpha), _joined(others[1], alpha * bias), k)

    chance = bound(alphas.min(axis=1, keepdims=True), relative)
    # Where the biases alone pass the level, it is the least noise that makes an excess most certain.
    past = np.nonzero(chance >= 0.5)
    chance[past] = np.maximum(chance[past], bound(alphas.max(axis=1)[past[0]], relative[past]))
    return chance
