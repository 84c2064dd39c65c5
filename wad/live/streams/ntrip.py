"""A client's side of NTRIP 1 and 2, without the socket: the request, and the reply as its bytes arrive."""

import base64
import re
from collections.abc import Callable
from http import HTTPStatus

from wad.archives.logins import Login
from wad.live.streams.address import StreamAddress
from wad.live.streams.logins import how_to_give_login
from wad.live.streams.state import Ended, StreamState

MAX_HEAD_BYTES = 16_384
_MAX_CHUNK_LINE_BYTES = 256
_QUOTED_BYTES = 60
_STATUS = re.compile(rb"(?P<protocol>ICY|SOURCETABLE|HTTP/1\.[01]) +(?P<code>\d{3})(?!\d)")
_CHUNK_SIZE = re.compile(rb"(?P<size>[0-9a-fA-F]{1,8})[ \t]*(?:;.*)?")
_SOURCETABLE_STARTS = (b"STR;", b"CAS;", b"NET;", b"ENDSOURCETABLE")
_OTHER_VERSION_CODES = (400, 501, 505)  # bad request, not implemented, version not supported


class WrongVersion(Ended):
    """The caster did not understand the request. It may understand the other version's."""


def request(address: StreamAddress, login: Login | None, version: int) -> bytes:
    """The request for a mountpoint. Casters want the agent's name to begin with NTRIP."""
    lines = [
        f"GET /{address.mountpoint} HTTP/1.{version - 1}",
        f"Host: {address.server}",
        "User-Agent: NTRIP wad",
    ]
    if version == 2:
        lines += ["Ntrip-Version: Ntrip/2.0", "Connection: close"]
    if login:
        pair = f"{login.user}:{login.password}".encode(errors="surrogateescape")
        lines.append(f"Authorization: Basic {base64.b64encode(pair).decode()}")
    return "\r\n".join([*lines, "", ""]).encode()


class Reply:
    """Takes a caster's bytes, cut anywhere, and gives the stream's. Either version's reply is accepted."""

    def __init__(self, address: StreamAddress, login_sent: bool) -> None:
        self.accepted = False  # the head is complete, and grants the stream
        self._address = address
        self._login_sent = login_sent
        self._unread = b""
        self._head_bytes = 0
        self._headers: dict[bytes, bytes] = {}
        self._chunk_bytes = 0  # still to come of the present chunk
        self._data_seen = False
        self._step: Callable[[], bytes | None] = self._status_line  # gives None when it needs more bytes

    def feed(self, received: bytes) -> bytes:
        """The stream's bytes among those received. Raises Ended, but not before all good bytes are out."""
        self._unread += received
        data = bytearray()
        try:
            while (piece := self._step()) is not None:
                data += piece
        except Ended:
            if not data:  # else the next call meets the same bytes, since a step that fails takes none
                raise
        if data and not self._data_seen:
            self._data_seen = True
            if data.startswith(_SOURCETABLE_STARTS):
                raise self._no_mountpoint()
        return bytes(data)

    def _status_line(self) -> bytes | None:
        if self._unread and not self._unread[:1].isalpha():
            raise self._not_ntrip()
        line = self._head_line()
        if line is None:
            return None
        status = _STATUS.match(line)
        if line.lower().startswith(b"error - bad password"):  # some casters of version 1
            raise self._refused()
        if status is None:
            raise self._not_ntrip(line)
        code = int(status["code"])
        if code in (401, 403):  # decided at once: the headers may stop short
            raise self._refused()
        if code == 404 or status["protocol"] == b"SOURCETABLE":
            raise self._no_mountpoint()
        if code != 200:
            raise self._error(code)
        self.accepted = status["protocol"] == b"ICY"
        self._step = self._empty_line if self.accepted else self._header
        return b""

    def _empty_line(self) -> bytes | None:
        """Version 1's data follow with or without one. No frame begins with a line's end."""
        self._unread = self._unread.lstrip(b"\r\n")
        if not self._unread:
            return None
        self._step = self._plain_data
        return b""

    def _header(self) -> bytes | None:
        line = self._head_line()
        if line is None:
            return None
        if line:
            name, _, value = line.lower().partition(b":")
            self._headers[name.strip()] = value.strip()
            return b""
        content_type = self._headers.get(b"content-type", b"")
        if content_type.startswith(b"gnss/sourcetable"):
            raise self._no_mountpoint()
        if content_type.startswith(b"text/html"):
            raise self._broken("sent a web page, not a stream. Check the port and the mountpoint.")
        self.accepted = True
        is_chunked = b"chunked" in self._headers.get(b"transfer-encoding", b"")
        self._step = self._chunk_size if is_chunked else self._plain_data
        return b""

    def _head_line(self) -> bytes | None:
        line, newline, rest = self._unread.partition(b"\n")
        if self._head_bytes + len(line) >= MAX_HEAD_BYTES:
            raise self._broken(f"sent more than {MAX_HEAD_BYTES} bytes of headers.")
        if not newline:
            return None
        self._head_bytes += len(line) + 1
        self._unread = rest
        return line.rstrip(b"\r")

    def _plain_data(self) -> bytes | None:
        data, self._unread = self._unread, b""
        return data or None

    def _chunk_size(self) -> bytes | None:
        """RFC 9112, 7.1. The empty line is the end of the chunk before."""
        line, newline, rest = self._unread.partition(b"\n")
        if not newline and len(line) <= _MAX_CHUNK_LINE_BYTES:
            return None
        if newline and not line.strip():
            self._unread = rest
            return b""
        chunk = _CHUNK_SIZE.fullmatch(line.rstrip(b"\r"))
        if chunk is None or len(line) > _MAX_CHUNK_LINE_BYTES:
            raise self._broken("sent a chunk whose length cannot be read.")
        self._chunk_bytes = int(chunk["size"], 16)
        if not self._chunk_bytes:
            raise Ended(StreamState.CLOSED, f"{self._address.server} ended the stream.")
        self._unread = rest
        self._step = self._chunk_data
        return b""

    def _chunk_data(self) -> bytes | None:
        """Passed on as they come, so a chunk of any length takes no memory and adds no delay."""
        data, self._unread = self._unread[: self._chunk_bytes], self._unread[self._chunk_bytes :]
        self._chunk_bytes -= len(data)
        if not self._chunk_bytes:
            self._step = self._chunk_size
        return data or None

    def _refused(self) -> Ended:
        server, mountpoint = self._address.server, self._address.mountpoint
        if self._login_sent:
            sentence = f"{server} refused the login for {mountpoint}. Check the account and its streams."
        else:
            sentence = f"{server} wants a login for {mountpoint}. {how_to_give_login(self._address.host)}"
        return Ended(StreamState.REFUSED, sentence)

    def _no_mountpoint(self) -> Ended:
        server, mountpoint = self._address.server, self._address.mountpoint
        sentence = f"{server} has no mountpoint {mountpoint}: it is misspelt, or its station is down."
        return Ended(StreamState.NO_MOUNTPOINT, sentence)

    def _error(self, code: int) -> Ended:
        phrase = next((f" ({each.phrase})" for each in HTTPStatus if each == code), "")
        remedy = " Redirections are not followed: give the new address." if 300 <= code < 400 else ""
        kind = WrongVersion if code in _OTHER_VERSION_CODES else Ended
        return kind(StreamState.BROKEN, f"{self._address.server} answered {code}{phrase}.{remedy}")

    def _not_ntrip(self, line: bytes = b"") -> Ended:
        """A server that has been sent a login could repeat it, so its words are never quoted."""
        words = re.sub(rb"[^ -~]", b"?", line[:_QUOTED_BYTES]).decode()
        quoted = f' but with "{words}"' if words and not self._login_sent else ""
        return self._broken(f"did not answer in NTRIP{quoted}. Check the port, and try ntrips:// or tcp://.")

    def _broken(self, predicate: str) -> Ended:
        return Ended(StreamState.BROKEN, f"{self._address.server} {predicate}")
