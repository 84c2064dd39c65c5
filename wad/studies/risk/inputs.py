"""The inputs of the risk analysis, as its TOML file holds them."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from itertools import pairwise
from pathlib import Path

from wad.resources import shipped
from wad.studies.region import Region
from wad_core.formats.settings import build, read_settings, read_toml
from wad_core.sbas.indicators import GIVEI_NOT_MONITORED, UDREI_MAX_PRECISION, UDREI_NOT_MONITORED

SHIPPED_INPUTS = shipped("data") / "risk" / "waas-geos.toml"


def _require(holds: bool, rule: str) -> None:
    if not holds:
        raise ValueError(rule)


@dataclass(frozen=True)
class Overbound:
    """The Gaussian that bounds an error, over the sigma that the user computes for it."""

    sigma: float
    mean: float = 0.0

    def __post_init__(self) -> None:
        _require(1e-3 <= self.sigma <= 100, "sigma must be a ratio between 0.001 and 100")
        _require(abs(self.mean) <= 100, "mean must be a ratio within ±100")


@dataclass(frozen=True, kw_only=True)
class IndexedOverbound(Overbound):
    """The overbound at one UDREI or GIVEI."""

    index: int


def _check_indices(indices: Sequence[int], name: str, end: int) -> None:
    _require(len(indices) > 0, f"{name} needs at least one row")
    _require(len(set(indices)) == len(indices), f"{name} has two rows for one indicator: remove one")
    _require(all(0 <= index < end for index in indices), f"{name} takes indicators from 0 to {end - 1}")


@dataclass(frozen=True)
class Source:
    """A kind of ranging source."""

    bias_m: float  # Bias_nom of (10)
    udre: tuple[IndexedOverbound, ...]

    def __post_init__(self) -> None:
        indices = [row.index for row in self.udre]
        _check_indices(indices, "udre", UDREI_NOT_MONITORED)
        _require(min(indices) <= UDREI_MAX_PRECISION, "udre needs a UDREI that serves precision approach")
        _require(0 <= self.bias_m <= 1000, "bias_m must lie between 0 and 1000")


@dataclass(frozen=True)
class Gps(Source):
    """All GPS satellites."""

    in_view: int

    def __post_init__(self) -> None:
        super().__post_init__()
        _require(1 <= self.in_view <= 100, "in_view must lie between 1 and 100")


@dataclass(frozen=True)
class Geo(Source):
    """A geostationary satellite that users range on."""

    name: str
    lon_deg: float
    type_28: tuple[tuple[float, ...], ...] = ()  # its static matrix R; without one, δUDRE is 1

    def __post_init__(self) -> None:
        super().__post_init__()
        _require(abs(self.lon_deg) <= 360, "lon_deg must lie within ±360")
        square = [len(row) for row in self.type_28] in ([], [4] * 4)
        finite = all(math.isfinite(cell) for row in self.type_28 for cell in row)
        _require(square and finite, "type_28 must be four rows of four numbers")
        below = [cell for place, row in enumerate(self.type_28) for cell in row[:place]]
        _require(not any(below), "type_28 must be R, with zeros below its diagonal, not the covariance")


@dataclass(frozen=True)
class Give:
    """Overbounds of the ionospheric error in each state of the ionosphere."""

    nominal: tuple[IndexedOverbound, ...]
    storm: tuple[IndexedOverbound, ...]

    def __post_init__(self) -> None:
        for name, rows in (("nominal", self.nominal), ("storm", self.storm)):
            _check_indices([row.index for row in rows], name, GIVEI_NOT_MONITORED)


@dataclass(frozen=True)
class Allocation:
    """A case's share of the fault tree: per approach, per approach and per hour."""

    vertical: float
    horizontal: float
    non_precision: float

    def __post_init__(self) -> None:
        _require(all(0 < share <= 1 for share in astuple(self)), "each must lie above 0, and not above 1")


@dataclass(frozen=True)
class MonitorRow:
    """How likely a monitor is to miss a fault: from its threshold and noise, (13), or from a table."""

    udrei: int
    threshold_m: float | None = None
    sigma_m: float | None = None
    bias_m: tuple[float, ...] = ()
    missed: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        test, table = (self.threshold_m, self.sigma_m), self.bias_m + self.missed
        either = test == (None, None) if table else None not in test
        _require(either, "give either threshold_m and sigma_m, or bias_m and missed")
        _require(all(0 < (length or 0) <= 1e4 for length in test) or bool(table), "lengths must be above 0")
        _require(len(self.bias_m) == len(self.missed), "bias_m and missed must be equally long")
        rising = all(0 <= a < b <= 1e4 for a, b in pairwise(self.bias_m))
        _require(rising and len(self.bias_m) != 1, "bias_m must hold two or more rising sizes, none below 0")
        _require(all(0 <= chance <= 1 for chance in self.missed), "missed must lie between 0 and 1")


@dataclass(frozen=True)
class FaultFree:
    """The case without a fault."""

    allocation: Allocation


@dataclass(frozen=True)
class FaultThreat(FaultFree):
    """A kind of fault on a kind of satellite, and the monitor that looks for it."""

    prior_per_approach: float
    prior_per_hour: float
    monitor: tuple[MonitorRow, ...]
    scaled: bool = False  # a row's lengths grow in proportion to the UDRE

    def __post_init__(self) -> None:
        _check_indices([row.udrei for row in self.monitor], "monitor", UDREI_NOT_MONITORED)
        priors = self.prior_per_approach, self.prior_per_hour
        _require(all(0 <= prior <= 1 for prior in priors), "priors must lie between 0 and 1")


@dataclass(frozen=True)
class RiskInputs:
    """Everything that the seven cases depend on."""

    note: str  # printed with the results
    envelope: bool
    troposphere: Overbound
    airborne: Overbound
    footprint: Region
    gps: Gps
    give: Give
    geos: tuple[Geo, ...]
    fault_free: FaultFree
    ccc_gps: FaultThreat
    ccc_geo: FaultThreat
    sqm_gps: FaultThreat
    sqm_geo: FaultThreat
    udre_gps: FaultThreat
    udre_geo: FaultThreat


def load_inputs(path: Path | None = None) -> RiskInputs:
    """The shipped inputs, overlaid with a file's. A list in the file replaces the shipped list whole."""
    inputs = build(RiskInputs, read_toml(SHIPPED_INPUTS), str(SHIPPED_INPUTS))
    return inputs if path is None else read_settings(path, inputs)
