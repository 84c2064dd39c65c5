"""Events are enums to the code, and the released text to everyone else."""

import json
import re
from pathlib import Path

from wad.master.events import Action, EventKind, udrei_raised

MANUAL = Path(__file__).resolve().parents[2] / "docs"


def test_kinds_and_actions_equal_and_print_as_their_text():
    assert EventKind.CLOCK_JUMP == "clock_jump"
    assert f"{EventKind.CLOCK_JUMP}: {Action.DONT_USE}" == "clock_jump: don't use"
    assert json.dumps({EventKind.STORM: Action.SET_ASIDE}) == '{"storm": "station set aside"}'
    assert udrei_raised(12) == "UDREI raised to 12"


def test_the_manual_explains_every_kind():
    pages = "".join((MANUAL / page).read_text(encoding="utf-8") for page in ("master.md", "live.md"))
    named = set(re.findall(r"`(\w+)`", pages))
    assert set(EventKind) - named == set()
