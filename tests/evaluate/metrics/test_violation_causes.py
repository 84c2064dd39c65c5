"""Errors above a level are traced to the faults that were put into the data of an unguarded user."""

import numpy as np
import pytest

from tests.user.zimmerwald import G21, G26, MARKER_M, ONSET, UNGUARDED, zimmerwald
from wad.evaluate.metrics.violation_causes import ViolationCauses, merged
from wad.evaluate.results import read_results
from wad.evaluate.results.findings import findings
from wad.evaluate.results.tables import run_tables
from wad.evaluate.runs.user_columns import epoch_columns
from wad_core.gnss.signals import L1, L2

BOTH = L1, L2
GAMMA = (154 / 120) ** 2


@pytest.fixture
def site(shared):
    return zimmerwald(shared)


def causes(site, dual=False, size=40, marker_m=MARKER_M, **settings):
    model = site.model(dual, **UNGUARDED | settings)
    tracer = ViolationCauses(model, site.ephemerides, L2 if dual else None)
    for observations, solution in site.stretches(model, size):
        tracer.add(observations, solution, epoch_columns(solution, marker_m, observations.antenna_enu_m))
    return tracer.finish()


def l1_alone(site):
    return site.without("code_m", np.s_[..., L2]).without("carrier_m", np.s_[..., L2])


def delayed(site, sat, delay_m):
    """With an ionospheric delay that the grid does not know."""
    on_l1 = site.added(sat, delay_m, -delay_m, onset=0)
    return on_l1.added(sat, GAMMA * delay_m, -GAMMA * delay_m, (L2,), onset=0)


def lone(site):
    return site.added(G21, np.where(np.arange(40) == ONSET, 45, 0)).without("carrier_m", np.s_[ONSET, G21])


def test_sound_data_have_no_causes(site):
    assert causes(site) == []


@pytest.mark.parametrize(
    ("fault", "options", "at_fault", "evidence"),
    [
        (lambda site: site.smoothed_slip(G21), {}, "user", "l1_only"),
        (lambda site: site.smoothed_slip(G21, BOTH), {}, "user", "code_carrier_step"),
        (lambda site: site.smoothed_slip(G21, BOTH), {"dual": True}, "user", "code_carrier_step"),
        (lambda site: l1_alone(site.smoothed_slip(G21)), {}, "user", "code_carrier_step"),
        (lambda site: site.added(G21, carrier_m=45 / 0.7), {"step_limit_m": 100}, "user", "smoothing"),
        (lone, {"smoothing_s": 0}, "user", "no_carrier"),
        (lambda site: site.added(G21, 45, 45, BOTH), {}, "broadcast", "clock_or_orbit"),
        (lambda site: site.added(G21, 45, 45, BOTH), {"dual": True}, "broadcast", "clock_or_orbit"),
        (lambda site: l1_alone(site.added(G21, 45, 45)), {}, "broadcast", "steady_code"),
        (lambda site: delayed(site, G21, 45), {}, "broadcast", "ionosphere"),
        (lambda site: l1_alone(site.added(G21, 45).without("carrier_m", ...)), {}, "unknown", "none"),
    ],
)
def test_the_satellite_and_the_fault_are_named(site, fault, options, at_fault, evidence):
    found = causes(fault(site), **options)
    assert {(cause["satellite"], cause["at_fault"]) for cause in found} == {("G21", at_fault)}
    assert found[0]["evidence"] == evidence
    assert found[0]["range_error_m"] == pytest.approx(45, abs=3)


def test_a_storm_on_two_satellites_is_still_the_ionosphere(site):
    found = causes(delayed(delayed(site, G21, 45), G26, 30))
    assert [(cause["satellite"], cause["evidence"], cause["epochs"]) for cause in found] == [
        ("G21", "ionosphere", 40)
    ]


def test_wrong_coordinates_are_blamed_on_no_satellite(site):
    (cause,) = causes(site, marker_m=MARKER_M + np.array([0, 0, 90]))
    assert (cause["satellite"], cause["at_fault"], cause["epochs"]) == (None, "unknown", 40)


def test_causes_do_not_depend_on_the_stretches(site):
    slipped = site.smoothed_slip(G21, BOTH)
    assert causes(slipped, size=1) == causes(slipped)


def test_days_are_merged_by_satellite_and_evidence():
    def cause(satellite, day, ratio):
        times = dict.fromkeys(("first_gps", "worst_gps"), f"2016-01-0{day}")
        return {"satellite": satellite, "evidence": "none", "epochs": 2, "max_error_over_pl": ratio, **times}

    first, second = merged([cause("G01", 1, 1.1), cause("G02", 2, 1.2), cause("G01", 3, 1.3)])
    assert first == cause("G01", 3, 1.3) | {"epochs": 4, "first_gps": "2016-01-01"}
    assert second == cause("G02", 2, 1.2)


def test_a_run_prints_and_stores_the_cause_and_results_without_one_still_read(wad, shared, tmp_path):
    (tmp_path / "plain.toml").write_text("[receiver]\nexclusion = false\n")
    fault = 'kind = "clock_step"\nsatellite = "G21"\nstart = 2016-01-05T02:05:00\nsize_m = 60'
    (tmp_path / "faults.toml").write_text(f"[[fault]]\n{fault}\n")
    folder = shared / "faults/p-code-strength"
    done = wad(
        *("user", folder / "zimj0050.16o", folder / "gps.nav.gz", "--messages", folder / "m.ems.gz"),
        *(f"--position={','.join(map(str, MARKER_M))}", "--out", tmp_path / "out", "--no-report", "--quiet"),
        *("--config", tmp_path / "plain.toml", "--faults", tmp_path / "faults.toml"),
    )
    assert "Causes of errors above a level" in done.stdout
    assert "G21 was" in done.stdout and "the broadcast was at fault" in done.stdout

    summary = read_results(tmp_path / "out").summary
    (cause,) = summary["users"]["ZIMJ"].pop("violation_causes")
    assert (cause["first_gps"], cause["epochs"]) == ("2016-01-05T02:05:00", 30)
    assert "UNSAFE" in findings({"": summary})[0].answer
    assert len(run_tables(summary)) == 2
