"""An NTRIP caster, versions 1 and 2, with one open mountpoint of NovAtel frames."""

import re
from collections.abc import Container

from wad.live.outputs.clients import Client
from wad.settings.live import LiveSettings
from wad_core.formats.receiver_logs.novatel import binary_records
from wad_core.sbas.log import MessageLog

MOUNTPOINT = "WAD"

_END_OF_REQUEST = re.compile(rb"\n\r?\n")
_GET = re.compile(rb"GET +(?:\w+://[^/ ]*)?/?(?P<mountpoint>[^ ?]*)\S* +HTTP/1\.[01]\r?\n")
_VERSION_2 = re.compile(rb"^Ntrip-Version: *Ntrip/2", re.IGNORECASE | re.MULTILINE)
_SERVER = "Server: NTRIP wad"
_HEADERS_2 = ("Ntrip-Version: Ntrip/2.0", _SERVER, "Cache-Control: no-store", "Connection: close")
# Mountpoint, place, format, types, carriers, systems, network, country, latitude, longitude, needs GGA,
# network solution, generator, compression, authentication, fee, bit rate, remark.
_SOURCE_TABLE = (
    f"STR;{MOUNTPOINT};SBAS messages;RAW;NovAtel RAWSBASFRAME(1);0;SBAS;wad;;0.00;0.00;0;1;wad;none;N;N;640;"
    "Not for safety of life\r\nENDSOURCETABLE\r\n"
).encode()
_LAST_CHUNK = b"0\r\n\r\n"


class CasterClient(Client):
    """One request, answered with a stream, the source table or an error."""

    def __init__(
        self, crowd: set[Client], settings: LiveSettings, mountpoints: Container[str], source_table: bytes
    ) -> None:
        super().__init__(crowd, settings, encoder=None)
        self.mountpoint: str | None = None  # once granted
        self.chunked = False
        self._mountpoints = mountpoints
        self._source_table = source_table
        self._request = bytearray()

    @property
    def listening(self) -> bool:
        return self.mountpoint is not None

    def granted(self) -> None:
        """The reply's head has been sent, and the stream may begin."""

    def send_stream(self, data: bytes) -> None:
        """Send some of the stream, as the client's version wants it. An empty chunk would end it."""
        if data:
            self.send(_as_chunk(data) if self.chunked else data)

    def heard(self, data: bytes) -> None:
        if self.listening:
            return  # receivers send their position, which is of no use here
        searched = max(len(self._request) - 2, 0)
        self._request += data
        if _END_OF_REQUEST.search(self._request, searched):
            self._answer(bytes(self._request))

    def finish(self) -> None:
        if self.chunked:
            self.send(_LAST_CHUNK)
        super().finish()

    def _answer(self, request: bytes) -> None:
        get = _GET.match(request)
        version_2 = bool(_VERSION_2.search(request))
        if get and (mountpoint := get["mountpoint"].decode("latin-1")) in self._mountpoints:
            self._start(mountpoint, version_2)
            return
        table_length = f"Content-Length: {len(self._source_table)}"
        if get is None:
            reply = _head("HTTP/1.1 400 Bad Request", *_HEADERS_2, "Content-Length: 0")
        elif not version_2:  # version 1 answers an unknown mountpoint with the table too
            reply = _head("SOURCETABLE 200 OK", _SERVER, "Content-Type: text/plain", table_length)
            reply += self._source_table
        elif get["mountpoint"]:
            reply = _head("HTTP/1.1 404 Not Found", *_HEADERS_2, "Content-Length: 0")
        else:
            reply = _head("HTTP/1.1 200 OK", *_HEADERS_2, "Content-Type: gnss/sourcetable", table_length)
            reply += self._source_table
        self.send(reply)
        self.finish()

    def _start(self, mountpoint: str, version_2: bool) -> None:
        self.expect_request(None)
        if version_2:
            content = "Content-Type: gnss/data", "Transfer-Encoding: chunked"
            self.send(_head("HTTP/1.1 200 OK", *_HEADERS_2, *content))
        else:
            self.send(_head("ICY 200 OK"))
        self.mountpoint = mountpoint
        self.chunked = version_2
        self.granted()


class NtripClient(CasterClient):
    """A client of the outgoing messages."""

    def __init__(self, crowd: set[Client], settings: LiveSettings) -> None:
        super().__init__(crowd, settings, (MOUNTPOINT,), _SOURCE_TABLE)

    def granted(self) -> None:
        self.encoder = _chunk if self.chunked else binary_records


def _head(*lines: str) -> bytes:
    return "\r\n".join([*lines, "", ""]).encode()


def _chunk(log: MessageLog) -> bytes:
    return _as_chunk(binary_records(log))


def _as_chunk(data: bytes) -> bytes:
    return b"%X\r\n%b\r\n" % (len(data), data)
