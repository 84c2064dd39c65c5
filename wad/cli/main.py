"""The `wad` command."""

import importlib
import os
import pkgutil
import sys

import typer

from wad.cli import commands
from wad.cli.console import show_error, show_warnings
from wad.cli.repeats import CommandWithRepeats
from wad_core.errors import InputError

app = typer.Typer(
    help="An open SBAS master station and user receiver. A research tool, not for navigation.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _module in pkgutil.iter_modules(commands.__path__):
    app.command(_module.name.replace("_", "-"), cls=CommandWithRepeats)(
        importlib.import_module(f"{commands.__name__}.{_module.name}").command
    )


@app.callback()
def _start() -> None:
    show_warnings()


def main() -> None:
    """Run a command; bad input ends in one message and exit status 2."""
    # The matrices are small: more BLAS threads only fight. This must precede the import of numpy.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    try:
        app(prog_name="wad")
    except InputError as error:
        show_error(str(error))
        sys.exit(2)
    except OSError as error:
        show_error(f"{error.filename}: {error.strerror}." if error.filename else str(error))
        sys.exit(2)
