"""Settings files as people save them."""

from dataclasses import dataclass, field
from typing import Literal

import pytest

from wad_core.errors import InputError
from wad_core.formats.settings import read_settings


@dataclass(frozen=True)
class Filter:
    mask_deg: float = 5.0
    epochs: int = 3
    kind: Literal["planar", "zeroth"] = "planar"
    limits_m: tuple[float, float] = (1.0, 2.0)

    def __post_init__(self):
        if self.epochs < 1:
            raise ValueError("epochs must be at least 1")


@dataclass(frozen=True)
class Settings:
    filter: Filter = field(default_factory=Filter)


CLEAN = '# 仰角マスク\n[filter]\nmask_deg = 10\nkind = "zeroth"\n'


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "wad.toml").write_bytes(text.encode(encoding))
        return read_settings(tmp_path / "wad.toml", Settings())

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
@pytest.mark.parametrize("text", [CLEAN, CLEAN.upper(), CLEAN.replace("\n", "\r\n"), CLEAN.replace("_", "-")])
def test_every_form_gives_the_clean_result(read, text, encoding):
    assert read(text, encoding) == Settings(Filter(mask_deg=10.0, kind="zeroth"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[filter]\nmask_dg = 1", "filter.mask_dg is not a known setting. Did you mean mask_deg"),
        ("[filtre]", "Did you mean filter"),
        ("mask_deg = 1", r"belongs under \[filter\]"),
        ("[filter]\nmask_deg = 1,5", "decimals with a point"),
        ("[filter]\nmask_deg = nan", "must be a number"),
        ("[filter]\nepochs = true", "must be a whole number"),
        ("[filter]\nepochs = 0", r"\[filter\] epochs must be at least 1"),
        ("[filter]\nkind = planar", "Put text in quotes"),
        ("[filter]\nkind = 'plane'", "Did you mean planar"),
        ("[filter]\nlimits_m = [1]", "must hold 2 values"),
        ("format_version = 2", "install a newer wad"),
        ('format_version = "1"', "without quotes"),
    ],
)
def test_a_message_names_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
