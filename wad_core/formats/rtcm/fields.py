"""Fields of bits, read from a payload and written to one, most significant bit first."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias


class Malformed(ValueError):
    """A payload whose CRC is right, but which is not what its type says."""


class DataField(NamedTuple):
    """One value of a message. Its name carries the unit of `lsb`."""

    name: str
    bits: int
    lsb: float = 1
    signed: bool = False
    invalid: int | None = None  # the count that stands for NaN

    @property
    def counts(self) -> range:
        """Those that the bits can hold."""
        lowest = -(1 << self.bits - 1) if self.signed else 0
        return range(lowest, lowest + (1 << self.bits))

    def count(self, value: float) -> int:
        """The nearest count. What does not fit is sent as invalid, if the field has such a value."""
        if math.isfinite(value):
            count = round(value if self.lsb == 1 else value / self.lsb)
            if count in self.counts:
                return count
        if self.invalid is None:
            raise ValueError(f"{self.name} = {value} does not fit RTCM's {self.bits} bits")
        return self.invalid


Layout: TypeAlias = tuple[DataField, ...]


class BitReader:
    """Takes fields from the front of a payload."""

    def __init__(self, payload: bytes) -> None:
        self._word = int.from_bytes(payload)
        self._left = 8 * len(payload)

    def take(self, bits: int) -> int:
        """The next bits as an unsigned number."""
        self._left -= bits
        if self._left < 0:
            raise Malformed("the message is too short")
        return self._word >> self._left & (1 << bits) - 1

    def record(self, layout: Layout) -> dict[str, float]:
        """One value of each field."""
        return {field.name: self._column(field, 1)[0] for field in layout}

    def columns(self, layout: Layout, rows: int) -> dict[str, list[float]]:
        """So many values of the first field, then of the second, and so on."""
        return {field.name: self._column(field, rows) for field in layout}

    def _column(self, field: DataField, rows: int) -> list[float]:
        _, bits, lsb, signed, invalid = field
        word = self.take(bits * rows)
        mask = (1 << bits) - 1
        sign = signed << bits - 1
        counts = [((word >> shift & mask) ^ sign) - sign for shift in range(bits * (rows - 1), -1, -bits)]
        return [math.nan if count == invalid else count * lsb for count in counts]


class BitWriter:
    """Adds fields to the end of a payload."""

    def __init__(self) -> None:
        self._word = 0
        self._bits = 0

    def put(self, count: int, bits: int) -> None:
        """A number, in two's complement if it is negative."""
        self._word = self._word << bits | count & (1 << bits) - 1
        self._bits += bits

    def record(self, layout: Layout, values: Mapping[str, float]) -> None:
        """One value of each field. A field that is not given is invalid if it can be, and otherwise 0."""
        self.columns(layout, [values])

    def columns(self, layout: Layout, rows: Sequence[Mapping[str, float]]) -> None:
        """The first field of all rows, then the second, and so on."""
        for field in layout:
            absent = 0 if field.invalid is None else math.nan
            for row in rows:
                self.put(field.count(row.get(field.name, absent)), field.bits)

    def payload(self) -> bytes:
        """The bits, filled with zeros to whole bytes."""
        filling = -self._bits % 8
        return (self._word << filling).to_bytes((self._bits + filling) // 8)
