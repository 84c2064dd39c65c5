"""The commands that take message logs, given several of them and receivers' own."""

import gzip
import json
import resource
from pathlib import Path

import pandas as pd
import pytest
import typer

from tests.core.formats.test_message_logs import content
from tests.core.formats.test_several_logs import WHOLE, part, text
from wad.cli.main import app
from wad.evaluate.integrity.audit import stream_of
from wad.settings import Settings
from wad_core.formats.message_logs import read_log, write_log

ZIMJ = "--position=4331293.7799,567542.3288,4633135.8532"
QUICK = "--no-report", "--quiet"


@pytest.fixture
def hours(tmp_path):
    """Three logs that overlap."""
    paths = [tmp_path / "logs" / name for name in ("h0.ems", "h1.sbs", "h2.ems.gz")]
    for path, span in zip(paths, [(0, 80), (70, 150), (150, 200)], strict=True):
        write_log(path, part(*span))
    return paths


def test_hourly_files_give_the_fixes_of_the_joined_file(wad, shared, tmp_path):
    case = shared / "faults/hourly-message-files"
    first, second = case / "h01.ems.gz", case / "h02.ems.gz"
    (tmp_path / "joined.ems.gz").write_bytes(first.read_bytes() + second.read_bytes())
    ways = {
        "joined": [tmp_path / "joined.ems.gz"],
        "repeated": [second, "--messages", first],
        "folder": [case],
        "wildcard": [first, second],
    }
    for way, logs in ways.items():
        data = case / "zimj0050.16o", case / "gps.nav.gz"
        done = wad("user", *data, "--messages", *logs, ZIMJ, "--out", tmp_path / way, *QUICK)
        assert "ems" not in done.stderr
        fixes = pd.read_csv(tmp_path / way / "users/ZIMJ.csv")
        assert fixes.x_m.count() == len(fixes) == 40
        assert fixes.equals(pd.read_csv(tmp_path / "joined/users/ZIMJ.csv"))
        inputs = json.loads((tmp_path / way / "summary.json").read_text())["run"]["inputs"]
        assert way == "joined" or {"h01.ems.gz", "h02.ems.gz"} <= set(inputs)


def test_a_user_listens_to_receivers_logs_in_folders_by_day(wad, shared, tmp_path):
    folder = shared / "data/broadcast/msas-2008-147"
    recording = (shared / "data/streams/sfrb-old.ubx").read_bytes()
    for day, piece in (("d1", recording[:140_000]), ("d2", recording[120_000:])):
        (tmp_path / "logs" / day).mkdir(parents=True)
        (tmp_path / "logs" / day / "log.ubx").write_bytes(piece)
    data = folder / "ubx.obs.gz", folder / "gps.nav"
    wad("user", *data, "--messages", tmp_path / "logs", "--geo", 129, "--out", tmp_path / "out", *QUICK)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert {"d1/log.ubx", "d2/log.ubx"} <= set(summary["run"]["inputs"])
    (positions,) = (tmp_path / "out/users").glob("*.csv")
    assert pd.read_csv(positions).x_m.count() == len(pd.read_csv(folder / "results/ubx-129.glab.csv"))


def test_decode_and_check_take_files_folders_and_the_option(wad, hours):
    heading = "PRN 158: 200 messages"
    assert heading in wad("decode", "--summary", hours[2], "--messages", hours[0], hours[1]).stdout
    hours[0].write_text(hours[0].read_text() + "junk\n" * 1500)
    result = json.loads(wad("check", "--json", "--messages", hours[0].parent, expect=1).stdout)
    assert not {"order", "gap"} & {fault["kind"] for fault in result["faults"]}
    corrupt = [fault for fault in result["faults"] if fault["kind"] == "corrupt"]
    assert corrupt[0]["cause"] == f"{hours[0]}: line 81 is not a message"
    assert (len(corrupt), sum(fault["count"] for fault in corrupt)) == (1001, 1500)
    assert "No message log is given" in wad("check", expect=2).stderr


def test_convert_joins_logs_and_overwrites_none_of_them(wad, hours, tmp_path):
    last_hour = hours[2].read_bytes()
    assert "Name a new file last" in wad("convert", *hours, expect=2).stderr
    assert "is the input" in wad("convert", hours[0].parent, hours[2], expect=2).stderr
    assert "is the only name" in wad("convert", hours[2], expect=2).stderr
    assert hours[2].read_bytes() == last_hour
    write_log(tmp_path / "all.ems", part(0, 100))  # as an earlier run left it
    wad("convert", hours[2], "--messages", hours[0], "--messages", hours[1], tmp_path / "all.ems")
    assert (tmp_path / "all.ems").read_bytes() == text(0, 200)


def test_an_audit_judges_all_the_logs(hours):
    (log,) = stream_of(None, Settings(), hours)
    assert content(log) == content(WHOLE) == content(read_log(hours))


@pytest.mark.parametrize("name", ["user", "audit"])
def test_only_logs_that_directly_follow_the_option_join_the_messages(hours, tmp_path, name):
    navigation, empty_hour = tmp_path / "gps.nav", tmp_path / "h05.ems"
    navigation.write_text("no log")
    empty_hour.touch()
    command = typer.main.get_command(app).commands[name]

    def data_and_logs(*arguments):
        given = command.make_context(name, [*map(str, arguments), "--out", "out"]).params
        return [Path(each) for each in given["data"]], [Path(each) for each in given["messages"]]

    logs = [hours[0], empty_hour, *hours[1:]]
    assert data_and_logs(navigation, "--messages", *logs) == ([navigation], logs)
    assert data_and_logs("--messages", *logs, navigation) == ([navigation], logs)
    data = [navigation, hours[1]]  # as from `data/*`, with another broadcast in that folder
    assert data_and_logs(*data, "--messages", hours[0]) == (data, hours[:1])
    assert data_and_logs("--messages", hours[0], *data) == (data, hours[:1])


def within_1_gb():
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))


def test_the_bomb_is_refused_within_1_gb(wad, shared):
    bomb = shared / "faults/message-log-bomb/m.ems.gz"
    error = wad("decode", "--summary", bomb, expect=2, preexec_fn=within_1_gb).stderr
    assert "over 64 MB; the limit is 100 times" in error


def test_a_bomb_that_stays_under_64_mb_is_refused_too(wad, tmp_path):
    (tmp_path / "m.ems.gz").write_bytes(gzip.compress(text(0, 1) + b"x\n" * 500_000) * 60)
    assert "limit of 100,000 lines" in wad("check", tmp_path, expect=2, preexec_fn=within_1_gb).stderr
