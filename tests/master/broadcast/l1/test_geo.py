"""Types 9 and 17, from which other receivers choose their GEO."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.master.runs import broadcast, fields
from tests.master.test_station import stations
from tests.simulate.worlds import START_S
from tools.rtklib import unpacked
from wad.master.bounds.service_area import ServiceArea
from wad.master.broadcast.l1.transmitter import Transmitter
from wad.master.ionosphere.interface import GridPoints
from wad.master.settings import BroadcastSettings
from wad.simulate.scenario import load_scenario
from wad.simulate.world import Simulation
from wad_core.formats.stations import read_stations
from wad_core.gnss.frames import geodetic_to_ecef


@pytest.mark.parametrize(
    ("longitudes_deg", "middle_deg"),
    [((6, 9, 12), 9), ((-103, -100, -97), -100), ((177, 180, -177), 180), ((178, -178, -174), -178)],
)
def test_the_geo_stands_at_the_middle_of_the_network_with_ranging_off(longitudes_deg, middle_deg):
    west, middle, east = longitudes_deg
    places_deg = [(-40, west), (-43, middle), (-40, east), (-41, middle)]
    log, _ = broadcast(Simulation(stations(places_deg), load_scenario("quiet"), START_S, 330).dataset())
    geo, almanac = fields(log, 9), fields(log, 17)
    expected_m = 42_164e3 * np.array([np.cos(np.radians(middle_deg)), np.sin(np.radians(middle_deg))])
    assert [geo["x_m"][0], geo["y_m"][0]] == pytest.approx(expected_m, abs=200)
    assert [almanac["x_m"][0, 0], almanac["y_m"][0, 0]] == pytest.approx(expected_m, abs=1500)
    assert (geo["ura"] == 15).all()
    assert (almanac["prn"][:, 0] == 137).all()
    assert (almanac["status"][:, 0] == 1).all()  # ranging off; corrections and integrity on


@pytest.mark.parametrize(("blocks", "with_geo"), [(66, True), (70, False)])
def test_a_grid_that_only_just_fits_goes_without_them(blocks, with_geo, caplog):
    # 0.45 messages a second are free. Types 1, 7, 10 and 28 take 19 in 96 s, which leaves 75.6 in 300 s.
    # Five bands' masks leave 70.6 for type 26, and types 9 and 17 would take 4.1 of those.
    band = np.repeat(np.arange(blocks) // 14, 15)[: 15 * blocks]
    position = np.arange(len(band)) % 210 + 1
    grid = GridPoints(band=band, position=position, lat_rad=0.0 * band, lon_rad=0.0 * band)
    settings = BroadcastSettings()
    area = ServiceArea(geodetic_to_ecef(np.radians([40, 45, 40]), np.radians([0, 5, 10]), 0.0), settings)
    types = {slot[0] for slot in Transmitter(settings, grid, area, 5.0).scheduler.until(600)}
    assert types & {9, 17} == ({9, 17} if with_geo else set())
    assert ("no room for types 9 and 17" in caplog.text) != with_geo


@pytest.mark.xdist_group("real_day")
@pytest.mark.skipif(not os.environ.get("GLAB"), reason="GLAB does not name gLAB's program")
def test_glab_needs_no_geo_option(real_day, europe, tmp_path):
    marker_m = read_stations(europe / "stations.csv")[-1].marker_ecef_m
    command = [
        Path(os.environ["GLAB"]).resolve(),
        *("-input:obs", unpacked("ZIMJ", tmp_path)),
        *("-input:nav", europe / "nav" / "brst0050.16n"),
        *("-input:sbas1f", real_day() / "messages.ems"),
        *("-pre:setrecpos", *marker_m),
        *("-print:none", "-print:sbasout"),
    ]
    done = subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True, cwd=tmp_path)
    rows = [line.split() for line in done.stdout.splitlines() if line.startswith("SBASOUT")]
    assert sum(row[9] == "PA" for row in rows) >= 0.98 * 2880
    horizontal_m, hpl_m, vertical_m, vpl_m = np.array([row[14:19] for row in rows], float).T[[0, 1, 3, 4]]
    assert (horizontal_m <= hpl_m).all()
    assert (vertical_m <= vpl_m).all()
