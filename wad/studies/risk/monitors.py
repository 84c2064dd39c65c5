"""The probability that a monitor misses a fault, against the fault's size."""

import numpy as np
from scipy.special import ndtr

from wad.studies.risk.inputs import FaultThreat, MonitorRow
from wad_core.arrays import Floats
from wad_core.sbas.indicators import UDRE_VAR_M2

_NEVER = 1e-300  # stands for a tabulated 0, which has no logarithm
_CERTAIN_SIGMAS = 14.0  # a fault this far over the threshold is missed once in 1e44


def missed_detection(fault: FaultThreat, udrei: int, bias_m: Floats) -> Floats:
    """Equation (13), or a table: interpolated in the logarithm, 1 below its start and level past its end."""
    row, scale = _row(fault, udrei)
    if row.threshold_m is not None and row.sigma_m is not None:
        return ndtr((row.threshold_m - bias_m / scale) / row.sigma_m)
    return np.exp(np.interp(bias_m / scale, row.bias_m, np.log(np.maximum(row.missed, _NEVER)), left=0))


def telling_sizes_m(fault: FaultThreat, udrei: int, count: int) -> Floats:
    """Fault sizes, close together, over the whole fall of the curve, and at a table's own corners."""
    row, scale = _row(fault, udrei)
    if row.threshold_m is not None and row.sigma_m is not None:
        sizes_m = row.threshold_m + row.sigma_m * np.linspace(-4, _CERTAIN_SIGMAS, count)
    else:
        sizes_m = np.union1d(np.linspace(row.bias_m[0] * (1 - 1e-9), row.bias_m[-1], count), row.bias_m)
    return scale * sizes_m[sizes_m >= 0]


def _row(fault: FaultThreat, udrei: int) -> tuple[MonitorRow, float]:
    """The last row at or below this UDREI, or else the first; and the factor on its lengths."""
    rows = sorted(fault.monitor, key=lambda row: row.udrei)
    row = next((row for row in reversed(rows) if row.udrei <= udrei), rows[0])
    return row, float(np.sqrt(UDRE_VAR_M2[udrei] / UDRE_VAR_M2[row.udrei])) if fault.scaled else 1.0
