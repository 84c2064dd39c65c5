"""Jobs on several cores without forking, as on macOS and Windows."""

import logging
import os
import subprocess
import sys
import threading
import types
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from wad.evaluate import parallel
from wad.evaluate.parallel import in_parallel
from wad_core.errors import InputError

pytestmark = pytest.mark.xdist_group("front_door")


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(parallel, "cores", lambda: 2)


@pytest.fixture
def no_fork(monkeypatch):
    monkeypatch.setattr(parallel, "_can_fork", lambda: False)


def test_another_thread_uses_other_processes_and_keeps_order_and_warnings(caplog):
    def job(number):
        logging.getLogger("wad_user.anything").warning(f"job {number}")
        return number**2, os.getpid()

    with ThreadPoolExecutor(1) as thread:
        squares, processes = zip(*thread.submit(list, in_parallel(job, range(4))).result(), strict=True)
    assert squares == (0, 1, 4, 9)
    assert os.getpid() not in processes
    assert caplog.messages == ["job 0", "job 1", "job 2", "job 3"]


def test_workers_follow_the_current_folder(no_fork, tmp_path, monkeypatch):
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        list(in_parallel(lambda file: Path(file).touch(), ["a", "b"]))
        assert sorted(os.listdir()) == ["a", "b"]


def test_a_job_s_error_reaches_the_caller(no_fork):
    def job(number):
        raise InputError(f"job {number}")

    with pytest.raises(InputError, match="job 0"):
        list(in_parallel(job, range(4)))


def test_a_job_that_cannot_travel_runs_here(no_fork, monkeypatch):
    lock = threading.Lock()
    assert list(in_parallel(lambda _: (lock.locked(), os.getpid()), range(2))) == [(False, os.getpid())] * 2
    module = types.ModuleType("only_here")
    monkeypatch.setitem(sys.modules, "only_here", module)
    assert list(in_parallel(lambda _: module.__name__, range(2))) == ["only_here"] * 2


def test_an_unguarded_script_runs_once(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os\n"
        "from wad.evaluate import parallel\n"
        "parallel._can_fork = lambda: False\n"
        "parallel.cores = lambda: 2\n"
        "here = os.getpid()\n"
        "print(list(parallel.in_parallel(lambda _: os.getpid() != here, range(2))))\n"
    )
    done = subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, text=True, check=True
    )
    assert (done.stdout, done.stderr) == ("[True, True]\n", "")
