"""Talking to one server by HTTP(S): a file's bytes, and a folder's names."""

import http.client
import re
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Generator, Mapping
from http import HTTPStatus
from pathlib import PurePosixPath
from typing import Protocol
from xml.etree import ElementTree

from wad.archives.basic_login import BasicLogin
from wad.archives.logins import Login

_PIECE_BYTES = 1 << 16
_MAX_LISTING_BYTES = 32 << 20
_MAX_PAGES = 100
_LONGEST_WAIT_S = 60.0
_LINK = re.compile(r"""href=["']?([^"'\s>?#]{1,500})""", re.I)


class Missing(Exception):
    """The server has answered that it has no such file."""


class Forbidden(Missing):
    """The server withholds this file or listing, whether or not it has it. It may still serve others."""


class Trouble(Exception):
    """A failure that may pass. `wait_s` is how long the server has asked us to stay away."""

    def __init__(self, cause: str, wait_s: float = 0.0) -> None:
        super().__init__(cause)
        self.wait_s = wait_s


class Refused(Trouble):
    """The server wants a login, or another one. Asking again does not help."""


class Server(Protocol):
    """Paths are relative to the server's root. Both calls raise Missing or Trouble."""

    def read(self, path: str) -> Generator[bytes, None, None]:
        """A file's bytes, piece by piece."""

    def names(self, folder: str) -> list[str]:
        """The names in a folder."""

    def close(self) -> None:
        """End the connection, if one is kept."""


class WebServer:
    """A web server with index pages, or an S3 bucket."""

    def __init__(self, root: str, timeout_s: float, logins: Mapping[str, Login] | None = None) -> None:
        self._root = root
        self._timeout_s = timeout_s
        self._login = BasicLogin(root, logins or {})
        self._opener = urllib.request.OpenerDirector()
        self._opener.addheaders = [("User-Agent", "wad")]
        for handler in (  # none for file: or ftp:, so a redirect cannot lead there
            urllib.request.ProxyHandler(),
            urllib.request.HTTPHandler(),
            urllib.request.HTTPSHandler(),
            urllib.request.UnknownHandler(),
            urllib.request.HTTPRedirectHandler(),
            urllib.request.HTTPCookieProcessor(),  # a login on another host comes back as a cookie
            urllib.request.HTTPDefaultErrorHandler(),
            urllib.request.HTTPErrorProcessor(),
            self._login,
        ):
            self._opener.add_handler(handler)

    def read(self, path: str) -> Generator[bytes, None, None]:
        """See Server."""
        return self._get(urllib.parse.quote(path))

    def names(self, folder: str) -> list[str]:
        """See Server."""
        absence = Missing()
        try:
            links = _LINK.findall(self._page(urllib.parse.quote(folder) + "/").decode("latin-1"))
        except Missing as answer:
            links = []
            absence = answer
        paths = links or self._bucket_keys(folder)
        if paths is None:
            raise absence
        return [urllib.parse.unquote(path).rpartition("/")[2] for path in paths]

    def close(self) -> None:
        """See Server."""

    def _bucket_keys(self, folder: str) -> list[str] | None:
        """None unless the server is a bucket that lets itself be listed."""
        query = {"list-type": "2", "delimiter": "/", "prefix": f"{folder}/"}
        keys: list[str] = []
        for _ in range(_MAX_PAGES):
            try:
                page = ElementTree.fromstring(self._page("?" + urllib.parse.urlencode(query)))
            except (Missing, Refused, ElementTree.ParseError, ValueError, LookupError):
                return keys or None
            if not page.tag.endswith("ListBucketResult"):
                return keys or None
            keys += [key.text or "" for key in page.iterfind("{*}Contents/{*}Key")]
            query["continuation-token"] = page.findtext("{*}NextContinuationToken") or ""
            if not query["continuation-token"]:
                break
        return keys

    def _page(self, address: str) -> bytes:
        page = bytearray()
        for piece in self._get(address):
            page += piece
            if len(page) > _MAX_LISTING_BYTES:
                raise Trouble(f"a listing is over the limit of {_MAX_LISTING_BYTES >> 20} MB")
        return bytes(page)

    def _get(self, address: str) -> Generator[bytes, None, None]:
        try:
            with self._opener.open(self._root + address, timeout=self._timeout_s) as response:
                self._check_destination(self._root + address, response)
                while piece := response.read1(_PIECE_BYTES):
                    yield piece
                if response.length:
                    raise Trouble("the transfer was cut short")
        except urllib.error.HTTPError as error:
            error.close()
            raise self._meaning(error) from None
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise Trouble(str(getattr(error, "reason", error)) or type(error).__name__) from None

    def _check_destination(self, asked_url: str, response: http.client.HTTPResponse) -> None:
        """Some archives send a stranger to a login form on another host, with status 200."""
        asked = urllib.parse.urlsplit(asked_url)
        reached = urllib.parse.urlsplit(response.url)
        same_name = PurePosixPath(reached.path).name == PurePosixPath(asked.path).name
        is_page = response.headers.get_content_type() == "text/html"
        if is_page and reached.hostname != asked.hostname and not same_name:
            raise Forbidden(
                f"redirected to a web page, perhaps to log in; {self._login.advice(response.url)}"
            )

    def _meaning(self, error: urllib.error.HTTPError) -> Missing | Trouble:
        status = f"HTTP status {error.code}"
        match error.code:
            case HTTPStatus.NOT_FOUND | HTTPStatus.GONE:
                return Missing()
            case HTTPStatus.FORBIDDEN:
                return Forbidden(f"{status}, access is forbidden")
            case HTTPStatus.UNAUTHORIZED:
                return Refused(f"{status}, {self._login.advice(error.url)}")
            case HTTPStatus.PROXY_AUTHENTICATION_REQUIRED:
                return Refused(f"{status}, the proxy wants a login; see http_proxy in the environment")
        wait = error.headers.get("Retry-After", "")
        wait_s = min(float(wait), _LONGEST_WAIT_S) if wait.isdecimal() else 0.0
        return Trouble(status, wait_s)
