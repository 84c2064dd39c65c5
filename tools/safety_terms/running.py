"""Running tests on a copy of the project, each time in a new process."""

import multiprocessing
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from xml.etree import ElementTree

import pytest

_ASSERTIONS = ("assert ", "AssertionError", "Failed: DID NOT RAISE")  # how pytest's messages begin
# Importing these takes longer than most tests, so the processes are forked from one that has them.
_LIBRARIES = ["pytest", "numpy", "pandas", "scipy.linalg", "scipy.optimize", "scipy.spatial", "scipy.special"]


class Outcome(Enum):
    PASSED = "passes"
    SKIPPED = "is skipped"
    ASSERTION = "fails by an assertion"
    ERROR = "ends in an error that is no assertion"


@dataclass(frozen=True)
class Case:
    """The result of a test, or of one set of its parameters."""

    test: str
    outcome: Outcome
    message: str


def run_tests(copy: Path, tests: Sequence[str], write_bytecode: bool) -> list[Case]:
    """Run tests in the project at `copy`. Their scratch files go into its parent folder."""
    report = copy.parent / "report.xml"
    report.unlink(missing_ok=True)
    options = ["-q", "--tb=line", f"--junitxml={report}", "--override-ini=junit_family=xunit1"]
    options.append(f"--basetemp={copy.parent / 'scratch'}")
    complaints = copy.parent / "stderr.txt"

    context = multiprocessing.get_context("spawn") if sys.platform == "win32" else _forking_context()
    process = context.Process(target=_pytest, args=(copy, [*options, *tests], write_bytecode, complaints))
    process.start()
    process.join()

    elements = ElementTree.parse(report).iter("testcase") if report.exists() else ()
    if cases := [_read_case(element) for element in elements]:
        return cases
    complaint = _first_line(complaints.read_text(encoding="utf-8")) if complaints.exists() else ""
    return [Case("", Outcome.ERROR, complaint or "pytest ran no test")]


def _forking_context() -> "multiprocessing.context.ForkServerContext":
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_LIBRARIES)
    return context


def _pytest(copy: Path, arguments: list[str], write_bytecode: bool, complaints: Path) -> None:
    """In the new process: put the copy ahead of the checkout, also for the commands that tests start."""
    os.chdir(copy)
    sys.path.insert(0, str(copy))
    sys.dont_write_bytecode = not write_bytecode
    for name in list(sys.modules):
        if (copy / name.partition(".")[0]).is_dir():
            del sys.modules[name]
    os.environ["PYTHONPATH"] = str(copy)
    os.environ["PYTHONDONTWRITEBYTECODE"] = "" if write_bytecode else "1"
    os.environ["PYTEST_ADDOPTS"] = ""
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    with open(os.devnull, "wb") as nowhere, complaints.open("wb") as errors:
        os.dup2(nowhere.fileno(), 1)
        os.dup2(errors.fileno(), 2)
    pytest.main(arguments)


def _read_case(element: ElementTree.Element) -> Case:
    test = f"{element.get('file')}::{element.get('name')}"
    for child in element:
        message = child.get("message", "")
        # A test that runs a command asserts its exit status, so a crash there also looks like an assertion.
        asserted = message.startswith(_ASSERTIONS) and "Traceback" not in message
        if child.tag == "failure" and asserted:
            return Case(test, Outcome.ASSERTION, _first_line(message))
        if child.tag in ("failure", "error"):
            return Case(test, Outcome.ERROR, _first_line(message))
        if child.tag == "skipped":
            return Case(test, Outcome.SKIPPED, _first_line(message))
    return Case(test, Outcome.PASSED, "")


def _first_line(text: str) -> str:
    return text.strip().partition("\n")[0]
