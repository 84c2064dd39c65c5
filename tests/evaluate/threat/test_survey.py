"""The survey, on skies whose hidden feature has a known size."""

import importlib
from dataclasses import replace

import numpy as np
import pytest

from tests.master.ionosphere.scenes import points_at, scattered
from wad.evaluate.threat.survey import ThreatSurvey
from wad.master.ionosphere.settings import IonosphereSettings
from wad.master.ionosphere.threats import ThreatSource
from wad.settings import load_settings
from wad_core.errors import InputError
from wad_core.gnss.frames import geodetic_to_ecef

MONITORS_M = geodetic_to_ecef(*np.radians(scattered(6, seed=0, spread_deg=3)), 0.0)
SOURCE = ThreatSource(False, "2016-01-05T00:00:00", "2016-01-05T02:00:00", tuple("abcdef"), (), ())


def surveyed(spike_m=0.0, spike_var_m2=0.01, at=59, algorithm="kriging"):
    """A flat sky of 1 m. At the last update, which no fit sees in time, one ray is longer by `spike_m`."""
    updates = []
    for number in range(at + 1):
        lat, lon = scattered(48, number, spread_deg=7)
        lat[0], lon[0] = 36.0, 136.0
        spiked = (np.arange(48) == 0) & (number == at)
        points = points_at(lat, lon, 1 + spike_m * spiked, np.where(spiked, spike_var_m2, 0.01))
        updates.append((120.0 * number, points))
    survey = ThreatSurvey(IonosphereSettings(), algorithm)
    survey.add(SOURCE, MONITORS_M, updates)
    return survey


def test_a_flat_sky_needs_nothing():
    table = surveyed().table()
    assert np.max(table.sigma_m) == 0 and np.sum(table.samples) > 48 * 59
    assert table.label == "real data of 6 stations, 2016-01-05"


@pytest.mark.parametrize("at", [59, 240])  # the second is the first update of a batch
def test_the_table_covers_what_was_hidden(at):
    # By hand: 10.66 m is 5.33 sigmas of 2 m, of which the formal variance covers about 0.05 m².
    assert np.max(surveyed(10.66, at=at).table().sigma_m) == pytest.approx(1.98, abs=0.02)


def test_a_poor_measurement_proves_no_threat():
    assert np.max(surveyed(10.66, spike_var_m2=1.5).table().sigma_m) == 0


def test_an_included_table_stays_covered():
    earlier, survey = surveyed(10.66).table("earlier"), surveyed()
    survey.include(earlier)
    both = survey.table()
    rows, columns = np.shape(earlier.sigma_m)
    assert (np.array(both.sigma_m)[:rows, :columns] == earlier.sigma_m).all()
    assert both.samples[0][0] == 2 * earlier.samples[0][0] and len(both.sources) == 2
    with pytest.raises(InputError, match="other bins"):
        survey.include(replace(earlier, gap_km=tuple(np.add(earlier.gap_km, 1))))


PLUG_IN = """
import numpy as np
from wad.master.ionosphere.interface import GridEstimate
times_s = []
def too_high(time_s, points, grid):
    shared_m = 10.0 * times_s.count(time_s)  # nothing, unless one state serves two trials
    times_s.append(time_s)
    each = np.ones(len(grid.lat_rad))
    return GridEstimate((16.99 + shared_m) * each, 4.99 * each, 5 * each)
"""


def test_a_plug_ins_table_holds_its_own_errors_and_no_trial_shares_its_state(tmp_path, monkeypatch):
    (tmp_path / "surveyed_plug_in.py").write_text(PLUG_IN)
    monkeypatch.chdir(tmp_path)
    survey = surveyed(algorithm="surveyed_plug_in:too_high")
    table = survey.table()
    # By hand: 15.99 m above the sky is 5.33 sigmas of 3 m, and 3² − 4.99 − 0.01 m² leaves a sigma of 2 m.
    assert np.array(table.sigma_m) == pytest.approx(2.0, abs=0.011)
    assert table.algorithm == "surveyed_plug_in:too_high" and len(table.sources[0].fit["code"]) == 64
    with pytest.raises(InputError, match="is a threat table of kriging"):
        survey.include(replace(table, algorithm="kriging"))


def test_an_object_is_surveyed_as_a_plug_in_is(tmp_path, monkeypatch):
    source = PLUG_IN + "class TooHigh:\n    def estimate(self, *arguments): return too_high(*arguments)\n"
    (tmp_path / "surveyed_object.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    mine = importlib.import_module("surveyed_object").TooHigh()
    table = surveyed(algorithm=load_settings(iono=mine).ionosphere.algorithm).table()
    assert np.array(table.sigma_m) == pytest.approx(2.0, abs=0.011)
    assert table.algorithm == "surveyed_object:TooHigh(...)"
