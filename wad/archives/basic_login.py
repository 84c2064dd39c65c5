"""HTTP Basic authentication (RFC 7617) that gives each host its own login and no other."""

import base64
import urllib.parse
import urllib.request
from collections.abc import Mapping
from http import HTTPStatus
from http.client import HTTPResponse

from wad.archives.logins import Login, netrc_path

_HEADER = "Authorization"


class BasicLogin(urllib.request.BaseHandler):
    """Decides anew for each request, and so for each step of a redirect, which login goes with it."""

    def __init__(self, root: str, logins: Mapping[str, Login]) -> None:
        self._root = urllib.parse.urlsplit(root)
        self._logins = logins
        self._refused_hosts: set[str] = set()

    def http_request(self, request: urllib.request.Request) -> urllib.request.Request:
        """Add the host's login. It goes unasked, as some servers answer a stranger with a form, not 401."""
        host = _host(request.full_url)
        if host in self._logins and host not in self._refused_hosts and self._may_carry(request.full_url):
            login = self._logins[host]
            token = base64.b64encode(f"{login.user}:{login.password}".encode()).decode()
            request.add_unredirected_header(_HEADER, f"Basic {token}")
        return request

    def http_response(self, request: urllib.request.Request, response: HTTPResponse) -> HTTPResponse:
        """Remember a refusal, since trying a wrong password again can lock the account."""
        if response.status == HTTPStatus.UNAUTHORIZED and request.has_header(_HEADER):
            self._refused_hosts.add(_host(request.full_url))
        return response

    https_request = http_request
    https_response = http_response

    def advice(self, url: str) -> str:
        """Why the address that wants a login did not get a good one, and what to do."""
        host = _host(url)
        if host not in self._logins:
            return f"{host} has no login in {netrc_path()}: add `machine {host} login NAME password WORD`"
        if not self._may_carry(url):
            return f"the login for {host} is not sent unencrypted after a redirect"
        return f"{host} refused the login: check its entry in {netrc_path()}"

    def _may_carry(self, url: str) -> bool:
        """Unencrypted, a login goes only to the very server that was named."""
        parts = urllib.parse.urlsplit(url)
        is_root = (parts.scheme, parts.netloc.lower()) == (self._root.scheme, self._root.netloc.lower())
        return parts.scheme == "https" or is_root


def _host(url: str) -> str:
    return urllib.parse.urlsplit(url).hostname or ""
