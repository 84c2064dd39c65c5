"""Parameters of the master station. Each class is one table of the settings file."""

from dataclasses import dataclass, field
from typing import Literal

from wad.master.ionosphere.settings import IonosphereSettings
from wad.master.timers import FILTER_STEP_S
from wad_core.checks import require_positive
from wad_core.formats.settings import differences
from wad_core.sbas.indicators import GEO_PRNS


@dataclass(frozen=True)
class MeasurementSettings:
    """`[measurements]`: what is taken from each monitor."""

    kind: Literal["levelled", "code"] = "levelled"  # "code" is the prototype's choice: no carrier smoothing
    elevation_mask_deg: float = 5.0  # the users' mask
    zenith_sigma_m: float = 0.05  # troposphere left after the model and the estimated zenith delay
    range_floor_m: float = 0.2  # antenna offsets, tides, and code biases that differ between receivers
    outlier_sigmas: float = 7.0  # a code this far from the three before it is an outlier
    slip_ratio: float = 8.0  # a bend in the delay of so many times the recent mean is a cycle slip
    slip_floor_m: float = 0.2  # least limit of that bend; one cycle on L1 alone is 0.29 m
    slip_ceiling_m: float = 2.5  # and the largest, in a storm

    def __post_init__(self) -> None:
        require_positive(self)
        if not 2 <= self.elevation_mask_deg <= 45:
            raise ValueError("elevation_mask_deg must be from 2 to 45")
        if self.slip_floor_m > self.slip_ceiling_m:
            raise ValueError("slip_floor_m must not be above slip_ceiling_m")


@dataclass(frozen=True)
class BiasSettings:
    """`[biases]`: the filter of inter-frequency biases, which are in metres of L1 delay."""

    satellite_sigma_m: float = 0.7  # about the broadcast TGD: 1.55 times the spread of P1-C1 biases
    receiver_sigma_m: float = 10.0
    satellite_walk_m: float = 0.05  # in a day
    receiver_walk_m: float = 0.3  # in a day; temperature moves it
    plasmasphere_sigma_m: float = 0.3  # of the delay that a satellite's rays share: 2 TECU; 0 leaves it out
    ionosphere_range_m: float = 3_000e3  # distance over which vertical delays decorrelate
    error_time_s: float = 1_800.0  # correlation time of the thin shell's and the levelling's errors
    rough_sigma_m: float = 0.25  # sigma of the rough part of vertical delays: this much,
    rough_share: float = 0.05  # plus this share of the delay
    smooth_share: float = 0.25  # sigma of crests and troughs, as a share of the delay
    smooth_range_m: float = 1_200e3  # their width
    mapping_share: float = 0.02  # each ray's own error, as a share of the delay that obliquity adds
    calm_delay_m: float = 6.0  # above this vertical delay a first estimate counts less
    leak_share: float = 0.5  # of a satellite's distance from its TGD counts as a sigma
    doubt_sigmas: float = 2.5  # a change of a bias beyond this widens the bounds,
    doubt_share: float = 0.5  # with this share of the excess as a sigma
    change_sigmas: float = 6.0  # a change beyond this is kept from the filter,
    receiver_change_s: float = 1_800.0  # and is believed after so long
    satellite_change_s: float = 5_400.0  # the same for a satellite
    leap_m: float = 40.0  # of a station's least slant delay between updates; more may be its bias
    restart_receiver_sigma_m: float = 0.3  # added to a saved bias, since no monitor watched the gap
    restart_satellite_sigma_m: float = 0.1  # the same for a satellite

    def __post_init__(self) -> None:
        require_positive(self, may_be_zero=("plasmasphere_sigma_m",))


@dataclass(frozen=True)
class ClockSettings:
    """`[clocks]`: the filter of satellite clock and orbit errors."""

    radial_sigma_m: float = 0.3  # these three: typical errors of GPS broadcast orbits
    along_sigma_m: float = 1.2
    cross_sigma_m: float = 0.6
    orbit_time_s: float = 14_400.0  # their correlation time
    clock_walk_m: float = 0.5  # in an hour; a caesium clock
    zenith_time_s: float = 21_600.0  # correlation time of the troposphere model's error
    error_time_s: float = 1_800.0  # correlation time of the levelling's errors
    clock_sigma_m: float = 3.0  # of a broadcast clock
    usual_clock_change_m: float = 1.0  # between updates; what goes beyond is given to the clock alone
    long_term_slew_m: float = 0.25  # most that a long-term correction moves on an axis at an update
    restart_gap_s: float = 1_800.0  # after a longer gap, saved orbit and clock errors are not used

    def __post_init__(self) -> None:
        require_positive(self)


@dataclass(frozen=True)
class IntegritySettings:
    """`[integrity]`: the UDRE and the fault monitors."""

    monitors: bool = True  # off only to show what the monitors are for
    grid_monitor: bool = True  # off: the grid goes out as it was estimated, whatever its residuals and steps
    min_stations: int = 2  # fewer, and a satellite is not monitored: one station cannot be cross-checked
    udre_floor_m: float = 0.75  # sigma for what changes between epochs unseen; WAAS never goes below 0.9
    orbit_threat_m: float = 3.0  # sigma of an orbit error that passes the ephemeris check
    unchecked_orbit_threat_m: float = 400.0  # the same until the stations have watched it: covers 2 km
    ephemeris_limit_m: float = 8.0  # largest disagreement with the last good ephemeris
    range_limit_m: float = 15.0  # largest error that is corrected; at least 4.42 URA
    clock_jump_m: float = 1.0  # largest change of a satellite's error in 30 s
    residual_sigmas: float = 5.0  # a station's range against the other stations'
    coherence_sigmas: float = 5.0  # a satellite's code against its carrier
    held_range_sigmas: float = 3.0  # the stations' ranges against the corrections that users hold
    held_grid_sigmas: float = 4.0  # a station's delay against the grid that users hold
    satellite_hold_s: float = 600.0  # "don't use" lasts this long after the last sign of a fault
    coherence_hold_s: float = 3_600.0  # longer, since new arcs absorb a divergence unseen
    station_hold_s: float = 300.0
    coordinate_limit_m: float = 1.0
    raised_bound_share: float = 0.6  # of a held_ limit: where a raised UDREI or GIVEI puts the residual
    epoch_wait_s: float = 2.0  # for an epoch that is due; then service is withdrawn
    blunder_limit_m: float = 30.0  # a range this far from a station's others is no noise, at any elevation
    code_bias_limit_m: float = 200.0  # L2 less L1 code: the worst storm gives 60 m, and receivers 30 m
    l2_lag_s: float = 300.0  # by which a receiver's L2 code may trail the ionosphere; 0 allows for none
    verified_orbit_threats: float = 2.0  # an orbit is verified once bounded to so many orbit_threat_m
    orbit_evidence_time_s: float = 3_600.0  # of ranges count as one independent sample in verifying it
    orbit_memory_s: float = 86_400.0  # over which that evidence fades
    orbit_misfit_m: float = 0.7  # sigma of a satellite's range error that fits no orbit
    outvoting_stations: int = 3  # must agree, for another's failed range to be put down to that station
    network_shift_sigmas: float = 2.5  # a shift of the whole network counts as so many sigmas of a range
    ephemeris_limit_uras: float = 3.0  # the least ephemeris_limit_m, in URAs
    cross_check_orbit_sigma_m: float = 0.3  # by which a sound orbit's range error differs between stations
    least_clock_jump_m: float = 0.2  # clock_jump_m shrinks with the interval, but not below this
    carrier_slip_m: float = 0.3  # of an ionosphere-free carrier against the other stations'
    code_step_m: float = 0.8  # a step of all a station's codes beyond this is a change of its bias
    code_step_spreads: float = 3.0  # plus so many median deviations between its satellites
    station_clock_jump_m: float = 30.0  # the least bend in a station's clock that is a jump
    station_clock_jump_ratio: float = 10.0  # and the least, in means of its recent bends
    setting_margin_deg: float = 2.0  # a satellite that is lost this near the mask may simply have set
    coordinate_survey_sigma_m: float = 0.05  # of a monitor that is listed rightly
    coordinate_prior_sigma_m: float = 30.0  # of any monitor, before its ranges are heard
    coordinate_range_sigma_m: float = 2.0  # of a broadcast range, which ties the network as a whole
    coordinate_outlier_m: float = 10.0  # a range further off, beyond its station's spread, is passed over
    coordinate_misfit_sigmas: float = 2.0  # so are ranges with this RMS about the place that fits best
    coordinate_doubt_sigmas: float = 4.0  # an offset this sure lowers the monitor's weight
    coordinate_naming_sigmas: float = 3.0  # and one this far above coordinate_limit_m is named
    state_age_limit_s: float = 259_200.0  # an older saved state is refused

    def __post_init__(self) -> None:
        require_positive(self, may_be_zero=("l2_lag_s", "epoch_wait_s"))
        if min(self.orbit_evidence_time_s, self.orbit_memory_s) < FILTER_STEP_S:
            raise ValueError(f"orbit_evidence_time_s and orbit_memory_s must be at least {FILTER_STEP_S}")
        if self.raised_bound_share > 1:
            raise ValueError("raised_bound_share must be at most 1")
        if self.min_stations < 2:
            raise ValueError("min_stations must be at least 2")
        if self.outvoting_stations < 2:
            raise ValueError("outvoting_stations must be at least 2")
        if min(self.satellite_hold_s, self.coherence_hold_s) < 360:
            raise ValueError(
                "satellite_hold_s and coherence_hold_s must outlast old corrections: 360 or more"
            )


@dataclass(frozen=True)
class BroadcastSettings:
    """`[broadcast]`: what is sent, and for whom."""

    geo_prn: int = 137
    geo_longitude_deg: float | None = None  # of the GEO in types 9 and 17; by default the network's own
    delta_udre_type: Literal[27, 28] = 28
    velocity_code: Literal[0, 1] = 0
    service_margin_m: float = 500e3  # around the monitors' hull
    service_area_deg: tuple[float, float, float, float] | None = None  # instead: south, north, west, east
    type_28_headroom: float = 1.25  # factor on the variance, for a matrix's rounding and ageing
    type_28_loss_margin: float = 0.05  # share of the orbit's variance, so that it fits if a station is lost
    udrei_recovery_s: float = 60.0  # a UDREI that the self-check has raised falls by one in this time
    givei_recovery_s: float = 300.0  # the same for a GIVEI

    def __post_init__(self) -> None:
        if not (self.udrei_recovery_s >= 30 and self.givei_recovery_s >= 120):
            raise ValueError(
                "a raised bound must outlast its alert: udrei_recovery_s must be 30 or more, "
                "and givei_recovery_s 120 or more"
            )
        if self.geo_prn not in GEO_PRNS:
            raise ValueError(f"geo_prn must be from 120 to 158, not {self.geo_prn}")
        if self.geo_longitude_deg is not None and not -180 <= self.geo_longitude_deg <= 360:
            raise ValueError("geo_longitude_deg must be from -180 to 360")
        if not 1 <= self.type_28_headroom <= 100:
            raise ValueError("type_28_headroom must be from 1 to 100")
        if not 0 <= self.type_28_loss_margin <= 1:
            raise ValueError("type_28_loss_margin must be from 0 to 1")
        if not 0 <= self.service_margin_m <= 5_000e3:
            raise ValueError("service_margin_m must be from 0 to 5000 km")
        if self.service_area_deg is not None:
            south, north, west, east = self.service_area_deg
            if not (-90 <= south < north <= 90 and max(abs(west), abs(east)) <= 360 and west != east):
                raise ValueError("service_area_deg must be [south, north, west, east], in degrees")


@dataclass(frozen=True)
class MasterSettings:
    """Every table that the master station reads."""

    measurements: MeasurementSettings = field(default_factory=MeasurementSettings)
    biases: BiasSettings = field(default_factory=BiasSettings)
    clocks: ClockSettings = field(default_factory=ClockSettings)
    integrity: IntegritySettings = field(default_factory=IntegritySettings)
    broadcast: BroadcastSettings = field(default_factory=BroadcastSettings)
    ionosphere: IonosphereSettings = field(default_factory=IonosphereSettings)

    def __repr__(self) -> str:
        lines = [f"\n  {name} = {value!r}" for name, value in differences(self, type(self)()).items()]
        return f"<{type(self).__name__}: the defaults{', but for' if lines else ''}{''.join(lines)}>"
