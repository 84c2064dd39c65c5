"""Every option of every command, given twice."""

import pytest
import typer
from typer.core import TyperOption

from wad.cli.main import app
from wad_core.errors import InputError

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
    return [each for each in command.params if isinstance(each, TyperOption) and not each.is_flag]


def received(command, option, *arguments):
    """What the command's function would get for the option, with all else that is required filled in."""
    others = [each for each in command.params if each.required and each is not option]
    filler = [word for each in others for word in [each.opts[0]] * isinstance(each, TyperOption) + ["1"]]
    value = command.make_context(command.name, [*arguments, *filler]).params[option.name]
    values = value if option.multiple else str(value).split(",")
    return [float(str(each)) for each in values]


@pytest.mark.parametrize("name", COMMANDS)
def test_both_values_reach_the_command_or_it_refuses_them(name):
    command = COMMANDS[name]
    for option in options_with_values(command):
        flag = option.opts[0]
        twice = flag, "2", f"{flag}=3"
        if option.multiple or flag in JOINED:
            assert received(command, option, *twice) == [2, 3]
        else:
            with pytest.raises(InputError, match=f"{flag}: takes one value, but was given '2' and '3'"):
                received(command, option, *twice)
            assert received(command, option, flag, "2", flag, "2") == [2]
        assert received(command, option, flag, "2") == [2]


def test_a_repeated_flag_and_a_file_named_like_an_option_are_no_repeats():
    arguments = ["--json", "--json", "--geo", "120", "--", "--geo"]
    given = COMMANDS["check"].make_context("check", arguments).params
    assert (given["as_json"], given["geo"]) == (True, 120)


def test_the_refusal_comes_before_any_work(wad, tmp_path):
    done = wad("simulate", "--out", tmp_path / "a", "--seed", 1, "--seed", 2, expect=2)
    assert done.stderr == "error: --seed: takes one value, but was given '1' and '2'. Give it once.\n"
    assert not list(tmp_path.iterdir())
