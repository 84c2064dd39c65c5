"""Which table an algorithm gets, and which it is refused."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from tests.master.ionosphere.scenes import grid_at, points_at, ring
from wad.master.ionosphere.protection import Cover, fit_record, make_protected, threat_model
from wad.master.ionosphere.settings import IonosphereSettings
from wad.master.ionosphere.threats import ThreatSource, ThreatTable, read_threat_table, write_threat_table
from wad.settings import load_settings
from wad_core.errors import InputError

# As the first release writes a table.
RELEASED = """\
# Undersampling table of wad's kriging: a row for each activity, a column for each gap.
format_version = 1
label = "mine"
activity = [40.0]
gap_km = [2000.0]
sigma_m = [
    [10.0],
]
samples = [
    [5000],
]

[[sources]]
simulated = false
start_gps = "2016-01-05T00:00:00"
end_gps = "2016-01-05T23:59:30"
stations = ["BRST"]
lat_deg = [48.38]
lon_deg = [-4.5]
note = ""
version = "0.1.0"
kriging = {"sigma_field_m" = 1.0, "memory_s" = 1800.0}
inputs = {"brst0050.16o" = "00"}
"""
PLUG_IN = """
import numpy as np
from wad.master.ionosphere.interface import GridEstimate
def bold(time_s, points, grid): return GridEstimate(np.array([13.66]), np.array([1e-4]), np.array([5]))
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "released.toml").write_text(RELEASED)
    (tmp_path / "mine.py").write_text(PLUG_IN)
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    sys.modules.pop("mine", None)


def sigma_m(settings):
    """At the middle of a flat sky of 3 m."""
    estimate = make_protected(settings).estimate(0.0, points_at(*ring(30, 1.0), 3.0), grid_at(0.0, 0.0))
    return np.sqrt(estimate.var_m2[0])


def with_own_table(settings, path):
    source = ThreatSource(False, "2016-01-05", "2016-01-06", ("BRST",), (), (), fit=fit_record(settings))
    table = ThreatTable("mine", (40.0,), (2000.0,), ((3.0,),), (), (source,), settings.algorithm)
    write_threat_table(path, table)
    assert read_threat_table(path) == table
    return replace(settings, threat_table=path)


def test_a_released_table_is_krigings_and_is_written_as_it_was(folder, caplog):
    (folder / "settings.toml").write_text('[ionosphere.kriging]\nthreat_table = "released.toml"\n')
    for algorithm in ("kriging", "adaptive"):  # 1.1 × 10 m; the formal sigma, about 0.2 m, adds millimetres
        settings = load_settings(folder / "settings.toml", algorithm).ionosphere
        assert sigma_m(settings) == pytest.approx(11.0, abs=0.01)
    assert not caplog.records
    write_threat_table(folder / "again.toml", read_threat_table(folder / "released.toml"))
    assert (folder / "again.toml").read_text().splitlines()[1:] == RELEASED.splitlines()[1:]


def test_a_plug_in_without_a_table_is_bounded_through_kriging():
    # Its delay is 10.66 m, or 5.33 × 2 m, above the sky, where kriging's sigma is its floor of 0.72 m.
    settings = IonosphereSettings("mine:bold")
    assert threat_model(settings).cover is Cover.THROUGH_KRIGING
    assert sigma_m(settings) == pytest.approx(2.72, abs=0.001)
    assert sigma_m(replace(settings, threat_model=False)) == pytest.approx(0.01)


def test_a_plug_ins_table_is_found_beside_the_settings_file(folder, caplog):
    (folder / "sub").mkdir()
    with_own_table(IonosphereSettings("mine:bold"), folder / "sub" / "t.toml")
    (folder / "sub" / "settings.toml").write_text('[ionosphere]\nthreat_table = "t.toml"\n')
    settings = load_settings("sub/settings.toml", "mine:bold").ionosphere
    assert threat_model(settings).cover is Cover.TABLE
    assert sigma_m(settings) == pytest.approx(1.1 * 3.0, abs=0.001)
    assert not caplog.records


@pytest.mark.parametrize("algorithm", ["adaptive", "mine:bold"])
def test_a_table_of_another_algorithm_is_refused(folder, algorithm):
    with pytest.raises(InputError, match=f"released.toml: is a threat table of kriging.*--iono {algorithm}"):
        make_protected(IonosphereSettings(algorithm, threat_table=folder / "released.toml"))
    path = with_own_table(IonosphereSettings("zeroth"), folder / "t.toml").threat_table
    settings = IonosphereSettings(algorithm)
    with pytest.raises(InputError, match=r"t\.toml: is a threat table of zeroth.*errors of kriging"):
        make_protected(replace(settings, kriging=replace(settings.kriging, threat_table=path)))


def test_a_change_to_the_algorithm_since_its_table_draws_a_warning(folder, caplog):
    adaptive = with_own_table(IonosphereSettings("adaptive"), folder / "adaptive.toml")
    make_protected(replace(adaptive, sigma_decorr_m=0.1))
    assert "a change to adaptive (sigma_decorr_m)" in caplog.text
    plug_in = with_own_table(IonosphereSettings("mine:bold"), folder / "bold.toml")
    (folder / "mine.py").write_text(PLUG_IN.replace("13.66", "12"))
    make_protected(plug_in)
    assert "a change to mine:bold (code)" in caplog.text
