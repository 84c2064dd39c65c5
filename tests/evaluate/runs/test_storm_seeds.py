"""The quick part of tools/storms.py: the day on which the published adaptive fit passes its levels."""

import pytest

from tools import storms
from wad.evaluate.metrics.statistics import violations
from wad.evaluate.runs import replay
from wad.inputs.stations import load_stations
from wad.settings import load_settings
from wad.simulate.scenario import load_scenario
from wad.simulate.world import Simulation
from wad_core.gnss.time import parse_iso


def test_the_default_holds_where_the_published_fit_fails(tmp_path):
    runs = storms.run_cases(
        storms.WORST_DAY, ["adaptive", storms.DEFAULT], tmp_path, hours=11, users=["2003"]
    )
    published, default = (run["users"]["2003"] for run in runs.values())
    assert violations(published) > 0 and published["max_delta_v"] > 5.33
    assert violations(default) == 0 and default["max_delta_v"] < 5.33
    assert default["solution_share"] > 0.99  # safe, and not by withdrawing the service
    assert [storms.holds(run) for run in runs.values()] == [False, True]


def test_twenty_seeds_are_held_out_of_tuning():
    held_out = {day.seed for day in storms.HELD_OUT_DAYS}
    assert len(held_out) == 20 and held_out.isdisjoint(storms.TUNING_SEEDS)


@pytest.mark.parametrize("start", ["03:30", "06:20"])
def test_a_run_that_starts_in_a_storm_keeps_its_bounds_and_blames_no_receiver(tmp_path, start):
    """Even the least slant delay of a station is 45 m at these times."""
    start_s = parse_iso(f"2024-03-20T{start}")
    world = Simulation(load_stations("geonet"), load_scenario("storm"), start_s, 900, seed=1003)
    summary = replay(world.dataset(), load_settings(iono="kriging"), tmp_path, truth=world, report=False)
    assert max(user["max_delta_v"] or 0 for user in summary["users"].values()) < 5.33
    assert "station_bias" not in (tmp_path / "events.csv").read_text()
