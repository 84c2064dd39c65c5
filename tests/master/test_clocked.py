"""Ephemerides, epochs and the time as three inputs."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.master.runs import at, broadcast, fields, geonet, heard, settings, user_errors
from tests.simulate.worlds import START_S
from wad.evaluate.runs.master_run import monitor_markers
from wad.inputs.dataset import open_dataset
from wad.master.measure.ephemeris_log import EphemerisLog
from wad.master.settings import IntegritySettings
from wad.master.station import MasterStation
from wad.simulate.fault_kinds import BiasChange, ClockStep
from wad.simulate.faults import inject
from wad_core.arrays import concatenate, take
from wad_core.errors import InputError
from wad_core.gnss.time import parse_iso
from wad_user.reasons import Reason
from wad_user.stream.check import check_geo

STATION_FIELDS = ("tag_offset_s", "code_m", "carrier_m", "lost_lock", "antenna_ecef_m")


def whole(dataset):
    return concatenate(list(dataset.blocks()))


def station_of(dataset, master=None, **options):
    return MasterStation(monitor_markers(dataset), dataset.ephemerides, master, **options)


def joined(outputs):
    return concatenate([each.log for each in outputs]), [event for each in outputs for event in each.events]


def usable(log, time_s):
    """How many satellites a user who hears everything may use, at these seconds of the run."""
    return (heard(log).satellites(START_S + np.atleast_1d(time_s)).reason == Reason.USED).sum(axis=1)


@cache
def sound():
    return broadcast(geonet(hours=0.5))[0]


@cache
def at_1_hz():
    return geonet(hours=0.1, interval_s=1)


def a_used_prn(log, time_s):
    return int(np.argmax(heard(log).satellites([START_S + time_s]).reason[0] == Reason.USED)) + 1


def test_running_ahead_gives_the_plain_broadcasters_stream():
    faults = [
        ClockStep(start=at(700), satellite=a_used_prn(sound(), 700), size_m=20.0),
        BiasChange(start=at(900), station=geonet().monitors[1].id, size_m=5.0),
    ]
    dataset = inject(geonet(hours=0.5), faults)
    touchy = settings(integrity={"held_grid_sigmas": 0.3, "held_range_sigmas": 0.3})
    with_gap = take(whole(dataset), np.r_[0:40, 42:50])
    ahead, plain = (station_of(dataset, touchy, run_ahead=way).feed(with_gap) for way in (True, False))
    kinds = {"clock_jump", "held_grid", "held_correction", "data_timeout", "data_return"}
    assert kinds <= {event.kind for event in plain.events}
    assert np.array_equal(ahead.log.frames, plain.log.frames)
    assert ahead.events == plain.events
    assert [update.time_s for update in ahead.grid] == [update.time_s for update in plain.grid]


def fed_as_transmitted(dataset):
    """One epoch at a time, to a master that starts without any ephemeris."""
    station = MasterStation(monitor_markers(dataset))
    transmit_s = dataset.ephemerides.transmit_s
    outputs, given_s = [], -np.inf
    for epoch in dataset.blocks(1):
        now_s = epoch.time_s[0]
        station.add_ephemerides(take(dataset.ephemerides, (transmit_s > given_s) & (transmit_s <= now_s)))
        given_s = now_s
        outputs.append(station.feed(epoch))
    return joined(outputs)


def test_ephemerides_given_at_their_transmission_give_a_replays_bytes(europe):
    dataset = open_dataset(
        [europe], start_s=parse_iso("2016-01-05T07:00"), end_s=parse_iso("2016-01-05T08:10")
    )
    log, events = fed_as_transmitted(dataset)
    replayed, replayed_events = broadcast(dataset)
    assert (fields(log, 2)["udrei"] < 12).any()
    assert np.array_equal(log.frames, replayed.frames)
    assert set(events) == set(replayed_events)


def test_without_any_input_there_is_a_message_every_second_and_no_service():
    station = MasterStation(monitor_markers(geonet()))
    log, events = joined([station.advance(START_S + second) for second in (0, 1, 1, 0, 400.7)])
    assert log.time_s.tolist() == (START_S + np.arange(401)).tolist()
    assert not events and not check_geo(log).faults
    assert not usable(log, np.arange(400)).any()


def test_epochs_without_any_ephemeris_give_no_service():
    output = MasterStation(monitor_markers(geonet())).feed(take(whole(geonet()), slice(20)))
    assert len(output.log) == 571
    assert not usable(output.log, 570).any()


def test_an_epoch_given_early_waits_for_its_second():
    dataset = geonet(hours=0.5)
    station = station_of(dataset)
    station.add_epochs(whole(dataset))
    log, _ = joined([station.advance(START_S + second) for second in (100, 101, 777, 1770)])
    assert np.array_equal(log.frames, sound().frames)


def test_at_1_hz_users_lose_the_service_within_6_s_of_the_last_epoch():
    station = station_of(at_1_hz())
    log, events = joined([station.feed(take(whole(at_1_hz()), slice(301))), station.advance(START_S + 420)])
    # The epoch of 301 s is awaited for 2 s. The alert goes out at 304 s, and has been received at 305.2 s.
    assert log.types[304:308].tolist() == [6] * 4
    assert usable(log, 305.0) >= 6
    assert not usable(log, np.arange(305.2, 420)).any()
    assert [(event.kind, event.sent_s - START_S) for event in events if event.sent_s] == [
        ("data_timeout", 304)
    ]
    assert not check_geo(log).faults


def test_service_is_withdrawn_when_a_30_s_epoch_is_missing_and_returns_with_the_data():
    dataset = geonet(hours=0.5)
    output = station_of(dataset).feed(take(whole(dataset), np.r_[0:21, 30:60]))
    assert [
        (event.kind, event.time_s - START_S) for event in output.events if event.subject == "network"
    ] == [
        ("data_timeout", 632),
        ("data_return", 900),
    ]
    assert not usable(output.log, np.arange(634.2, 900)).any()
    assert usable(output.log, [633, 1200]).min() >= 6
    assert not [event for event in output.events if event.action == "don't use"]
    assert np.nanmax(user_errors(dataset, output.log)) < 5


def test_a_gap_does_not_lengthen_the_wait_for_the_next_epoch():
    station = station_of(at_1_hz())
    station.feed(take(whole(at_1_hz()), np.r_[0:100, 160]))
    assert [event.sent_s - START_S for event in station.advance(START_S + 200).events] == [164]


def test_a_stated_interval_holds_from_the_first_epoch():
    station = station_of(at_1_hz(), interval_s=1)
    station.feed(take(whole(at_1_hz()), slice(1)))
    assert [event.sent_s - START_S for event in station.advance(START_S + 200).events] == [4]


def test_epochs_that_take_two_seconds_to_arrive_still_serve_and_alert():
    prn = a_used_prn(broadcast(at_1_hz())[0], 300)
    dataset = inject(at_1_hz(), [ClockStep(start=at(300), satellite=prn, size_m=30.0)])
    station = station_of(dataset)
    block = whole(dataset)
    outputs = [station.feed(take(block, slice(270)))]
    for second in range(270, 320):
        epoch = take(block, [second])
        outputs.append(station.advance(epoch.time_s[0] + 2))
        station.add_epochs(epoch)
    log, events = joined(outputs)
    alerts = [
        (event.kind, event.time_s - START_S, event.sent_s - START_S) for event in events if event.sent_s
    ]
    assert alerts == [("clock_jump", 300, 303)]
    assert log.types[303:307].tolist() == [6] * 4
    assert usable(log, np.arange(280, 320)).min() >= 5


@pytest.mark.parametrize(
    ("intruder", "kind"),
    [
        (lambda block: take(block, [19]), "repeated_epoch"),
        (lambda block: take(block, [3]), "repeated_epoch"),
        (lambda block: replace(take(block, [10]), time_s=block.time_s[[10]] + 5), "late_epoch"),
        (lambda block: take(block, slice(0)), "empty_block"),
    ],
    ids=["repeat", "old repeat", "late", "empty"],
)
def test_an_epoch_out_of_turn_is_named_and_changes_no_message(intruder, kind, caplog):
    block = whole(geonet(hours=0.5))
    blocks = [take(block, slice(20)), intruder(block), take(block, slice(20, None))]
    log, events = broadcast(geonet(hours=0.5), blocks=blocks)
    assert np.array_equal(log.frames, sound().frames)
    assert [event.kind for event in events if event.action == "ignored"] == [kind]
    assert kind in caplog.text


def test_a_repeat_within_a_block_changes_no_message():
    block = take(whole(geonet(hours=0.5)), np.r_[0:20, 18:60])
    assert np.array_equal(broadcast(geonet(hours=0.5), blocks=[block])[0].frames, sound().frames)


def test_an_epoch_that_misses_its_deadline_does_not_bring_the_service_back():
    block = whole(geonet(hours=0.5))
    station = station_of(geonet(hours=0.5))
    outputs = [station.feed(take(block, slice(21))), station.advance(START_S + 633)]
    station.add_epochs(take(block, [21]))
    log, events = joined([*outputs, station.advance(START_S + 659)])
    assert [event.kind for event in events if event.subject == "network"] == ["data_timeout", "late_epoch"]
    assert not usable(log, np.arange(635, 660)).any()


def with_stations(block, places):
    arrays = {name: getattr(block, name)[:, places] for name in STATION_FIELDS}
    return replace(block, station_ids=tuple(block.station_ids[place] for place in places), **arrays)


def test_stations_in_another_order_are_put_right():
    block = with_stations(whole(geonet(hours=0.5)), [3, 0, 5, 1, 4, 2])
    assert np.array_equal(broadcast(geonet(hours=0.5), blocks=[block])[0].frames, sound().frames)


def test_a_block_may_lack_a_station():
    dataset = geonet(hours=0.5)
    log, _ = broadcast(dataset, blocks=[with_stations(whole(dataset), [0, 1, 2, 4, 5])])
    assert np.isfinite(user_errors(dataset, log)).all()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda block: replace(block, station_ids=("XXXX", *block.station_ids[1:])),
            "XXXX, which is none of",
        ),
        (lambda block: with_stations(block, [0, 1, 1]), "twice"),
        (lambda block: replace(with_stations(block, [0, 1, 2]), station_ids=()), "3 stations, but 6 are"),
        (lambda block: replace(block, time_s=block.time_s + 0.5), "whole GPS seconds"),
    ],
)
def test_a_block_of_another_network_is_refused_and_leaves_no_trace(spoil, message):
    block = whole(geonet(hours=0.5))
    station = station_of(geonet(hours=0.5))
    with pytest.raises(InputError, match=message):
        station.feed(spoil(block))
    assert np.array_equal(station.feed(block).log.frames, sound().frames)


def test_an_epoch_of_next_week_does_not_make_the_others_late():
    block = whole(geonet(hours=0.5))
    station = station_of(geonet(hours=0.5))
    first = station.feed(take(block, slice(20)))
    station.add_epochs(replace(take(block, [20]), time_s=block.time_s[[20]] + 604_800), now_s=START_S + 600)
    log, events = joined([first, station.feed(take(block, slice(20, None)))])
    assert np.array_equal(log.frames, sound().frames)
    assert [event.kind for event in events if event.action == "ignored"] == ["future_epoch"]


def test_ephemerides_do_not_pile_up_while_no_epochs_come():
    one = take(geonet().ephemerides, [0])
    log = EphemerisLog(None, IntegritySettings())
    for later_s in range(0, 5 * 86_400, 7_200):
        times = {name: getattr(one, name) + later_s for name in ("transmit_s", "toe_s", "toc_s")}
        log.add(replace(one, **times), now_s=times["transmit_s"][0])
    # Each is kept for five hours from its transmission, so three are; and two more to compare the next with.
    assert len(log.ephemerides) <= 5


def test_another_orbit_under_the_same_iode_is_no_repeat():
    one = take(geonet().ephemerides, [0])
    log = EphemerisLog(one, IntegritySettings())
    log.add(replace(one, transmit_s=one.transmit_s + 30))
    log.add(replace(one, transmit_s=one.transmit_s + 60, crs_m=one.crs_m + 100))
    _, events = log.feed(one.transmit_s + 90)
    assert len(log.ephemerides) == 2
    assert [event.kind for event in events] == ["bad_ephemeris"]


@pytest.mark.parametrize(
    ("field", "value", "message"), [("prn", 33, "PRN 33"), ("prn", 0, "PRN 0"), ("toe_s", np.nan, "toe_s")]
)
def test_an_ephemeris_without_a_satellite_or_a_time_is_refused(field, value, message):
    spoiled = replace(take(geonet().ephemerides, [0]), **{field: np.array([value])})
    with pytest.raises(InputError, match=message):
        station_of(geonet()).add_ephemerides(spoiled)
