"""Reports in a real browser."""

import json
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

from wad.evaluate.report import write_report
from wad.evaluate.runs.compare import compare
from wad.inputs.dataset import open_dataset
from wad.settings import load_settings
from wad.settings.evaluation import EvaluationSettings
from wad_core.errors import InputError

MARKUP = '</script><img src=x onerror="console.error(1)"> & $x_{'
PNG = b"\x89PNG"


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser):
    """Open a folder's report offline. By the test's end it must have logged and requested nothing."""
    context, complaints = browser.new_context(offline=True), []

    def opened(folder, width=1280):
        page, url = context.new_page(), (folder / "report.html").as_uri()
        page.set_default_timeout(120_000)
        page.set_viewport_size({"width": width, "height": 800})
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda sent: sent.url.startswith((url, "data:")) or complaints.append(sent.url))
        page.goto(url)
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return page

    yield opened
    context.close()
    assert complaints == []


def rows(page, title):
    table = page.get_by_role("region", name=title).first
    return [row.split("\t") for row in table.locator("tbody tr").all_inner_texts()]


@pytest.mark.xdist_group("real_day")
def test_the_real_days_report(real_day, visit):
    page, user = visit(real_day()), json.loads((real_day() / "summary.json").read_text())["users"]["ZIMJ"]
    for row, axis in zip(rows(page, "Errors and protection levels"), ("horizontal", "vertical"), strict=True):
        figures = [user[axis]["apv_i"][key] for key in ("rms_m", "p95_m", "max_m", "pl_rms_m")]
        figures += [user["standalone"][axis][key] for key in ("rms_m", "p95_m", "max_m")]
        figures += [user[axis][key] for key in ("rms_m", "max_m", "pl_rms_m")]
        assert row == ["ZIMJ", axis, *(f"{figure:.2f}" for figure in figures)]
    (service,) = rows(page, "Availability and integrity")
    shown = [float(cell.removesuffix(" %")) / 100 for cell in service[2:5]]
    assert shown == pytest.approx(list(user["availability"].values()), abs=1e-4)
    assert service[-1] == f"{user['max_delta_v']:.2f}"
    answers = page.locator(".answer").all_inner_texts()
    assert (answers[0], answers[-1]) == ("No error above its protection level", "Real")

    def grid():
        return [page.locator(part).first.inner_html() for part in (".viewer output", ".cells", ".marks")]

    slider = page.get_by_role("slider")
    slider.fill("30")
    before = grid()
    slider.press("End")
    assert all(now != then for now, then in zip(grid(), before, strict=True))
    assert "2016-01-05 23:5" in grid()[0]


@pytest.mark.xdist_group("real_day")
def test_it_fits_a_phone_and_saves_its_figures(real_day, visit):
    page = visit(real_day(), width=375)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    for name in ("ZIMJ-levels", "grid-give"):
        saved = {}
        for ending in ("png", "svg"):
            with page.expect_download() as download:
                page.locator(f'[data-name="{name}"] [data-save="{ending}"]').click()
            assert download.value.suggested_filename == f"{name}.{ending}"
            saved[ending] = download.value.path().read_bytes()
        assert saved["png"].startswith(PNG)
        assert len(saved["png"]) > 50_000  # a blank one is a few kilobytes
        assert ElementTree.fromstring(saved["svg"]).tag.endswith("svg")


@pytest.mark.xdist_group("real_day")
def test_five_users_would_stay_under_ten_megabytes(real_day, visit):
    own = visit(real_day()).locator("section", has_text="User ZIMJ").inner_html()
    assert len(own) > 100_000
    assert (real_day() / "report.html").stat().st_size + 4 * len(own) < 10e6


def test_a_run_without_solutions_says_why(wad, shared, visit, tmp_path):
    folder = shared / "data/broadcast/japan-2025-046-3h"  # BDSBAS sends type 0 every six seconds
    place = ("--position", "-3962108.7,3381309.6,3668678.7", "--end", "2025-02-15T12:10")
    done = wad(
        "user", folder / "gps.nav", "--messages", folder / "bdsbas-130.ems.gz", *place, "--out", tmp_path
    )
    page = visit(tmp_path)
    assert page.locator(".answer").all_inner_texts()[:3] == ["Not tested", "Not measured", "No solution"]
    assert all(
        "type 0" in text for text in (page.locator(".findings").inner_text(), done.stdout, done.stderr)
    )


def test_a_comparison_keeps_its_users_text_as_text(short_days, visit, tmp_path):
    dataset = replace(open_dataset([short_days / "2024-03-20"]), checksums={MARKUP: "0"})
    small = EvaluationSettings(map_users=16, plotted_users=1)
    cases = {
        label: replace(load_settings(iono=iono), evaluation=small)
        for label, iono in [(MARKUP, "zeroth"), ("b", "planar")]
    }
    compare(dataset, cases, tmp_path)
    page = visit(tmp_path)
    assert [row[0] for row in rows(page, "Configurations")] == [MARKUP, "b"]
    assert page.locator("details td").first.text_content() == MARKUP
    assert page.get_by_role("slider").count() == 2
    assert "1 least safe of 2 users" in page.inner_text("main")


def test_wad_report_rebuilds_the_same_page_from_a_moved_folder_and_saves_figures(wad, short_replay, tmp_path):
    summary = json.loads((short_replay / "summary.json").read_text())
    summary["run"]["settings"]["evaluation"] |= {"plotted_users": 0, "map_users": 16}
    for name in "ab":
        (shutil.copytree(short_replay, tmp_path / name) / "summary.json").write_text(json.dumps(summary))
    wad("report", tmp_path / "a", "--figures", "PNG,svg", "--quiet")
    assert write_report(tmp_path / "b").read_bytes() == (tmp_path / "a/report.html").read_bytes()
    assert (tmp_path / "a/figures/grid-delay.png").read_bytes().startswith(PNG)
    assert "Longitude (deg)" in (tmp_path / "a/figures/availability-APV-I.svg").read_text()


def test_a_damaged_folder_is_refused_by_name(short_replay, tmp_path):
    with pytest.raises(InputError, match="holds no summary"):
        write_report(tmp_path)
    out = shutil.copytree(short_replay, tmp_path / "out")
    (out / "details/grid_updates.npz").write_bytes(b"PK cut short")
    with pytest.raises(InputError, match=r"grid_updates\.npz: is damaged"):
        write_report(out)
    assert not (out / "report.html").exists()


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("summary.json", '"rms_m": ', '"rms_m": "x", "was": ', "not as wad writes them"),
        ("users/0030.csv", ",east_m,", ",east,", "they lack 'east_m'"),
    ],
)
def test_edited_results_are_refused_and_the_old_report_stays(short_replay, tmp_path, name, old, new, cause):
    out = shutil.copytree(short_replay, tmp_path / "out")
    (out / name).write_text((out / name).read_text().replace(old, new))
    (out / "report.html").write_text("old")
    with pytest.raises(InputError, match=cause):
        write_report(out)
    assert (out / "report.html").read_text() == "old"
