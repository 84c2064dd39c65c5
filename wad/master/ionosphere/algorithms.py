"""Choosing the ionospheric algorithm by name."""

from wad.master.ionosphere.interface import IonosphereAlgorithm
from wad.master.ionosphere.kriging import Kriging
from wad.master.ionosphere.paper import PaperFits
from wad.master.ionosphere.plugins import Plugin
from wad.master.ionosphere.settings import PAPER_ALGORITHMS, IonosphereSettings
from wad.master.ionosphere.threats import default_table_path, read_table_of
from wad_core.errors import InputError

BUILT_IN = (*PAPER_ALGORITHMS, "kriging")


def make_algorithm(settings: IonosphereSettings) -> IonosphereAlgorithm:
    """A new object for one run of the algorithm that the settings name, with the bound of its own.

    Kriging's own bound includes its table. `protection.make_protected` adds a threat model to the others.
    """
    if settings.from_paper:
        return PaperFits(settings)
    if settings.algorithm == "kriging":
        path = settings.kriging.threat_table or default_table_path()
        return Kriging(settings.kriging, read_table_of("kriging", path))
    if ":" in settings.algorithm:
        return Plugin(settings)
    raise InputError(
        f"ionospheric algorithm {settings.algorithm!r} is unknown. "
        f"Choose {', '.join(BUILT_IN)}, or name one of your own as module:name."
    )
