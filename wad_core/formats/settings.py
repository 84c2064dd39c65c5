"""TOML files into nested frozen dataclasses, with type checks and the nearest name for a misspelling."""

import dataclasses
import difflib
import enum
import math
import re
import tomllib
import types
import typing
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, Literal, TypeVar

from wad_core.errors import InputError
from wad_core.formats.text import read_text_file

T = TypeVar("T")

_WORDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    Path: "a path in quotes",
    date: "a date like 2016-01-05",
    datetime: "a GPS time like 2016-01-05T02:00:00, without a zone",
}
_SYNTAX_HINTS = (
    (r"=\s*[-+]?\d+,\d+\s*(#|$)", "Write decimals with a point, not a comma."),
    (r"=\s*[-+]?(\.\d+|\d+\.)\s*(#|$)", "Write a digit on both sides of the point, like 0.5."),
    (r"[“”‘’]", 'Use straight quotes (").'),
    (r'"[^"]*\\', "Write a path with / or in single quotes."),
    (r"(?i)=\s*(true|false|yes|no)\s*(#|$)", "Write true or false, in lower case."),
    (r"=\s*[A-Za-z]", "Put text in quotes."),
)


class _Mismatch(InputError):
    """A value that is not of the wanted type."""


def read_settings(path: Path, defaults: T) -> T:
    """`defaults`, a nested dataclass, overlaid with the file's values."""
    return build(type(defaults), read_toml(path), str(path), defaults)


def read_toml(path: Path, format_version: int = 1) -> dict[str, Any]:
    """The file's tables. Its optional `format_version` is removed, and refused if newer than ours."""
    file = read_text_file(path)
    text = re.sub("[\u00a0\u3000]", " ", file.text)
    try:
        table = tomllib.loads(text)
        for value in _texts(table):
            file.warn_if_guessed(value)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}. {_syntax_hint(text, str(error))}") from None
    return _without_version(table, str(path), format_version)


def overlay(defaults: T, values: Mapping[str, Any], where: str) -> T:
    """As `read_settings`, from a dict of the file's form. Keys may be dotted, and numbers numpy's."""
    table = _without_version(_as_toml(values, where), where, format_version=1)
    return build(type(defaults), table, where, defaults)


def differences(record: Any, defaults: Any) -> dict[str, Any]:
    """The values of a nested dataclass that are not those of `defaults`, by dotted name."""
    changed: dict[str, Any] = {}
    for field in dataclasses.fields(record):
        value = getattr(record, field.name)
        default = getattr(defaults, field.name)
        if dataclasses.is_dataclass(value) and type(value) is type(default):
            changed |= {f"{field.name}.{name}": each for name, each in differences(value, default).items()}
        elif value != default:
            changed[field.name] = value
    return changed


def build(cls: type[T], mapping: Mapping[str, Any], where: str, defaults: T | None = None) -> T:
    """A dataclass from a table; what the table omits comes from `defaults`, or else the class's own."""
    record: T = _record(cls, mapping, where, "", defaults)
    return record


def nearest(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a wrong name, or else all of them."""
    spelled = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(name.lower(), spelled, n=1, cutoff=0.5)
    return f"Did you mean {spelled[close[0]]}?" if close else f"Choose from {', '.join(spelled.values())}."


def _as_toml(value: Any, where: str) -> Any:
    """The value as tomllib would give it."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.init}
    if isinstance(value, Mapping):
        table: dict[str, Any] = {}
        for dotted, item in value.items():
            _insert(table, str(dotted).split("."), _as_toml(item, where), where)
        return table
    if isinstance(value, list | tuple):
        return [_as_toml(item, where) for item in value]
    if isinstance(value, enum.Enum):
        return value.value
    return value.tolist() if hasattr(value, "tolist") else value


def _insert(table: dict[str, Any], names: Sequence[str], value: Any, where: str) -> None:
    name, *inner = names
    if inner:
        nested: dict[str, Any] = {}
        _insert(nested, inner, value, where)
        value = nested
    if name not in table:
        table[name] = value
    elif isinstance(table[name], dict) and isinstance(value, dict):
        for key, item in value.items():
            _insert(table[name], [key], item, where)
    else:
        raise InputError(f"{where}: {name} is given twice. Remove one.")


def _without_version(table: dict[str, Any], where: str, format_version: int) -> dict[str, Any]:
    version = table.pop("format_version", format_version)
    if type(version) is not int:
        raise InputError(f"{where}: has format_version {version!r}. Write a whole number, without quotes.")
    if not 1 <= version <= format_version:
        raise InputError(
            f"{where}: has format_version {version!r}, but this wad reads up to {format_version}. "
            "Correct it, or install a newer wad."
        )
    return table


def _texts(value: Any) -> Iterator[str]:
    """Every name and text in a TOML value."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.items() if isinstance(value, dict) else value:
            yield from _texts(item)


def _syntax_hint(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1 if place else -1][:200]
    hints = (hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line))
    return next(hints, "Write each setting once, as name = value under its [table]; notes start with #.")


def _key(name: str) -> str:
    return re.sub("[- ]", "_", name.strip().lower())


def _record(cls: Any, mapping: Mapping[str, Any], where: str, prefix: str, defaults: Any) -> Any:
    hints = typing.get_type_hints(cls)
    fields = {_key(field.name): field for field in dataclasses.fields(cls) if field.init}
    values: dict[str, Any] = {}
    for name, value in mapping.items():
        field = fields.get(_key(name))
        if field is None:
            raise InputError(f"{where}: {prefix}{name} is not a known setting. {_suggestion(cls, name)}")
        if field.name in values:
            raise InputError(f"{where}: {prefix}{field.name} is given twice. Remove one.")
        default = _default(field) if defaults is None else getattr(defaults, field.name)
        values[field.name] = _convert(hints[field.name], value, where, prefix + field.name, default)
    for field in fields.values():
        if defaults is None and field.name not in values and _default(field) is dataclasses.MISSING:
            raise InputError(f"{where}: {prefix}{field.name} is missing. Add it.")
    try:
        return cls(**values) if defaults is None else dataclasses.replace(defaults, **values)
    except ValueError as error:
        table = f"[{prefix[:-1]}] " if prefix else ""
        raise InputError(f"{where}: {table}{str(error).rstrip('.')}.") from None


def _default(field: "dataclasses.Field[Any]") -> Any:
    return field.default if field.default_factory is dataclasses.MISSING else field.default_factory()


def _suggestion(cls: Any, name: str) -> str:
    hints = typing.get_type_hints(cls)
    for table, hint in hints.items():
        if dataclasses.is_dataclass(hint) and _key(name) in typing.get_type_hints(hint):
            return f"It belongs under [{table}]."
    return nearest(name, (field.name for field in dataclasses.fields(cls) if field.init))


def _convert(hint: Any, value: Any, where: str, name: str, default: Any = None) -> Any:
    origin = typing.get_origin(hint)
    arguments = typing.get_args(hint)
    if hint is Any:
        return value
    if origin in (types.UnionType, typing.Union):
        return _either(arguments, value, where, name, default)
    if origin is Literal or (isinstance(hint, type) and issubclass(hint, enum.Enum)):
        choices = {str(each): each for each in arguments} or {str(each.value): each for each in hint}
        for spelling, choice in choices.items():
            if _key(spelling) == _key(str(value)):
                return choice
        raise _Mismatch(f"{where}: {name} cannot be {value!r}. {nearest(str(value), choices)}")
    if origin in (tuple, list, Sequence):
        items = _items(origin, arguments, value, where, name)
        return items if origin is list else tuple(items)
    if origin in (dict, Mapping) or dataclasses.is_dataclass(hint):
        if not isinstance(value, Mapping):
            raise _Mismatch(f"{where}: {name} must be a table. Write [{name}] above its settings.")
        if origin is None:
            base = default if dataclasses.is_dataclass(default) else None
            return _record(hint, value, where, f"{name}.", base)
        return {key: _convert(arguments[1], item, where, f"{name}.{key}") for key, item in value.items()}
    scalar = _scalar(hint, value)
    if scalar is None:
        raise _Mismatch(f"{where}: {name} must be {_WORDS[hint]}, not {value!r}.")
    return scalar


def _either(hints: tuple[Any, ...], value: Any, where: str, name: str, default: Any) -> Any:
    if value is None and types.NoneType in hints:
        return None
    mismatches = []
    for hint in hints:
        if hint is not types.NoneType:
            try:
                return _convert(hint, value, where, name, default)
            except _Mismatch as mismatch:
                mismatches.append(mismatch)
    raise mismatches[0]


def _items(origin: Any, hints: tuple[Any, ...], value: Any, where: str, name: str) -> list[Any]:
    if not isinstance(value, list | tuple):
        remedy = f"Write [[{name}]] above each." if isinstance(value, Mapping) else "Put it in [brackets]."
        raise _Mismatch(f"{where}: {name} must be a list. {remedy}")
    if origin is not tuple or hints[-1] is Ellipsis:
        hints = hints[:1] * len(value)
    if len(hints) != len(value):
        raise _Mismatch(f"{where}: {name} must hold {len(hints)} values, not {len(value)}.")
    return [_convert(hints[i], item, where, f"{name}[{i + 1}]") for i, item in enumerate(value)]


def _scalar(hint: Any, value: Any) -> Any:
    """The value as the wanted type, or None if it is not one."""
    try:
        if hint is float and type(value) in (int, float):
            return None if math.isnan(value) else float(value)
        if hint is int and type(value) in (int, float):
            return int(value) if value == int(value) and abs(value) < 1 << 63 else None
        if hint is date and isinstance(value, str):
            return date.fromisoformat(value)
        if hint is datetime and isinstance(value, str | date):
            moment = datetime.fromisoformat(str(value))
            return None if moment.utcoffset() else moment.replace(tzinfo=None)
    except (ValueError, OverflowError):
        return None
    if hint is str and isinstance(value, date | time):
        return value.isoformat()
    if hint is Path and isinstance(value, str | Path):
        return Path(value)
    if hint is str and isinstance(value, str):
        return value
    return value if type(value) is hint else None
