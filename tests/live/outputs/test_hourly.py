"""The hourly files: whole lines, once each, whatever happens to the process or the disk."""

import resource
from contextlib import closing, contextmanager

import pytest

from wad.live.outputs.hourly import HourlyLog
from wad_core.arrays import take
from wad_core.formats.message_logs import write_log


def joined(folder):
    return b"".join(path.read_bytes() for path in sorted(folder.iterdir()))


def as_one_file(log, tmp_path):
    write_log(tmp_path / "whole.ems", log)
    return (tmp_path / "whole.ems").read_bytes()


@contextmanager
def room_for(size):
    """As on a disk that fills up, the system writes what fits and then refuses."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_names_sort_by_time_over_the_new_year(tmp_path, random_log):
    log, folder = random_log(3620, "2016-12-31T23:59:50"), tmp_path / "messages"
    with closing(HourlyLog(folder)) as hourly:
        for rows in (slice(0, 0), slice(0, 1), slice(1, 15), slice(15, None)):
            hourly.write(take(log, rows))
    lines = {path.name: path.read_text().count("\n") for path in folder.iterdir()}
    assert lines == {"2016-12-31T23.ems": 10, "2017-01-01T00.ems": 3600, "2017-01-01T01.ems": 10}
    assert joined(folder) == as_one_file(log, tmp_path)


@pytest.mark.parametrize("lost_bytes", [0, 1, 40, 100])
def test_a_restart_mends_a_torn_line_and_doubles_none(tmp_path, random_log, lost_bytes, caplog):
    log, folder = random_log(20), tmp_path / "messages"
    with closing(HourlyLog(folder)) as killed:
        killed.write(take(log, slice(10)))
        (path,) = folder.iterdir()
        path.write_bytes(path.read_bytes()[: -lost_bytes or None])
    with closing(HourlyLog(folder)) as hourly:
        hourly.write(take(log, slice(5, None)))
    assert joined(folder) == as_one_file(log, tmp_path)
    assert "already reaches" in caplog.text


def test_a_restart_in_a_later_hour_mends_the_earlier_file(tmp_path, random_log):
    log, folder = random_log(20, "2016-01-05T00:59:50"), tmp_path / "messages"
    folder.mkdir()
    (folder / "2016-01-05T00.ems").write_bytes(as_one_file(take(log, slice(10)), tmp_path) + b"137 16\0\0")
    with closing(HourlyLog(folder)) as hourly:
        hourly.write(take(log, slice(10, None)))
    assert joined(folder) == as_one_file(log, tmp_path)


def test_a_full_disk_leaves_whole_lines_and_writing_resumes(tmp_path, random_log):
    log, folder = random_log(20), tmp_path / "messages"
    with closing(HourlyLog(folder)) as hourly:
        with pytest.raises(OSError), room_for(50):
            hourly.write(log)
        assert list(folder.iterdir()) == []
        with pytest.raises(OSError), room_for(300):
            hourly.write(log)
        assert joined(folder) == as_one_file(take(log, slice(3)), tmp_path)  # a line has 88 or 89 bytes
        hourly.write(log)
    assert joined(folder) == as_one_file(log, tmp_path)


def test_a_file_that_the_operator_deletes_is_started_anew(tmp_path, random_log):
    log, folder = random_log(20), tmp_path / "messages"
    with closing(HourlyLog(folder)) as hourly:
        hourly.write(take(log, slice(10)))
        (folder / "2016-01-05T00.ems").unlink()
        hourly.write(take(log, slice(10, None)))
    assert joined(folder) == as_one_file(take(log, slice(10, None)), tmp_path)
