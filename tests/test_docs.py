"""The manual against the product."""

import re
from dataclasses import fields
from pathlib import Path

import pytest

from wad.master.settings import MasterSettings
from wad.settings import Settings, load_settings

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_no_measured_block_is_empty(page):
    text = page.read_text(encoding="utf-8")
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"
    assert not re.search(r"<!-- ([\w-]+) -->\s*<!-- /\1 -->", text)


def test_the_listed_defaults_are_the_defaults(tmp_path):
    text = (ROOT / "docs" / "settings.md").read_text(encoding="utf-8")
    listed = re.findall(r"```toml\n(.*?)```", text, re.DOTALL)[-1]
    (tmp_path / "listed.toml").write_text(listed, encoding="utf-8")
    assert load_settings(tmp_path / "listed.toml") == Settings()
    tables = [table.default_factory for table in fields(MasterSettings) if table.name != "ionosphere"]
    assert [each.name for table in tables for each in fields(table) if f"{each.name} =" not in listed] == []


def test_the_files_that_the_master_page_names_exist():
    names = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / "master.md").read_text(encoding="utf-8"))
    folders = ROOT, ROOT / "wad" / "master", ROOT / "wad" / "master" / "monitors"
    assert len(names) > 30
    assert [name for name in names if not any((folder / name).exists() for folder in folders)] == []
