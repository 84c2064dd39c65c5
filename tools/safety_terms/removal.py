"""Removing terms from a temporary copy of the project, and judging what their tests then do."""

import importlib.util
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from tools.safety_terms.running import Case, Outcome, run_tests
from tools.safety_terms.terms import ListError, Term

_COPIED = ("wad", "wad_user", "wad_core", "tests", "tools", "data", "stations", "examples", "pyproject.toml")


def check_terms(root: Path, terms: Sequence[Term]) -> Iterator[tuple[Term, str | None]]:
    """Each term with what is wrong, or with None if its test passes with it and fails without it."""
    with tempfile.TemporaryDirectory(prefix="wad-safety-terms-") as folder:
        copy = _copy_project(root, Path(folder))
        intact = run_tests(copy, sorted({term.test for term in terms}), write_bytecode=True)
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
        cases = run_tests(copy, [term.test], write_bytecode=True)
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
    cases = run_tests(copy, [term.test], write_bytecode=False)
    path.write_text(source, encoding="utf-8")

    if any(case.outcome is Outcome.ASSERTION for case in cases):
        return None
    for case in cases:
        if case.outcome is not Outcome.PASSED:
            return f"without the term, its test {case.outcome.value}: {case.message}"
    return "its test passes without the term"
