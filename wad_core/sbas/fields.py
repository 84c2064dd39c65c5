"""The terms in which both services declare their messages."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wad_core.arrays import Bools, Floats


class Field(NamedTuple):
    """A number sent as a count of `lsb`, most significant bit first, in two's complement if signed."""

    name: str
    bits: int
    lsb: float = 1
    signed: bool = False
    offset: float = 0  # what a count of zero stands for

    @property
    def lowest(self) -> float:
        """The smallest value that fits."""
        return self.offset - (1 << self.bits - 1) * self.lsb if self.signed else self.offset

    @property
    def highest(self) -> float:
        """The largest value that fits."""
        return self.offset + ((1 << self.bits - self.signed) - 1) * self.lsb

    def counts(self, values: ArrayLike) -> Floats:
        """The nearest counts, whether or not they fit."""
        above_offset = np.subtract(values, self.offset) if self.offset else np.asarray(values)
        return np.asarray(np.rint(above_offset / self.lsb))

    def values(self, counts: NDArray[Any]) -> NDArray[Any]:
        """What the counts stand for."""
        scaled = counts * self.lsb
        return np.asarray(scaled + self.offset if self.offset else scaled)

    def quantise(self, values: ArrayLike) -> Floats:
        """The values as a receiver would read them, provided that they fit."""
        return self.values(self.counts(values))

    def fits(self, values: ArrayLike) -> Bools:
        """Whether each value can be sent; NaN cannot."""
        rounded = self.quantise(values)
        return np.asarray((rounded >= self.lowest) & (rounded <= self.highest))


class Spare(NamedTuple):
    """Bits sent as zero and ignored."""

    bits: int


class Repeat(NamedTuple):
    """A group sent several times; each of its fields gains an axis."""

    times: int
    group: "Layout"


class Choice(NamedTuple):
    """A field whose value picks one of several groups of equal length."""

    selector: Field
    groups: "tuple[Layout, ...]"


Layout: TypeAlias = tuple[Field | Spare | Repeat | Choice, ...]


def signed(name: str, bits: int, lsb: float = 1) -> Field:
    """A field in two's complement."""
    return Field(name, bits, lsb, signed=True)


def each(times: int, *group: Field | Spare | Repeat | Choice) -> Repeat:
    """The group, so many times."""
    return Repeat(times, group)


def length_bits(layout: Layout) -> int:
    """How many bits a layout fills."""
    return sum(map(item_bits, layout))


def item_bits(item: Field | Spare | Repeat | Choice) -> int:
    """How many bits one item of a layout fills."""
    if isinstance(item, Repeat):
        return item.times * length_bits(item.group)
    if isinstance(item, Choice):
        return item.selector.bits + length_bits(item.groups[0])
    return item.bits


# The factor of a clock-ephemeris covariance, in L1's type 28 and L5's types 32 and 40.
COVARIANCE_FACTOR: Layout = (
    Field("scale_exponent", 3),
    each(4, Field("diagonal", 9)),
    each(6, signed("upper", 10)),
)
