"""The monitors' screened, levelled ranges and delays, with their variances."""

from dataclasses import dataclass

from wad.master.settings import MeasurementSettings
from wad_core.arrays import Bools, Floats, Ints
from wad_core.gnss.signals import L1_L2, SignalPair


@dataclass(frozen=True)
class Measurements:
    """Arrays are (epoch, station, satellite) unless noted; NaN where there is none above the mask."""

    time_s: Floats
    error_m: Floats  # the ionosphere-free range less its prediction: clocks, orbit and biases are in it
    error_var_m2: Floats
    raw_error_m: Floats  # the same from the codes alone
    raw_var_m2: Floats
    code_var_m2: Floats  # of one raw code
    delay_m: Floats  # slant, with both inter-frequency biases
    delay_var_m2: Floats
    arc: Ints
    bias_changed: Bools  # (epoch, station)
    set_aside: Bools  # (epoch, station)
    dont_use: Bools  # (epoch, satellite)
    incoherent: Bools  # (epoch, satellite): the part of dont_use that spoils delays too
    lag_m: Floats | float = 0.0  # the most by which the L2 code may trail the ionosphere
    outlier_m: Floats | float = 0.0  # how far a code that was screened out jumped; 0 for the others


def range_var_m2(
    var_m2: Floats, mapping: Floats, settings: MeasurementSettings, signals: SignalPair = L1_L2
) -> Floats:
    """Variance of an ionosphere-free range, from that of each band's code or level."""
    noise_m2 = signals.noise_factor**2 * var_m2
    troposphere_m2 = (settings.zenith_sigma_m * mapping) ** 2
    return noise_m2 + (troposphere_m2 + settings.range_floor_m**2)
