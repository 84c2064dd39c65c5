"""An NTRIP caster, versions 1 and 2, with one open mountpoint of NovAtel frames."""

import re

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


class NtripClient(Client):
    """One request, answered with the stream, the source table or an error."""

    def __init__(self, crowd: set[Client], settings: LiveSettings) -> None:
        super().__init__(crowd, settings, encoder=None)
        self._request = bytearray()

    def heard(self, data: bytes) -> None:
        if self.encoder is not None:
            return  # receivers send their position, which is of no use here
        searched = max(len(self._request) - 2, 0)
        self._request += data
        if _END_OF_REQUEST.search(self._request, searched):
            self._answer(bytes(self._request))

    def finish(self) -> None:
        if self.encoder is _chunk:
            self.send(_LAST_CHUNK)
        super().finish()

    def _answer(self, request: bytes) -> None:
        get = _GET.match(request)
        version_2 = bool(_VERSION_2.search(request))
        if get and get["mountpoint"] == MOUNTPOINT.encode():
            self._start(version_2)
            return
        table_length = f"Content-Length: {len(_SOURCE_TABLE)}"
        if get is None:
            reply = _head("HTTP/1.1 400 Bad Request", *_HEADERS_2, "Content-Length: 0")
        elif not version_2:  # version 1 answers an unknown mountpoint with the table too
            reply = _head("SOURCETABLE 200 OK", _SERVER, "Content-Type: text/plain", table_length)
            reply += _SOURCE_TABLE
        elif get["mountpoint"]:
            reply = _head("HTTP/1.1 404 Not Found", *_HEADERS_2, "Content-Length: 0")
        else:
            reply = _head("HTTP/1.1 200 OK", *_HEADERS_2, "Content-Type: gnss/sourcetable", table_length)
            reply += _SOURCE_TABLE
        self.send(reply)
        self.finish()

    def _start(self, version_2: bool) -> None:
        self.expect_request(None)
        if version_2:
            content = "Content-Type: gnss/data", "Transfer-Encoding: chunked"
            self.send(_head("HTTP/1.1 200 OK", *_HEADERS_2, *content))
            self.encoder = _chunk
        else:
            self.send(_head("ICY 200 OK"))
            self.encoder = binary_records


def _head(*lines: str) -> bytes:
    return "\r\n".join([*lines, "", ""]).encode()


def _chunk(log: MessageLog) -> bytes:
    records = binary_records(log)
    return b"%X\r\n%b\r\n" % (len(records), records)
