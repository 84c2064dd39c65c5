"""The recording's hourly files, and files that cannot be written."""

import pytest

from tests.live.test_recording import NETWORK
from wad.live import recording
from wad.live.folder import LiveFolder
from wad.live.inputs import Step
from wad.settings import load_settings
from wad_core.gnss.time import parse_iso

T = int(parse_iso("2024-03-20"))


@pytest.fixture
def started(tmp_path):
    folders = []

    def start(**live):
        folders.append(LiveFolder(tmp_path, NETWORK, load_settings({"live": live})))
        folders[-1].start_run()
        return folders[-1]

    yield start
    for folder in folders:
        folder.close()


def record(folder, *seconds):
    for second in seconds:
        folder.record(Step((), T + second), T + second)


def recorded(tmp_path):
    """Of each file: whether it starts a run, whether it follows another, and its seconds."""
    return [
        (header.starts_run, header.follows is not None, [step.second - T for step in steps])
        for path in sorted(tmp_path.glob("recorded/*.wadrec"))
        for header, steps in [(recording.read_header(path), recording.read_steps(path, 1))]
    ]


def test_each_hour_and_each_run_has_its_file(started, tmp_path):
    folder = started()
    record(folder, 3598, 3599)
    folder.save_state(lambda path: (path.parent.mkdir(), path.write_bytes(b"saved")))
    record(folder, 3600)
    assert (folder.start_run(), folder.start_run(cold=True)) == (b"saved", b"")
    record(folder, 3601)
    assert recorded(tmp_path) == [(True, False, [3598, 3599]), (False, True, [3600]), (True, False, [3601])]
    headers = [recording.read_header(path) for path in sorted(tmp_path.glob("recorded/*"))]
    assert [header.state for header in headers] == [b"", b"saved", b""]
    assert headers[1].follows == "2024-03-20T00-59-58.000000.wadrec"


def test_only_our_own_old_files_are_pruned(started, tmp_path):
    folder = started(keep_recorded_h=2)
    record(folder, 0)
    (tmp_path / "recorded" / "2000-notes.txt").touch()
    record(folder, 3600, 7200, 10_800, 14_401)
    assert [seconds for _, _, seconds in recorded(tmp_path)] == [[7200], [10_800], [14_401]]
    assert (tmp_path / "recorded" / "2000-notes.txt").exists()


def test_nothing_is_recorded_if_nothing_is_to_be_kept(started, tmp_path):
    record(started(keep_recorded_h=0), 0)
    assert not (tmp_path / "recorded").exists()


@pytest.mark.parametrize(
    ("restarts", "expected"), [(False, (False, False, [4])), (True, (True, False, [3, 4]))]
)
def test_a_failed_recording_is_tried_again_after_a_growing_wait_or_a_restart(
    started, tmp_path, caplog, restarts, expected
):
    (tmp_path / "recorded").touch()
    folder = started()
    record(folder, 0, 1, 2)  # the waits after these are 0.5, 1 and 2 s
    assert folder.problems[0].startswith("the recording cannot be written") and len(caplog.records) == 1
    (tmp_path / "recorded").unlink()
    if restarts:
        folder.start_run()
    record(folder, 3, 4)
    assert recorded(tmp_path) == [expected] and not folder.problems


def test_any_fault_in_saving_costs_only_the_state(started):
    folder = started()
    folder.save_state(lambda path: 1 / 0)
    assert folder.problems == ["the saved state cannot be written: division by zero"]
