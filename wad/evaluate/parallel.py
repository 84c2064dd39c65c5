"""Spreading independent jobs over the cores.

A forked process starts at once and inherits what its jobs need, but forking is safe only on Linux and from
the main thread. Everywhere else loky starts new interpreters, which do not run the user's script again.
"""

import logging
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from wad.evaluate.warning_log import PACKAGES, collecting_warnings

Item = TypeVar("Item")
Result = TypeVar("Result")

_NumberedJob = Callable[[int], Any]
_Answer = tuple[Any, list[str]]  # a job's result and its warnings

_MOST_PROCESSES = 8
_IDLE_S = 10  # new interpreters wait this long for more work: a run's figures follow its users
_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

_log = logging.getLogger(__name__)
_inherited: list[_NumberedJob] = []  # in a forked process, its job


def in_parallel(job: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """As `map`, for a job whose only effects are files and warnings, and whose results can be pickled."""
    if min(len(items), cores()) < 2:
        yield from map(job, items)
        return
    spread = _in_forks if _can_fork() else _in_new_interpreters
    with closing(spread(lambda index: job(items[index]), len(items))) as answers:
        for result, warnings in answers:
            for warning in warnings:
                _log.warning(warning)
            yield result


def cores() -> int:
    """How many jobs run at once: one inside a process that is itself a worker."""
    if multiprocessing.parent_process():
        return 1
    if sys.platform == "linux":
        return min(len(os.sched_getaffinity(0)), _MOST_PROCESSES)
    return min(os.cpu_count() or 1, _MOST_PROCESSES)


def _can_fork() -> bool:
    return sys.platform == "linux" and threading.current_thread() is threading.main_thread()


def _in_forks(job: _NumberedJob, count: int) -> Generator[_Answer, None, None]:
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(min(count, cores()), context, _inherit, (job,))
    try:
        yield from pool.map(_run_inherited, range(count))
    finally:
        pool.shutdown(cancel_futures=True)


def _inherit(job: _NumberedJob) -> None:
    _become_worker()
    sys.stderr = sys.__stderr__  # a progress bar's stand-in may have been locked at the fork
    _inherited.append(job)


def _run_inherited(index: int) -> _Answer:
    return _answer(_inherited[0], index)


def _in_new_interpreters(job: _NumberedJob, count: int) -> Generator[_Answer, None, None]:
    """The job travels once, in a file. One that cannot, such as one that holds a lock, runs here."""
    import cloudpickle  # a run that forks does not wait for these two
    import loky

    try:
        pickled = cloudpickle.dumps(job)
    except (TypeError, ValueError, pickle.PicklingError):
        yield from ((job(index), []) for index in range(count))
        return
    with tempfile.TemporaryDirectory(prefix="wad-") as folder:
        path = Path(folder) / "job"
        path.write_bytes(pickled)
        pool = loky.get_reusable_executor(
            cores(), timeout=_IDLE_S, initializer=_become_worker, env=_ONE_THREAD
        )
        futures = [pool.submit(_run_sent, path, index, os.getcwd(), sys.path) for index in range(count)]
        try:
            for index, future in enumerate(futures):
                yield future.result() or (job(index), [])
        finally:  # no job may still be writing when the caller clears up
            wait([future for future in futures if not future.cancel()])


def _run_sent(path: Path, index: int, folder: str, import_path: list[str]) -> _Answer | None:
    """None if the job needs a module that only the caller has."""
    sys.path[:] = import_path
    os.chdir(folder)
    try:
        try:
            job = _sent_job(path)
        except (ImportError, AttributeError):
            return None
        return _answer(job, index)
    finally:
        os.chdir(tempfile.gettempdir())  # Windows cannot remove a folder in which an idle worker stands


@lru_cache(maxsize=1)
def _sent_job(path: Path) -> _NumberedJob:
    job: _NumberedJob = pickle.loads(path.read_bytes())
    return job


def _become_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the work
    for name in PACKAGES:
        logging.getLogger(name).handlers = [logging.NullHandler()]
        logging.getLogger(name).propagate = False


def _answer(job: _NumberedJob, index: int) -> _Answer:
    with collecting_warnings() as warnings:
        return job(index), sorted(warnings)
