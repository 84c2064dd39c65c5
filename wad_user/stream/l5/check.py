"""Checking an L5 log against the rules of the broadcast."""

import numpy as np

from wad_core.sbas.headers import FRAME_STARTS
from wad_core.sbas.l5 import timing
from wad_core.sbas.l5.edition import Edition
from wad_core.sbas.log import MessageLog
from wad_core.sbas.service import Service
from wad_user.stream.check import GeoCheck, frame_faults
from wad_user.stream.faults import in_runs
from wad_user.stream.l5.block import L5Block, sound_block
from wad_user.stream.l5.dfreis import alert_seconds, dfreis_of
from wad_user.stream.l5.issue_numbers import issue_faults
from wad_user.stream.l5.updates import update_faults

_BEIDOU_REFERENCES = (3, 4)  # of type 37: BeiDou's own code, and the one that BDSBAS sends
_BEIDOU_BEHIND_GPS_S = 14


def check_geo(
    log: MessageLog, out_of_order: MessageLog | None = None, edition: Edition = Edition.FIRST
) -> GeoCheck:
    """Check one GEO's L5 messages, of which there must be some. A filled type 0 counts as its content."""
    block = sound_block(log, edition)
    dfreis = dfreis_of(block)
    alerts_s = alert_seconds(block, dfreis)
    faults = frame_faults(log, out_of_order, "DFREI", _behind_gps_s(block))
    if len(block.time_s):
        faults += in_runs(issue_faults(block), timing.MASK.precision_s)
        faults += update_faults(block, dfreis, alerts_s)
    return GeoCheck.of(log, alerts_s, faults)


def _behind_gps_s(block: L5Block) -> int:
    """The preambles follow the time scale that type 37 names. In a log without one, either will do."""
    references = block.decoded(37)["time_reference"]
    if len(references):
        in_beidou_time = np.isin(references, _BEIDOU_REFERENCES)
    else:
        in_beidou_time = FRAME_STARTS[Service.L5].fits(block.frames, block.time_s - _BEIDOU_BEHIND_GPS_S)
    return _BEIDOU_BEHIND_GPS_S if 2 * in_beidou_time.sum() > len(in_beidou_time) else 0
