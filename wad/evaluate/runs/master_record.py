"""What results keep of the master station's work besides its messages: events and grid updates."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wad.evaluate.results import layout
from wad.master.broadcast.corrections import GridCorrections
from wad.master.events import Event
from wad.master.ionosphere.interface import FitStatus, GridPoints
from wad.master.output import GridUpdate, MasterOutput
from wad_core.formats.csv_files import append_rows, time_cells
from wad_core.sbas.grid import point_at
from wad_core.sbas.indicators import GIVE_VAR_M2


class MasterRecord:
    """Writes the event log as it comes, counts over every grid update, and keeps a bounded sample of them."""

    def __init__(self, folder: Path, duration_s: float, settled_s: float) -> None:
        self._folder = folder
        self._settled_s = settled_s
        self._step_s = duration_s / layout.MOST_GRID_SAMPLES
        self._samples: list[GridUpdate] = []
        self._events: Counter[str] = Counter()
        self._alerts: Counter[str] = Counter()
        self._givei_counts = np.zeros(len(GIVE_VAR_M2), int)
        self._fitted = self._tripped = 0

    def add(self, output: MasterOutput) -> None:
        """Take the master station's next piece of work."""
        self._log(output.events)
        for update in output.grid:
            if not self._samples or update.time_s >= self._samples[-1].time_s + self._step_s:
                self._samples.append(update)
            if update.time_s >= self._settled_s:
                tripped = _tripped(update)
                givei = GridCorrections.of(update.time_s, update.estimate).givei[0]
                self._givei_counts += np.bincount(givei, minlength=len(GIVE_VAR_M2))
                self._fitted += int(np.sum((update.estimate.status != FitStatus.NOT_MONITORED) | tripped))
                self._tripped += int(tripped.sum())

    def finish(self, grid: GridPoints) -> dict[str, Any]:
        """Save the sample, and return the master station's entries in the summary."""
        self._log([])
        if self._samples:
            layout.save_arrays(self._folder / layout.GRID_UPDATES, self._arrays(grid))
        return {
            "alerts": dict(sorted(self._alerts.items())),
            "events": dict(sorted(self._events.items())),
            "ionosphere": {
                "fits": self._fitted,
                "tripped_share": round(self._tripped / self._fitted, 6) if self._fitted else None,
                "givei_counts": self._givei_counts,
            },
        }

    def _log(self, events: list[Event]) -> None:
        self._events.update(str(event.kind) for event in events)
        self._alerts.update(str(event.kind) for event in events if event.sent_s is not None)
        append_events(self._folder / layout.EVENTS, events)

    def _arrays(self, grid: GridPoints) -> dict[str, NDArray[Any]]:
        pierce_rad = [np.column_stack([each.points.lat_rad, each.points.lon_rad]) for each in self._samples]
        return {
            "time_s": np.array([update.time_s for update in self._samples]),
            "points": point_at(np.degrees(grid.lat_rad), np.degrees(grid.lon_rad)),
            "tripped": np.array([_tripped(update) for update in self._samples]),
            "pierce_count": np.array([len(each) for each in pierce_rad]),
            "pierce_deg": np.degrees(np.concatenate(pierce_rad), dtype="f4"),
        }


def append_events(path: Path, events: list[Event]) -> None:
    """Add lines to an event log."""
    texts = ("kind", "subject", "detail", "action")
    columns = {
        "time_gps": time_cells(np.array([event.time_s for event in events], float)),
        **{name: np.array([getattr(event, name) for event in events], str) for name in texts},
        "sent_gps": time_cells(np.array([event.sent_s for event in events], float)),
    }
    append_rows(path, columns)


def _tripped(update: GridUpdate) -> NDArray[np.bool_]:
    flagged = update.estimate.diagnostics.get("tripped", 0) == 1
    return np.asarray(flagged | (update.estimate.status == FitStatus.TRIPPED))
