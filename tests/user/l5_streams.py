"""A small L5 stream that keeps every rule, written out by hand."""

import numpy as np

from wad_core.sbas.l5.codec import encode
from wad_core.sbas.l5.edition import Edition
from wad_core.sbas.l5.slots import mask_of
from wad_core.sbas.log import MessageLog
from wad_core.sbas.service import Service

START_S = 2380 * 604_800 + 7 * 3600  # 2025-08-17T07:00:00
SLOTS = [3, 7, 85, 122]  # G03, G07, E11 and the GEO


def integrity(*dfreis, iodm=1):
    return 35, {"dfrei": [*dfreis, *[15] * (53 - len(dfreis))], "iodm": iodm}


def changes(dfrecis, *dfreis):
    fields = {"dfreci": [*dfrecis, *[3] * (92 - len(dfrecis))], "dfrei": [*dfreis, *[15] * (7 - len(dfreis))]}
    return 34, fields | {"iodm": 1}


def correction(slot, dfrei=5):
    return 32, {
        "slot": slot,
        "dfrei": dfrei,
        "t0_s": 25_200,
        "delta_clock_m": -1.5,
        "diagonal": [8, 8, 8, 32],
    }


def plan(seconds=900):
    """Type and fields by second. G07 is not to be used, and so has no correction."""
    each_minute = {
        1: (31, {"slot_mask": mask_of(SLOTS), "iodm": 1}),
        2: (37, {"i_valid_s": 120, "i_valid_geo_s": 240, "scale_codes": 1}),
        3: correction(3),
        4: correction(85),
        7: (39, {"prn": 122, "iodg": 2}),
        8: (40, {"iodg": 2, "dfrei": 15}),
        9: (47, {"prn": [122, 119]}),
    }
    return {t: each_minute.get(t % 60, (63, {})) if t % 6 else integrity(5, 15, 5) for t in range(seconds)}


def stream(messages, edition=Edition.FIRST, prn=122):
    frames = np.concatenate([encode(*message, edition) for message in messages.values()])
    return MessageLog.sealed(START_S + np.array(list(messages)), prn, frames, Service.L5)
