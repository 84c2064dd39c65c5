"""The Python snippets of the released manual, and of today's page on the API, run as scripts."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
RELEASED = dict(re.findall(r"## (\S+)\n\n```python\n(.*?)```", (HERE / "snippets.md").read_text(), re.DOTALL))


def run(*snippets):
    """In a new interpreter, since a moved module warns only at its first import. Returns what they print."""
    Path("script.py").write_text("\n".join(snippets), encoding="utf-8")
    command = [sys.executable, "-W", "always::DeprecationWarning", "script.py"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert not re.findall(
        r"(?:script|[/\\]wad\w*[/\\](?!\.venv)\S*)\.py:\d+: DeprecationWarning.*", done.stderr
    )
    return done.stdout


def test_the_released_snippets_on_runs_and_figures(stored):
    shutil.copytree("data", "DATA")
    shutil.copytree("data", "wad-demo/data")
    shutil.copytree("results", "out")
    plugged_in = 'replay(dataset, load_settings(iono="__main__:Nearby"), "nearby", report=False)'
    pages = ("report.md", "python-api.md", "results.md", "ionosphere.md")
    printed = run(*(RELEASED[page] for page in pages), plugged_in)
    assert 0 < float(printed.splitlines()[-1]) < 100  # the median VPL
    assert Path("stanford.svg").is_file()
    assert Path("nearby/users/0058.csv").is_file()


def test_the_released_snippet_on_campaigns(stored):
    pytest.importorskip("distributed")
    shutil.rmtree("campaign")
    assert run(RELEASED["campaigns.md"]) == "3 0 []\n"


def test_the_released_snippet_on_georinex(stored, shared):
    pytest.importorskip("georinex")
    for name in ("07590920.05o", "07590920.05n"):
        shutil.copy(shared / "data" / "geonet-pair-2005-092" / name, name)
    assert run(RELEASED["your-data.md"], "print(dataset.stations[0].id)") == "0759\n"


def test_today_s_snippets(stored):
    shutil.copytree("data", "wad-demo/data")
    page = (HERE.parent.parent / "docs" / "python-api.md").read_text(encoding="utf-8")
    printed = run(*re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    assert "Integrity: No error above its protection level" in printed
    assert "__main__:Flat(...)" in printed


def test_an_old_name_would_be_noticed(stored):
    with pytest.raises(AssertionError, match="is now"):
        run("import wad.master.events, wad.evaluate.layout")
