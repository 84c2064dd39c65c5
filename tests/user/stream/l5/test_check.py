"""Each rule of the L5 check, broken once in a stream that keeps them all."""

import json
from dataclasses import replace

import numpy as np
import pytest

from tests.user.l5_streams import SLOTS, START_S, changes, correction, integrity, plan, stream
from wad_core.formats.message_logs import read_log
from wad_core.sbas.l5.edition import Edition
from wad_core.sbas.l5.frames import with_types
from wad_core.sbas.l5.integrity import in_test_mode
from wad_core.sbas.l5.slots import mask_of
from wad_core.sbas.log import MessageLog
from wad_core.sbas.service import Service
from wad_user.stream.l5.block import sound_block
from wad_user.stream.l5.check import check_geo
from wad_user.stream.l5.describe import describe
from wad_user.stream.l5.dfreis import dfreis_of

NULL = (63, {})


def faults(log):
    return [(fault.time_s - START_S, fault.kind, fault.cause) for fault in check_geo(log).faults]


@pytest.mark.parametrize("edition", Edition)
def test_a_sound_stream_passes_also_in_test_mode(edition):
    log = stream(plan(), edition)
    assert check_geo(log, edition=edition).faults == []
    result = check_geo(replace(log, frames=in_test_mode(log.frames)), edition=edition)
    assert (result.faults, result.alerts_s, result.type_0) == ([], [], 150)


@pytest.mark.parametrize(
    ("changed", "second", "kind", "cause"),
    [
        ({150: NULL}, 151, "late", "DFREI (types 32, 34-36, 40) of G03 G07 E11 S22 sent after 12 s"),
        ({150: NULL, 156: NULL}, 151, "timeout", "sent after 18 s, beyond the timeout of 12 s"),
        (
            {124: NULL},
            125,
            "late",
            "correction (type 32) of E11 sent after 120 s, beyond the update interval of 60",
        ),
        ({124: NULL, 184: NULL}, 125, "timeout", "of E11 sent after 180 s, beyond the timeout of 120 s"),
        ({121: NULL, 181: NULL}, 182, "late", "type 31 (satellite mask) sent after 180 s"),
        ({122: NULL, 182: NULL}, 183, "late", "type 37"),
        ({127: NULL, 187: NULL}, 188, "late", "type 39"),
        ({128: NULL, 188: NULL}, 189, "late", "type 40"),
        ({129: NULL, 189: NULL}, 190, "late", "type 47"),
        ({140: integrity(5, 15, 5, iodm=2)}, 140, "IODM", "type 35 has IODM 2, but no mask"),
        ({899: (31, {"slot_mask": mask_of(SLOTS[:3]), "iodm": 1})}, 899, "IODM", "the mask changed"),
        ({899: (31, {"slot_mask": [1] * 93 + [0] * 121, "iodm": 2})}, 899, "content", "93 satellites"),
        ({899: (39, {"prn": 122, "iodg": 2, "clock_m": 1})}, 899, "IODG", "type 39 changed"),
        ({899: (40, {"iodg": 2, "t0_s": 16})}, 899, "IODG", "type 40 changed"),
        ({140: (40, {"iodg": 3, "dfrei": 15})}, 140, "IODG", "unlike the type 39 before and after"),
        ({140: correction(9)}, 140, "content", "type 32 names slot 9"),
        ({140: correction(255)}, 140, "content", "type 32 names slot 255"),
        ({140: (32, {"slot": 3, "t0_s": 86_400})}, 140, "content", "beyond the day's end"),
        ({899: changes([1] * 8)}, 899, "content", "more than its 7 new DFREIs"),
        ({899: (37, {"i_valid_s": 120, "i_valid_geo_s": 240})}, 899, "content", "scale of type 37 changed"),
    ],
)
def test_each_fault_is_found_alone(changed, second, kind, cause):
    ((found_second, found_kind, found_cause),) = faults(stream(plan() | changed))
    assert (found_second, found_kind) == (second, kind)
    assert cause in found_cause


def test_a_new_mask_under_a_new_iodm_passes():
    messages = plan()
    for second in range(421, 900):
        if messages[second][0] == 31:
            messages[second] = 31, {"slot_mask": mask_of([3, 85, 122]), "iodm": 2}
        elif messages[second][0] == 35:
            messages[second] = integrity(5, 5, iodm=2)
    assert faults(stream(messages)) == []


def test_a_usable_satellite_needs_corrections():
    usable = {second: integrity(5, 14, 5) for second in range(600, 900, 6)}
    ((_, kind, cause),) = faults(stream(plan() | usable))
    assert kind == "timeout"
    assert "correction (type 32) of G07 not sent" in cause


def test_an_alert_excuses_what_it_delays_and_mere_repeats_do_not():
    delayed = {127: correction(85), 128: correction(3)}
    alert = check_geo(stream(plan() | delayed | dict.fromkeys(range(123, 127), integrity(9, 15, 5))))
    assert (alert.faults, alert.alerts_s) == ([], [START_S + 123])
    repeats = check_geo(stream(plan() | delayed | dict.fromkeys(range(123, 127), integrity(5, 15, 5))))
    assert ({fault.kind for fault in repeats.faults}, repeats.alerts_s) == ({"late"}, [])
    assert check_geo(stream(plan() | dict.fromkeys(range(139, 142), integrity(9, 15, 5)))).alerts_s == []
    assert check_geo(stream(plan() | dict.fromkeys(range(139, 143), (0, {})))).alerts_s == [START_S + 139]


def test_dfrecis_build_on_the_stored_dfrei():
    said = [
        changes([2]),
        changes([2]),
        changes([0]),
        changes([1], 14),
        changes([2]),
        changes([3]),
        changes([0]),
    ]
    messages = {0: changes([0])} | {1: plan()[1], 2: integrity(5)} | dict(enumerate(said, 3))
    own = dfreis_of(sound_block(stream(messages), Edition.FIRST)).of_slot(3)
    assert own.dfrei.tolist() == [-1, 5, 6, 6, 5, 14, 15, 15, 15]


def test_faults_of_frames():
    messages = plan()
    del messages[139], messages[140], messages[141], messages[142]
    log = stream(messages)
    log.frames[20, 9] ^= 1
    assert faults(log) == [
        (20, "CRC", "the message fails its CRC"),
        (139, "gap", "4 message(s) missing; precision users drop all DFREIs"),
    ]
    log = stream(plan())
    assert [kind for _, kind, _ in faults(replace(log, time_s=log.time_s + 14))] == ["preamble"]


def test_southpan_passes_and_bdsbas_counts_in_beidou_time(shared):
    folder = shared / "data/broadcast"
    assert check_geo(read_log(folder / "southpan-2025-233/southpan-122.ems.gz", Service.L5)).faults == []
    bdsbas = read_log(folder / "japan-2023-308-1h/l5/bdsbas-130.ems.gz", Service.L5)
    assert {fault.kind for fault in check_geo(bdsbas).faults} == {"late"}  # every 120 s, of an I_valid of 150
    assert check_geo(bdsbas.between(None, bdsbas.time_s[3])).faults == []


@pytest.mark.parametrize("edition", Edition)
@pytest.mark.parametrize("seed", range(6))
def test_random_frames_are_checked_and_described(seed, edition):
    rng = np.random.default_rng(seed)
    n = [1, 2, 5, 30, 200, 400][seed]
    types = rng.choice([0, 5, 31, 32, 34, 35, 36, 37, 39, 40, 42, 47, 62, 63], n)
    frames = with_types(rng.integers(0, 256, (n, 32), np.uint8), types)
    log = MessageLog.sealed(START_S + np.cumsum(rng.choice([0, 1, 1, 1, 9], n)), 122, frames, Service.L5)
    records = list(describe(log, np.ones(n, bool), edition))
    assert [record["type"] for record in json.loads(json.dumps(records, allow_nan=False))] == types.tolist()
    log.frames[::7, 20] ^= 1
    found = check_geo(log, edition=edition).faults
    assert sum(fault.count for fault in found if fault.kind == "CRC") == len(log.frames[::7])
