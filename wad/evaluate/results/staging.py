"""Writing a folder of results so that a failed run leaves the folder as it was."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wad.evaluate.results import layout
from wad_core.errors import InputError

REPORT_MARK = '<meta name="generator" content="wad">'


@contextmanager
def staging(out: Path) -> Iterator[Path]:
    """Yield a hidden folder inside `out` to write into. It is gone afterwards, and so is an unused `out`."""
    created = [folder for folder in (out, *out.parents) if not folder.exists()]
    try:
        out.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".wad-", dir=out))
    except OSError as error:
        raise InputError(f"{out}: cannot hold results ({error.strerror}). Choose another --out.") from error
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        for folder in created:
            with suppress(OSError):
                folder.rmdir()


def publish(stage: Path, out: Path) -> None:
    """Move the staged files into `out`, the summary last, and drop reports of the results they replace."""
    names = [path.relative_to(stage) for path in stage.rglob("*") if path.is_file()]
    for name in names:
        if (out / name).is_dir():
            raise InputError(f"{out / name}: is a folder, but a result has that name. Choose another --out.")
        if (out / name).parent.is_file():
            raise InputError(f"{(out / name).parent}: is a file, but results go there. Choose another --out.")
    for folder in {out, *((out / name).parent for name in names if name.name == layout.SUMMARY)}:
        if _is_our_report(folder / layout.REPORT):
            (folder / layout.REPORT).unlink()
    for name in sorted(names, key=lambda name: name.suffix == ".json"):
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        os.replace(stage / name, out / name)


def _is_our_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as page:
        return REPORT_MARK.encode() in page.read(1000)
