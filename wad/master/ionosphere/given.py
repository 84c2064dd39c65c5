"""An algorithm that is given as a Python class, object or function, where the settings hold only a name."""

import hashlib
import inspect
import io
import pickle
import sys
from copy import deepcopy
from functools import partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, Self

from wad_core.errors import InputError

OBJECT_MARK = "(...)"  # ends a name that cannot be imported, lest a stored run be repeated with other values


class GivenAlgorithm(str):
    """The algorithm's name, as records and threat tables show it, which carries the algorithm along."""

    _original: Any

    def fresh(self) -> Any:
        """A copy of the algorithm as it was when it was given."""
        return deepcopy(self._original)

    def checksum(self) -> str:
        """SHA-256 of the algorithm's code and attributes."""
        description = io.BytesIO()
        _Describer(description, protocol=5).dump(self._original)
        return hashlib.sha256(description.getvalue()).hexdigest()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


def algorithm_name(algorithm: object) -> str:
    """What `IonosphereSettings.algorithm` is to hold: `module:name` wherever that finds the algorithm."""
    if isinstance(algorithm, str):
        return algorithm
    if not (callable(algorithm) or hasattr(algorithm, "estimate")):
        raise InputError(
            f"iono: a {type(algorithm).__name__} is not an algorithm. Give a name such as 'kriging', "
            "or a class or object with a method estimate(time_s, points, grid)."
        )
    defined = _definition(algorithm)
    name = f"{defined.__module__}:{defined.__name__}"
    if defined is algorithm and is_importable(defined):
        return name
    given = GivenAlgorithm(name if defined is algorithm and _has_its_name(defined) else name + OBJECT_MARK)
    try:
        given._original = deepcopy(algorithm)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"iono: {given} cannot be copied ({error}), and each run needs its own. Give its class instead."
        ) from None
    return given


def is_importable(definition: Any) -> bool:
    """Whether `module:name` finds a class or function for good; a notebook may define its names anew."""
    return definition.__module__ != "__main__" and _has_its_name(definition)


def _definition(algorithm: object) -> Any:
    """The class or function that gives the algorithm its name."""
    if isinstance(algorithm, partial):
        return _definition(algorithm.func)
    if inspect.ismethod(algorithm):
        return _definition(algorithm.__self__)
    return algorithm if _is_definition(algorithm) else type(algorithm)


def _has_its_name(definition: Any) -> bool:
    return getattr(sys.modules.get(definition.__module__), definition.__name__, None) is definition


def _is_definition(value: object) -> bool:
    return inspect.isclass(value) or inspect.isfunction(value)


class _Describer(pickle.Pickler):
    """Writes code by its content, where pickle would write its name or fail. The result is never read."""

    def __init__(self, file: io.BytesIO, protocol: int) -> None:
        super().__init__(file, protocol)
        self._seen: set[int] = set()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            return str, (value.__name__,)
        if isinstance(value, CodeType):
            return tuple, ([value.co_code, value.co_consts, value.co_names],)
        if _is_definition(value) and value.__module__ != "builtins":
            return tuple, ([value.__qualname__, *self._content(value)],)
        try:
            value.__reduce_ex__(5)
        except TypeError:  # such as a lock, which a class may hold
            return NotImplemented if isinstance(value, type) else (str, (type(value).__name__,))
        return NotImplemented

    def _content(self, definition: Any) -> list[Any]:
        if id(definition) in self._seen:
            return []
        self._seen.add(id(definition))
        module = sys.modules.get(definition.__module__)
        path = Path(getattr(module, "__file__", None) or "")
        if is_importable(definition) and path.is_file():
            return [path.read_bytes().replace(b"\r\n", b"\n")]
        if inspect.isfunction(definition):
            enclosed = inspect.getclosurevars(definition).nonlocals
            return [definition.__code__, definition.__defaults__, definition.__kwdefaults__, enclosed]
        members = [
            (name, getattr(member, "__func__", getattr(member, "fget", member)))
            for name, member in vars(definition).items()
            if inspect.isfunction(member) or not name.startswith("__")
        ]
        return [definition.__bases__, members]
