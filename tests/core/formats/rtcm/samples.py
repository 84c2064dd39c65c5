"""Streams for the tests: the recordings with convbin's table, and made-up epochs."""

import csv
from dataclasses import fields

import numpy as np

from wad_core.arrays import concatenate
from wad_core.formats.rtcm.decoder import Decoder
from wad_core.formats.rtcm.frames import Counts, Framer
from wad_core.gnss.observations import Observations
from wad_core.gnss.time import parse_iso

RECORDINGS = ("msm7-week-end", "msm4-week-end", "switching-gaps", "msm7-2012", "legacy-1004", "msm5-split")
MESSAGES = (1004, 1074, 1075, 1076, 1077)
START_S = parse_iso("2016-01-05T00:00:00")


def recording(shared, name):
    """Its path, and its row of convbin's table."""
    folder = shared / "data" / "streams"
    with (folder / "EXPECTED.tsv").open() as table:
        rows = {row["file"]: row for row in csv.DictReader(table, delimiter="\t")}
    return folder / f"{name}.rtcm3", rows[f"{name}.rtcm3"]


def payloads(data):
    return Framer(Counts()).feed(data)


def decode(data, now_s=START_S, piece=1 << 30):
    """All epochs as one record (None if there is none), the ephemerides, the positions and the counts."""
    decoder = Decoder()
    parts = [decoder.feed(data[at : at + piece], now_s) for at in range(0, len(data), piece)]
    parts.append(decoder.end(now_s))
    epochs = [epoch for part in parts for epoch in part.epochs]
    sets = concatenate([part.ephemerides for part in parts if len(part.ephemerides) or part is parts[-1]])
    positions = [position for part in parts for position in part.positions]
    return concatenate(epochs) if epochs else None, sets, positions, decoder.counts


def made_up(epochs=6, step_s=1.0, satellites=8, start_s=START_S):
    """Satellites that recede steadily on three bands, each carrier within 20 m of its code."""
    random = np.random.default_rng(16)
    elapsed_s = step_s * np.arange(epochs)
    range_m = random.uniform(2e7, 2.5e7, (32, 1)) + elapsed_s[:, None, None] * random.uniform(0, 700, (32, 1))
    range_m[:, satellites:] = np.nan
    code_m = range_m + random.uniform(-5, 5, (epochs, 32, 3))
    carrier_m = range_m + random.uniform(-15, 15, (32, 3))
    snr_dbhz = np.where(np.isnan(code_m), np.nan, random.integers(20, 55, code_m.shape)).astype(np.float32)
    lost_lock = np.zeros(code_m.shape, bool)
    return Observations(start_s + elapsed_s, code_m, carrier_m, lost_lock, snr_dbhz, np.zeros((epochs, 3)))


def frames_of(encoder, observations):
    return [encoder.epoch(observations, row) for row in range(len(observations))]


def with_bits(payload, first, bits, value):
    """The payload with a field replaced, by its place in the standard."""
    shift = 8 * len(payload) - first - bits
    word = int.from_bytes(payload) & ~((1 << bits) - 1 << shift) | value % (1 << bits) << shift
    return word.to_bytes(len(payload))


def assert_same(one, other):
    for field in fields(one):
        np.testing.assert_array_equal(getattr(one, field.name), getattr(other, field.name), field.name)
