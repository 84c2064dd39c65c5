"""`wad decode`, `check` and `convert` on L5 logs."""

import gzip
import json

import pytest

from tests.user.l5_streams import changes, plan, stream
from wad_core.formats.message_logs import write_log
from wad_core.sbas.l5.edition import Edition


@pytest.fixture
def southpan(shared):
    return shared / "data/broadcast/southpan-2025-233/southpan-122.ems.gz"


def test_decode_resolves_southpans_slots_and_dfreis(wad, southpan):
    span = "--start", "2025-08-21T07:30:00", "--end", "2025-08-21T07:32:00"
    records = [
        json.loads(line) for line in wad("decode", southpan, "--service", "l5", *span).stdout.splitlines()
    ]
    expected = {"satellite": "G24", "iodn": 91, "delta_clock_m": -11 / 32, "dfrei": 5, "sigma_dfre_m": 1.0}
    assert expected.items() <= records[0].items()
    by_type = {record["type"]: record for record in records}
    assert by_type[37]["systems"]["galileo"] == {"i_corr_s": 36, "c_corr_m": 0.19, "r_corr_m_s": 0.001}
    assert (by_type[39]["geo_prn"], [geo["prn"] for geo in by_type[47]["geos"]]) == (122, [122])
    assert by_type[40]["inclination_deg"] == pytest.approx(224863061 * 180 / 2**33)
    names = [entry["satellite"] for entry in by_type[0]["satellites"]]
    assert (len(names), names[32], names[-1]) == (69, "E01", "S22")
    assert "correction and covariance" in wad("decode", southpan, "--service", "L5", "--summary").stdout


def test_convert_keeps_southpan_through_rinex_b(wad, southpan, tmp_path):
    wad("convert", southpan, tmp_path / "a.25b", "--service", "l5")
    wad("convert", tmp_path / "a.25b", tmp_path / "a.ems", "--service", "l5")
    assert (tmp_path / "a.ems").read_bytes() == gzip.decompress(southpan.read_bytes())
    assert "RTKLIB" in wad("convert", southpan, tmp_path / "a.sbs", "--service", "l5", expect=2).stderr
    assert not (tmp_path / "a.sbs").exists()


def test_the_wrong_service_names_the_option(wad, southpan, shared):
    l1 = shared / "data/broadcast/waas-2019-342/waas-133.ems"
    assert "add --service l5" in wad("check", southpan, expect=2).stderr
    assert "use --service l1" in wad("decode", l1, "--service", "l5", expect=2).stderr
    assert "Add --service l5" in wad("decode", l1, "--edition", "a", expect=2).stderr


def test_edition_a_is_an_option_that_a_warning_names(wad, tmp_path):
    path = tmp_path / "a.ems"
    write_log(path, stream(plan() | {140: changes([2, 3, 1], 7)}, Edition.A))
    assert "Try --edition a" in wad("check", path, "--service", "l5", expect=1).stderr
    assert wad("check", path, "--service", "l5", "--edition", "a").stderr == ""
    lines = wad("decode", path, "--service", "l5", "--edition", "a", "--type", "32,34").stdout.splitlines()
    records = {record["type"]: record for record in map(json.loads, lines)}
    assert (records[32]["satellite"], records[32]["delta_clock_m"]) == ("E11", -1.5)
    assert [list(entry.values()) for entry in records[34]["satellites"][:3]] == [
        [1, 3, "G03", 2, None, None],
        [2, 7, "G07", 3, 15, None],
        [3, 85, "E11", 1, 7, 1.5],  # the least σ of DFREI 7 is 1.25 m, and its step 0.25 m
    ]
