"""What a simulated world is made of. Delays are L1 metres; a pair is a range that the seed draws from."""

import math
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import ClassVar

from wad.resources import shipped
from wad_core.errors import InputError
from wad_core.formats.settings import build, nearest, read_toml
from wad_core.formats.text import read_text


@dataclass(frozen=True)
class _Checked:
    """Every number is finite and not negative, unless a subclass says otherwise."""

    _SIGNED: ClassVar[tuple[str, ...]] = ()
    _POSITIVE: ClassVar[tuple[str, ...]] = ()
    _FRACTIONS: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            value = getattr(self, name)
            numbers = value if isinstance(value, tuple) else (value,)
            if not all(map(math.isfinite, numbers)):
                raise ValueError(f"{name} must be finite")
            if name in self._POSITIVE and min(numbers) <= 0:
                raise ValueError(f"{name} must be above zero")
            if name not in self._SIGNED and min(numbers) < 0:
                raise ValueError(f"{name} must not be negative")
            if name in self._FRACTIONS and max(numbers) > 1:
                raise ValueError(f"{name} must be between 0 and 1")
            if numbers[0] > numbers[-1]:
                raise ValueError(f"{name} must give the lower limit first")


@dataclass(frozen=True)
class Background(_Checked):
    """The daily cycle and the equatorial anomaly, as vertical delays."""

    _POSITIVE = ("scale_height_km", "crest_width_deg")

    night_m: float = 1.0
    day_m: float = 4.5  # added under the Sun, two hours after noon
    plasmasphere_m: float = 0.5  # above 1500 km, at the magnetic equator
    anomaly_m: float = 3.0  # added at the crests, in the afternoon
    evening_anomaly_m: float = 0.0  # added at the crests, after sunset
    crest_latitude_deg: float = 13.0  # magnetic
    crest_width_deg: float = 7.0
    peak_height_km: float = 290.0  # by day at middle latitudes; higher at night and over the equator
    scale_height_km: float = 70.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (200 <= self.peak_height_km <= 500 and 40 <= self.scale_height_km <= 120):
            raise ValueError("peak_height_km must be 200 to 500, and scale_height_km 40 to 120")


@dataclass(frozen=True)
class Waves(_Checked):
    """Irregular structure, each as an RMS fraction of the density."""

    _FRACTIONS = ("weather", "large_travelling", "medium_travelling", "ripples")

    weather: float = 0.18  # slow, 600 to 8000 km
    large_travelling: float = 0.01  # 1000 to 3000 km, towards the equator
    medium_travelling: float = 0.07  # 200 to 500 km, with tilted fronts
    ripples: float = 0.0035  # 15 to 120 km


@dataclass(frozen=True)
class Storm(_Checked):
    """Storm-enhanced density over the network, drawn anew for each local day."""

    _POSITIVE = ("wall_width_km",)
    _FRACTIONS = ("trough_depth",)

    enhancement_m: tuple[float, float] = (0.0, 0.0)  # equatorward of the wall, in the afternoon
    plume_m: tuple[float, float] = (0.0, 0.0)  # a ridge that reaches poleward and sweeps west
    patch_m: tuple[float, float] = (0.0, 0.0)  # a lone patch that lasts into the night
    wall_width_km: tuple[float, float] = (80.0, 300.0)
    wall_speed_m_s: tuple[float, float] = (40.0, 200.0)
    trough_depth: float = 0.0  # share of the background that is lost poleward of the wall
    wave_gain: float = 0.0  # the waves grow by this many times their size at the height of the storm


@dataclass(frozen=True)
class Bubbles(_Checked):
    """Night-time plasma depletions, aligned with the magnetic field and drifting east."""

    _POSITIVE = ("width_km", "wall_width_km")
    _FRACTIONS = ("occurrence", "depth")

    occurrence: float = 0.0  # chance of one in each 800 km of the magnetic equator
    depth: tuple[float, float] = (0.5, 0.9)
    width_km: tuple[float, float] = (100.0, 300.0)
    wall_width_km: float = 40.0
    apex_height_km: tuple[float, float] = (700.0, 1500.0)
    drift_m_s: float = 100.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.width_km[1] + 2 * self.wall_width_km > 600:
            raise ValueError("width_km and two walls must fit in 600 km")


@dataclass(frozen=True)
class Front(_Checked):
    """The GBAS threat: a straight ramp of vertical delay at 350 km, moving at constant speed."""

    _SIGNED = ("azimuth_deg", "arrival_s")
    _POSITIVE = ("width_km",)

    slope_mm_km: float = 0.0
    width_km: float = 100.0
    speed_m_s: float = 100.0
    azimuth_deg: float = 180.0  # where it is heading
    arrival_s: float = 3600.0  # from the start until its leading edge is over the network's centre


@dataclass(frozen=True)
class Satellites(_Checked):
    """Broadcast errors and code biases, one sigma."""

    radial_m: float = 0.2
    along_track_m: float = 1.1
    cross_track_m: float = 0.45
    clock_m: float = 0.3  # just after an upload
    clock_walk_m: tuple[float, float] = (0.2, 1.2)  # in a day, from the best clock to the worst
    group_delay_m: float = 1.8  # the true TGD
    tgd_error_m: float = 0.12
    ca_bias_m: float = 0.4  # C/A against P(Y) on L1
    l5_bias_m: float = 0.6  # beyond what TGD explains


@dataclass(frozen=True)
class Receivers(_Checked):
    """Geodetic receivers and their sites, one sigma."""

    _POSITIVE = ("code_decay_deg", "site_factor")
    _FRACTIONS = ("flagged_slips",)

    mask_deg: float = 3.0
    code_zenith_m: float = 0.18  # noise and multipath: zenith + horizon * exp(-elevation / decay)
    code_horizon_m: float = 0.9
    code_decay_deg: float = 15.0
    site_factor: tuple[float, float] = (0.7, 1.3)  # on code and carrier errors, per station
    carrier_m: float = 0.0015  # at the zenith; it grows towards the horizon as the code's does
    bias_m: float = 3.0  # between frequencies
    bias_drift_m: float = 0.04  # its change with the hours
    clock_s: float = 1e-4
    clock_walk_m: float = 30.0  # in a day
    slips_per_hour: float = 0.6  # per satellite at the horizon; fewer higher up
    flagged_slips: float = 0.7
    dropouts_per_hour: float = 1.0  # of one satellite for up to two minutes, at the horizon
    outliers_per_hour: float = 0.1  # single codes 5 to 100 m off, at the horizon
    gaps_per_day: float = 0.3  # of the whole station, for up to ten minutes

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mask_deg >= 60 or self.clock_s > 1e-3:
            raise ValueError("mask_deg must be under 60, and clock_s at most 0.001")


@dataclass(frozen=True)
class HeavyTailedCode(_Checked):
    """Code errors of another form than the master station assumes, in place of those of `Receivers`.

    They follow Student's t, are mostly slow multipath, and have the sigma zenith / sin(elevation) ** power.
    """

    _POSITIVE = ("multipath_s",)
    _FRACTIONS = ("multipath_share", "power")

    enabled: bool = False
    zenith_m: float = 0.25
    power: float = 0.6
    degrees_of_freedom: float = 4.0  # fewer give heavier tails
    multipath_share: float = 0.7  # of the variance; the rest is white
    multipath_s: float = 900.0  # its correlation halves in about this time

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.degrees_of_freedom <= 2:
            raise ValueError("degrees_of_freedom must be above 2, or the variance is infinite")


@dataclass(frozen=True)
class Troposphere(_Checked):
    """What the SBAS troposphere model misses, one sigma."""

    zenith_m: float = 0.05
    gradient_m: float = 0.0007


@dataclass(frozen=True)
class Scenario:
    """One attribute per table of a scenario file."""

    background: Background = Background()
    waves: Waves = Waves()
    storm: Storm = Storm()
    bubbles: Bubbles = Bubbles()
    front: Front = Front()
    satellites: Satellites = Satellites()
    receivers: Receivers = Receivers()
    troposphere: Troposphere = Troposphere()
    heavy_tailed_code: HeavyTailedCode = field(default=HeavyTailedCode(), repr=False)

    def recipe(self) -> tuple[object, ...]:
        """What a simulation's checksum covers. An option that is off leaves the checksum as it is."""
        return (self, self.heavy_tailed_code) if self.heavy_tailed_code.enabled else (self,)


def load_scenario(name: str | Path) -> Scenario:
    """A shipped scenario by name, or a TOML file, whose `base` may name a shipped one to start from."""
    path = Path(name)
    if not path.is_file():
        path = _shipped_file(str(name), f"{name}: no such scenario file, and no")
    table = read_toml(path)
    if not (table or read_text(path).strip()):
        raise InputError(f'{path}: is empty. Write the scenario into it, starting with base = "quiet".')
    base = table.pop("base", None)
    defaults = Scenario() if base is None else load_scenario(_shipped_file(str(base), f"{path}: base: no"))
    return build(Scenario, table, str(path), defaults)


def _shipped_file(name: str, complaint: str) -> Path:
    files = {path.stem: path for path in sorted((shipped("data") / "scenarios").glob("*.toml"))}
    if name.lower() not in files:
        raise InputError(f"{complaint} shipped scenario is called {name!r}. {nearest(name, list(files))}")
    return files[name.lower()]
