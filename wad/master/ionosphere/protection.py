"""Which threat model an algorithm gets, and the algorithm as the master station runs it."""

import logging
from dataclasses import asdict, dataclass, replace
from enum import Enum
from pathlib import Path

from wad.master.ionosphere.algorithms import make_algorithm
from wad.master.ionosphere.interface import IonosphereAlgorithm
from wad.master.ionosphere.kriging import Kriging
from wad.master.ionosphere.plugins import source_checksum
from wad.master.ionosphere.settings import IonosphereSettings
from wad.master.ionosphere.threats import ThreatTable, default_table_path, read_table_of
from wad.master.ionosphere.undersampling import Protected

_log = logging.getLogger(__name__)
_PAPER_SETTINGS = ("storm_detector", "sigma_decorr_m", "p_false_alarm", "p_missed_detection")
_NOT_OF_THE_FIT = ("threat_table", "floor_m", "floor_per_activity_m", "margin", "planned_activity")


class Cover(Enum):
    """What covers the undersampling threat. The values are those of a run's record."""

    NONE = "none"
    TABLE = "own table"
    THROUGH_KRIGING = "through kriging"


@dataclass(frozen=True)
class ThreatModel:
    """The tables behind an algorithm's GIVE."""

    own_table: Path | None  # of this algorithm's errors
    kriging_table: Path | None  # of the kriging that runs beside another algorithm

    @property
    def cover(self) -> Cover:
        """The kind of threat model that these tables make."""
        if self.own_table is not None:
            return Cover.TABLE
        return Cover.NONE if self.kriging_table is None else Cover.THROUGH_KRIGING


def threat_model(settings: IonosphereSettings) -> ThreatModel:
    """The tables that the settings name. Only kriging has a shipped one to fall back on."""
    if not settings.threat_model:
        return ThreatModel(None, None)
    kriging_table = settings.kriging.threat_table or default_table_path()
    if settings.algorithm == "kriging":
        return ThreatModel(settings.threat_table or kriging_table, None)
    return ThreatModel(settings.threat_table, kriging_table)


def make_protected(settings: IonosphereSettings) -> IonosphereAlgorithm:
    """A new object for one run of the algorithm that the settings name, with its threat model."""
    model = threat_model(settings)
    if settings.algorithm == "kriging":
        return Kriging(settings.kriging, _table(model.own_table, settings))
    algorithm = make_algorithm(settings)
    if model.kriging_table is None:
        return algorithm
    kriging = Kriging(settings.kriging, _table(model.kriging_table, replace(settings, algorithm="kriging")))
    return Protected(algorithm, kriging, _table(model.own_table, settings), settings.kriging)


def kriging_in(algorithm: IonosphereAlgorithm) -> Kriging | None:
    """The kriging that measures the activity for an algorithm from `make_protected`, if any does."""
    if isinstance(algorithm, Protected):
        return algorithm.kriging
    return algorithm if isinstance(algorithm, Kriging) else None


def kriging_record(settings: IonosphereSettings) -> dict[str, float]:
    """The settings that shape kriging's fit, and with it the activity and the gap of every table."""
    return {name: value for name, value in asdict(settings.kriging).items() if name not in _NOT_OF_THE_FIT}


def fit_record(settings: IonosphereSettings) -> dict[str, str]:
    """What else the errors of the algorithm depend on: the paper's settings, or a plug-in's code."""
    if settings.algorithm == "kriging":
        return {}
    if not settings.from_paper:
        return {"code": source_checksum(settings.algorithm)}
    values = {name: getattr(settings, name) for name in _PAPER_SETTINGS}
    for fit in ("planar", "zeroth"):
        values |= {f"{fit}.{name}": value for name, value in asdict(getattr(settings, fit)).items()}
    return {name: str(float(value)) for name, value in values.items()}


def _table(path: Path | None, settings: IonosphereSettings) -> ThreatTable | None:
    """Another algorithm's table is refused, and one of an earlier state of this algorithm draws a warning."""
    if path is None:
        return None
    table = read_table_of(settings.algorithm, path)
    if changed := _changed(table, settings):
        _log.warning(
            f"the threat table {table.label!r} was made before a change to {table.algorithm} "
            f"({', '.join(changed)}), so its bounds may not hold. Build it again with `wad threat-model`."
        )
    return table


def _changed(table: ThreatTable, settings: IonosphereSettings) -> list[str]:
    """The names of what has changed since the table was made."""
    present: dict[str, object] = {**kriging_record(settings), **fit_record(settings)}
    changed = set()
    for source in table.sources:
        recorded: dict[str, object] = {**source.kriging, **source.fit}
        changed |= {name for name, value in recorded.items() if present.get(name) != value}
    return sorted(changed)
