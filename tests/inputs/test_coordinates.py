"""Where stations are placed."""

import numpy as np
import pytest

from tests.core.formats.coordinate_samples import geonet, noaa, sinex
from tests.core.formats.rinex.samples import START_S, ZIMMERWALD, constellation, observations, record
from wad.inputs.dataset import open_dataset
from wad.inputs.stations import load_stations

EQUATOR_M = np.array([6378137.0, 0, 0])  # where up is x


def station(marker="TEST"):
    """Its header is 3 m off, and its antenna 2 m above the marker."""
    text = observations(
        3, [0, 30], marker=marker, extra=record(f"{2:14.4f}{0:14.4f}{0:14.4f}", "ANTENNA: DELTA H/E/N")
    )
    return text.replace(ZIMMERWALD, f"{6378137:14.4f}{3:14.4f}{0:14.4f}")


def offset_m(data, **options):
    return open_dataset([data], **options).stations[0].marker_ecef_m - EQUATOR_M


def test_noaa_gives_the_itrf_antenna_moved_to_the_day(folder, caplog):
    data = folder({"a": station(), "test_20.coord.txt": noaa(EQUATOR_M, (0, 0.02, -0.01))})
    # By hand: 5 January 2016 is 3.989 years before 2020.0.
    np.testing.assert_allclose(offset_m(data), [-2, -0.0798, 0.0399], atol=1e-4)
    np.testing.assert_allclose(
        next(open_dataset([data]).blocks()).antenna_ecef_m[0, 0, 0], 6378137, atol=1e-4, rtol=0
    )
    assert not caplog.text


def test_nad_83_is_never_taken(folder, caplog):
    data = folder({"a": station(), "test_20.coord.txt": noaa(EQUATOR_M, frame="NAD_83")})
    assert offset_m(data).tolist() == [0, 3, 0]
    assert "NAD 83 is not used" in caplog.text
    assert "station TEST has no surveyed coordinates" in caplog.text


def test_sinex_gives_the_marker_of_the_solution_that_spans_the_day(folder):
    before = "TEST", 1, "05:001:00000 12:001:00000", EQUATOR_M + 1, (0, 0, 0)
    during = "TEST", 2, "12:001:00000 00:000:00000", EQUATOR_M, (0, 0, 3.6525)
    data = folder({"a": station(), "b": sinex(before, during)})
    np.testing.assert_allclose(offset_m(data), [0, 0, -0.005], atol=1e-5)  # half a day at 1 cm a day


def test_geonet_gives_the_day_s_antenna_and_warns_of_a_move(folder, caplog):
    days = {
        "2016 01 03": EQUATOR_M + 9,
        "2016 01 04": EQUATOR_M + np.array([0, 0, 1]),
        "2016 01 05": EQUATOR_M,
    }
    data = folder({"a": station("0214"), "b": geonet("950214", days).encode("cp932")})
    np.testing.assert_allclose(offset_m(data), [-2, 0, 0], atol=1e-4)
    assert "0214 moves by 1.00 m" in caplog.text


def test_another_site_of_the_same_code_is_not_taken(folder, caplog):
    data = folder({"a": station(), "test_20.coord.txt": noaa(-EQUATOR_M)})
    assert offset_m(data).tolist() == [0, 3, 0]
    assert "is over 1 km from" in caplog.text


def test_listed_coordinates_win_unless_they_are_rough(folder, caplog):
    row = "id,x,y,z,rough\nTEST,6378137,0,50,"
    data = folder({"a": station(), "exact": row + "no", "rough": row + "yes"})
    assert offset_m(data, stations=data / "exact").tolist() == [0, 0, 50]
    assert not caplog.text
    assert offset_m(data, stations=data / "rough").tolist() == [0, 3, 0]
    assert "station TEST has only rough coordinates" in caplog.text


@pytest.mark.parametrize(("name", "count"), [("geonet", 11), ("WAAS", 38), ("egnos", 34), ("msas", 8)])
def test_shipped_lists_are_marked_rough(name, count):
    assert [station.rough for station in load_stations(name)] == [True] * count


def test_real_sinex_agrees_with_the_published_list(europe, caplog):
    files = [*(europe / "obs").glob("[rz]*"), europe / "nav", europe / "products"]
    listed = {each.id: each.marker_ecef_m for each in load_stations(europe / "stations.csv")}
    dataset = open_dataset(files, users=["ZIMJ"])
    assert [each.role for each in dataset.stations] == ["monitor", "user"]
    for each in dataset.stations:
        np.testing.assert_allclose(each.marker_ecef_m, listed[each.id], atol=0.01, rtol=0)
    assert all("lack ephemerides" in message for message in caplog.messages)  # as that day's files do


def test_real_geonet_file_gives_the_line_of_that_day(shared, caplog):
    folder = shared / "data" / "geonet-2011-070"
    line = next(
        each
        for each in (folder / "products/950214.11.pos").read_bytes().splitlines()
        if b"2011 03 11" in each
    )
    assert open_dataset([folder]).station("950214").marker_ecef_m.tolist() == [*map(float, line.split()[4:7])]
    assert "0214 moves by" in caplog.text  # the earthquake


def test_a_listed_position_far_from_the_header_is_used_with_a_warning(folder, caplog):
    data = folder({"a": station(), "stations.csv": "id,x,y,z\nTEST,6378137,3,-500"})
    assert offset_m(data).tolist() == [0, 3, -500]
    assert "the position given for station TEST is 500 m from that of its RINEX header" in caplog.text


def test_later_days_do_not_move_the_station(folder):
    days = {f"2016 01 0{5 + k}": EQUATOR_M + 0.01 * k for k in range(3)}
    files = {"a": station("0214"), "b": geonet("950214", days), "gps.nav": constellation(range(0, 50, 2))}
    data = folder(files | {"c": station("0214").replace("2016 01 05", "2016 01 07")})
    assert offset_m(data).tolist() == offset_m(data, end_s=START_S + 30).tolist() == [-2, 0, 0]


@pytest.mark.parametrize("is_user", [False, True])
def test_a_user_placed_by_its_header_is_told_what_that_means(folder, caplog, is_user):
    open_dataset([folder({"a": station()})], only_users=is_user)
    assert ("errors say nothing of integrity" in caplog.text) == is_user
