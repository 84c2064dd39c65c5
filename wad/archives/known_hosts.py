"""The host keys in OpenSSH's known_hosts file (sshd(8), "SSH_KNOWN_HOSTS FILE FORMAT").

paramiko's own reader fails on lines with a marker, and knows neither patterns nor a second key of one type.
"""

import base64
import fnmatch
import hmac
from dataclasses import dataclass, field
from pathlib import Path

SSH_PORT = 22


@dataclass(frozen=True)
class KnownKeys:
    """What the file says of one server. Keys are in base64, as the file has them."""

    trusted: dict[str, str] = field(default_factory=dict)  # each key's type
    revoked: set[str] = field(default_factory=set)


def host_label(host: str, port: int) -> str:
    """A server's name as the file spells it."""
    return host if port == SSH_PORT else f"[{host}]:{port}"


def read_known_keys(path: Path, label: str) -> KnownKeys:
    """Like OpenSSH, pass over lines that are damaged. A certificate authority vouches for nothing here."""
    known = KnownKeys()
    text = path.read_text(encoding="utf-8-sig", errors="replace") if path.is_file() else ""
    for line in text.split("\n"):
        match line.split():
            case ["@revoked", _, _, key, *_]:
                known.revoked.add(key)
            case [hosts, key_type, key, *_] if hosts[0] not in "#@" and _names(hosts, label):
                known.trusted[key] = key_type
    return known


def _names(hosts: str, label: str) -> bool:
    """Whether a line's first field stands for the server: a hashed name, or patterns between commas."""
    if hosts.startswith("|"):
        return _is_hash_of(hosts, label)
    matching = [pattern for pattern in hosts.lower().split(",") if _fits(label, pattern.removeprefix("!"))]
    return bool(matching) and not any(pattern.startswith("!") for pattern in matching)


def _fits(label: str, pattern: str) -> bool:
    """Only * and ? are wildcards; brackets belong to [host]:port."""
    return fnmatch.fnmatchcase(label, pattern.replace("[", "[[]"))


def _is_hash_of(hashed: str, label: str) -> bool:
    """|1|salt|HMAC-SHA1 of the name, both in base64."""
    try:
        salt, digest = map(base64.b64decode, hashed.removeprefix("|1|").split("|"))
    except ValueError:
        return False
    return hmac.digest(salt, label.encode(), "sha1") == digest
