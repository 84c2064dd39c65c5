"""What the figures are drawn from, and the figures as a notebook calls them."""

import numpy as np
import pandas as pd
import pytest

from wad.evaluate import figures
from wad.evaluate.broadcast import survey_broadcast
from wad.evaluate.metrics.area_levels import area_levels
from wad.evaluate.results import read_results
from wad.evaluate.runs.master_record import MasterRecord
from wad.master.ionosphere.interface import FitStatus, GridEstimate, GridPoints, PiercePoints
from wad.master.output import GridUpdate, MasterOutput
from wad_core.formats.message_logs import read_log
from wad_core.formats.rinex.navigation import read_navigation
from wad_core.gnss.frames import ecef_to_geodetic
from wad_core.gnss.time import WEEK_S
from wad_core.sbas.log import MessageLog
from wad_user.settings import ReceiverSettings
from wad_user.store import MessageStore


def test_service_maps_give_glabs_levels_on_real_msas(shared):
    folder, store = shared / "data/broadcast/japan-2025-046-3h", MessageStore()
    store.feed(read_log(folder / "msas-137.ems.gz"))
    glab = pd.read_csv(folder / "results/geometry-137.glab.csv.gz")[::100]
    lat_rad, lon_rad, _ = ecef_to_geodetic(np.array([[-3962108.7, 3381309.6, 3668678.7], [6378137.0, 0, 0]]))
    time_s = (glab["week"] * WEEK_S + glab["tow"]).to_numpy(float)
    levels_m = area_levels(
        store, read_navigation([folder / "gps.nav"]), ReceiverSettings(), lat_rad, lon_rad, time_s
    )
    assert np.mean(abs(levels_m[..., 0].T / glab[["hpl_m", "vpl_m"]].to_numpy() - 1) < 0.01) >= 0.9
    assert np.isinf(levels_m[..., 1]).all()  # the Gulf of Guinea


def test_the_service_lies_where_the_monitors_are(short_replay):
    area = survey_broadcast(read_results(short_replay)).service
    row, column = np.abs(area.lat_deg - 35).argmin(), np.abs(area.lon_deg - 137).argmin()
    assert area.availability["APV-I"][row, column] == 1
    assert 5 < area.vpl_99_m[row, column] <= 50
    assert area.availability["APV-I"][0, 0] == 0
    assert (area.availability["APV-II"] <= area.availability["LPV-200"]).all()


def test_a_tripped_point_counts_at_the_givei_that_is_sent(tmp_path):
    # The paper sends the largest GIVE, 45 m, for a trip; a variance of 0.8 m² rounds up to GIVEI 9.
    status = np.array([FitStatus.PLANAR, FitStatus.TRIPPED, FitStatus.NOT_MONITORED])
    estimate = GridEstimate(np.ones(3), np.array([0.8, np.inf, np.inf]), status)
    record, points = MasterRecord(tmp_path, 60, 0), PiercePoints(*np.zeros((7, 0)))
    record.add(MasterOutput(MessageLog.empty(), [GridUpdate(0, points, estimate)], []))
    grid = record.finish(GridPoints(np.zeros(3), np.radians([0.0, 5, 10])))["ionosphere"]
    assert np.flatnonzero(grid["givei_counts"]).tolist() == [9, 14, 15]
    assert grid["tripped_share"] == 0.5


@pytest.mark.parametrize("rows", [slice(None), slice(0, 0), slice(0, 1), slice(-1, None)])
@pytest.mark.parametrize(
    "name", ["protection_timeline", "stanford_diagram", "horizontal_scatter", "satellite_use"]
)
def test_any_slice_of_a_table_draws_with_labelled_axes(short_replay, name, rows, tmp_path):
    figure = getattr(figures, name)(read_results(short_replay).user("0030")[rows], title="$a_{")
    figures.save_figure(figure, tmp_path / "figure.svg")
    assert "$a_{" in (tmp_path / "figure.svg").read_text()
    assert figure.axes[0].get_ylabel().endswith(("(m)", "Satellites"))


def test_an_error_above_its_level_is_marked_and_in_view(short_replay):
    table = read_results(short_replay).user("0030")
    table.loc[70, "up_m"] = -900.0
    vertical = figures.protection_timeline(table).axes[1]
    (marks,) = (line for line in vertical.lines if line.get_label() == "Error above its level")
    assert marks.get_ydata().tolist() == [900]
    assert vertical.get_ylim()[1] > 900
    assert figures.protection_timeline(table)._repr_png_().startswith(b"\x89PNG")
