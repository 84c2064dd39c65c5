"""Every module and top-level name of the release f8e0286 still imports."""

import ast
import collections
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

from wad_core import renamed

ROOT = Path(__file__).resolve().parent.parent
RELEASED = [line.split() for line in (ROOT / "tests" / "released" / "names.txt").read_text().splitlines()]

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def test_every_released_name_imports():
    missing = [
        f"{module}.{name}"
        for module, *names in RELEASED
        for name in ("__name__", *names)
        if not hasattr(importlib.import_module(module), name)
    ]
    assert not missing


def test_the_tables_lead_to_present_names_in_one_step():
    assert not set(renamed.MODULES.values()) & set(renamed.MODULES)
    for new in renamed.NAMES.values():
        module, _, name = new.rpartition(".")
        assert name in vars(importlib.import_module(module)), new


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("import wad.master.sight", "wad.master.sight is now wad.master.measure.geometry"),
        ("from wad.master import sight", "wad.master.sight is now wad.master.measure.geometry"),
        ("from wad_user.held import *; Missed", "wad_user.held is now wad_user.store.held"),
        (
            "from wad.simulate.truth import Biases",
            "wad.simulate.truth.Biases is now wad.simulate.truth.CodeBiases",
        ),
    ],
)
def test_a_script_sees_the_warning_at_its_own_line(line, warning):
    done = subprocess.run([sys.executable, "-c", line], capture_output=True, text=True, check=True, cwd=ROOT)
    assert f"<string>:1: DeprecationWarning: {warning}" in done.stderr


def test_an_old_name_is_the_new_class_itself():
    old, new = map(importlib.import_module, ("wad.master.listener", "wad.master.broadcast.self_check"))
    assert old.Demands is new.IndicatorRaise
    assert not hasattr(old, "NoSuchName")


def test_no_two_public_classes_share_a_name():
    classes = collections.Counter(
        node.name
        for file in ROOT.glob("wad*/**/*.py")
        for node in ast.parse(file.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in classes.items() if count > 1] == []
