"""Random numbers that are functions of a name and a place, whatever the order of asking."""

import hashlib

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri, stdtrit

from wad_core.arrays import Floats


class Noise:
    """A named source of random numbers, addressed by integer counters."""

    def __init__(self, *name: object) -> None:
        self._name = name
        digest = hashlib.sha256("/".join(map(str, name)).encode()).digest()
        self._key = np.frombuffer(digest[:8], dtype="<u8")

    def __call__(self, *name: object) -> "Noise":
        """An independent source below this one."""
        return Noise(*self._name, *name)

    def uniform(self, *counters: ArrayLike) -> Floats:
        """Uniform in (0, 1), one for each combination of the counters, which broadcast together."""
        state = self._key
        for counter in counters:
            state = _mix(state + np.asarray(counter).astype(np.int64).view(np.uint64))
        return np.asarray(((state >> np.uint64(12)).astype(float) + 0.5) * 2.0**-52)

    def between(self, limits: tuple[float, float], *counters: ArrayLike) -> Floats:
        """Uniform between two limits."""
        return limits[0] + (limits[1] - limits[0]) * self.uniform(*counters)

    def normal(self, *counters: ArrayLike) -> Floats:
        """Standard normal."""
        values: Floats = ndtri(self.uniform(*counters))
        return values

    def wander(self, time_s: Floats, scale_s: float, channels: int = 1) -> Floats:
        """Smooth standard normal processes, (time, channel), whose correlation halves in about `scale_s`."""
        place = time_s / scale_s + self.uniform(0)
        knot = np.floor(place)
        after, before = place - knot, 1 - (place - knot)
        # Cubic B-spline weights, scaled so that the variance is one between the knots too.
        weights = np.stack(
            [before**3, 4 - after**2 * (3 + 3 * before), 4 - before**2 * (3 + 3 * after), after**3]
        )
        weights /= np.sqrt(np.sum(weights**2, axis=0))
        knots, index = np.unique(knot + np.arange(4)[:, None], return_inverse=True)
        values = self.normal(knots[:, None], np.arange(channels))[index.reshape(weights.shape)]
        process: Floats = np.sum(weights[..., None] * values, axis=0)
        return process

    def walk(self, time_s: Floats, channels: int = 1) -> Floats:
        """Like a random walk of unit variance per second, from 10 s to half a day; bounded beyond that."""
        scales_s = 8.0 * 4.0 ** np.arange(8)
        octaves = [0.7 * np.sqrt(scale) * self(scale).wander(time_s, scale, channels) for scale in scales_s]
        process: Floats = np.sum(octaves, axis=0)
        return process


def student_t(normal: Floats, degrees_of_freedom: float) -> Floats:
    """Standard normal values moved to the same quantiles of Student's t, scaled to unit variance."""
    tail = ndtr(-np.abs(normal))
    quantile = -np.sign(normal) * stdtrit(degrees_of_freedom, tail)
    variance = degrees_of_freedom / (degrees_of_freedom - 2)
    return np.asarray(quantile / np.sqrt(variance))


def _mix(state: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The SplitMix64 generator of Steele, Lea and Flood, at step `state`."""
    state = state * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
