"""L5 messages in each format of log that can hold them."""

import numpy as np
import pytest

from tests.core.formats import receiver_samples as samples
from tests.user.l5_streams import plan, stream
from wad_core.errors import InputError
from wad_core.formats.message_logs import read_log, read_log_file, write_log
from wad_core.sbas.service import Service

# Recorded frames: SouthPAN's at 2025-08-21T07:30:00, and one of MSAS.
L5 = "580605B00FFDFFFFFA807F80000D2A02E080588002F9C21003FFFDD7C4EB60C0"
L1 = "C60DFFFC001FFDFFC001FFDFFDFFFFFC000001FFDFFEE3BA7BBAA63B8A46C200"
T = 2380 * 604_800 + 4 * 86_400 + 27_000
HEADER = f"{'     2.10           B SBAS DATA':60}RINEX VERSION / TYPE\n{'':60}END OF HEADER\n"


def rinex(band, digits, prn=122):
    octets = bytes.fromhex(digits)
    first, second = octets[:18].hex(" ").upper(), octets[18:].hex(" ").upper()
    return f"{prn} 25 08 21 07 30 00.1  {band}    32     0   SBA\n 32    {first}\n       {second}\n"


def multi_band(band, digits):
    return f"122 25 08 21 07 30 01.120000 {band} 00FA 32 {digits}\n"


def content(log):
    return [(int(t), f.tobytes().hex().upper()) for t, f in zip(log.time_s, log.frames, strict=True)]


@pytest.fixture
def written(tmp_path):
    def write(data):
        (tmp_path / "log").write_bytes(data.encode() if isinstance(data, str) else data)
        return tmp_path / "log"

    return write


@pytest.mark.parametrize(
    "data",
    [
        f"122 25 08 21 07 30 01 32 {L5}\n",
        " " + multi_band("L5", L5),
        HEADER + rinex("L5", L5),
        f"2380 372600 122 32 : {L5[:57]}0\n",
        samples.georaw(T, 122, bytes.fromhex(L5), block=4021),
    ],
    ids=["EMS", "multi-band EMS", "RINEX-B", "sbs", "Septentrio"],
)
def test_each_format_is_read_as_l5_only(written, data):
    log = read_log(written(data), Service.L5)
    assert (content(log), log.types.tolist(), log.service) == ([(T, L5)], [32], Service.L5)
    with pytest.raises(InputError, match=r"holds L5 .* add --service l5"):
        read_log(written(data))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (f"122 25 08 21 07 30 01 3 {L1}\n", "use --service l1"),
        (multi_band("L1", L1), "use --service l1"),
        (HEADER + rinex("L1", L1), "use --service l1"),
        (samples.georaw(T, 122, bytes.fromhex(L1)), "use --service l1"),
        (samples.novatel(T, 122, bytes.fromhex(L1)), "reads only L1"),
        (HEADER + rinex("L5", L1), "in the format of L1, though marked L5"),
        ("notes\n", "no line holds an L5 SBAS message"),
    ],
    ids=range(7),
)
def test_other_logs_are_refused_as_l5(written, data, cause):
    with pytest.raises(InputError, match=cause):
        read_log(written(data), Service.L5)


@pytest.mark.parametrize(
    "data",
    [
        multi_band("L5", L5) + multi_band("L1", L1),
        HEADER + rinex("L1", L1) + rinex("L5", L5),
        samples.georaw(T, 122, bytes.fromhex(L1)) + samples.georaw(T, 122, bytes.fromhex(L5), block=4021),
    ],
    ids=["multi-band EMS", "RINEX-B", "Septentrio"],
)
def test_a_log_of_both_bands_gives_either_without_damage(written, data):
    for service, digits in ((Service.L1, L1), (Service.L5, L5)):
        found = read_log_file(written(data), service)
        assert (content(found.log), found.corrupt_lines) == ([(T, digits)], [])


def test_a_geo_that_sends_l1s_format_on_l5_is_passed_over(written, caplog):
    log = read_log(written(HEADER + rinex("L5", L1, prn=137) + rinex("L5", L5)), Service.L5)
    assert content(log) == [(T, L5)]
    assert "PRN 137 are in the format of L1" in caplog.text


def test_a_folder_of_both_services_gives_the_one_asked_for(shared, caplog):
    log = read_log(shared / "data/broadcast/japan-2023-308-1h", Service.L5)
    assert (np.unique(log.prn).tolist(), log.service) == ([122, 130, 143, 144], Service.L5)
    assert ["holds L1 messages" in message for message in caplog.messages] == [True] * 7


def test_written_lines(written, tmp_path):
    log = read_log(written(multi_band("L5", L5)), Service.L5)
    for name, ending in (("a.ems", f"122 25 08 21 07 30 01 32 {L5}\n"), ("a.25b", rinex("L5", L5))):
        write_log(tmp_path / name, log)
        assert (tmp_path / name).read_text().endswith(ending)


@pytest.mark.parametrize("name", ["a.ems", "a.25b"])
def test_seeded_damage_never_gives_a_traceback_or_a_frame_that_was_not_sent(tmp_path, name):
    log, rng = stream(plan(60)), np.random.default_rng(5)
    write_log(tmp_path / name, log)
    sound, read = np.frombuffer((tmp_path / name).read_bytes(), np.uint8), 0
    for _ in range(60):
        damaged = sound[: rng.integers(1, len(sound))].copy()
        damaged[rng.integers(0, len(damaged), 8)] = rng.choice(list(b"0159ACL .\n\0\xff"), 8)
        (tmp_path / name).write_bytes(damaged.tobytes())
        try:
            found = read_log(tmp_path / name, Service.L5)
        except InputError:
            continue
        read += 1
        assert {frame for _, frame in content(found)} <= {frame for _, frame in content(log)}
    assert read > 40
