"""The addresses at which wad listens, from the command line's text to a bound socket."""

import os
import re
import socket
from dataclasses import dataclass, replace
from enum import StrEnum

from wad_core.errors import InputError

LOOPBACK = "127.0.0.1"

_ADDRESS = re.compile(r"(?:(?:\[(?P<ipv6>[\w:.%]+)\]|(?P<host>[\w.-]*)):)?(?P<port>\d{1,5})", re.ASCII)
_LAST_PORT = 65_535


class Format(StrEnum):
    """What an output speaks."""

    NOVATEL = "novatel"
    NTRIP = "ntrip"
    SISNET = "sisnet"
    EMS = "ems"


@dataclass(frozen=True)
class ListenAddress:
    """An interface and a TCP port. Port 0 stands for any free one."""

    host: str = LOOPBACK
    port: int = 0

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class ServeAddress:
    """One output."""

    format: Format
    host: str = LOOPBACK
    port: int = 0

    @property
    def listen(self) -> ListenAddress:
        """Where it listens."""
        return ListenAddress(self.host, self.port)

    def __str__(self) -> str:
        return f"{self.format}={self.listen}"


def parse_listen(text: str, option: str = "--page") -> ListenAddress:
    """`HOST:PORT`, or `:PORT` or `PORT` for loopback. An error names `option`."""
    return _parse(text, f"{option} {text}")


def parse_serve(text: str) -> ServeAddress:
    """`FORMAT=HOST:PORT`, with the address as for `parse_listen`."""
    name, equals, address = text.partition("=")
    if not equals or name.lower() not in list(Format):
        raise InputError(
            f"--serve {text}: does not start with a format. "
            f"Write FORMAT=HOST:PORT, where FORMAT is one of {', '.join(Format)}."
        )
    listen = _parse(address, f"--serve {text}")
    return ServeAddress(Format(name.lower()), listen.host, listen.port)


def bind(address: ListenAddress, given_as: str) -> tuple[socket.socket, ListenAddress]:
    """A listening socket, and the address with its real port. An error starts with `given_as`."""
    try:
        found = socket.getaddrinfo(address.host or LOOPBACK, address.port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{given_as}: the host is unknown. Give an address of this machine.") from error
    family, _, _, _, place = min(found, key=lambda each: each[0] != socket.AF_INET)
    try:
        listener = socket.create_server(place, family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(
            f"{given_as}: cannot listen there ({cause}). Give a free port at an address of this machine."
        ) from error
    return listener, replace(address, port=listener.getsockname()[1])


def _parse(text: str, given_as: str) -> ListenAddress:
    match = _ADDRESS.fullmatch(text)
    if match is None or int(match["port"]) > _LAST_PORT:
        raise InputError(
            f"{given_as}: is not an address. Write HOST:PORT, or only PORT for loopback, with a port "
            f"up to {_LAST_PORT}. An IPv6 host goes in square brackets."
        )
    return ListenAddress(match["ipv6"] or match["host"] or LOOPBACK, int(match["port"]))
