"""The state file: JSON inside gzip, whose checksum finds damage. Nothing in it is taken on trust."""

import gzip
import io
import json
import os
import zlib
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, get_args

import numpy as np

from wad.master.state.contents import VERSION, Form, SavedState
from wad_core.errors import InputError
from wad_core.files import replacing

_FORMAT = "wad master state"
_MOST_BYTES = 1 << 28  # unpacked; a network of 300 stations needs an eighth of it
_DTYPE_KINDS = {float: "fi", int: "i", bool: "b", str: "U"}
_ROUNDING = 1e-6  # of a matrix's largest element
COLD_START = "Start without the state."


def write_state(path: Path, state: SavedState) -> None:
    """Replace the file whole, or not at all."""
    document = {"format": _FORMAT, "version": VERSION, **_plain(state)}
    packed = gzip.compress(json.dumps(document).encode(), compresslevel=6, mtime=0)
    try:
        with replacing(path) as scratch, scratch.open("wb") as file:
            file.write(packed)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from error


def read_state(path: Path) -> SavedState:
    """The state, if every quantity has its form."""
    document = _document(path)
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise InputError(f"{path}: is not a saved state. Give a file that --save-state wrote.")
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(
            f"{path}: is a state of version {version}, but this wad reads up to version {VERSION}. "
            "Upgrade wad, or start without the state."
        )
    try:
        if type(version) is not int or version < 1:
            raise ValueError("version is no whole number from 1 on")
        lengths: dict[str, int] = {}
        state: SavedState = _record(SavedState, document, "", lengths)
        _check_lengths(lengths)
        _check_references(state)
    except ValueError as error:
        raise InputError(f"{path}: the state is damaged: {error}. {COLD_START}") from None
    return state


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {each.name: _plain(getattr(value, each.name)) for each in fields(value)}
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _document(path: Path) -> Any:
    try:
        packed = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Give a file that --save-state wrote."
        ) from None
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as file:
            text = file.read(_MOST_BYTES)
            if file.read(1):
                raise ValueError("it is too large")
        return json.loads(text)
    except (OSError, EOFError, zlib.error, ValueError, RecursionError) as error:
        raise InputError(f"{path}: is damaged, or is not a saved state ({error}). {COLD_START}") from None


def _record(kind: Any, table: Any, place: str, lengths: dict[str, int]) -> Any:
    """One of the classes of the contents, from its JSON object."""
    if not isinstance(table, dict):
        raise ValueError(f"{place.rstrip('.')} is not a table")
    values = {}
    for each in fields(kind):
        name = place + each.name
        if each.name not in table:
            raise ValueError(f"{name} is missing")
        value = table[each.name]
        choices = get_args(each.type)
        if "form" in each.metadata:
            value = _quantity(value, each.metadata["form"], name, lengths)
        elif is_dataclass(each.type):
            value = _record(each.type, value, f"{name}.", lengths)
        elif type(None) in choices:
            value = None if value is None else _record(choices[0], value, f"{name}.", lengths)
        elif not isinstance(value, dict):
            raise ValueError(f"{name} is not a table")
        values[each.name] = value
    return kind(**values)


def _quantity(value: Any, form: Form, name: str, lengths: dict[str, int]) -> Any:
    """An array, or a plain number if the form has no axes. The first use of an axis gives its length."""
    try:
        array = np.array(value)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in _DTYPE_KINDS[form.kind] or array.ndim != len(form.axes):
        raise ValueError(f"{name} is not {form.kind.__name__} with {len(form.axes)} axes")
    for axis, length in zip(form.axes, array.shape, strict=True):
        expected = lengths.setdefault(axis, length) if isinstance(axis, str) else axis
        if length != expected:
            raise ValueError(f"{name} has an axis of {length}, not {expected}")
    array = array.astype(np.int64 if form.kind is int else form.kind)
    if form.kind in (float, int) and not ((array >= form.least) & (array <= form.most)).all():
        raise ValueError(f"{name} is not within {form.least:g} to {form.most:g}")
    if form.definite:
        slack = _ROUNDING * np.abs(array).max() + 1e-12
        if np.abs(array - array.swapaxes(-1, -2)).max() > slack or np.linalg.eigvalsh(array).min() < -slack:
            raise ValueError(f"{name} is not symmetric and positive")
    return array if form.axes else array.item()


def _check_lengths(lengths: dict[str, int]) -> None:
    satellites = lengths["satellite"]
    stations = lengths["station"]
    expected = {"bias": satellites + stations + 2, "orbit": 4 * satellites + stations, "offset": 4 * stations}
    for axis, length in expected.items():
        if lengths[axis] != length:
            raise ValueError(f"the axis {axis} is {lengths[axis]} long, not {length}")


def _check_references(state: SavedState) -> None:
    """Rows, serials and times must fit together."""
    ephemerides = state.estimator.ephemerides
    verdicts = ephemerides.verdicts
    orbits = state.estimator.orbits
    prn = ephemerides.elements.prn
    for rows in (verdicts.last_row, verdicts.good_row, ephemerides.selected_row):
        sat = np.flatnonzero(rows >= 0)
        if (rows >= len(prn)).any() or (prn[rows[sat]] != sat + 1).any():
            raise ValueError("a row in estimator.ephemerides is not one of its satellite's")
    if max(verdicts.serial.max(), verdicts.chain.max(), orbits.evidence.chain.max()) >= verdicts.next_serial:
        raise ValueError("a serial or a chain is not below estimator.ephemerides.verdicts.next_serial")
    if (
        max(state.estimator.biases.updated_s, orbits.filter.updated_s, orbits.evidence.updated_s)
        > state.epoch_s
    ):
        raise ValueError("an updated_s in estimator is after epoch_s")
