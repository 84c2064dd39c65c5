"""A researcher's own algorithm, named as `module:name` or given itself: loading it, checking its answers."""

import hashlib
import importlib
import importlib.util
import inspect
import sys
import traceback
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from wad.master.ionosphere.given import OBJECT_MARK, GivenAlgorithm, is_importable
from wad.master.ionosphere.interface import FitStatus, GridEstimate, GridPoints, PiercePoints
from wad.master.ionosphere.settings import IonosphereSettings
from wad_core.arrays import Floats
from wad_core.errors import InputError
from wad_core.formats.settings import nearest
from wad_core.gnss.time import iso

_CONTRACT = "estimate(time_s, points, grid)"
_FAILURES = (Exception, SystemExit)  # sys.exit() would end the run without results, as if it had succeeded


class Plugin:
    """Runs the algorithm that `settings.algorithm` names, and lets only a well-formed grid through.

    isolated: run a copy of its module, so that not even a global or a ready-made object is shared.
        A notebook has no module to copy, so its globals stay shared.
    """

    def __init__(self, settings: IonosphereSettings, isolated: bool = False) -> None:
        self._name = settings.algorithm
        self._grids: tuple[GridPoints, GridPoints] | None = None  # the master's, and the algorithm's copy
        found = _found(self._name, isolated)
        try:
            self._estimate = _estimator(found, settings)
        except _FAILURES as error:
            raise _failure(self._name, "could not be started", error) from error
        if not _accepts(self._estimate, 3):
            raise InputError(
                f"ionospheric algorithm {self._name}: is not an algorithm. "
                f"Name a class or object with a method {_CONTRACT}, or a function of those arguments."
            )

    def estimate(self, time_s: float, points: PiercePoints, grid: GridPoints) -> GridEstimate:
        if self._grids is None or self._grids[0] is not grid:
            self._grids = grid, _read_only(grid)
        try:
            answer = self._estimate(time_s, deepcopy(points), self._grids[1])
        except _FAILURES as error:
            raise _failure(self._name, f"failed at {iso(time_s)}", error) from error
        try:
            return _checked(answer, len(grid.lat_rad))
        except ValueError as error:
            raise InputError(f"ionospheric algorithm {self._name}, at {iso(time_s)}: {error}.") from None


def source_checksum(name: str) -> str:
    """SHA-256 of the module that holds the algorithm `module:name`, whatever its line ends; or empty.

    Of an algorithm that was given itself: of its code and attributes.
    """
    if isinstance(name, GivenAlgorithm):
        return name.checksum()
    path = getattr(_module(name), "__file__", None)
    if path is None or not Path(path).is_file():
        return ""
    return hashlib.sha256(Path(path).read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def _found(name: str, isolated: bool) -> Any:
    if isinstance(name, GivenAlgorithm):
        found = name.fresh()
        if isolated and hasattr(type(found), "estimate") and is_importable(type(found)):
            class_name = name.removesuffix(OBJECT_MARK)
            with suppress(TypeError, AttributeError):  # a class with slots cannot be exchanged
                object.__setattr__(found, "__class__", _attribute(_module(class_name, isolated), class_name))
        return found
    if name.endswith(OBJECT_MARK):
        raise InputError(
            f"ionospheric algorithm {name}: was a Python object, of which only the name is stored. "
            "Give it again, as in load_settings(settings, iono=mine)."
        )
    return _attribute(_module(name, isolated), name)


def _read_only(grid: GridPoints) -> GridPoints:
    copy = deepcopy(grid)
    for values in vars(copy).values():
        values.flags.writeable = False
    return copy


def _module(name: str, isolated: bool = False) -> ModuleType:
    module_name, _, attribute = name.partition(":")
    if not all(part.isidentifier() for part in [*module_name.split("."), attribute]) or name.count(".py:"):
        raise InputError(
            f"ionospheric algorithm {name!r}: is not of the form module:name. "
            "For the class Mine in mine.py, in the current folder or on PYTHONPATH, write mine:Mine."
        )
    folder = str(Path.cwd())
    sys.path.append(folder)
    try:
        importlib.invalidate_caches()
        module = importlib.import_module(module_name)
        if isolated and (spec := module.__spec__) and spec.loader:
            module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
    except _FAILURES as error:
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}."):
            raise InputError(
                f"ionospheric algorithm {name}: there is no module {module_name}. "
                "Put it in the current folder or on PYTHONPATH, or install it."
            ) from None
        raise _failure(name, "could not be imported", error) from error
    finally:
        del sys.path[len(sys.path) - 1 - sys.path[::-1].index(folder)]
    return module


def _attribute(module: ModuleType, name: str) -> Any:
    module_name, _, attribute = name.partition(":")
    if not hasattr(module, attribute):
        public = [each for each in vars(module) if not each.startswith("_")]
        raise InputError(
            f"ionospheric algorithm {name}: {getattr(module, '__file__', module_name)} defines no "
            f"{attribute}. {nearest(attribute, public)}"
        )
    return getattr(module, attribute)


def _estimator(found: Any, settings: IonosphereSettings) -> Any:
    """The callable behind a class or factory (of no argument, or of the settings), object or function."""
    is_class = inspect.isclass(found)
    if is_class or (callable(found) and not hasattr(found, "estimate") and not _accepts(found, 3)):
        found = found() if _accepts(found, 0) else found(settings)
    return getattr(found, "estimate", found)


def _accepts(function: Any, arguments: int) -> bool:
    try:
        inspect.signature(function).bind(*range(arguments))
    except (TypeError, ValueError):
        return False
    return True


def _failure(name: str, what: str, error: BaseException) -> InputError:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
    own_file = getattr(sys.modules.get(name.partition(":")[0]), "__file__", None)
    frames = [frame for frame in frames if frame.filename == own_file] or frames
    known = frames and not isinstance(error, SyntaxError)  # whose text names the place itself
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if known else ""
    return InputError(f"ionospheric algorithm {name} {what}: {type(error).__name__}: {error}{place}.")


def _checked(answer: object, size: int) -> GridEstimate:
    """A copy of the answer in which whatever has no bound is not monitored."""
    if not isinstance(answer, GridEstimate):
        raise ValueError(f"returned a {type(answer).__name__}. Return a GridEstimate")
    delay_m, var_m2, status = (
        _column(getattr(answer, name), name, size) for name in ("delay_m", "var_m2", "status")
    )
    if not np.isin(status, list(FitStatus)).all():
        raise ValueError("status holds a value that is not a FitStatus")
    tripped = status == FitStatus.TRIPPED
    claimed = (status != FitStatus.NOT_MONITORED) & ~tripped
    if (var_m2[claimed] <= 0).any():
        raise ValueError("var_m2 is zero or negative at a monitored grid point. A missing bound is infinite")
    known = np.isfinite(delay_m) & ((claimed & np.isfinite(var_m2)) | tripped)
    try:
        named = dict(answer.diagnostics)
    except (TypeError, ValueError):
        raise ValueError("diagnostics is not a dict. Give arrays by name, or leave it out") from None
    diagnostics = {str(name): _column(each, f"diagnostics[{name!r}]", size) for name, each in named.items()}
    return GridEstimate(
        delay_m=np.where(known, np.maximum(delay_m, 0), 0.0),
        var_m2=np.where(known & claimed, var_m2, np.inf),
        status=np.where(known, status, FitStatus.NOT_MONITORED).astype(np.int64),
        diagnostics={"tripped": tripped.astype(float), **diagnostics},
    )


def _column(values: Any, name: str, size: int) -> Floats:
    """The values as a new array; masked ones are NaN, since what lies beneath a mask means nothing."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        column: Floats = np.ma.array(values, dtype=float, copy=True).filled(np.nan)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} is not an array of real numbers") from None
    if column.shape != (size,):
        raise ValueError(f"{name} has shape {column.shape}. Give one value per grid point: ({size},)")
    return column
