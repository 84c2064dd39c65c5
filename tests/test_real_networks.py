"""The quick part of `python -m tools.validation`: the hardest hours of each real network."""

import pytest

from tools.real_networks import Case, holds, run, small_network_service
from wad.evaluate.runs.master_run import monitor_blocks, monitor_markers
from wad.inputs.dataset import open_dataset
from wad.master.estimator import Estimator
from wad.master.settings import MasterSettings


@pytest.mark.parametrize(
    ("network", "user", "algorithm", "start", "end"),
    [
        ("europe-2016-005", "ROAP", "adaptive", None, "2016-01-05T06:00"),  # outside the network
        ("netherlands-2021-001", "ZIMM", "kriging", None, "2021-01-01T06:00"),  # 500 km from a small network
        ("europe-2025-290", "IBIZ", "adaptive", "2025-10-17T15:00", None),  # a southern evening
        (
            "europe-2010-001",
            "PTBB",
            "kriging",
            "2010-01-02T06:00",
            "2010-01-02T11:00",
        ),  # a lone code at 10:22
        ("usa-2016-044", "USN7", "adaptive", None, None),
    ],
)
def test_the_bounds_hold(shared, network, user, algorithm, start, end):
    summary = run(Case(network, user, algorithm), start, end)
    assert summary["users"][user]["vertical"]["checked_epochs"] > 200
    assert summary["users"][user]["delta_v"]["samples"] > 1000
    assert holds(summary["users"][user])
    assert summary["run"]["fitted_ephemerides"] == (
        network not in ("europe-2016-005", "netherlands-2021-001")
    )


def test_five_stations_within_250_km_keep_their_satellites(shared):
    service = small_network_service()
    assert service.lost_share < 0.03
    assert service.drop_outs < 35
    assert service.lpv_200 > 0.995


def test_a_sound_day_near_solar_maximum_blames_no_satellite_and_no_coordinates(shared):
    """L2 codes lag the ionosphere by metres here, and IJMU's multipath passes for 1.7 m for a while."""
    dataset = open_dataset([shared / "data" / "europe-2025-290"])
    estimator = Estimator(monitor_markers(dataset), dataset.ephemerides, MasterSettings())
    kinds = {event.kind for block in monitor_blocks(dataset) for event in estimator.feed(block).events}
    assert not kinds & {"code_carrier", "station_coordinates"}
