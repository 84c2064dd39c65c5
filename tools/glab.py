"""Compare the receiver with gLAB on recorded broadcasts, and rewrite the tables of docs/receiver.md."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from tools.docs import SHARED_DATA, replace_block
from wad_core.arrays import Bools, Floats, Ints, norm
from wad_core.formats.message_logs import read_log
from wad_core.formats.rinex.navigation import read_navigation
from wad_core.formats.rinex.observations import read_observations
from wad_core.gnss.signals import N_GPS
from wad_core.gnss.time import WEEK_S
from wad_user.reasons import Reason
from wad_user.receiver import Receiver, levels_at
from wad_user.receiver.solution import Solution
from wad_user.settings import ReceiverSettings
from wad_user.store import MessageStore

KAMAKURA_ECEF_M = (-3962108.6836, 3381309.5672, 3668678.6720)
LEVEL_TOLERANCE, POSITION_TOLERANCE_M, TERM_TOLERANCE_M = 0.01, 0.05, 0.01
# gLAB's columns, and ours.
TERMS = {
    "prc_m": "fast_m",
    "rrc_m": "range_rate_m",
    "iono_m": "iono_m",
    "tropo_m": "tropo_m",
    "sigma_total_m": "sigma_m",
    "eps_fc_m": "eps_fast_m",
    "eps_rrc_m": "eps_range_rate_m",
    "eps_ltc_m": "eps_long_term_m",
    "eps_er_m": "eps_en_route_m",
    **{f"sigma_{part}_m": f"sigma_{part}_m" for part in ("udre", "flt", "uire", "tropo", "air")},
}


class Case(NamedTuple):
    """A recording. Without observations, the user is at Kamakura and sees all satellites in view."""

    title: str
    folder: str
    messages: str
    observations: str | None
    results: str


CASES = (
    Case("MSAS 2008, Crescent, driving", "msas-2008-147", "msas-129.ems", "cres.obs.gz", "cres-129"),
    Case("MSAS 2008, u-blox", "msas-2008-147", "msas-129.ems", "ubx.obs.gz", "ubx-129"),
    Case("EGNOS 2021, Umeå", "egnos-2021-349-umea", "egnos-123.ems", "base.obs.gz", "base-123"),
    Case("WAAS 2019", "waas-2019-342", "waas-138.ems", "base.obs.gz", "base-138"),
    Case("MSAS 2025, fixed position", "japan-2025-046-3h", "msas-137.ems.gz", None, "geometry-137"),
)


@dataclass(frozen=True)
class Comparison:
    """Arrays have a row for each of gLAB's epochs."""

    ours: Solution  # at every epoch, also those without gLAB's solution
    rows: Ints  # gLAB's epochs among ours
    their_satellites: Bools  # (epoch, 32)
    level_error: Floats  # the larger relative difference of HPL and VPL
    position_error_m: Floats  # NaN without observations
    printed: pd.DataFrame  # gLAB's terms, at ten epochs
    term_errors_m: pd.DataFrame  # ours minus those
    store: MessageStore

    @property
    def same_satellites(self) -> Bools:
        """Whether both use the same set."""
        used = self.ours.satellites.reason[self.rows] == Reason.USED
        return np.asarray((used == self.their_satellites).all(axis=1))

    @property
    def agrees(self) -> Bools:
        """Whether satellites, protection levels and position all agree."""
        near = (self.level_error <= LEVEL_TOLERANCE) & ~(self.position_error_m > POSITION_TOLERANCE_M)
        return self.same_satellites & near

    @property
    def terms_agree(self) -> Bools:
        """For each printed satellite, whether every correction and sigma agrees."""
        return np.asarray((self.term_errors_m.abs() <= TERM_TOLERANCE_M).all(axis=1))

    @property
    def only_ours(self) -> Ints:
        """The epochs at which only we have a solution."""
        return np.setdiff1d(np.flatnonzero(self.ours.reason == Reason.USED), self.rows)


def compare(data: Path, case: Case, settings: ReceiverSettings) -> Comparison:
    """Run the receiver on a case, against gLAB's results with the same smoothing (0 or 100 s)."""
    folder = data / "broadcast" / case.folder
    ephemerides, store = read_navigation([folder / "gps.nav"]), MessageStore()
    log = read_log(folder / case.messages)
    store.feed(log)
    if case.observations:
        ours = Receiver(store, ephemerides, settings).feed(read_observations(folder / case.observations))
    else:
        ours = levels_at(store, ephemerides, settings, KAMAKURA_ECEF_M, log.time_s.astype(float) + 1)
    name = f"{case.results}.glab{'-smoothed' if settings.smoothing_s else ''}.csv*"
    theirs = pd.read_csv(next((folder / "results").glob(name)))
    week_s = int(theirs["week"].iloc[0]) * WEEK_S
    rows = np.searchsorted(ours.time_s, week_s + theirs["tow"] - 0.5)
    names = [f"G{prn:02}" for prn in range(1, N_GPS + 1)]
    satellites = theirs["sats"].str.get_dummies(" ").reindex(columns=names, fill_value=0).to_numpy(bool)
    levels = np.column_stack([ours.hpl_m, ours.vpl_m])[rows] / theirs[["hpl_m", "vpl_m"]].to_numpy()
    position_m = norm(ours.ecef_m[rows] - theirs.reindex(columns=["x_m", "y_m", "z_m"]).to_numpy())

    printed = pd.read_csv(folder / "results" / f"{case.results}.glab-satellites.csv")
    epoch, sat = np.searchsorted(ours.time_s, week_s + printed["tow"] - 0.5), printed["prn"].to_numpy() - 1
    terms = {name: getattr(ours.satellites, own)[epoch, sat] for name, own in TERMS.items()}
    held = store.satellites(ours.time_s[epoch], ephemerides, sat=sat[:, None])
    terms |= dict(zip(("lt_dx_m", "lt_dy_m", "lt_dz_m"), held.delta_ecef_m[:, 0].T, strict=True))
    terms["lt_clock_m"] = held.delta_clock_m[:, 0]
    errors_m = pd.DataFrame(terms) - printed[list(terms)]
    level_error = np.abs(levels - 1).max(axis=1)
    return Comparison(ours, rows, satellites, level_error, position_m, printed, errors_m, store)


def _row(case: Case) -> str:
    found = compare(SHARED_DATA, case, ReceiverSettings(smoothing_s=0))
    same, epochs = found.same_satellites, len(found.rows)
    position_m = found.position_error_m[same]
    position = f"{np.median(position_m) * 100:.1f} / {position_m.max() * 100:.1f} cm"
    as_glab = ReceiverSettings(raw_code_factor=0)  # its sigma takes no account of a young filter
    smoothed = compare(SHARED_DATA, case, as_glab).agrees.mean() if case.observations else None
    cells = (
        case.title,
        epochs,
        f"{found.agrees.sum()} ({found.agrees.mean():.1%})",
        f"{found.level_error[same].max():.3%}",
        position if case.observations else "-",
        f"{found.terms_agree.sum()} of {len(found.printed)}",
        "-" if smoothed is None else f"{smoothed:.0%}",
    )
    return "| " + " | ".join(map(str, cells)).replace("%", " %") + " |"


def main() -> None:
    """Rewrite the tables."""
    head = (
        "| Recording | gLAB's epochs | Agree | Largest HPL or VPL difference | Position, median / largest "
        "| Satellites whose terms agree | Agree, smoothed |\n|---|--:|--:|--:|--:|--:|--:|"
    )
    replace_block("docs/receiver.md", "glab", "\n".join([head, *map(_row, CASES)]))
    reasons = (f"| `{reason.label}` | {reason.text} |" for reason in Reason if reason != Reason.USED)
    replace_block("docs/receiver.md", "reasons", "\n".join(["| Reason | Cause |", "|---|---|", *reasons]))


if __name__ == "__main__":
    main()
