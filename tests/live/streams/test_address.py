"""Streams' addresses, and their column in a station list."""

import pytest

from wad.live.streams.address import StreamAddress, parse_address
from wad_core.errors import InputError
from wad_core.formats.stations import read_stations, write_stations


@pytest.mark.parametrize(
    ("text", "parts", "shown"),
    [
        ("ntrip://a.example:2102/ZIMM00CHE0", ("ntrip", "a.example", 2102, "ZIMM00CHE0"), None),
        (" NTRIP://A.Example/m ", ("ntrip", "a.example", 2101, "m"), "ntrip://a.example:2101/m"),
        ("ntrips://a.example/M", ("ntrips", "a.example", 443, "M"), "ntrips://a.example:443/M"),
        ("tcp://[::1]:5000/", ("tcp", "::1", 5000), "tcp://[::1]:5000"),
    ],
)
def test_addresses(text, parts, shown):
    assert parse_address(text) == StreamAddress(*parts)
    assert str(parse_address(text)) == (shown or text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ntrip://me:secret@a.example:2101/M", "holds a login"),
        ("ntrip://me:se/cret@secret@a.example/M", "holds a login"),
        ("me:secret@a.example", "holds a login"),
        ("ntrip://me:secret/M", "needs a port"),
        ("ntrip://a.example/M?password=secret", "needs a mountpoint"),
        ("ntrip://a.example/M\r\nsecret: 1", "no known kind"),
        ("ntrip://a.example/M secret", "needs a mountpoint"),
        ("ntrip://a.example:2101", "needs a mountpoint"),
        ("ntrip://a.example:65536/M", "needs a port"),
        ("ntrip://a..example/M", "host"),
        (f"ntrip://{'a' * 64}.example/M", "host"),
        ("ntrip:///M", "host"),
        ("tcp://a.example", "needs a port"),
        ("tcp://a.example:1/M", "no mountpoint"),
        ("http://a.example/M", "no known kind"),
        ("", "no known kind"),
    ],
)
def test_a_bad_address_is_refused_without_being_quoted(text, cause):
    with pytest.raises(InputError, match=cause) as error:
        parse_address(text)
    assert "secret" not in str(error.value)


def test_a_list_keeps_its_streams_but_never_passes_on_a_login(tmp_path):
    (tmp_path / "in.csv").write_text(
        "id,Stream\nAAAA,tcp://a.example:1\nBBBB,\nCCCC,ntrip://me:se@cret@a.example/M\nDDDD,the Rhine\n"
    )
    stations = read_stations(tmp_path / "in.csv")
    assert "cret" not in repr(stations)
    write_stations(tmp_path / "out.csv", stations)
    streams = [station.stream for station in read_stations(tmp_path / "out.csv")]
    assert streams == ["tcp://a.example:1", None, "ntrip://a.example/M", "the Rhine"]


def test_a_list_without_streams_is_written_without_the_column(tmp_path):
    (tmp_path / "in.csv").write_text("id\nAAAA\n")
    write_stations(tmp_path / "out.csv", read_stations(tmp_path / "in.csv"))
    assert (tmp_path / "out.csv").read_text() == "id,role,x_m,y_m,z_m\nAAAA,monitor,,,\n"
