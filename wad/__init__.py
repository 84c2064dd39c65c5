"""An open SBAS master station.

    dataset = wad.open_dataset("data", users="0058")
    wad.replay(dataset, wad.load_settings(iono="kriging"), "out")
    wad.read_results("out").user("0058")

Each name is imported when it is first used, so that the command line starts without numpy.
"""

import importlib as _importlib
import typing as _typing

from wad_core import renamed as _renamed

__all__ = ["MasterStation", "__version__", "load_settings", "open_dataset", "read_results", "replay"]

_HOMES = {
    "MasterStation": "wad.master.station",
    "load_settings": "wad.settings",
    "open_dataset": "wad.inputs.dataset",
    "read_results": "wad.evaluate.results",
    "replay": "wad.evaluate.runs",
}

if _typing.TYPE_CHECKING:
    from wad.evaluate.results import read_results
    from wad.evaluate.runs import replay
    from wad.inputs.dataset import open_dataset
    from wad.master.station import MasterStation
    from wad.settings import load_settings

    __version__: str
else:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _importlib.import_module("importlib.metadata").version("wad")
        if name in _HOMES:
            return getattr(_importlib.import_module(_HOMES[name]), name)
        raise AttributeError(f"module 'wad' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


_renamed.install()
