from tests.live.streams.conftest import netrc  # noqa: F401
