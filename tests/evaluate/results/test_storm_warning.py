import pytest

from tests.simulate.worlds import world
from wad.evaluate.runs import replay
from wad.settings import load_settings


@pytest.mark.parametrize(
    ("scenario", "iono", "warned"),
    [("storm", None, True), ("storm", "kriging", False), ("quiet", None, False)],
)
def test_the_papers_fit_in_a_storm_draws_a_warning(scenario, iono, warned, tmp_path):
    dataset = world(scenario, hours=9, count=7).dataset()
    summary = replay(dataset, load_settings(iono=iono), tmp_path, report=False)
    assert any("--iono kriging" in warning for warning in summary["warnings"]) is warned
