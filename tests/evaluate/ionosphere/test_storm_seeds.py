"""The quick part of tools/storms.py: the day on which the published adaptive fit passes its levels."""

from tools import storms
from wad.evaluate.statistics import violations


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
