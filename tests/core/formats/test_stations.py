"""Station lists as people save them."""

import numpy as np
import pytest

from wad_core.errors import InputError
from wad_core.formats.stations import read_stations, station_key, write_stations

CLEAN = "id,role,x_m,y_m,z_m\n0214,user,-3959966.04,3234976.21,3799714.84\nZIMJ,monitor,,,\n"


@pytest.fixture
def read(tmp_path):
    def run(content):
        (tmp_path / "list.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_stations(tmp_path / "list.csv")

    return run


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        ("電子基準点の一覧\n" + CLEAN.replace("id", "局番号")).encode("cp932"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", "\r"),
        CLEAN.upper(),
        CLEAN.replace("id,role,x_m,y_m,z_m", "Station,Type,X (m),Y (m),Z (m)"),
        "Our network, January\n\n" + CLEAN.replace("\n", "\r\n,,,,\r\n"),
        *(CLEAN.replace("0214", spelling) for spelling in ("214", "214.0", "'0214", '="0214"')),
        CLEAN.replace("3234976.21", "3234976.21 m"),
        CLEAN.replace("3234976.21", '"3,234,976.21"'),
    ],
)
def test_every_form_gives_the_clean_result(read, content):
    first, second = read(content)
    assert (first.id, first.role, second.id, second.role) == ("0214", "user", "ZIMJ", "monitor")
    assert first.marker_ecef_m.tolist() == [-3959966.04, 3234976.21, 3799714.84]
    assert second.marker_ecef_m is None


def test_geodetic_coordinates(read):
    (station,) = read("id,lat_deg,lon_deg,height_m\nA,0,90,10\n")
    np.testing.assert_allclose(station.marker_ecef_m, [0, 6378147, 0], atol=1e-6)  # WGS-84 radius + 10 m


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("user", "usr"), "line 2: the role of 0214 is 'usr'"),
        (CLEAN + "950214,user,,,\n", "line 4: station 950214 is already listed as 0214"),
        (CLEAN.replace(".", ","), "line 2: has 8 cells under 5"),
        (CLEAN.replace("3799714.84", ""), "z_m is missing"),
        (CLEAN.replace("3799714.84", "3799.71484"), "not near the Earth's surface"),
        (CLEAN.replace("3799714.84", "3.80E+06"), "a spreadsheet has rounded z_m"),
        (CLEAN.replace("ZIMJ", "../x"), "is not a station id"),
        ("id,lat,lon,h\nA,140.8,36.8,0\n", "not swapped"),
        ("1,2,3\n", "no line names the column id"),
        ("id,role\n", "lists no station"),
        (b"PK\x03\x04", "is a workbook"),
    ],
)
def test_a_message_names_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_written_form(read, tmp_path):
    write_stations(tmp_path / "out.csv", read(CLEAN))
    assert (tmp_path / "out.csv").read_text().splitlines()[1:] == [
        "0214,user,-3959966.0400,3234976.2100,3799714.8400",
        "ZIMJ,monitor,,,",
    ]


def test_spellings_of_one_station():
    assert [*map(station_key, ["zimm00CHE", "214", "950214", "93045"])] == ["ZIMM", "0214", "0214", "3045"]


@pytest.mark.parametrize(
    "content",
    [
        '"Our network\n' + CLEAN,  # a title with half a quote
        CLEAN.replace("z_m", "z_m,type,site").replace(".84", '.84,TRM59800,"Kitaibaraki,\nroof"'),
        CLEAN.replace("-", "\uff0d").encode("cp932"),
        ("Сеть станций\n" + CLEAN.replace("z_m", "z_m,name").replace(".84", ".84,Москва")).encode("cp1251"),
    ],
)
def test_what_stands_beside_the_columns_does_not_matter(read, content, caplog):
    test_every_form_gives_the_clean_result(read, content)
    assert not caplog.text


@pytest.mark.parametrize(
    "headings",
    ["Latitude (degrees),Longitude (degrees),Ellipsoid height (m)", "Lat (°N),Lon (°E),H [m]"],
)
def test_headings_with_units(read, headings):
    (station,) = read(f"id,{headings}\nA,0,90,10\n")
    np.testing.assert_allclose(station.marker_ecef_m, [0, 6378147, 0], atol=1e-6)


@pytest.mark.parametrize(
    "rows",
    ['A,user,"roof\nB,monitor,\nC,monitor,\n', 'A,user,"roof\nB,monitor,"mast"\n', '# see,"a\nB,user,\n'],
)
def test_an_open_quote_never_hides_stations(read, rows):
    with pytest.raises(InputError, match="line 3: a quote is not closed"):
        read("id,role,note\nZ,user,\n" + rows)


def test_a_row_that_ends_before_its_role_is_no_monitor(read):
    with pytest.raises(InputError, match="line 4: the role of Total 2 is ''"):
        read(CLEAN + "Total 2\n")


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.replace("_m", "_ITRF"), "the columns 'x_ITRF', 'y_ITRF', 'z_ITRF' are not read"),
        (CLEAN.replace("role", "function"), "the column 'function' is not read"),
        (CLEAN.replace("ZIMJ", "МОСК").encode("cp1251"), "'ÌÎÑÊ' is a guess at Windows-1252"),
    ],
)
def test_what_may_have_been_misread_is_a_warning(read, caplog, content, warning):
    assert len(read(content)) == 2
    assert warning in caplog.text


def test_a_login_in_the_wrong_column_is_not_quoted(tmp_path):
    (tmp_path / "list.csv").write_text("id,role,stream\nZIMM,ntrip://me:secret@caster/ZIMM\n")
    with pytest.raises(InputError, match="is 'ntrip://caster/ZIMM'"):
        read_stations(tmp_path / "list.csv")
