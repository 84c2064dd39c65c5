import pytest


@pytest.fixture(autouse=True)
def netrc(monkeypatch, tmp_path):
    """Never the developer's own logins."""
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    for name in ("USER", "PASSWORD", "HOSTS"):
        monkeypatch.delenv(f"WAD_NTRIP_{name}", raising=False)
    return tmp_path / "netrc"
