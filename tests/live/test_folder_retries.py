"""When the recording is tried again after it has failed."""

from tests.live.bench import network_of
from tests.simulate.worlds import START_S, world
from wad.live.folder import LiveFolder
from wad.live.inputs import Step
from wad.settings import Settings


def test_a_short_failure_costs_little_and_a_long_one_at_most_a_minute_more(tmp_path):
    folder = LiveFolder(tmp_path / "live", network_of(world().dataset()), Settings())
    (tmp_path / "live").mkdir()
    obstacle = tmp_path / "live" / "recorded"

    def lost_s(first_s, failing_s):
        """Steps that go unrecorded after the obstacle has gone."""
        if obstacle.exists():
            obstacle.rename(tmp_path / f"{first_s}")
        obstacle.touch()
        lost = 0
        for second in range(200 + failing_s):
            if second == failing_s:
                obstacle.unlink()
            folder.record(Step((), None), START_S + first_s + second)
            lost += second >= failing_s and bool(folder.problems)
        return lost

    # Each starts on the hour, when a new file is due. The tries are at 0, 1, 2, 4, 8, 16, 32, 64, 124, 184 s.
    assert [lost_s(0, 3), lost_s(3600, 130), lost_s(7200, 3)] == [1, 54, 1]
    folder.close()
