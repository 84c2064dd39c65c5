"""Raising any algorithm's bound until it covers what may hide between the monitors' rays.

The delays stay the algorithm's. The equations are in docs/ionosphere.md, under "The threat model".
"""

from dataclasses import dataclass

import numpy as np

from wad.master.ionosphere.interface import (
    FitStatus,
    GridEstimate,
    GridPoints,
    IonosphereAlgorithm,
    PiercePoints,
)
from wad.master.ionosphere.kriging import Kriging
from wad.master.ionosphere.settings import KrigingSettings
from wad.master.ionosphere.threats import ThreatTable, covering_var_m2
from wad_core.arrays import Floats
from wad_core.sbas.indicators import GIVE_VAR_M2, GIVEI_NOT_MONITORED
from wad_user.receiver.protection import K_VERTICAL

_LARGEST_VAR_M2 = GIVE_VAR_M2[GIVEI_NOT_MONITORED - 1]  # a GIVE of 45 m, which a tripped point is sent with


def through_kriging_var_m2(delay_m: Floats, kriged_m: Floats, kriged_var_m2: Floats) -> Floats:
    """A bound for any delay, from kriging's bound for its own.

    |true − delay| ≤ |true − kriged| + |kriged − delay| ≤ K σ_kriging + |kriged − delay|.
    """
    sigma_m = np.sqrt(kriged_var_m2) + np.abs(delay_m - kriged_m) / K_VERTICAL
    return np.asarray(sigma_m**2)


@dataclass(frozen=True)
class Protected:
    """An algorithm with its threat model. Kriging runs beside it, to measure the activity and the gaps."""

    algorithm: IonosphereAlgorithm
    kriging: Kriging  # with kriging's own table
    table: ThreatTable | None  # of the algorithm's errors; without one, all is bounded through kriging
    settings: KrigingSettings

    def estimate(self, time_s: float, points: PiercePoints, grid: GridPoints) -> GridEstimate:
        own = self.algorithm.estimate(time_s, points, grid)
        kriged = self.kriging.estimate(time_s, points, grid)
        # A coverage study has no delays, so whatever an algorithm returns for them is no disagreement.
        delay_m = kriged.delay_m if points.delay_m is None else own.delay_m
        through_kriging_m2 = through_kriging_var_m2(delay_m, kriged.delay_m, kriged.var_m2)
        var_m2 = self._var_m2(own.var_m2, through_kriging_m2, kriged)

        # A tripped point has no variance of its own, and goes out with the largest GIVE if that is enough.
        tripped = own.status == FitStatus.TRIPPED
        needed_m2 = np.where(tripped, through_kriging_m2, var_m2)
        monitored = (own.status != FitStatus.NOT_MONITORED) & (needed_m2 <= _LARGEST_VAR_M2)
        sampling = {name: kriged.diagnostics[name] for name in ("activity", "gap_m")}
        return GridEstimate(
            delay_m=np.where(monitored, own.delay_m, 0.0),
            var_m2=np.where(monitored, var_m2, np.inf),
            status=np.where(monitored, own.status, FitStatus.NOT_MONITORED),
            diagnostics={**sampling, **own.diagnostics},
        )

    def _var_m2(self, own_var_m2: Floats, through_kriging_m2: Floats, kriged: GridEstimate) -> Floats:
        """Never below the algorithm's own variance, and infinite wherever kriging has no bound."""
        untabled_m2 = np.maximum(own_var_m2, through_kriging_m2)
        if self.table is None:
            return untabled_m2
        activity = kriged.diagnostics["activity"]
        gap_m = kriged.diagnostics["gap_m"]
        tabled_m2 = covering_var_m2(own_var_m2, activity, gap_m, self.table, self.settings)
        # A table from quiet days knows no storm, so beyond its last row both bounds apply.
        known = (activity <= self.table.activity[-1]) & np.isfinite(kriged.var_m2)
        return np.where(known, tabled_m2, np.fmax(tabled_m2, untabled_m2))
