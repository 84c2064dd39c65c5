"""Where a day's files are looked for. Paths are written out as the archives publish them."""

import gzip
from datetime import date

import pytest

from tests.archives.test_fetch import GEONET, NAV, OBS, PLACE_M, names, run
from tests.core.formats.coordinate_samples import geonet, sinex
from wad.archives.fetch import parse_stations
from wad.archives.layouts import ARCHIVES
from wad_core.errors import InputError

SOLUTION = gzip.compress(sinex(("ZIMM", 1, "16:005:00000 16:005:86370", PLACE_M, None)).encode())
IGS_NAVIGATION = {"IGS/BRDC/2016/005/brdc0050.16n.gz": NAV}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.mark.parametrize(
    "files",
    [
        {  # BKG
            "IGS/obs/2016/005/zimm0050.16d.gz": OBS,
            "IGS/BRDC/2016/005/brdc0050.16n.gz": NAV,
            "IGS/products/orbits/1878/igs16P1878.snx.gz": SOLUTION,
        },
        {  # CDDIS
            "data/daily/2016/005/16d/zimm0050.16d.gz": OBS,
            "data/daily/2016/brdc/brdc0050.16n.gz": NAV,
            "products/1878/igs16P1878.snx.gz": SOLUTION,
        },
    ],
)
def test_an_old_igs_day(web, out, files):
    assert run(out, "igs", "ZIMM", web(files)).surveys == {"ZIMM": "igs16P1878.snx.gz"}


def test_bkg_s_old_products_folder_ends_with_week_2237():
    (want,) = ARCHIVES["igs"].coordinates(["ZIMM"], [date(2022, 12, 4)])  # week 2239
    old_folders = [place.folder for place in want.places if "orbits" in place.folder]
    assert old_folders == [f"IGS/products/orbits/{week}" for week in (2237, 2236, 2235)]


def test_geonet_takes_the_igs_navigation_file(web, out, caplog):
    run(out, "geonet", "0214", web(GEONET | IGS_NAVIGATION))
    assert names(out / "nav") == ["brdc0050.16n.gz"]
    assert not caplog.text


def test_geonet_s_own_navigation_stands_in_with_one_warning(web, out, caplog):
    run(out, "geonet", "0214,0128", web(GEONET | {"data/GR_2.11/2016/005/01280050.16o.gz": OBS}))
    assert names(out / "nav") == ["02140050.16N.tar.gz"]
    assert [message for message in caplog.messages if "navigation" in message] == [
        "navigation of 2016-01-05: the IGS's file is not in the archive, "
        "so the stations' own files are taken."
    ]


def test_geonet_without_any_navigation(web, out):
    with pytest.raises(InputError, match="the archive has no navigation"):
        run(out, "geonet", "0214", web({"data/GR_2.11/2016/005/02140050.16o.gz": OBS}))


@pytest.mark.parametrize(
    ("typed", "number", "code"),
    [("02P107", "02P107", "P107"), ("07s061", "07S061", "s061"), ("P107", "02P107", "p107")],
)
def test_a_geonet_number_with_a_letter(web, out, typed, number, code):
    files = {
        f"data/GR_2.11/2016/005/{code}0050.16o.gz": OBS,
        f"data/coordinates_F5/GPS/2016/{number}.16.pos": geonet(number, {"2016 01 05": PLACE_M}).encode(),
    }
    done = run(out, "geonet", typed, web(files | IGS_NAVIGATION))
    assert names(out / "obs") == [f"{code}0050.16o.gz"]
    assert done.surveys == {typed.upper(): f"{number}.16.pos"}


NAMESAKES = IGS_NAVIGATION | {
    f"IGS/obs/2016/005/{site}_R_20160050000_01D_30S_MO.crx.gz": OBS for site in ("ABCD00BEL", "ABCD00CHE")
}


@pytest.mark.parametrize(
    ("stations", "users"), [("ABCD00BEL,abcd00che", ["ABCD00CHE"]), ("ABCD00BEL", ["abcd00che"])]
)
def test_two_sites_with_one_code_are_both_fetched_and_listed(web, out, stations, users):
    done = run(out, "igs", stations, web(NAMESAKES), users=users)
    assert done.days == {"ABCD00BEL": 1, "ABCD00CHE": 1}
    assert (out / "stations.csv").read_text().split()[1:] == ["ABCD00BEL,monitor,,,", "ABCD00CHE,user,,,"]


def test_a_file_with_only_the_shared_code_is_taken_for_neither_site(web, out, caplog):
    files = {name: content for name, content in NAMESAKES.items() if "CHE" not in name}
    done = run(out, "igs", "ABCD00BEL,ABCD00CHE", web(files | {"IGS/obs/2016/005/abcd0050.16d.gz": OBS}))
    assert done.days == {"ABCD00BEL": 1}
    assert "ABCD00CHE on 2016-01-05: not in the archive" in caplog.text
    assert (out / "stations.csv").read_text().split()[1:] == ["ABCD00BEL,monitor,,,"]


def test_a_code_that_two_sites_share_is_pointed_out(web, out, caplog):
    server = web(NAMESAKES)
    run(out, "igs", "ABCD", server)
    assert "ABCD is ABCD00BEL and ABCD00CHE in the archive" in caplog.text
    with pytest.raises(InputError, match=r"stations.csv: ABCD may be ABCD00BEL or ABCD00CHE"):
        run(out, "igs", "ABCD00BEL,ABCD00CHE", server)


def test_spellings_of_one_site_make_one_station():
    stations = parse_stations("zimm00che,214,ZIMM,950214,02p107,ZIMM00CHE")
    assert [station.id for station in stations] == ["ZIMM00CHE", "950214", "02P107"]
