import gzip

import numpy as np
import pytest

from wad.evaluate.integrity.precise import PreciseTruth
from wad_core.arrays import dot, median, norm
from wad_core.errors import InputError
from wad_core.formats.products import read_antenna_offsets, read_code_biases, read_sp3
from wad_core.formats.rinex.navigation import read_navigation
from wad_core.gnss.orbits import satellite_state
from wad_core.gnss.signals import C_M_S
from wad_core.gnss.time import parse_iso
from wad_core.lagrange import ORBIT_NODES, interpolated

DAY_S = parse_iso("2016-01-05")


@pytest.fixture(scope="module")
def products(europe):
    return europe / "products"


def test_the_values_are_those_printed_in_the_files(products, tmp_path):
    (tmp_path / "orbits.gz").write_bytes(gzip.compress((products / "igs18782.sp3").read_bytes()))
    orbits = read_sp3(tmp_path / "orbits.gz")
    assert orbits.time_s[[0, -1]].tolist() == [DAY_S, DAY_S + 95 * 900]
    assert orbits.ecef_m[0, 0] == pytest.approx([-20475230.751, -13912280.004, -9981915.022], abs=1e-6)
    assert orbits.clock_s[0, 1] == pytest.approx(598.824777e-6) and np.isnan(orbits.clock_s[:, 3]).all()
    assert read_code_biases(products / "P1C11601.DCB")[1] == pytest.approx(-1.224 * 0.299792458)
    assert read_antenna_offsets(products / "satellite-antennas.csv", DAY_S)[0].tolist() == [0.394, 0, 1.421]


def test_antex_gives_the_antenna_of_the_date(tmp_path):
    lines = [("     1.4            M", "ANTEX VERSION / SYST")]
    for z_mm, first, last in ((700, 2009, 2011), (1500, 2011, 2020), (1200, 2020, None)):
        lines += [("BLOCK IIF           G01                 G063", "TYPE / SERIAL NO")]
        lines += [(f"  {first}     7    16     0     0    0.0000000", "VALID FROM")]
        lines += [(f"  {last}     7    15    23    59   59.9999999", "VALID UNTIL")] * bool(last)
        lines += [(f"    394.00      0.00{z_mm:10.2f}", "NORTH / EAST / UP")]
    lines += [
        ("TRM57971.00     NONE", "TYPE / SERIAL NO"),
        ("      1.00      2.00     66.00", "NORTH / EAST / UP"),
    ]
    (tmp_path / "a.atx").write_text("".join(f"{text:60}{label}\n" for text, label in lines))
    offset_m = read_antenna_offsets(tmp_path / "a.atx", DAY_S)
    assert offset_m[0].tolist() == [0.394, 0, 1.5] and np.isnan(offset_m[1:]).all()


@pytest.mark.parametrize("order", [("G01", "G02", "G05"), ("G05", "G02", "G01")])
def test_antex_gives_the_ionosphere_free_offset(tmp_path, order):
    """L1 and L2 are those of SVN 74 in igs20.atx. ESA estimated about 1.93 m from L1/L2 data."""
    z_mm = {"G01": 1179.80, "G02": 687.83, "G05": 700.0}
    lines = [("     1.4            M", "ANTEX VERSION / SYST")]
    lines += [("BLOCK IIIA          G04                 G074", "TYPE / SERIAL NO")]
    for band in order:
        lines += [(f"   {band}", "START OF FREQUENCY")]
        lines += [(f"      4.00    -18.00{z_mm[band]:10.2f}", "NORTH / EAST / UP")]
        lines += [(f"   {band}", "END OF FREQUENCY"), (f"   {band}", "START OF FREQ RMS")]
        lines += [("      1.00      1.00      1.00", "NORTH / EAST / UP"), (f"   {band}", "END OF FREQ RMS")]
    (tmp_path / "a.atx").write_text("".join(f"{text:60}{label}\n" for text, label in lines))
    # γ = (154 / 120)² = 1.646944, and (1.646944 * 1179.80 - 687.83) / 0.646944 = 1940.25 mm.
    offset_m = read_antenna_offsets(tmp_path / "a.atx", DAY_S)
    assert offset_m[3] == pytest.approx([0.004, -0.018, 1.94025], abs=1e-5)


def test_wrong_and_cut_files_are_explained(products, tmp_path):
    (tmp_path / "cut").write_bytes(
        (products / "igs18782.sp3").read_bytes()[:5000].rpartition(b"PG")[0] + b"PG07 -2"
    )
    with pytest.raises(InputError, match="cut short"):
        read_sp3(tmp_path / "cut")
    with pytest.raises(InputError, match="not an SP3"):
        read_sp3(products / "P1C11601.DCB")
    with pytest.raises(InputError, match="no P1-C1"):
        read_code_biases(products / "igs18782.sp3")
    with pytest.raises(InputError, match="overlap"):
        PreciseTruth([products / "igs18782.sp3", products / "gfz18782.sp3"], None)


def test_interpolation_follows_a_sine_and_stops_at_gaps_and_ends():
    epochs_s = np.delete(900.0 * np.arange(60), 40)
    time_s = np.array([-1, 100, 9450, 36_000, 53_101.0])
    values_m = interpolated(epochs_s, 2.6e7 * np.sin(epochs_s / 6860), time_s, ORBIT_NODES)
    assert values_m[1:3] == pytest.approx(2.6e7 * np.sin(time_s[1:3] / 6860), abs=0.002)
    assert np.isnan(values_m[[0, 3, 4]]).all()


def test_the_truth_agrees_with_the_broadcast_as_gps_does(europe, products):
    """The broadcast's range error was about 0.6 m RMS in 2016; without relativity it would be metres."""
    sets, time_s = read_navigation(sorted((europe / "nav").iterdir())), DAY_S + np.arange(100, 85_000, 700.0)
    truth = PreciseTruth([products / "igs18782.sp3"], sets, antennas=products / "satellite-antennas.csv")
    (true_m, true_s), (told_m, told_s) = (
        truth.satellites(time_s),
        satellite_state(sets, sets.newest(time_s), time_s[:, None]),
    )
    error_m = dot(true_m - told_m, told_m) / norm(told_m) - C_M_S * (true_s - told_s)
    assert np.sqrt(np.nanmean((error_m - median(error_m, axis=1)) ** 2)) < 0.7
