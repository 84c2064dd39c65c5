"""GPS signals: constants (IS-GPS-200, IS-GPS-705) and dual-frequency combinations."""

import math
from dataclasses import dataclass

from wad_core.arrays import Floats

C_M_S = 299_792_458.0
MILLISECOND_M = C_M_S / 1000
N_GPS = 32  # the first places of every satellite axis, PRN 1 to 32
PRN_NAMES = tuple(f"G{prn:02d}" for prn in range(1, N_GPS + 1))

L1, L2, L5 = 0, 1, 2  # positions on a band axis
BAND_NAMES = ("L1", "L2", "L5")
FREQUENCY_HZ = (1575.42e6, 1227.60e6, 1176.45e6)
WAVELENGTH_M = tuple(C_M_S / hz for hz in FREQUENCY_HZ)
GAMMA = tuple((FREQUENCY_HZ[L1] / hz) ** 2 for hz in FREQUENCY_HZ)  # a band's delay over the L1 delay


def ionosphere_free(first_m: Floats, second_m: Floats, band: int = L2) -> Floats:
    """The combination of L1 and `band`, both codes or both carriers, that has no first-order delay."""
    return first_m + (first_m - second_m) / (GAMMA[band] - 1)


def ionosphere_free_noise_factor(band: int = L2) -> float:
    """By how much that combination multiplies equal, independent noise: 2.98 for L2, 2.59 for L5."""
    return math.hypot(GAMMA[band], 1) / (GAMMA[band] - 1)


def carrier_delay_m(first_m: Floats, second_m: Floats, band: int = L2) -> Floats:
    """The L1 slant delay seen by two carriers, up to a constant per arc."""
    return (first_m - second_m) / (GAMMA[band] - 1)


def divergence_free(first_m: Floats, second_m: Floats, band: int = L2) -> Floats:
    """The combination of two carriers that moves as the L1 code does, ionosphere included."""
    return first_m + 2 * carrier_delay_m(first_m, second_m, band)


@dataclass(frozen=True)
class SignalPair:
    """L1 and a second band. Its methods take codes or carriers (..., 2) in that order."""

    band: int  # L2 or L5

    def __post_init__(self) -> None:
        if self.band not in (L2, L5):
            raise ValueError(f"the second band of a pair is L2 ({L2}) or L5 ({L5}), not {self.band}")

    def __str__(self) -> str:
        return f"L1/{BAND_NAMES[self.band]}"

    @property
    def bands(self) -> slice:
        """Picks the pair from an axis of all bands."""
        return slice(L1, self.band + 1, self.band - L1)

    @property
    def gamma(self) -> float:
        """The second band's ionospheric delay over L1's."""
        return GAMMA[self.band]

    @property
    def noise_factor(self) -> float:
        """By how much the ionosphere-free combination multiplies equal, independent noise."""
        return ionosphere_free_noise_factor(self.band)

    def ionosphere_free(self, pair_m: Floats) -> Floats:
        """The combination that has no first-order delay."""
        return ionosphere_free(pair_m[..., 0], pair_m[..., 1], self.band)

    def carrier_delay_m(self, carrier_m: Floats) -> Floats:
        """The L1 slant delay, up to a constant per arc."""
        return carrier_delay_m(carrier_m[..., 0], carrier_m[..., 1], self.band)

    def code_delay_m(self, code_m: Floats) -> Floats:
        """The L1 slant delay, with the inter-frequency biases. Codes are delayed as carriers are advanced."""
        return carrier_delay_m(code_m[..., 1], code_m[..., 0], self.band)


L1_L2 = SignalPair(L2)
L1_L5 = SignalPair(L5)
