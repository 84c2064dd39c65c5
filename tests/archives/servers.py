"""Archives on the loopback interface, with the failures that real ones have."""

import base64
import http.server
import os
import socket
import threading
import urllib.parse
from contextlib import suppress

import paramiko


class WebArchive(http.server.ThreadingHTTPServer):
    """Serves `files` by path. `failures[path]` lists what goes wrong with the next requests for it.

    `gate(request)` may answer in its place, with a status and headers. `tls` is an ssl.SSLContext.
    """

    def __init__(self, files, bucket=False, gate=None, tls=None, host="127.0.0.1"):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.gate = gate
        self.logins_seen = []  # name:password, or None, for each request
        self.files, self.bucket, self.failures, self.asked = files, bucket, {}, []
        self.url = f"{'https' if tls else 'http'}://{host}:{self.server_port}/"
        self.ended = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.ended.set()
        self.shutdown()
        self.server_close()

    def listing(self, path, query):
        if self.bucket and query:
            keys = sorted(name for name in self.files if name.startswith(query["prefix"]))
            at = int(query.get("continuation-token", 0))
            page = "".join(
                f"<Contents><Key>{key}</Key><Size>1</Size></Contents>" for key in keys[at : at + 10]
            )
            page += f"<NextContinuationToken>{at + 10}</NextContinuationToken>" * (at + 10 < len(keys))
            return f'<ListBucketResult xmlns="urn:bucket">{page}</ListBucketResult>'.encode()
        names = [
            name.removeprefix(path) for name in self.files if path.endswith("/") and name.startswith(path)
        ]
        return None if self.bucket or not names else "".join(f'<a href="{n}">{n}</a>' for n in names).encode()


class _Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        path, _, query = self.path[1:].partition("?")
        self.server.asked.append(path)
        token = self.headers.get("Authorization")
        self.login = token and base64.b64decode(token.removeprefix("Basic ")).decode()
        self.server.logins_seen.append(self.login)
        if answer := self.server.gate and self.server.gate(self):
            self._answer(*answer)
            return
        body = self.server.files.get(path) or self.server.listing(path, dict(urllib.parse.parse_qsl(query)))
        planned = self.server.failures.get(path) or self.server.failures.get("*")
        failure = planned.pop(0) if planned else None
        if failure == "silence":
            self.server.ended.wait(10)
        elif isinstance(failure, int) or body is None:
            self.send_error(failure if isinstance(failure, int) else 404)
        else:
            body = {"page": b"<html>Please log in</html>", "damage": body[: len(body) // 2]}.get(
                failure, body
            )
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[: len(body) // 2] if failure in ("cut", "stall") else body)
            if failure == "stall":
                self.server.ended.wait(10)

    def _answer(self, status, headers):
        self.send_response(status)
        for name, value in (headers | {"Content-Length": "0"}).items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *arguments):
        pass


class SftpArchive(paramiko.ServerInterface):
    """Serves a folder to one login. `failures` lists what goes wrong next, each at its own step."""

    def __init__(self, folder, login):
        self.folder, self.login, self.logins_tried = folder, login, 0
        self.key, self._transports = paramiko.ECDSAKey.generate(), []
        self.failures = []
        self.other_keys = []
        self.forbidden = set()
        self._ended = threading.Event()
        self._socket = socket.create_server(("127.0.0.1", 0))
        port = self._socket.getsockname()[1]
        self.url = f"sftp://127.0.0.1:{port}/"
        self.known_host = f"[127.0.0.1]:{port} {self.key.get_name()} {self.key.get_base64()}\n"
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._ended.set()
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()
        for transport in self._transports:
            transport.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                transport = paramiko.Transport(self._socket.accept()[0])
                for key in (self.key, *self.other_keys):
                    transport.add_server_key(key)
                transport.set_subsystem_handler("sftp", paramiko.SFTPServer, _Files)
                self._transports.append(transport)
                if not self._fails("silent greeting"):
                    transport.start_server(threading.Event(), self)

    def _fails(self, failure):
        if self.failures[:1] != [failure]:
            return False
        del self.failures[0]
        return True

    def _stall_if(self, failure):
        if self._fails(failure):
            self._ended.wait(60)

    def check_auth_password(self, username, password):
        self.logins_tried += 1
        self._stall_if("silent login")
        if self._fails("dropped login"):
            self._transports[-1].sock.shutdown(socket.SHUT_RDWR)
        return paramiko.AUTH_SUCCESSFUL if (username, password) == self.login else paramiko.AUTH_FAILED

    def check_channel_request(self, kind, chanid):
        self._stall_if("silent session")
        return paramiko.OPEN_SUCCEEDED

    def check_channel_subsystem_request(self, channel, name):
        self._stall_if("silent subsystem")
        return super().check_channel_subsystem_request(channel, name)


class _Files(paramiko.SFTPServerInterface):
    def __init__(self, server):
        self._folder = server.folder
        self._forbidden = server.forbidden

    def list_folder(self, path):
        folder = self._folder / path.lstrip("/")
        if not folder.is_dir():
            return paramiko.SFTP_NO_SUCH_FILE
        return [paramiko.SFTPAttributes.from_stat(each.stat(), each.name) for each in folder.iterdir()]

    def open(self, path, flags, attr):
        file = self._folder / path.lstrip("/")
        if file.name in self._forbidden:
            return paramiko.SFTP_PERMISSION_DENIED
        if not file.is_file():
            return paramiko.SFTP_NO_SUCH_FILE
        handle = paramiko.SFTPHandle()
        handle.readfile = file.open("rb")
        handle.stat = lambda: paramiko.SFTPAttributes.from_stat(os.stat(file))
        return handle
