"""Whether what was read makes a run: its length, its navigation, and each station's data."""

import logging
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

import numpy as np

from wad.inputs.spool import Piece
from wad.inputs.station_warnings import StationWarnings, own_unless_given
from wad_core.arrays import Bools, Floats
from wad_core.errors import InputError
from wad_core.formats.rinex.signals import PRIORITY, usable
from wad_core.formats.stations import Station
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.gnss.signals import L1, L2
from wad_core.gnss.time import DAY_S, iso

_log = logging.getLogger(__name__)

MAX_RUN_DAYS = 100
MAX_SILENCE_DAYS = 7

_SATELLITES_FOR_A_FIX = 4
_WRONG_DAY_SHARE = 0.2  # the file of the day before or after still covers two to four hours
_SAMPLE_S = 300.0
_FIRST_FRAMES_S = 60.0  # a receiver that has just started takes this long to collect its ephemerides
_STAND_IN_SHARE = 0.02


def span_text(first_s: float, last_s: float) -> str:
    """Two times for a message."""
    return f"{iso(round(first_s))} to {iso(round(last_s))}"


def check_span(pieces: Sequence[Piece]) -> None:
    """Refuse a run that is too long, or made of days far apart: every second between would get a message."""
    pieces = sorted(pieces, key=lambda piece: piece.first_s)
    first, last = pieces[0], max(pieces, key=lambda piece: piece.last_s)
    remedy = "Choose a part with --start and --end, or take out the files that do not belong."
    if last.last_s - first.first_s > MAX_RUN_DAYS * DAY_S:
        raise InputError(
            f"{first.file} to {last.file}: the epochs run from {span_text(first.first_s, last.last_s)}, "
            f"over the limit of {MAX_RUN_DAYS} days for one run. {remedy}"
        )
    reached_s = first.last_s
    for piece in pieces:
        silence = f"no station has data from {span_text(reached_s, piece.first_s)}"
        if piece.first_s - reached_s > MAX_SILENCE_DAYS * DAY_S:
            raise InputError(f"{piece.file}: {silence}, over the limit of {MAX_SILENCE_DAYS} days. {remedy}")
        if piece.first_s - reached_s > 3600:
            _log.warning("%s.", silence)
        reached_s = max(reached_s, piece.last_s)


def navigation_covers(ephemerides: Ephemerides, time_s: Floats) -> Bools:
    """Whether enough satellites for a fix have an ephemeris on air at each time."""
    covered: Bools = np.count_nonzero(ephemerides.newest(time_s) != NONE, axis=1) >= _SATELLITES_FOR_A_FIX
    return covered


def sample_times(spans_s: Sequence[tuple[float, float]]) -> Floats:
    """Times within the spans, five minutes apart at most."""
    inner = (
        np.arange(np.ceil(first_s / _SAMPLE_S), last_s / _SAMPLE_S) * _SAMPLE_S for first_s, last_s in spans_s
    )
    times_s = np.unique(np.concatenate(list(inner)))
    return times_s if len(times_s) > 10 else np.linspace(min(spans_s)[0], max(spans_s)[1], 11)


def check_navigation(ephemerides: Ephemerides, files: Collection[str], pieces: Sequence[Piece]) -> None:
    """Refuse navigation of another day, and warn of navigation that covers only a part."""
    time_s = sample_times([(piece.first_s, piece.last_s) for piece in pieces])
    covered = navigation_covers(ephemerides, time_s)
    if covered.mean() < _WRONG_DAY_SHARE:
        observed = span_text(min(piece.first_s for piece in pieces), max(piece.last_s for piece in pieces))
        given = span_text(ephemerides.toe_s.min(), ephemerides.toe_s.max())
        raise InputError(
            f"{names_text(files)}: " * bool(files) + f"the navigation data, of {given}, "
            f"cover {covered.mean():.0%} of the observations, of {observed}. "
            "Add the GPS navigation file of each day observed."
        )
    if (time_s[~covered] > time_s[0] + _FIRST_FRAMES_S).any():
        _log.warning(
            "the navigation data cover only %.0f%% of the observations: no service at times from %s.",
            *(np.floor(100 * covered.mean()), span_text(*time_s[~covered][[0, -1]])),
        )


def names_text(names: Collection[object]) -> str:
    """A few of many names."""
    shown = ", ".join(map(str, list(names)[:3]))
    return shown if len(names) <= 3 else f"{shown} and {len(names) - 3} more"


def gives_l2c(signals: Mapping[str, int]) -> bool:
    """Whether the civil code is more than a rare stand-in among the L2 codes used."""
    ranks = {name: rank for name, (kind, band, rank) in usable(signals).items() if (kind, band) == ("C", L2)}
    civil = sum(signals[name] for name, rank in ranks.items() if PRIORITY["2"][rank - 1] in "LXSC")
    return civil > _STAND_IN_SHARE * sum(signals[name] for name in ranks)


def check_station(
    station: Station,
    pieces: Sequence[Piece],
    signals: Mapping[str, int],
    warnings: StationWarnings | None = None,
) -> None:
    """Warn of signals that the station's role needs and lacks, and of overlapping files."""
    with own_unless_given(warnings) as warnings:
        if station.role == "monitor":
            _check_monitor_signals(station.id, signals, warnings)
        l1_codes = {
            name: rank for name, (kind, band, rank) in usable(signals).items() if (kind, band) == ("C", L1)
        }
        if l1_codes and l1_codes[commonest := max(l1_codes, key=signals.__getitem__)] > 1:
            warnings.add(
                "[station|stations] %s [gives|give] %s in place of the L1 C/A code; "
                "they differ by up to a metre per satellite.",
                *(station.id, commonest),
            )
        for one, other in pairwise(pieces):
            if one.file != other.file and other.first_s < one.last_s:
                warnings.add(
                    "files of %s overlap; each epoch is used once, from the fuller.",
                    f"{station.id} ({one.file} and {other.file})",
                )
                break


def _check_monitor_signals(name: str, signals: Mapping[str, int], warnings: StationWarnings) -> None:
    ranks = usable(signals)
    present = {(kind, band) for kind, band, _ in ranks.values()}
    if not present >= {(kind, band) for kind in "CL" for band in (L1, L2)}:
        has_codes = present >= {("C", L1), ("C", L2)}
        unless = ' unless [measurements] kind = "code"' if has_codes else ""
        warnings.add(
            "[monitor|monitors] %s [lacks|lack] code or carrier on L1 or L2, and will be of no use%s.",
            name,
            unless,
        )
    l2_counts = [signals[each] for each, (kind, band, _) in ranks.items() if (kind, band) == ("C", L2)]
    stand_ins = sum(l2_counts) - max(l2_counts, default=0)
    if stand_ins > _STAND_IN_SHARE * sum(l2_counts):
        warnings.add(
            "[monitor|monitors] %s [mixes|mix] L2 codes, whose biases differ by up to a metre.", name
        )
