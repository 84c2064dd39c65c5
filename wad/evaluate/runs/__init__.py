"""Running the master station and the users on opened data, into a folder of results."""

from wad.evaluate.runs.recorded_stream import FixedUser
from wad.evaluate.runs.whole_runs import replay, run_users

__all__ = ["FixedUser", "replay", "run_users"]
