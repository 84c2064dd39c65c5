"""The label of standalone GPS that had no ionospheric correction, which makes it an unfair baseline."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

from wad_core.gnss.ephemerides import Ephemerides
from wad_user.receiver.standalone import has_klobuchar_terms

WITHOUT_KLOBUCHAR = "standalone_without_klobuchar"  # the key in a user's entry, and a campaign's column

_log = logging.getLogger(__name__)


def standalone_entry(ephemerides: Ephemerides, needs_ionosphere: bool) -> dict[str, bool]:
    """The label's part of a user's entry, with a warning where it applies.

    needs_ionosphere: the user's standalone errors are measured, and from one frequency.
    """
    uncorrected = needs_ionosphere and not has_klobuchar_terms(ephemerides)
    if uncorrected:
        _log.warning(
            "the navigation data have no Klobuchar terms, so the figures of standalone GPS are without "
            "Klobuchar's model or any other ionospheric correction. Add a navigation file that has the terms."
        )
    return {WITHOUT_KLOBUCHAR: uncorrected}


def without_klobuchar(users: Iterable[Mapping[str, Any]]) -> bool:
    """Whether the label applies to any of these users' entries. Older results do not have the key."""
    return any(user.get(WITHOUT_KLOBUCHAR, False) for user in users)


def standalone_name(users: Iterable[Mapping[str, Any]]) -> str:
    """What to call the standalone figures of these users."""
    return "Standalone GPS without Klobuchar terms" if without_klobuchar(users) else "Standalone GPS"
