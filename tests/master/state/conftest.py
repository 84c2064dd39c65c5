import pytest

from tests.master.state.restarts import network, save


@pytest.fixture(scope="session")
def state_file(tmp_path_factory):
    return save(network(), tmp_path_factory.mktemp("state") / "saved.state")
