"""All parameters of a run, and the one TOML file that overrides them."""

from dataclasses import dataclass, field, fields, replace
from pathlib import Path

from wad.master.settings import MasterSettings
from wad.settings.coverage import CoverageSettings
from wad.settings.evaluation import EvaluationSettings
from wad.settings.gbas import GbasSettings
from wad.settings.live import LiveSettings
from wad_core.formats.settings import read_settings
from wad_user.dual_frequency.settings import DualFrequencySettings
from wad_user.settings import ReceiverSettings


@dataclass(frozen=True)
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


def load_settings(config: Path | str | None = None, iono: str | None = None) -> Settings:
    """The defaults, overridden by the file `config`, and then by the ionospheric algorithm `iono`."""
    settings = Settings() if config is None else read_settings(Path(config), Settings())
    ionosphere = settings.ionosphere if iono is None else replace(settings.ionosphere, algorithm=iono)
    if config is not None and (table := ionosphere.kriging.threat_table) is not None:
        beside_file = replace(ionosphere.kriging, threat_table=Path(config).parent / table)
        ionosphere = replace(ionosphere, kriging=beside_file)
    if config is not None and ionosphere.threat_table is not None:
        ionosphere = replace(ionosphere, threat_table=Path(config).parent / ionosphere.threat_table)
    return replace(settings, ionosphere=ionosphere)
