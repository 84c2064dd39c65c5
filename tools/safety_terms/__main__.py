"""Remove each safety term in turn from a copy of the project, and show that its test fails.

Exits 0 if every removal is caught, 1 if one is not, and 2 if the list or a name is wrong.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from tools.docs import ROOT
from tools.safety_terms.removal import check_terms
from tools.safety_terms.terms import ListError, load_terms, select


def main(arguments: Sequence[str] | None = None, root: Path = ROOT) -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.safety_terms", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="an area, or part of a term's name")
    parser.add_argument("--list", action="store_true", help="print the terms and their tests; run nothing")
    options = parser.parse_args(arguments)
    try:
        terms = select(load_terms(root / "tools" / "safety_terms"), options.names)
    except ListError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2

    if options.list:
        for term in terms:
            print(f"{term.area}: {term.name}\n    {term.file}\n    {term.test}")
        return 0

    caught = 0
    for term, fault in check_terms(root, terms):
        if fault is None:
            caught += 1
            print(f"caught      {term.area}: {term.name}", flush=True)
        else:
            print(f"NOT CAUGHT  {term.area}: {term.name}\n    {term.test}\n    {fault}", flush=True)
    print(f"{caught} of {len(terms)} removals fail their test")
    return 0 if caught == len(terms) else 1


if __name__ == "__main__":
    sys.exit(main())
