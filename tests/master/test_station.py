"""The master station as a whole, on simulated networks, judged by the receiver and by `wad check`."""

from dataclasses import replace

import numpy as np
import pytest

from tests.master.runs import at, broadcast, fields, geonet, heard, settings, user_errors
from tests.simulate.worlds import START_S
from wad.evaluate.runs.master_run import monitor_markers
from wad.master.estimator import Estimator
from wad.master.station import MasterStation
from wad.simulate.fault_kinds import BadEphemeris, BiasChange, ClockStep, Outage
from wad.simulate.faults import inject
from wad.simulate.scenario import load_scenario
from wad.simulate.world import Simulation
from wad_core.arrays import concatenate, dot, take
from wad_core.errors import InputError
from wad_core.formats.stations import Station
from wad_core.gnss.frames import enu_axes_at, geodetic_to_ecef
from wad_core.gnss.orbits import line_of_sight, satellite_state
from wad_core.gnss.signals import C_M_S
from wad_user.receiver import corrections
from wad_user.stream.check import check_geo

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SMALL = [(47, 7), (49, 9), (47, 11), (47.7, 9)]  # three monitors 300 km apart, and a user


@pytest.fixture(scope="module")
def plain():
    return broadcast(geonet())[0]


def high_prn(log, seconds):
    """A satellite with the lowest UDREI at that time."""
    return int(heard(log).satellites([START_S + seconds]).udrei[0].argmin()) + 1


def test_one_sound_message_a_second(plain):
    np.testing.assert_array_equal(plain.time_s, np.arange(START_S, START_S + 3571))
    assert not check_geo(plain).faults
    assert set(plain.types) == {1, 2, 3, 7, 9, 10, 17, 18, 24, 25, 26, 28, 63}
    assert np.sqrt(np.mean(user_errors(geonet(), plain) ** 2)) < 2


def test_fast_corrections_absorb_the_rounding_of_the_long_term_ones(plain):
    estimator = Estimator(monitor_markers(geonet()), geonet().ephemerides, settings())
    wanted = estimator.feed(concatenate(list(geonet().blocks())))
    held = heard(plain).satellites(wanted.time_s + 20, geonet().ephemerides)
    used = (held.reason == 0) & (held.ephemeris_row == wanted.row)
    used[-1] = False  # the stream ends at that epoch
    error_m = dot(wanted.error_m[..., :3], wanted.centre_ecef) + wanted.error_m[..., 3]
    left_m = (error_m + corrections.range_correction_m(held, wanted.centre_ecef))[used]
    assert np.abs(held.delta_ecef_m[used]).max() > 0
    # Half a count of the fast correction, except in the six seconds after a new long-term correction.
    assert np.mean(np.abs(left_m) <= 0.0626) > 0.97


def test_the_udrei_follows_the_geometry(plain):
    assert len(set(fields(plain, 2)["udrei"].ravel()) - {14}) >= 3


def test_a_new_epoch_gives_users_no_range_rate(plain):
    held = heard(plain).satellites(START_S + np.arange(900.0, 1200.0))
    assert (held.reason == 0).any()
    assert not held.range_rate_m.any()


@pytest.mark.parametrize("seed", range(3))
def test_block_size_and_later_input_change_no_message(plain, seed):
    faults = [
        ClockStep(start=at(1500), satellite=high_prn(plain, 1500), size_m=20.0),
        BiasChange(start=at(2000), station=geonet().monitors[1].id, size_m=5.0),
    ]
    dataset, touchy = inject(geonet(), faults), settings(integrity={"held_grid_sigmas": 0.3})
    whole = concatenate(list(dataset.blocks()))
    log, events = broadcast(dataset, touchy, [whole])
    assert {"clock_jump", "station_bias", "held_grid"} <= {event.kind for event in events}
    assert not check_geo(log).faults

    ends = np.cumsum(np.random.default_rng(seed).choice([1, 1, 2, 7, 23], 60))
    ends = ends[ends < 110]
    blocks = [take(whole, slice(first, end)) for first, end in zip([0, *ends], ends, strict=False)]
    known = take(dataset.ephemerides, dataset.ephemerides.transmit_s <= whole.time_s[ends[-1] - 1])
    cut, _ = broadcast(dataset.altered(ephemerides=known), touchy, blocks)
    assert len(cut) > 2500
    np.testing.assert_array_equal(cut.frames, log.frames[: len(cut)])


def test_a_clock_step_is_alerted_four_times_from_the_next_second(plain):
    prn = high_prn(plain, 1500)
    log, events = broadcast(inject(geonet(), [ClockStep(start=at(1490), satellite=prn, size_m=20.0)]))
    alerts = fields(log, 6)
    np.testing.assert_array_equal(alerts["time_s"] - START_S, [1501, 1502, 1503, 1504])
    assert (alerts["iodf"] == 3).all()
    assert (alerts["udrei"][:, prn - 1] == 15).all()
    assert [(e.subject, e.sent_s - START_S) for e in events if e.sent_s] == [(f"G{prn:02d}", 1501)]
    assert not check_geo(log).faults


def test_the_listener_catches_what_the_jump_monitor_is_told_to_pass(plain):
    prn = high_prn(plain, 1500)
    dataset = inject(geonet(), [ClockStep(start=at(1490), satellite=prn, size_m=8.0)])
    log, events = broadcast(dataset, settings(integrity={"clock_jump_m": 100.0}))
    assert [(e.kind, e.sent_s - START_S) for e in events if e.sent_s] == [("held_correction", 1501)]
    assert 11 <= fields(log, 6)["udrei"][0, prn - 1] <= 13
    assert heard(log).satellites([START_S + 3000]).udrei[0, prn - 1] < 9


def test_a_clock_step_that_breaks_lock_is_an_alert_too(plain):
    prn = high_prn(plain, 1500)

    def unlocked(station, stretch):
        lost_lock = stretch.lost_lock.copy()
        lost_lock[stretch.time_s == START_S + 1500, prn - 1] = True
        return replace(stretch, lost_lock=lost_lock)

    dataset = inject(geonet(), [ClockStep(start=at(1490), satellite=prn, size_m=300.0)]).altered(unlocked)
    log, _ = broadcast(dataset)
    np.testing.assert_array_equal(fields(log, 6)["time_s"][:4] - START_S, [1501, 1502, 1503, 1504])
    assert (heard(log).satellites(START_S + np.arange(1503, 3500, 5)).udrei[:, prn - 1] >= 14).all()


def test_heights_above_sea_level_are_named_and_cost_no_integrity():
    # In Japan the geoid lies about 38 m above the ellipsoid.
    def lowered(station):
        marker_m = station.marker_ecef_m - 38 * enu_axes_at(station.marker_ecef_m)[2]
        return station if station.role == "user" else replace(station, marker_ecef_m=marker_m)

    dataset = replace(geonet(), stations=tuple(map(lowered, geonet().stations)))
    station = MasterStation(monitor_markers(dataset), dataset.ephemerides)
    log = concatenate([station.feed(block).log for block in dataset.blocks()])
    assert np.nanmedian(user_errors(dataset, log)) > 30
    assert station.suspect_coordinates() == {each.id: pytest.approx(38, abs=4) for each in dataset.monitors}


def test_the_old_iode_is_corrected_for_two_minutes_and_the_range_does_not_jump():
    dataset = geonet(2.25)
    sets, store = dataset.ephemerides, heard(broadcast(dataset)[0])
    time_s = START_S + np.arange(7000.0, 7700.0)
    held, newest = store.satellites(time_s, sets), sets.newest(time_s)
    changing = np.flatnonzero((held.reason == 0).all(axis=0) & (newest[0] != newest[-1]))
    assert len(changing) >= 5
    for sat in changing:
        taken_s = time_s[np.argmax(held.ephemeris_row[:, sat] == newest[-1, sat])]
        assert 120 <= taken_s - sets.transmit_s[newest[-1, sat]] <= 260
    assert np.abs(np.diff(held.fast_m[:, changing], axis=0)).max() < 0.8


def test_an_outage_of_every_station_only_suspends_the_service():
    faults = [Outage(start=at(1200), duration_s=900, station=each.id) for each in geonet().monitors]
    dataset = inject(geonet(), faults)
    log, _ = broadcast(dataset)
    assert (heard(log).satellites([START_S + 1210]).udrei == 14).all()
    assert np.isfinite(user_errors(dataset, log, after_s=2700)).all()
    assert not check_geo(log).faults


def test_a_gap_between_blocks_is_sent_as_not_monitored():
    whole = concatenate(list(geonet().blocks()))
    log, _ = broadcast(geonet(), blocks=[take(whole, slice(40)), take(whole, slice(80, None))])
    assert (heard(log).satellites([START_S + 1300]).udrei == 14).all()
    late = fields(log.between(START_S + 1900, START_S + 2300), 26)
    assert (late["givei"] == 15).all()


def test_type_27_velocity_code_1_and_a_geo():
    chosen = {"delta_udre_type": 27, "velocity_code": 1, "geo_longitude_deg": 145.0, "geo_prn": 129}
    log, _ = broadcast(geonet(), settings(broadcast=chosen))
    assert not check_geo(log).faults
    assert {9, 12, 17, 27} <= set(log.types)
    assert 28 not in log.types
    assert fields(log, 24)["velocity_code"].all()
    assert np.sqrt(np.mean(user_errors(geonet(), log) ** 2)) < 2
    held, up = heard(log).satellites([START_S + 900]), np.array([0, 0, 1.0])
    tokyo, paris = np.radians([35.7, 139.7]), np.radians([48.9, 2.4])
    assert [corrections.delta_udre(held, up, *place)[0, 0] for place in (tokyo, paris)] == [1, 100]
    geo, clock, almanac = fields(log, 9), fields(log, 12), fields(log, 17)
    assert np.degrees(np.arctan2(geo["y_m"], geo["x_m"])) == pytest.approx(145)
    assert (geo["ura"] == 15).all()
    assert (almanac["prn"][0, 0], almanac["status"][0, 0] & 1) == (129, 1)
    np.testing.assert_array_equal(clock["time_of_week_s"], clock["time_s"] % 604_800)


def test_code_only_measurements_need_no_carrier():
    def codes_only(station, stretch):
        return stretch if station.role == "user" else replace(stretch, carrier_m=stretch.carrier_m * np.nan)

    log, _ = broadcast(geonet().altered(codes_only), settings(measurements={"kind": "code"}))
    assert np.sqrt(np.mean(user_errors(geonet(), log) ** 2)) < 4


def stations(places_deg):
    roles = ["monitor"] * (len(places_deg) - 1) + ["user"]
    return [
        Station(f"S{k:03d}", role, geodetic_to_ecef(*np.radians(place), 50.0))
        for k, (role, place) in enumerate(zip(roles, places_deg, strict=True))
    ]


@pytest.mark.parametrize(
    "places_deg",
    [
        SMALL,
        [(-36, 175), (-46, 168), (-44, -176.5), (-29, -178), (-41, 179.9)],
        [(70, 19), (78, 16), (65, -17), (60, 25), (71, -8), (69, 10)],
    ],
    ids=["small", "date line", "arctic"],
)
def test_networks_anywhere_give_service(places_deg):
    dataset = Simulation(stations(places_deg), load_scenario("quiet"), START_S, 3600).dataset()
    log, _ = broadcast(dataset)
    assert not check_geo(log).faults
    assert np.isfinite(user_errors(dataset, log)).mean() > 0.95


def test_a_small_network_bounds_an_orbit_that_was_wrong_from_the_start():
    simulation = Simulation(stations(SMALL), load_scenario("quiet"), START_S, 1800)
    time_s = START_S + np.arange(0.0, 1770, 10)
    prn = high_prn(broadcast(simulation.dataset())[0], 900)
    fault = BadEphemeris(start=at(-30_000), duration_s=1e5, satellite=prn, size_m=25.0)
    dataset = inject(simulation.dataset(), [fault])
    held = heard(broadcast(dataset)[0]).satellites(time_s, dataset.ephemerides)
    told_m, told_s = satellite_state(dataset.ephemerides, held.ephemeris_row, time_s[:, None])
    true_m, true_s = simulation.satellites(time_s)
    far_rad = np.radians([20.0, -20.0])  # 4000 km from the network, where the orbit error is not corrected
    _, los = line_of_sight(true_m, geodetic_to_ecef(*far_rad, 0.0))
    error_m = (
        dot(true_m - told_m, los) - C_M_S * (true_s - told_s) + corrections.range_correction_m(held, los)
    )
    sigma_m = np.sqrt(corrections.flt_var_m2(held, corrections.delta_udre(held, los, *far_rad)))
    used = held.reason[:, prn - 1] == 0
    assert np.abs(error_m[used, prn - 1]).max() > 3
    assert np.abs(error_m / sigma_m)[used, prn - 1].max() < 1


def test_a_grid_too_large_for_one_geo_is_refused():
    world = stations([(lat, lon) for lat in (-40, 0, 40) for lon in range(-180, 180, 40)])
    with pytest.raises(InputError, match="one continent"):
        MasterStation(monitor_markers(replace(geonet(), stations=tuple(world))), geonet().ephemerides)
