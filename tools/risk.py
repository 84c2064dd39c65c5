"""Measure the tables and the figure of docs/risk.md."""

import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from tools.docs import REAL_DAY, ROOT, replace_block
from wad.evaluate.results.tables import Table
from wad.plotting.style import save_figure
from wad.settings import Settings
from wad.studies.risk.cases import Case, analyse
from wad.studies.risk.inputs import load_inputs
from wad.studies.risk.measured import audit_path, with_measured
from wad.studies.risk.output import fault_figure

PAGE = "docs/risk.md"
PAPER = (4.63e-16, 6.50e-16, 1.05e-21, 1.59e-11, 1.67e-9, 2.30e-8, 1.30e-8)  # Walter et al., Table 5


def cells(case: Case) -> list[str]:
    """A case's names, and its vertical allocation."""
    return [case.description, case.faulted, f"{case.allocation[0]:.2e}"]


def marked(risk: float, case: Case) -> str:
    """A vertical risk, in bold if it is over the allocation."""
    return f"**{risk:.1e}**" if risk > case.allocation[0] else f"{risk:.1e}"


def the_papers_case() -> None:
    """Table 5 and Figure 2 from the shipped inputs."""
    cases = analyse(load_inputs(), Settings().receiver).cases
    rows = [
        [*cells(case), marked(paper, case), marked(case.risk[0], case)]
        for case, paper in zip(cases, PAPER, strict=True)
    ]
    replace_block(
        PAGE,
        "table-5",
        Table("", ["Case", "Faulted", "Allocation", "The paper", "wad risk"], rows, 2).markdown(),
    )
    save_figure(fault_figure(cases[1]), ROOT / "docs/figures/risk-ccc-gps.png", dpi=110)


def our_broadcast() -> None:
    """The same from an audit of the real day."""
    settings, products = Settings(), REAL_DAY / "products"
    truth = {
        "--orbits": "igs18782.sp3",
        "--code-biases": "P1C11601.DCB",
        "--antennas": "satellite-antennas.csv",
    }
    options = [f"{option}={products / name}" for option, name in truth.items()]
    with tempfile.TemporaryDirectory() as out:
        subprocess.run(
            [sys.executable, "-m", "wad", "audit", REAL_DAY, *options, "--out", out],
            check=True,
            capture_output=True,
        )
        inputs = with_measured(load_inputs(), settings.integrity, audit_path(Path(out)))
    plain, mixed = (analyse(replace(inputs, envelope=on), settings.receiver).cases for on in (False, True))
    rows = [
        [*cells(a), marked(a.risk[0], a), marked(b.risk[0], b)] for a, b in zip(plain, mixed, strict=True)
    ]
    table = Table("", ["Case", "Faulted", "Allocation of WAAS", "Bound", "With `envelope`"], rows, 2)
    worst = max(inputs.gps.udre, key=lambda row: (row.sigma, row.index))  # lower UDREIs inherit it
    cause = (
        f"The largest measured overbound is {worst.sigma:.2f} of the user's sigma, at UDREI {worst.index}."
    )
    replace_block(PAGE, "own-broadcast", f"{table.markdown()}\n\n{cause} Those of WAAS are all under 0.3.")


if __name__ == "__main__":
    the_papers_case()
    our_broadcast()
