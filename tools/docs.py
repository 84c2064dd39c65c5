"""Rewriting the measured blocks of the manual."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SHARED_DATA = ROOT.parent / "shared" / "data"
REAL_DAY = SHARED_DATA / "europe-2016-005"
SMALL_NETWORK = SHARED_DATA / "netherlands-2021-001"


def replace_block(page: str, name: str, markdown: str) -> None:
    """Put `markdown` between `<!-- name -->` and `<!-- /name -->` in a page, such as "docs/speed.md"."""
    path = ROOT / page
    before, opening, rest = path.read_text(encoding="utf-8").partition(f"<!-- {name} -->")
    _, closing, after = rest.partition(f"<!-- /{name} -->")
    if not closing:
        raise ValueError(f"{page} has no block named {name}")
    path.write_text(f"{before}{opening}\n{markdown.strip()}\n{closing}{after}", encoding="utf-8")
