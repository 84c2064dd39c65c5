"""What pyproject.toml asks for: each dependency has a floor that can be checked, and a stated licence."""

import re

import pytest

from tools.docs import ROOT
from tools.lowest_versions import lowest_pins

PROJECT = """
[project]
dependencies = ["numpy>=2.0", "basemap-data >= 2.0.1, <3", "tzdata>=2024.1; os_name == 'nt'"]
optional-dependencies = { campaign = ["dask[distributed]>=2024.8"], dev = ["pytest"] }
"""


def test_floors_become_pins():
    assert lowest_pins(PROJECT) == [
        "numpy==2.0",
        "basemap-data==2.0.1",
        "tzdata==2024.1; os_name == 'nt'",
        "dask[distributed]==2024.8",
    ]


def test_a_dependency_without_a_floor_is_refused():
    with pytest.raises(ValueError, match="'numpy' has no lowest version"):
        lowest_pins(PROJECT.replace("numpy>=2.0", "numpy"))


def test_the_manual_gives_each_dependency_s_licence():
    page = (ROOT / "docs" / "dependencies.md").read_text(encoding="utf-8")
    first_cells = " ".join(re.findall(r"^\|([^|]*)", page, re.MULTILINE))
    pins = lowest_pins((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    packages = [re.match(r"[\w.-]+", pin)[0] for pin in pins]
    assert [package for package in packages if f"`{package}`" not in first_cells] == []
