"""Array type aliases, and slicing and joining of records whose fields share a first axis."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

Record = TypeVar("Record", bound="DataclassInstance")


def _array_names(record: "DataclassInstance") -> list[str]:
    return [field.name for field in fields(record) if isinstance(getattr(record, field.name), np.ndarray)]


def take(record: Record, rows: Any) -> Record:
    """The record with every array field indexed by `rows` along its first axis."""
    return replace(record, **{name: getattr(record, name)[rows] for name in _array_names(record)})


def concatenate(records: Sequence[Record]) -> Record:
    """The records' array fields joined along the first axis; other fields come from the first record."""
    joined = {
        name: np.concatenate([getattr(record, name) for record in records])
        for name in _array_names(records[0])
    }
    return replace(records[0], **joined)


def dot(a: Floats, b: Floats) -> Floats:
    """Scalar product along the last axis, broadcasting the others."""
    product: Floats = np.einsum("...i,...i->...", a, b)
    return product


def norm(vectors: Floats) -> Floats:
    """Length along the last axis."""
    return np.sqrt(dot(vectors, vectors))


def median(values: Floats, axis: int) -> Floats:
    """Median of the values that are not NaN, keeping the axis; NaN, and no warning, where there is none."""
    ordered = np.sort(values, axis=axis)
    count = np.count_nonzero(~np.isnan(values), axis=axis, keepdims=True)
    lower = np.take_along_axis(ordered, np.maximum(count - 1, 0) // 2, axis)
    return (lower + np.take_along_axis(ordered, count // 2, axis)) / 2


def zero_unless(mask: Bools, values: Floats) -> Floats:
    """The values where the mask holds and 0 elsewhere, so that absent ones drop out of sums."""
    return np.where(mask, values, 0.0)


def scattered(mask: Bools, values: NDArray[Any], fill: float = np.nan) -> NDArray[Any]:
    """The reverse of indexing by a mask: the rows of `values` where it holds, and `fill` elsewhere."""
    whole = np.full((*mask.shape, *values.shape[1:]), fill, values.dtype)
    whole[mask] = values
    return whole
