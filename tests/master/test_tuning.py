"""Each tuning setting reaches its algorithm: an absurd value changes what twenty simulated minutes give."""

from dataclasses import replace

import pytest

from tests.master.runs import at
from tests.simulate.worlds import world
from wad.evaluate.runs.master_run import monitor_markers
from wad.master.settings import MasterSettings
from wad.master.station import MasterStation
from wad.simulate.fault_kinds import WrongCoordinates
from wad.simulate.faults import inject


@pytest.fixture(scope="module")
def run():
    dataset = world(hours=1 / 3, count=6).dataset()
    dataset = inject(dataset, [WrongCoordinates(start=at(0), station=dataset.monitors[0].id, east_m=10.0)])
    block = next(dataset.blocks())

    def messages_and_events(settings):
        output = MasterStation(monitor_markers(dataset), dataset.ephemerides, settings).feed(block)
        return output.log.frames.tobytes(), output.events

    return messages_and_events


@pytest.fixture(scope="module")
def by_default(run):
    return run(MasterSettings())


@pytest.mark.parametrize(
    ("table", "changes"),
    [
        ("measurements", {"outlier_sigmas": 0.5}),
        ("measurements", {"slip_ratio": 0.01, "slip_floor_m": 1e-4}),
        ("integrity", {"network_shift_sigmas": 1e-4}),
        ("integrity", {"clock_jump_m": 1e-4, "least_clock_jump_m": 1e-4}),
        ("integrity", {"carrier_slip_m": 1e-3}),
        ("integrity", {"code_step_m": 1e-3, "code_step_spreads": 1e-3}),
        ("integrity", {"station_clock_jump_m": 1e-3, "station_clock_jump_ratio": 1e-3}),
        ("integrity", {"coordinate_prior_sigma_m": 1e-3}),
        ("integrity", {"coordinate_misfit_sigmas": 1e-3}),
        ("integrity", {"coordinate_doubt_sigmas": 1e3}),
        ("integrity", {"coordinate_naming_sigmas": 1e3}),
        ("broadcast", {"type_28_headroom": 4.0}),
        ("broadcast", {"type_28_loss_margin": 1.0}),
    ],
    ids=str,
)
def test_a_setting_acts(run, by_default, table, changes):
    defaults = MasterSettings()
    changed = replace(defaults, **{table: replace(getattr(defaults, table), **changes)})
    assert run(changed) != by_default


@pytest.mark.parametrize(
    ("table", "name", "value"),
    [
        ("measurements", "slip_floor_m", 3.0),
        ("integrity", "outvoting_stations", 1),
        ("broadcast", "type_28_headroom", 0.9),
        ("broadcast", "type_28_loss_margin", -0.1),
    ],
)
def test_a_value_out_of_range_is_refused_by_name(table, name, value):
    with pytest.raises(ValueError, match=name):
        replace(getattr(MasterSettings(), table), **{name: value})
