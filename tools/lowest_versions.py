"""Install wad with the lowest version of each dependency that pyproject.toml allows, and run it.

    python -m tools.lowest_versions [--keep DIR]

What the dependencies need in turn is taken at its newest, as pip would for a user. It takes the oldest
Python that wad supports, as the old releases have no wheels for newer ones. With another it is skipped, and
fails if CI is set.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

from tools.docs import ROOT

_PYPROJECT = ROOT / "pyproject.toml"
_DEVELOPERS_EXTRA = "dev"
_FLOOR = re.compile(r"(?P<name>[\w.-]+(\[[\w,-]+\])?) *>= *(?P<version>[\d.]+) *(,[^;]*)?(?P<marker>;.*)?")

# The demo imports the other dependencies itself.
_IMPORTS = "import georinex, wad.archives.sftp, wad.live.page.routes"
_CAMPAIGN = 'data = "wad-demo/data"\nfirst_day = {day}\nlast_day = {day}\n'


def lowest_pins(pyproject: str) -> list[str]:
    """`name==floor` for each dependency, and for those of the extras that users install."""
    project = tomllib.loads(pyproject)["project"]
    requirements = list(project["dependencies"])
    for extra, its_requirements in project.get("optional-dependencies", {}).items():
        if extra != _DEVELOPERS_EXTRA:
            requirements += its_requirements
    return [_pinned(requirement) for requirement in requirements]


def _pinned(requirement: str) -> str:
    floor = _FLOOR.fullmatch(requirement)
    if floor is None:
        raise ValueError(f"pyproject.toml: {requirement!r} has no lowest version. Write name>=version.")
    return f"{floor['name']}=={floor['version']}{floor['marker'] or ''}"


def _is_oldest_python() -> bool:
    allowed: str = tomllib.loads(_PYPROJECT.read_text(encoding="utf-8"))["project"]["requires-python"]
    return allowed == f">={sys.version_info.major}.{sys.version_info.minor}"


def check(folder: Path) -> None:
    """Make an environment in the folder, and use wad from it. The first failure ends the program."""
    pins = lowest_pins(_PYPROJECT.read_text(encoding="utf-8"))
    print(*pins, flush=True)
    venv.create(folder / "environment", clear=True)
    python = folder / "environment" / ("Scripts" if os.name == "nt" else "bin") / "python"
    pip = sys.executable, "-m", "pip", "--python", python
    _run(folder, *pip, "install", "--quiet", "--no-compile", ROOT, *pins)

    wad = python.with_name("wad")
    _run(folder, wad, "--help")
    _run(folder, wad, "replay", "--help")
    _run(folder, wad, "replay", expected_status=2)  # a missing argument
    _run(folder, python, "-c", _IMPORTS)
    _run(folder, wad, "demo", "--hours", "0.5")

    day = _run(folder, python, "-c", "from wad.cli.simulation_options import DAY; print(DAY)")
    (folder / "campaign.toml").write_text(_CAMPAIGN.format(day=day.strip()), encoding="utf-8")
    _run(folder, wad, "campaign", "campaign.toml", "--out", "campaign", "--workers", "1", "--no-report")
    print("The lowest versions run the demo and a campaign.")


def _run(folder: Path, *command: str | Path, expected_status: int = 0) -> str:
    """The command's output. It sees the installed copy of wad, never the checkout."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if done.returncode != expected_status:
        typed = " ".join(map(str, command))
        sys.exit(f"{done.stdout}{done.stderr}\n`{typed}` ended with status {done.returncode}.")
    return done.stdout


def main() -> None:
    """Check in a temporary folder, or in one that is kept."""
    parser = argparse.ArgumentParser(description="Run wad with its dependencies' lowest versions.")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the environment and results here")
    kept = parser.parse_args().keep
    if not _is_oldest_python():
        print("Not checked: this needs the oldest Python that pyproject.toml allows.", file=sys.stderr)
        sys.exit(1 if os.environ.get("CI") else 0)
    if kept:
        check(kept.resolve())
        return
    with tempfile.TemporaryDirectory() as folder:
        check(Path(folder))


if __name__ == "__main__":
    main()
