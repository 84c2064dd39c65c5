"""Fixtures for what lies outside the project: shared data, outside programs, and the command line."""

import ctypes.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).resolve().parent.parent


def _missing(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def shared():
    """The folder of references and real data beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        _missing("../shared is absent")
    return folder


@pytest.fixture(scope="session")
def europe(shared):
    return shared / "data" / "europe-2016-005"


@pytest.fixture(scope="session")
def rnx2rtkp():
    return shutil.which("rnx2rtkp") or _missing("RTKLIB's rnx2rtkp is not installed")


@pytest.fixture(scope="session")
def convbin():
    return shutil.which("convbin") or _missing("RTKLIB's convbin is not installed")


@pytest.fixture(scope="session")
def str2str():
    return shutil.which("str2str") or _missing("RTKLIB's str2str is not installed")


@pytest.fixture(scope="session")
def libfec():
    return ctypes.CDLL(ctypes.util.find_library("fec") or _missing("libfec is not installed"))


@pytest.fixture(scope="session")
def chromium():
    return shutil.which("chromium") or _missing("Chromium is not installed")


@pytest.fixture(scope="session")
def wad():
    """Run the command line as a user would; the exit status must be `expect`."""

    def run(*arguments, expect=0, **options):
        command = [sys.executable, "-m", "wad", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
        assert done.returncode == expect, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def real_day(wad, europe, tmp_path_factory):
    """`real_day(*options)`: the folder of a replay of the real day, run once per set of options.

    Mark tests that use it with `xdist_group("real_day")`, so that they share one worker and its runs.
    """
    folders = {}

    def replay(*options):
        if options not in folders:
            out = tmp_path_factory.mktemp("real_day")
            wad("replay", europe, "--stations", europe / "stations.csv", "--out", out, "--quiet", *options)
            folders[options] = out
        return folders[options]

    return replay
