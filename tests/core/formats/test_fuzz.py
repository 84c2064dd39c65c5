"""Seeded damage to a sample of each format: a parser answers with a result or an InputError, nothing else."""

import contextlib
import gzip
import os
import random
from dataclasses import dataclass, field

import hatanaka
import ncompress
import numpy as np
import pytest

from tests.core.formats import coordinate_samples
from tests.core.formats.rinex import samples
from tests.core.formats.rinex.test_dialects import compact_3_1, cut_at, with_terms
from tests.core.formats.test_packing import tarred, zipped
from wad.inputs.dataset import open_dataset
from wad.inputs.inspection import inspect_data
from wad_core.errors import InputError
from wad_core.formats.products import read_antenna_offsets, read_code_biases, read_sp3
from wad_core.formats.rinex.navigation import read_navigation
from wad_core.formats.settings import read_settings
from wad_core.formats.stations import read_stations

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ROUNDS = int(os.environ.get("WAD_FUZZ_ROUNDS", "40"))
TOKENS = [
    b"\n",
    b" ",
    b"\x00",
    b"\xff",
    b"-",
    b".",
    b">",
    b"9",
    b"0",
    b"G",
    b'"',
    b",",
    b"nan",
    b"inf",
    b"1e999",
]
TOKENS += [b"9" * 30, b"\xb2", b" " * 40, b"END OF HEADER\n", b"[", b"="]
PLACE_M = (4331293.7, 567542.8, 4633135.5)


@dataclass(frozen=True)
class Table:
    size_m: float = 1.0
    names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Settings:
    count: int = 1
    table: Table = field(default_factory=Table)


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5, 20])):
        at, other, token = (
            rng.randrange(len(content) + 1),
            rng.randrange(len(content) + 1),
            rng.choice(TOKENS),
        )
        match rng.randrange(12):
            case 0:
                del content[at:]
            case 1 | 2:
                del content[at : at + rng.choice([1, 3, 80])]
            case 3 | 4:
                content[at:at] = rng.choice([token, content[other : other + 200]])
            case 5 | 6:
                content[at : at + 1] = rng.randbytes(1)
            case _:
                content[at : at + len(token)] = token
    return bytes(content)


def observations(version):
    extra = samples.record(f"{0.1:14.4f}" * 3, "ANTENNA: DELTA H/E/N") + samples.record(
        "G   10", "SYS / SCALE FACTOR"
    )
    change = samples.event(version, 4, samples.types_records(version, ["C1", "L1", "C2W", "L2W", "S1", "C5"]))
    text = samples.observations(version, range(0, 240, 30), extra=extra) + change
    return (text + samples.epoch(version, 240, {f"G{k:02d}": [2e7] * 6 for k in range(1, 15)})).encode()


def navigation(version):
    records = (
        "> EPH G01 LNAV\n" * (version == 4) + samples.ephemeris(1, hour, version) for hour in (0, 2, 2, 4)
    )
    terms = samples.record("    .1118D-07  -.7451D-08  -.5960D-07   .1192D-06", "ION ALPHA")
    return samples.navigation(
        *records, version=version, extra=terms + terms.replace("ALPHA", "BETA")
    ).encode()


def replay_inputs(path):
    dataset = open_dataset([path.parent], end_s=samples.START_S + 3600)
    return [
        *dataset.blocks(),
        *(each for station in dataset.stations for each in dataset.observations(station.id)),
    ]


def inspect_then_open(path):
    inspect_data([path])
    replay_inputs(path)


def with_a_station(path):
    (path.parent / "station").write_bytes(observations(3))
    replay_inputs(path)


def sp3():
    lines = ["#cP2016  1  5  0  0  0.00000000", "%c G  cc GPS ccc"]
    for minute in (0, 15, 30):
        lines.append(f"*  2016  1  5  0 {minute:2d}  0.00000000")
        lines += [f"PG{prn:02d}{-20475.2:14.6f}{-13912.3:14.6f}{-9981.9:14.6f}{8.1:14.6f}" for prn in (1, 2)]
    return "\n".join([*lines, "EOF", ""]).encode()


def antex():
    records = (
        ("     1.4            M", "ANTEX VERSION / SYST"),
        ("BLOCK IIF           G01                 G063", "TYPE / SERIAL NO"),
        ("  2011     7    16     0     0    0.0000000", "VALID FROM"),
        ("  2020     7    15    23    59   59.9999999", "VALID UNTIL"),
        ("    394.00      0.00   1500.00", "NORTH / EAST / UP"),
    )
    return "".join(samples.record(*each) for each in records).encode()


def read_orbits(path):
    orbits = read_sp3(path)
    assert (np.diff(orbits.time_s) > 0).all()
    assert not (np.abs(orbits.ecef_m) > 1e8).any() and not (np.abs(orbits.clock_s) > 1).any()


def read_biases(path):
    assert not (np.abs(read_code_biases(path)) > 100).any()


def read_antennas(path):
    assert not (np.abs(read_antenna_offsets(path, samples.START_S)) > 10).any()


CASES = {
    "sp3": (sp3(), read_orbits),
    "code biases": (
        f"CODE'S MONTHLY GPS P1-C1 DCB SOLUTION\nG01{1.224:32}{0.01:12}\nG02{-1.224:32}{0.01:12}\n".encode(),
        read_biases,
    ),
    "antex": (antex(), read_antennas),
    "antenna table": (b"prn,x_m,y_m,z_m\nG01,0.394,0,1.421\nG02,0.001,0,0.7\n", read_antennas),
    **{f"observations {version}": (observations(version), inspect_then_open) for version in (2, 3)},
    **{
        f"navigation {version}": (navigation(version), lambda path: read_navigation([path]))
        for version in (2, 3, 4)
    },
    "hatanaka": (hatanaka.rnx2crx(samples.observations(3, range(0, 240, 30)).encode()), replay_inputs),
    "hatanaka 3.1, joined": ((compact_3_1() * 2).encode(), inspect_then_open),
    "commas and cut labels": (
        cut_at(72, observations(2).decode()).replace(".", ",").encode(),
        inspect_then_open,
    ),
    "blank navigation fields": (
        with_terms(4, samples.ephemeris()).replace(" 0.000000000000D+00", " " * 19).encode(),
        lambda path: read_navigation([path]),
    ),
    "gzip": (gzip.compress(observations(3), mtime=0), replay_inputs),
    "compress": (ncompress.compress(observations(3)), replay_inputs),
    "zip": (zipped({"a": observations(3), "b": navigation(3)}), replay_inputs),
    "tar": (tarred({"a": observations(2)})[:4096], replay_inputs),
    "sinex": (
        coordinate_samples.sinex(("TEST", 1, "10:001:00000 00:000:00000", PLACE_M, (0.01, 0, 0))).encode(),
        with_a_station,
    ),
    "noaa": (coordinate_samples.noaa(PLACE_M).encode(), with_a_station),
    "geonet": (
        coordinate_samples.geonet("TEST", {"2016 01 04": PLACE_M, "2016 01 05": PLACE_M}).encode(),
        with_a_station,
    ),
    "stations": (
        b"Title\nid;role;lat;lon;h\n0214;user;36,8;140,8;76\nZIMM;monitor;46,9;7,5;956,3\n",
        read_stations,
    ),
    "settings": (
        b'format_version = 1\ncount = 3\n[table]\nsize_m = 2.5\nnames = ["a", "b"]\n',
        lambda path: read_settings(path, Settings()),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_damage_never_ends_in_a_traceback(tmp_path, name):
    (sample, parse), path = CASES[name], tmp_path / "test.coord"
    (tmp_path / "navigation").write_text(samples.constellation())
    path.write_bytes(sample)
    parse(path)
    for seed in range(ROUNDS):
        path.write_bytes(damaged(sample, random.Random(seed)))
        with contextlib.suppress(InputError):
            parse(path)
