"""report.html: one self-contained page, made from the saved results alone."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from wad.evaluate.report.campaign_page import campaign_page
from wad.evaluate.report.comparison_page import comparison_page
from wad.evaluate.report.render import render
from wad.evaluate.report.run_page import run_page
from wad.evaluate.results import layout
from wad.evaluate.results.staging import publish, staging
from wad.plotting.style import FORMATS
from wad_core.errors import InputError
from wad_core.progress import Progress, silent

_PAGES = {layout.SUMMARY: run_page, layout.COMPARISON: comparison_page, layout.CAMPAIGN: campaign_page}


def write_report(folder: Path | str, figures: Sequence[str] = (), progress: Progress = silent) -> Path:
    """Write the report of the run, comparison or campaign in a folder, and return its path.

    figures: formats, of "png", "svg" and "pdf", in which to save each figure under figures/ as well.
    """
    folder = Path(folder)
    for name in figures:
        if name not in FORMATS:
            raise InputError(f"{name!r} is not a format for figures. Choose from {', '.join(FORMATS)}.")
    records = [folder / name for name in _PAGES if (folder / name).is_file()]
    if not records:
        raise InputError(f"{folder}: holds no {layout.SUMMARY}. Name the folder that a run's --out named.")
    latest = max(records, key=lambda path: path.stat().st_mtime_ns)
    progress("Report", 0.0)
    with staging(folder) as stage:
        with _blaming(latest):
            html = render(_PAGES[latest.name](folder), stage / layout.FIGURES, figures, progress)
        (stage / layout.REPORT).write_text(html, "utf-8", "replace", newline="\n")
        publish(stage, folder)
    return folder / layout.REPORT


@contextmanager
def _blaming(record: Path) -> Iterator[None]:
    """Results that parse can still lack an entry or a column, or hold one of the wrong kind."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        cause = f"they lack {error}" if isinstance(error, KeyError) else f"{type(error).__name__}: {error}"
        raise InputError(
            f"{record}: it or the files beside it are not as wad writes them ({cause}). "
            "Repeat the run that wrote them."
        ) from error
