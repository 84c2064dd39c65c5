"""The namespace in which RTKLIB's servers run."""

import socket

from tests.live.namespace import in_own_network


@in_own_network()
def test_loopback_is_the_only_interface_and_is_up():
    running = [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en", "wl", "lo"))]
    assert running == ["lo"]
    with socket.create_server(("127.0.0.1", 2101)), socket.create_connection(("127.0.0.1", 2101), 5):
        pass
