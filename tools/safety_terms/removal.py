"""Removing terms from a temporary copy of the project, and running their tests there."""

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from xml.etree import ElementTree

from tools.safety_terms.terms import ListError, Term

_COPIED = ("wad", "wad_user", "wad_core", "tests", "tools", "data", "stations", "examples", "pyproject.toml")
_ASSERTIONS = ("assert ", "AssertionError", "Failed: DID NOT RAISE")  # how pytest's messages begin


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


def check_terms(root: Path, terms: Sequence[Term]) -> Iterator[tuple[Term, str | None]]:
    """Each term with what is wrong, or with None if its test passes with it and fails without it."""
    with tempfile.TemporaryDirectory(prefix="wad-safety-terms-") as folder:
        copy = _copy_project(root, Path(folder))
        intact = _run_tests(copy, sorted({term.test for term in terms}), write_bytecode=True)
        for term in terms:
            yield term, _fault_with_term(copy, term, intact) or _fault_without_term(copy, term)


def _copy_project(root: Path, folder: Path) -> Path:
    copy = folder / "project"
    copy.mkdir()
    for name in _COPIED:
        if (root / name).is_dir():
            shutil.copytree(root / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        elif (root / name).is_file():
            shutil.copy(root / name, copy / name)
    shared = root.parent / "shared"
    if shared.is_dir():
        (folder / "shared").symlink_to(shared.resolve())
    return copy


def _fault_with_term(copy: Path, term: Term, intact: Sequence[Case]) -> str | None:
    cases = [case for case in intact if term.test in (case.test, case.test.partition("[")[0])]
    if not cases:  # One test that pytest cannot find stops the common run.
        cases = _run_tests(copy, [term.test], write_bytecode=True)
    for case in cases:
        if case.outcome is not Outcome.PASSED:
            return f"with the term in place, its test {case.outcome.value}: {case.message}"
    return None


def _fault_without_term(copy: Path, term: Term) -> str | None:
    path = copy / term.file
    if not path.is_file():
        return f"there is no file {term.file}"
    source = path.read_text(encoding="utf-8")
    try:
        edited = term.removed_from(source)
        if path.suffix == ".py":
            compile(edited, term.file, "exec")
    except (ListError, SyntaxError) as error:
        return f"it cannot be removed: {error}"

    # Python would take the cached bytecode for an edit of equal length made within the same second.
    Path(importlib.util.cache_from_source(str(path))).unlink(missing_ok=True)
    path.write_text(edited, encoding="utf-8")
    cases = _run_tests(copy, [term.test], write_bytecode=False)
    path.write_text(source, encoding="utf-8")

    if any(case.outcome is Outcome.ASSERTION for case in cases):
        return None
    for case in cases:
        if case.outcome is not Outcome.PASSED:
            return f"without the term, its test {case.outcome.value}: {case.message}"
    return "its test passes without the term"


def _run_tests(copy: Path, tests: Sequence[str], write_bytecode: bool) -> list[Case]:
    report = copy.parent / "report.xml"
    report.unlink(missing_ok=True)
    environment = os.environ | {
        "PYTHONPATH": str(copy),  # ahead of an installed wad, also in the commands that tests start
        "PYTHONDONTWRITEBYTECODE": "" if write_bytecode else "1",
        "PYTEST_ADDOPTS": "",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    options = ["-q", "--tb=line", f"--junitxml={report}", "-o", "junit_family=xunit1"]
    options += [f"--basetemp={copy.parent / 'scratch'}"]
    command = [sys.executable, "-m", "pytest", *options, *tests]
    done = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True, check=False)
    elements = ElementTree.parse(report).iter("testcase") if report.exists() else ()
    cases = [_read_case(element) for element in elements]
    return cases or [Case("", Outcome.ERROR, _first_line(done.stderr) or "pytest ran no test")]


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
