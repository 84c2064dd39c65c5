"""All parameters of a run, and the one TOML file that overrides them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypeAlias

from wad.master.ionosphere.given import algorithm_name
from wad.master.settings import MasterSettings
from wad.settings.coverage import CoverageSettings
from wad.settings.evaluation import EvaluationSettings
from wad.settings.gbas import GbasSettings
from wad.settings.live import LiveSettings
from wad_core.errors import InputError
from wad_core.formats.settings import overlay, read_settings
from wad_user.dual_frequency.settings import DualFrequencySettings
from wad_user.settings import ReceiverSettings


@dataclass(frozen=True, repr=False)
class Settings(MasterSettings):
    """One field for each table of the settings file."""

    receiver: ReceiverSettings = field(default_factory=ReceiverSettings)
    dual_frequency: DualFrequencySettings = field(default_factory=DualFrequencySettings)
    evaluation: EvaluationSettings = field(default_factory=EvaluationSettings)
    gbas: GbasSettings = field(default_factory=GbasSettings)
    coverage: CoverageSettings = field(default_factory=CoverageSettings)
    live: LiveSettings = field(default_factory=LiveSettings)

    @property
    def master(self) -> MasterSettings:
        """Only the tables on which the messages depend."""
        return MasterSettings(**{table.name: getattr(self, table.name) for table in fields(MasterSettings)})


SettingsSource: TypeAlias = Path | str | Mapping[str, Any] | MasterSettings | None


def load_settings(config: SettingsSource = None, iono: object = None) -> Settings:
    """The defaults, overridden by `config`, and then by the ionospheric algorithm `iono`.

    config: a TOML file, a dict of the same form, or settings to start from.
    iono: a built-in algorithm's name, `module:name`, or a class, object or function of your own.
    """
    settings = _configured(config)
    if iono is None:
        return settings
    return replace(settings, ionosphere=replace(settings.ionosphere, algorithm=algorithm_name(iono)))


def _configured(config: SettingsSource) -> Settings:
    if config is None:
        return Settings()
    if isinstance(config, Settings):
        return config
    if isinstance(config, MasterSettings):
        return Settings(**{table.name: getattr(config, table.name) for table in fields(MasterSettings)})
    if isinstance(config, Mapping):
        return overlay(Settings(), config, "settings")
    if isinstance(config, str | os.PathLike):
        path = Path(os.path.expanduser(config))
        return _with_tables_in(path.parent, read_settings(path, Settings()))
    raise InputError(
        f"settings: a {type(config).__name__} is neither a file's path nor a dict. "
        "An algorithm of your own is given as iono=."
    )


def _with_tables_in(folder: Path, settings: Settings) -> Settings:
    """A file names its threat tables relative to itself."""
    ionosphere = settings.ionosphere
    if ionosphere.kriging.threat_table is not None:
        kriging = replace(ionosphere.kriging, threat_table=folder / ionosphere.kriging.threat_table)
        ionosphere = replace(ionosphere, kriging=kriging)
    if ionosphere.threat_table is not None:
        ionosphere = replace(ionosphere, threat_table=folder / ionosphere.threat_table)
    return replace(settings, ionosphere=ionosphere)
