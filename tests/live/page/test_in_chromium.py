"""The page as an operator sees it."""

import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from wad.live.status import GridStatus, SatelliteStatus, ServiceState, UserStatus
from wad.master.events import Action, Event, EventKind

pytestmark = pytest.mark.xdist_group("status_page")

MARKUP = '<img src=x onerror="console.error(1)"> & </svg>'
PATIENCE_MS = 60_000


@pytest.fixture(scope="module")
def tab(chromium):
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        context = playwright.chromium.launch(executable_path=chromium).new_context()
        context.set_default_timeout(PATIENCE_MS)
        context.clock.install()
        yield context


@pytest.fixture
def view(tab, served):
    """`view(**changes)` changes the status, and waits until the page shows it.

    By the test's end, the page must have logged no fault and asked no other server.
    """
    page, complaints = tab.new_page(), []
    page.on("pageerror", complaints.append)
    page.on("console", lambda line: "net::ERR_" in line.text or complaints.append(line.text))
    page.on("request", lambda sent: sent.url.startswith(served.url) or complaints.append(sent.url))

    def shown(**changes):
        status = served.status
        served.status = replace(
            status, **{"time_s": status.time_s + 1, **changes}, messages=status.messages + 1
        )
        if page.url != served.url:
            page.goto(served.url)
        expect(page.locator("#tiles")).to_contain_text(f"{served.status.messages:,}")
        return page

    yield shown
    page.close()
    assert complaints == []


def texts(page, selector):
    return [" ".join(text.split()) for text in page.locator(selector).all_inner_texts()]


def test_the_page_follows_an_alert_and_the_loss_of_stations(view, served):
    page, sound = view(), served.status
    assert texts(page, "#state, #time") == ["In service", "2016-01-05 12:00:01 GPS"]
    assert texts(page, "#stations li")[0] == "AALB 0.25 s 8"
    assert texts(page, "#satellites li")[0] == "G01 6 3.8 m"  # DO-229D Table A-6: 3.75 m
    assert texts(page, "#users h3") == ["ZIMJ LPV-200 available no error above its level"]
    assert "VPL 21.5 m" in texts(page, "figcaption")[0]
    assert page.locator("#cells rect").count() == np.sum(sound.grid.givei < 15)
    assert page.locator("#coast").bounding_box()["width"] > 300
    assert texts(page, "#notices li, #troubled li") == []

    sent_s = sound.time_s + 1
    jump = Event(sound.time_s, EventKind.CLOCK_JUMP, "G01", "38 m", Action.DONT_USE, sent_s)
    satellites = (SatelliteStatus("G01", 15, usable=False), *sound.satellites[1:])
    view(events=(*sound.events, jump), satellites=satellites, alerts=1, last_alert_s=sent_s)
    assert texts(page, "#state") == ["In service, alert sent"]
    assert texts(page, "#notices li") == ["Alert at 12:00:02 G01: 38 m → don't use"]
    assert texts(page, "#satellites .bad") == ["G01 15 don't use"]
    assert texts(page, "#events tr")[0] == "12:00:01 G01 clock jump 38 m don't use 12:00:02"

    lost = {"connected": False, "delivering": False, "detail": "login refused", "epoch_age_s": 300.0}
    streams = (*(replace(each, **lost) for each in sound.streams[:5]), *sound.streams[5:])
    view(time_s=sent_s + 61, streams=streams, service=ServiceState.WITHDRAWN, problems=("Disk full.",))
    assert page.title() == "Service withdrawn · wad live"
    assert texts(page, "#notices li") == ["Problem Disk full."]
    assert texts(page, "#tiles div")[0] == "Monitors delivering 1 of 6"
    assert texts(page, "#troubled li")[0] == "AALB login refused last epoch 5 min ago"
    assert page.locator("#places path.down").count() == 5
    assert "LPV-200" not in texts(page, "#users h3")[0]


def test_an_error_above_its_level_is_not_shown_as_all_well(view, served):
    (user,) = served.status.users
    vertical_m = np.where(np.arange(900) == 400, 99.0, user.vertical_m)
    page = view(users=(replace(user, vertical_m=vertical_m, above_level=1),))
    assert texts(page, "#state") == ["In service, needs attention"]
    assert texts(page, "#notices li") == ["Integrity ZIMJ: error above its level at 1 epoch."]
    assert page.locator(".chart .above").count() == 1


def test_the_page_says_when_it_knows_nothing_new_and_recovers(view, served):
    page = view()
    page.clock.fast_forward(7000)
    expect(page.locator("#state")).to_have_text("Broadcast stalled")
    served.stop()
    expect(page.locator("#state")).to_have_text("Contact lost")
    expect(page.locator("body")).to_have_class("stale")
    served.start()
    view()
    assert texts(page, "#state") == ["In service"]
    assert page.locator(".stale").count() == 0


def test_names_stay_text(view, served):
    status = served.status
    named = [replace(each, name=MARKUP, address=MARKUP, detail=MARKUP) for each in status.streams]
    page = view(
        reason=MARKUP,
        problems=(MARKUP,),
        streams=(replace(named[0], delivering=False), *named[1:]),
        users=(replace(status.users[0], name=MARKUP),),
        events=(replace(status.events[0], subject=MARKUP, detail=MARKUP),),
        clients=((MARKUP, 1),),
    )
    for place in (
        "reason",
        "notices",
        "troubled",
        "stations",
        "streams",
        "places",
        "users",
        "events",
        "outputs",
    ):
        assert MARKUP in page.locator(f"#{place}").text_content(), place
    assert page.locator("img").count() == 0


def test_the_page_holds_before_anything_is_known(view, served):
    nothing = np.zeros(0)
    unplaced = {"lat_deg": None, "lon_deg": None, "epoch_age_s": None, "latency_s": None, "delivering": False}
    page = view(
        time_s=None,
        service=ServiceState.STARTING,
        streams=tuple(replace(each, **unplaced) for each in served.status.streams),
        satellites=(),
        grid=GridStatus(nothing, nothing, nothing, nothing.astype(int)),
        users=(UserStatus("ZIMJ", *[nothing] * 5, 0),),
        events=(),
    )
    assert texts(page, "#state, #time") == ["Starting", "No message yet"]
    assert not re.search("NaN|null|undefined", page.locator("body").text_content())


def test_38_monitors_fit_a_phone_and_a_map_over_the_date_line(view, served, made_status):
    served.status = made_status("waas", 38)
    assert {-180, 175} <= set(served.status.grid.lon_deg)
    page = view()
    assert page.locator("#stations li").count() == 39
    for width in (380, 1400):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    cells = page.evaluate("(({x, width}) => [x, x + width])(document.getElementById('cells').getBBox())")
    assert 0 <= cells[0] < 30 and 610 < cells[1] <= 640
    page.get_by_label("Delay").check()
    assert texts(page, "#legend li")[0] == "≤ 1"
