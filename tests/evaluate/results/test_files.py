"""Result folders: what they hold, and that they are written whole or not at all."""

import csv
import hashlib
import json
import logging
import shutil
from dataclasses import replace

import numpy as np
import pytest

from wad.evaluate.parallel import in_parallel
from wad.evaluate.results import layout, read_frame, read_results
from wad.evaluate.results.staging import REPORT_MARK, publish, staging
from wad.evaluate.runs import replay, run_users
from wad.evaluate.runs.user_run import UserGroup, UserRun
from wad.evaluate.stream import DecodedStream
from wad.inputs.dataset import open_dataset
from wad.settings import load_settings
from wad_core.errors import InputError
from wad_core.formats.csv_files import append_rows


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def dataset(short_days):
    return open_dataset([short_days / "2024-03-20"])


def test_the_users_table_has_the_promised_form(short_replay):
    with (short_replay / "users" / "0030.csv").open() as file:
        header, first, *_, last = rows = list(csv.reader(file))
    assert ",".join(header[:10]) == "time_gps,x_m,y_m,z_m,east_m,north_m,up_m,hpl_m,vpl_m,n_sat"
    assert len(rows) == 1 + 80
    assert first[:10] == ["2024-03-20T14:00:00", *[""] * 9]
    assert first[header.index("reason")] == "no_messages"
    assert all(last[:10])
    assert int(last[9]) >= 4


def test_the_summary_records_the_run(short_replay, short_days):
    results = read_results(short_replay)
    run, user = results.summary["run"], results.summary["users"]["0030"]
    listed = (short_days / "2024-03-20" / "stations.csv").read_bytes()
    assert run["inputs"]["stations.csv"] == hashlib.sha256(listed).hexdigest()
    assert (run["simulated"], run["warm_up_s"]) == (True, 1200)
    assert results.settings() == load_settings()
    assert len(results.messages()) == 79 * 30 + 1
    assert sum(user["reasons"]["epochs"].values()) == 80
    assert results.satellites("0030")["reason"].value_counts().to_dict() == user["reasons"]["satellites"]


def test_the_same_inputs_give_the_same_bytes_and_other_files_stay(dataset, short_replay, tmp_path):
    (tmp_path / "users").mkdir()
    (tmp_path / "users" / "notes.txt").write_text("mine")
    (tmp_path / "summary.json").write_text("old")
    replay(dataset, load_settings(), tmp_path, satellites=True, report=False)
    (tmp_path / "users" / "notes.txt").unlink()
    assert contents(tmp_path) == contents(short_replay)


def test_a_run_that_fails_at_its_last_user_leaves_the_folder_as_it_was(dataset, short_replay, tmp_path):
    def source(station_id):
        if station_id == "0058":
            raise InputError("unreadable")
        return dataset.source(station_id)

    out = shutil.copytree(short_replay, tmp_path / "out")
    for folder in (out, tmp_path / "new" / "out"):
        with pytest.raises(InputError, match="unreadable"):
            replay(replace(dataset, source=source), load_settings(iono="zeroth"), folder)
    assert contents(out) == contents(short_replay)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_users_alone_on_a_replays_messages_repeat_its_results(dataset, short_replay, tmp_path):
    summary = run_users(dataset, short_replay / "messages.ems", load_settings(), tmp_path, report=False)
    assert summary["users"] == read_results(short_replay).summary["users"]
    assert contents(tmp_path / "users") == contents(short_replay / "users")


def test_a_stream_held_in_spans_gives_the_same_user(dataset, short_replay, tmp_path):
    stream, log = DecodedStream(tmp_path, span_s=500), read_results(short_replay).messages()
    for first_s in range(log.time_s[0], log.time_s[-1] + 1, 333):
        stream.feed(log.between(first_s, first_s + 332))
    stream.close()
    audience = UserGroup(tmp_path, stream, load_settings(), dataset.start_s)
    UserRun(audience, dataset, "0030").observe()
    assert (tmp_path / "users/0030.csv").read_text() == (short_replay / "users/0030.csv").read_text()


def test_files_of_an_earlier_run_are_not_taken_for_this_ones(dataset, short_replay, tmp_path):
    out = shutil.copytree(short_replay, tmp_path / "out")
    run_users(dataset, out / "messages.ems", load_settings(), out, report=False)
    with pytest.raises(InputError, match="--satellites"):
        read_results(out).satellites("0030")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "not JSON"),
        ("[]", "no format_version"),
        ('{"format_version": 99}', "Upgrade"),
        ('{"format_version": 1}', "not the summary"),
        ('{"format_version": 1, "run": {}, "users": null, "files": [], "warnings": []}', "not the summary"),
    ],
)
def test_a_foreign_summary_is_refused(tmp_path, text, cause):
    (tmp_path / "summary.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_results(tmp_path)


def test_text_stays_text_in_cells(tmp_path):
    texts = ["=1+1", "-2", 'a,"b"', "'quoted", "0214", "NA", "東京\n"]
    append_rows(tmp_path / "t.csv", {"subject": np.array(texts), "x_m": np.array([-1e-6, np.inf, *range(5)])})
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        assert list(csv.reader(file))[1:4] == [["'=1+1", "0.0000"], ["'-2", ""], ['a,"b"', "0.0000"]]
    assert read_frame(tmp_path / "t.csv")["subject"].tolist() == texts


def test_names_stay_names_in_paths():
    stems = [layout.file_stem(name) for name in ("0214", "../x", "a:b", "CON", "東京 1+", "..")]
    assert stems == ["0214", "%2E.%2Fx", "a%3Ab", "%43ON", "東京 1+", "%2E%2E"]


def test_json_is_strict(tmp_path):
    layout.write_json(tmp_path / "s.json", {"a": np.array([1.0, np.inf]), "b": np.int64(2)})
    assert json.loads((tmp_path / "s.json").read_text()) == {"format_version": 1, "a": [1, None], "b": 2}


def test_parallel_jobs_keep_their_order_and_their_warnings(caplog):
    def job(number):
        logging.getLogger("wad_user.anything").warning(f"job {number}")
        return number**2

    assert list(in_parallel(job, range(4))) == [0, 1, 4, 9]
    assert caplog.messages == ["job 0", "job 1", "job 2", "job 3"]


def test_a_new_comparison_drops_the_reports_of_the_runs_it_replaces(tmp_path):
    for name in ("planar", "kept"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "report.html").write_text(REPORT_MARK)
    with staging(tmp_path) as stage:
        (stage / "planar").mkdir()
        (stage / "planar/summary.json").touch()
        publish(stage, tmp_path)
    assert list(tmp_path.glob("*/report.html")) == [tmp_path / "kept/report.html"]
