"""Relative RAIM: a position that was checked `latency_s` ago, carried forward on carrier phase.

The paper describes the method and gives no equations. These are a derivation of ours, in the range domain
and for one fault during the coast; docs/architectures.md sets it out.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, chndtrinc

from wad.settings.coverage import ArchitectureSettings, RraimSettings
from wad.studies.architectures.channel import level_m, range_var_m2
from wad.studies.architectures.estimator import Sky, SubsetSolutions
from wad_core.arrays import Floats
from wad_core.gnss.troposphere import mapping


class CarrierTest(NamedTuple):
    """The chi-square test of the carriers' change during the coast."""

    threshold: float
    missed_detection: float  # what it may miss of the faults that happen; 1 if they are rare enough anyway
    noncentrality: float  # of the smallest fault that is missed no more often


def coast_var_m2(sky: Sky, latency_s: float, settings: RraimSettings) -> Floats:
    """Variance of the fault-free change of each carrier, (satellite, geometry)."""
    troposphere_m = settings.troposphere_drift_m_s * latency_s * mapping(sky.elevation_rad)
    return settings.carrier_sigma_m**2 + (settings.clock_drift_m_s * latency_s) ** 2 + troposphere_m**2


@functools.cache
def carrier_test(
    n_sat: int, freedom: int, latency_s: float, settings: ArchitectureSettings
) -> CarrierTest | None:
    """The test; None if there is no redundancy, or if double faults alone use up the budget."""
    one_fault = n_sat * settings.rraim.fault_rate_per_h * latency_s / 3600
    budget = (1 - settings.rraim.fault_free_share) * settings.integrity_risk - one_fault**2 / 2
    if freedom < 1 or budget <= 0:
        return None
    threshold = float(chdtri(freedom, settings.rraim.false_alert))
    missed = budget / max(one_fault, budget)
    if missed >= 1 - settings.rraim.false_alert:
        return CarrierTest(threshold, 1.0, 0.0)
    return CarrierTest(threshold, missed, float(chndtrinc(threshold, freedom, missed)))


def rraim_vpl_m(sky: Sky, latency_s: float, settings: ArchitectureSettings) -> Floats:
    """The VPL from satellites that were tracked through the whole coast; NaN where there is none."""
    n_sat = len(sky.system)
    test = carrier_test(n_sat, n_sat - 3 - len(np.unique(sky.system)), latency_s, settings)
    if test is None:
        return np.full(sky.los_enu.shape[-1], np.nan)
    coast_m2 = coast_var_m2(sky, latency_s, settings.rraim)
    var_m2 = range_var_m2(sky, settings) + coast_m2
    up = SubsetSolutions(sky, var_m2).projection[2]
    hidden_m = np.sqrt(test.noncentrality * coast_m2 / SubsetSolutions(sky, coast_m2).redundancy)
    faulted_m = np.max(np.abs(up) * hidden_m, axis=0) + level_m(up, var_m2, test.missed_detection, settings)
    fault_free_m = level_m(up, var_m2, settings.rraim.fault_free_share * settings.integrity_risk, settings)
    vpl_m: Floats = np.maximum(fault_free_m, faulted_m)
    return vpl_m
