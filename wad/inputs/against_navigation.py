"""What only observations and ephemerides together show: missing ephemerides, and the wrong time scale."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wad.inputs.checks import names_text, navigation_covers
from wad.inputs.spool import Piece, Spool
from wad.inputs.station_warnings import StationWarnings
from wad_core.arrays import Bools, Floats, median
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.gnss.leap_seconds import gps_ahead_of_utc_s
from wad_core.gnss.orbits import line_of_sight, state_at_transmission
from wad_core.gnss.signals import C_M_S, L1
from wad_core.gnss.time import iso
from wad_user.receiver.position import rough_position

_log = logging.getLogger(__name__)

_SAMPLE_S = 300.0
_LONG_S = 1800.0  # a satellite that has just risen may be some minutes without an ephemeris
_FEWEST_SATELLITES = 6  # with fewer, a position can absorb most of a wrong time
_FITS_M = 100.0  # the median residual of an uncorrected fix is some tens of metres
_MISFITS_M = 300.0  # ranges change by up to 800 m/s, so ten seconds leave kilometres
_FEWEST_SAMPLES = 3


@dataclass(frozen=True)
class _Samples:
    """A station's L1 codes, about five minutes apart."""

    time_s: Floats
    code_m: Floats  # (epoch, satellite)
    file: list[str]  # of each epoch


def check_against_navigation(
    pieces: Mapping[str, Sequence[Piece]], spool: Spool, ephemerides: Ephemerides, warnings: StationWarnings
) -> None:
    """Warn of satellites that are tracked for long without an ephemeris, and of tags in the wrong scale."""
    gaps = _EphemerisGaps(ephemerides)
    for station, own in pieces.items():
        samples = _sampled(own, spool)
        gaps.add(station, samples)
        _check_time_scale(station, samples, ephemerides, warnings)
    gaps.warn()


def _sampled(pieces: Sequence[Piece], spool: Spool) -> _Samples:
    """The first epoch in each five minutes."""
    times_s, codes_m, files = [], [], []
    last_slot = -np.inf
    for piece in pieces:
        if piece.last_s // _SAMPLE_S <= last_slot:
            continue
        stretch = spool.get(piece)
        slots, rows = np.unique(stretch.time_s // _SAMPLE_S, return_index=True)
        rows = rows[slots > last_slot]
        last_slot = slots[-1]
        times_s.append(stretch.time_s[rows])
        codes_m.append(stretch.code_m[rows, :, L1])
        files += [piece.file] * len(rows)
    return _Samples(np.concatenate(times_s), np.concatenate(codes_m), files)


class _EphemerisGaps:
    """The satellites that some station tracks for long while they have no ephemeris."""

    def __init__(self, ephemerides: Ephemerides) -> None:
        self._ephemerides = ephemerides
        self._satellites: set[int] = set()
        self._first_s = np.inf
        self._lost_shares: dict[str, float] = {}

    def add(self, station: str, samples: _Samples) -> None:
        tracked = np.isfinite(samples.code_m)
        lacking = tracked & (self._ephemerides.newest(samples.time_s) == NONE)
        lacking &= navigation_covers(self._ephemerides, samples.time_s)[:, None]  # that has its own warning
        for_long = _longest_runs(lacking) * _SAMPLE_S >= _LONG_S
        if for_long.any():
            self._satellites.update(np.flatnonzero(for_long).tolist())
            self._first_s = min(self._first_s, samples.time_s[lacking[:, for_long].any(axis=1)][0])
            self._lost_shares[station] = np.count_nonzero(lacking) / np.count_nonzero(tracked)

    def warn(self) -> None:
        if not self._satellites:
            return
        worst = max(self._lost_shares, key=self._lost_shares.__getitem__)
        _log.warning(
            "the navigation data lack ephemerides of %s for %.0f minutes or more of tracking, first at %s. "
            "Up to %.1f %% of a station's ranges (%s) cannot be used. Add a merged navigation file of each "
            "day, such as the IGS's.",
            " ".join(f"G{satellite + 1:02d}" for satellite in sorted(self._satellites)),
            *(_LONG_S / 60, iso(round(self._first_s)), 100 * self._lost_shares[worst], worst),
        )


def _longest_runs(flags: Bools) -> Floats:
    """The most consecutive epochs at which each satellite's flag is set."""
    count = np.cumsum(flags, axis=0, dtype=float)
    count_at_last_break = np.maximum.accumulate(np.where(flags, 0, count), axis=0)
    return np.asarray((count - count_at_last_break).max(axis=0))


def _check_time_scale(
    station: str, samples: _Samples, ephemerides: Ephemerides, warnings: StationWarnings
) -> None:
    suspect = np.flatnonzero(_misfit_m(samples.time_s, samples.code_m, ephemerides) > _MISFITS_M)
    if not len(suspect):
        return
    time_s, code_m = samples.time_s[suspect], samples.code_m[suspect]
    leap_s = gps_ahead_of_utc_s(time_s[0])
    for shift_s, text in (
        (
            leap_s,
            "the epochs of [station|stations] %s%s fit UTC, %s s behind the GPS time that they claim, so "
            "positions will be kilometres off. In the header, write GLO in TIME OF FIRST OBS and give "
            "LEAP SECONDS.",
        ),
        (
            -leap_s,
            "the epochs of [station|stations] %s%s are %s s ahead of GPS time, as if leap seconds were added "
            "to it, so positions will be kilometres off. If the header's TIME OF FIRST OBS says GLO or UTC, "
            "write GPS.",
        ),
    ):
        fitting = suspect[_misfit_m(time_s + shift_s, code_m, ephemerides) < _FITS_M]
        if len(fitting) >= min(_FEWEST_SAMPLES, len(samples.time_s)):
            files = list(dict.fromkeys(samples.file[row] for row in fitting))
            where = "" if set(files) == set(samples.file) else f" in {names_text(files)}"
            warnings.add(text, station, where, str(leap_s))


def _misfit_m(time_s: Floats, code_m: Floats, ephemerides: Ephemerides) -> Floats:
    """The median residual of each epoch's plain fix, which needs no known position; NaN without a fix."""
    rows = ephemerides.newest(time_s)
    with np.errstate(all="ignore"):  # the codes may be anything
        sat_ecef_m, clock_s = state_at_transmission(ephemerides, rows, time_s[:, None], code_m)
        range_m = code_m + C_M_S * clock_s
        used = np.isfinite(range_m) & (ephemerides.health[rows] == 0)
        distance_m, _ = line_of_sight(sat_ecef_m, rough_position(sat_ecef_m, range_m, used)[:, None])
        excess_m = np.where(used, range_m - distance_m, np.nan)
        misfit_m = median(np.abs(excess_m - median(excess_m, axis=1)), axis=1)[:, 0]
    return np.where(used.sum(axis=1) >= _FEWEST_SATELLITES, misfit_m, np.nan)
