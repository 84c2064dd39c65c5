"""Statistics and findings, against cases worked by hand."""

import copy

import numpy as np
import pytest

from wad.evaluate.campaign.pooling import pooled
from wad.evaluate.metrics.statistics import user_statistics, warm_up_s
from wad.evaluate.results.findings import findings
from wad.evaluate.results.tables import percent, run_tables
from wad_core.errors import InputError

NAN, INF = np.nan, np.inf


def table(east, north, up, hpl, vpl):
    columns = dict(zip(("east_m", "north_m", "up_m"), np.array([east, north, up], float), strict=True))
    standalone = {f"standalone_{name}": 2 * values for name, values in columns.items()}
    return columns | standalone | {"hpl_m": np.array(hpl, float), "vpl_m": np.array(vpl, float)}


def entry(time_s, columns, settled_s):
    extras = {"surveyed": True, "max_delta_v": None, "reasons": {"epochs": {"used": len(time_s)}}}
    return user_statistics(np.asarray(time_s, float), columns, settled_s) | extras


def summary(user, simulated=False):
    run = {"start_gps": "2016-01-05T00:00:00", "end_gps": "2016-01-05T01:00:00", "warm_up_s": 30}
    return {"users": {"A": user}, "run": run | {"simulated": simulated, "faults": []}}


@pytest.fixture
def by_hand():
    # The first epoch is warm-up and breaks its VPL; the last has no solution.
    columns = table(
        east=[0, 3, 0, 0, NAN],
        north=[0, 4, 1, 1, NAN],
        up=[-9, 1, -2, 2, NAN],
        hpl=[10, 10, 10, 41, INF],
        vpl=[6, 20, 40, 20, INF],
    )
    return entry([0, 30, 60, 90, 120], columns, settled_s=30)


def test_accuracy_leaves_out_the_warm_up_and_epochs_without_a_solution(by_hand):
    assert by_hand["horizontal"]["rms_m"] == 3.0  # sqrt((25 + 1 + 1) / 3)
    assert by_hand["vertical"]["rms_m"] == pytest.approx(3**0.5, abs=1e-4)
    assert by_hand["vertical"]["max_m"] == 2.0
    assert by_hand["vertical"]["pl_rms_m"] == pytest.approx(800**0.5, abs=1e-4)
    assert by_hand["standalone"]["horizontal"]["rms_m"] == 6.0


def test_errors_where_apv_i_is_available_lead(by_hand):
    # The second and third epochs count; the fourth's HPL of 41 m is above the limit.
    assert by_hand["horizontal"]["apv_i"]["measured_epochs"] == 2
    assert by_hand["horizontal"]["apv_i"]["rms_m"] == pytest.approx(13**0.5, abs=1e-4)  # (25 + 1) / 2
    assert by_hand["vertical"]["apv_i"]["pl_rms_m"] == pytest.approx(1000**0.5, abs=1e-4)
    accuracy = findings({"": summary(by_hand)})[1]
    assert accuracy.answer == "3.61 m horizontal, 1.58 m vertical"
    assert "Of all solutions: 3.00 m horizontal, 1.73 m vertical." in accuracy.detail
    table = run_tables(summary(by_hand))[0]
    cells = dict(zip(table.header, table.rows[0], strict=True))
    assert (cells["RMS"], cells["All RMS"]) == ("3.61", "3.00")


def test_a_user_that_never_has_apv_i_gets_no_headline_figure():
    user = entry([0, 30], table([3, 3], [4, 4], [2000, 2000], [900, 900], [9000, 9000]), 0)
    accuracy = findings({"": summary(user)})[1]
    assert accuracy.answer == "No epoch with APV-I"
    assert "5.00 m horizontal, 2000.00 m vertical" in accuracy.detail


def test_entries_without_errors_in_service_lead_with_those_of_all_solutions(by_hand):
    older = copy.deepcopy(by_hand)
    for axis in ("horizontal", "vertical"):
        del older[axis]["apv_i"]
    assert findings({"": summary(older)})[1].answer == "3.00 m horizontal, 1.73 m vertical"
    assert run_tables(summary(older))[0].title == "Errors and protection levels (m)"
    assert "apv_i" not in pooled(pooled(None, by_hand), older)["vertical"]


def test_integrity_counts_the_warm_up(by_hand):
    vertical = by_hand["vertical"]
    assert (vertical["violations"], vertical["checked_epochs"], vertical["max_error_over_pl"]) == (1, 4, 1.5)
    assert vertical["first_violation_gps"] == "1980-01-06T00:00:00"
    assert by_hand["horizontal"]["violations"] == 0


def test_availability_needs_both_limits_and_a_solution(by_hand):
    # Limits of ICAO Annex 10: 40 m horizontally; 50, 35 and 20 m vertically.
    assert by_hand["solution_share"] == 0.75
    assert by_hand["availability"] == {"APV-I": 0.5, "LPV-200": 0.25, "APV-II": 0.25}


def test_a_violation_leads_the_findings(by_hand):
    integrity, _, _, data = findings({"": summary(by_hand, simulated=True)})
    assert (integrity.tone, integrity.answer) == ("bad", "UNSAFE: 1 error above the protection level")
    assert data.answer == "SIMULATED"
    assert run_tables(summary(by_hand))[1].rows == [
        ["A", "75.00 %", "50.00 %", "25.00 %", "25.00 %", "0", "1", "1.50", "-"]
    ]


def test_a_run_without_errors_is_never_called_safe():
    user = entry([0, 30], table(*[[NAN, NAN]] * 3, [9, 9], [9, 9]), 0)
    assert findings({"": summary(user)})[0].answer == "Not tested"


def test_only_all_is_a_hundred_percent():
    assert [percent(share) for share in (0.999999, 1.0, 0.29, None)] == [
        "99.99 %",
        "100.00 %",
        "29.00 %",
        "-",
    ]


def test_warm_up():
    assert warm_up_s(None, 86_370, cold_start=True) == 7200
    assert warm_up_s(None, 3570, cold_start=True) == 1800
    assert warm_up_s(None, 86_370, cold_start=False) == 0
    with pytest.raises(InputError, match="leaves nothing"):
        warm_up_s(7200, 3570, cold_start=True)


@pytest.mark.parametrize("seed", range(5))
def test_pooled_days_agree_with_the_statistics_of_all_their_epochs(seed):
    rng = np.random.default_rng(seed)
    solved = rng.random(300) < 0.8
    solved[100:120] = False  # one day has no solution at all
    errors, levels = np.where(solved, rng.normal(0, 6, (3, 300)), NAN), rng.uniform(5, 60, (2, 300))
    columns, time_s = table(*errors, *np.where(solved, levels, INF)), np.arange(300.0)
    total = None
    for day in (slice(0, 100), slice(100, 120), slice(120, 300)):
        total = pooled(total, entry(time_s[day], {name: values[day] for name, values in columns.items()}, 0))
    whole = entry(time_s, columns, 0)
    assert total["days"] == 3
    assert total["availability"] == pytest.approx(whole["availability"], abs=1e-5)
    for key in ("measured_epochs", "rms_m", "max_m", "pl_rms_m"):
        assert total["vertical"]["apv_i"][key] == pytest.approx(whole["vertical"]["apv_i"][key], abs=1e-3)
    for key in ("rms_m", "max_m", "pl_rms_m", "violations", "max_error_over_pl", "first_violation_gps"):
        assert total["vertical"][key] == pytest.approx(whole["vertical"][key], abs=1e-3)
