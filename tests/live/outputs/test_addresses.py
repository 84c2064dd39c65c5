"""The addresses of --serve and --page."""

import pytest

from wad.live.outputs.addresses import Format, ListenAddress, ServeAddress, parse_listen, parse_serve
from wad_core.errors import InputError


@pytest.mark.parametrize(
    ("text", "host", "port"),
    [
        ("8080", "127.0.0.1", 8080),
        (":8080", "127.0.0.1", 8080),
        ("localhost:0", "localhost", 0),
        ("0.0.0.0:65535", "0.0.0.0", 65535),
        ("[::1]:80", "::1", 80),
    ],
)
def test_an_address_without_a_host_is_loopback(text, host, port):
    assert parse_listen(text) == ListenAddress(host, port)
    assert parse_listen(str(ListenAddress(host, port))) == ListenAddress(host, port)
    assert parse_serve(f"sisnet={text}") == ServeAddress(Format.SISNET, host, port)


@pytest.mark.parametrize("text", ["", "host", "host:", ":65536", ":-1", "::1:80", "http://host:80", ":٨٠"])
def test_a_bad_address_names_its_option(text):
    with pytest.raises(InputError, match=f"--page {text}: is not an address"):
        parse_listen(text)
    with pytest.raises(InputError, match=f"--serve ems={text}: is not an address"):
        parse_serve(f"ems={text}")


@pytest.mark.parametrize("text", ["rtcm=:2101", ":2101", "novatel"])
def test_an_unknown_format_lists_the_known(text):
    with pytest.raises(InputError, match="novatel, ntrip, sisnet, ems"):
        parse_serve(text)
