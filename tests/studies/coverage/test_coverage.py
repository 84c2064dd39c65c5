import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from wad.inputs.stations import load_stations
from wad.master.bounds.service_area import ServiceArea
from wad.master.ionosphere.mask import grid_mask
from wad.settings import Settings
from wad.settings.coverage import CoverageSettings, Sampling
from wad.studies.constellations import load_constellation
from wad.studies.coverage.levels import PredictedService
from wad.studies.coverage.outages import PlannedOutage
from wad.studies.coverage.prediction import Prediction
from wad.studies.coverage.study import APPROACHES, predict_coverage
from wad.studies.region import Places, Region
from wad_core.errors import InputError

COARSE = Settings(coverage=CoverageSettings(Sampling(spacing_deg=10, step_s=1800)))
JAPAN = Region(25, 45, 125, 145)
LPV_200 = list(APPROACHES).index("LPV-200")


def ring_levels(udrei=(5, 5, 5, 5), givei=9, delta=1.0, settings=COARSE, monitor_lat_rad=0.6):
    """One satellite at the zenith and three at 30 degrees, with one UDREI, δUDRE and GIVEI."""
    user, monitor = (Places(np.array([lat]), np.zeros(1), np.zeros(1)) for lat in (0.6, monitor_lat_rad))
    azimuth = np.radians([0, 120, 240])
    ring = np.column_stack([np.sin(azimuth) * 0.75**0.5, np.cos(azimuth) * 0.75**0.5, [0.5] * 3])
    sat_ecef_m = user.ecef_m + 2e7 * np.vstack([[0, 0, 1], ring]) @ user.axes[0]
    grid, factor = grid_mask(user.ecef_m, settings.ionosphere), np.zeros((1, 4, 4, 4))
    factor[..., 3, 3] = delta
    prediction = Prediction(np.array([udrei]), factor, grid, np.full((1, len(grid.band)), givei))
    area = ServiceArea(monitor.ecef_m, settings.broadcast)
    return PredictedService(prediction, sat_ecef_m[None], area, settings).levels(user).vpl_m[:, 0, 0]


def test_each_vpl_by_hand():
    # The vertical row is 2 at the zenith and -2/3 on the ring. At 90 and 30 degrees: obliquity 1 and 1.7514,
    # troposphere mapping 1 and 1.9940, airborne variance 0.1465 and 0.1541. δUDRE doubles σ_UDRE = 0.9119.
    def spread_m(zenith_m2, ring_m2):
        return np.sqrt(4 * zenith_m2 + 4 / 3 * ring_m2)

    flt_m2, gain, slant = 4 * 0.8315, 2.5883**2, 1.9940**2
    single_m = spread_m(
        flt_m2 + 0.8315 + 0.0144 + 0.1465, flt_m2 + 0.8315 * 1.7514**2 + 0.0144 * slant + 0.1541
    )
    dual_m = spread_m(flt_m2 + 0.0144 + gain * 0.1465, flt_m2 + 0.0144 * slant + gain * 0.1541)
    own_m2 = 0.09 * 0.8315
    fault_free_m = spread_m(own_m2 + 0.0025 + gain * 0.01, own_m2 + 0.0025 * slant + gain * 0.1706**2)
    proposed_m = 3.5 * fault_free_m + 2 * 5.33 * np.sqrt(flt_m2) + 4 * 0.5
    expected_m = [5.33 * single_m, 5.33 * dual_m + 4 * 0.5, proposed_m, proposed_m]
    assert ring_levels(delta=2) == pytest.approx(expected_m, abs=0.01)


def test_what_a_receiver_would_refuse_gives_no_level():
    assert np.isinf(ring_levels(udrei=(5, 5, 5, 12))).all()
    assert np.isinf(ring_levels(givei=15)).tolist() == [True, False, False, False]
    assert np.isinf(ring_levels(udrei=(11,) * 4)).tolist() == [False, False, False, True]  # too inaccurate


def test_type_27_inflates_the_udre_outside_the_service_area():
    settings = replace(COARSE, broadcast=replace(COARSE.broadcast, delta_udre_type=27))
    assert ring_levels(settings=settings) == pytest.approx(ring_levels())
    assert ring_levels(settings=settings, monitor_lat_rad=0.0) == pytest.approx(ring_levels(delta=100))


def geonet(**options):
    return predict_coverage(
        load_stations("geonet"), load_constellation("gps-24"), COARSE, region=JAPAN, **options
    )


@pytest.fixture(scope="module")
def whole():
    return geonet()


def test_service_fades_away_from_the_network_and_a_second_frequency_extends_it(whole):
    availability = whole.on_grid.availability[:, :, LPV_200].reshape(3, 3, -1)
    assert availability[1, 1, 0] > 0.9 > availability[0, 2, 0]  # 35° N 135° E, and far out in the Pacific
    assert availability[..., 1].mean() > availability[..., 0].mean()
    assert np.all(whole.user_levels.vpl_m[2] <= whole.user_levels.vpl_m[1])  # the paper: "never larger"


def test_a_satellite_outage_raises_the_levels_in_its_hours_alone(whole):
    study = geonet(
        satellite_outages=[
            PlannedOutage.parse("b3@0-12"),
            PlannedOutage.parse("A1@0-12"),
            PlannedOutage.parse("D2@0-12"),
        ]
    )
    before_m, after_m = whole.user_levels.vpl_m[1], study.user_levels.vpl_m[1]
    assert np.all(study.prediction.udrei[:24, 6] == 14)
    assert np.all(after_m[:24] >= 0.99 * before_m[:24])  # the sum of biases alone may fall a little
    assert np.any(after_m[:24] > 1.1 * before_m[:24])
    assert np.median(after_m[24:] / before_m[24:]) == pytest.approx(1)


def test_station_outages_raise_the_levels_and_at_last_end_the_service(whole):
    ids = [station.id for station in whole.monitors]
    fewer = geonet(station_outages=[PlannedOutage(name) for name in ids[:2]])
    assert np.all(fewer.at_users.vpl_median_m[:, 0] > whole.at_users.vpl_median_m[:, 0])
    assert not geonet(station_outages=[PlannedOutage(name) for name in ids]).on_grid.availability.any()


def test_outages_as_people_write_them():
    assert PlannedOutage.parse(" G07 @ 06:00 - 9.5") == PlannedOutage("G07", 21_600, 34_200)
    for text in ("G07@9-6", "G07@6", "G07@a-b"):
        with pytest.raises(InputError, match="not an outage"):
            PlannedOutage.parse(text)
    with pytest.raises(InputError, match="none of the study's epochs"):
        geonet(satellite_outages=[PlannedOutage.parse("B3@30-31")])
    with pytest.raises(InputError, match="no monitor 'nowhere'"):
        geonet(station_outages=[PlannedOutage("nowhere")])


def test_the_command_names_the_outages_and_speaks_of_hours_in_hours(wad):
    study = "coverage", "--stations", "geonet", "--spacing", 30, "--step", 3600
    printed = wad(*study, "--without", "D2@6-9.5", "--without-stations", "0214").stdout
    assert "Out of service: D2 in hours 6 to 9.5, 0214." in printed
    assert "to 744 hours" in wad(*study, "--hours", 1000, expect=2).stderr


def test_a_list_without_coordinates_is_refused():
    stations = [replace(station, marker_ecef_m=None) for station in load_stations("geonet")]
    with pytest.raises(InputError, match="no coordinates for"):
        predict_coverage(stations, load_constellation("gps-24"), COARSE)


@pytest.mark.xdist_group("real_day")
def test_predicted_vpl_at_zimj_is_within_a_fifth_of_the_replays(wad, europe, real_day, tmp_path):
    sky = europe / "nav" / "brst0050.16n"
    arguments = "--stations", europe / "stations.csv", "--constellation", sky, "--spacing", 20
    assert "ZIMJ" in wad("coverage", *arguments, "--out", tmp_path).stdout
    predicted = json.loads((tmp_path / "coverage.json").read_text())["users"]["ZIMJ"]["single"]
    replayed = json.loads((real_day() / "summary.json").read_text())["users"]["ZIMJ"]["vertical"]
    assert predicted["vpl_median_m"] == pytest.approx(replayed["pl_median_m"], rel=0.2)
    rows = list(csv.DictReader((tmp_path / "coverage-users.csv").read_text().splitlines()))
    assert (len(rows), rows[1]["time_gps"]) == (288, "2016-01-05T00:05:00")
    assert len(list(tmp_path.glob("*.png"))) == 4
