"""Twenty real minutes of ZIMJ at 30 s with their stream, and faults to put into them."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from wad.evaluate.runs.user_columns import epoch_columns
from wad_core.arrays import take
from wad_core.formats.message_logs import read_log
from wad_core.formats.rinex.navigation import read_navigation
from wad_core.formats.rinex.observations import read_observations
from wad_core.gnss.signals import L1
from wad_user.dual_frequency.model import DualFrequency
from wad_user.dual_frequency.settings import DualFrequencySettings
from wad_user.receiver import Receiver
from wad_user.receiver.model import SingleFrequency
from wad_user.receiver.solution import Solution
from wad_user.settings import ReceiverSettings
from wad_user.store import MessageStore

MARKER_M = np.array([4331293.7799, 567542.3288, 4633135.8532])
G05, G16, G20, G21, G26, G29, G31 = (prn - 1 for prn in (5, 16, 20, 21, 26, 29, 31))  # G21 is at 70°
ONSET = 10  # the epoch at which faults begin
UNGUARDED = {"exclusion": False, "distrust_s": 0, "slight_step_m": 0, "raw_code_factor": 0}


@dataclass(frozen=True)
class Site:
    """Each fault returns a changed copy."""

    store: object
    ephemerides: object
    observations: object

    def changed(self, **arrays):
        return replace(self, observations=replace(self.observations, **arrays))

    def added(self, sat, code_m=0.0, carrier_m=0.0, bands=(L1,), onset=ONSET):
        """With errors, each a number or one for each epoch, from the onset on."""
        where = np.zeros(self.observations.code_m.shape)
        where[onset:, sat, bands] = 1
        return self.changed(
            code_m=self.observations.code_m + where * np.reshape(code_m, (-1, 1, 1)),
            carrier_m=self.observations.carrier_m + where * np.reshape(carrier_m, (-1, 1, 1)),
        )

    def smoothed_slip(self, sat, bands=(L1,), carrier_m=45.0):
        """The code is 45 m off for two minutes, and recovers over five."""
        since_s = self.observations.time_s - self.observations.time_s[ONSET]
        return self.added(sat, 45 * np.exp(-np.maximum(since_s - 120, 0) / 100), carrier_m, bands)

    def without(self, name, where):
        values = getattr(self.observations, name).copy()
        values[where] = np.nan
        return self.changed(**{name: values})

    def only(self, *sats):
        return self.without("code_m", np.s_[:, np.setdiff1d(np.arange(32), sats)])

    def model(self, dual=False, **settings):
        receiver = ReceiverSettings(**settings)
        if dual:
            return DualFrequency(receiver, DualFrequencySettings(signals="l1l2"), self.ephemerides)
        return SingleFrequency(receiver)

    def stretches(self, model, size=40):
        """Observations and their solution, each stretch from a new Receiver as in a run."""
        for first in range(0, len(self.observations), size):
            part = take(self.observations, slice(first, first + size))
            yield part, Receiver(self.store, self.ephemerides, model.settings, model).feed(part)

    def solve(self, dual=False, size=40, **settings):
        parts = [solution for _, solution in self.stretches(self.model(dual, **settings), size)]
        return Solution.joined(parts)

    def error_over_level(self, solution):
        """(epoch,): the larger of horizontal and vertical; NaN without a solution."""
        table = epoch_columns(solution, MARKER_M, self.observations.antenna_enu_m)
        horizontal = np.hypot(table["east_m"], table["north_m"]) / solution.hpl_m
        return np.maximum(horizontal, np.abs(table["up_m"]) / solution.vpl_m)


@cache
def zimmerwald(shared):
    """The case's file has its carriers reversed; here they are right again."""
    folder, store = shared / "faults/reversed-carrier", MessageStore()
    store.feed(read_log(folder / "m.ems.gz"))
    observations = read_observations(folder / "zimj0050.16o")
    site = Site(store, read_navigation([folder / "gps.nav.gz"]), observations)
    return site.changed(carrier_m=-observations.carrier_m)
