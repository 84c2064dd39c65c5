"""Parameters of the ionospheric grid: the `[ionosphere]` table."""

from dataclasses import dataclass, field
from pathlib import Path

from wad_core.checks import require_positive

PAPER_ALGORITHMS = ("planar", "zeroth", "adaptive")


@dataclass(frozen=True)
class FitSettings:
    """Which pierce points enter one of the paper's fits: the nearest `max_points` within the radius."""

    min_points: int
    max_points: int
    max_radius_m: float = 2_100e3  # WAAS; the paper gives none
    min_radius_m: float = 0.0  # all points this near are used, even beyond max_points; WAAS has 800 km

    def __post_init__(self) -> None:
        require_positive(self, may_be_zero=("min_radius_m",))
        if self.min_points > self.max_points or self.min_radius_m > self.max_radius_m:
            raise ValueError("min_points and min_radius_m must not exceed max_points and max_radius_m")


@dataclass(frozen=True)
class KrigingSettings:
    """The quiet ionosphere that kriging expects; it scales the random part up to what it observes."""

    sigma_field_m: float = 1.0  # the correlated part
    decorrelation_m: float = 8_000e3
    sigma_nominal_m: float = 0.15  # the uncorrelated part, at the zenith
    sigma_mapping_m: float = 0.075  # the thin shell's error, times the obliquity less one
    sigma_slope_mm_km: float = 0.5  # of the planar trend
    neighbourhood_m: float = 450e3  # a point this far from a grid point has a quarter of the say in its bound
    memory_s: float = 1_800.0  # the chi-square is held, and decays by e in this time
    level_memory_s: float = 14_400.0  # likewise the delay: a storm's afternoon leaves patches at night
    planned_activity: float = 2.0  # stands in for the observed one where there are no delays
    floor_m: float = 0.72  # the least σ_GIVE: a GIVE of 2.4 m
    floor_per_activity_m: float = 0.5  # withheld data seldom show what hides in well-sampled cells
    margin: float = 1.1  # on σ_GIVE: the next storm may be worse than the table's worst
    min_points: int = 5  # within max_radius_m of a grid point
    max_radius_m: float = 2_100e3
    max_points: int = 400  # in the whole network; more are thinned evenly
    threat_table: Path | None = None  # written by `wad threat-model`; by default the shipped, simulated one

    def __post_init__(self) -> None:
        require_positive(self, may_be_zero=("sigma_mapping_m", "floor_m", "floor_per_activity_m"))
        if self.margin < 1:
            raise ValueError("margin must be at least 1")
        if not 4 <= self.min_points <= self.max_points // 8:
            raise ValueError("min_points must be at least 4, and max_points at least 8 times as many")


@dataclass(frozen=True)
class IonosphereSettings:
    """The algorithm and its parameters."""

    algorithm: str = "adaptive"  # planar, zeroth, adaptive, kriging, or module:name
    update_interval_s: int = 120  # grid delays must be repeated within 300 s
    mask_elevation_deg: float = 5.0  # the mask holds the cells that the monitors see down to this elevation
    # The paper's fits (Sakai et al.). It gives the numbers of points; the rest are the WAAS values.
    planar: FitSettings = field(default_factory=lambda: FitSettings(min_points=10, max_points=30))
    zeroth: FitSettings = field(default_factory=lambda: FitSettings(min_points=5, max_points=10))
    storm_detector: bool = True  # off: the planar fit is trusted whatever its chi-square (Figure 6)
    sigma_decorr_m: float = 0.35
    p_false_alarm: float = 1e-3
    p_missed_detection: float = 1e-3
    kriging: KrigingSettings = field(default_factory=KrigingSettings)
    threat_model: bool = True  # off: the GIVE is the algorithm's own, and covers no undersampling
    threat_table: Path | None = None  # written by `wad threat-model` for this algorithm

    def __post_init__(self) -> None:
        require_positive(self, may_be_zero=("mask_elevation_deg",))
        if self.update_interval_s > 300:
            raise ValueError("update_interval_s must be at most 300, the standard's longest interval")
        if self.mask_elevation_deg >= 90:
            raise ValueError("mask_elevation_deg must be below 90")
        if max(self.p_false_alarm, self.p_missed_detection) >= 0.5:
            raise ValueError("p_false_alarm and p_missed_detection must be below 0.5")
        if self.planar.min_points < 4 or self.zeroth.min_points < 2:
            raise ValueError("min_points must be at least 4 (planar) and 2 (zeroth), to leave a chi-square")

    @property
    def from_paper(self) -> bool:
        """Whether the algorithm is one of the paper's three."""
        return self.algorithm in PAPER_ALGORITHMS
