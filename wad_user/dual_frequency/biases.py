"""The satellites' inter-signal biases, which stand between an ionosphere-free range and L1 corrections.

Against the clock of the P(Y) pair, a satellite's P1 code is late by T, its true group delay; P2 by γT; C/A by
T - D, with D the P1-C1 bias; and L5 by γT + E. The ionosphere-free combination of C/A and a second code is
then earlier than C/A, to which the corrections refer, by T + (D + E) / (γ - 1), with E = 0 for P2;
for the L2C code, E is its delay against P2.
The user adds the part that it knows, and bounds the rest.
"""

import numpy as np

from wad_core.arrays import Floats
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.signals import C_M_S, GAMMA, L2, L5, PRN_NAMES
from wad_user.dual_frequency.settings import DualFrequencySettings


def known_bias_m(ephemerides: Ephemerides, time_s: Floats, settings: DualFrequencySettings) -> Floats:
    """What to add to ionosphere-free ranges (epoch, satellite): TGD, and D and E where they are given."""
    tgd_s = np.append(ephemerides.tgd_s, 0)[ephemerides.newest(time_s)]  # the last entry answers for NONE
    given_ns = np.sum([[table.get(name, 0.0) for name in PRN_NAMES] for table, _ in _parts(settings)], axis=0)
    bias_m: Floats = C_M_S * (tgd_s + 1e-9 * given_ns / (GAMMA[settings.band] - 1))
    return bias_m


def unknown_bias_bound_m(settings: DualFrequencySettings, l2c: bool = False) -> Floats:
    """A bound on what is then left in each satellite's range, (satellite,). `l2c`: L2 may be that code."""
    parts_m = [
        [0.0 if name in table else bound_m for name in PRN_NAMES] for table, bound_m in _parts(settings)
    ]
    codes_m = np.sum(parts_m, axis=0) + settings.l2c_bound_m * (l2c and settings.band == L2)
    total_m: Floats = settings.group_delay_bound_m + codes_m / (GAMMA[settings.band] - 1)
    return total_m


def _parts(settings: DualFrequencySettings) -> list[tuple[dict[str, float], float]]:
    """D and, for L5, E: the values that are given, and the bound for the other satellites."""
    p1_c1 = (settings.p1_c1_ns, settings.p1_c1_bound_m)
    l5 = (settings.l5_bias_ns, settings.l5_bias_bound_m)
    return [p1_c1, l5] if settings.band == L5 else [p1_c1]
