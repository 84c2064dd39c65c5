"""Ordinary files as some programs write them. Expected values are those written into the samples."""

import gzip
import random
import re

import hatanaka
import numpy as np
import pytest

from tests.core.formats.rinex.samples import (
    START_S,
    ephemeris,
    epoch,
    event,
    header,
    navigation,
    observations,
    record,
    values,
)
from tests.core.formats.rinex.test_observations import assert_holds
from wad_core.errors import InputError
from wad_core.formats.rinex import compact
from wad_core.formats.rinex.navigation import read_navigation
from wad_core.formats.rinex.observations import read_observations

both_versions = pytest.mark.parametrize("version", [2, 3])
all_versions = pytest.mark.parametrize("version", [2, 3, 4])
OFFSET = "ANTENNA: DELTA H/E/N"
ALPHAS, BETAS = (1.118e-8, -7.451e-9, 0.0, 1.192e-7), (1.167e5, 0.0, -1.311e5, 1.049e6)
ZERO = " 0.000000000000D+00"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "file"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def offset(*up_east_north_m, label=OFFSET):
    return record("".join(" " * 14 if m is None else f"{m:14.4f}" for m in up_east_north_m), label)


def with_terms(version, *records, alphas=ALPHAS):
    """A navigation file that has Klobuchar terms where its version keeps them."""
    records = ["> EPH G01 LNAV\n" * (version == 4) + each for each in records]
    if version == 4:
        cells = [
            "2016 01 05 00 00 00",
            *(f"{term:19.12E}".replace("E", "D") for term in (*alphas, *BETAS, 1)),
        ]
        lines = "".join("    " + "".join(cells[k : k + 4]) + "\n" for k in (0, 4, 8))
        return navigation("> ION G01 LNAV\n", lines, *records, version=4)
    alpha, beta = ("".join(f"{term:12.4E}" for term in half) for half in (alphas, BETAS))
    extra = record(f"  {alpha}", "ION ALPHA") + record(f"  {beta}", "ION BETA")
    if version == 3:
        extra = record(f"GPSA {alpha}", "IONOSPHERIC CORR") + record(f"GPSB {beta}", "IONOSPHERIC CORR")
    return navigation(*records, version=version, extra=extra)


def cut_at(column, text):
    """With every header line cut."""
    end = text.index("END OF HEADER\n") + len("END OF HEADER\n")
    return "".join(line[:column] + "\n" for line in text[:end].splitlines()) + text[end:]


@both_versions
def test_observations_with_decimal_commas(saved, caplog, version):
    text = observations(version, [0, 30.5], extra=offset(1.25, 0.5, 0))
    found = read_observations(saved(text.replace(".", ",")))
    assert_holds(found, [0, 30.5])
    assert found.antenna_enu_m[0].tolist() == [0.5, 0, 1.25]
    assert not caplog.text


@all_versions
def test_navigation_with_decimal_commas(saved, caplog, version):
    sets = read_navigation([saved(with_terms(version, ephemeris(version=version)).replace(".", ","))])
    assert (sets.sqrt_a.tolist(), sets.klobuchar) == ([5153.7], ALPHAS + BETAS)
    assert not caplog.text


@both_versions
def test_epoch_seconds_without_a_leading_zero(saved, caplog, version):
    text = (
        observations(version, [0, 0.5, 1]).replace(" 0.0000000", "  .0000000").replace(" 0.5000", "  .5000")
    )
    assert_holds(read_observations(saved(text)), [0, 0.5, 1])
    assert not caplog.text


def test_navigation_seconds_without_a_leading_zero(saved):
    text = navigation(ephemeris(version=2).replace(" 00.0", "   .0"), version=2)
    assert read_navigation([saved(text)]).toc_s.tolist() == [START_S + 7200]


@all_versions
@pytest.mark.parametrize("trimmed", [False, True])
def test_zeros_left_blank_in_navigation(saved, caplog, version, trimmed):
    written = ephemeris(hour=0, version=version, delta_n=4e-9, omega_dot=-8e-9, iodc=256, toe=172800, tgd=0)
    whole = with_terms(version, written)
    blanked = whole.replace(ZERO, " " * 19).replace("  0.0000E+00", " " * 12)
    blanked = re.sub(" +\n", "\n", blanked) if trimmed else blanked
    sets = read_navigation([saved(blanked)])
    assert (sets.af2_s_s2[0], sets.cis_rad[0], sets.tgd_s[0], sets.iode[0], sets.health[0]) == (0, 0, 0, 0, 0)
    np.testing.assert_equal(vars(sets), vars(read_navigation([saved(whole)])))
    assert sets.klobuchar == ALPHAS + BETAS
    assert not caplog.text


@pytest.mark.parametrize(("version", "seconds"), [(2, slice(17, 22)), (3, slice(20, 23))])
def test_blank_seconds_and_a_blank_accuracy_are_zero(saved, caplog, version, seconds):
    written = ephemeris(version=version, ura=0.125).replace(" 1.250000000000D-01", " " * 19)
    blanked = written[: seconds.start] + " " * len(written[seconds]) + written[seconds.stop :]
    sets = read_navigation([saved(navigation(blanked, version=version))])
    assert (sets.toc_s[0], sets.ura_m[0]) == (START_S + 7200, 0)
    assert not caplog.text


@pytest.mark.parametrize("term", ["m0", "omega0", "omega_dot", "e", "toe", "iode"])
def test_a_blank_that_cannot_mean_zero_costs_the_record(saved, caplog, term):
    damaged = ephemeris(2, **{term: 0.125}).replace(" 1.250000000000D-01", " " * 19)
    assert read_navigation([saved(navigation(ephemeris(1), damaged))]).prn.tolist() == [1]
    assert "cut, garbled or out of range" in caplog.text


def test_a_line_cut_before_the_health_does_not_make_a_satellite_healthy(saved):
    lines = ephemeris(health=63).splitlines()
    lines[6] = lines[6][:23]
    assert not len(read_navigation([saved(navigation("\n".join(lines)))]))


@pytest.mark.parametrize(
    ("written", "enu_m"), [((2, None, 0.5), [0, 0.5, 2]), ((None, 0.5), [0.5, 0, 0]), ((2,), [0, 0, 2])]
)
def test_blank_parts_of_the_antenna_offset_are_zero(saved, caplog, written, enu_m):
    found = read_observations(saved(observations(3, [0], extra=offset(*written))))
    assert found.antenna_enu_m[0].tolist() == enu_m
    assert not caplog.text


@all_versions
def test_klobuchar_terms_that_are_all_zero_are_none(saved, version):
    empty = with_terms(version, ephemeris(version=version), alphas=(0.0,) * 4)
    assert read_navigation([saved(empty)]).klobuchar is None
    assert read_navigation([saved(empty + with_terms(version))]).klobuchar == ALPHAS + BETAS


@both_versions
@pytest.mark.parametrize("column", [70, 72, 76, 79])
def test_observation_labels_that_are_cut_short(saved, caplog, version, column):
    found = read_observations(saved(cut_at(column, observations(version, [0, 30], extra=offset(2, 0, 0)))))
    assert_holds(found, [0, 30])
    assert found.antenna_enu_m[0].tolist() == [0, 0, 2]
    assert f"line 5: a header label is cut short, and is read as {OFFSET}" in caplog.text


@both_versions
def test_navigation_labels_that_are_cut_short(saved, version):
    sets = read_navigation([saved(cut_at(67, with_terms(version, ephemeris(version=version))))])
    assert (len(sets), sets.klobuchar) == (1, ALPHAS + BETAS)


@pytest.mark.parametrize("stump", ["", "AN", "ANTENNA:"])
def test_a_label_too_short_to_tell_is_reported(saved, caplog, stump):
    found = read_observations(saved(observations(3, [0], extra=offset(2, 0, 0, label=stump))))
    assert not found.antenna_enu_m.any()
    assert "line 5: a header label is missing or cut too short to tell" in caplog.text


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("line", "reported"),
    [
        (offset(2, 0, 0, label="ANTENNA:DELTA H/E/N"), True),
        (offset(2, 0, 0, label="ANTENNA: DELTA H/N/E"), True),
        (offset(2, 0, 0, label="ANTENNA: DELTA H/E")[3:], True),
        (record("G   10", "SYS/SCALE FACTORS"), True),
        (offset(2, 0, 0, label="ANTENNA: DELTA X/Y/Z"), False),
        (record(f"{'see ANTENNA: DELTA':>60}", "COMMENT"), False),
    ],
)
def test_a_misspelt_label_is_reported(saved, caplog, version, line, reported):
    assert not read_observations(saved(observations(version, [0], extra=line))).antenna_enu_m.any()
    assert ("line 5: the label of an antenna offset or a scale factor" in caplog.text) == reported


def test_a_vehicle_s_offset_with_a_cut_label_does_not_replace_the_height(saved):
    extra = offset(2, 0, 0) + offset(7, 8, 9, label="ANTENNA: DELTA")
    assert read_observations(saved(observations(3, [0], extra=extra))).antenna_enu_m[0].tolist() == [0, 0, 2]


@pytest.mark.parametrize(
    ("version", "row", "l1_dbhz"),
    [
        (2, {"S1": 18, "P1": 2e7, "CA": 2e7, "SA": 44}, 44),
        (2, {"SA": 44, "C1": 2e7, "S1": 18}, 44),
        (2, {"S1": 18, "P1": 2e7, "CA": None, "SA": 44}, 18),
        (2, {"S1": 18, "P1": 2e7, "CA": 2e7}, np.nan),
        (2, {"S1": 40, "P1": 2e7, "C1": 2e7}, 40),  # version 2.11 has one strength for the band
        (2, {"S1": 40, "P1": 2e7}, 40),
        (3, {"S1W": 18, "C1W": 2e7, "C1C": 2e7, "S1C": 44}, 44),
        (3, {"S1W": 18, "C1W": 2e7, "C1C": 2e7}, np.nan),
        (3, {"S1W": 18, "C1W": 2e7, "S1C": 44}, 18),
    ],
)
def test_the_strength_is_that_of_the_code_used(saved, version, row, l1_dbhz):
    text = header(version, list(row)) + epoch(version, 0, {"G01": list(row.values())})
    np.testing.assert_equal(read_observations(saved(text)).snr_dbhz[0, 0, 0], l1_dbhz)


def test_version_2_12_takes_the_carrier_of_the_civil_signal(saved):
    text = header(2, ["L1", "CA", "LA"]) + epoch(2, 0, {"G01": [5, 2e7, 1575.42e6 / 299792458 * 1000]})
    assert read_observations(saved(text)).carrier_m[0, 0, 0] == pytest.approx(1000, abs=1e-3)


def reversed_types(version, seconds, **options):
    types = ("L2 P2 L1 C1" if version == 2 else "L2W C2W L1C C1C").split()
    rows = ({f"G{prn:02d}": values(prn, at)[::-1] for prn in (1, 7)} for at in seconds)
    return header(version, types, **options) + "".join(map(epoch, [version] * 99, seconds, rows))


@pytest.mark.parametrize("versions", [(2, 2), (3, 3), (2, 3)])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_joined_hatanaka_files_keep_each_header(saved, caplog, monkeypatch, versions, pack):
    monkeypatch.setattr(compact, "_CHUNK_BYTES", 7)
    comment = record(f"{'was':20}COMPACT RINEX FORMAT", "COMMENT")
    texts = (
        observations(versions[0], [0, 30], extra=offset(2, 0, 0) + comment),
        reversed_types(versions[1], [60, 90]),
    )
    found = read_observations(saved(b"".join(pack(hatanaka.rnx2crx(text.encode())) for text in texts)))
    assert_holds(found, [0, 30, 60, 90])
    assert found.antenna_enu_m[:, 2].tolist() == [2, 2, 0, 0]
    assert not caplog.text


def test_a_cut_hatanaka_file_does_not_cost_the_one_joined_to_it(saved, caplog):
    first, second = (
        hatanaka.rnx2crx(observations(3, [0, 30, 60])),
        hatanaka.rnx2crx(reversed_types(3, [90, 120])),
    )
    assert_holds(read_observations(saved(first[:-12] + second)), [0, 30, 90, 120])
    assert "cut short or damaged" in caplog.text


def test_the_number_of_joined_files_is_limited(saved, caplog, monkeypatch):
    monkeypatch.setattr(compact, "MAX_JOINED_FILES", 2)
    with pytest.raises(InputError):
        read_observations(saved(hatanaka.rnx2crx(observations(3, [0])) * 3))
    assert "joins over 2 Hatanaka files" in caplog.text


def compact_3_1():
    """Six epochs around an event, with picoseconds after a clock offset, without one, and unchanged."""
    text = observations(3, [0, 30, 60]) + event(3, 4, record("an event", "COMMENT"))
    text += epoch(3, 90) + epoch(3, 120) + epoch(3, 150)
    lines = hatanaka.rnx2crx(text.replace("3.04", "4.02")).splitlines()
    clocks = iter(["3&123456789 54321", "7    9", "0", " 99999", "", " 1"])
    return "3.1" + "".join((line or next(clocks)) + "\n" for line in lines)[3:]


def test_compact_rinex_3_1_with_picoseconds(saved, caplog):
    assert_holds(read_observations(saved(compact_3_1())), range(0, 180, 30))
    assert not caplog.text


@pytest.mark.parametrize("seed", range(3))
def test_compact_rinex_3_1_with_a_changing_number_of_satellites(saved, seed):
    rng = random.Random(seed)
    counts = [rng.randint(1, 24) for _ in range(30)]
    epochs = (
        epoch(3, 30 * k, {f"G{prn + 1:02d}": values(prn, k) for prn in range(n)})
        for k, n in enumerate(counts)
    )
    lines = hatanaka.rnx2crx(header(3) + "".join(epochs)).splitlines()
    text = "".join((line or f"3&123456789 {rng.randrange(99999):05d}") + "\n" for line in lines)
    found = read_observations(saved("3.1" + text[3:]))
    assert np.isfinite(found.code_m[..., :2]).sum(axis=(1, 2)).tolist() == [2 * count for count in counts]


def test_an_unknown_compact_version_is_named(saved, caplog):
    with pytest.raises(InputError):
        read_observations(saved("3.2" + compact_3_1()[3:]))
    assert "is Compact RINEX 3.2" in caplog.text
    assert "damaged" not in caplog.text


def test_blank_lines_in_navigation_are_skipped_but_counted(saved, caplog):
    text = navigation(ephemeris(1), "\n \r\n" * 1_000_000, "?\n", ephemeris(2))
    assert read_navigation([saved(text)]).prn.tolist() == [1, 2]
    assert "line 2000011: a record of no known system" in caplog.text


def test_a_flood_of_short_lines_in_navigation_is_refused_early(saved):
    with pytest.raises(InputError, match="line 100001: the lines up to here are too short"):
        read_navigation([saved(navigation("x\n" * 1_000_000))])


def test_joined_navigation_files_of_different_versions(saved, caplog):
    text = navigation(ephemeris(1, version=2), version=2) + navigation(ephemeris(2))
    assert read_navigation([saved(text)]).prn.tolist() == [1, 2]
    assert not caplog.text


@both_versions
@pytest.mark.parametrize("genuine", [0, 1])
def test_transmission_times_that_all_equal_toe_are_reported(saved, caplog, version, genuine):
    records = [ephemeris(prn, 2, version, transmit=180000) for prn in range(1, 6)]
    read_navigation([saved(navigation(*records, *[ephemeris(9, 2, version)] * genuine, version=version))])
    assert ("every transmission time equals toe" in caplog.text) is (not genuine)
