"""Every option of every command, given twice."""

import pytest
import typer
from typer.core import TyperOption

from wad.cli.main import app

COMMANDS = typer.main.get_command(app).commands
JOINED = {
    "--users",
    "--only",
    "--latency",
    "--without",
    "--without-stations",
    "--figures",
    "--alpha",
    "--gamma",
}


def options_with_values(command):
    """But for those with a fixed choice, which the numbers below are not among."""
    options = [each for each in command.params if isinstance(each, TyperOption) and not each.is_flag]
    return [each for each in options if each.name not in ("service", "edition")]


def received(command, option, *arguments):
    """What the command's function would get for the option, with all else that is required filled in."""
    others = [each for each in command.params if each.required and each is not option]
    filler = [word for each in others for word in [each.opts[0]] * isinstance(each, TyperOption) + ["1"]]
    value = command.make_context(command.name, [*arguments, *filler]).params[option.name]
    values = value if option.multiple else str(value).split(",")
    return [float(str(each)) for each in values]


def test_the_last_choice_wins_with_a_warning(caplog):
    context = COMMANDS["decode"].make_context("decode", ["x.ems", "--service", "l1", "--service", "l5"])
    assert context.params["service"] == "l5"
    assert "--service" in caplog.text


@pytest.mark.parametrize("name", COMMANDS)
def test_both_values_reach_the_command_or_the_last_does_with_a_warning(name, caplog):
    command = COMMANDS[name]
    for option in options_with_values(command):
        flag = option.opts[0]
        twice = flag, "2", f"{flag}=3"
        caplog.clear()
        if option.multiple or flag in JOINED:
            assert received(command, option, *twice) == [2, 3]
        else:
            assert received(command, option, *twice) == [3]
            assert caplog.messages == [f"{flag} takes one value, so the last, '3', is used and not '2'."]
            caplog.clear()
            assert received(command, option, flag, "2", flag, "2") == [2]
        assert received(command, option, flag, "2") == [2]
        assert not caplog.messages


def test_a_repeated_flag_and_a_file_named_like_an_option_are_no_repeats():
    arguments = ["--json", "--json", "--geo", "120", "--", "--geo"]
    given = COMMANDS["check"].make_context("check", arguments).params
    assert (given["as_json"], given["geo"]) == (True, 120)


def test_the_last_value_wins_also_if_it_came_before(caplog):
    arguments = ["--geo", "120", "--geo", "123", "--geo", "136", "--geo", "120"]
    assert COMMANDS["check"].make_context("check", arguments).params["geo"] == 120
    assert caplog.messages == ["--geo takes one value, so the last, '120', is used and not '123' or '136'."]


@pytest.mark.parametrize(
    ("first", "second", "joined"),
    [("A1", "A1,B3", "A1,B3"), ("none", "B3", "B3"), ("B3", "None", "None")],
)
def test_a_joined_list_has_each_thing_once_and_none_is_no_thing(first, second, joined):
    arguments = ["--without", first, "--without", second]
    assert COMMANDS["architectures"].make_context("architectures", arguments).params["without"] == joined


def test_the_warning_goes_to_standard_error_also_when_quiet(wad, tmp_path):
    done = wad("simulate", "--hours", 0.05, "--out", "a", "--out", "b", "--quiet", cwd=tmp_path)
    assert done.stderr == "warning: --out takes one value, so the last, 'b', is used and not 'a'.\n"
    assert [each.name for each in tmp_path.iterdir()] == ["b"]
