"""Encoding and decoding a batch of messages of one type, from a service's table of layouts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wad_core.arrays import Ints
from wad_core.sbas.fields import Choice, Field, Layout, Repeat, item_bits, length_bits
from wad_core.sbas.frames import FRAME_BYTES, Frames

Fields: TypeAlias = dict[str, NDArray[Any]]  # by name; the first axis is the message


class _Placed(NamedTuple):
    """Every occurrence of a field in a frame."""

    field: Field
    starts: Ints  # first bits, with one axis for each enclosing Repeat
    when: tuple[str, int] | None  # the selector and value under which it is present

    def present(self, fields: Fields) -> NDArray[np.bool_]:
        assert self.when is not None
        chosen = fields[self.when[0]] == self.when[1]
        return np.asarray(chosen).reshape(chosen.shape + (1,) * (self.starts.ndim + 1 - chosen.ndim))

    @property
    def corner(self) -> tuple[slice, ...]:
        """Where it lies in the field's array, which another choice may make larger."""
        return (slice(None), *(slice(size) for size in self.starts.shape))


@dataclass(frozen=True)
class _Plan:
    """A layout flattened into columns, one for each occurrence of each field."""

    placed: list[_Placed]
    columns: list[slice]
    shapes: dict[str, tuple[int, ...]]
    starts: Ints
    bits: Ints
    keep: Ints  # masks off the sign extension of unsigned fields
    to_words: NDArray[np.uint64]  # (column, 8): puts a count in the 64 bits that start at a 32-bit word


class Codec:
    """Both directions for one table of layouts, whose data start at bit `data_start`, after the type."""

    def __init__(self, layouts: Mapping[int, Layout], data_start: int) -> None:
        self.layouts = layouts
        self._data_start = data_start
        self._plans: dict[int, _Plan] = {}

    def decode(self, message_type: int, frames: Frames) -> Fields:
        """The fields of frames of one type, in physical units. Those of another choice are zero."""
        plan, n = self._plan(message_type), len(frames)
        padded = np.zeros((n + 1, FRAME_BYTES), np.uint8)
        padded[:n] = frames
        # The 64 bits that start at each byte.
        windows = np.ndarray((n, FRAME_BYTES), ">i8", padded, strides=(FRAME_BYTES, 1))
        counts = windows[:, plan.starts // 8].astype(np.int64)
        counts <<= plan.starts % 8
        counts >>= 64 - plan.bits
        counts &= plan.keep
        fields: Fields = {}
        for placed, columns in zip(plan.placed, plan.columns, strict=True):
            name = placed.field.name
            values = placed.field.values(counts[:, columns].reshape(n, *placed.starts.shape))
            if placed.when is None:
                fields[name] = values
            else:
                whole = fields.setdefault(name, np.zeros((n, *plan.shapes[name]), values.dtype))
                np.copyto(whole[placed.corner], values, where=placed.present(fields))
        return fields

    def encode(self, message_type: int, fields: Mapping[str, ArrayLike]) -> Frames:
        """Frames, still without preamble and CRC. Values broadcast and round to nearest.

        An omitted field is sent as zero bits. Raises ValueError for a value that does not fit its field.
        """
        plan = self._plan(message_type)
        if unknown := fields.keys() - plan.shapes.keys():
            raise ValueError(f"type {message_type} has no field {', '.join(sorted(unknown))}")
        given = {
            one.field.name: np.asarray(fields.get(one.field.name, one.field.offset)) for one in plan.placed
        }
        lengths = {len(values) for name, values in given.items() if values.ndim > len(plan.shapes[name])}
        n = max(lengths - {1}, default=1)
        given = {name: np.broadcast_to(values, (n, *plan.shapes[name])) for name, values in given.items()}
        counts = np.empty((n, len(plan.starts)), np.int64)
        for placed, columns in zip(plan.placed, plan.columns, strict=True):
            values = given[placed.field.name][placed.corner]
            if placed.when is not None:
                values = np.where(placed.present(given), values, 0)
            counts[:, columns] = _counts(message_type, placed.field, values).reshape(n, placed.starts.size)
        counts &= (1 << plan.bits) - 1
        windows = counts.view(np.uint64) @ plan.to_words
        words = windows >> 32
        words[:, 1:] |= windows[:, :-1] & 0xFFFF_FFFF
        words[:, 0] |= message_type << 32 - self._data_start
        return words.astype(">u4").view(np.uint8)

    def field(self, message_type: int, name: str, choice: int = 0) -> Field:
        """The declaration of a field: its resolution and range."""
        for placed in self._plan(message_type).placed:
            if placed.field.name == name and (placed.when is None or placed.when[1] == choice):
                return placed.field
        raise ValueError(f"type {message_type} has no field {name}")

    def _plan(self, message_type: int) -> _Plan:
        if message_type not in self._plans:
            if message_type not in self.layouts:
                raise ValueError(f"type {message_type} has no known layout")
            self._plans[message_type] = _flatten(self.layouts[message_type], self._data_start)
        return self._plans[message_type]


def _counts(message_type: int, declared: Field, values: NDArray[Any]) -> NDArray[np.float64]:
    counts = declared.counts(values)
    lowest = counts.min(initial=0) * declared.lsb + declared.offset
    highest = counts.max(initial=0) * declared.lsb + declared.offset
    if not declared.lowest <= lowest <= highest <= declared.highest:
        raise ValueError(
            f"type {message_type}: {declared.name} = {values[~declared.fits(values)][0]} does not fit "
            f"{declared.lowest:g} to {declared.highest:g}"
        )
    return counts


def _place(layout: Layout, starts: Ints, when: tuple[str, int] | None) -> Iterator[_Placed]:
    for item in layout:
        if isinstance(item, Field):
            yield _Placed(item, starts, when)
        elif isinstance(item, Repeat):
            yield from _place(
                item.group, starts[..., None] + length_bits(item.group) * np.arange(item.times), when
            )
        elif isinstance(item, Choice):
            yield _Placed(item.selector, starts, when)
            for value, group in enumerate(item.groups):
                yield from _place(group, starts + item.selector.bits, (item.selector.name, value))
        starts = np.asarray(starts + item_bits(item))


def _flatten(layout: Layout, data_start: int) -> _Plan:
    placed = list(_place(layout, np.array(data_start), None))
    shapes: dict[str, tuple[int, ...]] = {}
    for one in placed:
        shapes[one.field.name] = max(one.starts.shape, shapes.get(one.field.name, ()))
    sizes = [one.starts.size for one in placed]
    starts = np.array([start for one in placed for start in one.starts.flat], np.int64)
    bits = np.repeat(np.array([one.field.bits for one in placed], np.int64), sizes)
    signed = np.repeat([one.field.signed for one in placed], sizes)
    to_words = np.zeros((len(starts), FRAME_BYTES // 4), np.uint64)
    to_words[np.arange(len(starts)), starts // 32] = np.uint64(1) << (64 - bits - starts % 32).astype(
        np.uint64
    )
    columns = [slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes).tolist(), strict=True)]
    return _Plan(placed, columns, shapes, starts, bits, np.where(signed, -1, (1 << bits) - 1), to_words)
