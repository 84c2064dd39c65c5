"""Kriging on europe-2016-005, with each station inside the network left out in turn."""

import numpy as np
import pytest

from wad.evaluate.results import read_results

pytestmark = pytest.mark.xdist_group("real_day")
OPTIONS = {"ZIMJ": (), "BRUX": ("--users", "BRUX"), "M0SE": ("--users", "M0SE")}


@pytest.fixture(scope="module")
def users(real_day):
    return {
        name: read_results(real_day("--iono", "kriging", *options)).summary["users"][name]
        for name, options in OPTIONS.items()
    }


@pytest.mark.parametrize(("axis", "limit_m"), [("horizontal", 0.40), ("vertical", 0.50)])
def test_mean_rms_error(users, axis, limit_m):
    assert np.mean([user[axis]["rms_m"] for user in users.values()]) <= limit_m


@pytest.mark.parametrize("name", OPTIONS)
def test_availability_and_integrity(users, name):
    user = users[name]
    assert user["availability"]["LPV-200"] >= 0.99
    assert user["horizontal"]["violations"] == user["vertical"]["violations"] == 0
    assert user["max_delta_v"] < 5.33
    assert user["delta_v"]["samples"] > 20_000
