"""The files of DIR/recorded, whole, cut and damaged."""

import struct
import zlib

import numpy as np
import pytest

from wad.live import recording
from wad.live.inputs import ClockSource, ConnectionChange, Network, Received, Step
from wad.settings import load_settings
from wad_core.errors import InputError
from wad_core.formats.stations import Station

NETWORK = Network((Station("A", "monitor", np.array([6.4e6, 1, 2])),), ("tcp://a:1",), ClockSource.SYSTEM)
SETTINGS = load_settings({"live": {"type_0": True}})
STEPS = [
    Step((ConnectionChange(0, 9.25, True, "Connected."), Received(0, 9.5, b"\xd3\x00")), 10),
    Step((), None),
    Step((ConnectionChange(0, 11.0, False, "Closed."),), 12),
]
HEADER = recording.header_bytes(recording.RecordingHeader(NETWORK, SETTINGS, True, None, b"state"))
BODY = b"".join(map(recording.step_bytes, STEPS))

# Format 1, spelt out. Users keep such files, so this sample must open as it stands.
DOCUMENT_1 = (
    b'{"format_version": 1, "starts_run": false, "follows": "before.wadrec", "clock": "streams", '
    b'"date_s": 43200.0, "end_s": null, "simulated": false, "addresses": ["tcp://a:1"], '
    b'"stations": [{"id": "A", "role": "monitor", "marker_ecef_m": [6400000.0, 1.0, 2.0]}], '
    b'"settings": {"live": {"type_0": true}}}'
)
RECORDS_1 = [
    (2, 0.0, b"state"),
    (4, 9.25, b"Connected."),
    (3, 9.5, b"\xd3\x00"),
    (6, 10.0, b""),
    (6, float("nan"), b""),
    (5, 11.0, b"Closed."),
    (6, 12.0, b""),
]


def format_1(document=DOCUMENT_1):
    data = b"wad recording\n"
    for kind, time_s, payload in [(1, 0.0, document), *RECORDS_1]:
        fields = struct.pack("<BHdI", kind, 0, time_s, len(payload))
        data += fields + struct.pack("<I", zlib.crc32(fields + payload)) + payload
    return data


@pytest.fixture
def read(tmp_path):
    def header_and_steps(data, streams=1):
        path = tmp_path / "a.wadrec"
        path.write_bytes(data)
        return recording.read_header(path), list(recording.read_steps(path, streams))

    return header_and_steps


def test_a_file_of_format_1_opens(read):
    header, steps = read(format_1())
    assert steps == STEPS
    assert (header.starts_run, header.follows, header.state) == (False, "before.wadrec", b"state")
    assert (header.network.clock, header.network.date_s) == (ClockSource.STREAMS, 43200)
    assert header.network.stations[0].marker_ecef_m.tolist() == [6.4e6, 1, 2]
    assert header.settings == SETTINGS


def test_what_is_written_is_format_1(read):
    assert format_1().endswith(BODY)
    header, steps = read(HEADER + BODY)
    assert (header.settings, header.starts_run, header.state, steps) == (SETTINGS, True, b"state", STEPS)


def test_a_file_cut_anywhere_gives_its_whole_steps(read):
    ends = np.cumsum([len(recording.step_bytes(step)) for step in STEPS])
    for size in range(len(BODY)):
        assert read(HEADER + BODY[:size])[1] == STEPS[: (ends <= size).sum()]
    for size in (0, 5, 20, 200, len(HEADER) - 1):
        assert read(HEADER[:size]) == (None, [])


def test_damage_never_gives_a_step_that_was_not_written(read, caplog):
    random = np.random.default_rng(16)
    whole = format_1()
    for _ in range(200):
        data = bytearray(whole)
        data[random.integers(len(b"wad recording\n"), len(data))] ^= random.integers(1, 256)
        _, steps = read(data)
        assert steps == STEPS[: len(steps)] and len(steps) < len(STEPS)
    assert "is damaged at byte" in caplog.text


@pytest.mark.parametrize(
    ("data", "streams", "told"),
    [
        (b"id,role\n" * 4, 1, "is no recording"),
        (format_1(DOCUMENT_1.replace(b'version": 1', b'version": 2')), 1, "Use a newer wad"),
        (format_1(b"[]"), 1, "header cannot be read"),
        (format_1(DOCUMENT_1.replace(b"1.0, 2.0", b"1.0")), 1, "header cannot be read"),
        (format_1(), 0, "a stream that its header lacks"),
    ],
    ids=["foreign", "newer", "no table", "short marker", "unknown stream"],
)
def test_a_file_that_cannot_be_read_is_named(read, data, streams, told):
    with pytest.raises(InputError, match=f"a.wadrec: .*{told}"):
        read(data, streams)
