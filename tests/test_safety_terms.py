"""The list of safety terms against the code, and the tool that removes them against a toy project."""

import re
from pathlib import Path

import pytest

from tools.safety_terms.__main__ import main
from tools.safety_terms.terms import load_terms

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize("term", load_terms(), ids=lambda term: term.name)
def test_a_listed_term_is_in_the_code_once_and_its_test_exists(term):
    occurrences = (ROOT / term.file).read_text(encoding="utf-8").count(term.text)
    assert occurrences == 1, f"the code has changed: update the entry in tools/safety_terms/{term.area}.toml"
    assert term.replacement != term.text
    test_file, _, function = term.test.partition("[")[0].partition("::")
    functions = re.findall(r"^def (test_\w+)\(", (ROOT / test_file).read_text(encoding="utf-8"), re.MULTILINE)
    assert function in functions


TOY_CODE = "MARGIN = 2\nUNTESTED = 3\nBOUND = 1 + MARGIN\n"
TOY_TESTS = """
import pytest

def test_bound():
    from wad_core.toy import BOUND
    assert BOUND == 3

def test_broken():
    assert 1 == 2

def test_skipped():
    pytest.skip("no data")
"""


def entry(name, text="MARGIN = 2", replacement="MARGIN = 0", test="test_bound", file="wad_core/toy.py"):
    keys = {"name": name, "file": file, "text": text, "replacement": replacement}
    keys["test"] = f"tests/test_toy.py::{test}"
    return "[[term]]\n" + "".join(f"{key} = '{value}'\n" for key, value in keys.items())


def toy_project(root, entries):
    files = {
        "pyproject.toml": "[tool.pytest.ini_options]\n",
        "wad_core/__init__.py": "",
        "wad_core/toy.py": TOY_CODE,
        "tests/test_toy.py": TOY_TESTS,
        "tools/safety_terms/toy.toml": entries,
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8")
    return root


def test_only_an_assertion_that_the_removal_breaks_counts(tmp_path, capsys):
    faults = {
        entry("untested", "UNTESTED = 3", "UNTESTED = 0"): "its test passes without the term",
        entry("crash", replacement="import absent"): "no assertion: ModuleNotFoundError",
        entry("syntax", replacement="MARGIN ="): "cannot be removed: invalid syntax",
        entry("ambiguous", text="MARGIN"): "occurs 2 times",
        entry("broken", test="test_broken"): "in place, its test fails by an assertion",
        entry("skipped", test="test_skipped"): "in place, its test is skipped",
        entry("moved", file="wad_core/gone.py"): "there is no file wad_core/gone.py",
    }
    root = toy_project(tmp_path, entry("margin") + "".join(faults))
    before = sorted(root.rglob("*"))

    assert main([], root) == 1
    first, *others = capsys.readouterr().out.split("NOT CAUGHT")
    assert first == "caught      toy: margin\n"
    for printed, expected in zip(others, faults.values(), strict=True):
        assert expected in printed

    assert main(["Margin"], root) == 0
    assert sorted(root.rglob("*")) == before
    assert (root / "wad_core/toy.py").read_text(encoding="utf-8") == TOY_CODE


@pytest.mark.parametrize(
    ("entries", "names", "message"),
    [
        (entry("margin"), ["other"], "'other' is in no term's name, and the areas are toy"),
        (entry("margin") * 2, [], "2 terms are named 'margin'"),
        (entry("margin", file="../toy.py"), [], "toy.toml, term 1: file must be a path from"),
        ("[[term]]\nname = 'margin'", [], "toy.toml, term 1: must have exactly the strings"),
        ("[[terms]]", [], "toy.toml: must hold [[term]] tables"),
        ("[[term]\n", [], "line 1"),
    ],
)
def test_a_wrong_list_or_name_is_explained(tmp_path, capsys, entries, names, message):
    assert main(names, toy_project(tmp_path, entries)) == 2
    assert message in capsys.readouterr().err
