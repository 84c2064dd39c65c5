"""Every fetch here names its own loopback servers as mirrors, which replace the archives' addresses."""

import pytest

from tests.archives.servers import SftpArchive, WebArchive


@pytest.fixture(autouse=True)
def direct(monkeypatch, tmp_path):
    monkeypatch.setenv("NETRC", str(tmp_path / ".netrc"))  # never the developer's own
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("WAD_CACHE", raising=False)


@pytest.fixture
def web(request):
    def start(files, **options):
        server = WebArchive(files, **options)
        request.addfinalizer(server.close)
        return server

    return start


@pytest.fixture
def sftp(request, tmp_path, monkeypatch):
    """A server whose key is known and whose login is in the environment."""

    def start(files):
        for name, content in files.items():
            (tmp_path / "server" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "server" / name).write_bytes(content)
        server = SftpArchive(tmp_path / "server", ("made-up-user", "made-up-word"))
        request.addfinalizer(server.close)
        (tmp_path / ".ssh").mkdir()
        (tmp_path / ".ssh" / "known_hosts").write_text(server.known_host)
        monkeypatch.setenv("HOME", str(tmp_path))
        monkeypatch.setenv("WAD_GEONET_USER", server.login[0])
        monkeypatch.setenv("WAD_GEONET_PASSWORD", server.login[1])
        return server

    return start
