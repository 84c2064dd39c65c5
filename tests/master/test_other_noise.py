"""The bounds under code noise of another form than the estimator assumes (simulated)."""

import pytest

from tests.simulate.worlds import world
from wad.evaluate.integrity.audit import audit, stream_of
from wad.settings import load_settings
from wad.simulate.scenario import HeavyTailedCode


@pytest.mark.parametrize(("algorithm", "seed"), [("adaptive", 2), ("kriging", 3)])
def test_the_bounds_hold_under_heavy_tails_and_slow_multipath(algorithm, seed, tmp_path):
    # The paper's six monitors and its first two users.
    simulation = world(hours=3, seed=seed, count=8, heavy_tailed_code=HeavyTailedCode(enabled=True))
    dataset = simulation.dataset()
    settings = load_settings(iono=algorithm)
    found = audit(dataset, stream_of(dataset, settings), settings, tmp_path, truth=simulation, step_s=61)

    for region in ("service_area", "whole_earth"):
        assert found["satellites"][region]["samples"] > 200
        assert found["satellites"][region]["max_ratio"] < 5.33
    assert len(found["users"]) == 2
    for user in found["users"].values():
        geometries = user["all_geometries"]
        assert geometries["geometries"] > 10_000
        assert geometries["horizontal"]["violations"] == geometries["vertical"]["violations"] == 0
        assert user["max_delta_v"] < 5.33
