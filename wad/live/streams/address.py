"""Where a stream comes from. An address never holds a login."""

import ipaddress
import re
from dataclasses import dataclass

from wad_core.errors import InputError

_FORMS = "Write ntrip://host:port/MOUNT, ntrips://host:port/MOUNT or tcp://host:port."
_USUAL_PORTS = {"ntrip": 2101, "ntrips": 443}
_ADDRESS = re.compile(
    r"(?P<scheme>ntrips?|tcp)://(?P<host>\[[^]]*\]|[^:/]*)(?::(?P<port>[^/]*))?(?:/(?P<mountpoint>.*))?",
    re.IGNORECASE | re.ASCII,
)
_HOST_NAME = re.compile(r"(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?", re.ASCII)
_MOUNTPOINT = re.compile(r"[\w.~%+()-]{1,600}", re.ASCII)


@dataclass(frozen=True)
class StreamAddress:
    """A caster's mountpoint, or a port that sends without being asked."""

    scheme: str  # "ntrip", "ntrips" (TLS) or "tcp"
    host: str  # in lower case; an IPv6 address without its brackets
    port: int
    mountpoint: str = ""  # empty for "tcp"

    @property
    def server(self) -> str:
        """host:port"""
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def __str__(self) -> str:
        return f"{self.scheme}://{self.server}/{self.mountpoint}".removesuffix("/")


def parse_address(text: str) -> StreamAddress:
    """The address that `text` spells. Errors quote none of it, since a mistyped one may hold a password."""
    if "@" in text:
        raise InputError(
            "the stream's address holds a login, which others could read there. Remove it, and put it in "
            "~/.netrc, or in WAD_NTRIP_USER and WAD_NTRIP_PASSWORD with the caster in WAD_NTRIP_HOSTS."
        )
    parts = _ADDRESS.fullmatch(text.strip())
    if parts is None:
        raise InputError(f"the stream's address is of no known kind. {_FORMS}")
    scheme = parts["scheme"].lower()
    host = _host(parts["host"])
    port = _port(parts["port"], scheme)
    return StreamAddress(scheme, host, port, _mountpoint(parts["mountpoint"] or "", scheme))


def _host(text: str) -> str:
    if len(text) <= 253 and _HOST_NAME.fullmatch(text):
        return text.lower()
    try:
        return ipaddress.IPv6Address(text[1:-1].partition("%")[0]).compressed
    except ValueError:
        raise InputError(f"the stream's host is not a name or an IP address. {_FORMS}") from None


def _port(text: str | None, scheme: str) -> int:
    if text is None and scheme in _USUAL_PORTS:
        return _USUAL_PORTS[scheme]
    if text is None or not re.fullmatch(r"[0-9]{1,5}", text) or not 0 < int(text) < 65_536:
        raise InputError(f"the stream's address needs a port from 1 to 65535. {_FORMS}")
    return int(text)


def _mountpoint(text: str, scheme: str) -> str:
    if scheme == "tcp" and text:
        raise InputError(f"a tcp stream has no mountpoint. {_FORMS}")
    if scheme != "tcp" and not _MOUNTPOINT.fullmatch(text):
        raise InputError(f"the stream's address needs a mountpoint of letters, digits and . _ -. {_FORMS}")
    return text
