"""Talking to one server by SFTP, with the login from the environment or ~/.netrc. It is never shown."""

import logging
import os
import socket
import threading
import urllib.parse
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path

import paramiko

from wad.archives.known_hosts import SSH_PORT, KnownKeys, host_label, read_known_keys
from wad.archives.logins import Login, netrc_path, read_logins
from wad.archives.servers import Forbidden, Missing, Trouble
from wad_core.errors import InputError

USER, PASSWORD = "WAD_GEONET_USER", "WAD_GEONET_PASSWORD"

_PIECE_BYTES = 1 << 18
_KNOWN_HOSTS = "~/.ssh/known_hosts"

# paramiko raises one exception for a refused, an unanswered and a dropped login; only its wording differs.
# Any other wording counts as a refusal, which is never repeated.
_LOGIN_NOT_ANSWERED = {
    "Authentication timeout": "the login timed out",
    "transport shut down": "the connection was closed during the login",
}

logging.getLogger("paramiko").addHandler(logging.NullHandler())  # or it prints tracebacks of lost connections


class SftpServer:
    """One connection, shared by all downloads."""

    def __init__(self, root: str, timeout_s: float) -> None:
        url = urllib.parse.urlsplit(root)
        self._host = url.hostname or ""
        self._port = url.port or SSH_PORT
        self._folder = url.path
        self._timeout_s = timeout_s
        self._login, self._login_source = _login_for(root, self._host)
        self._connection: paramiko.Transport | None = None
        self._connecting = threading.Lock()
        self._refusal: InputError | None = None

    def read(self, path: str) -> Generator[bytes, None, None]:
        """See Server."""
        with self._session() as sftp, sftp.open(self._folder + path, "rb") as file:
            file.prefetch()
            while piece := file.read(_PIECE_BYTES):
                yield piece

    def names(self, folder: str) -> list[str]:
        """See Server."""
        with self._session() as sftp:
            return sftp.listdir(self._folder + folder)

    def close(self) -> None:
        """See Server."""
        if self._connection is not None:
            self._connection.close()

    @contextmanager
    def _session(self) -> Iterator[paramiko.SFTPClient]:
        try:
            with self._channel() as channel:
                channel.settimeout(self._timeout_s)
                self._start_sftp(channel)
                try:
                    yield paramiko.SFTPClient(channel)
                except FileNotFoundError:
                    raise Missing from None
                except PermissionError:
                    raise Forbidden("permission denied") from None
        except TimeoutError:
            raise Trouble("timed out") from None
        except (OSError, EOFError, paramiko.SSHException, paramiko.SFTPError) as error:
            raise Trouble(str(error) or type(error).__name__) from None

    def _channel(self) -> paramiko.Channel:
        connection = self._connected()
        try:
            return connection.open_session(timeout=self._timeout_s)
        except paramiko.ChannelException:  # an answer, such as "too many sessions"
            raise
        except paramiko.SSHException:
            connection.close()  # it has gone silent, so the next try makes a new one
            raise

    def _start_sftp(self, channel: paramiko.Channel) -> None:
        """paramiko waits for this answer without limit, unless the channel closes."""
        expired = threading.Event()

        def give_up() -> None:
            expired.set()
            channel.close()

        timer = threading.Timer(self._timeout_s, give_up)
        timer.daemon = True
        timer.start()
        try:
            channel.invoke_subsystem("sftp")
        except paramiko.SSHException:
            if expired.is_set():
                raise TimeoutError from None
            raise
        finally:
            timer.cancel()

    def _connected(self) -> paramiko.Transport:
        with self._connecting:
            if self._refusal is not None:
                raise self._refusal
            if self._connection is not None and self._connection.is_authenticated():
                return self._connection
            try:
                return self._connect()
            except InputError as refusal:
                self._refusal = refusal  # kept, since trying a wrong password again can lock the account
                raise
            finally:
                if self._connection is not None and not self._connection.is_authenticated():
                    self.close()

    def _connect(self) -> paramiko.Transport:
        label = host_label(self._host, self._port)
        known = read_known_keys(Path(os.path.expanduser(_KNOWN_HOSTS)), label)
        connection = paramiko.Transport(socket.create_connection((self._host, self._port), self._timeout_s))
        self._connection = connection
        connection.banner_timeout = self._timeout_s
        connection.auth_timeout = self._timeout_s
        _prefer_known_key_types(connection, known)
        connection.start_client(timeout=self._timeout_s)
        if not connection.initial_kex_done:  # start_client returns in silence when its time is up
            raise TimeoutError
        _check_key(label, connection.get_remote_server_key(), known)
        self._log_in(connection)
        return connection

    def _log_in(self, connection: paramiko.Transport) -> None:
        try:
            connection.auth_password(self._login.user, self._login.password)
        except paramiko.AuthenticationException as error:
            for wording, cause in _LOGIN_NOT_ANSWERED.items():
                if wording in str(error):
                    raise Trouble(cause) from None
        else:
            if connection.is_authenticated():  # or else the server wants a second factor
                return
        raise InputError(f"{self._host}: the login was refused. Check {self._login_source}.")


def _login_for(root: str, host: str) -> tuple[Login, str]:
    """The login, and where the user has put it."""
    if os.environ.get(USER) and os.environ.get(PASSWORD):
        return Login(os.environ[USER], os.environ[PASSWORD]), f"{USER} and {PASSWORD}"
    if login := read_logins().get(host):
        return login, f"its entry in {netrc_path()}"
    raise InputError(
        f"{root} needs a login. Set {USER} and {PASSWORD} in the environment, or add {host} to "
        f"{netrc_path()}; GSI issues logins at https://terras.gsi.go.jp/ftp_user_regist.php."
    )


def _prefer_known_key_types(connection: paramiko.Transport, known: KnownKeys) -> None:
    """A server has a key of each of several types, and the file may hold only one of them."""

    def is_unknown(algorithm: str) -> bool:
        key_type = "ssh-rsa" if algorithm.startswith("rsa-sha2") else algorithm  # RFC 8332
        return key_type not in known.trusted.values()

    options = connection.get_security_options()
    options.key_types = sorted(options.key_types, key=is_unknown)


def _check_key(label: str, key: paramiko.PKey, known: KnownKeys) -> None:
    subject = f"{label}: its key, {key.fingerprint},"
    if key.get_base64() in known.revoked:
        raise InputError(
            f"{subject} is revoked in {_KNOWN_HOSTS}, so no login was sent. Ask its operator why."
        )
    if not known.trusted:
        raise InputError(
            f"{subject} is not in {_KNOWN_HOSTS}, so no login was sent. "
            "Connect once with `sftp` and accept the key."
        )
    if key.get_base64() not in known.trusted:
        raise InputError(
            f"{subject} differs from that in {_KNOWN_HOSTS}, so no login was sent. Ask its operator why."
        )
