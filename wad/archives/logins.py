"""Logins from ~/.netrc, which curl, wget and the archives' own instructions use.

The standard library's reader fails on a comment after a blank line, and quotes the file in its errors.
"""

import logging
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from wad_core.errors import InputError
from wad_core.formats.text import read_text

_log = logging.getLogger(__name__)

_MACRO = re.compile(r"^[ \t]*macdef\b.*\n(?:.*\S.*\n?)*", re.MULTILINE)  # runs to the next blank line
_WORD = re.compile(r'"(?P<quoted>(?:\\.|[^"\\\n])*)"(?!\S)|(?P<bare>\S+)')
_KEYWORDS_WITH_A_VALUE = ("machine", "login", "user", "password", "account")


@dataclass(frozen=True)
class Login:
    """A name and a password. Printing it shows neither."""

    user: str = field(repr=False)
    password: str = field(repr=False)


def netrc_path() -> Path:
    """The file that NETRC names, or else ~/.netrc, which Windows users may spell ~/_netrc."""
    if named := os.environ.get("NETRC"):
        return Path(named)
    usual = Path(os.path.expanduser("~/.netrc"))
    on_windows = usual.with_name("_netrc")
    return on_windows if os.path.exists(on_windows) and not os.path.exists(usual) else usual


def read_logins() -> dict[str, Login]:
    """By host, in lower case. A host's first entry counts. `default` does not: it would go to any server."""
    path = netrc_path()
    if not os.path.isfile(path):
        return {}
    try:
        text = read_text(path)
    except (OSError, InputError):
        _log.warning(
            "%s: cannot be read, so its logins are not used. Check that it is a text file of yours.", path
        )
        return {}
    logins: dict[str, Login] = {}
    for entry in _entries(text):
        user = entry.get("login", entry.get("user"))
        if "machine" in entry and user:
            logins.setdefault(entry["machine"].lower(), Login(user, entry.get("password", "")))
    return logins


def _entries(text: str) -> list[dict[str, str]]:
    """Each entry's values by keyword."""
    entries: list[dict[str, str]] = [{}]
    for keyword, value in _pairs(_MACRO.sub("", text)):
        if keyword in ("machine", "default"):
            entries.append({})
        entries[-1].setdefault(keyword, value)
    return entries


def _pairs(text: str) -> Iterator[tuple[str, str]]:
    """Keywords with their values. A # begins a comment only where a keyword could stand."""
    awaiting = None  # the keyword whose value comes next, on its line or a later one
    for line in text.split("\n"):
        for word in map(_unquoted, _WORD.finditer(line)):
            if awaiting:
                yield awaiting, word
                awaiting = None
            elif word.startswith("#"):
                break
            elif word.lower() in _KEYWORDS_WITH_A_VALUE:
                awaiting = word.lower()
            else:
                yield word.lower(), ""


def _unquoted(word: re.Match[str]) -> str:
    return word["bare"] or re.sub(r"\\(.)", r"\1", word["quoted"])
