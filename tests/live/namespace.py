"""Run a test in a network namespace of its own, where loopback is the only interface.

RTKLIB's servers listen on all interfaces whatever address they are given, so they run only there:

    @in_own_network()
    def test_something(tmp_path): ...

The test is run again by a second pytest inside the namespace. Fixed ports are free there, and whatever the
test starts dies with it. Fixtures are set up on both sides, so start servers in the test's body.
"""

import functools
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
_INSIDE = "WAD_TEST_IN_OWN_NETWORK"
_THEN_LOOPBACK_UP = ["sh", "-c", 'PATH="$PATH:/usr/sbin:/sbin" ip link set lo up && exec "$@"', "sh"]


def missing(reason):
    """Skip the test; in CI, fail it."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@functools.cache
def _unshare():
    """The command that runs another in new network and process namespaces, or None if there is none."""
    for as_root in ([], ["--map-root-user"]):
        command = ["unshare", *as_root, "--net", "--pid", "--fork", "--kill-child", *_THEN_LOOPBACK_UP]
        try:
            if subprocess.run([*command, "true"], capture_output=True, check=False).returncode == 0:
                return command
        except FileNotFoundError:
            break
    return None


def in_own_network(timeout_s=120):
    """Decorate a test, which may have fixtures and parameters. It is killed after `timeout_s`."""

    def decorate(test):
        if os.environ.get(_INSIDE):
            return test

        @functools.wraps(test)
        def outside(*_, **__):
            if _unshare() is None:
                missing("no network namespace can be made: it takes unshare, ip and the right to use them")
            node = os.environ["PYTEST_CURRENT_TEST"].removesuffix(" (call)").partition("@")[0]
            pytest_again = [sys.executable, "-m", "pytest", "-q", "-s", "-p", "no:cacheprovider", node]
            environment = {name: value for name, value in os.environ.items() if "PYTEST_" not in name}
            done = subprocess.run(
                [*_unshare(), *pytest_again],
                cwd=ROOT,
                env={**environment, _INSIDE: "1"},
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
                timeout=timeout_s,
                check=False,
            )
            print(done.stdout)
            if done.returncode:
                pytest.fail(f"in its namespace:\n{done.stdout[-6000:]}", pytrace=False)
            if "1 passed" not in done.stdout:
                missing(f"skipped in its namespace:\n{done.stdout[-1000:]}")

        return outside

    return decorate
