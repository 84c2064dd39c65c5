"""What a repeated option means, for every command. Left alone, the parser keeps only the last value.

An option that is declared as a list keeps all its values. So does one whose help shows a comma-separated list
of like things, such as `ID,ID`. Any other takes its last value, as scripts that override a default expect,
and a warning names the values that are not used.
"""

import logging
import re
from copy import copy
from typing import Any

from typer.core import TyperCommand, TyperOption

from wad.cli.log_options import with_wildcards_mended

_log = logging.getLogger(__name__)

_LIST_OF_LIKE_THINGS = re.compile(r"(\w+),\1")
_NO_LIST = "none"  # as in `--without none`, which cannot be joined to a list


class CommandWithRepeats(TyperCommand):
    """A command that drops no value of a repeated option in silence."""

    def make_parser(self, ctx: Any) -> Any:  # the types are click's, or those of typer's private copy of it
        """A parser that collects every value of each option, and then makes one of them where one is due."""
        singles = [each for each in self.params if isinstance(each, TyperOption) and _takes_one_value(each)]
        collecting = copy(self)
        collecting.params = [_collecting(each) if each in singles else each for each in self.params]
        parser: Any = TyperCommand.make_parser(collecting, ctx)
        collect = parser.parse_args
        takes_data_and_logs = {"data", "messages"} <= {each.name for each in self.params}

        def parse_args(args: list[str]) -> Any:
            values, left_over, order = collect(with_wildcards_mended(args) if takes_data_and_logs else args)
            for option in singles:
                if option.name in values:
                    values[option.name] = _one_value(option, values[option.name])
            originals = {each.name: each for each in singles}
            return values, left_over, [originals.get(each.name, each) for each in order]

        parser.parse_args = parse_args
        return parser


def _takes_one_value(option: TyperOption) -> bool:
    return not (option.multiple or option.is_flag or option.count)


def _collecting(option: Any) -> Any:
    twin = copy(option)
    twin.multiple = True
    return twin


def _one_value(option: TyperOption, given: list[str]) -> str:
    different = list(dict.fromkeys(given))
    if len(different) == 1:
        return different[0]
    if _LIST_OF_LIKE_THINGS.fullmatch(option.metavar or "") and _NO_LIST not in map(str.lower, given):
        return ",".join(dict.fromkeys(part.strip() for text in given for part in text.split(",")))
    last = given[-1]
    unused = " or ".join(repr(value) for value in different if value != last)
    _log.warning("%s takes one value, so the last, %r, is used and not %s.", option.opts[0], last, unused)
    return last
