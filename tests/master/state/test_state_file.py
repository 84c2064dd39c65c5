"""The state file: whole or not at all, refused when damaged, and readable by later releases."""

import gzip
import json
import os
import pickle
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.master.state.restarts import STOP_S, epochs, network, station
from wad.master.settings import MasterSettings
from wad.master.state.file import read_state, write_state
from wad_core.errors import InputError

VERSION_1 = Path(__file__).with_name("version-1.state")  # written by `restarts.save`; never write it again


def document_of(path):
    return json.loads(gzip.decompress(path.read_bytes()))


def written(document, path):
    path.write_bytes(gzip.compress(json.dumps(document).encode(), 1))
    return path


def test_a_stored_state_of_version_1_starts_a_master_station():
    document = document_of(VERSION_1)
    assert document["version"] == 1
    state = read_state(VERSION_1)
    assert state.epoch_s == STOP_S
    assert state.estimator.biases.bias_m.tolist() == document["estimator"]["biases"]["bias_m"]

    settings = MasterSettings()  # with the values of that time, should a default have changed
    for name, value in state.settings.items():
        table, _, key = name.partition(".")
        if hasattr(getattr(settings, table), key):
            settings = replace(settings, **{table: replace(getattr(settings, table), **{key: value})})
    master = station(network(), settings, VERSION_1)
    assert len(master.feed(epochs(network(), STOP_S + 30, STOP_S + 90)).log) == 61


def test_a_failed_save_leaves_the_old_file(state_file, tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "saved.state"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        write_state(path, read_state(state_file))
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize(
    "content", [b"", b"{}", pickle.dumps({}), gzip.compress(b"[]"), gzip.compress(b"[" * 10**5)], ids=range(5)
)
def test_another_file_is_refused(content, tmp_path):
    (tmp_path / "other").write_bytes(content)
    with pytest.raises(InputError, match=r"other: .*not a saved state"):
        read_state(tmp_path / "other")


@pytest.mark.parametrize(
    ("place", "change", "cause"),
    [
        ("version", lambda _: 2, "of version 2"),
        (
            "estimator.biases.cov_m2",
            lambda cov: (-np.array(cov)).tolist(),
            "cov_m2 is not symmetric and positive",
        ),
        ("estimator.biases.bias_m", lambda values: [np.nan, *values[1:]], "bias_m is not within"),
        ("estimator.biases.doubt_m2", lambda values: [-1.0, *values[1:]], "doubt_m2 is not within"),
        ("estimator.holds.clock_jump_s", lambda values: values[1:], "axis of 31, not 32"),
        ("estimator.ephemerides.selected_row", lambda rows: rows[::-1], "not one of its satellite's"),
        ("estimator.ephemerides.verdicts.next_serial", lambda _: 0, "not below"),
        ("estimator.biases.updated_s", lambda time_s: time_s + 1e4, "after epoch_s"),
    ],
)
def test_a_wrong_quantity_is_named(state_file, tmp_path, place, change, cause):
    table = document = document_of(state_file)
    *parents, name = place.split(".")
    for parent in parents:
        table = table[parent]
    table[name] = change(table[name])
    with pytest.raises(InputError, match=cause):
        read_state(written(document, tmp_path / "wrong"))


def test_damaged_bytes_are_refused(state_file, tmp_path):
    generator = random.Random(1)
    sound = state_file.read_bytes()
    for trial in range(200):
        damaged = bytearray(sound)
        place = generator.randrange(10, len(sound) - 10)  # gzip's header has bytes without meaning
        if trial % 2:
            damaged[place] ^= generator.randrange(1, 256)
        else:
            del damaged[place:]
        (tmp_path / "damaged").write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            read_state(tmp_path / "damaged")


def test_an_edited_state_runs_or_is_refused_but_never_crashes(state_file, tmp_path):
    generator = random.Random(2)
    values = [None, "x", [], {}, [[1], 2], True, -1, 0, 0.5, 7, 10**30, 1e300, np.nan, np.inf]
    block = epochs(network(), STOP_S + 30, STOP_S + 30)
    refused = 0
    for _ in range(40):
        document = document_of(state_file)
        table = document
        key = generator.choice([*document, *["estimator"] * 30])
        while isinstance(table[key], dict | list) and generator.random() < 0.9:
            table = table[key]
            key = generator.choice(list(table) if isinstance(table, dict) else range(len(table)))
        if generator.random() < 0.15:
            del table[key]
        else:
            table[key] = generator.choice(values)
        try:
            station(network(), state=written(document, tmp_path / "edited")).add_epochs(block)
        except InputError as error:
            assert "edited: " in str(error)
            refused += 1
    assert 20 < refused < 40
