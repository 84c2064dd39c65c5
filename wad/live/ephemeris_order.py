"""RTCM has no transmission time, and the order of arrival from many streams need not be the satellite's."""

from dataclasses import replace

import numpy as np

from wad_core.arrays import concatenate, take
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.time import WEEK_S

_UPLOAD_STEP_S = 3_600.0  # an upload may set toe back a little; routine sets are two hours apart


def in_order_of_transmission(arrived: Ephemerides, held: Ephemerides) -> Ephemerides:
    """Those that may count as their satellites' newest, none before its fit interval begins.

    A receiver repeats the last set that it heard, for hours after the satellite has set. Arriving after the
    present one, that would displace it. A set that says "unhealthy" always counts, and at once.
    """
    unhealthy = arrived.health != 0
    fits = arrived.fits(np.arange(len(arrived)), arrived.transmit_s)
    early = ~fits & (arrived.transmit_s < arrived.toe_s)
    valid_from_s = np.where(early, arrived.toe_s - arrived.fit_s / 2, arrived.transmit_s)
    of_this_week = valid_from_s - arrived.transmit_s < WEEK_S / 2
    arrived = replace(arrived, transmit_s=np.where(unhealthy, arrived.transmit_s, valid_from_s))

    known = concatenate([held, arrived])
    arrival_s = arrived.transmit_s[:, None]
    same_satellite = known.prn == arrived.prn[:, None]
    on_air = (known.transmit_s <= arrival_s) & known.fits(np.arange(len(known)), arrival_s)
    is_later = known.toe_s > arrived.toe_s[:, None] + _UPLOAD_STEP_S
    replaced = (same_satellite & on_air & is_later).any(axis=1)
    return take(arrived, unhealthy | (of_this_week & ~replaced))
